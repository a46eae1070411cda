use std::path::Path;

use enconform_conformance::{
    DeviceFile,
    devicenet::{self, Description, Device, Route, Target},
};
use enconform_link::can::{CanAddress, CanLink};
use enconform_runner::{Bench, Case};
use enconform_sim::{CanNode, CanSimulation, Mutation, devicenet::Rm7};

use super::{
    Bus, Link, Setup,
    listening::{announce, serve_stream},
    unknown_name,
};
use crate::{
    args::{LinkArgs, MutationArgs, SimArgs, mac_id},
    exit::{Abort, Exit},
    station::Station,
};

pub(super) struct DeviceNet;

impl Bus for DeviceNet {
    type Dut = Device;
    type Description = Description;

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
        Link::new(can_address(args).map(|it| it.to_string()), address, flags)
    }

    fn real(station: &Station, device: Option<&Path>) -> Result<Target, Abort> {
        let address =
            can_address(&station.link).ok_or_else(|| Abort::usage("give --iface or --slcan"))?;
        target(Route::Address(address), &station.link, device)
    }

    async fn built_in(setup: &Setup<'_>) -> Result<(Target, Bench), Abort> {
        if setup.station.link.bitrate.is_some() {
            return Err(Abort::usage("--bitrate needs a link: give --iface or --slcan"));
        }
        let (link, control) = CanSimulation::online(rm7(setup.mutation)?).connect_in_memory();
        Ok((target(Route::Open(link), &setup.station.link, setup.device)?, Bench::over(control)))
    }

    async fn serve(args: &SimArgs) -> Result<Exit, Abort> {
        let encoder = rm7(&args.mutation)?;
        if let Some(name) = &args.iface {
            let link =
                CanLink::open(&CanAddress::SocketCan(name.clone()), encoder.bitrate()).await?;
            let (simulation, link_failure) = CanSimulation::powered_up_on(encoder, link).await;
            announce(name, args, move |client| simulation.clone().serve_control(client)).await?;
            return Err(link_failure.await.into());
        }
        let simulation = CanSimulation::online(encoder);
        let shared = simulation.clone();
        serve_stream(
            args,
            move |client| simulation.clone().serve_slcan(client),
            move |client| shared.clone().serve_control(client),
        )
        .await
    }
}

fn can_address(args: &LinkArgs) -> Option<CanAddress> {
    args.iface.clone().map(CanAddress::SocketCan).or(args.slcan.clone().map(CanAddress::Slcan))
}

fn target(route: Route, args: &LinkArgs, device: Option<&Path>) -> Result<Target, Abort> {
    let master = args.master.map(|it| mac_id(&it.to_string())).transpose();
    let master = master.map_err(|cause| Abort::usage(format!("--master: {cause}")))?;
    if args.mac.is_some() && args.mac == master {
        return Err(Abort::usage("--mac and --master must differ"));
    }
    let description = device.map(Description::find).transpose()?;
    Ok(Target { route, mac: args.mac, master, bitrate: args.bitrate, description })
}

fn rm7(MutationArgs { fault, variant }: &MutationArgs) -> Result<Rm7, Abort> {
    Rm7::new(fault.as_deref(), variant.as_deref())
        .map_err(|error| unknown_name(&error, &DeviceNet::mutations()))
}
