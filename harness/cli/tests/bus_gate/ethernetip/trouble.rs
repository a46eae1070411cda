//! The EtherNet/IP suite and the reference encoder in one process, with trouble between them.

use std::{cell::RefCell, collections::BTreeSet, net::SocketAddrV4, rc::Rc, time::Duration};

use enconform_conformance::ethernetip::{Device, Route, Target, cases};
use enconform_link::{net::MemoryNetwork, record::Recorder};
use enconform_master::ethernetip::{Scanner, Timing};
use enconform_runner::{Bench, Case, Effects, Layer, SuiteResult, Verdict, script};
use enconform_sim::{
    Encoder, Input, IpNode, IpSimulation, Output, Sockets, UdpPort, ethernetip::Ai25,
};
use enconform_wire::{
    cip::{Object, Service},
    ethernetip::{
        ENCAPSULATION_PORT, Envelope, IO_PORT, IoPacket, Message, Path as CipPath, Request,
    },
};
use fastrand::Rng;
use rstest::rstest;
use tokio::time::sleep;

use super::IpLab;
use crate::{
    baseline::released_frames,
    kill::KilledRun,
    lab::{Lab, Unit, locally, run_on, with_lab},
    results::{complaints, count},
};

type Meddle = Box<dyn FnMut(&mut Vec<u8>)>;
type Simulation = IpSimulation<Tapped>;

const ADDRESS: SocketAddrV4 = SocketAddrV4::new(Simulation::ENCODER, ENCAPSULATION_PORT);
/// Where a reply's data starts, in SendRRData.
const VALUE_AT: usize = 44;

/// The encoder, with a tap on what it hears and a hand in what it says.
struct Tapped {
    encoder: Ai25,
    heard: Rc<RefCell<Vec<Input>>>,
    meddle: Meddle,
}

impl IpNode for Tapped {
    fn handle_input(&mut self, now: Duration, input: Input) {
        self.heard.borrow_mut().push(input.clone());
        self.encoder.handle_input(now, input);
    }

    fn poll_output(&mut self, now: Duration) -> Option<Output> {
        let mut output = self.encoder.poll_output(now)?;
        if let Output::Bytes(_, bytes) | Output::Datagram { bytes, .. } = &mut output {
            (self.meddle)(bytes);
        }
        Some(output)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.encoder.poll_timeout()
    }
}

impl Encoder for Tapped {
    fn set_power(&mut self, now: Duration, on: bool) {
        self.encoder.set_power(now, on);
    }

    fn shaft_angle(&self, now: Duration) -> f64 {
        self.encoder.shaft_angle(now)
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.encoder.set_shaft_angle(now, revolutions);
    }
}

/// Runs the suite with no bench, and also gives all that the encoder has heard.
async fn run_tapped(
    variant: Option<&str>,
    allowed: Effects,
    meddle: impl FnMut(&mut Vec<u8>) + 'static,
) -> (SuiteResult, Vec<Input>) {
    let (network, heard) = (MemoryNetwork::default(), Rc::default());
    let run = async {
        let sockets =
            Sockets::bind(&network.host(Simulation::ENCODER), ADDRESS, IO_PORT).await.unwrap();
        let encoder = Ai25::new(None, variant, sockets.site()).unwrap();
        let tapped = Tapped { encoder, heard: Rc::clone(&heard), meddle: Box::new(meddle) };
        let _simulation = Simulation::start(tapped, sockets);
        let route = Route::Open(network.host(Simulation::SCANNER), ADDRESS);
        run_on(&cases(), Target { route, description: None }, Bench::default(), allowed).await
    };
    (locally(run).await, heard.take())
}

/// With no bench, as on hardware.
async fn run(unit: Unit<'_>, cases: &[Case<Device>], allowed: Effects) -> SuiteResult {
    with_lab(unit, async |lab: &IpLab| lab.run(cases, Bench::default(), allowed).await).await
}

