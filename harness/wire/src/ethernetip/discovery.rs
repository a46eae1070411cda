//! The items in the replies to ListIdentity and ListServices.

use std::net::SocketAddrV4;

use super::items::{emit_address, read_address};
use crate::{ParseError, error::Reader};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IdentityItem {
    pub version: u16,
    pub address: SocketAddrV4,
    pub vendor: u16,
    pub device_type: u16,
    pub product_code: u16,
    /// Major, then minor.
    pub revision: [u8; 2],
    pub status: u16,
    pub serial: u32,
    /// ISO 8859-1.
    pub name: Vec<u8>,
    pub state: u8,
}

impl IdentityItem {
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let item = Self {
            version: reader.u16("version")?,
            address: read_address(&mut reader)?,
            vendor: reader.u16("vendor")?,
            device_type: reader.u16("device type")?,
            product_code: reader.u16("product code")?,
            revision: reader.array("revision")?,
            status: reader.u16("status")?,
            serial: reader.u32("serial number")?,
            name: {
                let length = reader.u8("name's length")?;
                reader.bytes(length.into(), "name")?.into()
            },
            state: reader.u8("state")?,
        };
        reader.finish("an identity item with that name").map(|()| item)
    }

    /// Attributes 1 to 7, as the Identity object gives them.
    pub fn attributes(&self) -> [Vec<u8>; 7] {
        [
            self.vendor.to_le_bytes().into(),
            self.device_type.to_le_bytes().into(),
            self.product_code.to_le_bytes().into(),
            self.revision.into(),
            self.status.to_le_bytes().into(),
            self.serial.to_le_bytes().into(),
            [&[self.name.len() as u8], &self.name[..]].concat(),
        ]
    }

    pub fn emit(&self) -> Vec<u8> {
        let (address, attributes) = (emit_address(self.address), self.attributes().concat());
        [&self.version.to_le_bytes()[..], &address, &attributes, &[self.state]].concat()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ServicesItem {
    pub version: u16,
    pub flags: u16,
    pub name: [u8; 16],
}

impl ServicesItem {
    pub const CIP_OVER_TCP: u16 = 0x0020;
    pub const IO_OVER_UDP: u16 = 0x0100;
    pub const COMMUNICATIONS: [u8; 16] = *b"Communications\0\0";

    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let item = Self {
            version: reader.u16("version")?,
            flags: reader.u16("flags")?,
            name: reader.array("name")?,
        };
        reader.finish("a services item").map(|()| item)
    }

    pub fn emit(&self) -> Vec<u8> {
        [&self.version.to_le_bytes()[..], &self.flags.to_le_bytes(), &self.name].concat()
    }
}
