//! A reference Dynapar AI25: an absolute encoder that is an EtherNet/IP adapter.
//!
//! "The manual" in this module is Dynapar's AI25 EtherNet/IP user manual.
//!
//! A request passes through `network`, `encapsulation` and `router` to one of the `objects`.
//! Behind those stand the `connections` and the `sensor`.
//!
//! The plain device knows no fault or variant by name. A variant edits the `Model` that the device
//! is built from. A fault or a quirk wraps some of the steps that `hooks` lists.

mod catalogue;
mod connections;
mod device;
mod encapsulation;
mod faults;
mod hooks;
mod model;
mod network;
mod objects;
mod patching;
mod quirks;
mod router;
mod sensor;
mod stress_faults;
mod variants;

use std::time::Duration;

pub use self::catalogue::mutations;
use self::{catalogue::CATALOGUE, device::Device, model::Model};
use crate::{Encoder, Input, IpNode, Output, Site, UnknownName, shaft::Shaft};

/// The encoder, as a state machine with no I/O and no clock.
pub struct Ai25(Device);

impl Ai25 {
    /// The encoder is on and ready at time zero. `variant` may also name a quirk.
    pub fn new(
        fault: Option<&str>,
        variant: Option<&str>,
        site: Site,
    ) -> Result<Self, UnknownName> {
        CATALOGUE.build(fault, variant, Model::plain(), |model| Device::new(model, site)).map(Self)
    }

    fn at(&mut self, now: Duration) -> &mut Device {
        self.0.advance(now);
        &mut self.0
    }
}

impl Encoder for Ai25 {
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
        self.at(now).malfunction = on;
        true
    }
}

impl IpNode for Ai25 {
    fn handle_input(&mut self, now: Duration, input: Input) {
        self.at(now).hear(input);
    }

    fn poll_output(&mut self, now: Duration) -> Option<Output> {
        self.at(now).outbox.pop_due(now)
    }

    fn poll_timeout(&self) -> Option<Duration> {
        let timer = self.0.next_timer().map(|(deadline, _)| deadline);
        timer.into_iter().chain(self.0.outbox.next_due()).min()
    }
}
