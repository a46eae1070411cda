//! The INTERBUS suite and its reference gateway in one process, with a proxy between them that makes trouble.

mod in_process;

use std::{
    cell::RefCell,
    net::{Ipv4Addr, SocketAddrV4},
    rc::Rc,
    time::Duration,
};

use enconform_conformance::interbus::{Device, GatewayTable, Route, Target, cases};
use enconform_link::net::{Connection, MemoryNetwork, Network};
use enconform_runner::{
    Bench, BenchFile, Case, Effects, Journals, SuiteResult, Unobserved, Verdict, run_suite, script,
};
use enconform_sim::{
    GatewaySimulation,
    interbus::{Gateway, Ring},
};
use enconform_wire::modbus::{Exception, Packet, Request, words_of};
use fastrand::Rng;
use in_process::{complaints, count, options};
use rstest::rstest;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::{LocalSet, spawn_local},
    time::sleep,
};

const GATEWAY: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 71), 502);
const PROXY: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 71), 503);

struct Plant {
    network: Network,
    simulation: GatewaySimulation,
}

impl Plant {
    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self {
        let network = MemoryNetwork::default().host(*GATEWAY.ip());
        let gateway = Gateway::new(fault, variant, Ring::Single).unwrap();
        Self {
            simulation: GatewaySimulation::start(gateway, network.listen(GATEWAY).await.unwrap()),
            network,
        }
    }

    fn target(&self, address: SocketAddrV4) -> Target {
        Target {
            route: Route::BuiltIn(self.network.clone(), address),
            gateway: GatewayTable::default(),
            description: None,
        }
    }

    fn bench(&self) -> Bench {
        Bench::over(self.simulation.control_in_memory())
    }
}

async fn exchange(connection: &mut Connection, packet: &Packet) -> Packet {
    connection.stream.write_all(&packet.emit()).await.unwrap();
    receive(connection).await.unwrap()
}

async fn receive(connection: &mut Connection) -> Option<Packet> {
    let mut stream = Vec::new();
    loop {
        stream.push(connection.stream.read_u8().await.ok()?);
        if let Some(packet) = Packet::take(&mut stream).unwrap() {
            return Some(packet);
        }
    }
}

/// How the proxy changes a request, and then its reply. An empty reply is not sent.
trait Meddler: 'static {
    fn request(&mut self, _request: &mut Request) {}
    fn reply(&mut self, request: &Request, reply: &mut Vec<u8>);
}

impl<F: FnMut(&Request, &mut Vec<u8>) + 'static> Meddler for F {
    fn reply(&mut self, request: &Request, reply: &mut Vec<u8>) {
        self(request, reply);
    }
}

async fn run_through(
    variant: Option<&str>,
    allowed: Effects,
    bench_file: &str,
    mut meddler: impl Meddler,
) -> SuiteResult {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("format = 1\n{bench_file}")).unwrap();
    let run = async {
        let plant = Plant::start(None, variant).await;
        let mut listener = plant.network.listen(PROXY).await.unwrap();
        let mut far = plant.network.connect(GATEWAY).await.unwrap();
        spawn_local(async move {
            while let Ok(mut near) = listener.accept().await {
                while let Some(packet) = receive(&mut near).await {
                    let asked = Request::parse(&packet.message).unwrap();
                    let mut passed = asked.clone();
                    meddler.request(&mut passed);
                    let mut reply =
                        exchange(&mut far, &Packet { message: passed.emit(), ..packet }).await;
                    meddler.reply(&asked, &mut reply.message);
                    if !reply.message.is_empty() {
                        near.stream.write_all(&reply.emit()).await.ok();
                    }
                }
            }
        });
        let gateway = GatewayTable::of(&BenchFile::load(file.path()).unwrap()).unwrap();
        let target = Target { gateway, ..plant.target(PROXY) };
        run_suite(&cases(), target, Ok(Bench::default()), &options(allowed, None), &mut Unobserved)
            .await
    };
    LocalSet::new().run_until(run).await
}

