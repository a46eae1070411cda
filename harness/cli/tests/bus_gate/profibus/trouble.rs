//! The PROFIBUS suite and its reference encoder in one process, with trouble on the line between them.

use std::{cell::RefCell, rc::Rc, time::Duration};

use enconform_conformance::profibus::{Device, Route, Target, cases};
use enconform_runner::{Bench, Case, Effects, SuiteResult, Verdict, script};
use enconform_wire::profibus::{Address, Frame, Sap, Telegram};
use fastrand::Rng;
use rstest::rstest;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, duplex},
    task::spawn_local,
    time::interval,
};

use super::{DpLab, SECOND};
use crate::{
    baseline::released_frames,
    kill::KilledRun,
    lab::{Lab, locally, run_on},
    results::{complaints, count},
    scripts::example,
};

enum Event<'a> {
    Request(&'a [u8]),
    Reply(&'a [u8]),
    /// Every 50 ms.
    Tick,
}

/// Runs the suite with no bench. For each event, `meddle` gives what the harness then hears.
async fn run_through(
    variant: Option<&str>,
    allowed: Effects,
    mut meddle: impl FnMut(Event<'_>) -> Vec<u8> + 'static,
) -> SuiteResult {
    let run = async {
        let lab = DpLab::start(None, variant).await;
        let (mut far, _) = lab.0.connect_in_memory();
        let (line, mut near) = duplex(1 << 16);
        spawn_local(async move {
            let (mut request, mut reply, mut ticks) = ([0; 512], [0; 512], interval(SECOND / 20));
            loop {
                let heard = tokio::select! {
                    biased;
                    Ok(count @ 1..) = near.read(&mut request) => {
                        far.write_all(&request[..count]).await.unwrap();
                        meddle(Event::Request(&request[..count]))
                    }
                    Ok(count @ 1..) = far.read(&mut reply) => meddle(Event::Reply(&reply[..count])),
                    _ = ticks.tick() => meddle(Event::Tick),
                };
                near.write_all(&heard).await.ok();
            }
        });
        let target = Target { route: Route::Open(Box::new(line)), ..lab.target() };
        run_on(&cases(), target, Bench::default(), allowed).await
    };
    locally(run).await
}

fn passed_on(event: &Event<'_>) -> Vec<u8> {
    if let Event::Reply(octets) = event { octets.to_vec() } else { Vec::new() }
}

/// Every telegram that the harness sends in a run, broken ones as a careless slave reads them.
async fn sent_in_a_run(variant: Option<&str>, allowed: Effects) -> (Vec<Frame>, SuiteResult) {
    let sent = Rc::new(RefCell::new(Vec::new()));
    let log = sent.clone();
    let result = run_through(variant, allowed, move |event| {
        if let Event::Request(octets) = event {
            log.borrow_mut().extend(Frame::salvage(octets));
        }
        passed_on(&event)
    })
    .await;
    (sent.take(), result)
}

#[rstest]
#[case::default(None, Effects::SETTINGS, 22)]
#[case::read_only(Some("commissioned"), Effects::empty(), 0)]
#[case::class_1(Some("class1-only"), Effects::SETTINGS, 0)]
#[case::no_encoder(Some("valve-terminal"), Effects::SETTINGS, 0)]
#[tokio::test(start_paused = true)]
async fn only_the_named_slave_is_addressed_and_presets_are_few_and_counted(
    #[case] variant: Option<&str>,
    #[case] allowed: Effects,
    #[case] presets: usize,
) {
    let (sent, result) = sent_in_a_run(variant, allowed).await;
    assert_eq!(complaints(&result), [""; 0]);
    assert!(sent.iter().all(|frame| [6, 2].contains(&frame.to.get())));
    assert!(sent.iter().all(|frame| frame.dsap != Some(Sap::SET_SLAVE_ADD)));
    let outputs: Vec<&[u8]> = sent
        .iter()
        .filter(|it| it.dsap.is_none() && !it.data.is_empty())
        .map(|it| &it.data[..])
        .collect();
    let pulses = outputs.windows(2).filter(|pair| pair[0][0] < 0x80 && pair[1][0] >= 0x80).count();
    assert_eq!((pulses, result.nonvolatile_writes as usize), (presets, presets));
    assert_eq!(outputs.concat().iter().any(|&octet| octet != 0), presets > 0);
}

#[tokio::test(start_paused = true)]
async fn read_only_never_sends_another_direction_or_scaling() {
    let (sent, _) = sent_in_a_run(Some("commissioned"), Effects::empty()).await;
    let parameters = sent.iter().filter(|it| it.dsap == Some(Sap::SET_PRM) && it.data.len() > 7);
    let mut settings: Vec<&[u8]> = parameters.map(|it| &it.data[8..17]).collect();
    settings.dedup();
    assert_eq!(settings, [[0x0B, 0, 0, 0x0E, 0x10, 0, 0x0E, 0x10, 0]]);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_line_that_loses_damages_and_adds_octets_fails_no_case(
    #[values(1, 2, 3)] seed: u64,
    #[values(10, 50)] one_in: u32,
) {
    let mut rng = Rng::with_seed(seed);
    let result = run_through(None, Effects::SETTINGS, move |event| {
        let mut heard = passed_on(&event);
        if heard.is_empty() || rng.u32(..one_in) > 0 {
            return heard;
        }
        let at = rng.usize(..heard.len());
        match rng.u8(..5) {
            0 => heard.clear(),
            1 => heard.truncate(at),
            2 => heard[at] ^= 1 << rng.u8(..8),
            3 => heard.insert(0, [0x10, 0x68, 0xA2, 0xDC, 0xE5, 0x55][rng.usize(..6)]),
            _ => heard.push(rng.u8(..)),
        }
        heard
    })
    .await;
    let troubled = complaints(&result);
    assert!(troubled.iter().all(|it| it.starts_with("profibus/exchange/steady")), "{troubled:#?}");
    assert_eq!((count(&result, Verdict::Fail), count(&result, Verdict::Pass) > 100), (0, true));
}

#[rstest]
#[case::token(&[0xDC, 7, 7], "another master is active on this line, at address 7")]
#[case::polling(&[0x10, 8, 2, 0x49, 0x53, 0x16], "another master is active on this line, at address 2")]
#[case::garbage(&[0x3C, 0xF8, 0x81], "the line is noisy: ")]
#[case::no_bias(&[0; 20], "the line is noisy: ")]
#[tokio::test(start_paused = true)]
async fn nothing_is_sent_on_a_line_that_is_not_free(
    #[case] traffic: &'static [u8],
    #[case] words: &str,
) {
    let result = run_through(None, Effects::SETTINGS, |event| match event {
        Event::Tick => traffic.to_vec(),
        _ => panic!("a telegram was sent"),
    })
    .await;
    assert!(result.problems[0].starts_with(words), "{:?}", result.problems);
}

#[tokio::test(start_paused = true)]
async fn a_master_that_starts_later_ends_the_run_with_no_telegram_more() {
    let mut replies = 0;
    let result = run_through(None, Effects::SETTINGS, move |event| {
        assert!(replies < 200 || !matches!(event, Event::Request(_)));
        replies += usize::from(matches!(event, Event::Reply(_)));
        [
            passed_on(&event),
            if replies >= 200 { vec![0x10, 8, 7, 0x49, 0x58, 0x16] } else { vec![] },
        ]
        .concat()
    })
    .await;
    assert!(result.problems[0].starts_with("another master is active"), "{:?}", result.problems);
    assert_eq!(count(&result, Verdict::Fail), 0);
}

#[rstest]
#[case::noise(None, "the line is noisy: the FDL status request got no sound reply in 8 tries")]
#[case::always_alike(Some(1), "every reply from address 6 is damaged: ")]
#[tokio::test(start_paused = true)]
async fn a_slave_with_no_sound_reply_gets_no_verdict(
    #[case] error: Option<u8>,
    #[case] words: &str,
) {
    let mut rng = Rng::with_seed(1);
    let result = run_through(None, Effects::SETTINGS, move |event| {
        let mut heard = passed_on(&event);
        if let [.., sum, _] = &mut heard[..] {
            *sum ^= error.unwrap_or_else(|| rng.u8(1..));
        }
        heard
    })
    .await;
    assert!(
        result.problems[0].starts_with(words) && result.problems[0].contains("checksum"),
        "{:?}",
        result.problems
    );
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn a_slave_that_falls_silent_fails_and_soon(#[values(1, 5, 40, 300, 1500)] last: usize) {
    let mut replies = 0;
    let result = run_through(None, Effects::SETTINGS, move |event| {
        replies += usize::from(matches!(event, Event::Reply(_)));
        if replies <= last { passed_on(&event) } else { Vec::new() }
    })
    .await;
    assert_eq!(count(&result, Verdict::Fail), 1, "{:?}", complaints(&result));
    assert!(result.problems[0].contains("stopped answering"), "{:?}", result.problems);
    assert!(result.duration < 90 * SECOND, "{:?}", result.duration);
}

#[rstest]
#[tokio::test(start_paused = true)]
async fn sound_telegrams_of_nonsense_end_in_a_failure_and_never_a_panic(
    #[values(2, 10, 50)] one_in: u32,
) {
    let seeds = std::env::var("MANGLED_RUNS").map_or(3, |runs| runs.parse().unwrap());
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let result = run_through(None, Effects::SETTINGS, move |event| {
            let heard = passed_on(&event);
            let Ok(Telegram::Frame(mut frame)) = Telegram::parse(&heard) else { return heard };
            if rng.u32(..one_in) == 0 && !frame.data.is_empty() {
                let at = rng.usize(..frame.data.len());
                match rng.u8(..5) {
                    0 => frame.data.truncate(at),
                    1 => frame.data.extend([rng.u8(..); 3]),
                    2 => frame.data[at..].fill([0, 0xFF][rng.usize(..2)]),
                    _ => frame.data[at] = rng.u8(..),
                }
            }
            frame.emit()
        })
        .await;
        assert!(count(&result, Verdict::Fail) > 0 || !result.problems.is_empty(), "seed {seed}");
    }
}

#[rstest]
#[case("offset/in-diagnosis", None, Verdict::Pass)]
#[case("offset/in-diagnosis", Some("status-scaling-stuck"), Verdict::Fail)]
#[case("damage/checksum", Some("checksum-unchecked"), Verdict::Fail)]
#[tokio::test(start_paused = true)]
async fn a_snapshot_replays_as_a_script(
    #[case] id: &str,
    #[case] fault: Option<&str>,
    #[case] verdict: Verdict,
) {
    let frames = released_frames::<DpLab>(&format!("profibus/{id}"));
    let source = format!("effects settings\n{frames}");
    assert_eq!(play(&source, fault, None, 6).await, verdict);
}

async fn play(source: &str, fault: Option<&str>, variant: Option<&str>, address: u8) -> Verdict {
    let cases: [Case<Device>; 1] = [script::compile("replay", "replay.scn", source).unwrap()];
    let replay = async {
        let address = Some(Address::from_low_bits(address));
        let target = Target { address, ..DpLab::start(fault, variant).await.target() };
        run_on(&cases, target, Bench::default(), Effects::SETTINGS).await
    };
    locally(replay).await.cases[0].verdict
}

#[rstest]
#[case(None, 6)]
#[case(Some("other-address"), 2)]
#[case(Some("diagnosis-16"), 6)]
#[tokio::test(start_paused = true)]
async fn the_script_in_the_docs_is_fitted_to_the_slave(
    #[case] variant: Option<&str>,
    #[case] address: u8,
) {
    let source = example("profibus");
    assert_eq!(play(source, None, variant, address).await, Verdict::Pass);
    assert_eq!(play(source, Some("preset-ignored"), variant, address).await, Verdict::Fail);
}

#[rstest]
#[case::scaled("preset/scaled", 7)]
#[case::short("preset/16-bits", 19)]
#[case::class_1("class/class1", 7)]
#[case::sync("sync/holds-preset", 29)]
#[case::power("offset/outlasts-power", 71)]
#[tokio::test(start_paused = true)]
async fn wherever_a_run_is_killed_restore_undoes_it_though_the_shaft_has_turned(
    #[case] id: &str,
    #[case] step_ms: u64,
    #[values(None, Some("commissioned"), Some("offset-cleared"))] variant: Option<&str>,
) {
    let selected = DpLab::ending_in(id);
    let mut restored = 0;
    for step in 0..25 {
        let trial = async {
            let lab = DpLab::start(None, variant).await;
            let before = lab.settings().await;
            let bench = if id.ends_with("power") { lab.bench() } else { Bench::default() };
            let delay = Duration::from_millis(step * step_ms);
            let killed = KilledRun::of(&lab, &selected, bench, delay).await;
            lab.bench().turn(17.3).await.unwrap();
            restored += killed.restore(&lab, || lab.bench()).await;
            assert_eq!(lab.settings().await, before, "killed at step {step}");
        };
        locally(trial).await;
    }
    assert!(restored > 8, "only {restored} kills came in time");
}
