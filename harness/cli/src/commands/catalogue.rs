use enconform_reports::{catalogue, console::print};
use enconform_runner::{Spec, closest};
use enconform_sim::Kind;

use super::built_in_baseline;
use crate::{
    args::ListArgs,
    exit::{Abort, Exit},
    suites,
};

pub(crate) fn list(args: &ListArgs) -> Exit {
    if args.faults || args.stress_faults || args.variants {
        let kinds: &[Kind] = match (args.faults, args.stress_faults) {
            (true, _) => &[Kind::Fault],
            (_, true) => &[Kind::StressFault],
            _ => &[Kind::Variant, Kind::Quirk],
        };
        let named: Vec<_> = args.suite.iter().flat_map(|suite| suite.named(kinds)).collect();
        print(&if args.json { catalogue::json(&named) } else { catalogue::names(&named) });
    } else {
        let specs: Vec<Spec> = args.suite.iter().flat_map(|suite| suite.specs()).collect();
        print(&if args.json { catalogue::cases_as_json(&specs) } else { catalogue::cases(&specs) });
    }
    Exit::Passed
}

pub(crate) fn explain(id: &str) -> Result<Exit, Abort> {
    let cases: Vec<_> = suites::all()
        .iter()
        .flat_map(|&suite| suite.specs().into_iter().map(move |spec| (suite, spec)))
        .collect();
    let Some((suite, spec)) = cases.iter().find(|(_, spec)| names(spec, id)) else {
        return Err(Abort::usage(match closest(id, cases.iter().map(|(_, spec)| &*spec.id)) {
            Some(meant) => format!("no case is called `{id}`\nhelp: did you mean `{meant}`?"),
            None => format!("no case is called `{id}`\nhelp: `enconform list` shows the ids"),
        }));
    };
    let baseline = built_in_baseline(*suite)?;
    let mutations = suite.named(&[Kind::Fault, Kind::Quirk]);
    print(&catalogue::explanation(spec, &mutations, baseline.snapshot_of(&spec.id)));
    Ok(Exit::Passed)
}

/// As in `--only`, the suite may be left out.
fn names(spec: &Spec, id: &str) -> bool {
    let short = spec.id.split_once('/').map_or("", |(_, short)| short);
    [&*spec.id, short].iter().any(|name| name.eq_ignore_ascii_case(id))
}
