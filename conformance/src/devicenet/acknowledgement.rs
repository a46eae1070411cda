//! Change of state with acknowledgements: what is sent again, and what is not.

use std::time::Duration;

use enconform_link::can::Received;
use enconform_runner::{Ability, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object},
    devicenet::{Choice, Connection, Port},
};

use super::{
    Case, Device,
    clauses::{PRODUCTION, manual},
    device::{Need, millis},
    production::{PERIOD, TICK, await_production, expect_movement_produced},
};

const ACK_HANDLER: Object = Object::new(ClassId::ACK_HANDLER, 1);
const ACK_WAIT: Attribute = ACK_HANDLER.attribute(1);
const RETRY_LIMIT: Attribute = ACK_HANDLER.attribute(2);
const PRODUCING_INSTANCE: Attribute = ACK_HANDLER.attribute(3);

/// Three of these fit into the 10 s of an idle explicit connection.
const FLICKER_WINDOW: Duration = millis(2000);

pub(super) fn cases() -> Vec<Case> {
    vec![acknowledged_movement(), acknowledged(), retry(), handler()]
}

/// How often the same data came again, for each value that then stood for long enough to have come
/// once more. New data, as from a position that flickers, cuts the retries of the old short.
fn finished_repeats(productions: &[Received], wait: Duration) -> Vec<usize> {
    let runs: Vec<&[Received]> = productions.chunk_by(|a, b| a.frame == b.frame).collect();
    let has_stood =
        |pair: &&[&[Received]]| pair[1][0].at - pair[0][pair[0].len() - 1].at > 2 * wait;
    // The first may have begun before we looked.
    runs.windows(2).skip(1).filter(has_stood).map(|pair| pair[0].len() - 1).collect()
}

fn acknowledged_movement() -> Case {
    Case::profile("cos/acknowledged-movement")
        .requires(
            "With acknowledgements too, the encoder sends its new position when the shaft moves.",
        )
        .clause(PRODUCTION)
        .clause(manual("6.2"))
        .needs(Need::Encoder)
        .needs(Need::AcknowledgedChangeOfState)
        .bench(Ability::Shaft)
        .catches(&["cos-never-sent"])
        .run(async |dut| {
            dut.acknowledges_productions = true;
            dut.establish(Choice::COS, 0).await?;
            expect_movement_produced(dut).await
        })
}

/// What the Acknowledge Handler says that it does. It is only read: it may be non-volatile.
struct Retries {
    wait: Duration,
    limit: usize,
    /// Long enough for all retries and one more.
    window: Duration,
}

async fn demand_handler(dut: &mut Device) -> Outcome {
    let lack = || Stop::skip("the device has no Acknowledge Handler to tell its retries");
    dut.try_get(ACK_WAIT).await?.map(drop).ok_or_else(lack)
}

/// Establishes acknowledged change of state, with a heartbeat to provoke productions at rest.
async fn establish_acknowledged(dut: &mut Device) -> Outcome<(Retries, Duration)> {
    dut.allocate(Choice::EXPLICIT | Choice::COS).await?;
    demand_handler(dut).await?;
    let wait = millis(dut.get_u16(ACK_WAIT).await?);
    let limit = dut.get_u8(RETRY_LIMIT).await?;
    let window = (wait + TICK) * (u32::from(limit) + 2);
    if window > Duration::from_secs(3) {
        return Err(Stop::skip(format!("{limit} retries {wait:?} apart take too long to watch")));
    }
    dut.acknowledges_productions = true;
    let period = dut
        .set_rate(Connection::Producer, window.as_millis() as u16 + dut.scaled_rate(PERIOD))
        .await?;
    Ok((Retries { wait, limit: limit.into(), window }, period))
}

/// Waits for a heartbeat, and counts how often it is repeated.
async fn repeats_of_heartbeat(
    dut: &mut Device,
    retries: &Retries,
    period: Duration,
    expected: usize,
) -> Outcome<usize> {
    let within = 2 * period + dut.timing.quiet;
    let mut productions = vec![await_production(dut, "heartbeat production", within).await?];
    let end = productions[0].at + retries.window;
    productions
        .extend(dut.productions(retries.window).await?.into_iter().filter(|it| it.at <= end));
    if productions.windows(2).all(|pair| pair[0].frame == pair[1].frame) {
        return Ok(productions.len() - 1);
    }
    // Data may also change and change back unseen, so this can only show that all is well.
    let repeats = finished_repeats(&dut.productions(FLICKER_WINDOW).await?, retries.wait);
    let agreeing = repeats.iter().filter(|&&count| count == expected).count();
    match 2 * agreeing > repeats.len() {
        true => Ok(expected),
        false => {
            Err(Stop::inconclusive("the data changes too often to tell a retry from new data"))
        }
    }
}

fn acknowledged() -> Case {
    Case::protocol("cos/acknowledged")
        .requires("A production that is acknowledged in time is not sent again.")
        .clause(PRODUCTION)
        .needs(Need::AcknowledgedChangeOfState)
        .timed()
        .catches(&["cos-ack-ignored"])
        .run(async |dut| {
            let (retries, period) = establish_acknowledged(dut).await?;
            if 2 * dut.survey.latency > retries.wait {
                return Err(Stop::inconclusive(format!(
                    "this link cannot acknowledge within the device's {:?}",
                    retries.wait
                )));
            }
            // The usual 16 ms are tight, so one acknowledgement that counts is enough.
            let mut fewest = usize::MAX;
            for _ in 0..5 {
                fewest = fewest.min(repeats_of_heartbeat(dut, &retries, period, 0).await?);
                if fewest == 0 {
                    break;
                }
            }
            Ok(Mismatch::check("repeats of an acknowledged production", 0, fewest)?)
        })
}

fn retry() -> Case {
    Case::protocol("cos/retry")
        .requires(
            "An unacknowledged production is repeated as often as the Acknowledge Handler says.",
        )
        .clause(PRODUCTION)
        .needs(Need::AcknowledgedChangeOfState)
        .timed()
        .catches(&["cos-no-retry", "cos-retries-for-ever"])
        .run(async |dut| {
            let (retries, period) = establish_acknowledged(dut).await?;
            // One acknowledged round brings us in step with the heartbeat.
            repeats_of_heartbeat(dut, &retries, period, 0).await?;
            dut.acknowledges_productions = false;
            let repeated = repeats_of_heartbeat(dut, &retries, period, retries.limit).await?;
            dut.send(Port::ProductionAck, &[]).await?;
            Ok(Mismatch::check("repeats of an unacknowledged production", retries.limit, repeated)?)
        })
}

fn handler() -> Case {
    Case::protocol("cos/acknowledge-handler")
        .requires("The Acknowledge Handler has a wait above 0, a retry limit, and names connection 4 as its producer.")
        .clause(PRODUCTION)
        .needs(Need::AcknowledgedChangeOfState)
        .advisory()
        .catches(&["handler-names-no-producer"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::COS).await?;
            demand_handler(dut).await?;
            if dut.get_u16(ACK_WAIT).await? == 0 {
                return Err(Stop::fail("wait for an acknowledgement", "at least 1 ms", 0));
            }
            dut.get_u8(RETRY_LIMIT).await?;
            let producer = dut.get_u16(PRODUCING_INSTANCE).await?;
            Ok(Mismatch::check("producing connection", Connection::Producer as u16, producer)?)
        })
}
