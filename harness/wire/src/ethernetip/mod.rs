//! EtherNet/IP, from the outside in: an encapsulation [`Message`] holds [`Item`]s, and one of those
//! holds a router [`Request`] or [`Reply`]. Class 1 data is an [`IoPacket`], which has only items.
//!
//! Integers are little-endian, except in a socket address.

mod connection_manager;
mod decoder;
mod discovery;
mod encapsulation;
mod io;
mod items;
mod names;
mod path;
mod router;

pub use connection_manager::{
    ConnectionId, ConnectionType, FORWARD_CLOSE, FORWARD_OPEN, Flow, ForwardClose, ForwardOpen,
    LARGE_FORWARD_OPEN, Opened, Transport, Triad,
};
pub use decoder::{Decoded, Decoder, Liveness};
pub use discovery::{IdentityItem, ServicesItem};
pub use encapsulation::{Command, Deframer, EncapsulationStatus, Message, SessionHandle};
pub use io::IoPacket;
pub use items::{Envelope, Item, ItemType, Routed};
pub use names::Named;
pub use path::{Key, Logical, Path, Segment, Target};
pub use router::{ExtendedStatus, Reply, Request};

/// For encapsulation, on TCP and on UDP.
pub const ENCAPSULATION_PORT: u16 = 44818;
/// For class 1 data, on UDP.
pub const IO_PORT: u16 = 2222;

/// That of the reference encoder's second unit: "simu".
pub const OTHER_SIMULATED_SERIAL: u32 = 0x7369_6D75;
