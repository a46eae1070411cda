//! Reports and journals: those of the first release, and those that a run writes today.

use std::{fs, time::Duration};

use chrono::NaiveDate;
use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_reports::write_merged;
use enconform_runner::{
    Effects, Journals, Measurement, RunResult, Shard, Share, Unobserved, Waiver,
};
use enconform_testbed::{Bus, FOR_EVER, Setup, cases_of, run_case, within};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::{samples::texts, target::Seeds};

/// Without white space, so that more mutations hit a value.
pub(crate) fn seeds() -> Seeds {
    let stored = texts("harness/cli/tests/stored", ".json").map(|it| it.parse::<Value>().unwrap());
    let journals = [
        todays_journal::<devicenet::Device>(),
        todays_journal::<ethernetip::Device>(),
        todays_journal::<profibus::Device>(),
        todays_journal::<interbus::Device>(),
    ];
    let disturbed = journals.clone().map(with_everything_disturbed);
    let files = stored.chain(journals).chain(disturbed).chain([todays_report()]);
    files.map(|file| file.to_string().into()).collect()
}

/// The last that was on disk during a case that changes settings.
fn todays_journal<B: Bus>() -> Value {
    let (folder, cases) = (tempfile::tempdir().unwrap(), cases_of::<B>());
    let journals = Journals::in_folder(folder.path());
    let mut changing = cases.iter().filter(|it| it.spec().effects.contains(Effects::SETTINGS));
    let journal = changing.find_map(|case| {
        let (mut last, mut observer) = (None, Unobserved);
        let watch = async {
            loop {
                sleep(Duration::from_millis(50)).await;
                last = journals.of_suite(B::SUITE).pop().or(last.take());
            }
        };
        let setup = Setup { journals: Some(journals.clone()), ..Setup::default() };
        let run = run_case(case, setup, &mut observer);
        within(FOR_EVER, async {
            tokio::select! { biased; _ = run => {}, () = watch => {} }
        });
        last
    });
    json!(journal.expect("some case leaves a journal").unwrap())
}

fn with_everything_disturbed(mut journal: Value) -> Value {
    let changes = json!({"turned": 0.5, "off": true});
    journal["bench"] = json!({"control": null, "shaft_angle": 1.25, "changes": changes});
    journal["effects"] = json!(Effects::all());
    journal
}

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
