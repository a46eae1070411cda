//! The binary against its built-in encoders: exit codes, reports and goldens.

use std::{fs, path::Path};

use enconform_interop::Rig;
use rstest::rstest;
use serde_json::{Value, json};

use crate::common::rig;

fn printed_json(rig: &Rig, arguments: &str) -> Value {
    serde_json::from_str(&rig.call(arguments).exits(0).text).unwrap()
}

#[rstest]
#[case("devicenet", "golden/rm7")]
#[case("ethernetip", "golden/ai25")]
#[case("profibus", "golden/dp-class2")]
#[case("interbus", "golden/encom")]
fn every_case_passes_and_every_output_says_simulated(
    rig: Rig,
    #[case] suite: &'static str,
    #[case] golden: &str,
) {
    let rig = rig.for_suite(suite);
    let ended = rig.run("").exits(0).says("PASSED (simulated)");
    let cases = printed_json(&rig, &format!("list {suite} --json")).as_array().unwrap().len();
    let summary = json!({"pass": cases, "fail": 0, "warn": 0, "skip": 0, "waived": 0, "error": 0, "drift": 0});
    assert_eq!((&ended.report["format"], &ended.report["simulated"]), (&json!(1), &json!(true)));
    assert_eq!(ended.report["summary"], summary);
    assert_eq!(ended.report["suites"][0]["baseline"], golden);
    for file in ["junit.xml", "traffic.pcapng"] {
        let bytes = fs::read(rig.path("out").join(file)).unwrap();
        assert!(String::from_utf8_lossy(&bytes[..300]).contains("simulated"), "{file}");
    }
}

#[rstest]
fn selfcheck_catches_every_fault_with_no_false_alarm(rig: Rig) {
    let findings = printed_json(&rig, "selfcheck devicenet --json");
    let faults = printed_json(&rig, "list devicenet --faults --json");
    assert_eq!(faults[0]["suite"], "devicenet");
    assert_eq!(findings["faults_caught"], faults.as_array().unwrap().len());
    assert_eq!(findings["faults"], findings["faults_caught"]);
    assert_eq!(findings["cases"], findings["cases_proven"]);
    assert_eq!(findings["false_alarms"], 0);
}

#[rstest]
#[case("devicenet", "rm7")]
#[case("ethernetip", "ai25")]
#[case("profibus", "dp-class2")]
#[case("interbus", "encom")]
fn the_transcripts_are_those_in_golden(
    rig: Rig,
    #[case] suite: &'static str,
    #[case] encoder: &str,
) {
    let rig = rig.for_suite(suite);
    rig.run("--golden fresh --bless").exits(0);
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden").join(encoder);
    let cases = printed_json(&rig, &format!("list {suite} --json"));
    for id in cases.as_array().unwrap().iter().map(|case| case["id"].as_str().unwrap()) {
        let fresh = insta::Snapshot::from_file(&rig.path(&format!("fresh/{id}.snap"))).unwrap();
        let (folder, name) = id.rsplit_once('/').unwrap();
        insta::with_settings!({snapshot_path => golden.join(folder), prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(name, fresh.as_text().unwrap().to_string());
        });
    }
    let topics = fs::read_dir(golden.join(suite)).unwrap();
    let kept: usize =
        topics.map(|topic| fs::read_dir(topic.unwrap().path()).unwrap().count()).sum();
    assert_eq!(kept, cases.as_array().unwrap().len(), "golden/ has a snapshot of no case");
}

#[rstest]
fn each_case_passes_alone_with_the_same_frames(
    rig: Rig,
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &str,
) {
    for case in printed_json(&rig, &format!("list {suite} --json")).as_array().unwrap() {
        rig.call(&format!("run {suite} --only {}", case["id"].as_str().unwrap()))
            .exits(0)
            .says(": 1 pass, 0 fail, 0 warn, 0 skip, 0 error; 0 drift");
    }
}

#[rstest]
fn a_failure_reads_like_a_compilers_error_and_its_rerun_command_works(rig: Rig) {
    let ended = rig.run("--fault second-master-wrong-code --only allocate/second-master").exits(1);
    insta::assert_snapshot!(ended.text);
    let rerun =
        ended.report["cases"][0]["rerun"].as_str().unwrap().strip_prefix("enconform").unwrap();
    assert_eq!(rig.call(rerun).exits(1).text, ended.text);
}

