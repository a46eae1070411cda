use enconform_reports::{catalogue, console};
use enconform_runner::{
    Effects, Options, Unobserved,
    selfcheck::{Findings, Subject},
};
use enconform_sim::Kind;
use tokio::sync::watch;

use super::{BUILT_IN, built_in_baseline};
use crate::{
    args::{DEFAULT_SEED, MutationArgs},
    exit::Exit,
    station::Station,
    suites::{Setup, Suites},
};

pub(crate) fn selfcheck(suites: Suites, json: bool) -> Exit {
    let options = Options {
        link: BUILT_IN.into(),
        command: String::new(),
        restore_command: String::new(),
        allowed: Effects::all(),
        seed: DEFAULT_SEED,
        time_slack: 1.0,
        simulated: true,
        journals: None,
        interrupt: watch::channel(false).1,
    };
    let mut findings = Findings::default();
    for suite in suites {
        let mutated = suite.mutations().into_iter().map(|it| match it.kind {
            Kind::Fault => Subject::Fault(it.name),
            Kind::StressFault => Subject::StressFault(it.name),
            Kind::Variant => Subject::Variant(it.name),
            Kind::Quirk => Subject::Quirk(it.name),
        });
        let subjects: Vec<Subject<'_>> = [Subject::Plain].into_iter().chain(mutated).collect();
        let baseline = built_in_baseline(*suite).expect("the built-in snapshots are sound");
        findings.check(&suite.specs(), &subjects, |subject, selected| {
            let mutation = match subject {
                Subject::Plain => MutationArgs::default(),
                Subject::Fault(name) | Subject::StressFault(name) => {
                    MutationArgs { fault: Some(name.into()), variant: None }
                }
                Subject::Variant(name) | Subject::Quirk(name) => {
                    MutationArgs { fault: None, variant: Some(name.into()) }
                }
            };
            let setup = Setup {
                station: &Station::default(),
                device: None,
                locked_out: None,
                mutation: &mutation,
            };
            let mut cases = suite.cases();
            cases.retain(selected);
            let mut result = cases
                .run(&setup, &options, &mut Unobserved)
                .expect("the names are the encoder's own");
            if let Subject::StressFault(_) = subject {
                baseline.compare(&mut result, options.seed);
            }
            result
        });
    }
    if json {
        console::print(&catalogue::json(&findings));
    } else {
        console::print_selfcheck(&findings);
    }
    if findings.problems.is_empty() { Exit::Passed } else { Exit::Failed }
}
