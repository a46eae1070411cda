//! The rules of the header, and of sessions.

use enconform_wire::{
    Hex,
    ethernetip::{
        Command, EncapsulationStatus as Status, Envelope, Item, Message, Routed, SessionHandle,
    },
};

use super::{
    discovery::{self, Over},
    pairing::Asked,
    rules::*,
};
use crate::rule::{Breach, Judgement, advise, ensure, ensure_same};

/// Commands below this are defined, or are kept for older products.
const FIRST_UNKNOWN_COMMAND: u16 = 0x00C8;
/// A longer message may be refused for its length.
const USUAL_LENGTH: usize = 500;
/// A longer unfinished message is not searched for its end again with each segment.
const LONGEST_SEARCHED: usize = 1500;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Registration {
    Unknown,
    None,
    Session(SessionHandle),
}

pub(super) fn judge(asked: &Asked, reply: &Message<&[u8]>) -> Judgement {
    let request = &asked.message.as_view();
    let is_own = asked.registration == Registration::Session(request.session);
    if request.command == Command::UNREGISTER_SESSION {
        ensure!(!is_own, UNREGISTER, "it answered UnRegisterSession");
        return Ok(());
    }
    ensure!(request.options == 0, OPTIONS, "it answered a message with options");
    advise!(request.status == Status::SUCCESS, STATUS, "it answered a request with a status");
    ensure!(request.command != Command::NOP, NOP, "it answered NOP");

    ensure_same(CONTEXT, "options of the reply", 0, reply.options)?;
    ensure!(
        request.command == Command::SEND_UNIT_DATA || request.context == reply.context,
        CONTEXT,
        "sender context: expected {}, received {}",
        Hex(&request.context),
        Hex(&reply.context)
    );
    let status = |rule, expected| ensure_same(rule, "status", expected, reply.status);
    let is_foreign = !is_own && asked.registration != Registration::Unknown;
    match request.command {
        Command::REGISTER_SESSION => judge_register(asked, reply),
        // What is malformed as well may be refused for that.
        Command::SEND_RR_DATA | Command::SEND_UNIT_DATA if is_foreign => {
            let rule = match (request.command, asked.registration) {
                (Command::SEND_UNIT_DATA, _) => UNKNOWN_HANDLE_CONNECTED,
                (_, Registration::None) => SESSION_REQUIRED,
                _ => UNKNOWN_HANDLE,
            };
            let is_excused = asked.service.is_none() && reply.status != Status::SUCCESS;
            if is_excused { Ok(()) } else { status(rule, Status::BAD_SESSION) }
        }
        Command::SEND_RR_DATA
            if is_own && asked.service.is_none() && has_unknown_data_item(request) =>
        {
            ensure!(
                reply.status != Status::SUCCESS,
                UNKNOWN_ITEM,
                "it served an unknown data item"
            );
            Ok(())
        }
        Command(FIRST_UNKNOWN_COMMAND..) if is_own && request.data.len() < USUAL_LENGTH => {
            status(UNKNOWN_COMMAND, Status::BAD_COMMAND)
        }
        _ => Ok(()),
    }
}

/// It only warns, since no live case looks at the handle of such a reply.
pub(super) fn judge_handle(asked: &Asked, reply: &Message<&[u8]>) -> Judgement {
    if asked.service.is_none() || reply.status != Status::SUCCESS {
        return Ok(());
    }
    ensure_same(REGISTER, "session handle of the reply", asked.message.session, reply.session)
        .map_err(Breach::doubtful)
}

/// A reply whose content has ended in `unfinished`, although its header promises more. Whatever
/// follows, that is wrong.
pub(super) fn overstated(unfinished: &[u8]) -> Option<(Message<&[u8]>, Breach)> {
    let (reply, length) = Message::view_any_length(unfinished).ok()?;
    let has_items = || Item::parse_list(reply.data).is_ok();
    let rule = match reply.command {
        _ if reply.status != Status::SUCCESS || unfinished.len() > LONGEST_SEARCHED => None,
        Command::REGISTER_SESSION => (reply.data == Message::VERSION_1).then_some(REGISTER),
        Command::SEND_RR_DATA => Routed::of(&reply).map(|_| REPLY),
        Command::SEND_UNIT_DATA => Routed::of(&reply).map(|_| CLASS_3),
        command => discovery::rule_of(command, Over::Tcp).filter(|_| has_items()),
    }?;
    let message = format!("length in the header: expected {}, received {length}", reply.data.len());
    Some((reply, Breach::new(rule, message)))
}

fn has_unknown_data_item(request: &Message<&[u8]>) -> bool {
    Envelope::parse(request.data).is_ok_and(|envelope| match &envelope.items[..] {
        // Older products have their own types, up to 00FF.
        [address, data] => {
            address.data.is_empty() && data.kind.0 > 0xFF && data.kind.name().is_none()
        }
        _ => false,
    })
}

fn judge_register(asked: &Asked, reply: &Message<&[u8]>) -> Judgement {
    let is_granted = reply.status == Status::SUCCESS;
    let refused = |rule, expected| match asked.registration {
        Registration::None => ensure_same(rule, "status", expected, reply.status),
        _ if is_granted => ensure_same(rule, "status", expected, reply.status),
        _ => Ok(()),
    };
    match (&asked.message.data[..], asked.registration) {
        ([1, 0, 0, 0], Registration::Session(_)) => {
            ensure_same(SECOND_REGISTER, "status", Status::BAD_COMMAND, reply.status)
        }
        ([1, 0, 0, 0], _) if is_granted => {
            ensure!(reply.session.0 != 0, REGISTER, "the session handle is 0");
            ensure!(
                reply.data == Message::VERSION_1,
                REGISTER,
                "data: expected [01 00 00 00], received [{}]",
                Hex(&reply.data[..reply.data.len().min(16)])
            );
            Ok(())
        }
        ([1, 0, 0, 0], _) => Ok(()),
        ([1, 0, _, _], _) => refused(FLAGS, Status::BAD_VERSION),
        ([_, _, _, _], _) => refused(VERSION, Status::BAD_VERSION),
        _ => Ok(()),
    }
}
