//! The form that any message of the adapter must have.

use enconform_runner::{Outcome, Stop};
use enconform_stress::Symptom::Malformed;
use enconform_wire::{
    ParseError,
    cip::{Service, Status},
    ethernetip::{
        Command, EncapsulationStatus, Envelope, ExtendedStatus, FORWARD_CLOSE, FORWARD_OPEN,
        ForwardOpen, IdentityItem, IoPacket, Item, ItemType, LARGE_FORWARD_OPEN, Logical, Message,
        Opened, Path, Reply, Request, Triad,
    },
};

use super::super::{Device, Input};
use crate::stress::check_value;

pub(super) fn malformed(what: &'static str) -> impl Fn(ParseError) -> Stop {
    move |why| Malformed.fail(what, "the layout of the protocol", format!("other bytes: {why}"))
}

/// The reply to a command that lists something.
pub(super) fn check_list(message: &Message) -> Outcome {
    let lists = [Command::LIST_IDENTITY, Command::LIST_SERVICES, Command::LIST_INTERFACES];
    if message.status == EncapsulationStatus::SUCCESS
        && lists.contains(&message.command)
        && !message.data.is_empty()
    {
        let items = Item::parse_list(&message.data).map_err(malformed("items"))?;
        for item in items.iter().filter(|it| it.kind == ItemType::IDENTITY) {
            IdentityItem::parse(&item.data).map_err(malformed("identity item"))?;
        }
    }
    Ok(())
}

impl Device {
    /// Gives its kind.
    pub(super) fn judge_message(&mut self, message: &Message) -> Outcome<[u32; 4]> {
        let talk = &mut self.watch.conversation;
        let asked = talk.asked.iter().position(|(context, _)| *context == message.context);
        let asked = asked
            .filter(|_| message.command == Command::SEND_RR_DATA)
            .and_then(|index| talk.asked.remove(index));
        match asked {
            Some(_) => talk.due = talk.due.saturating_sub(1),
            None => talk.possible = talk.possible.saturating_sub(1),
        }
        let mut kind = [message.command.0.into(), message.status.0, 0, 0];
        if message.status != EncapsulationStatus::SUCCESS {
            return Ok(kind);
        }
        let is_asked = asked.is_some()
            || message.command == Command::SEND_UNIT_DATA
            || talk.commands.contains(&message.command);
        if !is_asked {
            return Err(Malformed.fail(
                "command and context of a reply",
                "those of a request",
                message.command,
            ));
        }
        let reply = match message.command {
            // A device that cannot make out a raw message may answer with the bare header.
            _ if message.data.is_empty() && asked.is_none() => return Ok(kind),
            Command::SEND_RR_DATA if asked.is_some() => {
                self.open_unconnected(message).map_err(|it| Malformed.shown_by(it))?.0
            }
            Command::SEND_RR_DATA => {
                let envelope = Envelope::parse(&message.data).map_err(malformed("items"))?;
                envelope.as_unconnected().map_err(malformed("items"))?.0.into()
            }
            Command::SEND_UNIT_DATA => {
                let envelope = Envelope::parse(&message.data).map_err(malformed("items"))?;
                match envelope.as_connected().map_err(malformed("items"))? {
                    (.., []) => return Ok(kind),
                    (.., bytes) => bytes.into(),
                }
            }
            _ => return check_list(message).map(|()| kind),
        };
        let reply = Reply::parse(&reply).map_err(malformed("router reply"))?;
        kind[2] = u32::from_le_bytes([reply.service.0, reply.status.0, 0, 0]);
        kind[3] = reply.extra_status.first().copied().unwrap_or(0).into();
        self.note_reply(&reply);
        asked.map_or(Ok(()), |(_, request)| self.judge_reply(&request, &reply)).map(|()| kind)
    }

    fn note_reply(&mut self, reply: &Reply) {
        let talk = &mut self.watch.conversation;
        if matches!(reply.service, Service::SET | FORWARD_OPEN | LARGE_FORWARD_OPEN) {
            talk.writes = talk.writes.saturating_sub(1);
            // A device may take the configuration before it finds that it has no room.
            let is_full = matches!(
                reply.extended_status(),
                Some(
                    ExtendedStatus::OUT_OF_CONNECTIONS | ExtendedStatus::OBJECT_OUT_OF_CONNECTIONS
                )
            );
            if reply.is_success() || is_full || reply.status == Status::RESOURCE_UNAVAILABLE {
                self.watch.ledger.note_change();
            }
        }
        match reply.service {
            service if !reply.is_success() => drop(talk.may_restart.take_if(|it| *it == service)),
            FORWARD_OPEN | LARGE_FORWARD_OPEN => {
                talk.triads.extend(Opened::parse(&reply.data).map(|it| it.triad))
            }
            FORWARD_CLOSE => {
                let closed =
                    talk.triads.iter().position(|&it| Ok(it) == Triad::parse_reply(&reply.data));
                closed.map(|index| talk.triads.remove(index));
            }
            _ => {}
        }
    }

    fn judge_reply(&self, request: &[u8], reply: &Reply) -> Outcome {
        let Ok(request) = Request::parse(request) else { return Ok(()) };
        if reply.service.0 != request.service.0 & 0x7F {
            return Err(Malformed.fail("service of a reply", request.service, reply.service));
        }
        match reply.service {
            _ if !reply.is_success() => Ok(()),
            Service::GET => {
                let is_plain = Path::parse(&request.path).is_ok_and(|it| it.0.len() == 3);
                let attribute = request.attribute().filter(|_| is_plain);
                attribute.map_or(Ok(()), |it| check_value(it, self.survey.value(it), &reply.data))
            }
            FORWARD_OPEN | LARGE_FORWARD_OPEN => {
                let opened =
                    Opened::parse(&reply.data).map_err(malformed("reply to Forward_Open"))?;
                match ForwardOpen::parse(request.service, &request.data) {
                    Ok(open) if open.triad != opened.triad => {
                        Err(Malformed.fail("triad of a reply", open.triad, opened.triad))
                    }
                    _ => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    /// On a connection that has asked for the known input at its size, packets must have that size.
    pub(super) fn check_productions(&mut self) -> Outcome {
        let (input, mut checked) = (self.survey.input, Ok(()));
        self.drain_productions(|open, packet| {
            let (flow, length) = (open.to_originator, packet.data.len());
            let is_asked_for = |input: &Input| {
                let point = || Path::parse(&open.path).ok()?.values(Logical::Point).nth(1);
                !flow.variable
                    && flow.size == input.size + IoPacket::COUNT_SIZE
                    && point() == Some(input.instance.into())
            };
            if let Some(input) =
                input.filter(|it| usize::from(it.size) != length).filter(is_asked_for)
            {
                checked = Err(Malformed.fail("length of class 1 data", input.size, length));
            }
        });
        checked
    }
}
