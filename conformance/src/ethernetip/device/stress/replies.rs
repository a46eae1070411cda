//! Sends any frame, and holds whatever comes back to the form that a reply must have.
//!
//! Rare steps are boxed: each message pays for copying the future that holds them.

use std::{collections::VecDeque, time::Duration};

use enconform_master::{
    Error,
    ethernetip::{Channel, Heard, SocketId},
};
use enconform_runner::{
    Outcome, Stop,
    script::{Reaction, Scriptable},
};
use enconform_stress::Symptom::{Hang, Malformed};
use enconform_wire::{
    ParseError,
    cip::{Attribute, Service, Status},
    ethernetip::{
        Command, Deframer, EncapsulationStatus, Envelope, ExtendedStatus, FORWARD_CLOSE,
        FORWARD_OPEN, ForwardOpen, IdentityItem, IoPacket, Item, ItemType, LARGE_FORWARD_OPEN,
        Logical, Message, Opened, Path, Reply, Request, Triad,
    },
};

use super::super::{Device, Input, script::channel};
use crate::stress::{bytes_of, check_value, patience};

/// A late reply is for one of these.
const REMEMBERED: usize = 512;
/// That of a ListServices behind messages that need no reply. Its own shows that they get none.
const BARRIER: [u8; 8] = *b"barrier.";

#[derive(Default)]
pub(super) struct Conversation {
    /// Unconnected requests whose bytes are beyond doubt, each with its context.
    asked: VecDeque<([u8; 8], Vec<u8>)>,
    /// The commands that have gone out raw, however the stream is cut into messages.
    commands: Vec<Command>,
    raw: Deframer,
    /// Since replies were last taken: those that must come, those that may, and datagrams.
    due: usize,
    possible: usize,
    datagrams: usize,
    /// Writes that have no reply yet.
    writes: usize,
    has_moved: bool,
    awaits_barrier: bool,
    may_restart: Option<Service>,
    /// Those that the device has granted, and not been seen to close.
    pub(super) triads: Vec<Triad>,
}

fn barrier() -> Message {
    Message { context: BARRIER, ..Message::new(Command::LIST_SERVICES, &[]) }
}

fn malformed(what: &'static str) -> impl Fn(ParseError) -> Stop {
    move |why| Malformed.fail(what, "the layout of the protocol", format!("other bytes: {why}"))
}

pub(in super::super) async fn provoke(dut: &mut Device, words: &[u16]) -> Outcome {
    if dut.watch.bystander.is_none() {
        Box::pin(dut.have_bystander()).await?;
    }
    let (kind, bytes) =
        (words.first().and_then(|&it| channel(it)), bytes_of(words.get(1..).unwrap_or_default()));
    // Replies come on the socket that is left, and a request must not land inside a raw message.
    let is_switch = matches!(kind, Some(Channel::Socket | Channel::Close));
    if is_switch || kind != Some(Channel::Tcp) && dut.bytes_begun() > 0 {
        Box::pin(take_any(dut)).await?;
    }
    dut.take_messages(Duration::ZERO).await?;
    let sent = match kind {
        Some(Channel::Cip) => dut.send_unconnected(&bytes).await.map(Some).map_err(Stop::from),
        _ => Box::pin(dut.send_words(words, false)).await.map(|()| None),
    };
    let talk = &mut dut.watch.conversation;
    let request = match (sent, kind) {
        // The device may have closed the socket, or refused the connection.
        (Err(Stop::Fail(_)), _) => {
            talk.has_moved |= is_switch || !dut.scanner.is_connected();
            return Ok(());
        }
        (Err(stop), _) => return Err(stop),
        (Ok(Some(context)), _) => {
            talk.asked.drain(..talk.asked.len().saturating_sub(REMEMBERED));
            talk.asked.push_back((context, bytes.clone()));
            talk.due += 1;
            &bytes[..]
        }
        (_, Some(Channel::Connected)) => {
            talk.possible += 1;
            bytes.get(3..).unwrap_or_default()
        }
        (_, Some(Channel::Tcp)) => {
            talk.note_raw(&bytes);
            return Ok(());
        }
        _ => {
            talk.datagrams += usize::from(kind == Some(Channel::Udp));
            talk.has_moved |= is_switch;
            return Ok(());
        }
    };
    match request.first().map(|&code| Service(code)) {
        Some(Service::SET | FORWARD_OPEN | LARGE_FORWARD_OPEN) => {
            talk.writes += 1;
            dut.watch.ledger.note_write();
        }
        Some(service @ (Service::RESET | Service::SAVE)) => talk.may_restart = Some(service),
        _ => {}
    }
    Ok(())
}

impl Conversation {
    fn note_raw(&mut self, bytes: &[u8]) {
        self.possible += usize::from(self.raw.pending().is_empty());
        self.raw.push(bytes);
        let first = bytes.first_chunk().map(|&it| Command(u16::from_le_bytes(it)));
        let framed = std::iter::from_fn(|| self.raw.pop()).map(|it| it.command);
        for command in first.into_iter().chain(framed) {
            if !self.commands.contains(&command) {
                self.commands.push(command);
            }
        }
    }
}

