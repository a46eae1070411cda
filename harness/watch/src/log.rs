//! What the buses' watchers write to: the conversation, and the breaches in it.

use std::{
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

use enconform_formats::{
    FileError,
    capture::{Payload, Record},
};
use enconform_wire::{
    Hex, HexDigits, Spell, Text, display_as_spelled, ethernetip::ENCAPSULATION_PORT, modbus,
};

use crate::{
    Case, Summary,
    findings::Findings,
    report::{Ending, Report},
    rule::{Breach, Judgement},
};

/// Among these latest entries, a finding looks for its device's.
const ENTRIES_KEPT: usize = 64;
const ENTRIES_SHOWN: usize = 6;
const BYTES_SHOWN: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) enum Device {
    #[default]
    Unknown,
    Node {
        channel: u8,
        mac: u8,
    },
    Station {
        channel: u8,
        address: u8,
    },
    Host(SocketAddrV4),
}

impl Device {
    pub(crate) fn at(address: Ipv4Addr) -> Self {
        Self::Host(SocketAddrV4::new(address, ENCAPSULATION_PORT))
    }
}

impl Spell for Device {
    fn spell(&self, text: &mut Text) {
        let bus = |channel: u8| (channel > 0).then_some((" on bus ", u16::from(channel) + 1));
        match *self {
            Self::Unknown => text.push("-"),
            Self::Node { channel, mac } => text.push(("MAC ", mac, bus(channel))),
            Self::Station { channel, address } => text.push(("station ", address, bus(channel))),
            Self::Host(host) => {
                let ([a, b, c, d], port) = (host.ip().octets(), host.port());
                let is_usual = [ENCAPSULATION_PORT, modbus::PORT].contains(&port);
                text.push((a, (".", b), (".", c), (".", d), (!is_usual).then_some((":", port))));
            }
        }
    }
}

display_as_spelled!(Device);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Way {
    ToDevice,
    FromDevice,
    #[default]
    Unknown,
}

/// One message of the conversation. Its texts are printable ASCII.
#[derive(Debug, Clone, Default)]
pub(crate) struct Entry {
    pub(crate) frame: u64,
    pub(crate) line: Option<usize>,
    /// From the first frame.
    pub(crate) time: Option<Duration>,
    pub(crate) device: Device,
    pub(crate) way: Way,
    pub(crate) bytes: Bytes,
    pub(crate) meaning: Text,
}

/// Those of an entry, which are spelled only if it is shown.
#[derive(Debug, Clone, Default)]
pub(crate) struct Bytes {
    id: Option<u16>,
    start: [u8; BYTES_SHOWN],
    length: usize,
}

impl Bytes {
    fn set(&mut self, id: Option<u16>, bytes: &[u8]) {
        let shown = bytes.len().min(BYTES_SHOWN);
        self.start[..shown].copy_from_slice(&bytes[..shown]);
        (self.id, self.length) = (id, bytes.len());
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.id.is_none() && self.length == 0
    }
}

impl Spell for Bytes {
    #[inline]
    fn spell(&self, text: &mut Text) {
        let id = self.id.map(|id| (HexDigits(id.into(), 3), (self.length > 0).then_some(" ")));
        let more = (self.length > BYTES_SHOWN).then_some(" ...");
        text.push((id, Hex(&self.start[..self.length.min(BYTES_SHOWN)]), more));
    }
}

pub(crate) struct Log<'a> {
    report: Report<'a>,
    findings: Findings,
    /// A ring, whose texts are used again.
    entries: Vec<Entry>,
    latest: usize,
    frame: u64,
    line: Option<usize>,
    start: Option<Duration>,
    time: Option<Duration>,
    may_be_cut: bool,
    has_excused_cut: bool,
    judged: u64,
    tcp_gaps: u64,
}

impl<'a> Log<'a> {
    pub(crate) fn new(report: Report<'a>) -> Self {
        Self {
            report,
            findings: Findings::default(),
            entries: vec![Entry::default(); ENTRIES_KEPT],
            latest: 0,
            frame: 0,
            line: None,
            start: None,
            time: None,
            may_be_cut: false,
            has_excused_cut: false,
            judged: 0,
            tcp_gaps: 0,
        }
    }

    /// Moves on to `record`, and says how far that takes the clock back.
    #[inline]
    pub(crate) fn advance(&mut self, record: &Record<'_>) -> Duration {
        let back = self.time.zip(record.time).map(|(before, now)| before.saturating_sub(now));
        (self.frame, self.line, self.time) = (record.number, record.line, record.time);
        self.start = self.start.or(record.time);
        self.may_be_cut = matches!(record.payload, Payload::Can { may_be_cut: true, .. });
        back.unwrap_or_default()
    }

