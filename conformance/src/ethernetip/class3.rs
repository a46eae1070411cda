//! Connected explicit messages.

use std::time::Duration;

use enconform_master::ethernetip::{Connection, Heard};
use enconform_runner::{Draft, Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Object, Status},
    ethernetip::{
        Command, ConnectionId, EncapsulationStatus, Envelope, ExtendedStatus, ForwardOpen, Request,
    },
};

use super::{
    Case, Device,
    clauses::{CLASS_3, manual},
    device::{Need, check_refusal, millis, timeout_of},
    fields::MAX_VELOCITY,
};
use crate::checks::check_bytes;

const UNKNOWN_CONNECTION: ConnectionId = ConnectionId(0x5EED_C0DE);

pub(super) fn cases() -> Vec<Case> {
    vec![
        request(),
        errors(),
        reply_fits_exactly(),
        repeat(),
        repeated_write(),
        count_wraps(),
        two_connections(),
        unknown_connection(),
        close(),
        kept_alive(),
        timeout(),
        ends_with_session(),
    ]
}

fn class3(name: &str) -> Draft<Device> {
    Case::protocol(&format!("class3/{name}")).clause(CLASS_3).needs(Need::Class3)
}

async fn open(dut: &mut Device) -> Outcome<Connection> {
    let open = dut.class3();
    dut.open_class3(&open).await
}

/// A read over the connection must give what an unconnected one gave.
async fn expect_read(
    dut: &mut Device,
    connection: Connection,
    count: u16,
    attribute: Attribute,
) -> Outcome {
    let read = dut.get_connected(connection, count, attribute).await?;
    let expected = dut.survey.value(attribute).unwrap_or_default();
    check_bytes(format!("{attribute} at count {count}"), expected, &read)
}

fn request() -> Case {
    class3("request")
        .requires("A reply comes with our connection id and the request's count, and has the same data as unconnected.")
        .catches(&["class3-reply-wrong-id", "class3-count-not-echoed"])
        .run(async |dut| {
            let connection = open(dut).await?;
            let ours = dut.grant(connection)?.opened.to_originator_id;
            for (count, attribute) in
                [(1, Attribute::VENDOR), (2, Attribute::PRODUCT_NAME), (0x0102, Attribute::SERIAL)]
            {
                let answer = dut.ask_connected(connection, count, &Request::get(attribute)).await?;
                Mismatch::check("connection id of the reply", ours, answer.id)?;
                Mismatch::check("sequence count of the reply", count, answer.count)?;
                check_bytes(attribute, &dut.get(attribute).await?, &answer.reply.data)?;
            }
            Ok(())
        })
}

fn errors() -> Case {
    class3("errors")
        .requires("A wrong request gets its error over the connection, which goes on.")
        .catches(&["class3-errors-unanswered"])
        .run(async |dut| {
            let (connection, unknown) =
                (open(dut).await?, Request::get(Object::IDENTITY.attribute(99)));
            let reply = dut.ask_connected(connection, 1, &unknown).await?.reply;
            dut.check_any_refusal(
                "an unknown attribute",
                &reply,
                &[Status::ATTRIBUTE_UNSUPPORTED],
            )?;
            expect_read(dut, connection, 2, Attribute::VENDOR).await
        })
}

fn reply_fits_exactly() -> Case {
    const COUNT_AND_HEADER: u16 = 6;
    class3("reply-fits-exactly")
        .requires("A reply that is exactly as long as its connection allows is sent.")
        .advisory()
        .catches(&["full-reply-too-long"])
        .run(async |dut| {
            let mut open = dut.class3();
            let name = dut.get(Attribute::PRODUCT_NAME).await?;
            open.to_originator.size = COUNT_AND_HEADER + name.len().min(0xFF) as u16;
            let refused =
                |reply| Stop::skip(format!("the device grants no such connection: {reply}"));
            let connection = dut.try_open(&open).await?.map_err(refused)?;
            expect_read(dut, connection, 1, Attribute::PRODUCT_NAME).await
        })
}

fn repeat() -> Case {
    class3("repeat")
        .requires("A request with the count of the one before it gets that one's reply again.")
        .catches(&["repeat-executed", "repeat-unanswered"])
        .run(async |dut| {
            let connection = open(dut).await?;
            let first = dut.get_connected(connection, 7, Attribute::VENDOR).await?;
            // Another request under the old count shows which of the two the device answers.
            let differs = |&it: &Attribute| dut.survey.value(it) != Some(&first);
            let others = [Attribute::DEVICE_TYPE, Attribute::PRODUCT_CODE];
            let other = others.into_iter().find(differs).unwrap_or(Attribute::SERIAL);
            let again = dut.get_connected(connection, 7, other).await?;
            check_bytes("reply to a repeated count", &first, &again)?;
            expect_read(dut, connection, 8, other).await
        })
}

fn repeated_write() -> Case {
    Case::vendor("class3/repeated-write")
        .requires("A write that is repeated with its count is not carried out again.")
        .clause(CLASS_3)
        .clause(manual("2.2.12"))
        .needs(Need::Ai25)
        .needs(Need::Class3)
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["repeat-executed", "repeat-executed-silently"])
        .run(async |dut| {
            let (first, between) = (1001, 1002);
            let (connection, write) = (open(dut).await?, dut.write_request(MAX_VELOCITY, first));
            let reply = dut.ask_connected(connection, 1, &write).await?.reply;
            if reply.status == Status::BAD_ATTRIBUTE_VALUE {
                return Err(Stop::skip(format!("the encoder takes no {first} in {MAX_VELOCITY}")));
            }
            dut.expect(MAX_VELOCITY, first, "after a connected write").await?;
            dut.write(MAX_VELOCITY, between).await?;
            dut.ask_connected(connection, 1, &write).await?;
            dut.expect(MAX_VELOCITY, between, "after the first write was repeated").await
        })
}

