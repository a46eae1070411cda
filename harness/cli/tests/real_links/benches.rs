//! Bench files and locks, with the simulator's control port as the relay and the motor.
#![cfg(unix)]

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::TcpStream,
    os::unix::fs::PermissionsExt,
    process::Child,
    thread,
    time::Duration,
};

use enconform_interop::{Rig, Simulator};
use rstest::rstest;

use crate::common::{ALLOCATE, rig};

const SWITCH: &str =
    "[power]\non = ['./relay', 'power', 'on']\noff = ['./relay', 'power', 'off']\n";
const MOTOR: &str = "[shaft]\nturn = ['./relay', 'turn', '{revolutions}']\naccuracy_degrees = 0\n";
const REVERSE: &str = "> 41C 0A 10 23 01 70 00\n< 41B 0A 90\n";

/// Puts a bench file into a folder of its own, beside a program that passes its words to the control port.
fn set_up(rig: &Rig, tables: &str) -> Simulator {
    let simulator = rig.simulator("--listen 0");
    let port = simulator.control.replace(':', "/");
    fs::create_dir(rig.path("lab")).unwrap();
    rig.write("lab/relay", format!("#!/bin/bash\nexec 3<>/dev/tcp/{port}\necho \"$*\" >&3\nread -r <&3\necho \"$*\" >>log\n"));
    fs::set_permissions(rig.path("lab/relay"), fs::Permissions::from_mode(0o755)).unwrap();
    rig.write(
        "lab/bench.toml",
        format!("[link]\nslcan = '{}'\nmac = 0x03\n{tables}", simulator.link),
    );
    simulator
}

fn log(rig: &Rig) -> String {
    fs::read_to_string(rig.path("lab/log")).unwrap_or_default()
}

fn angle(simulator: &Simulator) -> String {
    let mut port = TcpStream::connect(&simulator.control).unwrap();
    port.write_all(b"angle\n").unwrap();
    BufReader::new(port).lines().next().unwrap().unwrap()
}

/// Starts a run, and returns once it has written a setting, if any, and had the shaft turned.
fn run_until_turned(rig: &Rig, write: &str) -> Child {
    rig.write("slow.scn", format!("{ALLOCATE}{write}turn 0.25\nwait 60s"));
    let run =
        rig.command("run devicenet --bench lab/bench.toml --script slow.scn").spawn().unwrap();
    for _ in (0..3000).take_while(|_| log(rig).is_empty()) {
        thread::sleep(Duration::from_millis(20));
    }
    run
}

#[rstest]
fn commands_turn_the_shaft_and_switch_the_power_and_put_both_back(rig: Rig) {
    let simulator = set_up(&rig, &format!("{SWITCH}{MOTOR}"));
    let before = angle(&simulator);
    rig.write("cycle.scn", format!("{ALLOCATE}turn -0.5\npower off\n> 41C 0A 0E 01 01 01\n< nothing\npower on\n< 41F ... within 5s"));
    let run = "--bench lab/bench.toml --script cycle.scn --only script --only preset/follows-shaft";
    rig.run(run).exits(0).says("needs --allow reset");
    assert!(log(&rig).contains("turn") && !log(&rig).contains("power"));
    rig.run(&format!("{run} --allow reset")).exits(0).says("2 pass");
    assert!(log(&rig).ends_with("turn -0.5\npower off\npower on\nturn 0.5\n"), "{}", log(&rig));
    assert_eq!(angle(&simulator), before);
}

#[rstest]
#[case::fails(
    "['sh', '-c', 'echo jammed at {degrees} >&2; exit 4']",
    "failed (exit status: 4)\n    | jammed at 90"
)]
#[case::hangs(
    "['sh', '-c', 'sleep 600 # {degrees}']\ntimeout_s = 0.2",
    "did not end within 0.2 s, and was killed"
)]
fn a_command_that_goes_wrong_is_no_verdict(rig: Rig, #[case] command: &str, #[case] words: &str) {
    let _simulator = set_up(&rig, &format!("[shaft]\nturn = {command}"));
    rig.write("turn.scn", format!("{ALLOCATE}turn 0.25"));
    rig.run("--bench lab/bench.toml --script turn.scn").exits(3).says(words);
}

#[rstest]
#[case::no_terminal("[shaft]\noperator = true", "can only be asked on a terminal")]
#[case::too_far(
    "[shaft]\nturn = ['false', '{degrees}']\nreach = 1",
    "needs a turn of 2.0 revolutions"
)]
fn what_the_bench_cannot_do_is_skipped(rig: Rig, #[case] tables: &str, #[case] words: &str) {
    let _simulator = set_up(&rig, tables);
    rig.write("turn.scn", format!("{ALLOCATE}turn 2"));
    let ended = rig.run("--bench lab/bench.toml --script turn.scn").exits(3).says(words);
    assert_eq!(ended.with_verdict("skip"), ["script/turn"]);
}

