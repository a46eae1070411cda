//! What a slave sends by itself: change of state without acknowledgements, and cyclic data.
//!
//! One production on becoming established is unverified, so no case counts on it or minds it.

use std::time::Duration;

use enconform_link::can::Received;
use enconform_master::Error;
use enconform_runner::{Ability, Effects, Measurement, Mismatch, Outcome, Stop};
use enconform_wire::devicenet::{Choice, Connection, Port, Reply, Request};

use super::{
    Case, Device,
    clauses::{PRODUCTION, manual},
    device::{Need, Setting, millis, unless_deferred},
};

const UNACKNOWLEDGED: Choice = Choice::COS.union(Choice::NO_ACK);
pub(super) const PERIOD: u16 = 200;
const QUICK_PERIOD: u16 = 20;
/// The coarsest known tick, by which a device's timer may be late.
pub(super) const TICK: Duration = millis(50);

pub(super) fn cases() -> Vec<Case> {
    vec![
        silent_until_established(),
        silent_at_rest(),
        on_movement(),
        on_preset(),
        heartbeat(),
        heartbeat_set_later(),
        outlasts_polling(),
        ends_with_release(),
        inhibit_time(),
        cyclic(),
    ]
}

pub(super) async fn await_production(
    dut: &mut Device,
    what: &str,
    within: Duration,
) -> Outcome<Received> {
    let production = dut.production(within).await?;
    Ok(production.ok_or_else(|| Error::Silent { awaited: what.into(), within })?)
}

/// Lets whatever comes of establishing pass, and gives it.
async fn settle(dut: &mut Device) -> Outcome<Vec<Received>> {
    let quiet = dut.timing.quiet;
    Ok(dut.productions(quiet).await?)
}

fn silent_until_established() -> Case {
    Case::protocol("cos/silent-until-established")
        .requires("A change-of-state connection produces nothing until its packet rate is set.")
        .clause(PRODUCTION)
        .clause(manual("8.2.3"))
        .needs(Need::ChangeOfState)
        .catches(&["cos-produces-while-configuring"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | UNACKNOWLEDGED).await?;
            Mismatch::check("productions while configuring", 0, settle(dut).await?.len())?;
            dut.prove_served().await
        })
}

fn silent_at_rest() -> Case {
    Case::protocol("cos/silent-at-rest")
        .requires(
            "With a packet rate of 0 and no acknowledgements, unchanged data is not sent again.",
        )
        .clause(PRODUCTION)
        .clause(manual("8.2"))
        .needs(Need::ChangeOfState)
        .catches(&["cos-repeats-at-rest", "cos-retries-when-suppressed"])
        .run(async |dut| {
            dut.establish(UNACKNOWLEDGED, 0).await?;
            let productions = dut.productions(millis(1200)).await?;
            let same = productions.windows(2).filter(|pair| pair[0].frame == pair[1].frame).count();
            // A flicker that is over before it is sent makes a sound device repeat itself, though
            // never for the most part.
            let changes = productions.len().saturating_sub(same + 1);
            let excusable = if changes == 0 && dut.is_steady() { 0 } else { changes.max(1) };
            if same > excusable {
                return Err(Stop::fail("productions that repeat unchanged data", 0, same));
            }
            if changes > 0 {
                dut.context.note(format!(
                    "the data changed {changes} times, so the device was never quite at rest"
                ));
            }
            dut.prove_served().await
        })
}

/// After a change, the latest production must hold the position.
async fn expect_position_produced(dut: &mut Device, after: &str) -> Outcome {
    let within = dut.timing.reply;
    let first = await_production(dut, &format!("production after {after}"), within).await?;
    let latest = settle(dut).await?.pop().unwrap_or(first);
    check_holds_position(dut, &latest, &format!("position produced after {after}")).await
}

async fn check_holds_position(dut: &mut Device, production: &Received, field: &str) -> Outcome {
    let produced = dut.position_of("production", production.frame.data())?;
    let position = dut.position().await?;
    dut.check_same_position(field, position, produced)
}

pub(super) async fn expect_movement_produced(dut: &mut Device) -> Outcome {
    dut.context.bench.demand_accuracy(0.125)?;
    settle(dut).await?;
    for revolutions in [0.375, -0.125] {
        dut.turn(revolutions).await?;
        expect_position_produced(dut, "the shaft turned").await?;
    }
    Ok(())
}

fn on_movement() -> Case {
    Case::profile("cos/on-movement")
        .requires("When the shaft moves, the encoder sends its new position unasked.")
        .clause(manual("8.2"))
        .clause(manual("9"))
        .needs(Need::Encoder)
        .needs(Need::ChangeOfState)
        .bench(Ability::Shaft)
        .catches(&["cos-never-sent", "cos-sends-stale-value"])
        .run(async |dut| {
            dut.establish(UNACKNOWLEDGED, 0).await?;
            expect_movement_produced(dut).await
        })
}

