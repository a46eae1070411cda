//! report.json and restore journals. Each input is read as both.

use std::fs;

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_reports::{Comparison, Stored, merge, write_merged};
use enconform_runner::{Conclusion, Dut, Journal, RunResult, Shard, Share, Unobserved, restore};

use super::{InputFile, check_error};
use crate::{
    bus::{Bus, FOR_EVER, Setup, cases_of, run_case, within},
    samples::texts,
    target::{Seeds, trace},
};

pub(crate) fn check(input: &[u8]) {
    let file = InputFile::new(input);
    let text = String::from_utf8_lossy(input);
    match Stored::load(&file.path) {
        Ok(report) => check_report(report, &file),
        Err(error) => drop(check_error(&error, &file.path, &text)),
    }
    match Journal::load(&file.path) {
        Ok(journal) => match &*journal.suite {
            devicenet::Device::SUITE => check_restoring::<devicenet::Device>(&journal),
            ethernetip::Device::SUITE => check_restoring::<ethernetip::Device>(&journal),
            profibus::Device::SUITE => check_restoring::<profibus::Device>(&journal),
            _ => check_restoring::<interbus::Device>(&journal),
        },
        Err(error) => drop(check_error(&error, &file.path, &text)),
    }
}

/// Every report can be made of it, it says the same when it is read back, and merging turns nothing green.
fn check_report(report: Stored, file: &InputFile) {
    let folder = file.folder.path();
    write_merged(folder, &report.run).unwrap();
    let (old, new) = (&report.run, Stored::load(folder).unwrap().run);
    let essence = |run: &RunResult| {
        let cases = run
            .cases()
            .map(|it| (it.spec.id.clone(), it.verdict, it.message.clone(), it.transcript.clone()));
        (
            run.conclusion(),
            run.summary(),
            run.simulated(),
            run.waivers.clone(),
            Vec::from_iter(cases),
        )
    };
    assert_eq!(essence(old), essence(&new));
    let comparison = Comparison::of(old, &new);
    assert!(!comparison.has_regressed() || has_doubles(old), "{comparison}");

    let conclusion = old.conclusion();
    if let Ok(merged) = merge(vec![report]) {
        assert!(merged.conclusion() != Conclusion::Passed || conclusion == Conclusion::Passed);
    }
}

fn has_doubles(run: &RunResult) -> bool {
    run.cases().any(|case| run.cases().filter(|it| it.spec.id == case.spec.id).count() > 1)
}

/// It comes to an end, and the journal is gone only if the device is restored.
fn check_restoring<B: Bus>(journal: &Journal) {
    let restoring = async {
        let (target, bench) = B::start(Setup::default()).await.unwrap();
        restore::<B>(journal, target, bench, 1.0).await
    };
    let outcome = within(FOR_EVER, restoring).expect("restoring hangs");
    trace(&outcome);
    assert_eq!(journal.path.exists(), !matches!(outcome, Ok(Ok(_))));
}

/// Without white space, so that more mutations hit a value.
pub(crate) fn seeds() -> Seeds {
    let compact = |text: String| text.parse::<serde_json::Value>().unwrap().to_string().into();
    texts("harness/cli/tests/stored", ".json").chain([todays_report()]).map(compact).collect()
}

/// The stored one lacks the fields that came later.
fn todays_report() -> String {
    let cases = cases_of::<devicenet::Device>();
    let case = cases.iter().find(|it| it.spec().id.ends_with("identity/name")).unwrap();
    let suite =
        within(FOR_EVER, run_case(case, Setup::default(), &mut Unobserved)).unwrap().unwrap();
    let selection = vec![case.spec().id.clone(), "devicenet/identity/serial".into()];
    let share = Some(Share { shard: Shard { index: 1, count: 2 }, selection });
    let folder = tempfile::tempdir().unwrap();
    write_merged(folder.path(), &RunResult { suites: vec![suite], share, ..RunResult::default() })
        .unwrap();
    fs::read_to_string(folder.path().join("report.json")).unwrap()
}
