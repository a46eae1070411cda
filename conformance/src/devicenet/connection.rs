//! The Connection object: attributes, states, packet rates and polls.

use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    devicenet::{Choice, Connection, Port, Request},
};

use super::{
    Case, Device,
    clauses::{CONNECTIONS, manual},
    device::{Need, State},
};
use crate::checks::check_bytes;

const DEFAULT_EXPLICIT_RATE: u16 = 2500;
/// A scanner's default, an odd one that every tick but 1 ms rounds, a whole second, and "off".
const RATES: [u16; 4] = [75, 3593, 1000, 0];
/// Twice the coarsest tick that is known.
const COARSEST_TICK: u16 = 100;
/// The attribute before each has its length.
const PRODUCED_PATH: u8 = 14;
const CONSUMED_PATH: u8 = 16;

pub(super) fn cases() -> Vec<Case> {
    vec![
        explicit_attributes(),
        poll_attributes(),
        producer_attributes(),
        acknowledged_attributes("cos", Choice::COS, Need::AcknowledgedChangeOfState, &[0x12, 0x13]),
        acknowledged_attributes("cyclic", Choice::CYCLIC, Need::Cyclic, &[0x02, 0x03]),
        sizes_and_paths(),
        produced_path(),
        unallocated_instance(),
        poll_states(),
        poll_before_established(),
        polls_are_answered(),
        rate_echo(),
        fresh_after_release(),
    ]
}

