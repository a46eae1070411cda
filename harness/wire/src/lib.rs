//! Codecs and decoders, one module a bus. Nothing here does I/O or reads a clock.
//!
//! Every message type has the same two verbs, `parse` and `emit`. Codes that we do not know
//! survive both, so a report can show them. A type with a parameter for its bytes also has `view`,
//! which parses without copying them, and `keep`, which copies them.

pub mod can;
pub mod cip;
mod codes;
pub mod devicenet;
mod error;
pub mod ethernetip;
mod hex;
pub mod interbus;
pub mod modbus;
pub mod profibus;
pub mod slcan;
mod text;

pub use error::ParseError;
pub use hex::Hex;
pub use text::{HexDigits, Padded, Spell, Text};

/// The serial number of every reference encoder ("SIMU"). It lets a run say "simulated" even when
/// it reaches the encoder over a real link.
pub const SIMULATED_SERIAL: u32 = 0x5349_4D55;
