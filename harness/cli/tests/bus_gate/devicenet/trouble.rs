//! The suite and the reference encoder in one process, with trouble on the bus between them.

use std::{cell::RefCell, rc::Rc, time::Duration};

use enconform_conformance::devicenet::{Device, Route, Target, cases};
use enconform_link::{can::CanLink, record::Recorder};
use enconform_master::devicenet::{Master, Node, Timing};
use enconform_runner::{Bench, Effects, SuiteResult, Verdict};
use enconform_wire::{
    can::Frame,
    cip::Object,
    devicenet::{BITRATES, Choice, MacId, Port},
};
use rstest::rstest;
use tokio::{
    task::spawn_local,
    time::{Instant, sleep},
};

use super::{CanLab, SLAVE};
use crate::{
    baseline::released_frames,
    kill::KilledRun,
    lab::{Lab, locally, run_on},
    results::{complaints, count},
};

const SECOND: Duration = Duration::from_secs(1);

fn frame(text: &str) -> Frame {
    text.parse().unwrap()
}

/// Runs the suite with no bench. For each frame of the harness (`true`) or the encoder (`false`),
/// `meddle` gives the frames that the harness then hears; the encoder always hears the harness.
async fn run_through(
    variant: Option<&str>,
    allowed: Effects,
    mut meddle: impl FnMut(bool, Frame) -> Vec<Frame> + 'static,
) -> SuiteResult {
    let run = async {
        let lab = CanLab::start(None, variant).await;
        let (mut far, _) = lab.0.connect_in_memory();
        let (link, mut near) = CanLink::pair(BITRATES[0]);
        spawn_local(async move {
            loop {
                let (from_harness, heard) = tokio::select! {
                    Ok(Some(heard)) = near.receive_until(Instant::now() + 999 * SECOND) => (true, heard),
                    Ok(Some(heard)) = far.receive_until(Instant::now() + 999 * SECOND) => (false, heard),
                    else => return,
                };
                if from_harness {
                    far.send(&heard.frame).await.unwrap();
                }
                for frame in meddle(from_harness, heard.frame) {
                    near.send(&frame).await.ok();
                }
            }
        });
        let target = Target { route: Route::Open(link), ..lab.target() };
        run_on(&cases(), target, Bench::default(), allowed).await
    };
    locally(run).await
}

#[tokio::test(start_paused = true)]
async fn echoes_heartbeats_and_other_nodes_change_no_verdict() {
    let result = run_through(None, Effects::SETTINGS, |_, sent| {
        let others = [
            "423 01 8E 00 00",
            "424 01 0E 01 01 01",
            "3C4 01",
            "41B 03 CD 01 00 03 00 00 00",
            "7F5",
        ];
        others.map(frame).into_iter().chain([sent]).collect()
    })
    .await;
    assert_eq!(complaints(&result), [""; 0]);
    assert!(count(&result, Verdict::Pass) > 100);
}

#[rstest]
#[case::read_only(None, Effects::empty(), &[])]
#[case::default(None, Effects::SETTINGS, &["01 01", "01 02", "01 03", "01 04", "01 06", "23 03", "23 70", "23 71", "23 72", "23 73"])]
#[case::another_makers_encoder(Some("standard-encoder"), Effects::SETTINGS, &["01 01", "01 02", "01 03", "01 04"])]
#[tokio::test(start_paused = true)]
async fn only_the_named_device_is_addressed_and_only_these_attributes_written(
    #[case] variant: Option<&str>,
    #[case] allowed: Effects,
    #[case] expected: &[&str],
) {
    let sent = Rc::new(RefCell::new(Vec::new()));
    let log = sent.clone();
    run_through(variant, allowed, move |from_harness, frame| {
        log.borrow_mut().extend(from_harness.then_some(frame));
        Vec::from_iter((!from_harness).then_some(frame))
    })
    .await;

    let mut written = std::collections::BTreeSet::new();
    for frame in sent.borrow().iter() {
        let (port, mac) = Port::parse(frame.id()).unwrap();
        assert!([3, 10].contains(&mac.get()), "{frame}");
        assert!(port != Port::Poll || frame.data().is_empty(), "{frame}");
        match frame.data() {
            [0x0A, 0x10, class, 1, id, ..] | [0x8A, 0, 0x10, class, 1, id, ..] if *class != 5 => {
                written.insert(format!("{class:02X} {id:02X}"));
            }
            [0x0A, 0x32, ..] | [0x0A, 0x05, 0x01, ..] => panic!("{frame} saves or resets"),
            _ => {}
        }
    }
    assert_eq!(Vec::from_iter(written), expected);
}

