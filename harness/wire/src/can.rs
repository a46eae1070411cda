//! Classic CAN data frames with 11-bit identifiers, the only kind that DeviceNet uses.

use std::{fmt, str::FromStr};

use crate::{Hex, ParseError};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Frame {
    id: u16,
    len: u8,
    data: [u8; Self::MAX_DATA],
}

impl Frame {
    pub const MAX_ID: u16 = 0x7FF;
    pub const MAX_DATA: usize = 8;

    pub fn new(id: u16, bytes: &[u8]) -> Result<Self, ParseError> {
        if id > Self::MAX_ID {
            return Err(ParseError::Value { field: "11-bit identifier", value: id.into() });
        }
        let mut data = [0; Self::MAX_DATA];
        let too_long = ParseError::Length {
            what: "a full CAN frame",
            expected: Self::MAX_DATA,
            received: bytes.len(),
        };
        data.get_mut(..bytes.len()).ok_or(too_long)?.copy_from_slice(bytes);
        Ok(Self { id, len: bytes.len() as u8, data })
    }

    pub fn id(&self) -> u16 {
        self.id
    }

    pub fn data(&self) -> &[u8] {
        &self.data[..usize::from(self.len)]
    }

    /// The frame as a packet of pcap's `LINKTYPE_CAN_SOCKETCAN`.
    pub fn to_packet(&self) -> Vec<u8> {
        [&u32::from(self.id).to_be_bytes()[..], &[self.len, 0, 0, 0], &self.data].concat()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let gap = if self.len == 0 { "" } else { " " };
        write!(f, "{:03X}{gap}{}", self.id, Hex(self.data()))
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Reads what [`Display`](fmt::Display) writes: `41E 0A 4B 03 01 03 0A`.
impl FromStr for Frame {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let id = words.next().unwrap_or_default();
        let id = u16::from_str_radix(id, 16).map_err(|_| format!("`{id}` is no identifier"))?;
        let data = words
            .map(|word| u8::from_str_radix(word, 16).map_err(|_| format!("`{word}` is no byte")))
            .collect::<Result<Vec<u8>, String>>()?;
        Self::new(id, &data).map_err(|error| error.to_string())
    }
}

/// A CAN bit rate in bit/s.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bitrate(pub u32);

impl fmt::Display for Bitrate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kbit/s", self.0 / 1000)
    }
}
