//! Each suite again and again over a real link, in shuffled order, while every core has other work.
//! Then the same on a host that stalls. The arguments are suites.

use std::{
    collections::BTreeMap,
    env,
    hint::black_box,
    process::{Command, ExitCode},
    thread::{self, available_parallelism, sleep},
    time::Duration,
};

use enconform_interop::{Ended, REAL_LINKS, Rig, Simulator, succeed};

const LOADED_RUNS: u32 = 10;
const STALLED_RUNS: u32 = 2;
/// Longer than the margin of any timed case, and than most limits for a reply.
const STALL: Duration = Duration::from_millis(600);
const BETWEEN_STALLS: Duration = Duration::from_millis(4700);

fn main() -> ExitCode {
    let named: Vec<String> = env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let links =
        REAL_LINKS.into_iter().filter(|it| named.is_empty() || named.contains(&it.0.into()));
    let rigs: Vec<_> = links.map(|link| (Rig::release().for_suite(link.0), link)).collect();
    for _ in 0..available_parallelism().map_or(2, Into::into) {
        thread::spawn(|| (0u64..).for_each(|it| _ = black_box(it)));
    }
    let flakes: usize = thread::scope(|scope| {
        let suites = rigs.iter().map(|(rig, link)| scope.spawn(move || count_flakes(rig, *link)));
        suites.collect::<Vec<_>>().into_iter().map(|it| it.join().expect("it ends")).sum()
    });
    if flakes == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn count_flakes(rig: &Rig, (suite, simulator_flags, link_flag): (&str, &str, &str)) -> usize {
    let simulator = rig.simulator(simulator_flags);
    let run = format!("run {suite} {link_flag} {} --golden trusted --out out", simulator.link);
    rig.call(&format!("{run} --bless")).exits(0);
    let shuffled = |seed| format!("{run} --shuffle {seed}");
    let loaded = (1..=LOADED_RUNS).map(|seed| rig.call(&shuffled(seed)));
    let flakes = tell(&format!("{suite}, {LOADED_RUNS} runs under load"), loaded);
    let stalled = (1..=STALLED_RUNS).map(|seed| run_stalled(rig, &shuffled(seed), &simulator));
    flakes + tell(&format!("{suite}, {STALLED_RUNS} runs with stalls too"), stalled)
}

/// The simulator stops with the run, as when a virtual machine is paused.
fn run_stalled(rig: &Rig, arguments: &str, simulator: &Simulator) -> Ended {
    let run = rig.command(arguments).spawn().expect("the binary starts");
    let processes = [run.id(), simulator.process_id()].map(|id| id.to_string());
    let signal = |name: &str| {
        // The run may have ended just now.
        let line = format!("kill -s {name} \"$@\" 2>/dev/null || true");
        succeed(Command::new("sh").args(["-c", &line, "sh"]).args(&processes));
    };
    let running = thread::spawn(|| run.wait_with_output().expect("it can be waited for"));
    loop {
        sleep(BETWEEN_STALLS);
        if running.is_finished() {
            return rig.ended(running.join().expect("it has ended"));
        }
        signal("STOP");
        sleep(STALL);
        signal("CONT");
    }
}

/// Prints the counts and each case that did not pass, and gives the failures and drifts. An `error`
/// counts too, unless it is put down to the host or the link.
fn tell(title: &str, runs: impl Iterator<Item = Ended>) -> usize {
    let (mut counts, mut lines) = (BTreeMap::<String, usize>::new(), String::new());
    for run in runs {
        for case in run.report["cases"].as_array().expect("a report with cases") {
            let verdict = case["verdict"].as_str().expect("a verdict");
            let is_retried = case["notes"].to_string().contains("it was tried again");
            let is_excused = case["message"].to_string().contains("no judgement, since");
            let verdict = if is_excused { "excused error" } else { verdict };
            let kinds =
                [(verdict, true), ("drift", !case["drift"].is_null()), ("retried", is_retried)];
            for (kind, _) in kinds.into_iter().filter(|(_, applies)| *applies) {
                *counts.entry(kind.into()).or_default() += 1;
                if !["pass", "skip", "retried"].contains(&kind) {
                    let why = &case[if kind == "drift" { "drift" } else { "message" }];
                    lines += &format!("\n  {kind} {}: {why}", case["id"]);
                }
            }
        }
    }
    println!("{title}: {counts:?}{lines}");
    ["fail", "drift", "error"].iter().filter_map(|&kind| counts.get(kind)).sum()
}
