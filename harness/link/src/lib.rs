//! Ways to reach a device, and the record of what went over them.

pub mod can;
pub mod control;
mod error;
pub mod record;
pub mod stream;

pub use error::LinkError;
