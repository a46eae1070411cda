//! DeviceNet's predefined master/slave connection set, as a Group 2 only server speaks it.

mod connection_set;
mod decoder;
mod duplicate_check;
mod explicit;
mod fragment;
mod identifier;

pub use connection_set::{ALLOCATE, Choice, Connection, DEVICENET_OBJECT, RELEASE};
pub use decoder::{Decoded, Decoder, Gist};
pub use duplicate_check::DuplicateCheck;
pub use explicit::{BodyFormat, Header, Message, Refusal, Reply, Request};
pub use fragment::{Fragment, FragmentKind, Progress, Reassembly};
pub use identifier::{MacId, Port};

use crate::can::Bitrate;

/// DeviceNet's bit rates, indexed by the code that the baud rate attributes hold.
pub const BITRATES: [Bitrate; 3] = [Bitrate(125_000), Bitrate(250_000), Bitrate(500_000)];

/// That of the reference encoder's second unit: "simu".
pub const OTHER_SIMULATED_SERIAL: u32 = 0x7369_6D75;
