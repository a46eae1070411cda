//! Sends any frame, and holds whatever comes back to the form that a reply must have.

use std::{collections::VecDeque, time::Duration};

use enconform_master::devicenet::RM7_SAVE;
use enconform_runner::{Outcome, Stop, script::Reaction};
use enconform_stress::Symptom::{Changed, Hang, Malformed, Restart};
use enconform_wire::{
    Hex,
    can::Frame,
    cip::{Attribute, ClassId, Service},
    devicenet::{
        ALLOCATE, BodyFormat, Choice, DuplicateCheck, Fragment, FragmentKind, Header, MacId,
        Message, Port, Progress, RELEASE, Reassembly, Reply, Request,
    },
};

use super::{super::Device, filter::CONNECTION_SETTINGS};
use crate::stress::{bytes_of, check_value, patience};

/// A late reply is for one of these.
const REMEMBERED: usize = 512;
const MAX_REPLY: usize = 1024;
/// A slave that sends more than this for each that is due is not listened to any longer.
const MAX_FRAMES: usize = 4;

/// The kind of a fragment that comes again.
const REPEAT: [u8; 3] = [0; 3];

/// One explicit frame of ours.
#[derive(Debug, Clone, Copy)]
struct Asked {
    header: Header,
    service: Option<Service>,
    attribute: Option<Attribute>,
    /// Of an Allocate or a Release.
    choice: Choice,
    is_whole: bool,
}

#[derive(Default)]
pub(super) struct Conversation {
    asked: VecDeque<Asked>,
    /// Since replies were last taken: frames that went out, and those that may come back for them.
    sent: usize,
    due: usize,
    is_last_explicit: bool,
    /// The last frames were not all answered, so a reply may be for an earlier one.
    pub(super) is_out_of_step: bool,
    /// Since the settings were last read.
    has_written: bool,
    /// Who has the explicit connection, as far as the replies have shown.
    pub(super) owner: Option<MacId>,
    /// The latest fragment of a reply, all so far, and the request if there is no doubt of it.
    fragments: Option<(Fragment, Reassembly, Option<Asked>)>,
    /// The data of the latest reply to a Get.
    pub(super) value: Option<Vec<u8>>,
    /// One of a connection's settings as it was last read, if only refused writes have come since.
    connection_setting: Option<(Attribute, Vec<u8>)>,
    may_restart: bool,
}

pub(in super::super) async fn provoke(dut: &mut Device, words: &[u16]) -> Outcome {
    let (&id, data) = words.split_first().unwrap_or((&0, &[]));
    let frame = Frame::new(id, &bytes_of(data))
        .map_err(|why| Stop::Error(format!("the script's frame: {why}")))?;
    if dut.watch.conversation.sent == 0 {
        // What has come during a wait is no reply to this frame.
        while let Some(received) = dut.receive(Duration::ZERO).await? {
            dut.judge_frame(&received.frame, &mut None)?;
        }
    }
    dut.send_scripted(&frame).await?;
    let (format, watch) = (dut.format(), &mut dut.watch);
    let talk = &mut watch.conversation;
    (talk.sent, talk.is_last_explicit) = (talk.sent + 1, false);
    let format = match Port::parse(id) {
        Some((Port::Request, _)) => format,
        Some((Port::Unconnected, _)) => BodyFormat::default(),
        Some((Port::ProductionAck, _)) => return Ok(()),
        Some((Port::Poll, _)) => {
            let size = dut.survey.offered.iter().find(|(choice, _)| *choice == Choice::POLL);
            let size = size.and_then(|&(_, size)| size).map_or(0, usize::from);
            talk.due += if size > Frame::MAX_DATA { size.div_ceil(Frame::MAX_DATA - 1) } else { 1 };
            return Ok(());
        }
        _ => {
            talk.due += 1;
            return Ok(());
        }
    };
    let header = Header::new(MacId::from_low_bits(frame.data().first().copied().unwrap_or(0)));
    let (header, body, kind) = match Message::parse(frame.data()) {
        Ok((header, Message::Whole(body))) => (header, body, None),
        Ok((header, Message::Fragment(it))) => (header, it.data, Some(it.kind)),
        Err(_) => (
            Header { xid: frame.data().first().is_some_and(|it| it & 0x40 != 0), ..header },
            Vec::new(),
            Some(FragmentKind::Ack),
        ),
    };
    talk.is_last_explicit = true;
    // A first fragment with count 3F may be taken for a whole message.
    let may_end =
        kind == Some(FragmentKind::Last) || kind.is_some() && frame.data().get(1) == Some(&0x3F);
    talk.due += 1 + usize::from(may_end);
    let body = if matches!(kind, None | Some(FragmentKind::First)) { &body[..] } else { &[] };
    let request = Request::parse(body, format).ok();
    if let Some(Request { service, object, .. }) = request {
        talk.has_written |= service == Service::SET && object.class != ClassId::CONNECTION;
        talk.may_restart |=
            service == RM7_SAVE || (service, object.class) == (Service::RESET, ClassId::IDENTITY);
    }
    if talk.has_written {
        watch.ledger.note_write();
    }
    if talk.asked.len() == REMEMBERED {
        talk.asked.pop_front();
    }
    let choice = request.as_ref().and_then(|it| it.data.first()).copied().unwrap_or(0);
    talk.asked.push_back(Asked {
        header,
        service: body.first().map(|code| Service(code & 0x7F)),
        attribute: request.as_ref().and_then(Request::attribute),
        choice: Choice::from_bits_retain(choice),
        is_whole: kind.is_none(),
    });
    Ok(())
}

