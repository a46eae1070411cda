//! INTERBUS as a release gate uses it: device files, scripts, baselines and real benches.

use enconform_conformance::{
    DeviceFile,
    interbus::{Description, Target, cases},
};
use enconform_link::control::Command;
use enconform_runner::{Bench, Effects, Verdict};
use enconform_sim::interbus::Ring;
use enconform_wire::{interbus::PcpResult, modbus::Request};
use rstest::rstest;
use tokio::time::Instant;

use super::RingLab;
use crate::{
    baseline::{blessed, default_run, drifts},
    benches::abrupt::{HAND, MOTOR, Mover, restarting},
    lab::{Lab, locally, run_on},
    replay,
    results::{assert_exactly, complaints, count, outcome},
    sampling::sampled,
    scripts::{bare_example, users_script},
};

/// They judge the ID word, which is read while connecting.
const WITHOUT_FRAMES: [&str; 2] = ["id/code", "id/width"];
const INITIATE: &str = "> pcp 8B 00 71 00\n< pcp ...\n";
const ENABLE: &str = "> k3 80 00 00 00\n< k3 00 ?? ?? ??\n";

#[rstest]
#[tokio::test(start_paused = true)]
async fn an_encoder_that_is_not_the_files_is_only_read(
    #[values(None, Some("shaft-at-zero"))] variant: Option<&str>,
    #[values(false, true)] has_malfunction: bool,
) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), "[encoder]\nclass = 4\n[settings]\nsteps = 100").unwrap();
    let run = locally(async {
        let ring = RingLab::on(Ring::Single, None, variant).await;
        ring.bench().provoke(has_malfunction).await.unwrap();
        let target = ring.through(|request, _| assert!(matches!(request, Request::Read { .. })));
        let description = Some(Description::find(file.path()).unwrap());
        run_on(&cases(), Target { description, ..target.await }, ring.bench(), Effects::all()).await
    });
    let result = run.await;
    assert!(outcome(&result.cases[0]).starts_with("fail: class by the ID word"));
    assert_eq!(count(&result, Verdict::Fail), 1);
    assert!(result.problems[0].contains("not the device of the --device file"));
}

