use std::path::Path;

use enconform_conformance::{
    DeviceFile,
    profibus::{self, Description, Device, Route, Target},
};
use enconform_link::stream::StreamAddress;
use enconform_runner::{Bench, Case};
use enconform_sim::{Mutation, SerialSimulation, profibus::DpEncoder};

use super::{Bus, Link, Setup, listening::serve_stream, unknown_name};
use crate::{
    args::{LinkArgs, MutationArgs, SimArgs},
    exit::{Abort, Exit},
    station::Station,
};

pub(super) struct Profibus;

impl Bus for Profibus {
    type Dut = Device;
    type Description = Description;

    const REFERENCE: &'static str = "dp-class2";

    fn cases() -> Vec<Case<Device>> {
        profibus::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::profibus::mutations()
    }

    fn link(args: &LinkArgs) -> Link {
        let name = args.serial.as_ref().map(ToString::to_string);
        let address = args.address.map(|it| it.to_string());
        let flags = [
            ("--serial", name.clone()),
            ("--address", address.clone()),
            ("--master", args.master.map(|it| it.to_string())),
            ("--baud", args.baud.map(|it| it.to_string())),
        ];
        Link::new(name, address, flags)
    }

    fn real(station: &Station, device: Option<&Path>) -> Result<Target, Abort> {
        match station.link.serial.clone().ok_or_else(|| Abort::usage("give --serial"))? {
            StreamAddress::Serial { path, baud: Some(baud) } => Err(Abort::usage(format!(
                "--serial takes no rate\nhelp: give --serial {path} --baud {baud}"
            ))),
            address => target(Route::Address(address), &station.link, device),
        }
    }

    async fn built_in(setup: &Setup<'_>) -> Result<(Target, Bench), Abort> {
        let (line, control) = start(setup.mutation)?.connect_in_memory();
        Ok((target(Route::Open(line), &setup.station.link, setup.device)?, Bench::over(control)))
    }

    async fn serve(args: &SimArgs) -> Result<Exit, Abort> {
        if args.iface.is_some() {
            return Err(Abort::usage(
                "--iface is for devicenet\nhelp: give --pty or --listen PORT",
            ));
        }
        let simulation = start(&args.mutation)?;
        let shared = simulation.clone();
        serve_stream(
            args,
            move |client| simulation.clone().serve_line(client),
            move |client| shared.clone().serve_control(client),
        )
        .await
    }
}

fn target(route: Route, args: &LinkArgs, device: Option<&Path>) -> Result<Target, Abort> {
    if args.address.is_some() && args.address == args.master {
        return Err(Abort::usage("--address and --master must differ"));
    }
    let description = device.map(Description::find).transpose()?;
    Ok(Target { route, address: args.address, master: args.master, baud: args.baud, description })
}

fn start(
    MutationArgs { fault, variant }: &MutationArgs,
) -> Result<SerialSimulation<DpEncoder>, Abort> {
    let encoder = DpEncoder::new(fault.as_deref(), variant.as_deref());
    Ok(SerialSimulation::start(
        encoder.map_err(|error| unknown_name(&error, &Profibus::mutations()))?,
    ))
}
