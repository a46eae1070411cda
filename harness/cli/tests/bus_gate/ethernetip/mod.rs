//! The AI25, on a network in memory.

mod gate;
mod trouble;

use std::net::{Ipv4Addr, SocketAddrV4};

use enconform_conformance::ethernetip::{Device, Route, Target, cases};
use enconform_link::{control::ControlPort, net::MemoryNetwork};
use enconform_runner::Case;
use enconform_sim::{IpSimulation, Mutation, Sockets, ethernetip::Ai25};
use enconform_wire::ethernetip::{ENCAPSULATION_PORT, IO_PORT};

use crate::{
    lab::Lab,
    wedge::{Wedge, Wedgeable, Wedged},
};

type Simulation = IpSimulation<Wedged<Ai25>>;

struct IpLab {
    network: MemoryNetwork,
    address: SocketAddrV4,
    simulation: Simulation,
}

impl Lab for IpLab {
    type Dut = Device;

    const REFERENCE: &str = "ai25";

    fn cases() -> Vec<Case<Device>> {
        cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::ethernetip::mutations()
    }

    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self {
        Self::with_wedge(fault, variant, Wedge::default()).await
    }

    fn target(&self) -> Target {
        let route = Route::Open(self.network.host(Simulation::SCANNER), self.address);
        Target { route, description: None }
    }

    fn control(&self) -> ControlPort {
        self.simulation.control_in_memory()
    }
}

impl Wedgeable for IpLab {
    async fn with_wedge(fault: Option<&str>, variant: Option<&str>, wedge: Wedge) -> Self {
        let address = match variant {
            Some("another-unit") => SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 117), 50_000),
            _ => SocketAddrV4::new(Simulation::ENCODER, ENCAPSULATION_PORT),
        };
        let network = MemoryNetwork::default();
        let sockets = Sockets::bind(&network.host(*address.ip()), address, IO_PORT).await.unwrap();
        let encoder = wedge.around(Ai25::new(fault, variant, sockets.site()).unwrap());
        Self { network, address, simulation: Simulation::start(encoder, sockets) }
    }
}
