//! What every reference encoder offers. Time is the span since the simulation began.

use std::time::Duration;

use enconform_wire::can::{Bitrate, Frame};
use thiserror::Error;

/// The parts of an encoder that a bench can reach.
pub trait Encoder {
    fn set_power(&mut self, now: Duration, on: bool);

    /// Revolutions clockwise from the code disk's zero, not wrapped.
    fn shaft_angle(&self) -> f64;

    /// Moves the shaft at once. It also turns while the power is off.
    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64);
}

/// A node on a CAN bus. After each input, call [`poll_frame`](Self::poll_frame) until it is dry.
pub trait CanNode {
    fn handle_frame(&mut self, now: Duration, frame: &Frame);

    /// Runs the timers that are due, and gives the next frame to send.
    fn poll_frame(&mut self, now: Duration) -> Option<Frame>;

    /// When `poll_frame` next has work. Once that is dry at `now`, this is later than `now`.
    fn poll_timeout(&self) -> Option<Duration>;

    fn bitrate(&self) -> Bitrate;
}

/// A named way in which a reference encoder can differ from the plain one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mutation {
    pub name: &'static str,
    pub kind: Kind,
    pub summary: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A firmware bug: it breaks a sourced requirement.
    Fault,
    /// A different device that keeps every rule.
    Variant,
    /// A variant that departs only from a rule that is unverified or ambiguous.
    Quirk,
}

#[derive(Debug, Clone, PartialEq, Eq, Error)]
pub enum UnknownName {
    #[error("no fault is called `{0}`")]
    Fault(String),
    #[error("no variant is called `{0}`")]
    Variant(String),
}
