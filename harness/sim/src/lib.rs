//! Reference encoders: state machines that take frames and time, and give frames.

pub mod devicenet;
mod model;

pub use model::{CanNode, Encoder, Kind, Mutation, UnknownName};
