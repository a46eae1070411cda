use std::{future::pending, net::SocketAddrV4, path::Path};

use enconform_conformance::{
    DeviceFile,
    ethernetip::{self, Description, Device, Route, Target},
};
use enconform_link::net::{Host, MemoryNetwork, Network};
use enconform_runner::{Bench, Case};
use enconform_sim::{IpSimulation, Mutation, Sockets, ethernetip::Ai25};
use enconform_wire::ethernetip::{ENCAPSULATION_PORT, IO_PORT};

use super::{
    Bus, Link, Setup,
    listening::{announce, cannot_listen},
    unknown_name,
};
use crate::{
    args::{LinkArgs, MutationArgs, SimArgs},
    exit::{Abort, Exit},
    station::Station,
};

type Simulation = IpSimulation<Ai25>;

pub(super) struct EthernetIp;

impl Bus for EthernetIp {
    type Dut = Device;
    type Description = Description;

    const REFERENCE: &'static str = "ai25";

    fn cases() -> Vec<Case<Device>> {
        ethernetip::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::ethernetip::mutations()
    }

    fn link(args: &LinkArgs) -> Link {
        let name = args.host.as_ref().map(|host| host.without_port(ENCAPSULATION_PORT).to_string());
        Link::new(name.clone(), None, [("--host", name)])
    }

    fn real(station: &Station, device: Option<&Path>) -> Result<Target, Abort> {
        let host = station.link.host.clone().ok_or_else(|| Abort::usage("give --host"))?;
        target(Route::Host(host), device)
    }

    async fn built_in(setup: &Setup<'_>) -> Result<(Target, Bench), Abort> {
        let network = MemoryNetwork::default();
        let address = SocketAddrV4::new(Simulation::ENCODER, ENCAPSULATION_PORT);
        let sockets = Sockets::bind(&network.host(Simulation::ENCODER), address, IO_PORT).await;
        let simulation = start(sockets.map_err(Abort::no_verdict)?, setup.mutation)?;
        let route = Route::Open(network.host(Simulation::SCANNER), address);
        Ok((target(route, setup.device)?, Bench::over(simulation.control_in_memory())))
    }

    async fn serve(args: &SimArgs) -> Result<Exit, Abort> {
        let listen = args.listen.as_ref().ok_or_else(|| {
            Abort::usage("--iface and --pty are not for ethernetip\nhelp: give --listen 44818")
        })?;
        let host: Host = listen.as_str().parse().map_err(Abort::usage)?;
        let address = host.resolve(ENCAPSULATION_PORT).await?;
        let sockets = Sockets::bind(&Network::Real, address, IO_PORT).await;
        let sockets = sockets.map_err(|error| cannot_listen(listen, &error))?;
        let bound = sockets.site().address.to_string();
        let simulation = start(sockets, &args.mutation)?;
        announce(&bound, args, move |client| simulation.clone().serve_control(client)).await?;
        pending().await
    }
}

fn target(route: Route, device: Option<&Path>) -> Result<Target, Abort> {
    Ok(Target { route, description: device.map(Description::find).transpose()? })
}

fn start(
    sockets: Sockets,
    MutationArgs { fault, variant }: &MutationArgs,
) -> Result<Simulation, Abort> {
    let encoder = Ai25::new(fault.as_deref(), variant.as_deref(), sockets.site());
    let encoder = encoder.map_err(|error| unknown_name(&error, &EthernetIp::mutations()))?;
    Ok(Simulation::start(encoder, sockets))
}
