//! The binary against its PROFIBUS simulator, as separate processes on loopback and on a pty.
#![cfg(unix)]

use std::{
    io::{Read, Write},
    net::TcpStream,
    thread,
    time::Duration,
};

use enconform_interop::{Rig, Simulator};
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("profibus")
}

/// A second station on the simulator's line.
fn join(simulator: &Simulator) -> TcpStream {
    let stream = TcpStream::connect(simulator.link.trim_start_matches("tcp://")).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream
}

/// The whole diagnosis, which master 5 asks for.
fn diagnosis(simulator: &Simulator) -> Vec<u8> {
    let (mut station, mut reply) = (join(simulator), [0; 68]);
    station.write_all(&[0x68, 5, 5, 0x68, 0x86, 0x85, 0x6D, 0x3C, 0x3E, 0xF2, 0x16]).unwrap();
    station.read_exact(&mut reply).unwrap();
    reply[9..66].to_vec()
}

/// Octets 32 to 35 and 40 to 47: the offset, and the scaling.
fn settings(simulator: &Simulator) -> [u32; 3] {
    let diagnosis = diagnosis(simulator);
    [31, 39, 43].map(|at| u32::from_be_bytes(diagnosis[at..at + 4].try_into().unwrap()))
}

#[rstest]
#[case::tcp("--listen 0")]
#[case::pty("--pty")]
fn a_fault_in_the_simulator_fails_the_right_case(rig: Rig, #[case] link: &str) {
    let simulator =
        rig.simulator(&format!("{link} --fault preset-before-scaling --variant echoing-adapter"));
    let only = "--only fdl/status --only damage/length --only preset/scaled --only preset/reversed";
    let ended = rig.run(&format!("--serial {} --address 6 {only}", simulator.link)).exits(1);
    assert_eq!(ended.with_verdict("fail"), ["profibus/preset/scaled"]);
    assert_eq!((ended.with_verdict("pass").len(), &ended.report["simulated"]), (3, &true.into()));
    assert!(rig.journals().is_empty());
}

#[rstest]
fn after_a_kill_no_run_starts_until_restore_has_brought_the_zero_back(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant commissioned");
    let (before, link) = (settings(&simulator), format!("--serial {} --address 6", simulator.link));
    let (mut listener, mut heard) = (join(&simulator), Vec::new());
    let mut run =
        rig.command(&format!("run profibus {link} --only preset/sets-position")).spawn().unwrap();
    let is_preset = |it: &[u8]| it[..6] == [0x68, 7, 7, 0x68, 6, 2] && it[7] >= 0x80;
    while !heard.windows(8).any(is_preset) {
        let mut buffer = [0; 256];
        let count = listener.read(&mut buffer).unwrap();
        heard.extend(&buffer[..count]);
    }
    run.kill().unwrap();
    run.wait().unwrap();
    thread::sleep(Duration::from_millis(100));
    assert_ne!(settings(&simulator)[0], before[0]);

    rig.run(&link).exits(3).says("enconform restore profibus --serial");
    rig.call(&format!("restore profibus --serial {}", simulator.link)).exits(0).says("restored");
    let after = settings(&simulator);
    assert_eq!(after[1..], before[1..]);
    assert_eq!(
        (i64::from(after[0] as i32) - i64::from(before[0] as i32)) % i64::from(before[2]),
        0
    );
    assert_eq!((diagnosis(&simulator)[3], rig.journals().len()), (0xFF, 0));
}

#[rstest]
fn a_journal_of_format_1_is_restored(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    rig.write("journal.json", include_str!("../stored/journal-1-profibus.json"));
    rig.call(&format!("restore profibus --serial {} --journal journal.json", simulator.link))
        .exits(0);
    assert_eq!(settings(&simulator), [12_345, 1024, 1 << 22]);
}

#[rstest]
fn a_slave_that_a_silent_master_has_locked_is_left_alone(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let mut owner = join(&simulator);
    let lock = [
        0x68, 14, 14, 0x68, 0x86, 0x85, 0x6D, 0x3D, 0x3E, 0x80, 1, 1, 0, 0, 0x24, 0, 0, 2, 0x9B,
        0x16,
    ];
    owner.write_all(&lock).unwrap();
    owner.read_exact(&mut [0]).unwrap();
    rig.run(&format!("--serial {} --address 6", simulator.link))
        .exits(3)
        .says("master 5 has locked the slave");
    assert_eq!(diagnosis(&simulator)[3], 5);
}

#[rstest]
fn the_simulator_has_no_can_interface(rig: Rig) {
    rig.call("sim profibus --iface can0").exits(2).says("give --pty or --listen");
}

#[rstest]
fn a_journal_is_not_sent_to_another_slave(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let stored = include_str!("../stored/journal-1-profibus.json");
    rig.write("journal.json", stored.replace("ident 0024", "ident 0025"));
    let link = format!("--serial {} --address 6", simulator.link);
    let frames = |rig: &Rig| {
        rig.run(&format!("{link} --read-only --only exchange/inputs")).case("inputs")["transcript"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["text"].clone())
            .collect::<Vec<_>>()
    };
    let before = frames(&rig);
    rig.call(&format!("restore profibus {link} --journal journal.json"))
        .exits(3)
        .says("the journal is for ident 0025");
    assert_eq!(frames(&rig), before);
}
