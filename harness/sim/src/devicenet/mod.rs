//! A reference ifm RM7: an absolute encoder that is a DeviceNet Group 2 only server.
//!
//! "The manual" in this module is ifm's RM7/RN7 device manual, 706373/00.
//!
//! The plain device knows no fault or variant by name. A variant edits the `Model` that the device
//! is built from. A fault or a quirk wraps some of the steps that `hooks` lists.

mod allocation;
mod catalogue;
mod connections;
mod device;
mod explicit;
mod faults;
mod hooks;
mod io;
mod model;
mod network_access;
mod objects;
mod patching;
mod position;
mod quirks;
mod settings;
mod stress_faults;
mod timers;
mod variants;

use std::time::Duration;

use enconform_wire::{
    can::{Bitrate, Frame},
    devicenet::Port,
};

pub use self::catalogue::mutations;
use self::{catalogue::CATALOGUE, device::Device, model::Model};
use crate::{CanNode, Encoder, UnknownName};

/// The encoder, as a state machine with no I/O and no clock.
pub struct Rm7(Device);

impl Rm7 {
    /// Powers the encoder on at time zero. `variant` may also name a quirk.
    pub fn new(fault: Option<&str>, variant: Option<&str>) -> Result<Self, UnknownName> {
        let mut encoder = Self(CATALOGUE.build(fault, variant, Model::PLAIN, Device::new)?);
        encoder.set_power(Duration::ZERO, true);
        Ok(encoder)
    }
}

impl Encoder for Rm7 {
    fn set_power(&mut self, now: Duration, on: bool) {
        self.0.at(now, |device| device.set_power(on));
    }

    fn shaft_angle(&self, _now: Duration) -> f64 {
        self.0.shaft_angle
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.0.at(now, |device| device.shaft_angle = revolutions);
    }
}

impl CanNode for Rm7 {
    fn handle_frame(&mut self, now: Duration, frame: &Frame) {
        if let Some((port, mac)) = Port::parse(frame.id()) {
            self.0.at(now, |device| device.hear(port, mac, frame.data()));
        }
    }

    fn poll_frame(&mut self, now: Duration) -> Option<Frame> {
        self.0.next_frame(now)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        self.0.next_deadline()
    }

    fn bitrate(&self) -> Bitrate {
        self.0.station.bitrate()
    }
}
