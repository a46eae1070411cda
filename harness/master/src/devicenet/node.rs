//! Our own node: its address, its defence, and the record of all that it sends and hears.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    time::{Duration, SystemTime},
};

use enconform_link::{
    LinkError,
    can::{CanLink, Received},
    record::{Direction, Line, LinkType, Recorder},
};
use enconform_wire::{
    can::Frame,
    cip::Attribute,
    devicenet::{
        BodyFormat, Decoded, Decoder, DuplicateCheck, Header, MacId, Message, Port, Reply, Request,
    },
};
use tokio::time::Instant;

use super::pauses::Pause;

/// The wait after each of a node's two duplicate checks.
const CHECK_WAIT: Duration = Duration::from_secs(1);
/// A scan sends no faster than the slowest bus carries requests and replies.
const SCAN_PACE: Duration = Duration::from_millis(3);
/// Far more distinct frames than a run sends.
const MAX_REMEMBERED: usize = 16_384;
/// No maker has this vendor id.
const VENDOR: u16 = 0xFFFF;

pub struct Node {
    pub(super) link: CanLink,
    pub(super) recorder: Recorder,
    pub(super) decoder: Decoder,
    pub(super) pause: Pause,
    pub(super) leftover: Option<(Attribute, Vec<u8>)>,
    /// The slave whose frames go into transcripts. The capture gets everyone's.
    pub(super) slave: Option<MacId>,
    mac: Option<MacId>,
    serial: u32,
    /// Some adapters hand our own frames back, at once or after a bus break.
    sent: HashSet<Frame>,
    /// When another master last addressed each slave.
    addressed: HashMap<MacId, Instant>,
}

