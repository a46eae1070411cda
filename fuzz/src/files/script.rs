//! Scripts and snapshots.

use std::time::Duration;

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_formats::read_text;
use enconform_runner::{Baseline, Dut, Unobserved, Verdict, script::ScriptFile};
use enconform_testbed::{Bus, Setup, run_case, within};

use super::{InputFile, check_error};
use crate::{
    samples::{examples_in_docs, texts},
    target::{Seeds, trace},
};

const SUITES: [&str; 4] = [
    devicenet::Device::SUITE,
    ethernetip::Device::SUITE,
    profibus::Device::SUITE,
    interbus::Device::SUITE,
];
/// A script may rightly wait for longer. It is then given up, to keep the runs short.
const PATIENCE: Duration = Duration::from_secs(30);
const SEED_LINES: usize = 16;

pub(crate) fn check(input: &[u8]) {
    let file = InputFile::new(input);
    let Ok(text) = read_text(&file.path) else { return };
    check_snapshot(&text);
    let script = &ScriptFile::find(&[&file.path]).unwrap()[0];
    let suite = match script.suite(&SUITES) {
        Ok(suite) => suite,
        Err(error) => return assert!(check_error(&error, &file.path, &text)),
    };
    let checks = [
        check_as::<devicenet::Device>,
        check_as::<ethernetip::Device>,
        check_as::<profibus::Device>,
        check_as::<interbus::Device>,
    ];
    for (name, check) in SUITES.into_iter().zip(checks) {
        if suite.is_none_or(|suite| suite == name) {
            check(script, &file, &text);
        }
    }
}

fn check_as<B: Bus>(script: &ScriptFile, file: &InputFile, text: &str) {
    let compiled = script.compile::<B>();
    // A rule with a comment is no rule.
    let commented = |line: &str| {
        if line.trim() == "---" { format!("{line}\n") } else { format!("\t{line} # why\n") }
    };
    let commented: String = text.lines().map(commented).collect();
    let again = enconform_runner::script::compile::<B>("input", "input", &commented);
    assert_eq!(compiled.is_ok(), again.is_ok(), "indents and comments change its meaning");
    let case = match compiled {
        Ok(case) => case,
        Err(error) => {
            let has_place = check_error(&error, &file.path, text);
            return assert!(
                has_place || error.to_string().contains("it awaits no frame"),
                "{error}"
            );
        }
    };
    if let Some(result) = within(PATIENCE, run_case(&case, Setup::default(), &mut Unobserved)) {
        let case = &result.unwrap().cases[0];
        trace((case.verdict, &case.message));
        assert!(case.verdict == Verdict::Pass || !case.message.is_empty());
    }
}

/// A snapshot that is accepted is the same once it has been written and read again.
fn check_snapshot(text: &str) {
    let body_of = |text: &str| {
        let baseline = Baseline::new("golden", [("case".into(), text.into())]);
        baseline.map(|it| it.snapshot_of("case").unwrap().to_owned())
    };
    match body_of(text) {
        Ok(body) => {
            assert!(text.trim_end().ends_with(body.trim_end()));
            assert_eq!(body_of(&format!("---\nsource: enconform\n---\n{body}")), Ok(body));
        }
        Err(error) => drop(check_error(&error, "golden/case.snap".as_ref(), text)),
    }
}

/// One snapshot in four, cut short: they are much alike, and each is played.
pub(crate) fn seeds() -> Seeds {
    let start = |text: String| text.split_inclusive('\n').take(SEED_LINES).collect();
    let snapshots = texts("golden", ".snap").step_by(4).map(start);
    let others =
        texts("conformance/scripts", ".scn").chain(texts("harness/cli/tests/stored", ".snap"));
    let in_docs = examples_in_docs("").filter(|it| it.contains("\n< "));
    snapshots.chain(others).chain(in_docs).map(String::into_bytes).collect()
}
