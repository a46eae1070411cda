//! The slave as a receiver of fragments.
//!
//! Most cases write the explicit connection's packet rate in three small fragments. Every slave has
//! that attribute, reading it back shows what was reassembled, and it is gone with the connection.

use enconform_master::Error;
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Status},
    devicenet::{Choice, Connection, Fragment, FragmentKind, Reply, Request},
};

use super::{
    Case, Device,
    clauses::{FRAGMENTATION, manual},
};

const RATE: Attribute = Connection::Explicit.packet_rate();
/// A whole number of every known tick, and not the default.
const NEW_RATE: u16 = 3000;
/// The count wraps on the way there, and no encoder has such a buffer.
const FLOOD: usize = 600;

pub(super) fn cases() -> Vec<Case> {
    vec![
        acknowledged(),
        reassembled(),
        repeat(),
        skip(),
        no_first(),
        first_count(),
        restart(),
        abandoned(),
        released(),
        overflow(),
    ]
}

/// The write of `NEW_RATE`, and its three fragments.
fn write_in_three(dut: &Device) -> (Request, [Fragment; 3]) {
    let request = Request::set(RATE, &NEW_RATE.to_le_bytes());
    let body = request.emit(dut.format());
    let (path, rest) = body.split_at(body.len() - 3);
    let fragment = |kind, count, data: &[u8]| Fragment { kind, count, data: data.to_vec() };
    let fragments = [
        fragment(FragmentKind::First, 0, path),
        fragment(FragmentKind::Middle, 1, &rest[..2]),
        fragment(FragmentKind::Last, 2, &rest[2..]),
    ];
    (request, fragments)
}

/// Delivers the first fragment of a transfer. Fragmentation is optional, and nothing says that a
/// slave must take a fragment that is not full, so a slave that does not is left alone.
async fn begin(dut: &mut Device, first: &Fragment) -> Outcome {
    match dut.deliver(first).await {
        Err(error @ (Error::Silent { .. } | Error::Unexpected(_))) => {
            dut.discard();
            dut.prove_served().await?;
            Err(Stop::skip(format!("the device does not take this fragment: {error}")))
        }
        other => Ok(other?),
    }
}

async fn expect_written(dut: &mut Device, request: &Request) -> Outcome {
    if let Reply::Refused(refusal) = dut.receive_reply(request).await? {
        return Err(Stop::fail("reply to the reassembled write", "success", refusal));
    }
    let rate = dut.get_u16(RATE).await?;
    // A device whose tick does not divide the rate rounds it up.
    if !(NEW_RATE..NEW_RATE + 250).contains(&rate) {
        return Err(Stop::fail("packet rate written in fragments", NEW_RATE, rate));
    }
    Ok(())
}

/// Sends fragments that must be dropped unacknowledged, then shows that they wrote nothing.
async fn expect_dropped(dut: &mut Device, fragments: &[&Fragment], rate: u16) -> Outcome {
    for fragment in fragments {
        dut.send_fragment(fragment).await?;
        dut.expect_silence(&format!("the stray {fragment}")).await?;
    }
    Ok(Mismatch::check("packet rate after dropped fragments", rate, dut.get_u16(RATE).await?)?)
}

async fn open_and_read_rate(dut: &mut Device) -> Outcome<u16> {
    dut.open().await?;
    Ok(dut.get_u16(RATE).await?)
}

/// A write that is longer than a frame, and wrong only in that.
fn padded_write(dut: &Device, length: usize) -> (Request, Vec<Fragment>) {
    let request = Request::set(RATE, &NEW_RATE.to_le_bytes());
    let mut body = request.emit(dut.format());
    body.resize(length.max(body.len() + 1), 0);
    (request, Fragment::split(&body, Fragment::MAX_DATA))
}

pub(super) async fn consumed_size(dut: &mut Device) -> Outcome<Option<usize>> {
    let size = dut.try_get(Connection::Explicit.consumed_size()).await?;
    Ok(size.and_then(|size| size.try_into().ok()).map(|size| u16::from_le_bytes(size).into()))
}

fn acknowledged() -> Case {
    Case::protocol("fragmented-request/acknowledged")
        .requires("Each fragment is acknowledged with its count and XID, and the reply follows the last acknowledgement.")
        .clause(FRAGMENTATION)
        .clause(manual("10.3"))
        .catches(&[
            "fragment-ack-wrong-count",
            "last-fragment-unacknowledged",
            "xid-lost-in-fragments",
        ])
        .run(async |dut| {
            dut.open().await?;
            let (request, fragments) = padded_write(dut, 8);
            let length: usize = fragments.iter().map(|fragment| fragment.data.len()).sum();
            if consumed_size(dut).await?.is_none_or(|size| size <= length) {
                return Err(Stop::skip(
                    "the explicit connection's consumed size leaves no room for fragments",
                ));
            }
            dut.header.xid = true;
            for fragment in &fragments {
                dut.deliver(fragment).await?;
            }
            let reply = dut.receive_reply(&request).await?;
            dut.check_error("a write with too much data", &reply, &[Status::DATA_TOO_LONG])
        })
}

fn reassembled() -> Case {
    Case::protocol("fragmented-request/reassembled")
        .requires("A first, a middle and a last fragment are joined into one request.")
        .clause(FRAGMENTATION)
        .catches(&["middle-fragment-dropped"])
        .run(async |dut| {
            dut.open().await?;
            let (request, [first, middle, last]) = write_in_three(dut);
            begin(dut, &first).await?;
            dut.deliver(&middle).await?;
            dut.deliver(&last).await?;
            expect_written(dut, &request).await
        })
}

