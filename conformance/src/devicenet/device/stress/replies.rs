//! The form that any frame of the slave must have.

use enconform_runner::Outcome;
use enconform_stress::Symptom::{Changed, Malformed, Restart};
use enconform_wire::{
    Hex,
    can::Frame,
    cip::{ClassId, Service},
    devicenet::{
        ALLOCATE, Choice, DuplicateCheck, FragmentKind, Header, Message, Port, Progress, RELEASE,
        Reassembly, Reply,
    },
};

use super::{super::Device, conversation::Asked, filter::CONNECTION_SETTINGS};
use crate::stress::check_value;

const MAX_REPLY: usize = 1024;
/// The kind of a fragment that comes again.
pub(super) const REPEAT: [u8; 3] = [0; 3];

impl Device {
    /// Gives its kind. `request` is the one that it must answer, if that is beyond doubt.
    pub(super) fn judge_frame(
        &mut self,
        frame: &Frame,
        request: &mut Option<Asked>,
    ) -> Outcome<[u8; 3]> {
        match Port::parse(frame.id()) {
            Some((Port::DuplicateCheck, _)) => match DuplicateCheck::parse(frame.data()) {
                Ok(check) if check.response || self.watch.conversation.may_restart => Ok([1, 0, 0]),
                Ok(_) => {
                    Err(Restart.fail("duplicate MAC ID check", "none, as it is online", frame))
                }
                Err(why) => Err(Malformed.fail(
                    "duplicate MAC ID check",
                    "7 bytes",
                    format!("{frame}: {why}"),
                )),
            },
            Some((Port::PollReply, _)) => {
                self.check_inputs("poll reply", frame).map(|()| [2, 0, 0])
            }
            Some((Port::Reply, _)) => self.judge_explicit(frame, request.take()),
            _ => Ok([3, 0, 0]),
        }
    }

    pub(super) fn check_inputs(&self, what: &str, frame: &Frame) -> Outcome {
        let sizes = || self.survey.offered.iter().map(|&(_, size)| size.map(usize::from));
        let length = frame.data().len();
        // An empty one says that the slave is idle, and larger ones come in fragments.
        let fits = |size: Option<usize>| size.is_none_or(|it| it == length || it > Frame::MAX_DATA);
        match sizes().flatten().next() {
            Some(size) if length > 0 && !sizes().any(fits) => {
                Err(Malformed.fail(format!("length of a {what}"), size, length))
            }
            _ => Ok(()),
        }
    }

    fn judge_explicit(&mut self, frame: &Frame, request: Option<Asked>) -> Outcome<[u8; 3]> {
        let (header, message) = Message::parse(frame.data()).map_err(|why| {
            Malformed.fail("explicit frame", "a header and a body", format!("{frame}: {why}"))
        })?;
        let talk = &mut self.watch.conversation;
        let fragment = match message {
            Message::Whole(body) => return self.judge_body(header, &body, request),
            Message::Fragment(fragment) => fragment,
        };
        let kind = [4, fragment.kind as u8, 0];
        match (fragment.kind, &fragment.data[..]) {
            (FragmentKind::Ack, &[status]) => return Ok([5, status, 0]),
            (FragmentKind::Ack, _) => {
                return Err(Malformed.fail("acknowledgement", "one byte of status", frame));
            }
            _ => {}
        }
        // One that was not acknowledged comes again.
        let is_repeat = talk.fragments.as_ref().is_some_and(|(last, ..)| *last == fragment);
        let kind = if is_repeat { REPEAT } else { kind };
        if is_repeat && fragment.kind != FragmentKind::First {
            return Ok(kind);
        }
        if fragment.kind == FragmentKind::First {
            talk.fragments = Some((
                fragment.clone(),
                Reassembly::new(MAX_REPLY),
                request.filter(|_| !is_repeat),
            ));
        }
        let Some((last, reassembly, request)) = &mut talk.fragments else { return Ok(kind) };
        let progress = reassembly.push(&fragment);
        let (before, request) = (std::mem::replace(last, fragment), *request);
        match progress {
            Progress::Stored | Progress::Repeated => Ok(kind),
            Progress::Complete(body) => self.judge_body(header, &body, request),
            Progress::OutOfOrder => {
                Err(Malformed.fail(format!("fragment after {before}"), "the next one", last))
            }
            Progress::TooLong => {
                Err(Malformed.fail("reply", "a last fragment", "fragments without end"))
            }
        }
    }

    fn judge_body(
        &mut self,
        header: Header,
        body: &[u8],
        request: Option<Asked>,
    ) -> Outcome<[u8; 3]> {
        let reply = Reply::parse(body).map_err(|why| {
            Malformed.fail(
                "explicit reply",
                "a reply or an error",
                format!("[{}]: {why}", Hex(body)),
            )
        })?;
        let talk = &mut self.watch.conversation;
        let candidates =
            || talk.asked.iter().rev().take_while(|_| request.is_none()).chain(&request);
        if !candidates().any(|it| it.header == header) {
            let received = format!("MAC ID {} and XID {}", header.mac, u8::from(header.xid));
            return Err(Malformed.fail("header of a reply", "that of its request", received));
        }
        let (service, data) = match reply {
            Reply::Refused(refusal) => return Ok([6, refusal.status.0, refusal.additional]),
            Reply::Success { service, data } => (service, data),
        };
        let Some(&asked) = candidates().find(|it| it.service == Some(service)) else {
            return Err(Malformed.fail("service of a reply", "that of its request", service));
        };
        let before = talk.connection_setting.take();
        match service {
            Service::GET => {
                if let Some(attribute) = request.and_then(|it| it.attribute) {
                    check_value(attribute, self.survey.value(attribute), &data)?;
                    if let Some((_, before)) = before.filter(|(_, before)| *before != data) {
                        return Err(Changed.fail(attribute, Hex(&before), Hex(&data)));
                    }
                    let is_setting = attribute.object.class == ClassId::CONNECTION
                        && CONNECTION_SETTINGS.contains(&attribute.id.0);
                    talk.connection_setting = is_setting.then(|| (attribute, data.clone()));
                }
                talk.value = Some(data);
            }
            Service::SET if talk.has_written => self.watch.ledger.note_change(),
            ALLOCATE if data.len() != 1 => {
                return Err(Malformed.fail("length of the reply to Allocate", 1, data.len()));
            }
            ALLOCATE if asked.choice.contains(Choice::EXPLICIT) => talk.owner = Some(header.mac),
            RELEASE if asked.choice.contains(Choice::EXPLICIT) => talk.owner = None,
            _ => {}
        }
        Ok([
            7,
            service.0,
            asked.attribute.map_or(asked.choice.bits(), |it| it.object.class.0 as u8),
        ])
    }
}
