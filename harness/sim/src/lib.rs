//! Reference encoders: state machines that take frames and time, and give frames.
//!
//! [`CanSimulation`] gives one a clock, and puts it on a link and behind a control port.

mod can_simulation;
pub mod devicenet;
mod model;
mod slcan_adapter;

pub use can_simulation::CanSimulation;
pub use model::{CanNode, Encoder, Kind, Mutation, UnknownName};
