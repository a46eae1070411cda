//! The binary against its simulator, as separate processes on loopback and on a pty.
#![cfg(unix)]

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    process::{Child, Command},
    thread,
    time::Duration,
};

use enconform_interop::{Rig, Simulator, succeed};
use rstest::rstest;

use crate::common::rig;

/// A second slcan client on the simulator's bus, typing its frames by hand.
struct Terminal(BufReader<TcpStream>);

impl Terminal {
    fn on(simulator: &Simulator) -> Self {
        let stream = TcpStream::connect(simulator.link.trim_start_matches("tcp://")).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(BufReader::new(stream))
    }

    fn until(&mut self, start: &str) -> String {
        loop {
            let mut line = Vec::new();
            assert_ne!(self.0.read_until(b'\r', &mut line).unwrap(), 0);
            if line.starts_with(start.as_bytes()) {
                return String::from_utf8(line).unwrap();
            }
        }
    }

    fn ask(&mut self, frame: &str) -> String {
        write!(self.0.get_mut(), "{frame}\r").unwrap();
        self.until("t41B")
    }

    /// The position, direction, resolution per revolution and total resolution.
    fn settings(mut self) -> [String; 4] {
        self.ask("t41E60A4B0301010A");
        let settings = ["03", "70", "71", "72"].map(|id| self.ask(&format!("t41C50A0E2301{id}")));
        self.ask("t41E50A4C030101");
        settings
    }
}

/// Starts a run, and returns once it has written a preset under a scaling of its own.
fn run_until_changed(rig: &Rig, simulator: &Simulator) -> Child {
    let mut terminal = Terminal::on(simulator);
    let (link, control) = (&simulator.link, &simulator.control);
    let run = format!(
        "run devicenet --slcan {link} --mac 3 --control {control} --only scaling/random-settings --out out"
    );
    let child = rig.command(&run).spawn().unwrap();
    for _ in 0..3 {
        terminal.until("t41C88A0010230173");
    }
    child
}

#[rstest]
#[case::tcp("--listen 0")]
#[case::pty("--pty")]
fn a_fault_in_the_simulator_fails_the_right_case(rig: Rig, #[case] link: &str) {
    let simulator =
        rig.simulator(&format!("{link} --fault preset-off-by-one --variant address-63"));
    let ended = rig
        .run(&format!("--slcan {} --only manual --only preset/sets-position", simulator.link))
        .exits(1);
    assert_eq!(ended.with_verdict("fail"), ["devicenet/preset/sets-position"]);
    assert_eq!(ended.with_verdict("skip").len(), 3, "saving and addresses need --allow");
    assert_eq!(ended.report["simulated"], true);
    assert!(ended.report["suites"][0]["baseline"].is_null());
}

#[rstest]
fn after_a_kill_restore_puts_the_settings_back(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let before = Terminal::on(&simulator).settings();
    let mut run = run_until_changed(&rig, &simulator);
    run.kill().unwrap();
    run.wait().unwrap();
    thread::sleep(Duration::from_millis(200));
    assert_ne!(Terminal::on(&simulator).settings(), before);

    let link = format!("--slcan {}", simulator.link);
    rig.run(&format!("{link} --mac 3"))
        .exits(3)
        .says(&format!("run `enconform restore devicenet {link} --mac 3`"));
    rig.call("restore devicenet").exits(0).says("nothing to restore").says("--journal");
    rig.call(&format!("restore devicenet {link}"))
        .exits(0)
        .says("restored the simulated device at 3");
    assert_eq!(Terminal::on(&simulator).settings(), before);
    assert!(rig.journals().is_empty());
}

#[rstest]
#[case("INT")]
#[case("TERM")]
fn a_signal_restores_the_settings_and_leaves_a_report(rig: Rig, #[case] signal: &str) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let before = Terminal::on(&simulator).settings();
    let run = run_until_changed(&rig, &simulator);
    succeed(Command::new("sh").args(["-c", &format!("kill -{signal} {}", run.id())]));
    let ended = rig.ended(run.wait_with_output().unwrap()).exits(3).says("interrupted");
    assert_eq!(ended.with_verdict("error").len(), 1);
    assert_eq!(Terminal::on(&simulator).settings(), before);
    assert!(rig.journals().is_empty());
}

#[rstest]
fn a_link_that_breaks_is_no_verdict_and_keeps_the_journal(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let run = run_until_changed(&rig, &simulator);
    drop(simulator);
    let ended = rig.ended(run.wait_with_output().unwrap()).exits(3).says("were not restored");
    assert!(ended.with_verdict("fail").is_empty());
    assert_eq!(rig.journals().len(), 1);
}

#[rstest]
fn with_no_journal_restore_still_frees_a_device_that_a_killed_run_holds(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let mut terminal = Terminal::on(&simulator);
    terminal.ask("t41E60A4B0301030A");
    terminal.ask("t41C70A100502090000");
    rig.call(&format!("restore devicenet --slcan {} --mac 3", simulator.link))
        .exits(0)
        .says("nothing to restore");
    assert_eq!(Terminal::on(&simulator).ask("t41E6014B03010101"), "t41B301CB00\r");
}

#[rstest]
fn a_journal_of_format_1_is_restored(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    rig.write("journal.json", include_str!("../stored/journal-1.json"));
    rig.call(&format!("restore devicenet --slcan {} --journal journal.json", simulator.link))
        .exits(0);
    let expected =
        ["t41B60A8E39300000\r", "t41B30A8E00\r", "t41B40A8E0004\r", "t41B60A8E00001000\r"];
    assert_eq!(Terminal::on(&simulator).settings(), expected);
}

#[rstest]
#[case("{", "not a journal")]
#[case(r#"{"format": 2}"#, "reads formats up to 1, not 2")]
fn a_journal_that_cannot_be_read_is_named_and_kept(
    rig: Rig,
    #[case] text: &str,
    #[case] words: &str,
) {
    rig.write("journal.json", text);
    rig.call("restore devicenet --slcan tcp://127.0.0.1:1 --journal journal.json")
        .exits(2)
        .says(words);
    assert!(rig.path("journal.json").exists());
}

#[rstest]
fn a_device_that_another_master_owns_is_left_alone(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let mut owner = Terminal::on(&simulator);
    owner.ask("t41E6014B03010101");
    owner.ask("t41C701100501090000");
    rig.run(&format!("--slcan {} --mac 3", simulator.link))
        .exits(3)
        .says("another master owns the device");
    write!(owner.0.get_mut(), "t41C5010E010101\r").unwrap();
    assert_eq!(owner.until("t41B401"), "t41B4018E4201\r");
}

#[rstest]
fn a_link_that_cannot_be_opened_says_why(rig: Rig) {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let ended = rig.run(&format!("--slcan tcp://{closed}")).exits(3).says("cannot connect to");
    assert_eq!(ended.report["simulated"], false);
    assert_eq!(ended.report["summary"]["error"], ended.report["cases"].as_array().unwrap().len());
    rig.run("--slcan no-such-port").exits(3).says("cannot open the serial port no-such-port");
    rig.run("--iface no-such-can").exits(3).says("help: ");
}
