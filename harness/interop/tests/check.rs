//! `enconform check` on the traffic of the reference encoders, and on real captures.

use std::{env, fs};

use enconform_interop::{Rig, succeed};
use rstest::rstest;
use serde_json::Value;

/// A line for each fault that `check` fails: the fault, the rule, and the case that provokes it
/// where that is not the rule's own.
const SHOWN_FAULTS: &str = include_str!("check_faults.txt");
/// Those whose traffic is furthest from the plain encoder's.
const VARIANTS: [&str; 8] = [
    "format-16-8",
    "heartbeat",
    "generic-io",
    "echoing-adapter",
    "stray-octets",
    "late-replies",
    "drops-connections",
    "previous-number-shown",
];

fn json(rig: &Rig, arguments: &str) -> Value {
    let text = rig.call(arguments).text;
    serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

/// The rules that fail in the last run's capture.
fn failures(rig: &Rig) -> Vec<String> {
    let report = json(rig, "check out/traffic.pcapng --json --quiet");
    assert_ne!(report["summary"]["judged"], 0);
    let failed = report["findings"].as_array().unwrap().iter().filter(|it| it["verdict"] == "fail");
    failed.map(|it| it["id"].as_str().unwrap().into()).collect()
}

fn variants_draw_no_failure(rig: &Rig, suite: &str, wanted: impl Fn(&str) -> bool) {
    let listed = json(rig, &format!("list {suite} --variants --json"));
    let names = listed.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap());
    for name in names.filter(|name| wanted(name)) {
        rig.run(&format!("--variant {name}"));
        assert_eq!(failures(rig), [""; 0], "{name}");
    }
}

#[test]
fn every_rule_is_that_of_a_live_case() {
    let cases = json(&Rig::release(), "list --json");
    for id in enconform_watch::rules() {
        assert!(cases.as_array().unwrap().iter().any(|case| case["id"] == id), "{id}");
    }
}

#[rstest]
fn legal_encoders_draw_no_failure_and_faults_show(
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    let rig = Rig::release().for_suite(suite);
    rig.run("").exits(0);
    rig.call("check out/traffic.pcapng --quiet --strict").exits(0);
    rig.stress("--sequences 150").exits(0);
    assert_eq!(failures(&rig), [""; 0]);
    variants_draw_no_failure(&rig, suite, |name| VARIANTS.contains(&name));

    let lines = SHOWN_FAULTS.lines().map(|line| line.split(' ').collect::<Vec<_>>());
    for words in lines.filter(|words| words[1].starts_with(suite)) {
        rig.run(&format!("--fault {} --only {}", words[0], words[words.len() - 1]));
        assert!(failures(&rig).iter().any(|id| id == words[1]), "{words:?}");
    }
}

#[rstest]
#[ignore = "runs every variant, which takes a minute"]
fn no_variant_draws_a_failure(
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    variants_draw_no_failure(&Rig::release().for_suite(suite), suite, |_| true);
}

#[test]
fn the_exit_code_is_the_verdict() {
    let (rig, asked) = (Rig::release(), "(1.000) can0 41C#0A0E010101\n");
    let call = |log: &str, flags| {
        rig.write("log", log);
        rig.call(&format!("check log {flags}"))
    };
    let answered = format!("{asked}(1.001) can0 41B#0A8E4201\n");
    call(&answered, "--strict").exits(0).says("Get Identity 1 attribute 01 (vendor)");
    let repeated = format!("{answered}(1.002) can0 41B#0A8E4201\n");
    call(&repeated, "").exits(0).says("warn  devicenet/explicit/one-reply");
    call(&repeated, "--strict").exits(1);
    call(&answered.replace("#0A8E", "#4A8E"), "").exits(1).says("Every reply copies the XID bit");
    call(&answered.replace("4201", "42G1"), "").exits(2).says("log:2:24: expected a data byte");
    call(asked, "").exits(3);
}

#[test]
fn what_can_utils_converts_gives_the_same_result() {
    let rig = Rig::release();
    rig.write("log", "(1.000000) can0 41C#4A0E010101\n(1.001000) can0 41B#0A8E4201\n");
    for flags in [&[][..], &["-f"], &["-4", "-n"]] {
        rig.write("asc", succeed(rig.beside("log2asc").args(flags).args(["-I", "log", "can0"])));
        let [log, asc] = ["log", "asc"].map(|file| json(&rig, &format!("check {file} --json")));
        assert_eq!(
            (&log["conversation"], &log["findings"]),
            (&asc["conversation"], &asc["findings"])
        );
    }
}

#[rstest]
#[case("forward_open_multicast.pcap", 11)]
#[case("logix_class1_class3.pcap", 776)]
#[case("ucmm_controllogix.pcapng", 26)]
#[case("omron_grt1drt_dupmac_reset.log", 11)]
#[case("omron_grt1drt_epr.log", 10)]
#[case("omron_grt1drt_name_fragmented.log", 9)]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn real_captures_break_no_rule(#[case] name: &str, #[case] frames: u64) {
    let folder = env::var("ENCONFORM_SAMPLES").expect("ENCONFORM_SAMPLES is set");
    let rig = Rig::release();
    rig.write("sample", fs::read(format!("{folder}/captures/{name}")).unwrap());
    rig.call("check sample --strict").exits(0);
    assert_eq!(json(&rig, "check sample --json")["summary"]["frames"], frames);
}
