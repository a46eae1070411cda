//! Says what a message means, and which of its bytes differ from run to run.

use std::{collections::HashMap, ops::Range};

use super::{
    Command, EncapsulationStatus, Envelope, FORWARD_CLOSE, FORWARD_OPEN, ForwardClose, ForwardOpen,
    LARGE_FORWARD_OPEN, Logical, Message, Named, Opened, Path, Reply, Request,
};
use crate::{
    Hex,
    cip::{Attribute, Object, Service},
};

const HANDLE: Range<usize> = 4..8;
/// In the reply to ListIdentity.
const LISTED_ADDRESS: Range<usize> = 34..40;
const LISTED_SERIAL: Range<usize> = 58..62;
/// Where the router message starts in SendRRData, and in SendUnitData.
const UNCONNECTED_AT: usize = 40;
const CONNECTED_AT: usize = 46;
const CONNECTION_ID: Range<usize> = 36..40;
/// A meaning shows no more of a value.
const BYTES_SHOWN: usize = 20;

#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Decoded {
    pub meaning: String,
    /// The meaning without the live values.
    pub stable_meaning: String,
    pub live: Vec<Range<usize>>,
    /// A request that carries a live value, which no placeholder can stand for.
    pub varies: bool,
}

impl Decoded {
    pub fn plain(meaning: impl Into<String>) -> Self {
        let meaning = meaning.into();
        Self { stable_meaning: meaning.clone(), meaning, ..Self::default() }
    }

    fn with_live(mut self, range: Range<usize>) -> Self {
        self.live.push(range);
        self
    }

    /// The same, for a message that starts `offset` bytes into another.
    pub fn shifted(self, offset: usize) -> Self {
        let live = self.live.iter().map(|range| range.start + offset..range.end + offset).collect();
        Self { live, ..self }
    }

    fn after(self, prefix: &str) -> Self {
        let (meaning, stable_meaning) =
            (format!("{prefix}: {}", self.meaning), format!("{prefix}: {}", self.stable_meaning));
        Self { meaning, stable_meaning, ..self }
    }
}

/// Whether an attribute has the same value in every run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Liveness {
    Fixed,
    Live,
    /// What is written to it is the same in every run, but not what it is found with.
    LiveWhenRead,
}

#[derive(Debug, Clone, Default)]
pub struct Decoder {
    /// A device's own attributes.
    names: HashMap<Attribute, (&'static str, Liveness)>,
}

impl Decoder {
    pub fn name_attribute(&mut self, attribute: Attribute, name: &'static str, live: Liveness) {
        self.names.insert(attribute, (name, live));
    }

    fn describe(&self, attribute: Attribute) -> (String, Liveness) {
        match self.names.get(&attribute) {
            Some(&(name, live)) => (format!("attribute {} ({name})", attribute.id.0), live),
            None if Named(attribute).is_live() => (Named(attribute).to_string(), Liveness::Live),
            None => (Named(attribute).to_string(), Liveness::Fixed),
        }
    }

    pub fn request(&self, bytes: &[u8]) -> Decoded {
        let request = match Request::parse(bytes) {
            Ok(request) => request,
            Err(why) => return Decoded::plain(format!("a broken request: {why}")),
        };
        let at = 2 + request.path.len();
        let verb =
            request.service.name().map_or(format!("service {}", request.service), Into::into);
        let path = Path::parse(&request.path).unwrap_or_default();
        match (request.service, path.object(), path.attribute()) {
            // The upper half of our connection id, and the lower half of our serial number.
            (FORWARD_OPEN | LARGE_FORWARD_OPEN, Some(Object::CONNECTION_MANAGER), _) => {
                let meaning = ForwardOpen::parse(request.service, &request.data)
                    .map_or_else(|why| format!("a broken Forward_Open: {why}"), |it| opening(&it));
                Decoded::plain(meaning).with_live(at + 8..at + 10).with_live(at + 14..at + 16)
            }
            (FORWARD_CLOSE, Some(Object::CONNECTION_MANAGER), _) => {
                let serial =
                    ForwardClose::parse(&request.data).map(|it| it.triad.connection_serial);
                let meaning = format!("Forward_Close {}", serial.unwrap_or_default());
                Decoded::plain(meaning).with_live(at + 6..at + 8)
            }
            (_, _, Some(attribute)) => {
                let (name, live) = self.describe(attribute);
                let sets = request.service == Service::SET;
                let value = if sets { format!(" to {}", value(&request.data)) } else { "".into() };
                let varies = sets && live == Liveness::Live;
                Decoded { varies, ..Decoded::plain(format!("{verb} {name}{value}")) }
            }
            (_, Some(object), _) => Decoded::plain(format!("{verb} {object}")),
            _ => Decoded::plain(format!("{verb}, with a broken path")),
        }
    }

