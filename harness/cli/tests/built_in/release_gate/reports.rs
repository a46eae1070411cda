use std::fs;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{FAULT, files_in, rig};

fn shards(rig: &Rig, flags: &str) {
    for index in 1..=3 {
        rig.call(&format!(
            "run devicenet --only allocate --only identity --shard {index}/3 --out {index} {flags}"
        ));
    }
}

#[rstest]
fn merged_shards_are_the_whole_run(rig: Rig) {
    shards(&rig, FAULT);
    let verdicts = |report: &serde_json::Value| {
        let mut cases: Vec<_> = report["cases"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| format!("{} {} {}", it["id"], it["verdict"], it["rerun"]))
            .collect();
        cases.sort();
        (report["summary"].clone(), report["unselected"].clone(), cases)
    };
    let whole = rig.run(&format!("--only allocate --only identity {FAULT}")).exits(1);
    let merged =
        rig.call("report merge 3 1/report.json 2 --out out").exits(1).says("received error 0B 02");
    assert_eq!(merged.report["suites"].as_array().unwrap().len(), 3);
    assert_eq!(verdicts(&merged.report), verdicts(&whole.report));

    let again = rig.call("report merge out --out out").exits(1);
    assert_eq!(again.report, merged.report, "reading a report loses nothing");
}

#[rstest]
#[case::missing("1 3", "", 3, "shard 2/3 is missing")]
#[case::doubled("1 2 3 2", "", 2, "shard 2/3 is doubled")]
#[case::other_count("1 2 x", "--only allocate --only identity --shard 2/2", 2, "not of one run")]
#[case::other_selection("1 2 x", "--only preset --shard 3/3", 3, "shard 3/3 is missing")]
#[case::other_seed(
    "1 2 x",
    "--only allocate --only identity --shard 3/3 --seed 2",
    2,
    "another --seed"
)]
#[case::other_model(
    "1 2 x",
    "--only allocate --only identity --shard 3/3 --variant generic-io",
    3,
    "but shard 3/3 tested"
)]
#[case::no_baseline(
    "1 2 x",
    "--only allocate --only identity --shard 3/3 --time-slack 2",
    3,
    "with no baseline"
)]
#[case::unsharded("1 2 3 x", "--only identity/name", 2, "identity/name is doubled")]
#[case::no_report("1 2 3 nowhere", "", 2, "nowhere: No such file")]
fn a_merge_notices_what_does_not_add_up(
    rig: Rig,
    #[case] reports: &str,
    #[case] other: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    shards(&rig, "");
    rig.call(&format!(
        "run devicenet --out x {}",
        if other.is_empty() { "--only identity/name" } else { other }
    ));
    rig.call(&format!("report merge {reports} --out out")).exits(code).says(words);
    let junit = fs::read_to_string(rig.path("out/junit.xml")).ok();
    assert_eq!(junit.map(|it| it.contains("<error")), (code == 3).then_some(true));
}

#[rstest]
#[case(FAULT, 0)]
#[case("", 1)]
fn only_the_merge_can_tell_whether_a_wide_waiver_is_stale(
    rig: Rig,
    #[case] fault: &str,
    #[case] code: i32,
) {
    rig.write("w.toml", "[[waiver]]\ncase = 'allocate'\nreason = 'known'");
    shards(&rig, &format!("{fault} --waivers w.toml"));
    for index in 1..=3 {
        assert!(
            fs::read_to_string(rig.path(&format!("{index}/summary.md")))
                .unwrap()
                .contains("PASSED")
        );
    }
    rig.call("report merge 1 2 3").exits(code);
}

#[rstest]
#[case("0/2")]
#[case("3/2")]
#[case("2/2 --only identity/name")]
fn a_shard_with_no_case_is_a_mistake(rig: Rig, #[case] shard: &str) {
    rig.run(&format!("--shard {shard}")).exits(2);
}

#[rstest]
fn a_diff_shows_the_timings_that_moved(rig: Rig) {
    rig.call("run devicenet --only identity --out old").exits(0);
    rig.call("run devicenet --only identity --variant slow --out new").exits(0);
    rig.call("report diff old old")
        .exits(0)
        .says("0 regressed, 0 mended, 0 changed, 0 timings moved");
    rig.call("report diff old new").exits(0).says("devicenet: response time: 1.0 ms -> 4");
}

#[rstest]
fn a_report_of_the_first_release_opens_whole(rig: Rig) {
    let stored = include_str!("../../stored/report-1.json");
    rig.write("old.json", stored);
    let (old, new) = (
        stored.parse::<serde_json::Value>().unwrap(),
        rig.call("report merge old.json --out out").exits(1).report,
    );
    for list in ["suites", "cases"] {
        for (old, new) in old[list].as_array().unwrap().iter().zip(new[list].as_array().unwrap()) {
            let mut new = new.clone();
            new.get_mut("device").and_then(|it| it.as_object_mut()?.remove("firmware"));
            old.as_object()
                .unwrap()
                .iter()
                .for_each(|(key, value)| assert_eq!(&new[key], value, "{key}"));
        }
    }
    assert_eq!(new["summary"], old["summary"]);
    rig.write("later.json", r#"{"format": 2}"#);
    rig.call("report diff old.json later.json")
        .exits(2)
        .says("later.json: this release reads formats up to 1, not 2");
}

/// A limit on the size of files stands in for a full disk: writing fails part of the way.
#[cfg(unix)]
#[rstest]
#[case("", 2)]
#[case(FAULT, 1)]
fn on_a_full_disk_each_file_is_whole_or_absent(rig: Rig, #[case] fault: &str, #[case] code: i32) {
    let run = "run devicenet --only allocate --only manual --golden trusted --bless";
    rig.call(&format!("{run} --out out --variant tick-50ms")).exits(0);
    let trusted = files_in(&rig, "trusted");
    let limited = |blocks: u32, flags: &str| {
        let mut shell = rig.beside("sh");
        shell
            .arg("-c")
            .arg(format!("ulimit -f {blocks}; exec \"$0\" {run} {fault} {flags}"))
            .arg(rig.binary());
        rig.ended(shell.output().unwrap())
    };
    limited(20, "--out out").exits(code).says("out/report.json: cannot write it").says(" pass, ");
    let left: Vec<String> = files_in(&rig, "out").into_iter().map(|(name, _)| name).collect();
    assert_eq!(left, ["out/junit.xml", "out/summary.md"]);
    limited(1, "").exits(code);
    assert_eq!(files_in(&rig, "trusted"), trusted);
}