fn count_wraps() -> Case {
    class3("count-wraps")
        .requires("The count goes on from 65535 to 0.")
        .catches(&["count-wrap-ignored"])
        .run(async |dut| {
            let connection = open(dut).await?;
            expect_read(dut, connection, u16::MAX, Attribute::VENDOR).await?;
            expect_read(dut, connection, 0, Attribute::PRODUCT_NAME).await?;
            expect_read(dut, connection, 1, Attribute::VENDOR).await
        })
}

fn two_connections() -> Case {
    class3("two-connections")
        .requires("Each connection has a count of its own.")
        .catches(&["count-shared"])
        .run(async |dut| {
            let (first, another) = (open(dut).await?, dut.class3());
            let refused =
                |reply| Stop::skip(format!("the device grants no second connection: {reply}"));
            let second = dut.try_open(&another).await?.map_err(refused)?;
            expect_read(dut, first, 1, Attribute::VENDOR).await?;
            expect_read(dut, second, 1, Attribute::PRODUCT_NAME).await
        })
}

/// The connected request that has just left is refused or dropped, or closes the TCP connection.
async fn expect_unserved(dut: &mut Device, what: &str) -> Outcome {
    let quiet = dut.timing.quiet;
    if let Heard::Message(reply) = dut.hear(quiet).await?
        && reply.status == EncapsulationStatus::SUCCESS
        && Envelope::parse(&reply.data).is_ok_and(|it| it.as_connected().is_ok())
    {
        return Err(Stop::fail(
            format!("reply to a request {what}"),
            "none, or an encapsulation error",
            "one",
        ));
    }
    dut.forget_session();
    dut.await_online().await
}

async fn expect_gone(dut: &mut Device, connection: Connection, when: &str) -> Outcome {
    // A device may end the session together with its last connection.
    if !dut.is_connected() {
        return dut.await_online().await;
    }
    dut.send_connected(connection, 2, &Request::get(Attribute::VENDOR).emit()).await?;
    expect_unserved(dut, when).await
}

fn unknown_connection() -> Case {
    class3("unknown-connection")
        .requires("A request with an unknown connection id is not served.")
        .catches(&["unknown-connection-served"])
        .run(async |dut| {
            open(dut).await?;
            let data =
                Envelope::connected(UNKNOWN_CONNECTION, 1, &Request::get(Attribute::VENDOR).emit());
            let request = dut.message(Command::SEND_UNIT_DATA, &data.emit());
            dut.send(&request).await?;
            expect_unserved(dut, "with an unknown connection id").await
        })
}

fn close() -> Case {
    class3("close")
        .requires("A connection that has been closed is not served.")
        .catches(&["close-keeps-connection"])
        .run(async |dut| {
            let connection = open(dut).await?;
            expect_read(dut, connection, 1, Attribute::VENDOR).await?;
            dut.close(connection).await?;
            expect_gone(dut, connection, "on a closed connection").await
        })
}

/// Opens a connection that times out after about `timeout`, and gives the timeout in force.
async fn open_for(dut: &mut Device, timeout: Duration) -> Outcome<(Connection, Duration)> {
    let asked = dut.interval(timeout / 4).max(dut.timing.pacing).max(dut.timing.quiet / 3);
    let asked = millis(asked.as_millis().next_multiple_of(50) as u64);
    let mut open = ForwardOpen { multiplier: 0, ..dut.class3() };
    (open.to_target.interval, open.to_originator.interval) = (asked, asked);
    let connection = dut.open_class3(&open).await?;
    let granted = dut.grant(connection)?.opened.to_target_interval;
    if !(asked / 2..=asked * 4).contains(&granted) {
        return Err(Stop::skip(format!(
            "the device grants an interval of {granted:?}, not {asked:?}"
        )));
    }
    Ok((connection, timeout_of(granted, 0)))
}

fn kept_alive() -> Case {
    class3("kept-alive")
        .requires("Each request starts the connection's timeout anew.")
        .timed()
        .catches(&["class3-timeout-not-fed", "class3-timeout-early"])
        .run(async |dut| {
            let (connection, timeout) = open_for(dut, millis(800)).await?;
            expect_read(dut, connection, 1, Attribute::VENDOR).await?;
            for count in 2..=4 {
                dut.wait(timeout / 2).await?;
                let served = expect_read(dut, connection, count, Attribute::VENDOR).await;
                served.map_err(|stop| stop.because("at half of the timeout"))?;
            }
            Ok(())
        })
}

fn timeout() -> Case {
    class3("timeout")
        .requires("A connection that has been unused for its timeout is gone.")
        .timed()
        .catches(&["class3-never-times-out"])
        .run(async |dut| {
            let (connection, timeout) = open_for(dut, millis(400)).await?;
            expect_read(dut, connection, 1, Attribute::VENDOR).await?;
            dut.wait(3 * timeout).await?;
            expect_gone(dut, connection, "after three times the timeout").await
        })
}

fn ends_with_session() -> Case {
    class3("ends-with-session")
        .requires("A connection ends with its session.")
        .catches(&["class3-outlives-session"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let open = dut.class3();
            let connection = dut.open_class3(&open).await?;
            expect_read(dut, connection, 1, Attribute::VENDOR).await?;
            dut.end_session_somehow().await?;
            let quiet = dut.timing.quiet;
            dut.wait(quiet).await?;
            dut.dial_and_register(2).await?;
            let reply = dut.try_close(&open).await?;
            check_refusal("a close after the session's end", &reply, &[ExtendedStatus::NOT_FOUND])
        })
}