#[rstest]
fn a_legal_change_is_drift_and_not_a_failure(rig: Rig) {
    rig.run("--only connection --golden trusted --bless").exits(0);
    rig.run("--only connection --golden trusted").exits(0);
    let ended = rig.run("--only connection --golden trusted --variant tick-50ms").exits(1);
    assert_eq!(
        (&ended.report["summary"]["fail"], &ended.report["summary"]["drift"]),
        (&json!(0), &json!(1))
    );
    ended.says("+< 41B 0A 90 64 00");
    assert!(fs::read_to_string(rig.path("out/junit.xml")).unwrap().contains(r#"type="drift""#));
}

#[rstest]
fn a_failing_run_is_not_blessed(rig: Rig) {
    rig.run("--only explicit --fault xid-not-echoed --golden trusted --bless")
        .exits(1)
        .says("nothing was blessed");
    assert!(!rig.path("trusted").exists());
}

#[rstest]
#[case("devicenet", 1)]
#[case("ethernetip", 2)]
#[case("profibus", 3)]
#[case("interbus", 4)]
fn the_device_file_in_the_docs_passes_as_windows_saves_it(
    rig: Rig,
    #[case] suite: &'static str,
    #[case] nth: usize,
) {
    let rig = rig.for_suite(suite);
    let docs = include_str!("../../../../docs/device-files.md");
    let example = docs.split("```toml\n").nth(nth).unwrap().split("```").next().unwrap();
    let text = format!("\u{FEFF}{}", example.replace('\n', "\r\n"));
    rig.write("mine.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    rig.run("--device mine.toml").exits(0).says(" 0 skip");
}

#[rstest]
fn explain_shows_the_requirement_and_the_frames(rig: Rig) {
    let ended = rig.call("explain devicenet/manual/polled-mode").exits(0);
    ended.says("device manual, 8.1.1").says("> 41E 0A 4B 03 01 03 0A");
    rig.call("explain devicenet/manual/poled-mode").exits(2).says("did you mean");
}

#[rstest]
fn the_readme_shows_the_real_failure_and_the_real_counts(rig: Rig) {
    let readme = include_str!("../../../../README.md");
    let shown = readme.split("```\n").find(|block| block.starts_with("fail ")).unwrap();
    rig.run("--fault second-master-wrong-code --only allocate/second-master").says(shown);
    for suite in ["devicenet", "ethernetip", "profibus", "interbus"] {
        let list = |what: &str| printed_json(&rig, &format!("list {suite} {what} --json"));
        let cases = list("");
        let in_layer = |layer: &str| {
            cases.as_array().unwrap().iter().filter(|it| it["layer"] == layer).count()
        };
        let mutations = ["--faults", "--variants"].map(|what| list(what).as_array().unwrap().len());
        let counts = [&["protocol", "profile", "vendor"].map(in_layer)[..], &mutations].concat();
        let row: String = counts.iter().map(|count| format!("| {count} ")).collect();
        assert!(readme.contains(&row), "the README has no row with {row:?}");
    }
}

#[rstest]
#[case("--only identity/name", &["devicenet", "ethernetip"])]
#[case("--only ethernetip/identity", &["ethernetip"])]
#[case("--only identity/name --only fdl/status --only id/code", &["devicenet", "ethernetip", "profibus", "interbus"])]
#[case("--only identity/name --mac 3", &["devicenet"])]
#[case("--only identity/name --master 5", &["devicenet"])]
#[case("--only fdl/status --master 70 --address 6", &["profibus"])]
#[case("--only fdl/status --device class2", &["profibus"])]
#[case("--only identity/name --device rm7", &["devicenet"])]
#[case("--only identity/name --device ai25", &["ethernetip"])]
#[case("--only identity/name --variant format-16-16", &["devicenet"])]
#[case("--only identity/name --variant profile-encoder", &["ethernetip"])]
fn all_is_the_suites_that_the_flags_are_for(
    rig: Rig,
    #[case] arguments: &str,
    #[case] suites: &[&str],
) {
    let ended = rig.for_suite("all").run(arguments).exits(0);
    let run = ended.report["suites"].as_array().unwrap().iter();
    assert_eq!(run.map(|suite| suite["name"].as_str().unwrap()).collect::<Vec<_>>(), suites);
}

#[rstest]
fn a_baseline_of_one_suite_serves_for_all(rig: Rig) {
    rig.run("--only identity/name --golden trusted --bless").exits(0);
    let ended = rig.for_suite("all").run("--only identity/name --golden trusted").exits(0);
    assert_eq!(ended.report["suites"][0]["baseline"], "trusted");
    assert!(ended.report["suites"][1]["baseline"].is_null());
}

#[rstest]
fn a_shuffled_run_has_the_same_verdicts_and_no_drift(
    rig: Rig,
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    let rig = rig.for_suite(suite);
    let listed = printed_json(&rig, &format!("list {suite} --json"));
    let listed: Vec<&str> =
        listed.as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap()).collect();
    let ended = rig.run("--shuffle 1").exits(0).says("0 drift");
    let passed = ended.with_verdict("pass");
    assert!(passed.len() == listed.len() && passed != listed, "{passed:?}");
}
