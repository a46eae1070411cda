//! The inactivity watchdogs: a connection lapses after four times its packet rate without a message.
//!
//! Each is probed at 3.5 and at 4.5 times the rate, which tells a factor of 4 from 3 and from 5, and
//! leaves half a rate for the device's tick and the link's delay.

use std::time::Duration;

use enconform_runner::{Outcome, Stop};
use enconform_wire::{
    cip::Service,
    devicenet::{Choice, Connection, Reply, Request},
};

use super::{
    Case, Device,
    clauses::{WATCHDOGS, manual},
    device::{Need, State, millis},
};

const PRECISE_RATE: u16 = 400;
/// For cases that only need a connection to lapse.
const QUICK_RATE: u16 = 100;
const DELETE: u8 = 1;
const DEFERRED_DELETE: u8 = 3;

pub(super) fn cases() -> Vec<Case> {
    vec![
        explicit(),
        ten_seconds_idle(),
        rate_zero(),
        poll(),
        not_inherited(),
        first_poll_grace(),
        polls_do_not_feed_explicit(),
        deferred_delete(),
        allocate_timed_out(),
        reset_timed_out(),
    ]
}

/// Waits until `factor` times `rate` has passed since the last frame that we sent.
async fn idle(dut: &mut Device, rate: Duration, factor: f64) -> Outcome {
    let deadline = dut.sent_at() + rate.mul_f64(factor);
    Ok(dut.wait_until(deadline).await?)
}

/// Waits well past the watchdog's time.
async fn let_lapse(dut: &mut Device, rate: Duration) -> Outcome {
    Ok(dut.wait(rate * 6).await?)
}

fn early(stop: Stop, connection: &str) -> Stop {
    stop.because(&format!("the {connection} connection lapsed before 3.5 times its packet rate"))
}

fn explicit() -> Case {
    Case::protocol("watchdog/explicit")
        .requires("The explicit connection lapses after four times its packet rate without a request, and frees the device.")
        .clause(WATCHDOGS)
        .timed()
        .catches(&[
            "explicit-watchdog-missing",
            "explicit-watchdog-early",
            "explicit-watchdog-late",
            "explicit-watchdog-not-restarted",
            "timeout-keeps-owner",
        ])
        .run(async |dut| {
            dut.open().await?;
            let rate = dut.set_rate(Connection::Explicit, dut.scaled_rate(PRECISE_RATE)).await?;
            // The second round outlasts a watchdog that requests do not restart.
            for _ in 0..2 {
                idle(dut, rate, 3.5).await?;
                dut.prove_served().await.map_err(|stop| early(stop, "explicit"))?;
            }
            idle(dut, rate, 4.5).await?;
            dut.expect_request_ignored("after 4.5 times the packet rate").await?;
            dut.speak_as(dut.other_master());
            dut.open().await
        })
}

/// Two requirements share this case, since each costs ten seconds.
fn ten_seconds_idle() -> Case {
    Case::protocol("watchdog/ten-seconds-idle")
        .requires("After 10 s with no message, an explicit connection at its default rate is gone, and a poll connection at rate 0 is not.")
        .clause(WATCHDOGS)
        .clause(manual("8.1.1"))
        .timed()
        .catches(&["default-watchdog-not-started", "first-message-watchdog-at-rate-zero"])
        .run(async |dut| {
            dut.open().await?;
            // With deferred delete, polling would keep the explicit connection alive.
            let action = dut.try_get(Connection::Explicit.timeout_action()).await?;
            let polls = dut.has(Need::InputPoll) && action.is_some_and(|action| action == [DELETE]);
            if polls {
                dut.allocate(Choice::POLL).await?;
                dut.set_rate(Connection::Poll, 0).await?;
            }
            idle(dut, millis(2500), 4.3).await?;
            dut.prove_unallocated("after more than 10 s").await?;
            if polls {
                dut.poll_inputs()
                    .await
                    .map_err(|stop| stop.because("polling lapsed with a rate of 0"))?;
            }
            Ok(())
        })
}

fn rate_zero() -> Case {
    Case::protocol("watchdog/rate-zero")
        .requires("A packet rate of 0 stops a running watchdog.")
        .clause(WATCHDOGS)
        .clause(manual("8.1.1"))
        .timed()
        .catches(&["zero-rate-keeps-timer"])
        .run(async |dut| {
            dut.open().await?;
            let rate = dut.set_rate(Connection::Explicit, dut.scaled_rate(QUICK_RATE)).await?;
            dut.set_rate(Connection::Explicit, 0).await?;
            let_lapse(dut, rate).await?;
            dut.prove_served()
                .await
                .map_err(|stop| stop.because("the connection lapsed with a rate of 0"))
        })
}

async fn skip_unless_polling_times_out(dut: &mut Device) -> Outcome {
    match dut.try_get(Connection::Poll.timeout_action()).await? {
        Some(action) if action != [0] => {
            Err(Stop::skip("the poll connection's timeout action is not 0, going to Timed Out"))
        }
        _ => Ok(()),
    }
}

/// Establishes polling and polls once, which ends the grace before the first message.
async fn start_polling(dut: &mut Device, nominal_rate: u16) -> Outcome<Duration> {
    let rate = dut.scaled_rate(nominal_rate);
    dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
    // Longer than any case, yet a killed run does not hold the device for ever.
    dut.set_rate(Connection::Explicit, (rate * 5).max(2500)).await?;
    skip_unless_polling_times_out(dut).await?;
    let rate = dut.set_rate(Connection::Poll, rate).await?;
    dut.poll_inputs().await?;
    Ok(rate)
}

