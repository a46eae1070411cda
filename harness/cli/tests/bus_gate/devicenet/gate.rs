//! The DeviceNet suite as a release gate: scripts, replays, baselines, real benches and hangs.

use std::{fs, time::Duration};

use enconform_conformance::{
    DeviceFile,
    devicenet::{Description, Device, Target, cases},
};
use enconform_link::control::Command;
use enconform_runner::{Ability, Bench, Case, Effects, Verdict};
use rstest::rstest;

use super::CanLab;
use crate::{
    baseline::drifts_from_golden,
    benches::gradual::{Actor, DAWDLER, HAND, MOTOR},
    lab::{Lab, Unit, run_fresh, run_on, with_lab},
    replay,
    results::{assert_exactly, complaints, count, name_of},
    wedge::assert_only_the_victim_fails,
};

const OPEN: &str = "> 41E 0A 4B 03 01 01 0A\n< 41B 0A CB ??\n";

/// The position, direction, resolution, total, baud rate and MAC ID, read at the factory address.
async fn settings(lab: &CanLab) -> Vec<String> {
    let reads = ["03", "70", "71", "72", "6E", "6F"]
        .map(|id| format!("> 41C 0A 0E 23 01 {id}\n< 41B 0A 8E ...\n"));
    let read =
        lab.play(&format!("{OPEN}{}", reads.concat()), Effects::empty()).await.cases.remove(0);
    assert_eq!(read.verdict, Verdict::Pass, "{}", read.message);
    read.transcript.into_iter().map(|entry| entry.line.text).collect()
}

#[tokio::test(start_paused = true)]
async fn times_are_plotted_with_their_limits_also_when_they_fail() {
    let timed = CanLab::starting_with(&[
        "explicit/reply-time",
        "cyclic/",
        "cos/heartbeat",
        "cos/inhibit",
        "duplicate-mac/start-up",
    ]);
    let result = run_fresh::<CanLab>(Unit::faulty("cyclic-period-doubled"), &timed).await;
    assert_eq!(count(&result, Verdict::Fail), 1);
    for case in result.cases {
        let [plot] = &case.measurements[..] else { panic!("{} has no plot", case.spec.id) };
        let limits = plot.least.unwrap_or_default()..=plot.most.unwrap_or(Duration::MAX);
        assert_eq!(limits.contains(&plot.median().unwrap()), case.verdict == Verdict::Pass);
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_but_connections_is_written_to_a_device_that_is_not_the_files() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "[identity]\nproduct_code = 1").unwrap();
    let run = async |lab: &CanLab| {
        let target = Target { description: Description::find(file.path()).ok(), ..lab.target() };
        run_on(&cases(), target, lab.bench(), Effects::all()).await
    };
    let result = with_lab(Unit::default(), run).await;
    assert!(result.problems[0].contains("not the device of the --device file"));
    assert!(count(&result, Verdict::Pass) > 80);
    for packet in &result.capture.packets {
        let is_write = matches!(packet.bytes[2..], [0x04, 0x1C, _, _, _, _, 0x0A, 0x05 | 0x10 | 0x32, class, ..] if class != 5);
        assert!(!is_write, "{}", packet.comment);
    }
}

#[rstest]
#[case::save("> 41C 0A 32 23 01", "flash")]
#[case::save_in_fragments("> 41C 8A 00 32\n> 41C 8A 81 23 01", "flash")]
#[case::address("> 41C 0A 10 23 01 6F 04", "address")]
#[case::address_unconnected("> 41E 0A 10 03 01 01 04", "address")]
#[case::address_behind_a_repeat(
    "> 41C 8A 00 10 23\n> 41C 8A 41 01\n> 41C 8A 41 70\n> 41C 8A 82 6F 04",
    "address"
)]
#[case::restart("> 41C 0A 05 01 01", "reset")]
#[case::factory_reset("> 41C 0A 05 01 01 01", "flash,address,reset")]
#[case::communication_fault("> 41F 80 FF FF 01 02 03 04", "reset")]
#[tokio::test(start_paused = true)]
async fn a_script_gets_nothing_past_the_guard(#[case] frames: &str, #[case] flags: &str) {
    let script = format!("{OPEN}{frames}");
    let case = with_lab(Unit::default(), async |lab: &CanLab| {
        lab.play(&script, Effects::SETTINGS).await.cases.remove(0)
    })
    .await;
    assert_eq!((case.verdict, case.message), (Verdict::Skip, format!("needs --allow {flags}")));
}

