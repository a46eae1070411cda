//! The whole suite on the real clock, over the two slcan links.

use enconform_interop::Rig;

#[test]
fn a_default_run_over_a_pty_passes_and_finds_the_slave() {
    let rig = Rig::release();
    let simulator = rig.simulator("--pty --variant format-16-16");
    let ended = rig.run(&format!("--slcan {}", simulator.link)).exits(0);
    assert!(ended.with_verdict("pass").len() > 100, "{}", ended.text);
    assert_eq!(ended.report["simulated"], true);
    assert_eq!(ended.report["suites"][0]["nonvolatile_writes"], 0);
    assert!(rig.journals().is_empty());
}

#[test]
fn with_a_bench_and_every_effect_no_case_is_skipped_over_tcp() {
    let rig = Rig::release();
    let simulator = rig.simulator("--listen 0");
    let (link, control) = (&simulator.link, &simulator.control);
    let ended = rig
        .run(&format!("--slcan {link} --mac 3 --control {control} --allow flash,address,reset"))
        .exits(0);
    assert_eq!(ended.with_verdict("skip"), [""; 0]);
    assert!(rig.journals().is_empty());
}
