//! Ways to reach a device, and the record of what went over them.

pub mod can;
pub mod control;
mod error;
mod meter;
pub mod net;
pub mod record;
pub mod rs485;
pub mod stream;
#[cfg(target_os = "linux")]
mod timestamp;

pub use error::LinkError;
pub use meter::Meter;