/// What an attribute holds right after Allocate.
enum Initial {
    Byte(u8, &'static [u8]),
    Word(u8, u16),
    /// Vendors' manuals disagree, so another value only warns.
    UsualByte(u8, &'static [u8]),
}

async fn expect_attributes(dut: &mut Device, connection: Connection, table: &[Initial]) -> Outcome {
    for row in table {
        let (Initial::Byte(id, _) | Initial::Word(id, _) | Initial::UsualByte(id, _)) = *row;
        let attribute = connection.object().attribute(id);
        let Some(value) = dut.get_usual(attribute).await? else { continue };
        let checked = match *row {
            Initial::Word(_, word) => check_bytes(attribute, &word.to_le_bytes(), &value),
            Initial::Byte(_, legal) | Initial::UsualByte(_, legal) => {
                let nearest = legal.iter().find(|&&byte| value == [byte]).unwrap_or(&legal[0]);
                check_bytes(attribute, &[*nearest], &value)
            }
        };
        match row {
            Initial::UsualByte(..) => dut.recommend(checked, "vendors differ here")?,
            _ => checked?,
        }
    }
    Ok(())
}

/// An RM7 sends its position and takes nothing (RM7 device manual, 9).
async fn expect_sizes_of_rm7(dut: &mut Device, connection: Connection) -> Outcome {
    if !dut.description.is_rm7() {
        return Ok(());
    }
    expect_attributes(dut, connection, &[Initial::Word(7, 4), Initial::Word(8, 0)]).await
}

fn explicit_attributes() -> Case {
    Case::protocol("connection/explicit-attributes")
        .requires("A new explicit connection is established, with its two identifiers and a packet rate of 2500 ms.")
        .clause(CONNECTIONS)
        .catches(&["explicit-ids-swapped", "default-rate-wrong"])
        .run(async |dut| {
            dut.open().await?;
            dut.expect_state(Connection::Explicit, State::ESTABLISHED, "after Allocate").await?;
            let table = [
                Initial::Byte(2, &[0]),
                Initial::Byte(3, &[0x83]),
                Initial::Word(4, Port::Reply.id(dut.slave())),
                Initial::Word(5, Port::Request.id(dut.slave())),
                Initial::UsualByte(6, &[0x21]),
                Initial::UsualByte(12, &[1, 3]),
            ];
            expect_attributes(dut, Connection::Explicit, &table).await?;

            let rate = dut.get_u16(Connection::Explicit.packet_rate()).await?;
            if !(DEFAULT_EXPLICIT_RATE..DEFAULT_EXPLICIT_RATE + COARSEST_TICK).contains(&rate) {
                return Err(Stop::fail("default packet rate", DEFAULT_EXPLICIT_RATE, rate));
            }
            Ok(())
        })
}

fn poll_attributes() -> Case {
    Case::protocol("connection/poll-attributes")
        .requires("A new poll connection is an I/O server, with its two identifiers and a packet rate of 0.")
        .clause(CONNECTIONS)
        .clause(manual("6.2"))
        .needs(Need::Poll)
        .catches(&["poll-id-wrong", "poll-size-wrong"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            let table = [
                Initial::Byte(2, &[1]),
                Initial::Byte(3, &[0x82, 0x83]),
                Initial::Word(4, Port::PollReply.id(dut.slave())),
                Initial::Word(5, Port::Poll.id(dut.slave())),
                Initial::UsualByte(6, &[0x01]),
                Initial::Word(9, 0),
                Initial::UsualByte(12, &[0]),
            ];
            expect_attributes(dut, Connection::Poll, &table).await?;
            expect_sizes_of_rm7(dut, Connection::Poll).await
        })
}

fn producer_attributes() -> Case {
    Case::protocol("connection/cos-attributes")
        .requires("A new change-of-state connection is configuring, with its identifier and a packet rate of 0.")
        .clause(CONNECTIONS)
        .clause(manual("6.2"))
        .needs(Need::ChangeOfState)
        .catches(&["cos-id-wrong", "cos-refused"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::COS | Choice::NO_ACK).await?;
            dut.expect_state(Connection::Producer, State::CONFIGURING, "after Allocate").await?;
            let table = [
                Initial::Byte(2, &[1]),
                Initial::UsualByte(3, &[0x10]),
                Initial::Word(4, Port::Production.id(dut.slave())),
                Initial::Word(9, 0),
            ];
            expect_attributes(dut, Connection::Producer, &table).await?;
            expect_sizes_of_rm7(dut, Connection::Producer).await
        })
}

fn acknowledged_attributes(
    name: &str,
    choice: Choice,
    need: Need,
    triggers: &'static [u8],
) -> Case {
    Case::protocol(&format!("connection/acknowledged-{name}-attributes"))
        .requires(format!("A new {name} connection with acknowledgements has its trigger, and consumes their identifier."))
        .clause(CONNECTIONS)
        .clause(manual("6.2"))
        .needs(need)
        .catches(&["cos-id-wrong"])
        .run(async move |dut| {
            dut.allocate(Choice::EXPLICIT | choice).await?;
            let table = [
                Initial::UsualByte(3, triggers),
                Initial::Word(4, Port::Production.id(dut.slave())),
                Initial::Word(5, Port::ProductionAck.id(dut.slave())),
            ];
            expect_attributes(dut, Connection::Producer, &table).await
        })
}

async fn usual_word(dut: &mut Device, attribute: Attribute) -> Outcome<Option<u16>> {
    let Some(value) = dut.get_usual(attribute).await? else { return Ok(None) };
    Mismatch::check(format!("length of {attribute}"), 2, value.len())?;
    Ok(Some(u16::from_le_bytes([value[0], value[1]])))
}

fn sizes_and_paths() -> Case {
    Case::protocol("connection/sizes-and-paths")
        .requires(
            "Each connection tells its two sizes and its two paths, each path after its length.",
        )
        .clause(CONNECTIONS)
        .advisory()
        .catches(&["path-length-in-words"])
        .run(async |dut| {
            let mut connections = vec![(Connection::Explicit, Choice::EXPLICIT)];
            connections.extend(dut.has(Need::Poll).then_some((Connection::Poll, Choice::POLL)));
            for (connection, choice) in connections {
                dut.allocate(choice).await?;
                usual_word(dut, connection.produced_size()).await?;
                usual_word(dut, connection.consumed_size()).await?;
                for id in [PRODUCED_PATH, CONSUMED_PATH] {
                    let [length, path] = [id - 1, id].map(|it| connection.object().attribute(it));
                    let length = usual_word(dut, length).await?;
                    if let Some((length, value)) = length.zip(dut.get_usual(path).await?) {
                        Mismatch::check(format!("length of {path}"), length.into(), value.len())?;
                    }
                }
            }
            Ok(())
        })
}

fn produced_path() -> Case {
    Case::protocol("connection/produced-path")
        .requires("The attribute that the poll connection's path names can be read, and has the produced size.")
        .clause(CONNECTIONS)
        .needs(Need::Poll)
        .advisory()
        .catches(&["produced-path-leads-nowhere"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            let path = dut.try_get(Connection::Poll.object().attribute(PRODUCED_PATH)).await?;
            let Some(&[0x20, class, 0x24, instance, 0x30, id]) = path.as_deref() else {
                return Err(Stop::skip("the path is not a class, an instance and an attribute"));
            };
            let source = Object::new(ClassId(class.into()), instance.into()).attribute(id);
            let size = dut.get_u16(Connection::Poll.produced_size()).await?;
            // The inputs are live, and the decoder cannot know which attribute holds them.
            let start = dut.context.recorder.position();
            let data = dut.get(source).await?;
            dut.context.recorder.restate(start, |_| None);
            Ok(Mismatch::check(format!("length of {source}"), size.into(), data.len())?)
        })
}

fn unallocated_instance() -> Case {
    Case::protocol("connection/unallocated-instance")
        .requires("A connection that is not allocated does not exist: reading it gets error 16.")
        .clause(CONNECTIONS)
        .advisory()
        .catches(&["unallocated-state-zero"])
        .run(async |dut| {
            dut.open().await?;
            let request = Request::get(Connection::Poll.state());
            dut.expect_error(
                "a read of an unallocated connection",
                &request,
                &[Status::NO_SUCH_OBJECT],
            )
            .await
        })
}

fn poll_states() -> Case {
    Case::protocol("connection/poll-states")
        .requires("The poll connection is configuring after Allocate, and established once its packet rate is set.")
        .clause(CONNECTIONS)
        .needs(Need::Poll)
        .catches(&["poll-starts-established"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            dut.expect_state(Connection::Poll, State::CONFIGURING, "after Allocate").await?;
            dut.set_rate(Connection::Poll, 0).await?;
            dut.expect_state(Connection::Poll, State::ESTABLISHED, "once its rate is set").await
        })
}

fn poll_before_established() -> Case {
    Case::protocol("connection/poll-before-established")
        .requires("A poll gets no answer until the connection is established.")
        .clause(CONNECTIONS)
        .needs(Need::InputPoll)
        .catches(&["poll-answered-while-configuring"])
        .run(async |dut| {
            dut.expect_poll_ignored("with nothing allocated").await?;
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            dut.expect_poll_ignored("while configuring").await?;
            dut.set_rate(Connection::Poll, 0).await?;
            dut.poll_inputs().await.map(drop)
        })
}

fn polls_are_answered() -> Case {
    Case::protocol("connection/polls-are-answered")
        .requires("Once established, each poll gets one reply of the connection's produced size.")
        .clause(CONNECTIONS)
        .clause(manual("8.1"))
        .needs(Need::InputPoll)
        .catches(&["poll-size-wrong", "poll-reply-padded", "every-other-poll-dropped"])
        .run(async |dut| {
            dut.establish(Choice::POLL, 0).await?;
            let size = usize::from(dut.get_u16(Connection::Poll.produced_size()).await?);
            for _ in 0..5 {
                let data = dut.poll(size).await?;
                Mismatch::check(
                    "length of the poll reply, against the produced size",
                    size,
                    data.len(),
                )?;
            }
            dut.expect_silence("a poll that was already answered").await?;
            dut.prove_served().await
        })
}

async fn check_rate_echo(dut: &mut Device, connection: Connection, rate: u16) -> Outcome {
    let echo = dut.set(connection.packet_rate(), &rate.to_le_bytes()).await?;
    Mismatch::check("data bytes in the reply to a packet rate", 2, echo.len())?;
    let granted = u16::from_le_bytes([echo[0], echo[1]]);
    let field = format!("packet rate granted for {rate} ms");
    if granted < rate || rate == 0 && granted != 0 {
        return Err(Stop::fail(field, if rate == 0 { "0" } else { "no less" }, granted));
    } else if granted - rate > COARSEST_TICK {
        dut.warn(field, format!("at most {COARSEST_TICK} ms more"), granted);
    }
    let read = dut.get_u16(connection.packet_rate()).await?;
    Ok(Mismatch::check("packet rate read back, against the one granted", granted, read)?)
}

fn rate_echo() -> Case {
    Case::protocol("connection/rate-echo")
        .requires("The reply to a packet rate is the rate in force, rounded up to the device's tick, and a Get agrees.")
        .clause(CONNECTIONS)
        .catches(&["rate-reply-empty", "rate-rounded-down", "rate-echo-unrounded"])
        .run(async |dut| {
            dut.open().await?;
            for rate in [3593, 0] {
                check_rate_echo(dut, Connection::Explicit, rate).await?;
            }
            if !dut.has(Need::Poll) {
                return Ok(());
            }
            // A new connection for each: not every slave lets an established one be changed.
            for rate in RATES {
                dut.allocate(Choice::POLL).await?;
                check_rate_echo(dut, Connection::Poll, rate).await?;
                dut.release(Choice::POLL).await?;
            }
            Ok(())
        })
}

fn fresh_after_release() -> Case {
    Case::protocol("connection/fresh-after-release")
        .requires("A connection that is allocated again starts from its defaults.")
        .clause(CONNECTIONS)
        .catches(&["rate-survives-release"])
        .run(async |dut| {
            let polls = dut.has(Need::Poll);
            let choice = if polls { Choice::EXPLICIT | Choice::POLL } else { Choice::EXPLICIT };
            let connections = &[Connection::Explicit, Connection::Poll][..1 + usize::from(polls)];
            dut.allocate(choice).await?;
            for &connection in connections {
                dut.set_rate(connection, 7000).await?;
            }
            dut.release(choice).await?;
            dut.allocate(choice).await?;
            for &connection in connections {
                let rate = dut.get_u16(connection.packet_rate()).await?;
                if rate >= 7000 {
                    return Err(Stop::fail(
                        connection.packet_rate(),
                        "its default",
                        format!("{rate}, as last time"),
                    ));
                }
            }
            Ok(())
        })
}
