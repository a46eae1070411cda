//! The binary over real TCP and UDP on loopback: against its simulator, and against strangers.
#![cfg(unix)]

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    process::{Child, Command},
    thread,
    time::Duration,
};

use enconform_interop::{Ended, Rig, Simulator, succeed};
use enconform_wire::{
    cip::Object,
    ethernetip::{
        Command as Encapsulated, Deframer, Envelope, Item, ItemType, Message, Reply, Request,
        SessionHandle,
    },
};
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("ethernetip")
}

/// A second client of the simulator.
struct Onlooker(TcpStream, SessionHandle);

impl Onlooker {
    fn of(simulator: &Simulator) -> Self {
        let mut onlooker = Self(TcpStream::connect(&simulator.link).unwrap(), SessionHandle(0));
        onlooker.1 = onlooker.ask(Encapsulated::REGISTER_SESSION, &Message::VERSION_1).session;
        onlooker
    }

    fn ask(&mut self, command: Encapsulated, data: &[u8]) -> Message {
        self.0
            .write_all(&Message { session: self.1, ..Message::new(command, data) }.emit())
            .unwrap();
        let (mut deframer, mut byte) = (Deframer::default(), [0]);
        loop {
            self.0.read_exact(&mut byte).unwrap();
            deframer.push(&byte);
            if let Some(reply) = deframer.pop() {
                return reply;
            }
        }
    }

    fn request(&mut self, request: &[u8]) -> Reply {
        let reply =
            self.ask(Encapsulated::SEND_RR_DATA, &Envelope::unconnected(request, &[]).emit());
        Reply::parse(Envelope::parse(&reply.data).unwrap().as_unconnected().unwrap().0).unwrap()
    }

    fn read(&mut self, id: u8) -> u32 {
        let data = self.request(&Request::get(Object::POSITION_SENSOR.attribute(id)).emit()).data;
        enconform_wire::cip::unsigned(&data).unwrap()
    }

    /// Direction, scaling and its two numbers, and both positions.
    fn settings(&mut self) -> [u32; 6] {
        [12, 14, 16, 17, 3, 117].map(|id| self.read(id))
    }
}

/// Starts a run, and returns once it has written a preset under a scaling of its own.
fn run_until_changed(rig: &Rig, simulator: &Simulator) -> Child {
    let mut onlooker = Onlooker::of(simulator);
    let run = format!(
        "run ethernetip --host {} --only scaling/stays-in-range --only velocity/as-found --out out",
        simulator.link
    );
    let child = rig.command(&run).spawn().unwrap();
    assert!((0..1000).any(|_| onlooker.read(118) != 0), "the run wrote no preset");
    child
}

fn has_a_whole_report(rig: &Rig, ended: &Ended) -> bool {
    let counted: u64 = ["pass", "fail", "warn", "skip", "error"]
        .map(|it| ended.report["summary"][it].as_u64().unwrap())
        .iter()
        .sum();
    let files = ["out/junit.xml", "out/traffic.pcapng"].map(|file| rig.path(file).exists());
    counted == ended.report["cases"].as_array().unwrap().len() as u64 && files == [true; 2]
}

#[rstest]
fn a_fault_in_the_simulator_fails_the_right_case(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --fault sequence-stuck");
    let ended = rig
        .run(&format!(
            "--host {} --only discovery --only class1/data --only class1/sequence",
            simulator.link
        ))
        .exits(1);
    assert_eq!(ended.with_verdict("fail"), ["ethernetip/class1/sequence"]);
    assert_eq!(ended.report["simulated"], true);
}

#[rstest]
fn on_real_sockets_the_plain_simulator_refuses_multicast(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    rig.run(&format!("--host {} --only multicast", simulator.link))
        .exits(3)
        .says("the device has no multicast");
}

#[rstest]
fn a_baseline_holds_from_run_to_run_and_from_unit_to_unit(rig: Rig) {
    let cases = "--only session --only stream --only discovery --only identity --only class3/re* \
                 --only forward-* --only views --only preset/* --only limits --only class1/data";
    let first = rig.simulator("--listen 0");
    rig.run(&format!("--host {} {cases} --golden trusted --bless", first.link)).exits(0);
    rig.run(&format!("--host {} {cases} --golden trusted", first.link)).exits(0).says(" 0 drift");

    let second = rig.simulator("--listen 0");
    writeln!(TcpStream::connect(&second.control).unwrap(), "turn 77.7").unwrap();
    rig.run(&format!("--host {} {cases} --golden trusted", second.link)).exits(0).says(" 0 drift");
}

#[rstest]
fn after_a_kill_restore_puts_the_settings_back(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let before = Onlooker::of(&simulator).settings();
    let mut run = run_until_changed(&rig, &simulator);
    run.kill().unwrap();
    run.wait().unwrap();
    assert_ne!(Onlooker::of(&simulator).settings(), before);

    let link = format!("--host {}", simulator.link);
    rig.run(&link).exits(3).says(&format!("run `enconform restore ethernetip {link}`"));
    rig.call(&format!("restore ethernetip {link}")).exits(0).says("restored the simulated device");
    assert_eq!(Onlooker::of(&simulator).settings(), before);
    assert!(rig.journals().is_empty());
}

#[rstest]
fn an_interrupt_restores_the_settings_and_leaves_a_report(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let before = Onlooker::of(&simulator).settings();
    let run = run_until_changed(&rig, &simulator);
    succeed(Command::new("sh").args(["-c", &format!("kill -INT {}", run.id())]));
    let ended = rig.ended(run.wait_with_output().unwrap()).exits(3).says("interrupted");
    assert!(has_a_whole_report(&rig, &ended));
    assert_eq!(Onlooker::of(&simulator).settings(), before);
    assert!(rig.journals().is_empty());
}

