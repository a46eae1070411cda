//! The binary against its built-in RM7: device files and usage.

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::rig;

#[rstest]
#[case("--seed 7 --only scaling", 0, "0 drift")]
#[case("--master 0x21 --mac 3 --variant format-16-16 --only manual", 0, "9 pass")]
#[case("--variant answers-ucmm --only explicit", 0, "1 warn")]
#[case("--variant answers-ucmm --only explicit --strict", 1, "--strict fails on warnings")]
#[case(
    "--variant standard-encoder --only layer:profile",
    0,
    "only the protocol and profile layers run"
)]
#[case("--variant standard-encoder --device rm7 --only layer:vendor", 1, "ids of the settings")]
#[case("--variant generic-io --only layer:vendor", 3, "every case was skipped")]
#[case("--read-only --only preset", 3, "run without --read-only")]
#[case("--mac 4", 3, "no device answers at MAC ID 4")]
#[case("--master 3", 3, "another node has the master's MAC ID (3)")]
#[case("--only allocate/second-mastr", 2, "did you mean `devicenet/allocate/second-master`?")]
#[case("--only allocate --skip allocate", 2, "leaves no case")]
#[case("--fault xid-not-echod", 2, "did you mean `xid-not-echoed`?")]
#[case("--fault xid-not-echoed --iface can0", 2, "for the built-in encoder")]
#[case("--host 127.0.0.1:1", 2, "--host is for ethernetip, not devicenet")]
#[case("--mac 64", 2, "0 to 63")]
#[case("--master 64", 2, "0 to 63")]
#[case("--mac 5 --master 5", 2, "must differ")]
#[case("--allow flash --read-only", 2, "cannot be used with")]
#[case("--allow settings", 2, "flash, address or reset")]
#[case("--slcan tcp://nowhere", 2, "HOST:PORT")]
#[case("--device nothing.toml", 2, "nothing.toml: no such file")]
#[case("--golden nowhere", 2, "nowhere: it holds no snapshot")]
#[case("--time-slack NaN", 2, "from 1 to 100")]
fn run_ends_as_documented(
    rig: Rig,
    #[case] arguments: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig.run(arguments).exits(code).says(words);
}

#[rstest]
#[case(
    "[connections]\ncyclic = true",
    "--variant manual-modes-only --only cyclic",
    "devicenet/cyclic/period"
)]
#[case("[limits]\nreply_ms = 20", "--variant slow", "devicenet/explicit/reply-time")]
#[case(
    "[identity]\nproduct_code = 1\n[encoder]\nmodel = 'rm7'",
    "",
    "devicenet/identity/attributes"
)]
#[case(
    "[encoder]\nmodel = 'rm7'\nsteps_per_revolution = 2048\nrevolutions = 4096",
    "--only range",
    "devicenet/range/total-resolution"
)]
fn a_claim_that_does_not_hold_fails(
    rig: Rig,
    #[case] file: &str,
    #[case] arguments: &str,
    #[case] id: &str,
) {
    rig.write("mine.toml", file);
    assert_eq!(
        rig.run(&format!("--device mine.toml {arguments}")).exits(1).with_verdict("fail"),
        [id]
    );
}

#[rstest]
#[case("flicker = 1", 0)]
#[case("model = 'other'", 3)]
fn a_file_that_names_no_model_keeps_the_vendor_layer(
    rig: Rig,
    #[case] line: &str,
    #[case] code: i32,
) {
    rig.write("mine.toml", format!("[encoder]\n{line}"));
    rig.run("--device mine.toml --only preset").exits(code);
}
