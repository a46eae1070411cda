//! Each suite, with its reference encoder on a link in memory and on a virtual clock.

use std::{
    any::{Any, TypeId},
    cell::RefCell,
    collections::HashMap,
    net::{Ipv4Addr, SocketAddrV4},
    path::Path,
    rc::Rc,
    time::Duration,
};

use enconform_conformance::{DeviceFile, devicenet, ethernetip, interbus, profibus};
use enconform_formats::FileError;
use enconform_link::net::MemoryNetwork;
use enconform_runner::{
    Bench, Case, Effects, Journals, Observer, Options, SuiteResult, run_suite, script::Scriptable,
};
use enconform_sim::{
    CanSimulation, IpSimulation, Mutation, SerialSimulation, Sockets,
    devicenet::Rm7,
    ethernetip::Ai25,
    interbus::{Gateway, Ring},
    profibus::DpEncoder,
};
use enconform_wire::{
    devicenet::MacId,
    ethernetip::{ENCAPSULATION_PORT, IO_PORT},
    profibus::Address,
};
use tokio::{runtime::Builder, sync::watch, task::LocalSet, time::timeout};

use crate::tamper::{Tampered, Tamperer, framing};

/// From the range that is kept for documentation. They exist only in memory.
pub const ENCODER: SocketAddrV4 =
    SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 25), ENCAPSULATION_PORT);
pub const HOST: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), IO_PORT);
pub const USUAL_MAC: MacId = MacId::from_low_bits(3);
pub const USUAL_ADDRESS: Address = Address::from_low_bits(6);

/// On the virtual clock. What has not ended by then never will.
pub const FOR_EVER: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub struct Setup<'a> {
    pub variant: Option<&'a str>,
    pub device_file: Option<&'a Path>,
    pub journals: Option<Journals>,
    pub tamperer: Option<Rc<dyn Tamperer>>,
}

#[expect(async_fn_in_trait, reason = "a run lives on one thread, so no future need be Send")]
pub trait Bus: Scriptable {
    /// The reference encoder's folder in golden/.
    const REFERENCE: &str;

    fn cases() -> Vec<Case<Self>>;

    fn mutations() -> Vec<Mutation>;

    /// Starts the reference encoder. The error is the device file's.
    async fn start(setup: Setup<'_>) -> Result<(Self::Target, Bench), FileError>;
}

impl Bus for devicenet::Device {
    const REFERENCE: &str = "rm7";

    fn cases() -> Vec<Case<Self>> {
        devicenet::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::devicenet::mutations()
    }

    async fn start(setup: Setup<'_>) -> Result<(Self::Target, Bench), FileError> {
        let description = setup.device_file.map(devicenet::Description::find).transpose()?;
        let encoder = Rm7::new(None, setup.variant).unwrap();
        let node = Tampered::new(encoder, setup.tamperer, framing::DEVICENET);
        let (link, control) = CanSimulation::online(node).connect_in_memory();
        let route = devicenet::Route::Open(link);
        // A variant may sit elsewhere, and is searched for.
        let mac = setup.variant.is_none().then_some(USUAL_MAC);
        let target = devicenet::Target { route, mac, master: None, bitrate: None, description };
        Ok((target, Bench::over(control)))
    }
}

impl Bus for ethernetip::Device {
    const REFERENCE: &str = "ai25";

    fn cases() -> Vec<Case<Self>> {
        ethernetip::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::ethernetip::mutations()
    }

    async fn start(setup: Setup<'_>) -> Result<(Self::Target, Bench), FileError> {
        let description = setup.device_file.map(ethernetip::Description::find).transpose()?;
        let network = MemoryNetwork::default();
        let sockets = Sockets::bind(&network.host(*ENCODER.ip()), ENCODER, IO_PORT).await.unwrap();
        let encoder = Ai25::new(None, setup.variant, sockets.site()).unwrap();
        let node = Tampered::new(encoder, setup.tamperer, framing::ETHERNETIP);
        let control = IpSimulation::start(node, sockets).control_in_memory();
        let route = ethernetip::Route::Open(network.host(*HOST.ip()), ENCODER);
        Ok((ethernetip::Target { route, description }, Bench::over(control)))
    }
}

impl Bus for profibus::Device {
    const REFERENCE: &str = "dp-class2";

    fn cases() -> Vec<Case<Self>> {
        profibus::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::profibus::mutations()
    }

    async fn start(setup: Setup<'_>) -> Result<(Self::Target, Bench), FileError> {
        let description = setup.device_file.map(profibus::Description::find).transpose()?;
        let encoder = DpEncoder::new(None, setup.variant).unwrap();
        let node = Tampered::new(encoder, setup.tamperer, framing::PROFIBUS);
        let (line, control) = SerialSimulation::start(node).connect_in_memory();
        let route = profibus::Route::Open(line);
        let address = setup.variant.is_none().then_some(USUAL_ADDRESS);
        let target = profibus::Target { route, address, master: None, baud: None, description };
        Ok((target, Bench::over(control)))
    }
}

impl Bus for interbus::Device {
    const REFERENCE: &str = "encom";

    fn cases() -> Vec<Case<Self>> {
        interbus::cases()
    }

    fn mutations() -> Vec<Mutation> {
        enconform_sim::interbus::mutations()
    }

    async fn start(setup: Setup<'_>) -> Result<(Self::Target, Bench), FileError> {
        let description = setup.device_file.map(interbus::Description::find).transpose()?;
        let network = MemoryNetwork::default();
        // The gateway passes over datagrams.
        let sockets = Sockets::bind(&network.host(*ENCODER.ip()), ENCODER, IO_PORT).await.unwrap();
        let gateway = Gateway::new(None, setup.variant, Ring::EveryClass).unwrap();
        let node = Tampered::new(gateway, setup.tamperer, framing::MODBUS);
        let control = IpSimulation::start(node, sockets).control_in_memory();
        let route = interbus::Route::BuiltIn(network.host(*HOST.ip()), ENCODER);
        let target = interbus::Target { route, gateway: Default::default(), description };
        Ok((target, Bench::over(control)))
    }
}

/// Made once, since making them takes longer than running one.
pub fn cases_of<B: Bus>() -> Rc<Vec<Case<B>>> {
    thread_local!(static MADE: RefCell<HashMap<TypeId, Rc<dyn Any>>> = RefCell::default());
    let cases = MADE.with_borrow_mut(|made| {
        made.entry(TypeId::of::<B>()).or_insert_with(|| Rc::new(B::cases())).clone()
    });
    cases.downcast().unwrap()
}

/// `None` if `work` takes longer than `limit` on the virtual clock. The runtime can open no socket.
pub fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Option<T> {
    let runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, async { timeout(limit, work).await.ok() })
}

pub fn options(journals: Option<Journals>) -> Options {
    Options {
        link: "memory".into(),
        command: String::new(),
        restore_command: String::new(),
        allowed: Effects::all(),
        seed: 1,
        time_slack: 1.0,
        simulated: true,
        journals,
        interrupt: watch::channel(false).1,
    }
}

pub async fn run_case<B: Bus>(
    case: &Case<B>,
    setup: Setup<'_>,
    observer: &mut dyn Observer,
) -> Result<SuiteResult, FileError> {
    let options = options(setup.journals.clone());
    let (target, bench) = B::start(setup).await?;
    Ok(run_suite(std::slice::from_ref(case), target, Ok(bench), &options, observer).await)
}