impl Node {
    pub fn new(link: CanLink, recorder: Recorder) -> Self {
        // Two testers on one bus must not take each other's checks for echoes.
        let serial = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |age| age.subsec_nanos());
        Self {
            link,
            recorder,
            decoder: Decoder::default(),
            pause: Pause::None,
            leftover: None,
            slave: None,
            mac: None,
            serial,
            sent: HashSet::new(),
            addressed: HashMap::new(),
        }
    }

    pub fn link(&self) -> &CanLink {
        &self.link
    }

    /// Listens until a node that was starting up is online, and gives the addresses heard claimed.
    /// Checking the address of such a node would put it into Communication Fault.
    pub async fn overhear_claims(&mut self) -> Result<BTreeSet<MacId>, LinkError> {
        let mut claimed = BTreeSet::new();
        let deadline = Instant::now() + CHECK_WAIT * 5 / 4;
        while let Some(heard) = self.hear(deadline).await? {
            if let Some((Port::DuplicateCheck, mac)) = Port::parse(heard.frame.id()) {
                claimed.insert(mac);
            }
        }
        Ok(claimed)
    }

    /// Goes online at the first of `candidates` that no other node has.
    pub async fn claim(&mut self, candidates: &[MacId]) -> Result<Option<MacId>, LinkError> {
        let mut holders = Vec::new();
        for &mac in candidates {
            let holder = self.holder_of(mac).await?;
            // One node cannot hold three addresses. It answers every check, and a case will say so.
            if holder.is_none() || holders.iter().filter(|&earlier| *earlier == holder).count() >= 2
            {
                self.mac = Some(mac);
                break;
            }
            holders.push(holder);
        }
        Ok(self.mac)
    }

    /// Runs the duplicate MAC ID check for `mac`, and gives the data of whoever objects.
    pub(super) async fn holder_of(&mut self, mac: MacId) -> Result<Option<Vec<u8>>, LinkError> {
        for _ in 0..2 {
            self.send(&self.duplicate_check(mac, false)).await?;
            let deadline = Instant::now() + CHECK_WAIT;
            while let Some(heard) = self.hear(deadline).await? {
                if heard.frame.id() == Port::DuplicateCheck.id(mac) {
                    return Ok(Some(heard.frame.data().to_vec()));
                }
            }
        }
        Ok(None)
    }

    /// Whether another master is talking to `slave`. Frames from before the last wait may be stale
    /// ones out of the adapter's queue, so they do not count.
    pub fn hears_another_master(&self, slave: MacId) -> bool {
        self.addressed.get(&slave).is_some_and(|at| at.elapsed() < CHECK_WAIT * 3 / 2)
    }

    /// Finds slaves with a `probe` that each must refuse. Those that another master is talking to
    /// are listed without being asked.
    pub async fn scan(
        &mut self,
        master: MacId,
        probe: &Request,
        wait: Duration,
    ) -> Result<Vec<MacId>, LinkError> {
        let (busy, unknown): (Vec<_>, Vec<_>) =
            master.others().partition(|&mac| self.hears_another_master(mac));
        let mut found = BTreeSet::from_iter(busy);
        let data = Message::Whole(probe.emit(BodyFormat::default())).emit(Header::new(master));
        for (index, &mac) in unknown.iter().enumerate() {
            self.send(&Port::Unconnected.frame(mac, &data)).await?;
            let deadline =
                Instant::now() + if index + 1 == unknown.len() { wait } else { SCAN_PACE };
            while let Some(heard) = self.hear(deadline).await? {
                if let Some((Port::Reply, slave)) = Port::parse(heard.frame.id()) {
                    found.insert(slave);
                }
            }
        }
        Ok(found.into_iter().collect())
    }

    /// Sends `frame`, and says when.
    pub(super) async fn send(&mut self, frame: &Frame) -> Result<Instant, LinkError> {
        if self.sent.len() == MAX_REMEMBERED {
            self.sent.clear();
        }
        self.sent.insert(*frame);
        self.recorder.meter().admit().await;
        let at = Instant::now();
        self.link.send(frame).await?;
        self.record(Direction::Sent, frame, at);
        Ok(at)
    }

    /// The next frame of another node, or `None` at `deadline`, however busy the bus is.
    pub(super) async fn hear(&mut self, deadline: Instant) -> Result<Option<Received>, LinkError> {
        while Instant::now() < deadline {
            let Some(heard) = self.link.receive_until(deadline).await? else { break };
            if self.sent.contains(&heard.frame) {
                continue;
            }
            self.record(Direction::Received, &heard.frame, heard.at);
            let asks = DuplicateCheck::parse(heard.frame.data()).is_ok_and(|check| !check.response);
            match Port::parse(heard.frame.id()) {
                Some((Port::DuplicateCheck, mac)) if asks && Some(mac) == self.mac => {
                    self.send(&self.duplicate_check(mac, true)).await?;
                    continue;
                }
                Some((Port::Request | Port::Unconnected | Port::Poll, mac)) => {
                    self.addressed.insert(mac, heard.at);
                }
                _ => {}
            }
            return Ok(Some(heard));
        }
        Ok(None)
    }

    fn duplicate_check(&self, mac: MacId, response: bool) -> Frame {
        let check =
            DuplicateCheck { response, physical_port: 0, vendor: VENDOR, serial: self.serial };
        Port::DuplicateCheck.frame(mac, &check.emit())
    }

    fn record(&mut self, direction: Direction, frame: &Frame, at: Instant) {
        if self.recorder.is_muted() {
            return;
        }
        let Decoded { meaning, live, stable_meaning } = self.decoder.decode(frame);
        self.recorder.packet(at, direction, LinkType::SOCKETCAN, frame.to_packet(), &meaning);

        let Some((port, mac)) = Port::parse(frame.id()) else { return };
        if Some(mac) != self.slave && Some(mac) != self.mac {
            return;
        }
        let arrow = if direction == Direction::Sent { '>' } else { '<' };
        // No step waits for a heartbeat, so it is only a comment.
        if port == Port::Reply && Reply::is_unsolicited(frame.data()) {
            return self.recorder.entry(
                at,
                Line { text: format!("# {arrow} {frame}"), meaning },
                None,
            );
        }
        // These come on the device's own schedule, so their number and place vary.
        let unscheduled = matches!(port, Port::Production | Port::ProductionAck);
        let stable = (!unscheduled).then(|| {
            let mut text = format!("{arrow} {:03X}", frame.id());
            for (index, byte) in frame.data().iter().enumerate() {
                let masked = direction == Direction::Received && live.contains(&index);
                text += &if masked { " ??".into() } else { format!(" {byte:02X}") };
            }
            Line { text, meaning: stable_meaning }
        });
        let limit = self.pause.before_frame(&self.recorder, at);
        let is_leftover = self.leftover.as_ref().is_some_and(|(attribute, value)| {
            self.decoder.attribute_asked_of(mac) == Some(*attribute)
                && port == Port::Reply
                && frame.data().get(live) == Some(value)
        });
        let masked = stable.as_ref().filter(|_| is_leftover).map(|line| line.text.clone());
        let text = masked.unwrap_or_else(|| format!("{arrow} {frame}")) + &limit;
        self.recorder.entry(at, Line { text, meaning }, stable);
    }
}
