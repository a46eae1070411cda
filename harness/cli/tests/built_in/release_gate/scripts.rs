use std::fs;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{ALLOCATE, rig};

#[rstest]
fn scripts_are_cases(rig: Rig) {
    fs::create_dir_all(rig.path("ours/field")).unwrap();
    rig.write("ours/allocate.scn", format!("# It can be allocated.\nsuite devicenet\n{ALLOCATE}"));
    rig.write(
        "ours/field/[7] wrong.SCN",
        "suite devicenet\n>41E 0A 4B 03 01 01 0A\n\n<41B 0A CB 01",
    );
    rig.write(
        "ours/name.scn",
        "suite ethernetip\n> cip 0E 03 20 01 24 01 30 01\n< cip 8E 00 00 00 E1 05",
    );
    rig.write("ours/.hidden.scn", "\0");

    let ended = rig.run("--script ours").exits(1).says("at ours/field/[7] wrong.SCN:4");
    assert_eq!(ended.with_verdict("pass"), ["script/allocate"]);
    assert_eq!(ended.case("allocate")["requirement"], "It can be allocated.");
    assert_eq!(
        ended.case("wrong")["rerun"],
        "enconform run devicenet --script ours --only 'script/field/[7] wrong'"
    );
    let rerun =
        rig.command("run devicenet --script ours --only").arg("script/field/[7] wrong").output();
    rig.ended(rerun.unwrap()).exits(1).says("0 pass, 1 fail");

    rig.run("--script ours --only script/allocate --only identity/name --golden trusted --bless")
        .exits(0)
        .says("2 pass");
    rig.run("--script ours/allocate.scn --golden trusted").exits(0).says("0 drift");
    rig.run("--only identity --golden trusted").exits(0).says("0 drift, and 5 without a snapshot");
    rig.run("--script trusted/devicenet/identity/name.snap").exits(0).says("script/name");
    let all = rig.for_suite("all").run("--script ours --skip field").exits(0);
    assert_eq!(all.with_verdict("pass"), ["script/allocate", "script/name"]);
}

#[rstest]
#[case("devicenet", "> 41E 0A 4G", "a.scn:1:10: expected up to 2 hex digits for byte 1")]
#[case("devicenet", "> 81E 0A", "a.scn:1:3: an identifier is 7FF at most")]
#[case("devicenet", "< 41B 1 2 3 4 5 6 7 8 9", "a.scn:1:23: a frame has 8 bytes at most")]
#[case(
    "ethernetip",
    "> heartbeat 01 07",
    "a.scn:1:3: expected a connection's number, and 00 to 03"
)]
#[case("interbus", "> k3 08 00 03", "a.scn:1:3: expected four octets")]
#[case("devicenet", "suite profibus\n< E5", "a.scn:1:7: expected `devicenet`")]
#[case("devicenet", "\nsuite canopen", "a.scn:2:7: expected one of devicenet, ")]
#[case("all", ALLOCATE, "it needs a line such as `suite devicenet`")]
#[case("devicenet --script ./a.scn", ALLOCATE, "is already the case `script/a`")]
fn a_mistake_in_a_script_stops_the_run_before_it_starts(
    rig: Rig,
    #[case] run: &str,
    #[case] text: &str,
    #[case] words: &str,
) {
    rig.write("a.scn", text);
    rig.call(&format!("run {run} --script a.scn")).exits(2).says(words);
}
