//! The gateway and its ring, on a network in memory.

mod gate;
mod proxy;
mod trouble;

use std::net::{Ipv4Addr, SocketAddrV4};

use enconform_conformance::interbus::{Device, GatewayTable, Route, Target, cases};
use enconform_link::{
    control::ControlPort,
    net::{MemoryNetwork, Network},
};
use enconform_runner::{Bench, Case, Effects};
use enconform_sim::{
    GatewaySimulation, Mutation,
    interbus::{Gateway, Ring},
};

use crate::lab::Lab;

const GATEWAY: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 71), 502);

/// A ring on a network in memory.
struct RingLab {
    network: Network,
    simulation: GatewaySimulation,
}

impl Lab for RingLab {
    type Dut = Device;

    const REFERENCE: &str = "encom";

    const REPLAYS_IN_BATCHES: bool = true;

    fn cases() -> Vec<Case<Device>> {
        cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::interbus::mutations()
    }

    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self {
        Self::on(Ring::EveryClass, fault, variant).await
    }

    fn target(&self) -> Target {
        let route = Route::BuiltIn(self.network.clone(), GATEWAY);
        Target { route, gateway: GatewayTable::default(), description: None }
    }

    fn control(&self) -> ControlPort {
        self.simulation.control_in_memory()
    }

    fn variant_for(id: &str) -> Option<&'static str> {
        ["class1", "class2", "class3", "class4"].into_iter().find(|class| id.contains(class))
    }
}

impl RingLab {
    async fn on(ring: Ring, fault: Option<&str>, variant: Option<&str>) -> Self {
        let network = MemoryNetwork::default().host(*GATEWAY.ip());
        let (gateway, listener) =
            (Gateway::new(fault, variant, ring), network.listen(GATEWAY).await);
        Self { simulation: GatewaySimulation::start(gateway.unwrap(), listener.unwrap()), network }
    }

    /// What a run finds of class 3's settings and its position, and class 4's objects.
    async fn settings(&self) -> Vec<String> {
        let probes = Self::containing(&["class3-handshake/zero-shift", "class4-objects/lengths"]);
        let cases = self.run(&probes, Bench::default(), Effects::SETTINGS).await.cases;
        let lines = cases[0].transcript.iter().take(1).chain(&cases[1].transcript);
        lines.map(|it| it.line.text.clone()).chain(cases[0].notes.clone()).collect()
    }
}