pub(in super::super) async fn take_any(dut: &mut Device) -> Outcome<Reaction> {
    let talk = &dut.watch.conversation;
    let is_owners =
        |it: &Asked| it.is_whole && it.service.is_some() && Some(it.header.mac) == talk.owner;
    // A host that is late must not turn a reply into a silence, or the seed would not repeat.
    let is_certain =
        talk.sent == 1 && talk.is_last_explicit && talk.asked.back().is_some_and(is_owners);
    let within = patience(&dut.context, dut.survey.latency);
    dut.take_replies(if is_certain { 8 * within } else { within }).await
}

impl Conversation {
    /// With nothing under way, and only the explicit connection open.
    pub(super) fn start_over(&mut self, owner: MacId) {
        *self = Self { owner: Some(owner), has_written: self.has_written, ..Self::default() };
    }

    pub(super) fn note_settings_read(&mut self) {
        self.has_written = false;
    }
}

impl Device {
    /// Waits for each reply that is due for as long as `within`.
    pub(super) async fn take_replies(&mut self, within: Duration) -> Outcome<Reaction> {
        let talk = &mut self.watch.conversation;
        let (sent, mut due) = (std::mem::take(&mut talk.sent), std::mem::take(&mut talk.due));
        let is_alone = sent == 1 && due == 1 && !talk.is_out_of_step;
        let mut request = talk
            .asked
            .back()
            .copied()
            .filter(|it| it.is_whole && is_alone && talk.is_last_explicit);
        let known = talk.connection_setting.as_ref().map(|&(attribute, _)| attribute);
        if request.is_none_or(|it| it.attribute != known) {
            talk.connection_setting = None;
        }
        let mut reaction = Reaction::NONE;
        for _ in 0..MAX_FRAMES * (due + 1) {
            let within = if due > 0 { within } else { Duration::ZERO };
            let Some(received) = self.receive(within).await? else { break };
            let kind = self.judge_frame(&received.frame, &mut request)?;
            // A burst is one kind of reaction, however long it is.
            reaction = if sent > 2 { Reaction::NONE.and(kind) } else { reaction.and(kind) };
            due = due.saturating_sub((kind != REPEAT).into());
        }
        for production in self.productions_so_far() {
            self.check_inputs("production", &production.frame)?;
        }
        let talk = &mut self.watch.conversation;
        talk.is_out_of_step = due > 0 || sent > 1 || sent == 0 && talk.is_out_of_step;
        talk.connection_setting.take_if(|_| due > 0);
        // A slave that is busy may drop a reply, and still have carried its request out.
        if talk.has_written && sent > 1 && due > 0 {
            self.watch.ledger.note_change();
        }
        if std::mem::take(&mut talk.may_restart) {
            // Boxed, since each frame pays for copying the future that holds it.
            Box::pin(self.sit_out_start_up()).await.map_err(|stop| Hang.shown_by(stop))?;
            self.watch.conversation = Conversation::default();
            self.watch.ledger.note_change();
        }
        Ok(reaction)
    }

    /// Listens until the slave has been quiet for a while.
    pub(super) async fn take_late_replies(&mut self) -> Outcome {
        self.watch.conversation.due = REMEMBERED;
        take_any(self).await.map(drop)
    }

    /// Gives its kind. `request` is the one that it must answer, if that is beyond doubt.
    fn judge_frame(&mut self, frame: &Frame, request: &mut Option<Asked>) -> Outcome<[u8; 3]> {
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

    fn check_inputs(&self, what: &str, frame: &Frame) -> Outcome {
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
