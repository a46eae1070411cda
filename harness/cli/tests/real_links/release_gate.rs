//! Baselines, waivers and scripts over a real link.

use std::fs;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{ALLOCATE, FAILING, FAULT, files_in, rig};

#[rstest]
fn from_a_trusted_firmware_to_a_mended_one_over_a_real_link(rig: Rig) {
    let firmware = |build: &str, flags: &str, out: &str| {
        let simulator = rig.simulator(&format!("--listen 0 {build}"));
        let cases = "--only allocate/second-master --only identity --only connection/rate-echo --only manual/polled-mode";
        let ended = rig
            .run(&format!("--slcan {} --mac 3 {cases} --golden trusted {flags}", simulator.link));
        fs::rename(rig.path("out"), rig.path(out)).unwrap();
        ended
    };
    firmware("", "--bless", "1.0").exits(0).says("blessed");
    firmware("", "", "again").exits(0).says("0 drift");

    let changed =
        firmware("--variant tick-50ms", "", "1.1").exits(1).says("the frames differ from trusted");
    assert_eq!(changed.report["summary"]["fail"], 0);

    let trusted = files_in(&rig, "trusted");
    let faulty = firmware(FAULT, "--bless", "1.2").exits(1).says("nothing was blessed");
    assert_eq!((faulty.with_verdict("fail"), files_in(&rig, "trusted")), (vec![FAILING], trusted));
    rig.call("report diff 1.0 1.2").exits(1).says(&format!("regressed\n  {FAILING}: pass -> fail"));

    rig.write("waivers.toml", format!("[[waiver]]\ncase = '{FAILING}'\nreason = 'Mended in 1.3'"));
    let waived = firmware(FAULT, "--waivers waivers.toml", "waived").exits(0).says("Mended in 1.3");
    assert_eq!(waived.with_verdict("waived"), [FAILING]);

    firmware("", "--waivers waivers.toml", "1.3")
        .exits(1)
        .says("waivers.toml:2: the waiver for")
        .says("no longer needed");
    rig.call("report diff waived 1.2").exits(1).says("waived -> fail");
    rig.call("report diff waived 1.3")
        .exits(1)
        .says("the run: PASSED -> FAILED")
        .says(&format!("mended\n  {FAILING}: waived -> pass"));
}

#[rstest]
fn a_script_may_do_only_what_the_run_allows_and_is_undone(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let reverse = format!(
        "{ALLOCATE}> 41C 0A 0E 23 01 70\n< 41B 0A 8E 01\n> 41C 0A 10 23 01 70 00\n< 41B 0A 90\n"
    );
    rig.write("1-reverse.scn", &reverse);
    rig.write("2-again.scn", &reverse);
    rig.write("3-save.scn", format!("{ALLOCATE}> 41C 0A 32 23 01\n< 41B 0A B2"));
    let run = format!("--slcan {} --mac 3 --script .", simulator.link);
    let ended = rig.run(&run).exits(0).says("2 pass").says("0 non-volatile writes");
    assert_eq!(ended.case("3-save")["message"], "needs --allow flash");
    rig.run(&format!("{run} --read-only")).exits(3).says("every case was skipped");
}