fn on_preset() -> Case {
    Case::vendor("cos/on-preset")
        .requires("A preset changes the position, so the encoder sends it unasked.")
        .clause(manual("8.2"))
        .clause(manual("9"))
        .needs(Need::Settings)
        .needs(Need::ChangeOfState)
        .effects(Effects::SETTINGS)
        .catches(&["cos-misses-preset", "cos-never-sent", "cos-sends-stale-value"])
        .run(unless_deferred(async |dut| {
            let total = dut.own_scaling().total;
            dut.establish(UNACKNOWLEDGED, 0).await?;
            // From a known position, so that the second preset is a change whatever the shaft's angle.
            dut.write(Setting::Preset, total / 7).await?;
            settle(dut).await?;
            dut.write(Setting::Preset, total / 7 * 4).await?;
            expect_position_produced(dut, "a preset").await
        }))
}

/// `count` productions in a row, each of which must come within three periods.
async fn take_series(
    dut: &mut Device,
    what: &str,
    period: Duration,
    count: usize,
) -> Outcome<Vec<Received>> {
    let within = 3 * period + dut.timing.quiet;
    let mut series = Vec::new();
    for _ in 0..count {
        series.push(await_production(dut, what, within).await?);
    }
    if dut.has(Need::Encoder) && dut.has(Need::ShaftAtRest) {
        check_holds_position(dut, &series[count - 1], &format!("position in the {what}")).await?;
    }
    Ok(series)
}

fn gaps(series: &[Received], period: Duration) -> Measurement {
    let gaps = series.windows(2).map(|pair| pair[1].at - pair[0].at);
    Measurement::new("time between productions", gaps).at_most(latest_on_time(period))
}

fn latest_on_time(period: Duration) -> Duration {
    period + period / 4 + TICK
}

fn has_repeat(series: &[Received]) -> bool {
    series.windows(2).any(|pair| pair[0].frame == pair[1].frame)
}

/// A heartbeat may fit between the changes of a position that flickers, if it is quick enough.
async fn repeats_at_a_quick_rate(dut: &mut Device) -> Outcome<bool> {
    let start = dut.context.recorder.position();
    let request = Request::set(Connection::Producer.packet_rate(), &QUICK_PERIOD.to_le_bytes());
    dut.request(&request).await?;
    let series = dut.productions(millis(50 * QUICK_PERIOD)).await?;
    dut.context.recorder.restate(start, |_| None);
    Ok(has_repeat(&series))
}

fn heartbeat() -> Case {
    Case::protocol("cos/heartbeat")
        .requires("With a packet rate above 0, a change-of-state connection is never silent for longer than that.")
        .clause(PRODUCTION)
        .needs(Need::ChangeOfState)
        .timed()
        .catches(&["cos-heartbeat-missing"])
        .run(async |dut| {
            let period = dut.establish(UNACKNOWLEDGED, dut.scaled_rate(PERIOD)).await?;
            let series = take_series(dut, "heartbeat production", period, 4).await?;
            let gaps = gaps(&series, period);
            let gap = gaps.median().unwrap_or_default();
            dut.context.plot(gaps);
            if gap > latest_on_time(period) {
                return Err(Stop::fail(
                    "time between productions",
                    format!("at most {period:?}"),
                    format!("{gap:.0?}"),
                ));
            }
            match has_repeat(&series) || repeats_at_a_quick_rate(dut).await? {
                true => Ok(()),
                false => {
                    Err(Stop::skip("the data changes too often to leave room for a heartbeat"))
                }
            }
        })
}

fn heartbeat_set_later() -> Case {
    Case::protocol("cos/heartbeat-set-later")
        .requires("A packet rate that is raised from 0 on an established connection starts the heartbeat.")
        .clause(PRODUCTION)
        .needs(Need::ChangeOfState)
        .advisory()
        .timed()
        .catches(&["late-rate-starts-no-heartbeat"])
        .run(async |dut| {
            dut.establish(UNACKNOWLEDGED, 0).await?;
            settle(dut).await?;
            let period = dut.set_rate(Connection::Producer, dut.scaled_rate(PERIOD)).await?;
            let series = take_series(dut, "heartbeat production", period, 2).await?;
            dut.context.plot(gaps(&series, period));
            Ok(())
        })
}

