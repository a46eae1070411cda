//! RegisterSession, UnRegisterSession, and the handle between them.

use enconform_master::ethernetip::Heard;
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::Attribute,
    ethernetip::{
        Command, EncapsulationStatus as Status, Envelope, Message, Request, SessionHandle,
    },
};

use super::{
    Case, Device,
    clauses::SESSIONS,
    device::{Need, millis},
};
use crate::checks::check_bytes;

/// No device is likely to have given this one out.
const UNKNOWN_HANDLE: SessionHandle = SessionHandle(0x5EED_C0DE);

/// More than a small device has sessions.
const ROUNDS: u8 = 24;

pub(super) fn cases() -> Vec<Case> {
    vec![
        register(),
        version(),
        flags(),
        second_register(),
        required(),
        unknown_handle(),
        unknown_handle_connected(),
        unregister(),
        unregister_any_header(),
        unregister_unknown_handle(),
        handle_ends(),
        independent(),
    ]
}

/// A device that fails this has no session left for any other case.
pub(super) fn last_cases() -> Vec<Case> {
    vec![freed_by_close()]
}

fn register() -> Case {
    Case::protocol("session/register")
        .requires("RegisterSession gives a handle that is not 0, and names version 1.")
        .clause(SESSIONS)
        .catches(&["register-handle-zero", "register-reply-empty"])
        .run(async |dut| {
            dut.dial(1).await?;
            let request = dut.message(Command::REGISTER_SESSION, &Message::VERSION_1);
            let reply = dut.expect_status("RegisterSession", &request, Status::SUCCESS).await?;
            if reply.session == SessionHandle(0) {
                return Err(Stop::fail("session handle", "any but 0", reply.session));
            }
            check_bytes("data of the reply", &Message::VERSION_1, &reply.data)?;
            dut.prove_served("RegisterSession").await
        })
}

/// Each try is on a TCP connection of its own, since a device may close it after the refusal.
async fn expect_unsupported(dut: &mut Device, tries: &[(&str, [u8; 4])]) -> Outcome {
    for (&(what, data), socket) in tries.iter().zip(1..) {
        dut.dial(socket).await?;
        let request = dut.message(Command::REGISTER_SESSION, &data);
        let reply = dut.expect_status(what, &request, Status::BAD_VERSION).await?;
        Mismatch::check(
            "length of the refusal's data",
            Message::VERSION_1.len(),
            reply.data.len(),
        )?;
        check_bytes("version in the refusal", &Message::VERSION_1[..2], &reply.data[..2])?;
        dut.hang_up();
    }
    Ok(())
}

fn version() -> Case {
    Case::protocol("session/version")
        .requires(
            "Another version than 1 is refused with status 69, and the reply names version 1.",
        )
        .clause(SESSIONS)
        .catches(&["version-unchecked", "version-error-wrong-status"])
        .run(async |dut| {
            expect_unsupported(dut, &[("version 2", [2, 0, 0, 0]), ("version 0", [0; 4])]).await
        })
}

fn flags() -> Case {
    Case::protocol("session/flags")
        .requires("A RegisterSession with a flag set is refused with status 69.")
        .clause(SESSIONS)
        .catches(&["register-flags-unchecked"])
        .run(async |dut| expect_unsupported(dut, &[("an unknown flag", [1, 0, 0, 0x80])]).await)
}

fn second_register() -> Case {
    Case::protocol("session/second-register")
        .requires(
            "A second RegisterSession on a TCP connection gets status 01, and the first holds.",
        )
        .clause(SESSIONS)
        .catches(&["second-register-accepted", "second-register-ends-session"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let mut again = dut.message(Command::REGISTER_SESSION, &Message::VERSION_1);
            again.session = SessionHandle(0);
            dut.expect_status("a second RegisterSession", &again, Status::BAD_COMMAND).await?;
            dut.prove_served("a second RegisterSession").await
        })
}

async fn expect_invalid(dut: &mut Device, what: &str, handle: SessionHandle) -> Outcome {
    let request = Message { session: handle, ..dut.harmless_request() };
    let reply = dut.expect_status(what, &request, Status::BAD_SESSION).await?;
    Ok(Mismatch::check("length of the refusal's data", 0, reply.data.len())?)
}

fn required() -> Case {
    Case::protocol("session/required")
        .requires("SendRRData before RegisterSession gets status 64, and the TCP connection stays.")
        .clause(SESSIONS)
        .catches(&["session-not-required", "bad-session-closes"])
        .run(async |dut| {
            dut.dial(1).await?;
            expect_invalid(dut, "a request with no session", SessionHandle(0)).await?;
            Ok(dut.register().await.map(drop)?)
        })
}

fn unknown_handle() -> Case {
    Case::protocol("session/unknown-handle")
        .requires("SendRRData with another handle than the session's gets status 64, and no more.")
        .clause(SESSIONS)
        .catches(&["session-unchecked", "bad-session-closes"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            expect_invalid(dut, "an unknown handle", UNKNOWN_HANDLE).await?;
            expect_invalid(dut, "handle 0", SessionHandle(0)).await?;
            dut.prove_served("an unknown handle").await
        })
}