fn repeat() -> Case {
    Case::protocol("fragmented-request/repeat")
        .requires("A repeated fragment is acknowledged again, and not appended again.")
        .clause(FRAGMENTATION)
        .catches(&["repeat-appended", "repeat-unacknowledged"])
        .run(async |dut| {
            dut.open().await?;
            let (request, [first, middle, last]) = write_in_three(dut);
            begin(dut, &first).await?;
            for fragment in [&first, &middle, &middle, &last] {
                dut.deliver(fragment).await?;
            }
            expect_written(dut, &request).await
        })
}

fn skip() -> Case {
    Case::protocol("fragmented-request/skip")
        .requires(
            "A fragment whose count skips is not acknowledged, and the whole message is dropped.",
        )
        .clause(FRAGMENTATION)
        .catches(&["skip-accepted"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let (_, [first, middle, _]) = write_in_three(dut);
            begin(dut, &first).await?;
            expect_dropped(dut, &[&Fragment { count: 2, ..middle.clone() }, &middle], rate).await
        })
}

fn no_first() -> Case {
    Case::protocol("fragmented-request/no-first")
        .requires("A middle or last fragment with no first before it is dropped unacknowledged.")
        .clause(FRAGMENTATION)
        .catches(&["orphan-acknowledged"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let (_, [first, middle, last]) = write_in_three(dut);
            expect_dropped(dut, &[&middle, &last], rate).await?;
            // Silence is worth something only from a slave that answers proper fragments.
            begin(dut, &first).await
        })
}

fn first_count() -> Case {
    Case::protocol("fragmented-request/first-count")
        .requires("A first fragment whose count is not 0 is dropped unacknowledged.")
        .clause(FRAGMENTATION)
        .catches(&["first-count-unchecked"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let (_, [first, ..]) = write_in_three(dut);
            expect_dropped(dut, &[&Fragment { count: 5, ..first.clone() }], rate).await?;
            begin(dut, &first).await
        })
}

fn restart() -> Case {
    Case::protocol("fragmented-request/restart")
        .requires("A new first fragment drops the unfinished message before it.")
        .clause(FRAGMENTATION)
        .catches(&["restart-keeps-partial"])
        .run(async |dut| {
            dut.open().await?;
            let (request, [first, middle, last]) = write_in_three(dut);
            begin(dut, &first).await?;
            dut.deliver(&Fragment { data: vec![RATE.id.0, 0x55], ..middle.clone() }).await?;
            for fragment in [&first, &middle, &last] {
                dut.deliver(fragment).await?;
            }
            expect_written(dut, &request).await
        })
}

fn abandoned() -> Case {
    Case::protocol("fragmented-request/abandoned")
        .requires("An unfragmented request is served in the middle of a transfer, and ends that transfer.")
        .clause(FRAGMENTATION)
        .catches(&["interruption-keeps-partial"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let (_, [first, middle, last]) = write_in_three(dut);
            begin(dut, &first).await?;
            dut.deliver(&middle).await?;
            dut.prove_served().await?;
            expect_dropped(dut, &[&last], rate).await
        })
}

fn released() -> Case {
    Case::protocol("fragmented-request/released")
        .requires("An unfinished message does not outlive its connection.")
        .clause(FRAGMENTATION)
        .advisory()
        .catches(&["partial-survives-release"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let (_, [first, middle, last]) = write_in_three(dut);
            begin(dut, &first).await?;
            dut.deliver(&middle).await?;
            dut.release(Choice::EXPLICIT).await?;
            dut.open().await?;
            expect_dropped(dut, &[&last], rate).await
        })
}

fn overflow() -> Case {
    Case::protocol("fragmented-request/overflow")
        .requires("A message longer than the connection's consumed size is refused with acknowledgement status 01.")
        .clause(FRAGMENTATION)
        .catches(&["overflow-acknowledged"])
        .run(async |dut| {
            let rate = open_and_read_rate(dut).await?;
            let Some(size) = consumed_size(dut).await?.filter(|size| (8..FLOOD / 2).contains(size))
            else {
                return Err(Stop::skip(
                    "the explicit connection has no consumed size that fragments could exceed",
                ));
            };
            let (_, fragments) = padded_write(dut, FLOOD);
            begin(dut, &fragments[0]).await?;
            for (index, fragment) in fragments.iter().enumerate().skip(1) {
                let status = dut.offer(fragment).await?;
                if status == Fragment::ACCEPTED {
                    continue;
                }
                Mismatch::check(
                    "status of the refusing acknowledgement",
                    Fragment::TOO_MUCH_DATA,
                    status,
                )?;
                // Stacks differ on whether the size counts the header and the service.
                let accepted = index * Fragment::MAX_DATA;
                if accepted.abs_diff(size) > 2 * Fragment::MAX_DATA {
                    dut.warn(
                        "bytes taken before the refusal",
                        format!("about {size}, the consumed size"),
                        accepted,
                    );
                }
                return expect_dropped(dut, &[], rate).await;
            }
            Err(Stop::fail(
                format!("answer to {FLOOD} bytes, with a consumed size of {size}"),
                "status 01",
                "status 00",
            ))
        })
}
