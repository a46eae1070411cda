//! Sends any frame, and takes whatever comes back.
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
    cip::{Attribute, Service},
    ethernetip::{Command, Deframer, FORWARD_OPEN, LARGE_FORWARD_OPEN, Message, Request, Triad},
};

use super::{
    super::{Device, script::channel},
    replies::{check_list, malformed},
};
use crate::stress::{bytes_of, patience};

/// A late reply is for one of these.
const REMEMBERED: usize = 512;
/// That of a ListServices behind messages that need no reply. Its own shows that they get none.
const BARRIER: [u8; 8] = *b"barrier.";

#[derive(Default)]
pub(super) struct Conversation {
    /// Unconnected requests whose bytes are beyond doubt, each with its context.
    pub(super) asked: VecDeque<([u8; 8], Vec<u8>)>,
    /// The commands that have gone out raw, however the stream is cut into messages.
    pub(super) commands: Vec<Command>,
    raw: Deframer,
    /// Since replies were last taken: those that must come, those that may, and datagrams.
    pub(super) due: usize,
    pub(super) possible: usize,
    datagrams: usize,
    /// Writes that have no reply yet.
    pub(super) writes: usize,
    has_moved: bool,
    awaits_barrier: bool,
    pub(super) may_restart: Option<Service>,
    /// Those that the device has granted, and not been seen to close.
    pub(super) triads: Vec<Triad>,
}

fn barrier() -> Message {
    Message { context: BARRIER, ..Message::new(Command::LIST_SERVICES, &[]) }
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
        if after == Service::RESET {
            // A bent Reset need not take effect.
            Stop::tolerate(self.sit_out_restart().await)?;
        }
        self.await_online().await.map_err(|stop| Hang.shown_by(stop))
    }
}
