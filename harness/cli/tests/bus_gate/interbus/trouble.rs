//! The INTERBUS suite and its reference gateway in one process, with a proxy between them that makes trouble.

use std::{cell::RefCell, rc::Rc, time::Duration};

use enconform_conformance::interbus::{Device, GatewayTable, Target, cases};
use enconform_runner::{Bench, BenchFile, Case, Effects, SuiteResult, Verdict, script};
use enconform_sim::interbus::Ring;
use enconform_wire::modbus::{Exception, Request, words_of};
use fastrand::Rng;
use rstest::rstest;

use super::{RingLab, proxy::Meddler};
use crate::{
    kill::KilledRun,
    lab::{Lab, locally, run_on},
    results::{complaints, count},
    scripts::example,
};

async fn run_through(
    variant: Option<&str>,
    allowed: Effects,
    bench_file: &str,
    meddler: impl Meddler,
) -> SuiteResult {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("format = 1\n{bench_file}")).unwrap();
    let run = async {
        let ring = RingLab::on(Ring::Single, None, variant).await;
        let gateway = GatewayTable::of(&BenchFile::load(file.path()).unwrap()).unwrap();
        let target = Target { gateway, ..ring.through_meddler(meddler).await };
        run_on(&cases(), target, Bench::default(), allowed).await
    };
    locally(run).await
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

/// With no bench, and everything allowed.
async fn run(ring: &RingLab, cases: &[Case<Device>]) -> SuiteResult {
    ring.run(cases, Bench::default(), Effects::all()).await
}

/// The settings, as a run finds them.
async fn settings(ring: &RingLab) -> String {
    run(ring, &RingLab::ending_in("class3-handshake/zero-shift")).await.cases[0].notes.join("; ")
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
        let ring = RingLab::on(Ring::Single, None, Some(variant)).await;
        let before = settings(&ring).await;
        assert!(before.contains(words), "{before}");
        assert_eq!(count(&run(&ring, &cases()).await, Verdict::Fail), 0);
        assert!(settings(&ring).await.contains(words));
    };
    locally(trial).await;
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
        let trial = async {
            let ring = RingLab::on(Ring::Single, None, Some(variant)).await;
            let state = async || {
                let read = run(&ring, &RingLab::ending_in("class4-objects/lengths")).await;
                let steps = read.cases[0].transcript.iter().map(|it| it.line.text.clone());
                (settings(&ring).await, steps.collect::<Vec<_>>())
            };
            let (before, selected) = (state().await, RingLab::ending_in(id));
            let delay = Duration::from_millis(step * step_ms);
            let killed = KilledRun::of(&ring, &selected, Bench::default(), delay).await;
            restored += killed.restore(&ring, || ring.bench()).await;
            assert_eq!(state().await, before, "killed at step {step}");
        };
        locally(trial).await;
    }
    assert!(restored > 15, "only {restored} kills came in time");
}

#[rstest]
#[case(None, Verdict::Pass)]
#[case(Some("preset-not-acknowledged"), Verdict::Fail)]
#[tokio::test(start_paused = true)]
async fn the_script_in_the_docs_runs(#[case] fault: Option<&str>, #[case] verdict: Verdict) {
    let cases = [script::compile("docs", "docs.scn", example("interbus")).unwrap()];
    let result =
        locally(async { run(&RingLab::on(Ring::Single, fault, None).await, &cases).await }).await;
    assert_eq!(result.cases[0].verdict, verdict);
}
