//! report.json and restore journals. Each input is read as both.

use std::{fs, time::Duration};

use chrono::NaiveDate;
use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_reports::{Comparison, Stored, merge, write_merged};
use enconform_runner::{
    Conclusion, Dut, Effects, Journal, Measurement, RunResult, Shard, Share, Unobserved, Waiver,
    restore,
};
use serde_json::{Value, json};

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
    let stored = texts("harness/cli/tests/stored", ".json").map(|it| it.parse::<Value>().unwrap());
    let mut files: Vec<Value> = stored.collect();
    let journals = files.iter().filter(|it| it.get("settings").is_some());
    files.extend(Vec::from_iter(journals.cloned().map(with_everything_disturbed)));
    files.push(todays_report());
    files.iter().map(|file| file.to_string().into()).collect()
}

fn with_everything_disturbed(mut journal: Value) -> Value {
    let changes = json!({"turned": 0.5, "spinning": true, "off": true, "fault": true});
    journal["bench"] = json!({"control": null, "shaft_angle": 1.25, "changes": changes});
    journal["effects"] = json!(Effects::all());
    journal
}

/// The stored one lacks the fields that came later.
fn todays_report() -> Value {
    let cases = cases_of::<devicenet::Device>();
    let case = cases.iter().find(|it| it.spec().id.ends_with("identity/name")).unwrap();
    let id = &case.spec().id;
    let mut suite =
        within(FOR_EVER, run_case(case, Setup::default(), &mut Unobserved)).unwrap().unwrap();
    let [least, usual, most] = [1, 2, 9].map(Duration::from_millis);
    let times = Measurement::new("reply time", [least, usual, usual]);
    suite.cases[0].measurements.push(Measurement { least: Some(least), most: Some(most), ..times });
    let waiver = Waiver {
        case: "identity".into(),
        reason: "known".into(),
        expires: NaiveDate::from_ymd_opt(2030, 1, 1),
        message: None,
        place: "waivers.toml:2".into(),
        expired: false,
        covers: vec![id.clone()],
        unmatched: None,
    };
    let selection = vec![id.clone(), "devicenet/identity/serial".into()];
    let share = Some(Share { shard: Shard { index: 1, count: 2 }, selection });
    let run = RunResult { suites: vec![suite], share, waivers: vec![waiver], ..Default::default() };
    let folder = tempfile::tempdir().unwrap();
    write_merged(folder.path(), &run).unwrap();
    fs::read_to_string(folder.path().join("report.json")).unwrap().parse().unwrap()
}
