//! Says in words what each frame of a conversation means.

use std::{collections::HashMap, ops::Range};

use super::{
    ALLOCATE, BodyFormat, Choice, DuplicateCheck, FragmentKind, MacId, Message, Port, Progress,
    RELEASE, Reassembly, Reply, Request,
};
use crate::{
    Hex, HexDigits, ParseError, Spell, Text,
    can::Frame,
    cip::{Attribute, Service, unsigned},
    text::aside,
};

/// The longest message that the decoder follows.
const MAX_MESSAGE: usize = 4096;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Decoded {
    pub meaning: String,
    /// Data bytes that differ from run to run or from unit to unit, such as a position.
    pub live: Range<usize>,
    /// The meaning without the values of the live bytes.
    pub stable_meaning: String,
}

/// What a meaning tells, beside its words.
#[derive(Debug, Clone, Default)]
pub struct Gist {
    /// It is a reply that carries a value.
    pub is_value: bool,
    /// The live bytes, and the length of the text before their value.
    live: Option<(Range<usize>, usize)>,
}

impl Gist {
    /// Ends `text` with the `value` of the live `bytes`.
    fn live(text: &mut Text, value: impl Spell, bytes: Range<usize>) -> Self {
        let live = Some((bytes, text.len()));
        text.push((" ", value));
        Self { is_value: false, live }
    }

    fn fixed(text: &mut Text, meaning: impl Spell) -> Self {
        text.push(meaning);
        Self::default()
    }
}

/// A reply means nothing without its request, so the decoder follows each slave's conversation.
#[derive(Debug, Default)]
pub struct Decoder {
    /// By MAC ID.
    conversations: Vec<Conversation>,
    vocabulary: Vocabulary,
}

impl Decoder {
    /// Teaches the decoder one of a vendor's attributes. A `live` value varies between runs.
    pub fn name_attribute(&mut self, attribute: Attribute, name: &'static str, live: bool) {
        self.vocabulary.attributes.insert(attribute, (name, live));
    }

    /// For a recording that lacks the reply to Allocate.
    pub fn assume_format(&mut self, slave: MacId, format: BodyFormat) {
        conversation(&mut self.conversations, slave).topic.format = format;
    }

    /// That of the latest request to `slave`.
    pub fn attribute_asked_of(&self, slave: MacId) -> Option<Attribute> {
        self.conversations.get(usize::from(slave.get()))?.topic.attribute
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        let mut text = Text::default();
        let gist = match Port::parse(frame.id()) {
            Some((port, mac)) => self.explain(port, mac, frame.data(), &mut text),
            None => Gist::fixed(&mut text, "outside the predefined connection set"),
        };
        let (live, stable) = gist.live.unwrap_or((0..0, text.len()));
        let meaning = String::from(text);
        Decoded { stable_meaning: meaning[..stable].into(), meaning, live }
    }

    /// Adds the meaning of a frame's `data` to `text`.
    pub fn explain(&mut self, port: Port, mac: MacId, data: &[u8], text: &mut Text) -> Gist {
        let mut io_data = |name| {
            text.push(name);
            Gist::live(text, Value(data), 0..data.len())
        };
        let gist = match port {
            Port::Production => Ok(io_data("production")),
            Port::PollReply => Ok(io_data("poll reply")),
            Port::ProductionAck => Ok(Gist::fixed(text, "production acknowledged")),
            Port::Poll => Ok(Gist::fixed(text, "poll")),
            Port::UcmmRequest => Ok(Gist::fixed(text, "UCMM request")),
            Port::UcmmReply => Ok(Gist::fixed(text, "UCMM reply")),
            Port::DuplicateCheck => duplicate_check(mac, data, text),
            Port::Reply if Reply::is_unsolicited(data) => {
                Ok(Gist::fixed(text, "heartbeat or shutdown notice"))
            }
            Port::Reply | Port::Request | Port::Unconnected => conversation(
                &mut self.conversations,
                mac,
            )
            .follow(port, data, &self.vocabulary, text),
        };
        gist.unwrap_or_else(|error| Gist::fixed(text, format_args!("malformed: {error}")))
    }
}

fn conversation(all: &mut Vec<Conversation>, slave: MacId) -> &mut Conversation {
    let place = usize::from(slave.get());
    if all.len() <= place {
        all.resize_with(place + 1, Conversation::default);
    }
    &mut all[place]
}

fn duplicate_check(mac: MacId, data: &[u8], text: &mut Text) -> Result<Gist, ParseError> {
    let check = DuplicateCheck::parse(data)?;
    let kind = if check.response { "response" } else { "request" };
    text.push(("duplicate check ", kind, " for MAC ", mac.get()));
    text.push((", vendor ", check.vendor, ", serial"));
    Ok(Gist::live(text, HexDigits(check.serial, 8), 3..7))
}

/// A number, where the length is that of one.
struct Value<'a>(&'a [u8]);

