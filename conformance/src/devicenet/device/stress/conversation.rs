//! Sends any frame, and takes whatever comes back.

use std::{collections::VecDeque, time::Duration};

use enconform_master::devicenet::RM7_SAVE;
use enconform_runner::{Outcome, Stop, script::Reaction};
use enconform_stress::Symptom::Hang;
use enconform_wire::{
    can::Frame,
    cip::{Attribute, ClassId, Service},
    devicenet::{
        BodyFormat, Choice, Fragment, FragmentKind, Header, MacId, Message, Port, Reassembly,
        Request,
    },
};

use super::{super::Device, replies::REPEAT};
use crate::stress::{bytes_of, patience};

/// A late reply is for one of these.
const REMEMBERED: usize = 512;
/// A slave that sends more than this for each that is due is not listened to any longer.
const MAX_FRAMES: usize = 4;

/// One explicit frame of ours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Asked {
    pub(super) header: Header,
    pub(super) service: Option<Service>,
    pub(super) attribute: Option<Attribute>,
    /// Of an Allocate or a Release.
    pub(super) choice: Choice,
    is_whole: bool,
}

#[derive(Default)]
pub(super) struct Conversation {
    pub(super) asked: VecDeque<Asked>,
    /// Since replies were last taken: frames that went out, and those that may come back for them.
    sent: usize,
    due: usize,
    is_last_explicit: bool,
    /// The last frames were not all answered, so a reply may be for an earlier one.
    pub(super) is_out_of_step: bool,
    /// Since the settings were last read.
    pub(super) has_written: bool,
    /// Who has the explicit connection, as far as the replies have shown.
    pub(super) owner: Option<MacId>,
    /// The latest fragment of a reply, all so far, and the request if there is no doubt of it.
    pub(super) fragments: Option<(Fragment, Reassembly, Option<Asked>)>,
    /// The data of the latest reply to a Get.
    pub(super) value: Option<Vec<u8>>,
    /// One of a connection's settings as it was last read, if only refused writes have come since.
    pub(super) connection_setting: Option<(Attribute, Vec<u8>)>,
    pub(super) may_restart: bool,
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
}