    /// `asked` is the request that it answers.
    pub fn reply(&self, asked: Option<&Request>, bytes: &[u8]) -> Decoded {
        let reply = match Reply::parse(bytes) {
            Ok(reply) => reply,
            Err(why) => return Decoded::plain(format!("a broken reply: {why}")),
        };
        let (at, outcome) = (reply.data_offset(), Decoded::plain(reply.to_string()));
        let opened = Opened::parse(&reply.data).ok().filter(|_| reply.is_success());
        let is_live = |attribute| self.describe(attribute).1 != Liveness::Fixed;
        match (reply.service, opened) {
            (FORWARD_OPEN | LARGE_FORWARD_OPEN, Some(opened)) => {
                let meaning = format!("opened, interval {:?}", opened.to_originator_interval);
                Decoded::plain(meaning).with_live(at..at + 8).with_live(at + 12..at + 14)
            }
            (FORWARD_OPEN | LARGE_FORWARD_OPEN | FORWARD_CLOSE, _) => {
                outcome.with_live(at + 4..at + 6)
            }
            _ if !reply.is_success() || reply.data.is_empty() => outcome,
            (Service::GET_ALL, _) => outcome.with_live(at + 10..at + 14),
            _ if asked.and_then(Request::attribute).is_some_and(is_live) => {
                Decoded { meaning: value(&reply.data), ..Decoded::plain("a live value") }
                    .with_live(at..bytes.len())
            }
            _ => Decoded::plain(value(&reply.data)),
        }
    }

    pub fn sent(&self, message: &Message) -> Decoded {
        self.message(message, |bytes| self.request(bytes))
    }

    pub fn received(&self, asked: Option<&Request>, message: &Message) -> Decoded {
        let decoded = self.message(message, |bytes| self.reply(asked, bytes));
        match message.command {
            Command::LIST_IDENTITY => decoded.with_live(LISTED_ADDRESS).with_live(LISTED_SERIAL),
            _ => decoded,
        }
    }

    fn message(&self, message: &Message, inner: impl Fn(&[u8]) -> Decoded) -> Decoded {
        let command = message.command;
        let mut head = command.name().map_or(format!("command {command}"), Into::into);
        if message.status != EncapsulationStatus::SUCCESS {
            head += &format!(", status {}", message.status);
        }
        if message.options != 0 {
            head += &format!(", options {:X}", message.options);
        }
        let envelope = Envelope::parse(&message.data);
        let decoded = match (command, &envelope) {
            (Command::SEND_RR_DATA, Ok(envelope)) => envelope
                .as_unconnected()
                .ok()
                .map(|(bytes, _)| inner(bytes).shifted(UNCONNECTED_AT)),
            (Command::SEND_UNIT_DATA, Ok(envelope)) => {
                let inner = envelope.as_connected().ok().map(|(_, _, bytes)| inner(bytes));
                inner.map(|it| it.shifted(CONNECTED_AT).with_live(CONNECTION_ID))
            }
            _ => None,
        };
        decoded.map_or_else(|| Decoded::plain(&head), |it| it.after(&head)).with_live(HANDLE)
    }
}

fn opening(open: &ForwardOpen) -> String {
    let path = Path::parse(&open.path).unwrap_or_default();
    let large = if open.large { "Large_" } else { "" };
    let mut text = format!(
        "{large}Forward_Open {}: class {}, every {:?}",
        open.triad.connection_serial,
        open.transport.class(),
        open.to_originator.interval
    );
    if let [consumed, produced] = path.values(Logical::Point).collect::<Vec<_>>()[..] {
        text += &format!(", to {consumed}, from {produced}");
    }
    let extras = [
        (open.to_originator.kind == super::ConnectionType::Multicast, ", multicast"),
        (path.key().is_some(), ", keyed"),
        (path.data().is_some(), ", with configuration"),
    ];
    text + &extras.iter().filter(|(on, _)| *on).map(|(_, words)| *words).collect::<String>()
}

/// A number, where the length is that of one. Its type is not on the wire.
fn value(bytes: &[u8]) -> String {
    if !matches!(bytes.len(), 1 | 2 | 4 | 8) {
        let more = if bytes.len() > BYTES_SHOWN { " ..." } else { "" };
        return format!("[{}{more}]", Hex(&bytes[..bytes.len().min(BYTES_SHOWN)]));
    }
    let number = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    match bytes {
        [_, _, _, .., top] if top & 0x80 != 0 => {
            format!("{number}, or {}", i128::from(number) - (1 << (8 * bytes.len())))
        }
        _ => number.to_string(),
    }
}