impl Spell for Value<'_> {
    fn spell(&self, text: &mut Text) {
        match unsigned(self.0) {
            Some(number) => text.push(number),
            None => text.push(("[", Hex(self.0), "]")),
        }
    }
}

#[derive(Debug, Default)]
struct Vocabulary {
    attributes: HashMap<Attribute, (&'static str, bool)>,
}

impl Vocabulary {
    fn is_live(&self, attribute: Attribute) -> bool {
        matches!(attribute, Attribute::POSITION | Attribute::SERIAL)
            || self.attributes.get(&attribute).is_some_and(|&(_, live)| live)
    }

    fn request(&self, request: &Request<&[u8]>, text: &mut Text) {
        let Request { service, object, data } = *request;
        let choice = Choice::from_bits_retain;
        match (service, request.attribute(), data) {
            (ALLOCATE, _, &[bits, allocator]) => {
                text.push(("Allocate ", choice(bits), " for master ", allocator));
            }
            (RELEASE, _, &[bits]) => text.push(("Release ", choice(bits))),
            (_, Some(attribute), [_, argument @ ..]) => {
                let name = self.attributes.get(&attribute).map(|&(name, _)| name);
                let argument = (!argument.is_empty()).then_some((" = ", Value(argument)));
                text.push((service.name(), " ", attribute, aside(name), argument));
            }
            _ => text.push(("service ", service, " to ", object)),
        }
    }
}

#[derive(Debug)]
struct Conversation {
    topic: Topic,
    to_slave: Reassembly,
    from_slave: Reassembly,
}

/// What it takes to read the next message.
#[derive(Debug, Default)]
struct Topic {
    format: BodyFormat,
    /// The slave has named a format that we cannot read.
    is_unreadable: bool,
    /// That of the latest request.
    attribute: Option<Attribute>,
}

impl Default for Conversation {
    fn default() -> Self {
        let empty = Reassembly::new(MAX_MESSAGE);
        Self { topic: Topic::default(), to_slave: empty.clone(), from_slave: empty }
    }
}

impl Conversation {
    /// After an error, `text` is as it was.
    fn follow(
        &mut self,
        port: Port,
        data: &[u8],
        vocabulary: &Vocabulary,
        text: &mut Text,
    ) -> Result<Gist, ParseError> {
        let (last, body) = match Message::view(data)?.1 {
            Message::Whole(body) => {
                if port != Port::Reply {
                    self.to_slave.reset();
                }
                (None, body)
            }
            Message::Fragment(ack) if ack.kind == FragmentKind::Ack => {
                return Ok(Gist::fixed(text, ack));
            }
            Message::Fragment(fragment) => {
                let reassembly =
                    if port == Port::Reply { &mut self.from_slave } else { &mut self.to_slave };
                match reassembly.push_view(&fragment) {
                    Progress::Complete(body) => (Some(fragment), body),
                    _ => return Ok(Gist::fixed(text, fragment)),
                }
            }
        };
        let (prefix, topic) = (last.as_ref().map(|fragment| (fragment, ": ")), &mut self.topic);
        if port == Port::Reply {
            let reply = Reply::view(body)?;
            text.push(prefix);
            let is_live =
                last.is_none() && topic.attribute.is_some_and(|it| vocabulary.is_live(it));
            return Ok(topic.reply(&reply, is_live, text));
        }
        topic.attribute = None;
        if topic.is_unreadable && port != Port::Unconnected {
            return Ok(Gist::fixed(
                text,
                (prefix, "a request in a body format that is not decoded"),
            ));
        }
        let format = if port == Port::Unconnected { BodyFormat::default() } else { topic.format };
        let request = Request::view(body, format)?;
        topic.attribute = request.attribute();
        text.push(prefix);
        vocabulary.request(&request, text);
        Ok(Gist::default())
    }
}

impl Topic {
    fn reply(&mut self, reply: &Reply<&[u8]>, is_live: bool, text: &mut Text) -> Gist {
        let (service, data) = match *reply {
            Reply::Refused(refusal) => return Gist::fixed(text, refusal),
            Reply::Success { service, data } => (service, data),
        };
        let value = match (service, self.attribute, data) {
            (ALLOCATE, _, &[code]) => {
                text.push("allocated, body format ");
                self.is_unreadable = code & 0x0F == BodyFormat::PACKED_PATH;
                let Ok(format) = BodyFormat::parse(code & 0x0F) else {
                    return Gist::fixed(text, Hex(data));
                };
                self.format = format;
                return Gist::fixed(text, format_args!("{format}"));
            }
            (_, _, []) => return Gist::fixed(text, "done"),
            (Service::GET, Some(Attribute::PRODUCT_NAME), [_, name @ ..]) => {
                Gist::fixed(text, format_args!("value \"{}\"", name.escape_ascii()))
            }
            (Service::GET, ..) if is_live => {
                text.push("value");
                Gist::live(text, Value(data), 2..2 + data.len())
            }
            _ => Gist::fixed(text, ("value ", Value(data))),
        };
        Gist { is_value: true, ..value }
    }
}
