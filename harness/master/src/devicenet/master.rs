//! Frames to and from one slave. `explicit` and `io` build the protocol on these.

use std::{collections::VecDeque, fmt::Display, pin::Pin, time::Duration};

use enconform_link::{
    LinkError,
    can::{CanLink, Received},
    record::Line,
};
use enconform_wire::{
    Hex,
    can::{Bitrate, Frame},
    cip::Attribute,
    devicenet::{BodyFormat, Choice, Decoder, Header, MacId, Port, Reply},
};
use tokio::time::Instant;

use super::{Given, Node, guard::Guard, pauses::Pause};
use crate::{Effects, Error, Mismatch, habits::Habits};

/// Frames kept for a case that has not asked for them yet. A babbling slave's oldest are dropped.
const MAX_QUEUED: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    /// After this long without a reply, there is none.
    pub reply: Duration,
    /// How long "must not answer" is watched.
    pub quiet: Duration,
}

pub struct Master {
    pub timing: Timing,
    /// Goes on every explicit frame. A case changes it to play another master, or to set the XID.
    pub header: Header,
    /// Whether productions are acknowledged as they arrive.
    pub acknowledges_productions: bool,
    node: Node,
    guard: Guard,
    mac: MacId,
    slave: MacId,
    pub(super) format: BodyFormat,
    pub(super) habits: Habits,
    pub(super) productions: VecDeque<Received>,
    inbox: VecDeque<Received>,
    sent_at: Instant,
    latency: Duration,
    intruded: bool,
    /// This case has sent a frame to our own address, to see whether the slave takes it.
    baited: bool,
}

impl Master {
    /// `node` has claimed `mac`.
    pub fn attach(mut node: Node, mac: MacId, slave: MacId, timing: Timing) -> Self {
        node.slave = Some(slave);
        Self {
            timing,
            header: Header::new(mac),
            acknowledges_productions: false,
            node,
            guard: Guard::default(),
            mac,
            slave,
            format: BodyFormat::default(),
            habits: Habits::default(),
            productions: VecDeque::new(),
            inbox: VecDeque::new(),
            sent_at: Instant::now(),
            latency: Duration::ZERO,
            intruded: false,
            baited: false,
        }
    }

    pub fn mac(&self) -> MacId {
        self.mac
    }

    pub fn slave(&self) -> MacId {
        self.slave
    }

    /// Follows a slave that has changed its address.
    pub fn follow(&mut self, slave: MacId) {
        self.slave = slave;
        self.node.slave = Some(slave);
    }

    /// As the slave's latest Allocate reply chose it.
    pub fn format(&self) -> BodyFormat {
        self.format
    }

    /// From the last frame sent to the last frame received.
    pub fn latency(&self) -> Duration {
        self.latency
    }

    pub fn sent_at(&self) -> Instant {
        self.sent_at
    }

    pub fn link(&self) -> &CanLink {
        self.node.link()
    }

    /// Restoring has left `value` in `attribute`. A fresh device has another, so transcripts mask it.
    pub fn note_leftover(&mut self, attribute: Attribute, value: &[u8]) {
        self.node.leftover = Some((attribute, value.into()));
    }

    pub fn decoder(&mut self) -> &mut Decoder {
        &mut self.node.decoder
    }

    pub async fn set_bitrate(&mut self, bitrate: Bitrate) -> Result<(), Error> {
        Ok(self.node.link.set_bitrate(bitrate).await?)
    }

    /// Whether no node has `mac`, by the duplicate MAC ID check.
    pub async fn is_free(&mut self, mac: MacId) -> Result<bool, Error> {
        Ok(self.node.holder_of(mac).await?.is_none())
    }

    /// Forgets the last case, and from now on sends only frames whose effects are `permitted`.
    pub fn start_over(&mut self, permitted: Effects) {
        self.guard.start_over(permitted);
        self.header = Header::new(self.mac);
        self.acknowledges_productions = false;
        self.baited = false;
        self.node.pause = Pause::None;
        self.discard();
    }

    /// Drops the frames that have arrived and were not asked for.
    pub fn discard(&mut self) {
        self.inbox.clear();
        self.productions.clear();
    }

    /// The connections that were asked for since the last call, granted or not.
    pub fn take_requested(&mut self) -> Choice {
        std::mem::take(&mut self.guard.requested)
    }

    /// What this case has told the slave to become.
    pub fn given(&self) -> Given {
        self.guard.given
    }

    /// The same, were `frame` sent too.
    pub fn given_after(&self, frame: &Frame) -> Result<Given, Error> {
        let mut guard = self.guard.clone();
        guard.admit(frame, self.mac, self.slave, self.format)?;
        Ok(guard.given)
    }

    /// Where the device has first answered otherwise than before, since this was last asked.
    pub fn take_lapse(&mut self) -> Option<Mismatch> {
        self.habits.take_lapse()
    }

    pub fn nonvolatile_writes(&self) -> u32 {
        self.guard.nonvolatile_writes
    }

    /// Sends up to eight bytes, legal or not, to one of the slave's ports.
    pub async fn send(&mut self, port: Port, data: &[u8]) -> Result<(), Error> {
        self.send_frame(&port.frame(self.slave, data)).await
    }

    /// The raw way out. The guard still checks the frame's address and its effects.
    pub async fn send_frame(&mut self, frame: &Frame) -> Result<(), Error> {
        self.yield_to_intruder()?;
        self.guard.admit(frame, self.mac, self.slave, self.format)?;
        self.baited |= Port::parse(frame.id()).is_some_and(|(_, mac)| mac == self.mac);
        self.sent_at = self.node.send(frame).await?;
        Ok(())
    }

