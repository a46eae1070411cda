//! The slave as a sender of fragments.

use std::time::Duration;

use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Service},
    devicenet::{Fragment, FragmentKind, Message, Port, Reply, Request},
};

use super::{
    Case, Device,
    clauses::FRAGMENTATION,
    device::{Need, millis},
};
use crate::checks::check_bytes;

/// Twice the longest known wait for an acknowledgement, 1.2 s, and a margin.
const RESEND_WATCH: Duration = millis(2900);

pub(super) fn cases() -> Vec<Case> {
    vec![in_order(), waits_for_ack(), wrong_ack(), refused(), abandoned(), interrupted()]
}

/// How long an acknowledgement is held back. Slack must not stretch this past the device's own
/// wait, which is 0.7 s at the least in every device known.
fn hesitation(dut: &Device) -> Duration {
    millis(150) + dut.survey.latency
}

fn long_read(dut: &Device) -> Request {
    Request::get(dut.long_attribute().unwrap_or(Attribute::PRODUCT_NAME))
}

/// Asks for a long value, and gives the reply's first fragment, unacknowledged.
async fn begin(dut: &mut Device) -> Outcome<Fragment> {
    dut.open().await?;
    let request = long_read(dut);
    dut.send_request(Port::Request, &request).await?;
    Ok(dut.receive_fragment("first fragment of the reply").await?)
}

/// Watches for `window`, in which only `first` itself may come again. Says how often it did.
async fn count_resends(
    dut: &mut Device,
    first: &Fragment,
    window: Duration,
    when: &str,
) -> Outcome<usize> {
    let resend = Port::Reply.frame(dut.slave(), &Message::Fragment(first.clone()).emit(dut.header));
    dut.wait(window).await?;
    let mut resends = 0;
    while let Some(received) = dut.receive(Duration::ZERO).await? {
        if received.frame != resend {
            return Err(Stop::fail(
                format!("frame {when}"),
                "none, or the first fragment again",
                received.frame,
            ));
        }
        resends += 1;
    }
    Ok(resends)
}

/// Acknowledges `first`, then takes the rest of the reply, and gives all of its body.
async fn finish(dut: &mut Device, first: Fragment) -> Outcome<Vec<u8>> {
    let mut body = first.data.clone();
    dut.send_fragment(&Fragment::ack(first.count, Fragment::ACCEPTED)).await?;
    for count in 1..64 {
        let awaited = format!("fragment {count} of the reply");
        let mut fragment = dut.receive_fragment(&awaited).await?;
        // A resend may have crossed our acknowledgement.
        if count == 1 && fragment == first {
            fragment = dut.receive_fragment(&awaited).await?;
        }
        Mismatch::check("fragment count", count, fragment.count)?;
        if !matches!(fragment.kind, FragmentKind::Middle | FragmentKind::Last) {
            return Err(Stop::fail("fragment type", "middle or last", fragment));
        }
        dut.send_fragment(&Fragment::ack(count, Fragment::ACCEPTED)).await?;
        body.extend(fragment.data);
        if fragment.kind == FragmentKind::Last {
            return Ok(body);
        }
    }
    Err(Stop::fail("fragmented reply", "a last fragment", "64 without one"))
}

fn in_order() -> Case {
    Case::protocol("fragmented-reply/in-order")
        .requires(
            "A long reply comes as a first fragment with count 0, any middle ones, and a last one.",
        )
        .clause(FRAGMENTATION)
        .catches(&["reply-count-starts-at-one", "reply-last-marked-middle"])
        .run(async |dut| {
            // Not a `Need`: a slave that garbles its fragments seems to have no long attribute.
            dut.open().await?;
            let mut any_long = false;
            for attribute in [Attribute::PRODUCT_NAME, Attribute::ATTRIBUTE_LIST] {
                // The master checks each fragment's type and count.
                let value = dut.try_get(attribute).await?.unwrap_or_default();
                any_long |= value.len() >= Message::MAX_WHOLE;
            }
            if !any_long {
                return Err(Stop::skip(
                    "the device has no name or attribute list that is longer than a frame",
                ));
            }
            dut.expect_silence("the acknowledgement of the last fragment").await?;
            dut.prove_served().await
        })
}

fn waits_for_ack() -> Case {
    Case::protocol("fragmented-reply/waits-for-ack")
        .requires("The next fragment is sent only once the one before it is acknowledged.")
        .clause(FRAGMENTATION)
        .needs(Need::LongAttribute)
        .timed()
        .catches(&["reply-ignores-acks"])
        .run(async |dut| {
            let first = begin(dut).await?;
            count_resends(dut, &first, hesitation(dut), "before any acknowledgement").await?;
            let body = finish(dut, first).await?;
            let value =
                dut.long_attribute().and_then(|it| dut.survey.value(it)).unwrap_or_default();
            let whole = Reply::Success { service: Service::GET, data: value.to_vec() };
            check_bytes("reply after a late acknowledgement", &whole.emit(), &body)
        })
}

fn wrong_ack() -> Case {
    Case::protocol("fragmented-reply/wrong-ack")
        .requires("An acknowledgement with the wrong count is ignored.")
        .clause(FRAGMENTATION)
        .needs(Need::LongAttribute)
        .timed()
        .catches(&["wrong-ack-accepted"])
        .run(async |dut| {
            let first = begin(dut).await?;
            dut.send_fragment(&Fragment::ack(5, Fragment::ACCEPTED)).await?;
            count_resends(dut, &first, hesitation(dut), "after an acknowledgement of fragment 5")
                .await?;
            finish(dut, first).await.map(drop)
        })
}

fn refused() -> Case {
    Case::protocol("fragmented-reply/refused")
        .requires("An acknowledgement with status 01 ends the transfer.")
        .clause(FRAGMENTATION)
        .needs(Need::LongAttribute)
        .catches(&["refusal-ignored"])
        .run(async |dut| {
            let first = begin(dut).await?;
            dut.send_fragment(&Fragment::ack(first.count, Fragment::TOO_MUCH_DATA)).await?;
            dut.expect_silence("a refusing acknowledgement").await?;
            dut.prove_served().await
        })
}

fn abandoned() -> Case {
    Case::protocol("fragmented-reply/abandoned")
        .requires("An unacknowledged fragment is sent once more, and then the reply is given up.")
        .clause(FRAGMENTATION)
        .needs(Need::LongAttribute)
        .catches(&["reply-resent-for-ever"])
        .run(async |dut| {
            let first = begin(dut).await?;
            match count_resends(dut, &first, RESEND_WATCH, "with no acknowledgement").await? {
                // The wait is each device's own, so it may be longer than we watch.
                0 => dut.warn(format!("resends within {RESEND_WATCH:?}"), 1, 0),
                resends => Mismatch::check("resends of an unacknowledged fragment", 1, resends)?,
            }
            // Ends the transfer in a device that is still waiting.
            dut.send_fragment(&Fragment::ack(first.count, Fragment::TOO_MUCH_DATA)).await?;
            dut.prove_served().await
        })
}

fn interrupted() -> Case {
    Case::protocol("fragmented-reply/interrupted")
        .requires("A new request is served while a fragmented reply is unfinished.")
        .clause(FRAGMENTATION)
        .needs(Need::LongAttribute)
        .advisory()
        .catches(&["busy-until-acknowledged"])
        .run(async |dut| {
            begin(dut).await?;
            dut.get_u16(Attribute::VENDOR).await?;
            Ok(())
        })
}
