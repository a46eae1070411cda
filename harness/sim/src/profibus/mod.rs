//! A reference absolute encoder that is a PROFIBUS DP-V0 slave.
//!
//! "The profile" in this module is the PROFIBUS profile for encoders, classes 1 and 2.
//!
//! A request passes through `line` and `fdl` to one of the `services`. Behind those stand
//! `start_up`, `diagnosis` and the process `image`, and behind that `position` and `preset`.
//!
//! The plain device knows no fault or variant by name. A variant edits the `Model` that the device
//! is built from. A fault or a quirk wraps some of the steps that `hooks` lists.

mod catalogue;
mod device;
mod diagnosis;
mod faults;
mod fdl;
mod hooks;
mod image;
mod line;
mod model;
mod patching;
mod position;
mod preset;
mod quirks;
mod services;
mod settings;
mod start_up;
mod stress_faults;
mod variants;

use std::time::Duration;

pub use self::catalogue::mutations;
use self::{catalogue::CATALOGUE, device::Device, model::Model};
use crate::{Encoder, SerialNode, UnknownName, shaft::Shaft};

/// The encoder, as a state machine with no I/O and no clock.
pub struct DpEncoder(Device);

impl DpEncoder {
    /// The encoder is on and ready at time zero. `variant` may also name a quirk.
    pub fn new(fault: Option<&str>, variant: Option<&str>) -> Result<Self, UnknownName> {
        CATALOGUE.build(fault, variant, Model::PLAIN, Device::new).map(Self)
    }

    fn at(&mut self, now: Duration) -> &mut Device {
        self.0.advance(now);
        &mut self.0
    }
}

impl Encoder for DpEncoder {
    fn set_power(&mut self, now: Duration, on: bool) {
        self.at(now).set_power(on);
    }

    fn shaft_angle(&self, now: Duration) -> f64 {
        self.0.shaft.angle_at(now)
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.at(now).shaft = Shaft::at_rest(revolutions);
    }

    fn spin(&mut self, now: Duration, speed: f64, gain: f64) -> bool {
        self.at(now).shaft = Shaft { since: now, angle: self.shaft_angle(now), speed, gain };
        true
    }

    fn set_malfunction(&mut self, now: Duration, on: bool) -> bool {
        let has_alarm = self.0.model.is_encoder;
        if has_alarm {
            self.at(now).set_malfunction(on);
        }
        has_alarm
    }
}

impl SerialNode for DpEncoder {
    fn handle_octets(&mut self, now: Duration, octets: &[u8]) {
        self.at(now).listen(octets);
    }

    fn poll_octets(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.at(now).outbox.pop_due(now)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        let timer = self.0.timers.earliest().map(|(_, deadline)| deadline);
        timer.into_iter().chain(self.0.outbox.next_due()).min()
    }
}
