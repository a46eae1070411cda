//! Explicit messages: the header byte, and the request or reply in the body.

use std::{fmt, ops::Deref};

use super::{Fragment, MacId};
use crate::{
    Hex, ParseError, Spell, Text,
    can::Frame,
    cip::{Attribute, ClassId, Object, Service, Status},
    display_as_spelled,
    error::Reader,
    text::aside,
};

const FRAGMENTED: u8 = 0x80;
const XID: u8 = 0x40;
const RESPONSE: u8 = 0x80;

/// Byte 0 of an explicit frame, without its fragment flag.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header {
    /// The transaction bit, which a reply copies from its request.
    pub xid: bool,
    /// On the predefined ports this is the master's address, in both directions.
    pub mac: MacId,
}

impl Header {
    pub const fn new(mac: MacId) -> Self {
        Self { xid: false, mac }
    }
}

/// The data of one explicit frame, after its header.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Message<Bytes = Vec<u8>> {
    Whole(Bytes),
    Fragment(Fragment<Bytes>),
}

impl<'a> Message<&'a [u8]> {
    #[inline]
    pub fn view(data: &'a [u8]) -> Result<(Header, Self), ParseError> {
        let mut reader = Reader::new(data);
        let first = reader.u8("header")?;
        let header = Header { xid: first & XID != 0, mac: MacId::from_low_bits(first) };
        if first & FRAGMENTED == 0 {
            return Ok((header, Self::Whole(reader.rest())));
        }
        let control = reader.u8("fragment byte")?;
        Ok((header, Self::Fragment(Fragment::view(control, reader.rest()))))
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Message<Bytes> {
        match self {
            Self::Whole(body) => Message::Whole((*body).into()),
            Self::Fragment(fragment) => Message::Fragment(fragment.keep()),
        }
    }
}

impl Message {
    pub const MAX_WHOLE: usize = Frame::MAX_DATA - 1;

    pub fn parse(data: &[u8]) -> Result<(Header, Self), ParseError> {
        Message::view(data).map(|(header, message)| (header, message.keep()))
    }

    pub fn emit(&self, header: Header) -> Vec<u8> {
        let first = header.mac.get() | if header.xid { XID } else { 0 };
        match self {
            Self::Whole(body) => [&[first], &body[..]].concat(),
            Self::Fragment(fragment) => [&[first | FRAGMENTED], &fragment.emit()[..]].concat(),
        }
    }

    /// The frames that carry `body`: itself if it fits, else its fragments.
    pub fn split(body: &[u8]) -> Vec<Self> {
        if body.len() <= Self::MAX_WHOLE {
            return vec![Self::Whole(body.to_vec())];
        }
        Fragment::split(body, Fragment::MAX_DATA).into_iter().map(Self::Fragment).collect()
    }
}

/// The widths of class and instance in a request. The slave chooses them in its Allocate reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum BodyFormat {
    #[default]
    Class8Instance8 = 0,
    Class8Instance16 = 1,
    Class16Instance16 = 2,
    Class16Instance8 = 3,
}

impl BodyFormat {
    /// The code of the packed EPATH format, which is legal and which this codec does not speak.
    pub const PACKED_PATH: u8 = 4;

    pub fn parse(code: u8) -> Result<Self, ParseError> {
        match code {
            0 => Ok(Self::Class8Instance8),
            1 => Ok(Self::Class8Instance16),
            2 => Ok(Self::Class16Instance16),
            3 => Ok(Self::Class16Instance8),
            _ => Err(ParseError::Value { field: "body format", value: code.into() }),
        }
    }

    /// In bytes: class, instance.
    pub fn widths(self) -> (usize, usize) {
        match self {
            Self::Class8Instance8 => (1, 1),
            Self::Class8Instance16 => (1, 2),
            Self::Class16Instance16 => (2, 2),
            Self::Class16Instance8 => (2, 1),
        }
    }
}

impl fmt::Display for BodyFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (class, instance) = self.widths();
        write!(f, "{}/{}", 8 * class, 8 * instance)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request<Bytes = Vec<u8>> {
    pub service: Service,
    pub object: Object,
    /// For Get and Set this starts with the attribute's id.
    pub data: Bytes,
}

impl<Bytes: Deref<Target = [u8]>> Request<Bytes> {
    /// The attribute of a Get or a Set.
    pub fn attribute(&self) -> Option<Attribute> {
        let id = self.data.first().filter(|_| matches!(self.service, Service::GET | Service::SET));
        id.map(|&id| self.object.attribute(id))
    }
}

