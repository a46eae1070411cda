//! PROFIBUS as a release gate uses it: device files, scripts, baselines and real benches.

use enconform_conformance::{
    DeviceFile,
    profibus::{Description, Device, Route, Target, cases},
};
use enconform_link::{control::Command, record::Direction};
use enconform_runner::{Bench, Case, Effects, Verdict};
use enconform_wire::profibus::{Frame, Sap};
use rstest::rstest;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, duplex},
    task::spawn_local,
    time::Instant,
};

use super::DpLab;
use crate::{
    baseline::{blessed, default_run, drifts},
    benches::abrupt::{HAND, MOTOR, Mover, restarting},
    lab::{Lab, locally, run_on},
    replay,
    results::{assert_exactly, complaints, count, outcome},
    sampling::sampled,
    scripts::{bare_example, users_script},
};

const PING: &str = "> 10 06 02 49 51 16\n< 10 02 06 ...\n";

#[rstest]
#[case::guessed("")]
#[case::given("[slave]\nconfiguration = [0xF1]\nparameters = [0, 3]")]
#[tokio::test(start_paused = true)]
async fn a_slave_that_is_not_the_files_is_only_read(#[case] more: &str) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("[identity]\nident = 0x0E75\n{more}")).unwrap();
    let mut selected = cases();
    let lock = "> 68 0C 0C 68 86 82 6D 3D 3E 80 01 01 00 00 24 00 {fcs} 16\n< E5";
    selected.push(users_script(lock).unwrap());
    let run = locally(async {
        let encoder = DpLab::start(None, None).await;
        let description = Some(Description::find(file.path()).unwrap());
        let target = Target { description, ..encoder.target() };
        run_on(&selected, target, encoder.bench(), Effects::all()).await
    });
    let result = run.await;
    let sent = result.capture.packets.iter().filter(|it| it.direction == Direction::Sent);
    for frame in sent.filter_map(|it| Frame::salvage(&it.bytes)) {
        assert!(frame.data.is_empty() && frame.dsap != Some(Sap::SET_PRM), "{frame:?}");
    }
    let troubled = complaints(&result);
    assert!(troubled.len() == 2 && troubled[0].contains("diagnosis/ident"), "{troubled:?}");
    assert_eq!(count(&result, Verdict::Fail), 1);
}

#[rstest]
#[case(None, Effects::SETTINGS, "pass", 2)]
#[case(Some("commissioned"), Effects::SETTINGS, "pass", 2)]
#[case(Some("offset-cleared"), Effects::SETTINGS, "pass", 2)]
#[case(Some("commissioned"), Effects::empty(), "run without --read-only", 0)]
#[case(Some("turning"), Effects::SETTINGS, "stop the shaft", 0)]
#[tokio::test(start_paused = true)]
async fn a_script_with_no_effects_line_is_undone_or_skipped(
    #[case] variant: Option<&str>,
    #[case] allowed: Effects,
    #[case] words: &str,
    #[case] writes: u32,
) {
    locally(async {
        let encoder = DpLab::start(None, variant).await;
        encoder.play(PING, allowed).await;
        let before = encoder.settings().await;
        let result = encoder.play(&bare_example("profibus"), allowed).await;
        assert!(outcome(&result.cases[0]).contains(words), "{}", outcome(&result.cases[0]));
        assert_eq!((encoder.settings().await, result.nonvolatile_writes), (before, writes));
    })
    .await;
}

