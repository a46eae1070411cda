//! The RM7, on a bus in memory.

mod gate;
mod trouble;

use enconform_conformance::devicenet::{Device, Route, Target, cases};
use enconform_link::control::ControlPort;
use enconform_runner::Case;
use enconform_sim::{CanSimulation, Mutation, devicenet::Rm7};
use enconform_wire::devicenet::MacId;

use crate::{
    lab::Lab,
    wedge::{Wedge, Wedgeable, Wedged},
};

const SLAVE: MacId = MacId::from_low_bits(3);

struct CanLab(CanSimulation<Wedged<Rm7>>);

impl Lab for CanLab {
    type Dut = Device;

    const REFERENCE: &str = "rm7";

    fn cases() -> Vec<Case<Device>> {
        cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::devicenet::mutations()
    }

    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self {
        Self::with_wedge(fault, variant, Wedge::default()).await
    }

    fn target(&self) -> Target {
        let route = Route::Open(self.0.connect_in_memory().0);
        Target { route, mac: Some(SLAVE), master: None, bitrate: None, description: None }
    }

    fn control(&self) -> ControlPort {
        self.0.connect_in_memory().1
    }
}

impl Wedgeable for CanLab {
    async fn with_wedge(fault: Option<&str>, variant: Option<&str>, wedge: Wedge) -> Self {
        Self(CanSimulation::online(wedge.around(Rm7::new(fault, variant).unwrap())))
    }
}
