//! `enconform stress` as a user meets it. harness/interop has the tests of how much it finds.

use std::{fs, io::ErrorKind, net::TcpListener};

use enconform_interop::Ended;
use rstest::rstest;

use crate::common::rig_for;

/// It restarts on one message, and is found within a few sequences.
const RESTARTS: &str = "--fault item-count-trusted";

fn writes(run: &Ended) -> u64 {
    run.report["suites"][0]["nonvolatile_writes"].as_u64().unwrap()
}

/// The rest of the line that starts with `label`, as arguments.
fn command_after<'a>(run: &'a Ended, label: &str) -> &'a str {
    let (_, rest) = run.text.split_once(label).unwrap();
    rest.lines().next().unwrap().trim().strip_prefix("enconform ").unwrap()
}

#[rstest]
fn a_sound_encoder_keeps_all_five_invariants_and_gets_the_usual_reports(
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    let rig = rig_for(suite);
    let run = rig.stress("--sequences 20 --strict").exits(0).says("PASSED (simulated): 5 pass");
    assert_eq!(run.case("/stress/no-hang")["verdict"], "pass");
    for name in ["report.html", "junit.xml", "summary.md", "traffic.pcapng"] {
        assert!(fs::metadata(rig.path("out").join(name)).unwrap().len() > 100, "{name}");
    }
}

#[test]
fn a_finding_is_a_script_whose_rerun_command_fails_and_survives_a_merge() {
    let rig = rig_for("ethernetip");
    let run =
        rig.stress(&format!("{RESTARTS} --max-findings 1")).exits(1).says("shrunk to 1 message,");
    let rerun = command_after(&run, "= rerun:");
    rig.call(rerun).exits(1).says("the device has restarted");
    rig.call(&rerun.replace(RESTARTS, "")).exits(0);
    rig.call("report merge out").exits(1).says(rerun);
}

#[test]
fn one_bug_is_reported_once_and_its_script_goes_to_findings() {
    let rig = rig_for("ethernetip");
    rig.call(&format!("stress ethernetip {RESTARTS} --sequences 80"))
        .exits(1)
        .says("4 pass, 1 fail");
    assert_eq!(fs::read_dir(rig.path("findings")).unwrap().count(), 1);
}

#[test]
fn the_printed_command_repeats_a_run_and_another_seed_does_not() {
    let rig = rig_for("devicenet");
    // Everything but the time that it took.
    let figures = |run: &Ended| {
        let line = run.text.lines().find(|it| it.contains(" sequences and ")).unwrap();
        (
            line.split(" in ").next().unwrap().to_owned(),
            line.split(" drew ").nth(1).unwrap().to_owned(),
        )
    };
    let first = rig.stress("--seed 7 --duration 0.3s").exits(0);
    let command = command_after(&first, "to repeat it:");
    assert_eq!(figures(&rig.call(command).exits(0)), figures(&first));
    assert_ne!(figures(&rig.call(&command.replace("--seed 7", "--seed 8"))), figures(&first));
}

#[test]
fn a_device_that_fails_with_no_stress_is_said_to() {
    let run = rig_for("devicenet").stress("--fault reply-sent-twice --sequences 50");
    run.exits(1).says("fails this check with no stress at all");
}

#[test]
fn writes_end_with_their_budget_and_read_only_has_none() {
    let rig = rig_for("profibus");
    let unlimited = writes(&rig.stress("--sequences 150").exits(0));
    let limited =
        writes(&rig.stress("--sequences 150 --max-writes 5").exits(0).says("to spare the flash"));
    assert!(limited >= 5 && 2 * limited < unlimited, "{limited} and {unlimited}");
    assert_eq!(writes(&rig.stress("--sequences 50 --read-only").exits(0)), 0);
}

#[rstest]
#[case("", false)]
#[case("--allow flash,reset", true)]
fn saves_go_out_only_if_allowed(#[case] flags: &str, #[case] saves: bool) {
    let run = rig_for("devicenet").stress(&format!("--sequences 250 --strict {flags}")).exits(0);
    assert_eq!(writes(&run) > 0, saves);
}

#[test]
fn a_link_is_not_touched_without_the_users_word() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let host = listener.local_addr().unwrap();
    rig_for("ethernetip").stress(&format!("--host {host}")).exits(2).says("add --test-device");
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[rstest]
#[case("devicenet", "--duration soon", 2, "expected a time such as 30s")]
#[case("devicenet", "--rate 3", 2, "expected 10 or more")]
#[case("devicenet", "--fault nope", 2, "nope")]
#[case("devicenet", "--host 127.0.0.1:1 --test-device", 2, "--host is for ethernetip")]
#[case("ethernetip", "--host 127.0.0.1:1 --test-device", 3, "NO VERDICT")]
#[case("interbus", "--variant class1", 3, "there is nothing to send")]
fn what_cannot_be_stressed_never_passes(
    #[case] suite: &'static str,
    #[case] flags: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig_for(suite).stress(flags).exits(code).says(words);
}
