//! Judges recorded traffic by the rules of the live cases. docs/captures.md says what counts as proof.

mod cip;
mod devicenet;
mod ethernetip;
mod findings;
mod interbus;
mod kept;
mod log;
mod network;
mod profibus;
mod report;
mod rhythm;
mod rule;
mod tcp;

use std::{
    io::{Read, Write},
    time::Duration,
};

use enconform_formats::{
    FileError,
    capture::{self, Outline, Payload, Record},
};
use serde::Serialize;

use crate::{log::Log, report::Report};

/// Several interfaces are not quite in order. A longer step back is where two files were joined.
const MAX_DISORDER: Duration = Duration::from_secs(1);

/// What a finding takes from the live case of the same id.
#[derive(Debug, Clone)]
pub struct Case {
    pub id: String,
    pub requirement: String,
    pub clause: String,
    /// Breaking it only warns.
    pub advisory: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Style {
    pub json: bool,
    /// Without the conversation.
    pub quiet: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Summary {
    pub frames: u64,
    /// Messages from devices that were held to a rule.
    pub judged: u64,
    /// Each rule counts once for each device that breaks it.
    pub fail: usize,
    pub warn: usize,
}

/// The ids of the cases whose rules are judged by watching.
pub fn rules() -> impl Iterator<Item = &'static str> {
    let buses =
        [devicenet::rules::ALL, ethernetip::rules::ALL, profibus::rules::ALL, interbus::rules::ALL];
    buses.into_iter().flatten().copied()
}

/// Reads the capture `input`, called `file`, and writes its conversation and findings to `output`.
pub fn check(
    file: &str,
    input: impl Read,
    cases: &[Case],
    style: Style,
    mut output: impl Write,
) -> Result<Summary, FileError> {
    let (mut log, mut buses) = (Log::new(Report::new(style, &mut output)), Buses::default());
    let mut skipped = Skipped::default();
    let outline = capture::read(file, input, |record| {
        if log.advance(&record) > MAX_DISORDER {
            buses = Buses::default();
        }
        skipped.count(&record.payload);
        buses.take(&record, &mut log);
    });
    log.finish(outline.map(|it| (it.format, skipped.notes(&it))), cases)
}

#[derive(Default)]
struct Buses {
    devicenet: devicenet::Buses,
    profibus: profibus::Lines,
    network: network::Network,
}

impl Buses {
    fn take(&mut self, record: &Record<'_>, log: &mut Log<'_>) {
        let channel = record.channel;
        match record.payload {
            Payload::Can { id, data, .. } => self.devicenet.take(channel, id, data, log),
            Payload::Profibus { octets, outbound } => {
                self.profibus.take(channel, octets, outbound, log);
            }
            Payload::Tcp(ref segment) => self.network.segment(segment, log),
            Payload::Udp { from, to, data } => self.network.datagram(from, to, data, log),
            Payload::Dropped | Payload::Truncated | Payload::CanError => log.suspect_loss(),
            Payload::UnknownLink(_) | Payload::Other => {}
        }
    }
}

/// What the capture has that a reader of the verdict should know of.
#[derive(Default)]
struct Skipped {
    errors: u64,
    drops: u64,
    truncated: u64,
    unknown_link: Option<u16>,
}

impl Skipped {
    fn count(&mut self, payload: &Payload<'_>) {
        match payload {
            Payload::CanError => self.errors += 1,
            Payload::Dropped => self.drops += 1,
            Payload::Truncated => self.truncated += 1,
            Payload::UnknownLink(link) => self.unknown_link = Some(*link),
            _ => {}
        }
    }

    fn notes(&self, outline: &Outline) -> Vec<String> {
        let counts = [
            (outline.title_lines as u64, "lines of other text above the log"),
            (self.errors, "CAN error frames"),
            (self.drops, "reports of lost frames or of trouble on the bus"),
            (self.truncated, "packets that the recorder's snap length cut short"),
        ];
        let cut = outline.cut_off.then(|| "the file ends inside a frame, which is left out".into());
        let unknown = self.unknown_link.map(|it| format!("packets of link type {it} are not read"));
        let counts = counts.into_iter().filter(|it| it.0 > 0);
        counts.map(|(count, what)| format!("{what}: {count}")).chain(unknown).chain(cut).collect()
    }
}
