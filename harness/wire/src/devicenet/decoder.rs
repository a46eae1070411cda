//! Says in words what each frame of a conversation means.

use std::{collections::HashMap, ops::Range};

use super::{
    ALLOCATE, BodyFormat, Choice, DuplicateCheck, FragmentKind, MacId, Message, Port, Progress,
    RELEASE, Reassembly, Reply, Request,
};
use crate::{
    Hex, ParseError,
    can::Frame,
    cip::{Attribute, Service, unsigned},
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

impl Decoded {
    fn fixed(meaning: String) -> Self {
        Self { stable_meaning: meaning.clone(), meaning, live: 0..0 }
    }

    fn live(stable_meaning: String, value: &str, live: Range<usize>) -> Self {
        Self { meaning: format!("{stable_meaning} {value}"), stable_meaning, live }
    }
}

/// A reply means nothing without its request, so the decoder follows each slave's conversation.
#[derive(Debug, Default)]
pub struct Decoder {
    conversations: HashMap<MacId, Conversation>,
    vocabulary: Vocabulary,
}

impl Decoder {
    /// Teaches the decoder one of a vendor's attributes. A `live` value varies between runs.
    pub fn name_attribute(&mut self, attribute: Attribute, name: &'static str, live: bool) {
        self.vocabulary.attributes.insert(attribute, (name, live));
    }

    /// For a recording that lacks the reply to Allocate.
    pub fn assume_format(&mut self, slave: MacId, format: BodyFormat) {
        self.conversations.entry(slave).or_default().format = format;
    }

    /// That of the latest request to `slave`.
    pub fn attribute_asked_of(&self, slave: MacId) -> Option<Attribute> {
        self.conversations.get(&slave)?.request.as_ref()?.attribute()
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        let data = frame.data();
        let Some((port, mac)) = Port::parse(frame.id()) else {
            return Decoded::fixed("outside the predefined connection set".into());
        };
        let decoded = match port {
            Port::Production => Ok(Decoded::live("production".into(), &value(data), 0..data.len())),
            Port::PollReply => Ok(Decoded::live("poll reply".into(), &value(data), 0..data.len())),
            Port::ProductionAck => Ok(Decoded::fixed("production acknowledged".into())),
            Port::Poll => Ok(Decoded::fixed("poll".into())),
            Port::UcmmRequest => Ok(Decoded::fixed("UCMM request".into())),
            Port::UcmmReply => Ok(Decoded::fixed("UCMM reply".into())),
            Port::DuplicateCheck => duplicate_check(mac, data),
            Port::Reply if Reply::is_unsolicited(data) => {
                Ok(Decoded::fixed("heartbeat or shutdown notice".into()))
            }
            Port::Reply | Port::Request | Port::Unconnected => {
                self.conversations.entry(mac).or_default().follow(port, data, &self.vocabulary)
            }
        };
        decoded.unwrap_or_else(|error| Decoded::fixed(format!("malformed: {error}")))
    }
}

fn duplicate_check(mac: MacId, data: &[u8]) -> Result<Decoded, ParseError> {
    let check = DuplicateCheck::parse(data)?;
    let kind = if check.response { "response" } else { "request" };
    let meaning = format!("duplicate check {kind} for MAC {mac}, vendor {}, serial", check.vendor);
    Ok(Decoded::live(meaning, &format!("{:08X}", check.serial), 3..7))
}

fn value(bytes: &[u8]) -> String {
    unsigned(bytes).map_or_else(|| format!("[{}]", Hex(bytes)), |number| number.to_string())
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

    fn request(&self, request: &Request) -> String {
        let Request { service, object, data } = request;
        match (*service, request.attribute(), &data[..]) {
            (ALLOCATE, _, &[choice, allocator]) => {
                format!("Allocate {} for master {allocator}", Choice::from_bits_retain(choice))
            }
            (RELEASE, _, &[choice]) => format!("Release {}", Choice::from_bits_retain(choice)),
            (_, Some(attribute), [_, argument @ ..]) => {
                let verb = service.name().unwrap_or_default();
                let mut text = format!("{verb} {attribute}");
                if let Some((name, _)) = self.attributes.get(&attribute) {
                    text += &format!(" ({name})");
                }
                if !argument.is_empty() {
                    text += &format!(" = {}", value(argument));
                }
                text
            }
            _ => format!("service {service} to {object}"),
        }
    }
}

#[derive(Debug)]
struct Conversation {
    format: BodyFormat,
    request: Option<Request>,
    to_slave: Reassembly,
    from_slave: Reassembly,
}

impl Default for Conversation {
    fn default() -> Self {
        let empty = Reassembly::new(MAX_MESSAGE);
        Self {
            format: BodyFormat::default(),
            request: None,
            to_slave: empty.clone(),
            from_slave: empty,
        }
    }
}

impl Conversation {
    fn follow(
        &mut self,
        port: Port,
        data: &[u8],
        vocabulary: &Vocabulary,
    ) -> Result<Decoded, ParseError> {
        let (prefix, body) = match Message::parse(data)?.1 {
            Message::Whole(body) => (String::new(), body),
            Message::Fragment(fragment) if fragment.kind == FragmentKind::Ack => {
                return Ok(Decoded::fixed(fragment.to_string()));
            }
            Message::Fragment(fragment) => {
                let reassembly =
                    if port == Port::Reply { &mut self.from_slave } else { &mut self.to_slave };
                match reassembly.push(&fragment) {
                    Progress::Complete(body) => (format!("{fragment}: "), body),
                    _ => return Ok(Decoded::fixed(fragment.to_string())),
                }
            }
        };
        if port == Port::Reply {
            return Ok(self.reply(prefix, &Reply::parse(&body)?, vocabulary));
        }
        self.request = None;
        self.to_slave.reset();
        let format = if port == Port::Unconnected { BodyFormat::default() } else { self.format };
        let request = self.request.insert(Request::parse(&body, format)?);
        Ok(Decoded::fixed(prefix + &vocabulary.request(request)))
    }

    fn reply(&mut self, prefix: String, reply: &Reply, vocabulary: &Vocabulary) -> Decoded {
        let attribute = self.request.as_ref().and_then(Request::attribute);
        let meaning = match reply {
            Reply::Refused(refusal) => refusal.to_string(),
            Reply::Success { service, data } => match (*service, attribute, &data[..]) {
                (ALLOCATE, _, &[code]) => match BodyFormat::parse(code & 0x0F) {
                    Ok(format) => {
                        self.format = format;
                        format!("allocated, body format {format}")
                    }
                    Err(_) => format!("allocated, body format {code:02X}"),
                },
                (_, _, []) => "done".into(),
                (Service::GET, Some(Attribute::PRODUCT_NAME), [_, name @ ..]) => {
                    format!("value \"{}\"", name.escape_ascii())
                }
                (Service::GET, Some(attribute), _)
                    if prefix.is_empty() && vocabulary.is_live(attribute) =>
                {
                    return Decoded::live("value".into(), &value(data), 2..2 + data.len());
                }
                _ => format!("value {}", value(data)),
            },
        };
        Decoded::fixed(prefix + &meaning)
    }
}