    /// The slave's next frame, apart from productions and heartbeats.
    pub async fn receive(&mut self, within: Duration) -> Result<Option<Received>, Error> {
        self.watch(within, |it| !it.inbox.is_empty(), None).await?;
        let received = self.inbox.pop_front();
        if let Some(received) = received {
            self.latency = received.at.saturating_duration_since(self.sent_at);
        }
        Ok(received)
    }

    /// The slave's next frame, which must come `within` the time and on `port`.
    pub async fn expect(
        &mut self,
        port: Port,
        awaited: impl Display,
        within: Duration,
    ) -> Result<Received, Error> {
        let Some(received) = self.receive(within).await? else {
            return Err(Error::Silent { awaited: awaited.to_string(), within });
        };
        let id = port.id(self.slave);
        if received.frame.id() != id {
            let field = format!("identifier of the {awaited}");
            return Err(Mismatch::new(field, format!("{id:03X}"), received.frame).into());
        }
        Ok(received)
    }

    /// Checks that nothing comes `after` something. Silence proves little: go on to show that the
    /// slave is still there.
    pub async fn expect_silence(&mut self, after: &str) -> Result<(), Error> {
        let stable = Line { text: "< nothing".into(), ..Line::default() };
        self.watch(self.timing.quiet, |it| !it.inbox.is_empty(), Some(stable)).await?;
        if let Some(received) = self.inbox.pop_front() {
            return Err(Mismatch::new(format!("answer to {after}"), "none", received.frame).into());
        }
        Ok(())
    }

    /// Listens until `has_come`, or for as long as `within`. A snapshot has `silence` for the second.
    pub(super) async fn watch(
        &mut self,
        within: Duration,
        has_come: impl Fn(&Self) -> bool,
        silence: Option<Line>,
    ) -> Result<(), Error> {
        let started = Instant::now();
        self.node.pause = Pause::Watching(started);
        while !has_come(self) {
            if !self.listen(started + within).await? {
                self.node.pause.run_out(&self.node.recorder, silence);
                break;
            }
        }
        self.node.pause = Pause::None;
        Ok(())
    }

    /// Serves the bus until `action` has ended, or else for as long as `within`.
    pub async fn serve_during<T>(
        &mut self,
        mut action: Pin<&mut impl Future<Output = T>>,
        within: Duration,
    ) -> Result<Option<T>, Error> {
        let deadline = Instant::now() + within;
        loop {
            // Only waiting may be cut short, and not the filing of a frame.
            let heard = tokio::select! {
                biased;
                done = &mut action => return Ok(Some(done)),
                heard = self.node.hear(deadline) => heard?,
            };
            let Some(heard) = heard else { return Ok(None) };
            self.file(heard).await?;
        }
    }

    /// Lets time pass, and keeps what arrives meanwhile.
    pub async fn wait(&mut self, duration: Duration) -> Result<(), Error> {
        self.wait_until(Instant::now() + duration).await
    }

    pub async fn wait_until(&mut self, deadline: Instant) -> Result<(), Error> {
        self.node.pause = Pause::Idle(Instant::now());
        while self.listen(deadline).await? {}
        self.node.pause.run_out(&self.node.recorder, None);
        Ok(())
    }

    /// A frame that is already waiting cannot be the answer to a request still to be sent.
    pub(super) fn check_nothing_unasked(&mut self) -> Result<(), Error> {
        self.inbox.pop_front().map_or(Ok(()), |stray| {
            Err(Mismatch::new("frame that nobody asked for", "none", stray.frame).into())
        })
    }

    /// Files one frame from the bus. False at `deadline`.
    pub(super) async fn listen(&mut self, deadline: Instant) -> Result<bool, Error> {
        let Some(heard) = self.node.hear(deadline).await? else { return Ok(false) };
        self.file(heard).await.map(|()| true)
    }

    async fn file(&mut self, heard: Received) -> Result<(), Error> {
        let Some((port, mac)) = Port::parse(heard.frame.id()) else { return Ok(()) };
        let of_slave = mac == self.slave;
        if let (Port::DuplicateCheck, true, [_, sender @ ..]) = (port, of_slave, heard.frame.data())
        {
            let name = || "a duplicate MAC ID check".into();
            self.habits.note("vendor and serial in", (), Hex(sender), name);
        }
        match port {
            Port::Reply if Reply::is_unsolicited(heard.frame.data()) => {}
            Port::Production if of_slave => {
                enqueue(&mut self.productions, heard);
                if self.acknowledges_productions {
                    self.node.send(&Port::ProductionAck.frame(mac, &[])).await?;
                }
            }
            Port::PollReply | Port::UcmmReply if of_slave => enqueue(&mut self.inbox, heard),
            // We hold our own address, so an answer from it is a slave that mistook it for its own.
            Port::Reply | Port::DuplicateCheck if of_slave || self.baited && mac == self.mac => {
                enqueue(&mut self.inbox, heard);
            }
            Port::Request | Port::Unconnected | Port::Poll if of_slave => self.intruded = true,
            _ => {}
        }
        Ok(self.yield_to_intruder()?)
    }

    /// Anyone's Release works on anyone's connections, so once another master shows, we send no more.
    fn yield_to_intruder(&self) -> Result<(), LinkError> {
        if !self.intruded {
            return Ok(());
        }
        Err(LinkError::new(format!("another master is talking to MAC ID {}", self.slave))
            .remedy("stop that scanner, or take the device off its scan list"))
    }
}

fn enqueue(queue: &mut VecDeque<Received>, received: Received) {
    if queue.len() == MAX_QUEUED {
        queue.pop_front();
    }
    queue.push_back(received);
}
