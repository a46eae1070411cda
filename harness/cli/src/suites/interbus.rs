use std::{
    future::pending,
    net::{Ipv4Addr, SocketAddrV4},
    path::Path,
};

use enconform_conformance::{
    DeviceFile,
    interbus::{self, Description, Device, GatewayTable, Route, Target},
};
use enconform_link::net::{Host, Listener, MemoryNetwork, Network};
use enconform_runner::{Bench, Case};
use enconform_sim::{
    GatewaySimulation, Mutation,
    interbus::{Gateway, Ring},
};
use enconform_wire::modbus::PORT;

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

/// From the range that is kept for documentation, since they show in captures.
const GATEWAY: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 71);
const HOST: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);

pub(super) struct Interbus;

impl Bus for Interbus {
    type Dut = Device;
    type Description = Description;

    const REFERENCE: &'static str = "encom";

    fn cases() -> Vec<Case<Device>> {
        interbus::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::interbus::mutations()
    }

    fn link(args: &LinkArgs) -> Link {
        let name = args.gateway.as_ref().map(|host| host.without_port(PORT).to_string());
        Link::new(name.clone(), None, [("--gateway", name)])
    }

    fn real(station: &Station, device: Option<&Path>) -> Result<Target, Abort> {
        let host = station.link.gateway.clone().ok_or_else(|| Abort::usage("give --gateway"))?;
        target(Route::Host(host), station, device)
    }

    async fn built_in(setup: &Setup<'_>) -> Result<(Target, Bench), Abort> {
        let (network, address) = (MemoryNetwork::default(), SocketAddrV4::new(GATEWAY, PORT));
        let listener = network.host(GATEWAY).listen(address).await.map_err(Abort::no_verdict)?;
        let control = start(listener, setup.mutation, Ring::EveryClass)?.control_in_memory();
        let route = Route::BuiltIn(network.host(HOST), address);
        Ok((target(route, setup.station, setup.device)?, Bench::over(control)))
    }

    async fn serve(args: &SimArgs) -> Result<Exit, Abort> {
        let listen = args.listen.as_ref().ok_or_else(|| {
            Abort::usage("--iface and --pty are not for interbus\nhelp: give --listen PORT")
        })?;
        let host: Host = listen.as_str().parse().map_err(Abort::usage)?;
        let listener = Network::Real.listen(host.resolve(PORT).await?).await;
        let listener = listener.map_err(|error| cannot_listen(listen, &error))?;
        let bound = listener.address.to_string();
        let simulation = start(listener, &args.mutation, Ring::Single)?;
        announce(&bound, args, move |client| simulation.clone().serve_control(client)).await?;
        pending().await
    }
}

fn target(route: Route, station: &Station, device: Option<&Path>) -> Result<Target, Abort> {
    let gateway = GatewayTable::of(&station.file)?;
    Ok(Target { route, gateway, description: device.map(Description::find).transpose()? })
}

fn start(
    listener: Listener,
    MutationArgs { fault, variant }: &MutationArgs,
    ring: Ring,
) -> Result<GatewaySimulation, Abort> {
    let gateway = Gateway::new(fault.as_deref(), variant.as_deref(), ring);
    Ok(GatewaySimulation::start(
        gateway.map_err(|error| unknown_name(&error, &Interbus::mutations()))?,
        listener,
    ))
}
