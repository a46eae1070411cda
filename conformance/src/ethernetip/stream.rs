//! TCP is a stream: its segments have nothing to do with where messages end.

use std::time::Duration;

use enconform_runner::{Mismatch, Outcome};
use enconform_wire::{
    cip::Attribute,
    ethernetip::{Command, EncapsulationStatus as Status, Message, Reply},
};

use super::{Case, Device, clauses::ENCAPSULATION};
use crate::checks::check_bytes;

/// Long enough for the device to have read the piece before.
const GAP: Duration = Duration::from_millis(20);

pub(super) fn cases() -> Vec<Case> {
    vec![split_header(), split_data(), joined(), abandoned()]
}

/// The next message must be the reply to a harmless request.
async fn expect_vendor(dut: &mut Device, what: &str) -> Outcome {
    let message = dut.await_reply(Command::SEND_RR_DATA, what).await?;
    let data = Reply::parse(&dut.open_unconnected(&message)?.0).map(|reply| reply.data);
    let vendor = dut.survey.value(Attribute::VENDOR).unwrap_or_default();
    check_bytes(format!("vendor id in the reply to {what}"), vendor, &data.unwrap_or_default())
}

/// Sends one request for each of `ways`, cut after each of its byte counts.
async fn expect_pieces_joined(dut: &mut Device, ways: &[&[usize]]) -> Outcome {
    dut.dial_and_register(1).await?;
    for cuts in ways {
        let (bytes, mut start) = (dut.harmless_request().emit(), 0);
        for &cut in *cuts {
            dut.send_bytes(&bytes[start..cut]).await?;
            dut.wait(GAP).await?;
            start = cut;
        }
        dut.send_bytes(&bytes[start..]).await?;
        expect_vendor(dut, &format!("a request that is cut at {cuts:?}")).await?;
    }
    dut.hang_up();
    Ok(())
}

fn split_header() -> Case {
    Case::protocol("stream/split-header")
        .requires("A message is served when its header comes in pieces.")
        .clause(ENCAPSULATION)
        .catches(&["split-header-dropped"])
        .run(async |dut| expect_pieces_joined(dut, &[&[10], &[1, 3, 23]]).await)
}

fn split_data() -> Case {
    Case::protocol("stream/split-data")
        .requires("A message is served when its data comes after its header, or in pieces.")
        .clause(ENCAPSULATION)
        .catches(&["split-data-dropped"])
        .run(async |dut| expect_pieces_joined(dut, &[&[Message::HEADER], &[31, 47]]).await)
}

fn joined() -> Case {
    Case::protocol("stream/joined")
        .requires("Messages that share a segment are all served, in their order.")
        .clause(ENCAPSULATION)
        .catches(&["joined-messages-dropped"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let list = dut.message(Command::LIST_SERVICES, &[]);
            let (whole, begun) = (dut.harmless_request().emit(), dut.harmless_request().emit());
            dut.send_bytes(&[&list.emit(), &whole, &begun[..10]].concat()).await?;
            let reply = dut.await_reply(list.command, "the first message in a segment").await?;
            Mismatch::check("status of ListServices", Status::SUCCESS, reply.status)?;
            expect_vendor(dut, "the second message in a segment").await?;
            dut.send_bytes(&begun[10..]).await?;
            expect_vendor(dut, "a message that began in a segment with others").await
        })
}

fn abandoned() -> Case {
    Case::protocol("stream/abandoned")
        .requires("Half a message on a connection that then closes does not disturb the next one.")
        .clause(ENCAPSULATION)
        .catches(&["half-message-poisons-next"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let request = dut.harmless_request().emit();
            dut.send_bytes(&request[..30]).await?;
            dut.wait(GAP).await?;
            dut.hang_up();
            dut.wait(GAP).await?;
            dut.dial_and_register(2).await?;
            dut.prove_served("half a message on another connection").await
        })
}