#[rstest]
fn the_lock_dies_with_the_run_and_restore_turns_the_shaft_back(
    rig: Rig,
    #[values("", REVERSE)] write: &str,
) {
    let simulator = set_up(&rig, MOTOR);
    let (before, mut run) = (angle(&simulator), run_until_turned(&rig, write));
    let by_name = format!("--slcan {}", simulator.link.replace("127.0.0.1", "localhost"));
    let holder = format!("another run (process {}) has the lock", run.id());
    assert_eq!(rig.run(&by_name).exits(3).says(&holder).report["conclusion"], "no-verdict");
    rig.call("restore devicenet --bench lab/bench.toml").exits(3).says(&holder);

    run.kill().and_then(|()| run.wait()).unwrap();
    assert_ne!(angle(&simulator), before);
    rig.run("--bench lab/bench.toml --only identity/name")
        .exits(3)
        .says("an earlier run was cut off");
    rig.call(&format!("restore devicenet --slcan {}", simulator.link)).exits(0).says("restored");
    assert_eq!(angle(&simulator), before);
}

#[rstest]
#[case("[link]\nmac = 64", "b.toml:2:1: mac: a MAC ID is 0 to 63")]
#[case("[link]\ninterface = 'x'", "b.toml:2:1: unknown key `interface`, expected iface, ")]
#[case("[link]\niface = 'x'\nslcan = 'y'", "b.toml:3:1: a bench has one link")]
#[case("[link]\nhost = '127.0.0.1:1'", "--host is for ethernetip")]
#[case("[link]\nmac = 3", "needs a link")]
#[case("[power]\non = ['true']\noff = ['true']", "needs a link")]
fn a_mistake_in_a_bench_file_stops_the_run(rig: Rig, #[case] text: &str, #[case] words: &str) {
    rig.write("b.toml", text);
    rig.run("--bench b.toml").exits(2).says(words);
}

#[rstest]
fn a_flag_goes_before_the_files_link(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    rig.write("b.toml", "[link]\niface = 'no-such-can'\nmac = 3");
    rig.run(&format!("--bench b.toml --slcan {} --only identity/name", simulator.link)).exits(0);
}

#[rstest]
fn nothing_is_done_to_a_device_that_is_not_the_files(rig: Rig) {
    let _simulator = set_up(&rig, SWITCH);
    rig.write("other.toml", "[identity]\nproduct_code = 1");
    rig.write("off.scn", format!("{ALLOCATE}power off"));
    let run = "--bench lab/bench.toml --device other.toml --allow reset --script off.scn --only script --only allocate/explicit";
    rig.run(run).exits(3).says("this is not the device of the --device file");
    assert_eq!(log(&rig), "");
}

#[rstest]
fn the_bench_file_in_the_docs_is_read(rig: Rig) {
    let example = include_str!("../../../../docs/benches.md")
        .split("```")
        .nth(1)
        .unwrap()
        .trim_start_matches("toml");
    let simulator = set_up(&rig, "");
    rig.write(
        "lab/bench.toml",
        example.replace("labgrid-client", "./relay").replace("stepper", "relay"),
    );
    rig.run(&format!("--bench lab/bench.toml --slcan {} --only identity/name", simulator.link))
        .exits(0);
}

#[rstest]
fn a_turn_that_is_under_way_stays_in_the_journal_through_two_interrupts(rig: Rig) {
    let motor = "[shaft]\nturn = ['sh', '-c', './relay turn {revolutions}; until [ -e arrived ]; do sleep 0.05; done']";
    let simulator = set_up(&rig, motor);
    let (before, mut run) = (angle(&simulator), run_until_turned(&rig, REVERSE));
    while run.try_wait().unwrap().is_none() {
        rig.program("sh").args(["-c", &format!("kill {}", run.id())]).status().unwrap();
        thread::sleep(Duration::from_millis(300));
    }
    rig.write("lab/arrived", "");
    rig.call("restore devicenet --bench lab/bench.toml").exits(0);
    assert_eq!((log(&rig), angle(&simulator)), ("turn 0.25\nturn -0.25\n".into(), before));
}

#[rstest]
fn after_a_failed_turn_no_position_is_preset_until_the_user_says_so(rig: Rig) {
    let _simulator =
        set_up(&rig, "[shaft]\nturn = ['sh', '-c', './relay turn {revolutions}; false']");
    rig.write("a.scn", format!("{ALLOCATE}{REVERSE}turn 0.25"));
    rig.run("--bench lab/bench.toml --script a.scn").exits(3).says("the shaft's angle is unknown");
    assert_eq!(rig.journals().len(), 1);
    rig.call("restore devicenet --bench lab/bench.toml")
        .exits(0)
        .says("only if its shaft was put back");
}

#[rstest]
fn a_failed_command_does_not_keep_the_rest_of_the_bench_from_being_put_back(rig: Rig) {
    let _simulator =
        set_up(&rig, &format!("{MOTOR}[fault]\non = ['true']\noff = ['test', '-e', 'mended']"));
    rig.write("a.scn", format!("{ALLOCATE}turn 0.25\nfault on"));
    rig.run("--bench lab/bench.toml --script a.scn").exits(3).says("the bench was not put back");
    assert_eq!(log(&rig), "turn 0.25\nturn -0.25\n");
    rig.write("lab/mended", "");
    rig.call("restore devicenet --bench lab/bench.toml").exits(0);
    assert!(rig.journals().is_empty());
}
