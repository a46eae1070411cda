//! How fast `stress` is: in process, to each planted bug, and over loopback beside boofuzz.

use std::time::{Duration, Instant};

use enconform_interop::{Ended, Rig, installed, peer, succeed};

const SUITES: [&str; 4] = ["devicenet", "ethernetip", "profibus", "interbus"];
const SEEDS: u64 = 5;
const SECONDS: &str = "5";
const TARGET_IN_PROCESS: f64 = 50_000.0;
const TARGET_RATIO: f64 = 10.0;

/// As the run itself has counted it.
fn rate(run: Ended) -> f64 {
    let text = run.exits(0).text;
    let before = text.split(" a second)").next().and_then(|it| it.rsplit('(').next());
    before.and_then(|it| it.parse().ok()).expect("a run tells its rate")
}

/// From the start of the process to a written script, for each fault with each seed.
fn times_to_find(rig: &Rig) -> Vec<Duration> {
    let mut times = Vec::new();
    for fault in rig.names("--stress-faults") {
        for seed in 1..=SEEDS {
            let started = Instant::now();
            rig.stress(&format!("--fault {fault} --seed {seed} --max-findings 1")).exits(1);
            times.push(started.elapsed());
        }
    }
    times.sort();
    times
}

fn main() {
    for suite in SUITES {
        let times = times_to_find(&Rig::release().for_suite(suite));
        let (count, median, longest) =
            (times.len(), times[times.len() / 2], times[times.len() - 1]);
        println!(
            "{suite:<11} {count} runs found their bug: median {median:.2?}, longest {longest:.2?}"
        );
    }

    println!("requests a second, each over {SECONDS} s against a simulated encoder");
    for suite in SUITES {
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
