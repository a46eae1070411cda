//! One master a bus. Each speaks its protocol properly, checks what comes back, and has a raw way
//! out for the illegal frames that a tester must send.

pub mod devicenet;
mod effects;
mod error;
pub mod ethernetip;
mod habits;
pub mod interbus;
pub mod profibus;

pub use effects::Effects;
pub use error::{Error, Mismatch};
