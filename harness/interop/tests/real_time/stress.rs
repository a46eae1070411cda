//! `stress` over real links, against `enconform sim`.

use std::{thread::sleep, time::Duration};

use enconform_interop::Rig;
use rstest::rstest;

#[rstest]
#[case("devicenet", "--mac 3 --slcan")]
#[case("ethernetip", "--host")]
#[case("profibus", "--address 6 --serial")]
#[case("interbus", "--gateway")]
fn a_sound_encoder_passes_and_is_restored(#[case] suite: &'static str, #[case] link: &str) {
    let rig = Rig::release().for_suite(suite);
    let simulator = rig.simulator("--listen 0");
    let flags = format!("{link} {} --control {} --test-device", simulator.link, simulator.control);
    rig.stress(&format!("{flags} --sequences 15")).exits(0).says("(simulated)");
    assert!(rig.journals().is_empty());
}

/// Closing a class 3 connection over itself hangs this one.
#[rstest]
#[case::with_a_switch(true, "shrunk to 2 messages")]
#[case::without(false, "not confirmed or shrunk")]
fn a_hang_over_a_link_is_shrunk_if_the_bench_can_switch_the_power(
    #[case] switches: bool,
    #[case] words: &str,
) {
    let (rig, fault) = (Rig::release().for_suite("ethernetip"), "--fault connection-freed-in-use");
    let simulator = rig.simulator(&format!("--listen 0 {fault}"));
    let bench = if switches { format!("--control {}", simulator.control) } else { String::new() };
    let flags = format!(
        "--host {} {bench} --test-device --seed 2 --rate 0 --sequences 3000 --max-findings 1",
        simulator.link
    );
    let run = rig.stress(&flags).exits(1).says("the device hangs").says(words);
    assert_eq!(rig.journals().is_empty(), switches);
    rig.call(&format!("run ethernetip {fault} --script {}", run.scripts()[0])).exits(1);
}

#[test]
fn a_device_that_takes_its_link_with_it_leaves_the_last_messages() {
    let rig = Rig::release();
    let simulator = rig.simulator("--listen 0");
    let flags = format!("--slcan {} --mac 3 --test-device --duration 5m", simulator.link);
    let mut run = rig.command(&format!("stress devicenet {flags}")).spawn().unwrap();
    // The journal is written just before the first sequence.
    while rig.journals().is_empty() && run.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(50));
    }
    sleep(Duration::from_secs(5));
    drop(simulator);
    let run = rig.ended(run.wait_with_output().unwrap()).exits(3);
    let (_, rest) = run.text.split_once("before it broke off are in ").expect(&run.text);
    rig.call(&format!("run devicenet --script {}", rest.lines().next().unwrap())).exits(0);
}

#[test]
fn a_leak_that_no_bench_can_clear_fails_with_a_script_that_shows_it() {
    let (rig, fault) = (Rig::release(), "--fault explicit-connection-leaked");
    let simulator = rig.simulator(&format!("--listen 0 {fault}"));
    let flags = format!("--slcan {} --mac 3 --test-device --sequences 3000", simulator.link);
    let run = rig.stress(&flags).exits(1).says("still taken").says("not confirmed or shrunk");
    let play = format!("run devicenet --script {}", run.scripts()[0]);
    rig.call(&format!("{play} {fault}")).exits(1);
    rig.call(&play).exits(0);
}
