//! The only test that a mutant of a reference encoder meets: one suite, with no snapshots, on the
//! plain encoder and then on each legal variant. It fails if a verdict shows the mutant, and says how.

use std::{env, process::ExitCode, sync::mpsc, thread, time::Duration};

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_runner::{Dut, SuiteResult, Verdict, with_session};
use enconform_sim::Kind;
use enconform_testbed::{Bus, Setup, options, within};

/// Of real time, for a run that takes under a second. A loop in the encoder stops the virtual clock.
const PATIENCE: Duration = Duration::from_secs(20);

/// From the weakest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Notice {
    Warn,
    /// The encoder was never reached, crashed or hung.
    NoVerdict,
    Fail,
}

fn main() -> ExitCode {
    let noticed = match env::args().nth(1).unwrap_or_default().as_str() {
        devicenet::Device::SUITE => strongest_notice::<devicenet::Device>(),
        ethernetip::Device::SUITE => strongest_notice::<ethernetip::Device>(),
        profibus::Device::SUITE => strongest_notice::<profibus::Device>(),
        interbus::Device::SUITE => strongest_notice::<interbus::Device>(),
        other => panic!("{other:?} is no suite"),
    };
    let Some((notice, variant, by)) = noticed else { return ExitCode::SUCCESS };
    println!("noticed: {notice:?} {} {by}", variant.unwrap_or("plain"));
    ExitCode::FAILURE
}

fn strongest_notice<B: Bus>() -> Option<(Notice, Option<&'static str>, String)> {
    let variants = B::mutations().into_iter().filter(|it| it.kind == Kind::Variant);
    let mut warning = None;
    for variant in [None].into_iter().chain(variants.map(|it| Some(it.name))) {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || sender.send(run::<B>(variant).as_ref().map(notice_in)));
        match receiver.recv_timeout(PATIENCE).ok().flatten() {
            None => return Some((Notice::NoVerdict, variant, "a crash or a hang".into())),
            Some(Some((Notice::Warn, by))) => {
                warning = warning.or(Some((Notice::Warn, variant, by)))
            }
            Some(Some((notice, by))) => return Some((notice, variant, by)),
            Some(None) => {}
        }
    }
    warning
}

fn run<B: Bus>(variant: Option<&str>) -> Option<SuiteResult> {
    within(Duration::from_secs(24 * 3600), async {
        let (target, bench) = B::start(Setup { variant, ..Setup::default() }).await.unwrap();
        with_session::<B>(target, Ok(bench), &options(None), async |session, _| {
            // Transcripts would take most of the time.
            session.dut().context().recorder.mute(true);
            let mut results = Vec::new();
            for case in B::cases() {
                if session.can_go_on() {
                    results.push(session.run(&case).await);
                }
            }
            results
        })
        .await
    })
}

fn notice_in(result: &SuiteResult) -> Option<(Notice, String)> {
    let by_cases = result.cases.iter().rev().filter_map(|case| {
        let notice = match case.verdict {
            Verdict::Fail => Notice::Fail,
            Verdict::Error => Notice::NoVerdict,
            Verdict::Warn => Notice::Warn,
            _ => return None,
        };
        Some((notice, case.spec.id.clone()))
    });
    let by_problems = result.problems.iter().map(|it| (Notice::NoVerdict, it.clone()));
    by_cases.chain(by_problems).max_by_key(|(notice, _)| *notice)
}