fn poll() -> Case {
    Case::protocol("watchdog/poll")
        .requires("The poll connection times out after four times its packet rate without a poll, and then answers none.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .timed()
        .catches(&[
            "poll-watchdog-missing",
            "poll-watchdog-early",
            "poll-watchdog-late",
            "poll-watchdog-not-restarted",
            "poll-timeout-deletes",
            "timed-out-poll-answered",
        ])
        .run(async |dut| {
            let rate = start_polling(dut, PRECISE_RATE).await?;
            for _ in 0..2 {
                idle(dut, rate, 3.5).await?;
                dut.poll_inputs().await.map_err(|stop| early(stop, "poll"))?;
            }
            // A request half way shows a watchdog that explicit messages restart.
            let polled = dut.sent_at();
            idle(dut, rate, 2.0).await?;
            dut.prove_served().await?;
            dut.wait_until(polled + rate.mul_f64(4.5)).await?;
            dut.expect_state(Connection::Poll, State::TIMED_OUT, "after 4.5 times its packet rate")
                .await?;
            dut.expect_poll_ignored("after the timeout").await?;
            dut.prove_served().await
        })
}

fn not_inherited() -> Case {
    Case::protocol("watchdog/not-inherited")
        .requires("A new poll connection is not timed out by the watchdog of a released one.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .timed()
        .catches(&["watchdog-survives-release"])
        .run(async |dut| {
            let rate = start_polling(dut, QUICK_RATE).await?;
            dut.release(Choice::POLL).await?;
            dut.allocate(Choice::POLL).await?;
            let_lapse(dut, rate).await?;
            dut.expect_state(Connection::Poll, State::CONFIGURING, "with no packet rate set").await
        })
}

fn first_poll_grace() -> Case {
    Case::protocol("watchdog/first-poll-grace")
        .requires(
            "Until the first poll, the watchdog waits longer than four times a short packet rate.",
        )
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .advisory()
        .catches(&["no-first-poll-grace"])
        .run(async |dut| {
            let rate = dut.establish(Choice::POLL, QUICK_RATE).await?;
            let_lapse(dut, rate).await?;
            dut.expect_state(Connection::Poll, State::ESTABLISHED, "before the first poll").await?;
            dut.poll_inputs().await.map(drop)
        })
}

/// Lets the explicit connection's watchdog run out with `action`, while polls go on. The poll
/// connection has twice the rate that this gives.
async fn starve_explicit(dut: &mut Device, action: u8) -> Outcome<Duration> {
    let attribute = Connection::Explicit.timeout_action();
    let nominal = dut.scaled_rate(QUICK_RATE);
    dut.establish(Choice::POLL, 2 * nominal).await?;
    skip_unless_polling_times_out(dut).await?;
    dut.request(&Request::set(attribute, &[action])).await?;
    if dut.try_get(attribute).await?.is_none_or(|now| now != [action]) {
        return Err(Stop::skip(format!(
            "the explicit connection's timeout action cannot be made {action}"
        )));
    }
    let rate = dut.set_rate(Connection::Explicit, nominal).await?;
    for _ in 0..4 {
        idle(dut, rate, 1.75).await?;
        dut.poll_inputs().await?;
    }
    Ok(rate)
}

fn polls_do_not_feed_explicit() -> Case {
    Case::protocol("watchdog/polls-do-not-feed-explicit")
        .requires("Polls do not keep the explicit connection alive, and polling outlives it.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .timed()
        .catches(&["polls-refresh-explicit"])
        .run(async |dut| {
            starve_explicit(dut, DELETE).await?;
            dut.expect_request_ignored("after only polls").await?;
            dut.poll_inputs().await.map(drop)
        })
}

fn deferred_delete() -> Case {
    Case::protocol("watchdog/deferred-delete")
        .requires("With timeout action 3, the explicit connection lasts as long as an I/O connection is established.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .timed()
        .catches(&["deferred-delete-immediate", "deferred-delete-never-ends"])
        .run(async |dut| {
            let rate = starve_explicit(dut, DEFERRED_DELETE).await?;
            dut.prove_served()
                .await
                .map_err(|stop| stop.because("the connection was deleted at once"))?;
            let_lapse(dut, 2 * rate).await?;
            dut.prove_unallocated("after the poll connection timed out too").await
        })
}

async fn time_out_polling(dut: &mut Device) -> Outcome {
    let rate = start_polling(dut, QUICK_RATE).await?;
    let_lapse(dut, rate).await?;
    dut.expect_state(Connection::Poll, State::TIMED_OUT, "after 6 times its packet rate").await
}

fn allocate_timed_out() -> Case {
    Case::protocol("watchdog/allocate-timed-out")
        .requires("A poll connection that has timed out can be allocated again without a Release.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .advisory()
        .timed()
        .catches(&["timed-out-needs-release"])
        .run(async |dut| {
            time_out_polling(dut).await?;
            dut.allocate(Choice::POLL).await?;
            dut.expect_state(Connection::Poll, State::CONFIGURING, "once allocated again").await
        })
}

fn reset_timed_out() -> Case {
    Case::protocol("watchdog/reset-timed-out")
        .requires("A slave that accepts Reset on a timed-out connection establishes it again.")
        .clause(WATCHDOGS)
        .needs(Need::InputPoll)
        .timed()
        .catches(&["connection-reset-ignored"])
        .run(async |dut| {
            time_out_polling(dut).await?;
            let reset = Request::new(Service::RESET, Connection::Poll.object(), &[]);
            if let Reply::Refused(refusal) = dut.request(&reset).await? {
                return Err(Stop::skip(format!(
                    "the device lacks this optional service: {refusal}"
                )));
            }
            dut.poll_inputs().await.map(drop)
        })
}