impl<'a> Request<&'a [u8]> {
    #[inline]
    pub fn view(body: &'a [u8], format: BodyFormat) -> Result<Self, ParseError> {
        let mut reader = Reader::new(body);
        let service = reader.u8("service")?;
        if service & RESPONSE != 0 {
            return Err(ParseError::Value { field: "request service", value: service.into() });
        }
        let mut number = |width: usize, field: &'static str| match width {
            1 => reader.u8(field).map(u16::from),
            _ => reader.u16(field),
        };
        let (class_width, instance_width) = format.widths();
        let class = ClassId(number(class_width, "class")?);
        let object = Object::new(class, number(instance_width, "instance")?);
        Ok(Self { service: Service(service), object, data: reader.rest() })
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Request<Bytes> {
        Request { service: self.service, object: self.object, data: self.data.into() }
    }
}

impl Request {
    pub fn new(service: Service, object: Object, data: &[u8]) -> Self {
        Self { service, object, data: data.to_vec() }
    }

    pub fn get(attribute: Attribute) -> Self {
        Self::new(Service::GET, attribute.object, &[attribute.id.0])
    }

    pub fn set(attribute: Attribute, value: &[u8]) -> Self {
        Self::new(Service::SET, attribute.object, &[&[attribute.id.0], value].concat())
    }

    pub fn parse(body: &[u8], format: BodyFormat) -> Result<Self, ParseError> {
        Request::view(body, format).map(|it| it.keep())
    }

    /// An 8-bit field takes the low byte of its id.
    pub fn emit(&self, format: BodyFormat) -> Vec<u8> {
        let (class_width, instance_width) = format.widths();
        let class = &self.object.class.0.to_le_bytes()[..class_width];
        let instance = &self.object.instance.0.to_le_bytes()[..instance_width];
        [&[self.service.0], class, instance, &self.data].concat()
    }
}

/// The two codes of an error reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Refusal {
    pub status: Status,
    pub additional: u8,
}

impl Refusal {
    pub const NO_ADDITIONAL: u8 = 0xFF;

    pub const fn new(status: Status, additional: u8) -> Self {
        Self { status, additional }
    }
}

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self::new(status, Self::NO_ADDITIONAL)
    }
}

impl Spell for Refusal {
    fn spell(&self, text: &mut Text) {
        text.push(("error ", Hex(&[self.status.0, self.additional]), aside(self.status.name())));
    }
}

display_as_spelled!(Refusal);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply<Bytes = Vec<u8>> {
    Success { service: Service, data: Bytes },
    Refused(Refusal),
}

impl<'a> Reply<&'a [u8]> {
    #[inline]
    pub fn view(body: &'a [u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(body);
        let code = reader.u8("service")?;
        if code & RESPONSE == 0 {
            return Err(ParseError::Value { field: "reply service", value: code.into() });
        }
        match (Service(code & !RESPONSE), reader.rest()) {
            (Service::ERROR, &[status, additional]) => {
                Ok(Self::Refused(Refusal::new(Status(status), additional)))
            }
            (Service::ERROR, codes) => {
                let what = "the data of an error reply";
                Err(ParseError::Length { what, expected: 2, received: codes.len() })
            }
            (service, data) => Ok(Self::Success { service, data }),
        }
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Reply<Bytes> {
        match *self {
            Self::Success { service, data } => Reply::Success { service, data: data.into() },
            Self::Refused(refusal) => Reply::Refused(refusal),
        }
    }
}

impl Reply {
    pub const HEARTBEAT: Service = Service(0x4D);
    pub const SHUTDOWN: Service = Service(0x4E);

    pub fn parse(body: &[u8]) -> Result<Self, ParseError> {
        Reply::view(body).map(|it| it.keep())
    }

    pub fn emit(&self) -> Vec<u8> {
        match self {
            Self::Success { service, data } => [&[service.0 | RESPONSE], &data[..]].concat(),
            Self::Refused(refusal) => {
                vec![Service::ERROR.0 | RESPONSE, refusal.status.0, refusal.additional]
            }
        }
    }

    /// Whether a frame on the reply port is a heartbeat or a shutdown notice, which nobody asked for.
    pub fn is_unsolicited(frame_data: &[u8]) -> bool {
        matches!(frame_data, [header, code, ..] if header & FRAGMENTED == 0
            && [Self::HEARTBEAT.0 | RESPONSE, Self::SHUTDOWN.0 | RESPONSE].contains(code))
    }
}
