use std::{future::pending, path::Path};

use enconform_conformance::devicenet::{self, Description, Device, Route, Target};
use enconform_link::{
    can::{CanAddress, CanLink},
    stream::Pty,
};
use enconform_runner::{Bench, Case};
use enconform_sim::{CanNode, CanSimulation, Mutation, devicenet::Rm7};

use super::{
    Bus, Link, Setup,
    listening::{self, listen},
    unknown_name,
};
use crate::{
    args::{LinkArgs, MutationArgs, SimArgs},
    exit::{Abort, Exit},
};

pub(super) struct DeviceNet;

impl Bus for DeviceNet {
    type Dut = Device;

    const REFERENCE: &'static str = "rm7";

    fn cases() -> Vec<Case<Device>> {
        devicenet::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::devicenet::mutations()
    }

    fn link(args: &LinkArgs) -> Link {
        let address = args.mac.map(|mac| mac.to_string());
        let flags = [
            ("--iface", args.iface.clone()),
            ("--slcan", args.slcan.as_ref().map(ToString::to_string)),
            ("--mac", address.clone()),
            ("--master", args.master.map(|mac| mac.to_string())),
            ("--bitrate", args.bitrate.map(|rate| rate.0.to_string())),
        ];
        let flags = flags.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?]));
        Link {
            name: can_address(args).map(|it| it.to_string()),
            address,
            flags: flags.flatten().collect(),
        }
    }

    fn describes(device: &Path) -> bool {
        Description::find(device).is_ok()
    }

    fn real(args: &LinkArgs, device: Option<&Path>) -> Result<Target, Abort> {
        let address = can_address(args).ok_or_else(|| Abort::usage("give --iface or --slcan"))?;
        target(Route::Address(address), args, device)
    }

    async fn built_in(setup: &Setup<'_>) -> Result<(Target, Bench), Abort> {
        if setup.link.bitrate.is_some() {
            return Err(Abort::usage("--bitrate needs a link: give --iface or --slcan"));
        }
        let (link, control) = CanSimulation::online(rm7(setup.mutation)?).connect_in_memory();
        Ok((target(Route::Open(link), setup.link, setup.device)?, Bench::over(control)))
    }

    async fn serve(args: &SimArgs) -> Result<Exit, Abort> {
        let encoder = rm7(&args.mutation)?;
        if let Some(name) = &args.iface {
            let link =
                CanLink::open(&CanAddress::SocketCan(name.clone()), encoder.bitrate()).await?;
            let (simulation, link_failure) = CanSimulation::powered_up_on(encoder, link).await;
            announce(&simulation, name, args).await?;
            return Err(link_failure.await.into());
        }
        let simulation = CanSimulation::online(encoder);
        if let Some(address) = &args.listen {
            let shared = simulation.clone();
            let bound = listen(address, move |client| shared.clone().serve_slcan(client)).await?;
            announce(&simulation, &format!("tcp://{bound}"), args).await?;
            return pending().await;
        }
        let mut pty = Pty::open()?;
        announce(&simulation, &pty.path, args).await?;
        let ended = simulation.serve_slcan(&mut pty.stream).await;
        ended
            .map(|()| Exit::Passed)
            .map_err(|error| Abort::no_verdict(format!("the pty failed: {error}")))
    }
}

fn can_address(args: &LinkArgs) -> Option<CanAddress> {
    args.iface.clone().map(CanAddress::SocketCan).or(args.slcan.clone().map(CanAddress::Slcan))
}

fn target(route: Route, args: &LinkArgs, device: Option<&Path>) -> Result<Target, Abort> {
    if args.mac.is_some() && args.mac == args.master {
        return Err(Abort::usage("--mac and --master must differ"));
    }
    let description = device.map(Description::find).transpose()?;
    Ok(Target { route, mac: args.mac, master: args.master, bitrate: args.bitrate, description })
}

fn rm7(MutationArgs { fault, variant }: &MutationArgs) -> Result<Rm7, Abort> {
    Rm7::new(fault.as_deref(), variant.as_deref())
        .map_err(|error| unknown_name(&error, &DeviceNet::mutations()))
}

async fn announce(
    simulation: &CanSimulation<Rm7>,
    link: &str,
    args: &SimArgs,
) -> Result<(), Abort> {
    let shared = simulation.clone();
    Ok(listening::announce(link, args, move |client| shared.clone().serve_control(client)).await?)
}
