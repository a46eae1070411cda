//! What a Forward_Open for class 1 must get right.

use std::time::Duration;

use enconform_runner::{Draft, Mismatch, Outcome, Stop};
use enconform_wire::ethernetip::{ExtendedStatus as Extended, ForwardOpen, Logical, Segment};

use super::{
    Case, Device,
    clauses::{OPEN_AND_CLOSE, manual},
    device::{Need, check_refusal, edit_path},
    shared_inputs::open_another,
};

pub(super) const BAD_INTERVAL: [Extended; 2] =
    [Extended::RPI_UNSUPPORTED, Extended::RPI_UNACCEPTABLE];
const UNKNOWN_POINT: u16 = 0x7E7E;
/// A packet takes longer than this on a 100 Mbit/s wire.
const IMPOSSIBLE_INTERVAL: Duration = Duration::from_micros(5);

pub(super) fn cases() -> Vec<Case> {
    vec![
        input_size(),
        heartbeat_size(),
        unknown_point(),
        interval_too_short(),
        interval_granted(),
        second_connection(),
    ]
}

fn opening(name: &str) -> Draft<Device> {
    Case::protocol(&format!("class1-open/{name}")).clause(OPEN_AND_CLOSE).needs(Need::Io)
}

/// Shows that the open is right as it stands, so that a refusal is for the change made to it.
pub(super) async fn proven(dut: &mut Device) -> Outcome<ForwardOpen> {
    let open = dut.class1()?;
    let connection = dut.open(&open).await?;
    dut.close(connection).await?;
    dut.class1()
}

async fn expect_size_refused(
    dut: &mut Device,
    what: &str,
    open: &ForwardOpen,
    code: Extended,
    right: u16,
) -> Outcome {
    let reply = dut.probe_open(open).await?;
    dut.check_any_refusal(what, &reply, &[code, Extended::BAD_SIZE])?;
    match reply.extra_status[..] {
        [first, hint, ..] if first == code.0 => {
            Ok(Mismatch::check("the size that the refusal names", right, hint)?)
        }
        _ => Ok(()),
    }
}

fn input_size() -> Case {
    opening("input-size")
        .requires("A T->O size that is not the assembly's and the count's is refused with 01/0128.")
        .catches(&["input-size-unchecked", "size-hint-wrong"])
        .run(async |dut| {
            let right = proven(dut).await?.to_originator.size;
            for size in [right + 1, right - 2] {
                let mut open = dut.class1()?;
                open.to_originator.size = size;
                let what = format!("a T->O size of {size}");
                expect_size_refused(dut, &what, &open, Extended::BAD_SIZE_TO_ORIGINATOR, right)
                    .await?;
            }
            Ok(())
        })
}

fn heartbeat_size() -> Case {
    opening("consumed-size")
        .requires("An O->T size that is not the point's is refused with 01/0127.")
        .catches(&["heartbeat-size-unchecked"])
        .run(async |dut| {
            let mut open = proven(dut).await?;
            // No heartbeat has an odd size.
            open.to_target.size += 1;
            let reply = dut.probe_open(&open).await?;
            let what = format!("an O->T size of {}", open.to_target.size);
            dut.check_any_refusal(
                &what,
                &reply,
                &[Extended::BAD_SIZE_TO_TARGET, Extended::BAD_SIZE],
            )
        })
}

fn unknown_point() -> Case {
    opening("unknown-point")
        .requires("An open to a connection point that does not exist is refused.")
        .catches(&["unknown-point-accepted"])
        .run(async |dut| {
            proven(dut).await?;
            for (what, from_end, code) in [
                ("an unknown input", 1, Extended::BAD_PRODUCING_PATH),
                ("an unknown heartbeat point", 2, Extended::BAD_CONSUMING_PATH),
            ] {
                let mut open = dut.class1()?;
                edit_path(&mut open, |path| {
                    let point: &mut Segment = path
                        .0
                        .iter_mut()
                        .rev()
                        .nth(from_end - 1)
                        .expect("a class 1 path has two points");
                    *point = Logical::Point.of(UNKNOWN_POINT);
                });
                if from_end == 2 {
                    // Should the point exist after all, it is offered no outputs.
                    open.to_target.size = open.to_target.size.min(2);
                }
                let usual = [
                    code,
                    Extended::INCONSISTENT_PATHS,
                    Extended::BAD_APPLICATION_PATH,
                    Extended::BAD_SEGMENT,
                ];
                let reply = dut.probe_open(&open).await?;
                dut.check_any_refusal(what, &reply, &usual)?;
            }
            Ok(())
        })
}

fn interval_too_short() -> Case {
    opening("interval-too-short")
        .requires("An interval below the device's ability is refused with 01/0111 or 01/0112.")
        .clause(manual("3.3.1"))
        .catches(&["short-interval-accepted"])
        .run(async |dut| {
            let mut open = proven(dut).await?;
            open.to_originator.interval =
                dut.min_interval().map_or(IMPOSSIBLE_INTERVAL, |least| least / 2);
            let reply = dut.probe_open(&open).await?;
            dut.check_any_refusal(
                &format!("an interval of {:?}", open.to_originator.interval),
                &reply,
                &BAD_INTERVAL,
            )
        })
}

fn interval_granted() -> Case {
    opening("interval-granted")
        .requires(
            "An interval between two steps of the device's timer is rounded to the faster one.",
        )
        .catches(&["interval-rounded-up"])
        .run(async |dut| {
            let asked = dut.interval(Duration::from_millis(21)) + Duration::from_micros(700);
            let open = dut.class1_every(asked)?;
            let connection = match dut.try_open(&open).await? {
                Ok(connection) => connection,
                Err(refusal) => {
                    check_refusal("an odd interval", &refusal, &BAD_INTERVAL)?;
                    let refused = Stop::fail("reply to an odd interval", "success", refusal);
                    return Err(refused.excused("a device may take only the intervals of its EDS"));
                }
            };
            match dut.grant(connection)?.opened.to_originator_interval {
                granted if granted > asked || granted.is_zero() => Err(Stop::fail(
                    "granted T->O interval",
                    format!("at most {asked:?}"),
                    format!("{granted:?}"),
                )),
                _ => Ok(()),
            }
        })
}

fn second_connection() -> Case {
    opening("second-connection")
        .requires("An input may have a second consumer, but an output has one owner: 01/0106.")
        .catches(&["second-input-only-refused", "close-stops-all-producers"])
        .run(async |dut| {
            let (open, another) = (dut.class1()?, dut.class1()?);
            let first = dut.open(&open).await?;
            if dut.input_only().is_none() {
                let reply = dut.probe_open(&another).await?;
                return check_refusal("a second owner", &reply, &[Extended::OWNERSHIP_CONFLICT]);
            }
            let second = open_another(dut, &another).await?;
            dut.next_input(first).await?;
            dut.next_input(second).await?;
            dut.close(first).await?;
            let flowing = dut.next_input(second).await;
            flowing.map(drop).map_err(|stop| stop.because("after the other connection was closed"))
        })
}