#[tokio::test(start_paused = true)]
async fn a_second_master_ends_the_run_with_no_frame_more() {
    let (mut replies, after) = (0, Rc::new(RefCell::new(0)));
    let sent_after = after.clone();
    let result = run_through(None, Effects::SETTINGS, move |from_harness, heard| {
        replies += usize::from(!from_harness);
        *sent_after.borrow_mut() += usize::from(from_harness && replies >= 100);
        match (from_harness, replies) {
            (true, _) => vec![],
            (false, 100) => vec![frame("41E 01 4B 03 01 01 01"), heard],
            (false, _) => vec![heard],
        }
    })
    .await;
    assert!(
        result.problems[0].starts_with("another master is talking to MAC ID 3"),
        "{:?}",
        result.problems
    );
    assert_eq!((count(&result, Verdict::Fail), *after.borrow()), (0, 0));
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_device_that_falls_silent_fails_and_soon(
    #[values(1, 5, 40, 100, 700, 1100)] last: usize,
) {
    let mut replies = 0;
    let result = run_through(None, Effects::SETTINGS, move |from_harness, heard| {
        replies += usize::from(!from_harness);
        Vec::from_iter((!from_harness && replies <= last).then_some(heard))
    })
    .await;
    assert_eq!(count(&result, Verdict::Fail), 1, "{:?}", complaints(&result));
    assert!(result.problems[0].contains("stopped answering"), "{:?}", result.problems);
    assert!(result.duration < 90 * SECOND, "{:?}", result.duration);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn mangled_replies_end_in_a_failure_and_never_a_panic(#[values(3, 10, 50)] one_in: u32) {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let result = run_through(None, Effects::all(), move |from_harness, heard| {
            let mut data = heard.data().to_vec();
            match rng.u32(0..4 * one_in) {
                _ if from_harness => return vec![],
                0 => data.resize(rng.usize(0..=8), 0xFF),
                1 => data
                    .iter_mut()
                    .skip(2)
                    .for_each(|byte| *byte = [0, 0xFF, rng.u8(..)][rng.usize(0..3)]),
                2 => data.iter_mut().for_each(|byte| *byte = rng.u8(..)),
                3 => return vec![heard; rng.usize(0..3)],
                _ => {}
            }
            vec![Frame::new(heard.id(), &data).unwrap()]
        })
        .await;
        assert!(count(&result, Verdict::Fail) > 0, "seed {seed}: {:?}", complaints(&result));
    }
}

#[rstest]
#[case(None, Verdict::Pass)]
#[case(Some("total-upper-half-lost"), Verdict::Fail)]
#[tokio::test(start_paused = true)]
async fn a_snapshot_replays_as_a_script(#[case] fault: Option<&str>, #[case] verdict: Verdict) {
    let frames = released_frames::<CanLab>("devicenet/manual/set-total-resolution");
    let source = format!("effects settings\n{frames}");
    let cases =
        [enconform_runner::script::compile::<Device>("replay", "replay.scn", &source).unwrap()];
    let replay = async {
        CanLab::start(fault, None).await.run(&cases, Bench::default(), Effects::SETTINGS).await
    };
    assert_eq!(locally(replay).await.cases[0].verdict, verdict);
}

/// The position, direction, resolution, total, baud rate and MAC ID, read at the factory address.
async fn settings(lab: &CanLab) -> Vec<Vec<u8>> {
    let node = Node::new(lab.0.connect_in_memory().0, Recorder::start());
    let mut master = Master::attach(
        node,
        MacId::from_low_bits(10),
        SLAVE,
        Timing { reply: SECOND, quiet: SECOND },
    );
    master.allocate(Choice::EXPLICIT).await.unwrap();
    let mut values = Vec::new();
    for id in [0x03, 0x70, 0x71, 0x72, 0x6E, 0x6F] {
        values.push(master.get(Object::POSITION_SENSOR.attribute(id)).await.unwrap());
    }
    master.release(Choice::EXPLICIT).await.unwrap();
    values
}

#[rstest]
#[case::working_memory("scaling/random-settings", 3, 90)]
#[case::at_rest("scaling/direction-at-rest", 1, 70)]
#[case::power("storage/unsaved-lost", 500, 18)]
#[case::flash("storage/saved-kept", 500, 26)]
#[case::address("storage/mac-change", 400, 26)]
#[case::address_at_once("devicenet-object/set-mac", 400, 26)]
#[case::baud_rate("storage/baud-change", 400, 26)]
#[tokio::test(start_paused = true)]
async fn wherever_a_run_is_killed_restore_undoes_it(
    #[case] id: &str,
    #[case] step_ms: u64,
    #[case] steps: u64,
    #[values(None, Some("commissioned"), Some("scaling-clears-preset"))] variant: Option<&str>,
) {
    let selected = CanLab::ending_in(id);
    let mut restored = 0;
    for step in 0..steps {
        let trial = async {
            let lab = CanLab::start(None, variant).await;
            let before = settings(&lab).await;
            let delay = Duration::from_millis(step * step_ms);
            let killed = KilledRun::of(&lab, &selected, lab.bench(), delay).await;
            restored += killed.restore(&lab, || lab.bench()).await;
            assert_eq!(settings(&lab).await, before, "killed at step {step}");

            let mut bench = lab.bench();
            bench.power(false).await.unwrap();
            bench.power(true).await.unwrap();
            sleep(3 * SECOND).await;
            assert_eq!(settings(&lab).await, before, "killed at step {step}, and power cycled");
        };
        locally(trial).await;
    }
    assert!(restored > steps / 3, "only {restored} kills came in time");
}