#[rstest]
#[case::settings("> 41C 0A 10 23 01 70 01\n< 41B 0A 90\n> 41C 0A 10 23 01 71 00 01\n< 41B 0A 90")]
#[case::preset(
    "> 0x41C 8A 00 10 23 01 73 01 00\n< 41Bh 8A C0 00\n> 41c 8a 81 00 00\n< 41B 8A C1 00\n< 41B 0A 90"
)]
#[case::saved_settings("> 41C 0A 10 23 01 70 01\n< 41B 0A 90\n> 41C 0A 32 23 01")]
#[case::address_at_once("> 41C 0A 10 03 01 01 28\n< 41B 0A 90")]
#[case::saved_station(
    "> 41C 0A 10 23 01 6F 28\n< 41B 0A 90\n> 41C 0A 10 23 01 6E 02\n< 41B 0A 90\n> 41C 0A 32 23 01"
)]
#[case::factory_reset("> 41C 0A 05 01 01 01\n< 41B 0A 85")]
#[tokio::test(start_paused = true)]
async fn what_a_script_changes_is_put_back_in_the_flash_too(#[case] frames: &str) {
    with_lab(Unit::variant("commissioned"), async |lab: &CanLab| {
        let before = settings(lab).await;
        let case = lab.play(&format!("{OPEN}{frames}"), Effects::all()).await.cases.remove(0);
        assert_eq!(case.verdict, Verdict::Pass, "{}", case.message);
        assert_eq!(settings(lab).await, before);
        for on in [false, true] {
            lab.bench().power(on).await.unwrap();
        }
        assert_eq!(settings(lab).await, before);
    })
    .await;
}

#[rstest]
#[case("standard-encoder", Verdict::Skip)]
#[case("generic-io", Verdict::Pass)]
#[tokio::test(start_paused = true)]
async fn a_script_writes_to_no_encoder_that_could_not_be_put_back(
    #[case] variant: &str,
    #[case] verdict: Verdict,
) {
    let script = format!("{OPEN}> 41C 0A 10 23 01 0C 01\n< 41B 0A ...");
    let case = with_lab(Unit::variant(variant), async |lab: &CanLab| {
        lab.play(&script, Effects::all()).await.cases.remove(0)
    })
    .await;
    assert_eq!(case.verdict, verdict, "{}", case.message);
}

#[tokio::test(start_paused = true)]
async fn every_transcript_replays() {
    replay::assert_transcripts_replay::<CanLab>(&[]).await;
}

#[tokio::test(start_paused = true)]
async fn a_snapshot_replays_unless_it_leaves_out_what_matters() {
    let stubborn = [
        // A snapshot holds no times, and these wait for a time-out.
        "fragmented-reply/abandoned",
        "watchdog/explicit",
        "watchdog/ten-seconds-idle",
        "watchdog/poll",
        "watchdog/polls-do-not-feed-explicit",
        "watchdog/deferred-delete",
        "watchdog/allocate-timed-out",
        "watchdog/reset-timed-out",
        // These wait for a start-up.
        "duplicate-mac/start-up",
        "duplicate-mac/offline-until-checked",
        "duplicate-mac/conflict-at-start-up",
        "duplicate-mac/conflict-online",
        "identity/reset",
        "devicenet-object/set-mac",
        "manual/save",
        "storage/unsaved-lost",
        "storage/saved-kept",
        "storage/mac-change",
        "storage/baud-change",
    ];
    replay::assert_snapshots_replay::<CanLab>(&stubborn).await;
}

#[tokio::test(start_paused = true)]
async fn the_transcript_of_a_failure_reproduces_it() {
    let unplayable = [
        // The device says nothing at all, and a script must await a frame.
        "challenge-ignored",
        // The frames match, but no case passes that leaves the device dead.
        "runt-hangs",
        "zero-resolution-hangs",
        // The case listens at the new address or rate, and no line says so.
        "saved-mac-not-applied",
        "saved-baud-not-applied",
    ];
    let invisible = [
        // The frames are right, and only come too early or too late.
        "inhibit-ignored",
        "cyclic-period-doubled",
        // Its repeat looks like the next heartbeat.
        "cos-ack-ignored",
    ];
    replay::assert_failures_reproduce::<CanLab>(6, &unplayable, &invisible).await;
}

