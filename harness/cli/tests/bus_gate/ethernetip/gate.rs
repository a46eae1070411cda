//! The EtherNet/IP suite as a release gate: scripts, replays, baselines, real benches and hangs.

use std::{fs, time::Duration};

use enconform_conformance::{
    DeviceFile,
    ethernetip::{Description, Device, Target, cases},
};
use enconform_link::control::Command;
use enconform_runner::{Bench, Case, Effects, Verdict};
use rstest::rstest;

use super::IpLab;
use crate::{
    baseline::drifts_from_golden,
    benches::gradual::{Actor, DAWDLER, HAND, MOTOR},
    lab::{Lab, Unit, run_fresh, run_on, with_lab},
    replay,
    results::{assert_exactly, complaints, count, name_of},
    wedge::assert_only_the_victim_fails,
};

const REGISTER: &str = "> socket 01\n\
    > tcp 65 00 04 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 01 00 00 00\n\
    < tcp 65 00 ...\n";
/// A SendRRData's header after its handle, and the start of its data.
const ZEROS: &str = "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00";

/// The settings and both offsets, as far as the encoder has them.
async fn settings(lab: &IpLab) -> Vec<String> {
    let ids = [12, 14, 16, 17, 22, 23, 25, 27, 28, 32, 33, 51, 106, 110, 113, 118];
    let reads = ids.map(|id| format!("> cip 0E 03 20 23 24 01 30 {id:02X}\n< cip 8E ...\n"));
    let read = lab.play(&reads.concat(), Effects::empty()).await.cases.remove(0);
    assert_eq!(read.verdict, Verdict::Pass, "{}", read.message);
    read.transcript.into_iter().map(|entry| entry.line.text).collect()
}

#[tokio::test(start_paused = true)]
async fn times_are_plotted_with_their_limits_also_when_they_fail() {
    let timed = IpLab::starting_with(&["class1/interval", "class1/timeout", "tcpip/idle-timeout"]);
    let result = run_fresh::<IpLab>(Unit::faulty("produces-half-rate"), &timed).await;
    assert_eq!(count(&result, Verdict::Fail), 1);
    for case in result.cases.iter().filter(|case| case.spec.timed) {
        let [plot] = &case.measurements[..] else { panic!("{} has no plot", case.spec.id) };
        let limits = plot.least.unwrap()..=plot.most.unwrap();
        assert_eq!(limits.contains(&plot.median().unwrap()), case.verdict == Verdict::Pass);
    }
}

#[tokio::test(start_paused = true)]
async fn neither_settings_nor_outputs_go_to_a_device_that_is_not_the_files() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "[identity]\nproduct_code = 1\n[io]\noutput = 150\noutput_data = [1]")
        .unwrap();
    let run = async |lab: &IpLab| {
        let target = Target { description: Description::find(file.path()).ok(), ..lab.target() };
        run_on(&cases(), target, lab.bench(), Effects::all()).await
    };
    let result = with_lab(Unit::default(), run).await;
    assert!(result.problems[0].contains("not the device of the --device file"));
    assert!(count(&result, Verdict::Pass) > 60);
    for packet in &result.capture.packets {
        let writes = [": Set", ": Reset", ": Save", "to 150", "heartbeat"];
        assert!(!writes.iter().any(|it| packet.comment.contains(it)), "{}", packet.comment);
    }
}

#[rstest]
#[case::save("> cip 16 02 20 23 24 00", "needs --allow flash")]
#[case::save_in_pieces(&format!("> tcp 6F 00 16 00 {{session}} {ZEROS} 02 00 00 00 00 00 B2 00 06 00 16 02\n> tcp 20 23 24 00"), "needs --allow flash")]
#[case::save_in_the_first_item(&format!("> tcp 6F 00 16 00 {{session}} {ZEROS} 02 00 B2 00 06 00 16 02 20 23 24 00 00 00 00 00"), "needs --allow flash")]
#[case::save_over_udp(&format!("> udp 6F 00 00 00 {{session}} {ZEROS} 02 00 00 00 00 00 B2 00 06 00 16 02 20 23 24 00"), "needs --allow flash")]
#[case::address("> cip 10 03 20 F5 24 01 30 03 01 00 00 00", "needs --allow flash,address")]
#[case::restart("> cip 05 02 20 01 24 01", "needs --allow reset")]
#[case::vendors_reset("> cip 05 02 20 01 24 01 64", "needs --allow flash,address,reset")]
#[case::multiple_services(
    "> cip 0A 02 20 02 24 01 01 00 04 00 16 02 20 23 24 00",
    "it wraps other requests"
)]
#[case::bootloader("> cip 10 03 20 67 24 01 30 01 00", "nothing is written to a bootloader")]
#[tokio::test(start_paused = true)]
async fn a_script_gets_nothing_past_the_guard(#[case] frames: &str, #[case] why: &str) {
    let script = format!("{REGISTER}{frames}");
    let case = with_lab(Unit::default(), async |lab: &IpLab| {
        lab.play(&script, Effects::SETTINGS).await.cases.remove(0)
    })
    .await;
    assert!(!case.is_judged() && case.message.ends_with(why), "{}", case.message);
}

