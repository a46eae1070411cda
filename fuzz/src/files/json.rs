//! report.json and restore journals. Each input is read as both.

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_reports::{Comparison, Stored, merge, write_merged};
use enconform_runner::{Conclusion, Dut, Journal, RunResult, restore};
use enconform_testbed::{Bus, FOR_EVER, Setup, within};

pub(crate) use super::json_seeds::seeds;
use super::{InputFile, check_error};
use crate::target::trace;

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
