//! Says what a message means, and which of its bytes differ from run to run.

use std::{collections::HashMap, ops::Range};

use super::{
    Command, EncapsulationStatus, FORWARD_CLOSE, FORWARD_OPEN, ForwardClose, ForwardOpen,
    LARGE_FORWARD_OPEN, Logical, Message, Named, Opened, Path, Reply, Request, Routed, Target,
};
use crate::{
    Hex, HexDigits, Spell, Text,
    cip::{Attribute, Object, Service},
    text::aside,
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
const USUAL_MEANING: usize = 72;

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
    pub fn shifted(mut self, offset: usize) -> Self {
        self.live.iter_mut().for_each(|range| *range = range.start + offset..range.end + offset);
        self
    }
}

/// What the words of a router's message leave for a [`Decoded`] to add.
#[derive(Default)]
struct Marks {
    live: [Option<Range<usize>>; 2],
    /// The length of the text before a live value, which ends it.
    stable: Option<usize>,
    varies: bool,
}

impl Marks {
    fn live(first: Range<usize>, second: Option<Range<usize>>) -> Self {
        Self { live: [Some(first), second], ..Self::default() }
    }

    fn on(self, text: Text) -> Decoded {
        let meaning = String::from(text);
        let stable_meaning = match self.stable {
            Some(length) => format!("{}a live value", &meaning[..length]),
            None => meaning.clone(),
        };
        let live = self.live.into_iter().flatten().collect();
        Decoded { meaning, stable_meaning, live, varies: self.varies }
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

    fn liveness(&self, attribute: Attribute) -> Liveness {
        match self.names.get(&attribute) {
            Some(&(_, live)) => live,
            None if Named(attribute).is_live() => Liveness::Live,
            None => Liveness::Fixed,
        }
    }

    pub fn request(&self, bytes: &[u8]) -> Decoded {
        let mut text = Text::with_room(USUAL_MEANING);
        self.explain_request(bytes, &mut text).on(text)
    }

    /// `asked` is the request that it answers.
    pub fn reply(&self, asked: Option<&Request>, bytes: &[u8]) -> Decoded {
        let mut text = Text::with_room(USUAL_MEANING);
        self.explain_reply(asked.and_then(Request::attribute), bytes, &mut text).on(text)
    }

    pub fn sent(&self, message: &Message) -> Decoded {
        decode(message, |bytes, text| self.explain_request(bytes, text))
    }

    pub fn received(&self, asked: Option<&Request>, message: &Message) -> Decoded {
        let asked = asked.and_then(Request::attribute);
        let decoded = decode(message, |bytes, text| self.explain_reply(asked, bytes, text));
        match message.command {
            Command::LIST_IDENTITY => decoded.with_live(LISTED_ADDRESS).with_live(LISTED_SERIAL),
            _ => decoded,
        }
    }

    /// Adds the meaning that [`sent`](Self::sent) gives to `text`.
    pub fn explain_sent(&self, message: &Message<&[u8]>, text: &mut Text) {
        if let Some(routed) = explain_header(message, text) {
            self.explain_request(routed.bytes, text);
        }
    }

    /// Adds the meaning that [`received`](Self::received) gives to `text`.
    pub fn explain_received(&self, message: &Message<&[u8]>, text: &mut Text) {
        if let Some(routed) = explain_header(message, text) {
            self.explain_reply(None, routed.bytes, text);
        }
    }

    fn explain_request(&self, bytes: &[u8], text: &mut Text) -> Marks {
        let Request { service, path, data } = match Request::view(bytes) {
            Ok(request) => request,
            Err(why) => return unmarked(text, format_args!("a broken request: {why}")),
        };
        let (at, Target { object, attribute, .. }) = (2 + path.len(), Target::of(path));
        let verb = NameOr(service.name(), ("service ", service));
        match (service, object, attribute) {
            // The upper half of our connection id, and the lower half of our serial number.
            (FORWARD_OPEN | LARGE_FORWARD_OPEN, Some(Object::CONNECTION_MANAGER), _) => {
                match ForwardOpen::parse(service, data) {
                    Ok(open) => explain_open(&open, text),
                    Err(why) => text.push(format_args!("a broken Forward_Open: {why}")),
                }
                Marks::live(at + 8..at + 10, Some(at + 14..at + 16))
            }
            (FORWARD_CLOSE, Some(Object::CONNECTION_MANAGER), _) => {
                let serial = ForwardClose::parse(data).map(|it| it.triad.connection_serial);
                text.push(("Forward_Close ", serial.unwrap_or_default()));
                Marks::live(at + 6..at + 8, None)
            }
            (_, _, Some(attribute)) => {
                match self.names.get(&attribute) {
                    Some(it) => text.push((verb, " attribute ", attribute.id.0, aside(Some(it.0)))),
                    None => text.push((verb, " ", Named(attribute))),
                }
                let sets = service == Service::SET;
                text.push(sets.then_some((" to ", Value(data))));
                let varies = sets && self.liveness(attribute) == Liveness::Live;
                Marks { varies, ..Marks::default() }
            }
            (_, Some(object), _) => unmarked(text, (verb, " ", object)),
            _ => unmarked(text, (verb, ", with a broken path")),
        }
    }

    fn explain_reply(&self, asked: Option<Attribute>, bytes: &[u8], text: &mut Text) -> Marks {
        let reply = match Reply::view(bytes) {
            Ok(reply) => reply,
            Err(why) => return unmarked(text, format_args!("a broken reply: {why}")),
        };
        let at = reply.data_offset();
        if matches!(reply.service, FORWARD_OPEN | LARGE_FORWARD_OPEN)
            && reply.is_success()
            && let Ok(opened) = Opened::parse(reply.data)
        {
            text.push(format_args!("opened, interval {:?}", opened.to_originator_interval));
            return Marks::live(at..at + 8, Some(at + 12..at + 14));
        }
        match reply.service {
            FORWARD_OPEN | LARGE_FORWARD_OPEN | FORWARD_CLOSE => {
                text.push(&reply);
                Marks::live(at + 4..at + 6, None)
            }
            _ if !reply.is_success() || reply.data.is_empty() => unmarked(text, &reply),
            Service::GET_ALL => {
                text.push(&reply);
                Marks::live(at + 10..at + 14, None)
            }
            _ if asked.is_some_and(|it| self.liveness(it) != Liveness::Fixed) => {
                let stable = Some(text.len());
                text.push(Value(reply.data));
                Marks { stable, ..Marks::live(at..bytes.len(), None) }
            }
            _ => unmarked(text, Value(reply.data)),
        }
    }
}

fn unmarked(text: &mut Text, meaning: impl Spell) -> Marks {
    text.push(meaning);
    Marks::default()
}

/// `explain` is for the router's message in it.
fn decode(message: &Message, explain: impl Fn(&[u8], &mut Text) -> Marks) -> Decoded {
    let mut text = Text::with_room(USUAL_MEANING);
    let decoded = match explain_header(&message.as_view(), &mut text) {
        None => Decoded::plain(text),
        Some(Routed { connected: None, bytes }) => {
            explain(bytes, &mut text).on(text).shifted(UNCONNECTED_AT)
        }
        Some(Routed { bytes, .. }) => {
            explain(bytes, &mut text).on(text).shifted(CONNECTED_AT).with_live(CONNECTION_ID)
        }
    };
    decoded.with_live(HANDLE)
}

/// Gives the router's message, if there is one, whose meaning is to follow.
fn explain_header<'a>(message: &Message<&'a [u8]>, text: &mut Text) -> Option<Routed<'a>> {
    let Message { command, status, options, .. } = *message;
    text.push(NameOr(command.name(), ("command ", command)));
    text.push((status != EncapsulationStatus::SUCCESS).then_some((", status ", status)));
    text.push((options != 0).then_some((", options ", HexDigits(options, 1))));
    Routed::of(message).inspect(|_| text.push(": "))
}