#[rstest]
#[case::address(None, "68 09 09 68 86 82 6D 37 3E 07 00 24 00", "needs --allow flash,address")]
#[case::acyclic(None, "68 06 06 68 86 82 6D 33 33 5F", "needs --allow flash,address,reset")]
#[case::vendor_bit(None, "68 0E 0E 68 86 82 6D 3D 3E 80 01 01 00 00 24 00 00 42", "needs --allow")]
#[case::third_master(None, "68 0C 0C 68 86 89 6D 3D 3E 80 01 01 00 00 24 00", "give --master 9")]
#[case::no_encoder(Some("valve-terminal"), "68 04 04 68 06 02 6D 01", "pass")]
#[tokio::test(start_paused = true)]
async fn a_script_gets_no_more_than_settings_past_the_guard(
    #[case] variant: Option<&str>,
    #[case] telegram: &str,
    #[case] words: &str,
) {
    let source = format!("> {telegram} {{fcs}} 16\n< ...");
    let run = async { DpLab::start(None, variant).await.play(&source, Effects::SETTINGS).await };
    let case = locally(run).await.cases.remove(0);
    assert!(outcome(&case).contains(words), "{}", outcome(&case));
}

#[tokio::test(start_paused = true)]
async fn transcripts_replay() {
    replay::assert_transcripts_replay::<DpLab>(&[]).await;
}

#[tokio::test(start_paused = true)]
async fn snapshots_replay() {
    replay::assert_snapshots_replay::<DpLab>(&[]).await;
}

#[tokio::test(start_paused = true)]
async fn the_transcript_of_a_failure_passes_only_on_its_fault() {
    // Their transcripts have no reply at all, and a script must await one.
    let unanswered = ["status-unanswered", "stuck-after-fragment", "stuck-after-stray-octets"];
    replay::assert_failures_reproduce::<DpLab>(3, &unanswered, &[]).await;
}

#[rstest]
#[case::no_bench(false, &[None, Some(0.3), Some(2048.1), Some(4095.99)])]
#[case::bench(true, &[Some(0.0), Some(2048.0)])]
#[tokio::test(start_paused = true)]
async fn another_unit_does_not_drift(#[case] has_bench: bool, #[case] angles: &[Option<f64>]) {
    let baseline = blessed(&default_run::<DpLab>(None, None, has_bench).await);
    for &angle in angles {
        let other = default_run::<DpLab>(Some("another-unit"), angle, has_bench).await;
        assert_eq!(drifts(&baseline, other), [], "at {angle:?}");
    }
    let at_the_end = default_run::<DpLab>(None, Some(4095.9999), has_bench).await;
    assert_exactly(&drifts(&baseline, at_the_end), &[]);
}

#[tokio::test(start_paused = true)]
async fn another_firmware_drifts_though_it_passes() {
    let baseline = blessed(&default_run::<DpLab>(None, None, false).await);
    for variant in ["diagnosis-59", "status-echoes-class", "warning-on-preset", "32-bit-only"] {
        let other = default_run::<DpLab>(Some(variant), None, false).await;
        assert_ne!(drifts(&baseline, other), [], "{variant}");
    }
}