#[rstest]
fn a_journal_of_format_1_is_restored_though_the_shaft_has_turned(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    rig.write("journal.json", include_str!("../stored/journal-1-ethernetip.json"));
    rig.call(&format!("restore ethernetip --host {} --journal journal.json", simulator.link))
        .exits(0);
    let mut onlooker = Onlooker::of(&simulator);
    assert_eq!(
        [12, 16, 17, 25, 51, 118].map(|id| onlooker.read(id)),
        [1, 3600, 360_000, 0x1F0F, 4321, 987]
    );
}

#[rstest]
fn a_device_that_dies_in_a_run_fails_it_and_the_journal_is_kept(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --variant slow");
    let run = run_until_changed(&rig, &simulator);
    drop(simulator);
    let ended =
        rig.ended(run.wait_with_output().unwrap()).exits(1).says("the device stopped answering");
    assert_eq!(ended.with_verdict("fail"), ["ethernetip/scaling/stays-in-range"]);
    assert_eq!(ended.with_verdict("error"), ["ethernetip/velocity/as-found"]);
    assert!(has_a_whole_report(&rig, &ended));
    assert_eq!(rig.journals().len(), 1);
}

#[rstest]
fn an_encoder_that_another_scanner_reads_is_left_alone(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    // One packet each 3 s, to a port of our own. It lasts 10 s without a heartbeat.
    let sink = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let SocketAddr::V4(address) = sink.local_addr().unwrap() else { unreachable!() };
    let open = b"\x54\x02\x20\x06\x24\x01\x05\x9B\0\0\0\0\x01\0\0\0\x01\0\x01\0\x01\0\0\0\x02\0\0\0\
                 \xC0\xC6\x2D\0\x02\x48\xC0\xC6\x2D\0\x06\x48\x01\x04\x20\x04\x24\x6E\x2C\xC6\x2C\x01";
    let item = Item::of_address(ItemType::TO_ORIGINATOR_ADDRESS, address);
    let mut other = Onlooker::of(&simulator);
    other.ask(Encapsulated::SEND_RR_DATA, &Envelope::unconnected(open, &[item]).emit());
    rig.run(&format!("--host {}", simulator.link)).exits(3).says("another scanner owns the device");
}

/// A server that treats each connection with `serve`.
fn stranger(serve: fn(TcpStream)) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        listener.incoming().flatten().for_each(|it| drop(thread::spawn(move || serve(it))))
    });
    address
}

#[rstest]
#[case::closed(TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap(), "cannot connect to")]
#[case::web(
    stranger(|mut it| { it.write_all(b"HTTP/1.1 400 \x1B[2JBad Request\r\n\r\n").ok(); thread::sleep(Duration::from_secs(9)) }),
    r#"does not speak EtherNet/IP: it says "HTTP/1.1 400 \x1b[2JBad Req""#
)]
#[case::echo(stranger(|mut it| drop(std::io::copy(&mut it.try_clone().unwrap(), &mut it))), "our own bytes back")]
#[case::mute(stranger(|_kept| thread::sleep(Duration::from_secs(9))), "it says nothing")]
#[case::hangs_up(stranger(drop), "closes the connection")]
#[case::flood(stranger(|mut it| while it.write_all(&[0; 4096]).is_ok() {}), "does not speak EtherNet/IP")]
fn a_port_with_no_adapter_is_no_verdict(
    rig: Rig,
    #[case] address: SocketAddr,
    #[case] words: &str,
) {
    let ended = rig.run(&format!("--host {address}")).exits(3).says(words);
    assert_eq!(ended.report["summary"]["error"], ended.report["cases"].as_array().unwrap().len());
    assert_eq!(ended.report["simulated"], false);
    assert!(has_a_whole_report(&rig, &ended));
}

#[rstest]
fn an_interrupted_stress_leaves_the_settings_as_they_were(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let link = format!("--host {}", simulator.link);
    let read = |id| format!("> cip 0E 03 20 23 24 01 30 {id}\n< cip 8E 00 00 00 ...\n");
    rig.write("read.scn", ["0C", "0E", "10", "11", "03", "75"].map(read).concat());
    let settings = || {
        let run = rig.run(&format!("{link} --script read.scn")).exits(0);
        let steps = run.case("read")["transcript"].as_array().unwrap();
        steps.iter().map(|it| it["text"].to_string()).collect::<Vec<_>>()
    };
    let before = settings();

    let child = rig
        .command(&format!("stress ethernetip {link} --test-device --duration 1h"))
        .spawn()
        .unwrap();
    while rig.journals().is_empty() {
        thread::sleep(Duration::from_millis(20));
    }
    thread::sleep(Duration::from_secs(2));
    succeed(Command::new("kill").args(["-INT", &child.id().to_string()]));
    rig.ended(child.wait_with_output().unwrap()).exits(3).says("interrupted");
    assert_eq!((settings(), rig.journals().len()), (before, 0));
}

#[rstest]
fn a_journals_parameters_are_restored(rig: Rig) {
    rig.write("journal.json", include_str!("../stored/journal-1-parameters.json"));
    rig.write("reversed.scn", "> cip 0E 03 20 23 24 01 30 0C\n< cip 8E 00 00 00 01");
    let simulator = rig.simulator("--listen 0");
    let check = format!("--host {} --script reversed.scn --only script/*", simulator.link);
    rig.run(&check).exits(1);
    rig.call(&format!("restore ethernetip --host {} --journal journal.json", simulator.link))
        .exits(0);
    rig.run(&check).exits(0);
}