    pub(crate) fn now(&self) -> Moment {
        Moment(self.time)
    }

    /// `id` is a CAN frame's.
    pub(crate) fn say(
        &mut self,
        who: (Device, Way),
        bytes: (Option<u16>, &[u8]),
        meaning: impl Spell,
    ) {
        self.say_with(who, bytes, |text| text.push(meaning));
    }

    /// The same, where `explain` writes the meaning.
    pub(crate) fn say_with(
        &mut self,
        who: (Device, Way),
        bytes: (Option<u16>, &[u8]),
        explain: impl FnOnce(&mut Text),
    ) {
        explain(self.begin_entry(who, bytes));
        self.report.entry(&self.entries[self.latest]);
    }

    /// Gives its meaning, which is still empty.
    fn begin_entry(
        &mut self,
        (device, way): (Device, Way),
        (id, bytes): (Option<u16>, &[u8]),
    ) -> &mut Text {
        self.latest = (self.latest + 1) % ENTRIES_KEPT;
        let entry = &mut self.entries[self.latest];
        (entry.frame, entry.line, entry.device, entry.way) = (self.frame, self.line, device, way);
        entry.time = self.time.zip(self.start).map(|(now, start)| now.saturating_sub(start));
        entry.bytes.set(id, bytes);
        entry.meaning.clear();
        &mut entry.meaning
    }

    /// Of the message that was said last.
    pub(crate) fn judge(&mut self, judgement: Judgement) {
        self.judged += 1;
        self.remark(judgement);
    }

    /// The same, for a further rule, or where keeping the rule says nothing of a device.
    #[inline]
    pub(crate) fn remark(&mut self, judgement: Judgement) {
        judgement.unwrap_or_else(|breach| self.record(breach));
    }

    #[cold]
    fn record(&mut self, breach: Breach) {
        if breach.is_shortness && self.may_be_cut {
            return self.has_excused_cut = true;
        }
        self.report.breach(&breach);
        let (older, newer) = (&self.entries[self.latest + 1..], &self.entries[..=self.latest]);
        let device = self.entries[self.latest].device;
        self.findings.add(breach, device, self.frame, || {
            let own = older.iter().chain(newer).rev().filter(|it| it.device == device);
            let mut shown: Vec<Entry> = own.take(ENTRIES_SHOWN).cloned().collect();
            shown.reverse();
            shown
        });
    }

    /// Frames seem to be missing here.
    pub(crate) fn suspect_loss(&mut self) {
        self.findings.suspect_loss(self.frame);
    }

    pub(crate) fn count_tcp_gap(&mut self) {
        self.tcp_gaps += 1;
    }

    /// `read` is the file's format, and the notes on it.
    pub(crate) fn finish(
        self,
        read: Result<(&'static str, Vec<String>), FileError>,
        cases: &[Case],
    ) -> Result<Summary, FileError> {
        let (format, mut notes) = match read {
            Ok(read) => read,
            Err(error) => return Err(self.report.abandon(error)),
        };
        notes
            .extend((self.tcp_gaps > 0).then(|| format!("gaps in TCP streams: {}", self.tcp_gaps)));
        let cut = "the last frame is too short, but its line has no end, so it may be cut off";
        notes.extend(self.has_excused_cut.then(|| cut.into()));
        let (findings, omitted) = self.findings.conclude(cases);
        notes.extend((omitted > 0).then(|| format!("breaches beyond those listed: {omitted}")));
        let fail = findings.iter().filter(|it| it.fails).count();
        let summary =
            Summary { frames: self.frame, judged: self.judged, fail, warn: findings.len() - fail };
        self.report.finish(&Ending { format, findings, notes, summary }).map(|()| summary)
    }
}

/// When a frame was recorded, if the capture says.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Moment(Option<Duration>);

impl Moment {
    pub(crate) fn is_known(self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn since(self, earlier: Self) -> Option<Duration> {
        Some(self.0?.saturating_sub(earlier.0?))
    }

    /// `false` without times.
    pub(crate) fn is_within(self, span: Duration, earlier: Self) -> bool {
        self.since(earlier).is_some_and(|it| it < span)
    }

    /// `false` without times, too.
    pub(crate) fn is_beyond(self, span: Duration, earlier: Self) -> bool {
        self.since(earlier).is_some_and(|it| it > span)
    }
}