/// The cases that use a bench if there is one.
fn bench_cases() -> Vec<Case<Device>> {
    let mut selected = cases();
    selected.retain(|it| {
        let spec = it.spec();
        !spec.bench.is_empty() || spec.id.contains("freeze/holds")
    });
    selected
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_real_bench_fails_no_sound_encoder_and_leaves_its_offset(
    #[values(MOTOR, HAND)] mover: Mover,
    #[values(None, Some("commissioned"), Some("offset-cleared"), Some("another-unit"))]
    variant: Option<&str>,
) {
    locally(async {
        let encoder = DpLab::start(None, variant).await;
        encoder.play(PING, Effects::SETTINGS).await;
        let (before, bench) = (encoder.settings().await, mover.bench(encoder.control(), 1).await);
        let result = encoder.run(&bench_cases(), bench, Effects::all()).await;
        assert_eq!(complaints(&result), [""; 0]);
        let skipped = result.cases.iter().filter(|it| it.verdict == Verdict::Skip);
        assert!(skipped.map(|it| &it.spec.id).eq(["profibus/position/whole-range"]));
        let after = encoder.settings().await;
        let flicker = if variant == Some("another-unit") { 4 } else { 0 };
        assert!(
            after.4.abs_diff(before.4) <= flicker && after.1 == before.1,
            "{before:?} {after:?}"
        );
    })
    .await;
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn an_offset_that_is_not_shown_comes_back_though_the_shaft_does_not(
    #[values(MOTOR, HAND)] mover: Mover,
) {
    locally(async {
        let encoder = DpLab::start(None, Some("diagnosis-16")).await;
        let position = async || {
            encoder.control().call(Command::TurnTo(7.5)).await.unwrap();
            let read = DpLab::containing(&["position/in-range"]);
            let mut result = encoder.run(&read, Bench::default(), Effects::SETTINGS).await;
            result.cases[0].transcript.pop().unwrap().line.meaning
        };
        let (before, bench) = (position().await, mover.bench(encoder.control(), 2).await);
        assert_eq!(complaints(&encoder.run(&bench_cases(), bench, Effects::all()).await), [""; 0]);
        assert_eq!(position().await, before);
    })
    .await;
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_real_bench_catches_gross_faults(#[values(MOTOR, HAND)] mover: Mover) {
    for (fault, id) in [
        ("direction-inverted", "position/follows-shaft"),
        ("position-stuck", "position/follows-shaft"),
        ("class2-direction-ignored", "direction/follows-shaft"),
        ("scaling-ignored", "scaling/follows-shaft"),
        ("scaling-rounded", "scaling/follows-shaft"),
        ("offset-not-wrapped", "preset/follows-shaft"),
        ("freeze-does-not-latch", "freeze/holds-position"),
        ("alarm-not-announced", "alarms/announced"),
        ("offset-lost-at-power-off", "offset/outlasts-power"),
    ] {
        let run = locally(async {
            let encoder = DpLab::start(Some(fault), None).await;
            let bench = mover.bench(encoder.control(), 3).await;
            encoder.run(&DpLab::containing(&[id]), bench, Effects::all()).await
        });
        assert_eq!(run.await.cases[0].verdict, Verdict::Fail, "{fault}");
    }
}

/// A line on which nothing passes after `last` replies, until the slave has started again.
fn wedging(encoder: &DpLab, last: usize) -> (Target, Bench) {
    let (mut far, (line, mut near)) = (encoder.0.connect_in_memory().0, duplex(1 << 16));
    let (bench, started_at) = restarting(encoder.control());
    spawn_local(async move {
        let (mut request, mut reply, mut replies) = ([0; 512], [0; 512], 0);
        loop {
            tokio::select! {
                biased;
                Ok(count @ 1..) = near.read(&mut request) => {
                    if replies < last || started_at.get().is_some_and(|it| it <= Instant::now()) {
                        far.write_all(&request[..count]).await.unwrap();
                    }
                }
                Ok(count @ 1..) = far.read(&mut reply) => {
                    replies += 1;
                    near.write_all(&reply[..count]).await.ok();
                }
            }
        }
    });
    (Target { route: Route::Open(Box::new(line)), ..encoder.target() }, bench)
}

#[tokio::test(start_paused = true)]
async fn a_slave_that_hangs_fails_one_case_and_is_restored_after_a_power_cycle() {
    let parts = ["lock/", "watchdog/second", "direction/scaled", "preset/s", "sync/holds-preset"];
    let selected = DpLab::containing(&parts);
    for last in sampled(45..330, 23) {
        locally(async {
            let encoder = DpLab::start(None, Some("commissioned")).await;
            let (before, (target, bench)) = (encoder.settings().await, wedging(&encoder, last));
            let result = run_on(&selected, target, bench, Effects::SETTINGS | Effects::RESET).await;
            let troubled = complaints(&result);
            let counts =
                (troubled.len(), count(&result, Verdict::Fail), count(&result, Verdict::Skip));
            assert_eq!(counts, (1, 1, 0), "after {last} replies: {troubled:#?}");
            assert_eq!(encoder.settings().await, before, "after {last} replies");
        })
        .await;
    }
}