#[rstest]
#[case::settings(
    "> cip 10 03 20 23 24 01 30 0C 00\n< cip 90 00 00 00\n> cip 10 03 20 23 24 01 30 16 07 00 00 00\n< cip 90 00 00 00"
)]
#[case::presets(
    "> cip 10 03 20 23 24 01 30 13 01 00 00 00\n< cip 90 00 00 00\n> cip 10 03 20 23 24 01 30 77 02 00 00 00\n< cip 90 00 00 00"
)]
#[case::saved(
    "> cip 10 03 20 23 24 01 30 0C 00\n< cip 90 00 00 00\n> cip 16 02 20 23 24 00\n< cip 96 00 00 00"
)]
#[case::factory_reset("> cip 05 02 20 01 24 01 02\n< cip 85 00 00 00")]
#[tokio::test(start_paused = true)]
async fn what_a_script_changes_is_put_back_in_the_flash_too(#[case] script: &str) {
    with_lab(Unit::variant("commissioned"), async |lab: &IpLab| {
        let before = settings(lab).await;
        let case = lab.play(script, Effects::all()).await.cases.remove(0);
        assert_eq!(case.verdict, Verdict::Pass, "{}", case.message);
        assert_eq!(settings(lab).await, before);
        for on in [false, true] {
            lab.bench().power(on).await.unwrap();
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
        assert_eq!(settings(lab).await, before);
    })
    .await;
}

#[rstest]
#[case("turning", "10 03 20 23 24 01 30 0C 01", Verdict::Skip)]
#[case("profile-encoder", "16 02 20 23 24 00", Verdict::Skip)]
#[case("profile-encoder", "10 03 20 23 24 01 30 0C 01", Verdict::Pass)]
#[case("plain-adapter", "10 03 20 23 24 01 30 0C 01", Verdict::Pass)]
#[tokio::test(start_paused = true)]
async fn a_script_writes_to_no_encoder_that_could_not_be_put_back(
    #[case] variant: &str,
    #[case] request: &str,
    #[case] verdict: Verdict,
) {
    let script = format!("> cip {request}\n< cip ...");
    let case = with_lab(Unit::variant(variant), async |lab: &IpLab| {
        lab.play(&script, Effects::all()).await.cases.remove(0)
    })
    .await;
    assert_eq!(case.verdict, verdict, "{}", case.message);
}

#[tokio::test(start_paused = true)]
async fn every_transcript_replays() {
    replay::assert_transcripts_replay::<IpLab>(&[]).await;
}

#[tokio::test(start_paused = true)]
async fn a_snapshot_replays_unless_it_leaves_out_what_matters() {
    let stubborn = [
        // A snapshot holds no times, and these wait for a time-out or a start-up.
        "class3/timeout",
        "class1/reopen",
        "storage/saved",
        "storage/restore",
        "storage/offset",
        "storage/position",
        // These write a live value back, which a snapshot leaves out.
        "identity/read-only",
        "sensor/read-only",
        "attributes/read-only",
    ];
    replay::assert_snapshots_replay::<IpLab>(&stubborn).await;
}

#[tokio::test(start_paused = true)]
async fn the_transcript_of_a_failure_reproduces_it() {
    let unplayable = [
        // The device says nothing at all, and a script must await a frame.
        "udp-list-identity-silent",
        // The frames match, but no case passes that leaves the device dead.
        "half-message-poisons-next",
    ];
    let invisible = [
        // A `cip` line leaves out the items after the reply, and an `io` line the packet's numbers.
        "class3-reply-has-address",
        "multicast-group-missing",
        "sequence-stuck",
        "count-stuck",
        // The packets that are timed are not in the transcript.
        "production-peters-out",
        "produces-half-rate",
        "produces-double-rate",
        "one-millisecond-slow",
        "several-connections-slow",
    ];
    replay::assert_failures_reproduce::<IpLab>(20, &unplayable, &invisible).await;
}

#[rstest]
#[case::another_unit(None)]
#[case::at_zero(Some(0.0))]
#[case::at_the_end(Some(4095.9995))]
#[tokio::test(start_paused = true)]
async fn another_unit_does_not_drift(#[case] angle: Option<f64>) {
    let topics = ["scaling/", "direction/", "preset/", "limits/", "storage/"];
    let cases = if angle.is_some() { IpLab::starting_with(&topics) } else { cases() };
    let run = async |lab: &IpLab| {
        lab.control().call(angle.map_or(Command::Angle, Command::TurnTo)).await.unwrap();
        lab.run(&cases, lab.bench(), Effects::all()).await
    };
    let result = with_lab(Unit::variant("another-unit"), run).await;
    assert_eq!(complaints(&result), [""; 0]);
    assert_exactly(&drifts_from_golden::<IpLab>(result), &[]);
}

#[rstest]
#[case("other-legal-codes", "router/")]
#[case("wide-spans", "attributes/")]
#[case("services-on-instance", "services/")]
#[case("scaling-off", "status/")]
#[tokio::test(start_paused = true)]
async fn another_firmware_drifts_though_it_passes(#[case] variant: &str, #[case] topic: &str) {
    let result = run_fresh::<IpLab>(Unit::variant(variant), &IpLab::starting_with(&[topic])).await;
    assert_eq!(complaints(&result), [""; 0]);
    assert!(drifts_from_golden::<IpLab>(result).iter().any(|(_, diff)| diff.contains("\n+<")));
}

#[tokio::test(start_paused = true)]
async fn with_no_bench_only_these_cannot_be_judged_at_the_disks_zero() {
    let mut cases = IpLab::starting_with(&["scaling/", "direction/", "preset/", "limits/"]);
    cases.retain(|case| case.spec().bench.is_empty());
    let run = async |lab: &IpLab| {
        lab.control().call(Command::TurnTo(0.0)).await.unwrap();
        lab.run(&cases, Bench::default(), Effects::SETTINGS).await
    };
    let result = with_lab(Unit::variant("another-unit"), run).await;
    let skipped = result.cases.iter().filter(|it| it.message.starts_with("inconclusive"));
    let skipped: Vec<_> =
        skipped.map(|it| (name_of(&it.spec.id).to_owned(), it.message.clone())).collect();
    assert_exactly(&drifts_from_golden::<IpLab>(result), &[]);
    // A count of zero is zero in either direction and at any scale.
    assert_exactly(
        &skipped,
        &[
            "direction/at-rest",
            "scaling/units",
            "scaling/total",
            "scaling/off",
            "scaling/leaves-unscaled",
            "scaling/64-bit",
            "scaling/free",
        ],
    );
}

fn bench_cases() -> Vec<Case<Device>> {
    let mut cases = cases();
    cases.retain(|case| {
        let spec = case.spec();
        !spec.bench.is_empty()
            || spec.needs.iter().any(|it| it == "motion")
            || spec.id.contains("/storage/")
            || spec.id.ends_with("/at-rest")
    });
    cases
}

#[rstest]
#[case(MOTOR, None, &["scaling/whole-range"])]
#[case(DAWDLER, None, &["scaling/whole-range", "velocity/acceleration"])]
#[case(MOTOR, Some("commissioned"), &["scaling/whole-range"])]
#[case(HAND, Some("offsets-cleared"), &["scaling/whole-range", "velocity/acceleration"])]
#[case(HAND, Some("profile-encoder"), &[])]
#[tokio::test(start_paused = true)]
async fn a_real_bench_fails_no_sound_encoder_and_its_zero_comes_back(
    #[case] actor: Actor,
    #[case] variant: Option<&str>,
    #[case] skipped: &[&str],
) {
    with_lab(Unit { variant, ..Unit::default() }, async |lab: &IpLab| {
        let before = settings(lab).await;
        let result =
            lab.run(&bench_cases(), actor.bench(lab.control(), 1).await, Effects::all()).await;
        assert_eq!(complaints(&result), [""; 0]);
        let for_the_bench = result.cases.iter().filter(|case| case.message.contains("bench"));
        assert_eq!(Vec::from_iter(for_the_bench.map(|case| name_of(&case.spec.id))), skipped);
        assert!(count(&result, Verdict::Pass) >= if skipped.is_empty() { 3 } else { 19 });
        assert_eq!(settings(lab).await, before);
    })
    .await;
}

#[rstest]
#[case("direction-inverted", "direction/follows-shaft")]
#[case("scaling-ignored", "scaling/follows-shaft")]
#[case("total-ignored", "scaling/follows-shaft")]
#[case("preset-freezes-position", "preset/follows-shaft")]
#[case("velocity-rpm-wrong", "velocity/rpm")]
#[case("velocity-rps-wrong", "velocity/rps")]
#[tokio::test(start_paused = true)]
async fn a_real_bench_still_shows_a_gross_fault(
    #[case] fault: &str,
    #[case] name: &str,
    #[values(MOTOR, HAND)] actor: Actor,
) {
    let run = async |lab: &IpLab| {
        lab.run(&IpLab::starting_with(&[name]), actor.bench(lab.control(), 2).await, Effects::all())
            .await
    };
    let case = with_lab(Unit::faulty(fault), run).await.cases.remove(0);
    assert_eq!(case.verdict, Verdict::Fail, "{}", case.message);
}

#[rstest]
#[case("class1/close", 1, 0)]
#[case("class3/kept-alive", 2, 20)]
#[case("preset/offsets", 23, 20)]
#[case("services/reset", 41, 0)]
#[tokio::test(start_paused = true)]
async fn a_hang_fails_only_its_case(
    #[case] victim: &str,
    #[case] stride: usize,
    #[case] boot_seconds: u64,
) {
    let mut cases = IpLab::starting_with(&[victim]);
    cases.truncate(1);
    cases.extend(IpLab::starting_with(&["class1/data", "preset/sets-position"]));
    assert_only_the_victim_fails::<IpLab>(
        &cases,
        stride,
        Duration::from_secs(boot_seconds),
        settings,
    )
    .await;
}
