//! How fast `stress` is: in process, and over loopback beside boofuzz against the same simulator.

use enconform_interop::{Ended, Rig, installed, peer, succeed};

const SECONDS: &str = "5";
const TARGET_IN_PROCESS: f64 = 50_000.0;
const TARGET_RATIO: f64 = 10.0;

/// As the run itself has counted it.
fn rate(run: Ended) -> f64 {
    let text = run.exits(0).text;
    let before = text.split(" a second)").next().and_then(|it| it.rsplit('(').next());
    before.and_then(|it| it.parse().ok()).expect("a run tells its rate")
}

fn main() {
    println!("requests a second, each over {SECONDS} s against a simulated encoder");
    for suite in ["devicenet", "ethernetip", "profibus", "interbus"] {
        let rate = rate(Rig::release().for_suite(suite).stress(&format!("--duration {SECONDS}s")));
        println!(
            "{suite:<11} in process {rate:>8.0}  {:.1} times the target",
            rate / TARGET_IN_PROCESS
        );
    }

    let rig = Rig::release().for_suite("ethernetip").isolated();
    let simulator = rig.simulator("--listen 0");
    let limits = format!("--duration {SECONDS}s --rate 0 --max-writes {}", u32::MAX);
    let ours = rate(rig.stress(&format!("--host {} --test-device {limits}", simulator.link)));
    println!("ethernetip  loopback   {ours:>8.0}");
    let (_, port) = simulator.link.rsplit_once(':').expect("an address has a port");
    for setup in ["usual", "tuned"] {
        let mut boofuzz = rig.beside(installed("python/bin/python"));
        let printed = succeed(boofuzz.arg(peer("boofuzz_rate.py")).args([port, SECONDS, setup]));
        let theirs: f64 = printed.trim().parse().expect("it prints its rate");
        let ratio = ours / theirs;
        println!(
            "boofuzz     {setup:<10} {theirs:>8.0}  ours is {ratio:.1} times that; the target is {TARGET_RATIO}"
        );
    }
}
