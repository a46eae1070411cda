//! The binary against its built-in AI25: descriptions, device files and usage.

use enconform_interop::Rig;
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("ethernetip")
}

#[rstest]
#[case("--seed 7 --only scaling/free", 0, "0 drift")]
#[case("--variant profile-encoder --only layer:profile", 0, "only the protocol and profile layers")]
#[case("--variant profile-encoder --device ai25 --only attributes", 1, "so nothing is written")]
#[case("--variant plain-adapter --only layer:profile", 3, "every case was skipped")]
#[case("--variant turning --only preset", 3, "stop the shaft")]
#[case("--read-only --only preset", 3, "run without --read-only")]
#[case("--fault nop-answerd", 2, "did you mean `nop-answered`?")]
#[case("--iface can0", 2, "--iface is for devicenet, not ethernetip")]
#[case("--device rm7", 2, "there is `ai25`")]
#[case("--host [::1]:44818", 2, "IPv4")]
#[case("--host 127.0.0.1:70000", 2, "IPv4")]
#[case("--host 127.0.0.1 --fault nop-answered", 2, "for the built-in encoder")]
fn run_ends_as_documented(
    rig: Rig,
    #[case] arguments: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig.run(arguments).exits(code).says(words);
}

#[rstest]
fn the_simulator_needs_an_address_to_listen_on(rig: Rig) {
    rig.call("sim ethernetip --pty").exits(2).says("give --listen");
}

#[rstest]
#[case("[identity]\nproduct_code = 1", "--only identity", "identity/attributes")]
#[case("[encoder]\nrevolutions = 1", "--only sensor", "sensor/attributes")]
#[case("[objects]\ndlr = true", "--variant profile-encoder --only link", "link/dlr")]
#[case(
    "[connections]\nclass3 = true",
    "--variant explicit-only --only class3/close",
    "class3/close"
)]
#[case(
    "[connections]\nmulticast = true",
    "--variant unicast-only --only multicast/group",
    "multicast/group"
)]
#[case("[io]\ninput_only = 77", "--only class1/data", "class1/data")]
#[case("[limits]\nmin_interval_us = 4000", "--only class1-open", "class1-open/interval-too-short")]
fn a_claim_that_does_not_hold_fails(
    rig: Rig,
    #[case] file: &str,
    #[case] arguments: &str,
    #[case] id: &str,
) {
    rig.write("mine.toml", file);
    let ended = rig.run(&format!("--device mine.toml {arguments}")).exits(1);
    assert_eq!(ended.with_verdict("fail"), [format!("ethernetip/{id}")]);
}

#[rstest]
fn with_pacing_no_two_requests_are_closer_and_every_case_still_passes(rig: Rig) {
    rig.write("mine.toml", "[limits]\npacing_ms = 300");
    let ended = rig.run("--device mine.toml").exits(0).says("0 warn, 0 skip");
    for case in ended.report["cases"].as_array().unwrap() {
        let steps = case["transcript"].as_array().unwrap().iter();
        let is_request = |text: &str| text.starts_with("> cip") || text.starts_with("> connected");
        let requests = steps.filter(|step| is_request(step["text"].as_str().unwrap()));
        let times: Vec<f64> = requests.map(|step| step["at_ms"].as_f64().unwrap()).collect();
        assert!(times.windows(2).all(|pair| pair[1] - pair[0] >= 299.9), "{}", case["id"]);
    }
}

#[rstest]
#[case::outputs("output = 150\noutput_data = [0, 0, 0, 0]")]
#[case::empty_heartbeats("input_only = 198\nheartbeat_size = 0")]
#[case::heartbeats_with_a_header("input_only = 198\nheartbeat_size = 6")]
fn class_1_runs_on_what_the_file_names(rig: Rig, #[case] keys: &str) {
    rig.write("mine.toml", format!("[io]\nconfiguration = 110\n{keys}"));
    rig.run("--variant plain-adapter --device mine.toml --only class1*")
        .exits(0)
        .says("0 warn, 0 skip");
}

#[rstest]
fn read_only_sends_no_outputs_even_if_the_file_asks(rig: Rig) {
    rig.write("mine.toml", "[io]\noutput = 150\noutput_data = [0, 0, 0, 0]");
    rig.run("--variant plain-adapter --device mine.toml --only class1 --read-only")
        .exits(3)
        .says("sends outputs");
}