async fn run_meddling(
    variant: Option<&str>,
    meddle: impl FnMut(&Request, &mut Vec<u8>) + 'static,
) -> SuiteResult {
    run_through(variant, Effects::SETTINGS, "", meddle).await
}

fn reads_inputs(request: &Request) -> bool {
    matches!(request, Request::Read { start: 8000 | 8001, .. })
}

#[rstest]
#[case::silent(|_: &Request, reply: &mut Vec<u8>| reply.clear(), "does not reply")]
#[case::refusing(|request: &Request, reply: &mut Vec<u8>| *reply = Exception::FAILURE.emit(&request.emit()), "exception 04")]
#[case::always_busy(|request: &Request, reply: &mut Vec<u8>| *reply = Exception::BUSY.emit(&request.emit()), "exception 06")]
#[case::zeros(|_: &Request, reply: &mut Vec<u8>| reply[2..].fill(0), "only zeros")]
#[case::nonsense(|_: &Request, reply: &mut Vec<u8>| reply[0] = 0x2B, "does not speak Modbus")]
#[tokio::test(start_paused = true)]
async fn a_broken_gateway_gives_no_verdict(
    #[case] meddle: fn(&Request, &mut Vec<u8>),
    #[case] words: &str,
) {
    let result = run_meddling(None, meddle).await;
    assert!(result.problems[0].contains(words), "{:?}", result.problems);
    assert_eq!(count(&result, Verdict::Error), result.cases.len());
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn inputs_of_zeros_pass_no_case_on_process_data(
    #[values("class1", "class2", "class3", "class4")] variant: &str,
    #[values(Effects::empty(), Effects::SETTINGS)] allowed: Effects,
) {
    let zeros = |request: &Request, reply: &mut Vec<u8>| {
        reply[2..].iter_mut().filter(|_| reads_inputs(request)).for_each(|octet| *octet = 0)
    };
    let result = run_through(Some(variant), allowed, "", zeros).await;
    assert!(count(&result, Verdict::Error) + count(&result, Verdict::Fail) > 0);
    let passed = result.cases.iter().filter(|it| it.verdict == Verdict::Pass).map(|it| &it.spec.id);
    let passed: Vec<_> = passed
        .filter(|id| {
            !["/id/", "-pcp/", "-objects/", "-view/"].iter().any(|topic| id.contains(topic))
        })
        .collect();
    assert_eq!(passed, [""; 0]);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_gateway_that_dies_fails_no_case(#[values(40, 300, 3000)] last: usize) {
    let mut replies = 0;
    let result = run_meddling(None, move |_, reply| {
        replies += 1;
        reply.retain(|_| replies <= last);
    })
    .await;
    assert!(
        count(&result, Verdict::Error) > 0 && count(&result, Verdict::Fail) == 0,
        "{:?}",
        complaints(&result)
    );
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn lost_replies_fail_no_case(#[values("class3", "class4")] variant: &str) {
    let mut rng = Rng::with_seed(1);
    let result = run_meddling(Some(variant), move |_, reply| {
        reply.truncate(if rng.u32(..40) == 0 { 0 } else { usize::MAX })
    })
    .await;
    assert_eq!((complaints(&result), count(&result, Verdict::Pass) > 40), (vec![], true));
}

#[rstest]
#[case("class3", 5)]
#[case("class3", 100)]
#[case("class4", 5)]
#[case("class4", 100)]
#[case("turning", 5)]
#[tokio::test(start_paused = true)]
async fn registers_of_nonsense_end_in_a_complaint_and_never_a_panic(
    #[case] variant: &str,
    #[case] one_in: u32,
) {
    for seed in 0..std::env::var("MANGLED_RUNS").map_or(2, |runs| runs.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        let result = run_meddling(Some(variant), move |request, reply| {
            // The head of the mailbox is the gateway's, and would end the run too soon.
            let first = if reply.len() > 16 { 14 } else { 2 };
            if matches!(request, Request::Read { start: 8000 | 8001 | 9000, .. })
                && rng.u32(..one_in) == 0
            {
                let at = rng.usize(first..reply.len().min(24));
                match rng.bool() {
                    true => reply[at..].fill([0, 0xFF][rng.usize(..2)]),
                    false => reply[at] = rng.u8(..),
                }
            }
        })
        .await;
        assert!(!complaints(&result).is_empty(), "seed {seed}");
    }
}

#[rstest]
#[case("class3", Effects::SETTINGS, &[8002])]
#[case("class3", Effects::empty(), &[])]
#[case("class2", Effects::SETTINGS, &[])]
#[case("class4", Effects::SETTINGS, &[8004, 9040])]
#[case("class4", Effects::empty(), &[9040])]
#[case("behind-coupler-io", Effects::SETTINGS, &[8004])]
#[tokio::test(start_paused = true)]
async fn only_the_encoders_outputs_are_written_and_both_words_at_once(
    #[case] variant: &str,
    #[case] allowed: Effects,
    #[case] registers: &[u16],
) {
    let written = Rc::new(RefCell::new(std::collections::BTreeSet::new()));
    let log = written.clone();
    let note = move |request: &Request, _: &mut Vec<u8>| {
        if let Request::Write { start, values, .. } = request {
            assert!(
                values.len() == 2 || *start == 9040 && (values[0] != 0x82 || !allowed.is_empty())
            );
            log.borrow_mut().insert(*start);
        }
    };
    assert_eq!(complaints(&run_through(Some(variant), allowed, "", note).await), [""; 0]);
    assert_eq!(Vec::from_iter(written.take()), registers);
}

/// A PLC with the ID word at 10, the inputs at 20 and the outputs at 30, the low word first.
struct OtherMap;

impl Meddler for OtherMap {
    fn request(&mut self, request: &mut Request) {
        if let Request::Write { values, .. } = request {
            values.reverse();
        }
        let (Request::Read { start, .. } | Request::Write { start, .. }) = request;
        *start = [(10, 1401), (20, 8000), (30, 8002)]
            .into_iter()
            .find(|it| it.0 == *start)
            .map_or(0, |it| it.1);
    }

    fn reply(&mut self, request: &Request, reply: &mut Vec<u8>) {
        if reply[0] < 0x80 {
            *reply =
                request.emit_reply(&words_of(&reply[2..]).into_iter().rev().collect::<Vec<_>>());
        }
    }
}

#[rstest]
#[case("word_order = 'low-first'", true)]
#[case("", false)]
#[tokio::test(start_paused = true)]
async fn a_bench_file_gives_another_map(#[case] line: &str, #[case] passes: bool) {
    let file = format!("[gateway]\nread_function = 3\nid = 10\ninputs = 20\noutputs = 30\n{line}");
    let result = run_through(None, Effects::SETTINGS, &file, OtherMap).await;
    assert_eq!(
        (complaints(&result).is_empty(), count(&result, Verdict::Pass) > 40),
        (passes, passes),
        "{:?}",
        complaints(&result)
    );
}

async fn run_on(plant: &Plant, cases: &[Case<Device>], journals: Option<Journals>) -> SuiteResult {
    run_suite(
        cases,
        plant.target(GATEWAY),
        Ok(Bench::default()),
        &options(Effects::all(), journals),
        &mut Unobserved,
    )
    .await
}

fn only(name: &str) -> Vec<Case<Device>> {
    cases().into_iter().filter(|case| case.spec().id.ends_with(name)).collect()
}

/// The settings, as a run finds them.
async fn settings(plant: &Plant) -> String {
    run_on(plant, &only("class3-handshake/zero-shift"), None).await.cases[0].notes.join("; ")
}

#[rstest]
#[case(
    "commissioned",
    "steps 57600, revolutions 16, coding 6, preset value 777, zero shift -12345, offset 1000"
)]
#[case("commissioned-signed", "steps 10001, coding 2, preset value -5, zero shift ")]
#[case("signed-only", "steps 10001, coding 2, preset value -5, zero shift ")]
#[case("one-turn-default", "steps 8192, revolutions 1, coding 3,")]
#[case("range-beyond-steps", "steps 8192, revolutions 1, coding 3,")]
#[case("all-25-bits", ": revolutions 4096, coding 3,")]
#[case("shaft-at-zero", "steps 16777216, revolutions 4096, preset value 0,")]
#[case("turning", ": zero shift 0;")]
#[tokio::test(start_paused = true)]
async fn class_3s_settings_are_found_and_outlast_a_whole_run(
    #[case] variant: &str,
    #[case] words: &str,
) {
    let trial = async {
        let plant = Plant::start(None, Some(variant)).await;
        let before = settings(&plant).await;
        assert!(before.contains(words), "{before}");
        assert_eq!(count(&run_on(&plant, &cases(), None).await, Verdict::Fail), 0);
        assert!(settings(&plant).await.contains(words));
    };
    LocalSet::new().run_until(trial).await;
}

#[rstest]
#[case("class3-scaling/random-settings", "commissioned", 53)]
#[case("class3-handshake/reset", "range-beyond-steps", 67)]
#[case("class3-invalid/steps", "keeps-bad-values", 47)]
#[case("class4-limits/wrap", "class4", 13)]
#[tokio::test(start_paused = true)]
async fn wherever_a_run_is_killed_restore_undoes_it(
    #[case] id: &str,
    #[case] variant: &str,
    #[case] step_ms: u64,
) {
    let mut restored = 0;
    for step in 0..30 {
        let folder = tempfile::tempdir().unwrap();
        let journals = Journals::in_folder(folder.path());
        let trial = async {
            let plant = Plant::start(None, Some(variant)).await;
            let state = async || {
                let read = run_on(&plant, &only("class4-objects/lengths"), None).await;
                let steps = read.cases[0].transcript.iter().map(|it| it.line.text.clone());
                (settings(&plant).await, steps.collect::<Vec<_>>())
            };
            let (before, selected) = (state().await, only(id));
            let kill = async {
                while journals.of_suite("interbus").is_empty() {
                    sleep(Duration::from_millis(1)).await;
                }
                sleep(Duration::from_millis(step * step_ms)).await;
            };
            tokio::select! { _ = run_on(&plant, &selected, Some(journals.clone())) => {}, () = kill => {} }
            for journal in journals.of_suite("interbus") {
                let restoring = enconform_runner::restore::<Device>(
                    journal.as_ref().unwrap(),
                    plant.target(GATEWAY),
                    plant.bench(),
                    1.0,
                );
                restoring
                    .await
                    .unwrap()
                    .unwrap_or_else(|stop| panic!("killed at step {step}: {stop}"));
                restored += 1;
            }
            assert_eq!(state().await, before, "killed at step {step}");
        };
        LocalSet::new().run_until(trial).await;
    }
    assert!(restored > 15, "only {restored} kills came in time");
}

#[rstest]
#[case(None, Verdict::Pass)]
#[case(Some("preset-not-acknowledged"), Verdict::Fail)]
#[tokio::test(start_paused = true)]
async fn the_script_in_the_docs_runs(#[case] fault: Option<&str>, #[case] verdict: Verdict) {
    let docs = include_str!("../../../docs/scripts.md");
    let source = docs.split("```\n").find(|block| block.starts_with("suite interbus")).unwrap();
    let cases = [script::compile("docs", "docs.scn", source).unwrap()];
    let result = LocalSet::new()
        .run_until(async { run_on(&Plant::start(fault, None).await, &cases, None).await })
        .await;
    assert_eq!(result.cases[0].verdict, verdict);
}