fn unknown_handle_connected() -> Case {
    Case::protocol("session/unknown-handle-connected")
        .requires("SendUnitData with an unknown handle is not served, and gets status 64.")
        .clause(SESSIONS)
        .needs(Need::Class3)
        .catches(&["unit-data-session-unchecked"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let open = dut.class3();
            let connection = dut.open_class3(&open).await?;
            let id = dut.grant(connection)?.opened.to_target_id;
            let data = Envelope::connected(id, 1, &Request::get(Attribute::VENDOR).emit()).emit();
            let request = dut.message(Command::SEND_UNIT_DATA, &data);
            dut.send(&Message { session: UNKNOWN_HANDLE, ..request }).await?;
            let (field, quiet) = ("encapsulation status for an unknown handle", dut.timing.quiet);
            match dut.hear(2 * quiet).await? {
                Heard::Message(reply) => Mismatch::check(field, Status::BAD_SESSION, reply.status)?,
                _ => dut.advise(
                    Mismatch::new(field, Status::BAD_SESSION, "no reply"),
                    "SendUnitData has no reply of its own",
                ),
            }
            dut.prove_served("an unknown handle").await
        })
}

async fn expect_closed(dut: &mut Device, farewell: &Message, what: &str) -> Outcome {
    dut.send(farewell).await?;
    let within = dut.timing.reply;
    match dut.hear(within).await? {
        Heard::Closed => Ok(()),
        Heard::Message(reply) => Err(Stop::fail(format!("reply to {what}"), "none", reply.status)),
        Heard::Nothing => {
            Err(Stop::fail(format!("the TCP connection after {what}"), "closed", "open"))
        }
    }
}

async fn end_session(dut: &mut Device) -> Outcome {
    let farewell = dut.message(Command::UNREGISTER_SESSION, &[]);
    expect_closed(dut, &farewell, "UnRegisterSession").await
}

fn unregister() -> Case {
    Case::protocol("session/unregister")
        .requires("UnRegisterSession has no reply: the device closes the TCP connection.")
        .clause(SESSIONS)
        .catches(&["unregister-answered", "unregister-keeps-socket"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            end_session(dut).await?;
            dut.dial_and_register(2).await
        })
}

fn unregister_any_header() -> Case {
    Case::protocol("session/unregister-any-header")
        .requires("UnRegisterSession is obeyed whatever its status and options say.")
        .clause(SESSIONS)
        .catches(&["unregister-needs-clean-header"])
        .run(async |dut| {
            for (socket, status, options) in [(1, Status::BAD_COMMAND, 0), (2, Status::SUCCESS, 1)]
            {
                dut.dial_and_register(socket).await?;
                let farewell =
                    Message { status, options, ..dut.message(Command::UNREGISTER_SESSION, &[]) };
                expect_closed(dut, &farewell, "an UnRegisterSession with an odd header").await?;
            }
            dut.dial_and_register(3).await
        })
}

fn unregister_unknown_handle() -> Case {
    Case::protocol("session/unregister-unknown-handle")
        .requires(
            "UnRegisterSession with an unknown handle gets status 64, or closes all the same.",
        )
        .clause(SESSIONS)
        .advisory()
        .catches(&["unregister-wrong-handle-odd-status"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let (farewell, quiet) =
                (dut.message(Command::UNREGISTER_SESSION, &[]), dut.timing.quiet);
            dut.send(&Message { session: UNKNOWN_HANDLE, ..farewell }).await?;
            match dut.hear(quiet).await? {
                Heard::Message(reply) => {
                    Ok(Mismatch::check("status", Status::BAD_SESSION, reply.status)?)
                }
                Heard::Closed => dut.dial_and_register(2).await,
                Heard::Nothing => Err(Stop::fail("reply", "status 64, or a close", "neither")),
            }
        })
}

fn handle_ends() -> Case {
    Case::protocol("session/handle-ends")
        .requires("Once a session has ended, its handle gets status 64.")
        .clause(SESSIONS)
        .catches(&["handle-outlives-session"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            let handle = dut.session();
            dut.end_session_somehow().await?;
            dut.dial(2).await?;
            expect_invalid(dut, "the handle of a session that has ended", handle).await
        })
}

fn independent() -> Case {
    Case::protocol("session/independent")
        .requires("Ending one session leaves another as it is.")
        .clause(SESSIONS)
        .catches(&["unregister-ends-all-sessions"])
        .run(async |dut| {
            dut.dial_and_register(1).await?;
            if let Err(Stop::Fail(refusal)) = dut.dial_and_register(2).await {
                return Err(Stop::skip(format!(
                    "the device has one session only: {}",
                    refusal.message
                )));
            }
            dut.end_session_somehow().await?;
            dut.dial(1).await?;
            dut.prove_served("the end of another session").await
        })
}

fn freed_by_close() -> Case {
    Case::protocol("session/freed-by-close")
        .requires("A session whose TCP connection is simply closed makes room for another.")
        .clause(SESSIONS)
        .catches(&["sessions-leak"])
        .run(async |dut| {
            for round in 1..=ROUNDS {
                let registered = dut.eventually(async |dut| {
                    let registered = dut.dial_and_register(1).await;
                    dut.hang_up();
                    registered
                });
                let meaning = format!("after {} sessions were closed in that way", round - 1);
                registered.await.map_err(|stop| stop.because(&meaning))?;
                dut.wait(millis(20)).await?;
            }
            Ok(())
        })
}