fn outlasts_polling() -> Case {
    Case::protocol("cos/outlasts-polling")
        .requires("The heartbeat goes on when the poll connection is released.")
        .clause(PRODUCTION)
        .needs(Need::ChangeOfState)
        .needs(Need::Poll)
        .advisory()
        .timed()
        .catches(&["poll-release-stops-heartbeat"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            let second = Request::allocate(UNACKNOWLEDGED, dut.mac());
            if let Reply::Refused(refusal) = dut.exchange(Port::Unconnected, &second).await? {
                return Err(Stop::skip(format!("the device does not do both at once: {refusal}")));
            }
            let period = dut.set_rate(Connection::Producer, dut.scaled_rate(PERIOD)).await?;
            dut.release(Choice::POLL).await?;
            settle(dut).await?;
            take_series(dut, "heartbeat production", period, 1).await.map(drop)
        })
}

fn ends_with_release() -> Case {
    Case::protocol("cos/ends-with-release")
        .requires("A released connection produces no more.")
        .clause(PRODUCTION)
        .clause(manual("8.2.4"))
        .needs(Need::ChangeOfState)
        .catches(&["cos-survives-release"])
        .run(async |dut| {
            let period = dut.establish(UNACKNOWLEDGED, PERIOD / 2).await?;
            settle(dut).await?;
            dut.release(Choice::COS).await?;
            // One that was already on its way may still come.
            settle(dut).await?;
            Mismatch::check(
                "productions after Release",
                0,
                dut.productions(4 * period).await?.len(),
            )?;
            dut.prove_served().await
        })
}

fn inhibit_time() -> Case {
    Case::profile("cos/inhibit-time")
        .requires(
            "New data waits out the inhibit time since the last production, and is then sent.",
        )
        .clause(PRODUCTION)
        .needs(Need::Encoder)
        .needs(Need::ChangeOfState)
        .bench(Ability::Shaft)
        .timed()
        .catches(&["inhibit-ignored"])
        .run(async |dut| {
            if dut.context.bench.drive().is_some() {
                return Err(Stop::skip(
                    "needs a bench that turns the shaft twice within the inhibit time",
                ));
            }
            let inhibit = dut.scaled_rate(2 * PERIOD);
            dut.allocate(Choice::EXPLICIT | UNACKNOWLEDGED).await?;
            let request = Request::set(Connection::Producer.inhibit_time(), &inhibit.to_le_bytes());
            if let Reply::Refused(refusal) = dut.request(&request).await? {
                return Err(Stop::skip(format!(
                    "the device has no inhibit time to set: {refusal}"
                )));
            }
            dut.set_rate(Connection::Producer, 0).await?;
            let inhibit = millis(inhibit);
            dut.productions(inhibit + inhibit / 4).await?;

            let mut times = Vec::new();
            for _ in 0..2 {
                dut.turn(0.25).await?;
                let within = inhibit + dut.timing.reply;
                times.push(
                    await_production(dut, "production after the shaft turned", within).await?.at,
                );
            }
            let (gap, shortest) = (times[1] - times[0], inhibit * 3 / 4);
            dut.context
                .plot(Measurement::new("time between productions", [gap]).at_least(shortest));
            if gap < shortest {
                return Err(Stop::fail(
                    "time between productions",
                    format!("at least {inhibit:?}"),
                    format!("{gap:.0?}"),
                ));
            }
            Ok(())
        })
}

fn cyclic() -> Case {
    Case::protocol("cyclic/period")
        .requires(
            "A cyclic connection produces at its packet rate, whether the data changes or not.",
        )
        .clause(PRODUCTION)
        .needs(Need::Cyclic)
        .timed()
        .catches(&["cyclic-period-doubled", "cyclic-only-on-change"])
        .run(async |dut| {
            // Retries would spoil the measurement, so do without acknowledgements if the device can.
            let unacknowledged =
                Request::allocate(Choice::EXPLICIT | Choice::CYCLIC | Choice::NO_ACK, dut.mac());
            if let Reply::Refused(_) = dut.exchange(Port::Unconnected, &unacknowledged).await? {
                dut.acknowledges_productions = true;
                dut.allocate(Choice::EXPLICIT | Choice::CYCLIC).await?;
            }
            let period = dut.set_rate(Connection::Producer, dut.scaled_rate(PERIOD)).await?;
            let gaps = gaps(&take_series(dut, "cyclic production", period, 6).await?, period);
            let gap = gaps.median().unwrap_or_default();
            let shortest = (!dut.acknowledges_productions).then_some(period / 2);
            dut.context.plot(Measurement { least: shortest, ..gaps });
            dut.context.note(format!("median period {gap:.1?} for {period:?}"));
            let too_fast = shortest.is_some_and(|shortest| gap < shortest);
            if gap > latest_on_time(period) || too_fast {
                return Err(Stop::fail("period", format!("{period:?}"), format!("{gap:.0?}")));
            }
            Ok(())
        })
}
