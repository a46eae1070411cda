//! Reference INTERBUS encoders of all four classes, behind a Modbus/TCP gateway.
//!
//! Section numbers in this module are those of ENCOM profile 71, and docs/interbus-gateway.md
//! defines the gateway.
//!
//! A request passes through the `server` to the `registers`. The `bus` carries those to and from
//! each `device`: as `process_data`, which drives its `control` and the class 3 `handshake`, or by
//! the `mailbox` to `pcp` and the class 4 `objects`. Behind them all stands `position`.
//!
//! The plain device knows no fault or variant by name. A variant edits the `Model` that the ring
//! is built from. A fault or a quirk wraps some of the steps that `hooks` lists.

mod bus;
mod catalogue;
mod control;
mod device;
mod dictionary;
mod faults;
mod handshake;
mod hooks;
mod mailbox;
mod model;
mod objects;
mod patching;
mod pcp;
mod position;
mod process_data;
mod quirks;
mod registers;
mod server;
mod settings;
mod stress_faults;
mod variants;

use std::time::Duration;

use enconform_wire::interbus::Class;

pub use self::catalogue::mutations;
use self::{bus::Bus, catalogue::CATALOGUE, device::Device, model::Model, server::Server};
use crate::{Encoder, Input, IpNode, Output, UnknownName, shaft::Shaft};

/// Which encoders are on the bus, unless a variant names a class.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ring {
    /// Classes 1 to 4 in that order, on one shaft and one power switch.
    EveryClass,
    /// One of class 3.
    Single,
}

/// The gateway and its encoders, as a state machine with no I/O and no clock.
pub struct Gateway {
    server: Server,
    bus: Bus,
}

impl Gateway {
    /// The encoders are in operation at time zero. `variant` may also name a quirk.
    pub fn new(
        fault: Option<&str>,
        variant: Option<&str>,
        ring: Ring,
    ) -> Result<Self, UnknownName> {
        let classes: &[Class] = match ring {
            Ring::EveryClass => &Class::ALL,
            Ring::Single => &[Class::Three],
        };
        let plain = Model { classes, ..Model::PLAIN };
        let model = CATALOGUE.vary(variant, plain);
        let build = |&class| CATALOGUE.build(fault, variant, plain, |it| Device::new(it, class));
        let encoders = model.classes.iter().map(build).collect::<Result<_, _>>()?;
        Ok(Self { server: Server::new(model.coupler), bus: Bus::new(&model, encoders) })
    }

    fn at(&mut self, now: Duration) -> &mut Bus {
        self.bus.advance(now);
        &mut self.bus
    }
}

impl Encoder for Gateway {
    /// Switches the encoders. The gateway stays on.
    fn set_power(&mut self, now: Duration, on: bool) {
        self.at(now).set_power(on);
    }

    fn shaft_angle(&self, now: Duration) -> f64 {
        self.bus.encoders.first().map_or(0.0, |encoder| encoder.shaft.angle_at(now))
    }

    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64) {
        self.at(now).set_shaft(Shaft::at_rest(revolutions));
    }

    fn spin(&mut self, now: Duration, speed: f64, gain: f64) -> bool {
        let angle = self.shaft_angle(now);
        self.at(now).set_shaft(Shaft { since: now, angle, speed, gain });
        true
    }

    fn set_malfunction(&mut self, now: Duration, on: bool) -> bool {
        self.at(now).encoders.iter_mut().for_each(|encoder| encoder.set_malfunction(on));
        true
    }

    fn set_corrupt(&mut self, on: bool) -> bool {
        self.bus.encoders.iter_mut().for_each(|encoder| encoder.is_corrupt = on);
        true
    }
}

impl IpNode for Gateway {
    fn handle_input(&mut self, now: Duration, input: Input) {
        self.bus.advance(now);
        self.server.handle_input(now, input, &mut self.bus.registers);
    }

    fn poll_output(&mut self, now: Duration) -> Option<Output> {
        self.server.outbox.pop_due(now)
    }

    /// The bus needs no timer: it catches up when someone looks at it.
    fn poll_timeout(&self) -> Option<Duration> {
        self.server.outbox.next_due()
    }
}
