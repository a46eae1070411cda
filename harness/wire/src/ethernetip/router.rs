//! The message router's requests and replies.

use std::ops::Deref;

use super::{Path, Target};
use crate::{
    Hex, ParseError, Spell, Text,
    cip::{Attribute, Service, Status},
    codes::codes,
    display_as_spelled,
    error::Reader,
};

const REPLY: u8 = 0x80;

codes! {
    /// The first extra word under general status 01.
    ExtendedStatus(u16, 4) {
        DUPLICATE = 0x0100, "connection in use";
        BAD_TRANSPORT = 0x0103, "class and trigger not supported";
        OWNERSHIP_CONFLICT = 0x0106, "ownership conflict";
        NOT_FOUND = 0x0107, "connection not found";
        BAD_NETWORK_PARAMETER = 0x0108, "bad network parameter";
        BAD_SIZE = 0x0109, "bad connection size";
        RPI_UNSUPPORTED = 0x0111, "RPI not supported";
        RPI_UNACCEPTABLE = 0x0112, "RPI not acceptable";
        OUT_OF_CONNECTIONS = 0x0113, "out of connections";
        WRONG_VENDOR_OR_PRODUCT = 0x0114, "wrong vendor or product code";
        WRONG_DEVICE_TYPE = 0x0115, "wrong device type";
        WRONG_REVISION = 0x0116, "wrong revision";
        BAD_APPLICATION_PATH = 0x0117, "bad produced or consumed path";
        BAD_OR_INCONSISTENT_CONFIGURATION = 0x0118, "bad or inconsistent configuration path";
        NOTHING_TO_LISTEN_TO = 0x0119, "nothing to listen to";
        OBJECT_OUT_OF_CONNECTIONS = 0x011A, "object out of connections";
        BAD_CLASS = 0x011C, "transport class not supported";
        BAD_TRIGGER = 0x011D, "trigger not supported";
        BAD_TYPE_TO_TARGET = 0x0123, "bad O->T connection type";
        BAD_TYPE_TO_ORIGINATOR = 0x0124, "bad T->O connection type";
        BAD_CONFIGURATION_SIZE = 0x0126, "bad configuration size";
        BAD_SIZE_TO_TARGET = 0x0127, "bad O->T size";
        BAD_SIZE_TO_ORIGINATOR = 0x0128, "bad T->O size";
        BAD_CONFIGURATION_PATH = 0x0129, "bad configuration path";
        BAD_CONSUMING_PATH = 0x012A, "bad consuming path";
        BAD_PRODUCING_PATH = 0x012B, "bad producing path";
        INCONSISTENT_PATHS = 0x012F, "inconsistent paths";
        NULL_OPEN_UNSUPPORTED = 0x0132, "null open not supported";
        BAD_MULTIPLIER = 0x0133, "bad timeout multiplier";
        BAD_SEGMENT = 0x0315, "bad segment in path";
        INCOMPATIBLE_MULTICAST_RPI = 0x0801, "incompatible multicast RPI";
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request<Bytes = Vec<u8>> {
    pub service: Service,
    /// Left as bytes, so that a wrong path can be sent, and answered. [`Path::parse`] reads them.
    pub path: Bytes,
    pub data: Bytes,
}

impl<Bytes: Deref<Target = [u8]>> Request<Bytes> {
    pub fn attribute(&self) -> Option<Attribute> {
        Target::of(&self.path).attribute
    }
}

impl<'a> Request<&'a [u8]> {
    #[inline]
    pub fn view(bytes: &'a [u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let service = Service(reader.u8("service")?);
        let words = usize::from(reader.u8("path size")?);
        let path = reader.bytes(2 * words, "path")?;
        Ok(Self { service, path, data: reader.rest() })
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Request<Bytes> {
        Request { service: self.service, path: self.path.into(), data: self.data.into() }
    }
}

impl Request {
    pub fn new(service: Service, path: impl Into<Path>, data: &[u8]) -> Self {
        Self { service, path: path.into().emit(), data: data.into() }
    }

    pub fn get(attribute: Attribute) -> Self {
        Self::new(Service::GET, attribute, &[])
    }

    pub fn set(attribute: Attribute, value: &[u8]) -> Self {
        Self::new(Service::SET, attribute, value)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        Request::view(bytes).map(|it| it.keep())
    }

    pub fn emit(&self) -> Vec<u8> {
        [&[self.service.0, (self.path.len() / 2) as u8], &self.path[..], &self.data].concat()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply<Bytes = Vec<u8>> {
    /// Without the reply bit.
    pub service: Service,
    /// 0 in a proper reply.
    pub reserved: u8,
    pub status: Status,
    pub extra_status: Vec<u16>,
    pub data: Bytes,
}

impl<Bytes> Reply<Bytes> {
    pub fn is_success(&self) -> bool {
        self.status == Status::SUCCESS
    }

    pub fn extended_status(&self) -> Option<ExtendedStatus> {
        let word = self.extra_status.first().filter(|_| self.status == Status::CONNECTION_FAILURE);
        word.copied().map(ExtendedStatus)
    }

    /// Where the data starts in the emitted reply.
    pub fn data_offset(&self) -> usize {
        4 + 2 * self.extra_status.len()
    }
}

impl<'a> Reply<&'a [u8]> {
    pub fn view(bytes: &'a [u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let service = reader.u8("service")?;
        if service & REPLY == 0 {
            return Err(ParseError::Value { field: "service in a reply", value: service.into() });
        }
        let reserved = reader.u8("reserved byte")?;
        let status = Status(reader.u8("general status")?);
        let words = reader.u8("extra status size")?;
        let mut extra_status = Vec::new();
        for _ in 0..words {
            extra_status.push(reader.u16("extra status")?);
        }
        let (service, data) = (Service(service & !REPLY), reader.rest());
        Ok(Self { service, reserved, status, extra_status, data })
    }

    pub fn keep<Bytes: From<&'a [u8]>>(self) -> Reply<Bytes> {
        let Self { service, reserved, status, extra_status, data } = self;
        Reply { service, reserved, status, extra_status, data: data.into() }
    }
}

impl Reply {
    pub fn new(service: Service, status: Status, extra_status: &[u16], data: &[u8]) -> Self {
        Self { service, reserved: 0, status, extra_status: extra_status.into(), data: data.into() }
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        Reply::view(bytes).map(Reply::keep)
    }

    pub fn emit(&self) -> Vec<u8> {
        let words = self.extra_status.len() as u8;
        let mut bytes = vec![self.service.0 | REPLY, self.reserved, self.status.0, words];
        bytes.extend(self.extra_status.iter().flat_map(|word| word.to_le_bytes()));
        bytes.extend(&self.data);
        bytes
    }
}

/// Only how it ended, without the data.
impl<Bytes> Spell for Reply<Bytes> {
    fn spell(&self, text: &mut Text) {
        match (self.extended_status(), &self.extra_status[..]) {
            _ if self.is_success() => text.push("success"),
            (Some(extended), _) => text.push(("error 01/", extended)),
            (None, []) => text.push(("error ", self.status)),
            (None, [word, ..]) => {
                text.push(("error ", self.status, ", extra [", Hex(&word.to_le_bytes()), "]"));
            }
        }
    }
}

display_as_spelled!(Reply);
display_as_spelled!(Reply<&[u8]>);