pub(in super::super) async fn take_any(dut: &mut Device) -> Outcome<Reaction> {
    let within = patience(&dut.context, dut.survey.slowest_reply);
    let talk = &dut.watch.conversation;
    // A device that awaits the rest of a message has nothing to say.
    let within = if dut.bytes_begun() > 0 { within / 10 } else { within };
    if talk.possible > 0 && dut.is_connected() && dut.bytes_begun() == 0 {
        let _aside = dut.context.recorder.set_aside();
        dut.send(&barrier()).await?;
        dut.watch.conversation.awaits_barrier = true;
    }
    let (mut reaction, is_closed) = dut.take_messages(within).await?;
    if !dut.unfinished().is_empty() {
        dut.await_rest().await?;
    }
    if dut.watch.conversation.datagrams > 0 {
        reaction = dut.take_datagrams(within, reaction).await?;
    }
    dut.check_productions()?;

    let talk = &mut dut.watch.conversation;
    let (is_overdue, has_moved) =
        (std::mem::take(&mut talk.due) > 0, std::mem::take(&mut talk.has_moved));
    if std::mem::take(&mut talk.writes) > 0 {
        dut.watch.ledger.note_change();
    }
    (talk.possible, talk.awaits_barrier, talk.raw) = Default::default();
    if let Some(service) = talk.may_restart.take() {
        Box::pin(dut.allow_restart(service)).await?;
    } else if is_closed || is_overdue || dut.bytes_begun() > 0 || has_moved && !dut.is_connected() {
        Box::pin(dut.start_afresh()).await?;
    }
    Ok(if is_closed || has_moved { reaction.and(is_closed) } else { reaction })
}

/// The reply to a command that lists something.
fn check_list(message: &Message) -> Outcome {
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
    /// Also says whether the device has closed the socket. `within` is for replies that need not come.
    async fn take_messages(&mut self, within: Duration) -> Outcome<(Reaction, bool)> {
        let talk = &self.watch.conversation;
        let (mut reaction, awaited) = (Reaction::NONE, talk.due + talk.possible);
        if !self.is_connected() && awaited == 0 {
            return Ok((reaction, false));
        }
        for _ in 0..4 * (awaited + 1) {
            let talk = &self.watch.conversation;
            let within = match (talk.due, talk.possible) {
                _ if within.is_zero() => within,
                (1.., _) => self.timing.reply,
                _ if talk.awaits_barrier => 8 * within,
                (_, 1..) => within,
                _ => Duration::ZERO,
            };
            match self.hear(within).await? {
                Heard::Nothing => break,
                Heard::Closed => return Ok((reaction, true)),
                Heard::Message(Message { context: BARRIER, .. }) => {
                    let talk = &mut self.watch.conversation;
                    (talk.possible, talk.awaits_barrier) = (0, false);
                }
                Heard::Message(message) => {
                    let kind = self.judge_message(&message)?;
                    // A burst is one kind of reaction, however long it is.
                    reaction = if awaited > 2 { Reaction::NONE } else { reaction }.and(kind);
                }
            }
        }
        Ok((reaction, false))
    }

    async fn take_datagrams(
        &mut self,
        within: Duration,
        mut reaction: Reaction,
    ) -> Outcome<Reaction> {
        self.send_datagram(&barrier().emit())?;
        for _ in 0..=2 * std::mem::take(&mut self.watch.conversation.datagrams) {
            let Some(datagram) = self.receive_datagram(within).await? else { break };
            let message = Message::parse(&datagram).map_err(malformed("datagram"))?;
            check_list(&message)?;
            match message.command {
                _ if message.context == BARRIER => break,
                // It may come up to half a second late.
                Command::LIST_IDENTITY => {}
                command => reaction = reaction.and((command.0, message.status.0)),
            }
        }
        Ok(reaction)
    }

    /// A message of the device's has begun, and must end.
    async fn await_rest(&mut self) -> Outcome {
        let within = self.timing.reply;
        if let Heard::Message(message) = self.hear(within).await? {
            return self.judge_message(&message).map(drop);
        }
        let received = format!("{} bytes that end no message", self.unfinished().len());
        Err(Malformed.fail("reply", "as many bytes as its header says", received))
    }

    /// Gives its kind.
    fn judge_message(&mut self, message: &Message) -> Outcome<[u32; 4]> {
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
    fn check_productions(&mut self) -> Outcome {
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

    /// Gives up a socket that is closed or out of step, and goes on with a new session of our own.
    async fn start_afresh(&mut self) -> Outcome {
        if self.is_connected() || self.socket() != SocketId::OWN {
            self.hang_up();
        }
        let _aside = self.context.recorder.set_aside();
        self.use_socket(SocketId::OWN).await?;
        self.check_bystander().await?;
        // Our own sockets may have all of the device's sessions.
        match self.scanner.request(&Request::get(Attribute::VENDOR)).await {
            Err(error @ Error::Link(_)) => return Err(error.into()),
            Err(_) => self.forget_session(),
            Ok(_) => {}
        }
        Ok(())
    }

    async fn allow_restart(&mut self, after: Service) -> Outcome {
        self.watch.bystander = None;
        self.watch.ledger.note_change();
        self.use_socket(SocketId::OWN).await?;
        let back = if after == Service::RESET {
            self.sit_out_restart().await
        } else {
            self.await_online().await
        };
        back.map_err(|stop| Hang.shown_by(stop))
    }
}
