//! The EtherNet/IP suite and the reference encoder in one process, with trouble between them.

mod in_process;

use std::{
    cell::RefCell, collections::BTreeSet, fs, net::SocketAddrV4, path::Path, rc::Rc, time::Duration,
};

use enconform_conformance::ethernetip::{Device, Route, Target, cases};
use enconform_link::{net::MemoryNetwork, record::Recorder};
use enconform_master::ethernetip::{Scanner, Timing};
use enconform_runner::{
    Bench, Case, Effects, Journals, Layer, SuiteResult, Unobserved, Verdict, run_suite, script,
};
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
use in_process::{complaints, count, options};
use rstest::rstest;
use tokio::{task::LocalSet, time::sleep};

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

struct Lab {
    network: MemoryNetwork,
    simulation: Simulation,
    heard: Rc<RefCell<Vec<Input>>>,
}

impl Lab {
    async fn new(
        fault: Option<&str>,
        variant: Option<&str>,
        meddle: impl FnMut(&mut Vec<u8>) + 'static,
    ) -> Self {
        let (network, heard) = (MemoryNetwork::default(), Rc::default());
        let sockets =
            Sockets::bind(&network.host(Simulation::ENCODER), ADDRESS, IO_PORT).await.unwrap();
        let encoder = Ai25::new(fault, variant, sockets.site()).unwrap();
        let tapped = Tapped { encoder, heard: Rc::clone(&heard), meddle: Box::new(meddle) };
        Self { network, simulation: Simulation::start(tapped, sockets), heard }
    }

    fn target(&self) -> Target {
        Target {
            route: Route::Open(self.network.host(Simulation::SCANNER), ADDRESS),
            description: None,
        }
    }

    fn bench(&self) -> Bench {
        Bench::over(self.simulation.control_in_memory())
    }

    /// With no bench, as on hardware.
    async fn run(
        &self,
        cases: &[Case<Device>],
        allowed: Effects,
        journals: Option<Journals>,
    ) -> SuiteResult {
        run_suite(
            cases,
            self.target(),
            Ok(Bench::default()),
            &options(allowed, journals),
            &mut Unobserved,
        )
        .await
    }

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

fn only(name: &str) -> Vec<Case<Device>> {
    cases().into_iter().filter(|case| case.spec().id.contains(name)).collect()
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
    let run = async {
        let lab = Lab::new(None, variant, |_| {}).await;
        assert!(count(&lab.run(&cases(), allowed, None).await, Verdict::Pass) > 80);
        lab.heard.take()
    };
    let mut written = BTreeSet::new();
    for input in LocalSet::new().run_until(run).await {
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
        let lab = Lab::new(None, Some(variant), |_| {}).await;
        let before = lab.settings().await;
        let mut selected = cases();
        selected.retain(|case| case.spec().layer != Layer::Protocol);
        let result = lab.run(&selected, Effects::all(), None).await;
        assert_eq!(complaints(&result), [""; 0]);
        assert_eq!(lab.settings().await, before);
    };
    LocalSet::new().run_until(trial).await;
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_shaft_that_turns_by_itself_shows_a_wrong_velocity(
    #[values("velocity-rpm-wrong", "velocity-10ms-wrong")] fault: &str,
) {
    let run = async {
        Lab::new(Some(fault), Some("turning"), |_| {})
            .await
            .run(&only("velocity/"), Effects::SETTINGS, None)
            .await
    };
    assert_eq!(count(&LocalSet::new().run_until(run).await, Verdict::Fail), 1);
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
    let run =
        async { Lab::new(None, None, meddle).await.run(&cases(), Effects::SETTINGS, None).await };
    let result = LocalSet::new().run_until(run).await;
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
    let mut selected = only(name);
    selected.retain(|case| case.spec().id.ends_with(name));
    let mut restored = 0;
    for step in 0..steps {
        let folder = tempfile::tempdir().unwrap();
        let journals = Journals::in_folder(folder.path());
        let trial = async {
            let lab = Lab::new(None, Some(variant), |_| {}).await;
            let before = lab.settings().await;
            let kill = async {
                while journals.of_suite("ethernetip").is_empty() {
                    sleep(Duration::from_millis(1)).await;
                }
                sleep(Duration::from_millis(step * step_ms)).await;
            };
            tokio::select! { _ = lab.run(&selected, Effects::all(), Some(journals.clone())) => {}, () = kill => {} }
            lab.bench().turn((step % 2) as f64 * 3.3).await.unwrap();

            for journal in journals.of_suite("ethernetip") {
                let restoring = enconform_runner::restore::<Device>(
                    journal.as_ref().unwrap(),
                    lab.target(),
                    Bench::default(),
                    1.0,
                );
                restoring
                    .await
                    .unwrap()
                    .unwrap_or_else(|stop| panic!("killed at step {step}: {stop}"));
                restored += 1;
            }
            assert_eq!(lab.settings().await, before, "killed at step {step}");

            lab.bench().power(false).await.unwrap();
            lab.bench().power(true).await.unwrap();
            sleep(Duration::from_secs(1)).await;
            assert_eq!(lab.settings().await, before, "killed at step {step}, and power cycled");
        };
        LocalSet::new().run_until(trial).await;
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
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden/ai25/ethernetip");
    let snapshot = fs::read_to_string(golden.join(format!("{id}.snap"))).unwrap();
    let body = snapshot.rsplit("---\n").next().unwrap();
    for (fault, verdict) in [(None, Verdict::Pass), (Some(fault), Verdict::Fail)] {
        let script = [script::compile("script/replay", id, body).unwrap()];
        let run = async {
            Lab::new(fault, None, |_| {}).await.run(&script, Effects::empty(), None).await
        };
        let result = LocalSet::new().run_until(run).await;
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
    let run =
        async { Lab::new(None, None, |_| {}).await.run(&script, Effects::empty(), None).await };
    assert_eq!(
        LocalSet::new().run_until(run).await.cases[0].message,
        "no class 1 data within 2000 ms"
    );
}