#[rstest]
#[case::docs("commissioned", bare_example("interbus"), "pass")]
#[case::placeholder("commissioned", format!("> k3 {{steps}}\n< k3 C2 ...\n{ENABLE}"), "pass")]
#[case::no_enable("commissioned", "> k3 06 00 00 03\n< k3 C6 ...".into(), "pass")]
#[case::set_zero("commissioned", "> k4 40 00 00 00\n< k4 00 00 05 89".into(), "pass")]
#[case::object("class4", format!("{INITIATE}> pcp 82 60 50 00 00 00 00 09\n< pcp 00"), "pass")]
#[case::reset("class3", "> k3 0E 00 00 00\n< k3 ...".into(), "needs --allow reset")]
#[case::vendors_number("class3", "> k3 10 00 00 00\n< k3 ...".into(), "--allow flash,address,reset")]
#[case::vendors_value("class3", "> k3 16 00 00 01\n< k3 ...".into(), "--allow flash,address,reset")]
#[case::vendors_bit("class3", "> k3 20 00 00 00\n< k3 ...".into(), "--allow flash,address,reset")]
#[case::vendors_object("class4", "> pcp 82 20 00 00 01\n< pcp ...".into(), "--allow flash,")]
#[case::units("class4", format!("{INITIATE}> pcp 82 60 48 00 55\n< pcp ..."), "--allow flash,")]
#[case::no_mailbox("no-mailbox", INITIATE.into(), "skip: the gateway has no PCP mailbox")]
#[case::unknown("all-25-bits", format!("> k3 02 00 10 00\n{ENABLE}"), "own steps would be lost")]
#[case::not_too_many("all-25-bits", format!("> k3 {{too-many-steps}}\n{ENABLE}"), "would be lost")]
#[case::left_waiting("all-25-bits", "> k3 {too-many-steps}\n< k3 C2 ...".into(), "pass")]
#[tokio::test(start_paused = true)]
async fn a_script_with_no_effects_line_is_undone_or_skipped(
    #[case] variant: &str,
    #[case] source: String,
    #[case] words: &str,
) {
    locally(async {
        let ring = RingLab::start(None, Some(variant)).await;
        let before = ring.settings().await;
        let result = ring.play(&source, Effects::SETTINGS).await;
        assert!(outcome(&result.cases[0]).contains(words), "{}", outcome(&result.cases[0]));
        assert_eq!((result.problems, ring.settings().await), (vec![], before));
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn settings_that_a_scripts_bench_has_damaged_are_put_back() {
    locally(async {
        let ring = RingLab::start(None, Some("commissioned")).await;
        let before = ring.settings().await;
        let source = format!("{INITIATE}corrupt on\npower off\npower on\n< k3 86 ...");
        let scripts = [&source, "fault on\n< k3 98 ..."].map(|it| users_script(it).unwrap());
        let result = ring.run(&scripts, ring.bench(), Effects::all()).await;
        assert_eq!((complaints(&result), count(&result, Verdict::Pass)), (vec![], 2));
        assert_eq!(
            ring.play("< k3 00 ...", Effects::empty()).await.cases[0].verdict,
            Verdict::Pass
        );
        assert_eq!(ring.settings().await, before);
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_script_is_skipped_while_the_shaft_turns_and_its_stores_are_counted() {
    let play = async |variant, source: &str| {
        let run = async {
            RingLab::start(None, Some(variant)).await.play(source, Effects::SETTINGS).await
        };
        locally(run).await
    };
    let turning = play("turning", &bare_example("interbus")).await;
    assert!(
        outcome(&turning.cases[0]).contains("stop the shaft") && turning.nonvolatile_writes == 0
    );
    // One for each pulse, and one to put the zero shift back.
    let pulses =
        play("class4", &"> k4 40 00 00 00\n> k4 00 00 00 00\n< k4 00 ...\n".repeat(3)).await;
    assert_eq!((pulses.cases[0].verdict, pulses.nonvolatile_writes), (Verdict::Pass, 4));
}

#[tokio::test(start_paused = true)]
async fn transcripts_replay() {
    replay::assert_transcripts_replay::<RingLab>(&WITHOUT_FRAMES).await;
}

#[tokio::test(start_paused = true)]
async fn snapshots_replay() {
    replay::assert_snapshots_replay::<RingLab>(&WITHOUT_FRAMES).await;
}

#[tokio::test(start_paused = true)]
async fn the_transcript_of_a_failure_passes_only_on_its_fault() {
    // These show while connecting, which is in no transcript.
    let early = ["id-code-wrong", "id-width-wrong", "stuck-after-power-up"];
    // These transcripts start with a status that the experiments have left. A script gets those
    // only once it has written.
    let inherited = ["code-in-operation", "parameterization-without-invalid-bit"];
    // The script starts again at its first write, and by then its `fault on` has latched for good.
    let lasting = ["malfunction-latches"];
    replay::assert_failures_reproduce::<RingLab>(
        12,
        &[&early[..], &inherited, &lasting].concat(),
        &[],
    )
    .await;
}

#[tokio::test(start_paused = true)]
async fn another_unit_does_not_drift_and_another_firmware_does() {
    let baseline = blessed(&default_run::<RingLab>(None, None, true).await);
    let other = default_run::<RingLab>(Some("another-unit"), None, true).await;
    assert_exactly(&drifts(&baseline, other), &[]);
    for (variant, id) in [
        ("unknown-number-at-once", "class3-invalid/unknown-number"),
        ("refuses-bad-writes", "class4-invalid/steps"),
        ("binary-only", "class4-coding/gray-reversed"),
        ("one-turn-default", "class4-pcp/subindex"),
    ] {
        let run = locally(async {
            let ring = RingLab::start(None, Some(variant)).await;
            ring.run(&RingLab::containing(&[id]), Bench::default(), Effects::SETTINGS).await
        });
        assert_exactly(&drifts(&baseline, run.await), &[id]);
    }
}

#[tokio::test(start_paused = true)]
async fn settings_are_found_through_flicker_next_to_the_ends_of_the_range() {
    for steps in sampled((-21..-7).chain(8..120).chain(-120..-21), 60) {
        let run = locally(async {
            let ring = RingLab::on(Ring::Single, None, Some("flicker")).await;
            ring.control().call(Command::TurnTo(f64::from(steps) / 4096.0)).await.unwrap();
            ring.settings().await.pop().unwrap()
        });
        let found = run.await;
        let own =
            "steps 16777216, revolutions 4096, coding 3, preset value 0, zero shift 0, offset 0";
        assert!(found.ends_with(own), "at step {steps}: {found}");
    }
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_real_bench_fails_no_sound_encoder_and_leaves_its_settings(
    #[values(MOTOR, HAND)] mover: Mover,
    #[values(None, Some("commissioned"))] variant: Option<&str>,
) {
    let parts = ["position/", "no-position", "malfunction/", "power/", "follows-shaft"];
    locally(async {
        let ring = RingLab::start(None, variant).await;
        let home = ring.control().call(Command::Angle).await.unwrap();
        let (before, bench) = (ring.settings().await, mover.bench(ring.control(), 1).await);
        let result = ring.run(&RingLab::containing(&parts), bench, Effects::all()).await;
        assert_eq!(complaints(&result), [""; 0]);
        for case in result.cases.iter().filter(|it| it.verdict == Verdict::Skip) {
            assert!(mover == HAND && case.spec.id.ends_with("binary"), "{}", outcome(case));
        }
        ring.control().call(Command::TurnTo(home)).await.unwrap();
        assert_eq!(ring.settings().await, before);
    })
    .await;
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_real_bench_catches_gross_faults(#[values(MOTOR, HAND)] mover: Mover) {
    let gross = [
        ("direction-inverted", "class3-scaling/follows-shaft"),
        ("position-stuck", "class4-scaling/follows-shaft"),
        ("steps-ignored", "class4-scaling/follows-shaft"),
        ("set-zero-shift-freezes-position", "class4-shift/follows-shaft"),
        ("position-moves-in-malfunction", "class4-malfunction/provoked"),
    ];
    let finer = [("position-in-gray", "class1-position/binary")];
    for (fault, id) in gross.into_iter().chain(finer.into_iter().filter(|_| mover == MOTOR)) {
        let run = locally(async {
            let ring = RingLab::start(Some(fault), RingLab::variant_for(id)).await;
            ring.run(
                &RingLab::containing(&[id]),
                mover.bench(ring.control(), 3).await,
                Effects::all(),
            )
            .await
        });
        let case = run.await.cases.remove(0);
        assert_eq!(case.verdict, Verdict::Fail, "{fault}: {}", case.message);
    }
}

/// After `last` writes the inputs stay as they are, until the encoder has started again. With
/// `shows_zeros` they are zeros instead, and PCP gets no answer.
async fn wedging(ring: &RingLab, last: usize, shows_zeros: bool) -> (Target, Bench) {
    let (bench, started_at) = restarting(ring.control());
    let (mut writes, mut stale) = (0, Vec::new());
    let target = ring.through(move |request, reply| match request {
        Request::Write { .. } => writes += 1,
        Request::Read { start: 8000 | 8001, .. } => match started_at.get() {
            _ if writes < last => stale.clone_from(reply),
            Some(at) if at <= Instant::now() => {}
            None if !shows_zeros => reply.clone_from(&stale),
            _ => reply[2..].fill(0),
        },
        Request::Read { start: 9000, .. } if shows_zeros && writes >= last => {
            if started_at.get().is_none_or(|at| at > Instant::now()) {
                reply[8..10].copy_from_slice(&PcpResult::NO_ANSWER.0.to_be_bytes());
            }
        }
        Request::Read { .. } => {}
    });
    (target.await, bench)
}

#[rstest]
#[case("commissioned", "class3", sampled(1..118, 29))]
#[case("class4", "class4", sampled(11..60, 13))]
#[tokio::test(start_paused = true)]
async fn an_encoder_that_hangs_fails_one_case_and_is_restored_after_a_power_cycle(
    #[case] variant: &str,
    #[case] class: &str,
    #[case] moments: impl Iterator<Item = usize>,
) {
    let ids = ["state/enable", "invalid/steps", "shift/set-zero", "shift/offset", "scaling/steps"];
    let ids = ids.map(|id| format!("{class}-{id}"));
    let selected = RingLab::containing(&ids.each_ref().map(String::as_str));
    let start = async || RingLab::on(Ring::Single, None, Some(variant)).await;
    let before = locally(async { start().await.settings().await }).await;
    for (index, last) in moments.enumerate() {
        locally(async {
            let ring = start().await;
            let (target, bench) = wedging(&ring, last, index % 2 == 1).await;
            let result = run_on(&selected, target, bench, Effects::SETTINGS | Effects::RESET).await;
            let troubled = complaints(&result);
            let counts =
                (troubled.len(), count(&result, Verdict::Fail), count(&result, Verdict::Skip));
            assert_eq!(counts, (1, 1, 0), "after {last} writes: {troubled:#?}");
            assert_eq!(ring.settings().await, before, "after {last} writes");
        })
        .await;
    }
}

#[rstest]
#[case::zeros("class2", &["position/"], 14)]
#[case::pcp("class4", &["pcp/initiate", "pcp/abort", "objects/present"], 30)]
#[tokio::test(start_paused = true)]
async fn an_encoder_that_goes_away_while_it_is_only_read_fails_one_case(
    #[case] variant: &str,
    #[case] parts: &[&str],
    #[case] last: usize,
) {
    let run = locally(async {
        let ring = RingLab::start(None, Some(variant)).await;
        let ((bench, started_at), mut reads) = (restarting(ring.control()), 0);
        let has_inputs_only = variant == "class2";
        let target = ring.through(move |request, reply| {
            let Request::Read { start: start @ (8000 | 8001 | 9000), .. } = request else { return };
            reads += 1;
            match start {
                _ if reads <= last || started_at.get().is_some_and(|it| it <= Instant::now()) => {}
                9000 => reply[8..10].copy_from_slice(&PcpResult::NO_ANSWER.0.to_be_bytes()),
                _ if has_inputs_only => reply[2..].fill(0),
                _ => {}
            }
        });
        run_on(&RingLab::containing(parts), target.await, bench, Effects::all()).await
    });
    let result = run.await;
    let counts = [Verdict::Fail, Verdict::Pass].map(|it| count(&result, it));
    assert_eq!((counts, complaints(&result).len()), ([1, 2], 1), "{:?}", complaints(&result));
}

#[rstest]
#[case("zero-shift-read-only", "class4-objects/writable")]
#[case("second-initiate-needs-power", "class4-power/")]
#[case("parameterization-without-invalid-bit", "class4-power/")]
#[tokio::test(start_paused = true)]
async fn an_encoder_that_answers_wrongly_is_not_taken_to_hang(
    #[case] fault: &str,
    #[case] id: &str,
) {
    let run = locally(async {
        let ring = RingLab::start(Some(fault), RingLab::variant_for(id)).await;
        ring.run(&RingLab::containing(&[id]), ring.bench(), Effects::all()).await
    });
    let troubled = complaints(&run.await);
    assert!(troubled.iter().all(|it| !it.contains("stopped answering")), "{troubled:?}");
}