impl IpLab {
    /// Every setting, and both offsets.
    async fn settings(&self) -> Vec<Option<Vec<u8>>> {
        let timing =
            Timing { reply: Duration::from_secs(1), quiet: Duration::ZERO, pacing: Duration::ZERO };
        let mut scanner = Scanner::new(
            self.network.host(Simulation::SCANNER),
            ADDRESS,
            Recorder::start(),
            timing,
        );
        let ids = [
            12, 14, 16, 17, 22, 23, 25, 27, 28, 32, 33, 51, 102, 103, 104, 105, 106, 110, 113, 118,
        ];
        let mut values = Vec::new();
        for attribute in ids
            .map(|id| Object::POSITION_SENSOR.attribute(id))
            .into_iter()
            .chain([Object::TCP_IP.attribute(13)])
        {
            values.push(scanner.try_get(attribute).await.unwrap());
        }
        values
    }
}

#[rstest]
#[case::read_only(None, Effects::empty(), &[])]
#[case::default(None, Effects::SETTINGS, &["10 01", "10 23", "10 23 vendor's"])]
#[case::another_makers_encoder(Some("profile-encoder"), Effects::SETTINGS, &["10 01", "10 23"])]
#[case::no_encoder(Some("plain-adapter"), Effects::SETTINGS, &["10 01"])]
#[tokio::test(start_paused = true)]
async fn only_these_are_written_and_no_outputs_are_sent(
    #[case] variant: Option<&str>,
    #[case] allowed: Effects,
    #[case] expected: &[&str],
) {
    let (result, heard) = run_tapped(variant, allowed, |_| {}).await;
    assert!(count(&result, Verdict::Pass) > 80);
    let mut written = BTreeSet::new();
    for input in heard {
        if let Input::Datagram { port: UdpPort::Io, bytes, .. } = &input {
            assert!(IoPacket::parse(bytes).unwrap().data.is_empty());
        }
        let Input::Bytes(_, bytes) = input else { continue };
        let envelope = Message::parse(&bytes).ok().and_then(|it| Envelope::parse(&it.data).ok());
        let request = envelope.and_then(|it| Request::parse(it.as_unconnected().ok()?.0).ok());
        let harmless = [
            Service::GET,
            Service::GET_ALL,
            Service(0x31),
            Service(0x4E),
            Service(0x54),
            Service(0x5B),
        ];
        if let Some(request) = request.filter(|it| !harmless.contains(&it.service)) {
            let class = CipPath::parse(&request.path).unwrap().object().unwrap().class;
            let whose =
                if request.attribute().is_some_and(|it| it.id.0 >= 100) { " vendor's" } else { "" };
            written.insert(format!("{:02X} {:02X}{whose}", request.service.0, class.0));
        }
    }
    assert_eq!(Vec::from_iter(written), expected);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn with_no_bench_a_legal_encoder_passes_and_is_left_as_it_was(
    #[values(
        "commissioned",
        "offsets-cleared",
        "full-range-saturates",
        "profile-encoder",
        "turning"
    )]
    variant: &str,
) {
    let trial = async {
        let lab = IpLab::start(None, Some(variant)).await;
        let before = lab.settings().await;
        let mut selected = cases();
        selected.retain(|case| case.spec().layer != Layer::Protocol);
        let result = lab.run(&selected, Bench::default(), Effects::all()).await;
        assert_eq!(complaints(&result), [""; 0]);
        assert_eq!(lab.settings().await, before);
    };
    locally(trial).await;
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_shaft_that_turns_by_itself_shows_a_wrong_velocity(
    #[values("velocity-rpm-wrong", "velocity-10ms-wrong")] fault: &str,
) {
    let unit = Unit { fault: Some(fault), variant: Some("turning") };
    let result = run(unit, &IpLab::containing(&["velocity/"]), Effects::SETTINGS).await;
    assert_eq!(count(&result, Verdict::Fail), 1);
}

/// Most of the time it puts an extreme into a value, which gets past the codecs to the arithmetic.
fn mangle(rng: &mut Rng, bytes: &mut Vec<u8>) {
    match (rng.u8(..8), bytes.len()) {
        (0, length) => bytes[rng.usize(..length)] = rng.u8(..),
        (1, length) => bytes.truncate(rng.usize(1..=length)),
        (_, length @ 0..=VALUE_AT) => bytes[length - 1] ^= 0x80,
        (2 | 3, _) => bytes[VALUE_AT..].fill(rng.choice([0, 0xFF]).unwrap()),
        (4 | 5, length) => {
            let (rest, top) = rng.choice([(0, 0x80), (0xFF, 0x7F)]).unwrap();
            bytes[VALUE_AT..].fill(rest);
            bytes[length - 1] = top;
        }
        _ => rng.fill(&mut bytes[VALUE_AT..]),
    }
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_device_that_mangles_its_replies_gets_a_verdict_for_every_case(
    #[values(1, 2, 3, 4)] seed: u64,
) {
    // Some seeds let the identification through unharmed, and some do not.
    let (mut rng, mut spared) = (Rng::with_seed(seed), 60 * (seed % 3));
    let meddle = move |bytes: &mut Vec<u8>| match spared.checked_sub(1) {
        Some(left) => spared = left,
        None if rng.u8(..12) == 0 => mangle(&mut rng, bytes),
        None => {}
    };
    let (result, _) = run_tapped(None, Effects::SETTINGS, meddle).await;
    assert_eq!(result.cases.len(), cases().len());
    assert!(count(&result, Verdict::Fail) > 10, "{:?}", result.problems);
}

#[rstest]
#[case::presets("preset/offsets", 2, 30)]
#[case::scaling("scaling/stays-in-range", 2, 30)]
#[case::configuration("configuration/applied", 5, 24)]
#[case::flash("services/reset", 2, 36)]
#[case::idle_timeout("tcpip/idle-timeout", 300, 8)]
#[tokio::test(start_paused = true)]
async fn wherever_a_run_is_killed_restore_undoes_it_though_the_shaft_has_turned(
    #[case] name: &str,
    #[case] step_ms: u64,
    #[case] steps: u64,
    #[values("commissioned", "offsets-cleared", "scaling-off")] variant: &str,
) {
    let selected = IpLab::ending_in(name);
    let mut restored = 0;
    for step in 0..steps {
        let trial = async {
            let lab = IpLab::start(None, Some(variant)).await;
            let before = lab.settings().await;
            let delay = Duration::from_millis(step * step_ms);
            let killed = KilledRun::of(&lab, &selected, Bench::default(), delay).await;
            lab.bench().turn((step % 2) as f64 * 3.3).await.unwrap();
            restored += killed.restore(&lab, Bench::default).await;
            assert_eq!(lab.settings().await, before, "killed at step {step}");

            lab.bench().power(false).await.unwrap();
            lab.bench().power(true).await.unwrap();
            sleep(Duration::from_secs(1)).await;
            assert_eq!(lab.settings().await, before, "killed at step {step}, and power cycled");
        };
        locally(trial).await;
    }
    assert!(restored > steps / 3, "only {restored} kills came in time");
}

#[rstest]
#[case("session/second-register", "second-register-accepted")]
#[case("session/unknown-handle-connected", "unit-data-session-unchecked")]
#[case("stream/joined", "joined-messages-dropped")]
#[case("discovery/identity-udp", "udp-list-identity-stale")]
#[case("forward-open/duplicate", "duplicate-wrong-code")]
#[case("class3/repeat", "repeat-executed")]
#[case("listen-only/alone", "listen-only-alone-accepted")]
#[tokio::test(start_paused = true)]
async fn a_snapshot_plays_as_a_script_and_catches_its_cases_fault(
    #[case] id: &str,
    #[case] fault: &str,
) {
    let body = &released_frames::<IpLab>(&format!("ethernetip/{id}"));
    for (fault, verdict) in [(None, Verdict::Pass), (Some(fault), Verdict::Fail)] {
        let script = [script::compile("script/replay", id, body).unwrap()];
        let result = run(Unit { fault, variant: None }, &script, Effects::empty()).await;
        assert_eq!(result.cases[0].verdict, verdict, "{:?}", complaints(&result));
    }
}

#[tokio::test(start_paused = true)]
async fn a_script_sees_class_1_data_until_it_stops_the_heartbeats() {
    let source = "> cip 54 02 20 06 24 01 05 9B 00 00 00 00 01 00 {tag} 01 00 FF FF {tag} 43 45 00 00 00 00 \
                  10 27 00 00 02 48 10 27 00 00 06 48 01 04 20 04 24 6E 2C C6 2C 01\n\
                  < cip D4 00 00 00 ...\n\
                  wait 1s\n\
                  < io 01 2B 52 9A 00\n\
                  > heartbeat 01 00\n\
                  wait 100ms\n\
                  < io 01 ...";
    let script = [script::compile("script/io", "io.scn", source).unwrap()];
    let result = run(Unit::default(), &script, Effects::empty()).await;
    assert_eq!(result.cases[0].message, "no class 1 data within 2000 ms");
}
