//! CAN identifiers (RM7 device manual, 6.2).

use std::fmt;

use crate::{ParseError, can::Frame};

/// A node's address, 0 to 63.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MacId(u8);

impl MacId {
    pub const MAX: u8 = 63;

    pub fn new(value: u8) -> Result<Self, ParseError> {
        let invalid = ParseError::Value { field: "MAC ID", value: value.into() };
        (value <= Self::MAX).then_some(Self(value)).ok_or(invalid)
    }

    pub const fn from_low_bits(bits: u8) -> Self {
        Self(bits & Self::MAX)
    }

    pub const fn get(self) -> u8 {
        self.0
    }

    /// The other 63 addresses, counting up from this one and wrapping.
    pub fn others(self) -> impl Iterator<Item = Self> {
        (1..=Self::MAX).map(move |step| Self::from_low_bits(self.0 + step))
    }
}

impl fmt::Display for MacId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What an identifier is for. Together with a MAC ID it makes the identifier.
///
/// That MAC ID is the slave's, except for the two UCMM ports, where it is the sender's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Port {
    /// Group 1, message D: the slave's change-of-state or cyclic data.
    Production,
    /// Group 1, message F.
    PollReply,
    /// Group 2, message 2: the master acknowledges a production.
    ProductionAck,
    /// Group 2, message 3: every explicit reply, connected or not.
    Reply,
    /// Group 2, message 4: a request on the explicit connection.
    Request,
    /// Group 2, message 5.
    Poll,
    /// Group 2, message 6: Allocate and Release, with no connection.
    Unconnected,
    /// Group 2, message 7.
    DuplicateCheck,
    /// Group 3, message 5.
    UcmmReply,
    /// Group 3, message 6.
    UcmmRequest,
}

impl Port {
    const ALL: [Self; 10] = [
        Self::Production,
        Self::PollReply,
        Self::ProductionAck,
        Self::Reply,
        Self::Request,
        Self::Poll,
        Self::Unconnected,
        Self::DuplicateCheck,
        Self::UcmmReply,
        Self::UcmmRequest,
    ];

    pub const fn id(self, mac: MacId) -> u16 {
        let mac = mac.0 as u16;
        let group_2 = 0x400 | mac << 3;
        match self {
            Self::Production => 0xD << 6 | mac,
            Self::PollReply => 0xF << 6 | mac,
            Self::ProductionAck => group_2 | 2,
            Self::Reply => group_2 | 3,
            Self::Request => group_2 | 4,
            Self::Poll => group_2 | 5,
            Self::Unconnected => group_2 | 6,
            Self::DuplicateCheck => group_2 | 7,
            Self::UcmmReply => 0x600 | 5 << 6 | mac,
            Self::UcmmRequest => 0x600 | 6 << 6 | mac,
        }
    }

    /// `None` for the identifiers that this suite has no use for.
    pub fn parse(id: u16) -> Option<(Self, MacId)> {
        let in_group_2 = id & 0x600 == 0x400;
        let mac = MacId::from_low_bits(if in_group_2 { id >> 3 } else { id } as u8);
        Self::ALL.into_iter().find(|port| port.id(mac) == id).map(|port| (port, mac))
    }

    /// # Panics
    /// If `data` is longer than a frame. [`Message::split`](super::Message::split) cuts a body.
    pub fn frame(self, mac: MacId, data: &[u8]) -> Frame {
        Frame::new(self.id(mac), data).expect("the caller keeps to eight bytes")
    }
}