#[rstest]
#[case::another_unit("another-unit", None)]
#[case::at_zero("another-unit", Some(0.0))]
#[case::half_way("another-unit", Some(2048.0))]
#[case::at_the_end("another-unit", Some(4095.9995))]
#[tokio::test(start_paused = true)]
async fn another_unit_does_not_drift(#[case] variant: &str, #[case] angle: Option<f64>) {
    let run = async |lab: &CanLab| {
        lab.control().call(angle.map_or(Command::Angle, Command::TurnTo)).await.unwrap();
        lab.run(&cases(), lab.bench(), Effects::all()).await
    };
    let result = with_lab(Unit::variant(variant), run).await;
    assert_eq!(complaints(&result), [""; 0]);
    assert_exactly(&drifts_from_golden::<CanLab>(result), &[]);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn another_firmware_drifts_though_it_passes(
    #[values("tick-1ms", "small-server", "format-8-16", "set-up-attributes", "25-bit")]
    variant: &str,
) {
    let topics = CanLab::starting_with(&["connection/", "errors/", "attributes/"]);
    let result = run_fresh::<CanLab>(Unit::variant(variant), &topics).await;
    assert_eq!(complaints(&result), [""; 0]);
    assert!(drifts_from_golden::<CanLab>(result).iter().any(|(_, diff)| diff.contains("\n+<")));
}

#[tokio::test(start_paused = true)]
async fn with_no_bench_only_these_cannot_be_judged_at_the_disks_zero() {
    let mut cases = CanLab::starting_with(&["scaling/"]);
    cases.retain(|case| case.spec().bench.is_empty());
    let run = async |lab: &CanLab| {
        lab.control().call(Command::TurnTo(0.0)).await.unwrap();
        lab.run(&cases, Bench::default(), Effects::SETTINGS).await
    };
    let result = with_lab(Unit::variant("another-unit"), run).await;
    let skipped = result.cases.iter().filter(|it| it.message.starts_with("inconclusive"));
    let skipped: Vec<_> =
        skipped.map(|it| (name_of(&it.spec.id).to_owned(), it.message.clone())).collect();
    assert_exactly(&drifts_from_golden::<CanLab>(result), &[]);
    // A count of zero is zero in either direction and at any scale.
    assert_exactly(&skipped, &["scaling/direction-at-rest", "scaling/resolution-at-rest"]);
}

fn bench_cases() -> Vec<Case<Device>> {
    let mut cases = cases();
    cases.retain(|case| {
        let spec = case.spec();
        spec.bench.contains(&Ability::Shaft)
            || spec.effects.contains(Effects::RESET)
            || spec.id.ends_with("at-rest")
    });
    cases
}

#[rstest]
#[case(MOTOR, None)]
#[case(HAND, None)]
#[case(MOTOR, Some("scaling-clears-preset"))]
#[case(HAND, Some("singleturn"))]
#[case(DAWDLER, Some("commissioned"))]
#[tokio::test(start_paused = true)]
async fn a_real_bench_fails_no_sound_encoder_and_its_zero_comes_back(
    #[case] actor: Actor,
    #[case] variant: Option<&str>,
) {
    with_lab(Unit { variant, ..Unit::default() }, async |lab: &CanLab| {
        let (before, angle) =
            (settings(lab).await, lab.control().call(Command::Angle).await.unwrap());
        let result =
            lab.run(&bench_cases(), actor.bench(lab.control(), 1).await, Effects::all()).await;
        assert_eq!(complaints(&result), [""; 0]);
        let skipped = result.cases.iter().filter(|case| case.verdict == Verdict::Skip);
        assert_eq!(
            Vec::from_iter(skipped.map(|case| name_of(&case.spec.id))),
            [
                "duplicate-mac/offline-until-checked",
                "duplicate-mac/conflict-at-start-up",
                "cos/inhibit-time",
                "scaling/wrap"
            ]
        );
        lab.control().call(Command::TurnTo(angle)).await.unwrap();
        assert_eq!(settings(lab).await, before);
    })
    .await;
}

#[rstest]
#[case("direction-without-effect", "scaling/direction")]
#[case("per-turn-without-effect", "scaling/resolution-per-revolution")]
#[case("total-without-effect", "scaling/total-resolution")]
#[case("preset-freezes-position", "preset/follows-shaft")]
#[case("cos-never-sent", "cos/on-movement")]
#[case("poll-stale", "position/polled-follows-shaft")]
#[case("start-up-checks-back-to-back", "duplicate-mac/start-up")]
#[tokio::test(start_paused = true)]
async fn a_real_bench_still_shows_a_gross_fault(
    #[case] fault: &str,
    #[case] name: &str,
    #[values(MOTOR, HAND)] actor: Actor,
) {
    let run = async |lab: &CanLab| {
        lab.run(
            &CanLab::starting_with(&[name])[..],
            actor.bench(lab.control(), 2).await,
            Effects::all(),
        )
        .await
    };
    let result = with_lab(Unit::faulty(fault), run).await;
    let case = result.cases.iter().find(|case| name_of(&case.spec.id) == name).unwrap();
    assert_eq!(case.verdict, Verdict::Fail, "{}", case.message);
}

#[rstest]
#[case("watchdog/poll", 1, 0)]
#[case("cos/on-movement", 1, 5)]
#[case("preset/scaled", 5, 0)]
#[case("storage/mac-change", 4, 5)]
#[tokio::test(start_paused = true)]
async fn a_hang_fails_only_its_case(
    #[case] victim: &str,
    #[case] stride: usize,
    #[case] boot_seconds: u64,
) {
    let mut cases = CanLab::starting_with(&[victim]);
    cases.truncate(1);
    cases.extend(CanLab::starting_with(&["explicit/one-reply", "preset/reversed"]));
    assert_only_the_victim_fails::<CanLab>(
        &cases,
        stride,
        Duration::from_secs(boot_seconds),
        settings,
    )
    .await;
}