fn explain_open(open: &ForwardOpen, text: &mut Text) {
    let path = Path::parse(&open.path).unwrap_or_default();
    text.push((open.large.then_some("Large_"), "Forward_Open ", open.triad.connection_serial));
    let (class, flow) = (open.transport.class(), open.to_originator);
    text.push(format_args!(": class {class}, every {:?}", flow.interval));
    if let [consumed, produced] = path.values(Logical::Point).collect::<Vec<_>>()[..] {
        text.push((", to ", consumed, ", from ", produced));
    }
    text.push((flow.kind == super::ConnectionType::Multicast).then_some(", multicast"));
    text.push((path.key().map(|_| ", keyed"), path.data().map(|_| ", with configuration")));
}

/// A code's name, or other words if it has none.
struct NameOr<T>(Option<&'static str>, T);

impl<T: Spell> Spell for NameOr<T> {
    fn spell(&self, text: &mut Text) {
        match self.0 {
            Some(name) => text.push(name),
            None => text.push(&self.1),
        }
    }
}

/// A number, where the length is that of one. Its type is not on the wire.
struct Value<'a>(&'a [u8]);

impl Spell for Value<'_> {
    fn spell(&self, text: &mut Text) {
        let Self(bytes) = *self;
        if !matches!(bytes.len(), 1 | 2 | 4 | 8) {
            let more = (bytes.len() > BYTES_SHOWN).then_some(" ...");
            return text.push(("[", Hex(&bytes[..bytes.len().min(BYTES_SHOWN)]), more, "]"));
        }
        let number = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        text.push(number);
        if matches!(bytes, [_, _, _, .., top] if top & 0x80 != 0) {
            let largest = u64::MAX >> (64 - 8 * bytes.len());
            text.push((", or -", largest - number + 1));
        }
    }
}
