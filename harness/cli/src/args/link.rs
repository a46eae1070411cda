//! The flags that say how to reach a device. A bench file's `[link]` has the same names and values.

use std::path::PathBuf;

use clap::Args;
use enconform_link::{
    net::Host,
    stream::{HostPort, StreamAddress},
};
use enconform_wire::{
    can::Bitrate,
    devicenet::{BITRATES, MacId},
    profibus::{Address, BAUD_RATES},
};

#[derive(Args, Default, Clone)]
#[command(next_help_heading = "DeviceNet link")]
pub(crate) struct LinkArgs {
    /// A SocketCAN interface, such as can0
    #[arg(long, value_name = "NAME", group = "link")]
    pub(crate) iface: Option<String>,
    /// An slcan adapter: TTY, TTY@BAUD or tcp://HOST:PORT
    #[arg(long, value_name = "PORT", group = "link")]
    pub(crate) slcan: Option<StreamAddress>,
    /// The device's MAC ID [default: the only slave on the bus]
    #[arg(long, value_name = "N", value_parser = mac_id)]
    pub(crate) mac: Option<MacId>,
    /// 125000, 250000 or 500000. A SocketCAN interface keeps its own [default: 125000]
    #[arg(long, value_name = "N", value_parser = bitrate)]
    pub(crate) bitrate: Option<Bitrate>,
    /// The adapter's IPv4 address or name. The usual port is 44818
    #[arg(long, value_name = "HOST[:PORT]", group = "link", help_heading = "EtherNet/IP link")]
    pub(crate) host: Option<Host>,
    /// An RS-485 adapter, or a converter: TTY or tcp://HOST:PORT
    #[arg(long, value_name = "PORT", group = "link", help_heading = "PROFIBUS link")]
    pub(crate) serial: Option<StreamAddress>,
    /// The slave's address [default: the only slave on the line]
    #[arg(long, value_name = "N", value_parser = station, help_heading = "PROFIBUS link")]
    pub(crate) address: Option<Address>,
    /// 9600 to 12000000. A converter keeps its own, and this says which that is [default: 19200]
    #[arg(long, value_name = "N", value_parser = baud, help_heading = "PROFIBUS link")]
    pub(crate) baud: Option<u32>,
    /// The Modbus/TCP address of the ring's master. The usual port is 502
    #[arg(long, value_name = "HOST:PORT", group = "link", help_heading = "INTERBUS link")]
    pub(crate) gateway: Option<Host>,
    /// Our own address [default: on DeviceNet the first free one from 10, on PROFIBUS 2]
    #[arg(long, value_name = "N", value_parser = master, help_heading = "DeviceNet and PROFIBUS links")]
    pub(crate) master: Option<Address>,
    /// A TOML file: the link, and how to switch the power, turn the shaft and provoke an alarm
    #[arg(long, value_name = "FILE", help_heading = "Bench")]
    pub(crate) bench: Option<PathBuf>,
    /// The control port of `enconform sim`, which does those things to a reference encoder
    #[arg(long, value_name = "HOST:PORT", help_heading = "Bench")]
    pub(crate) control: Option<HostPort>,
}

impl LinkArgs {
    pub(crate) fn names_a_link(&self) -> bool {
        let Self { iface, slcan, host, serial, gateway, .. } = self;
        iface.is_some()
            || slcan.is_some()
            || host.is_some()
            || serial.is_some()
            || gateway.is_some()
    }
}

fn octet(text: &str) -> Option<u8> {
    match text.to_lowercase().strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

pub(crate) fn mac_id(text: &str) -> Result<MacId, &'static str> {
    octet(text)
        .and_then(|number| MacId::new(number).ok())
        .ok_or("a MAC ID is 0 to 63, or 0x00 to 0x3F")
}

fn station(text: &str) -> Result<Address, &'static str> {
    let address = Address::stations().find(|it| Some(it.get()) == octet(text));
    address.ok_or("a PROFIBUS address is 0 to 125; a slave at 126 must first be given one")
}

fn master(text: &str) -> Result<Address, &'static str> {
    station(text).map_err(|_| "a MAC ID is 0 to 63, and a PROFIBUS address 0 to 125")
}

/// `187500`, `187.5k` or `1.5M`.
fn baud(text: &str) -> Result<u32, String> {
    let unit = if text.ends_with(['m', 'M']) {
        1e6
    } else if text.ends_with(['k', 'K']) {
        1e3
    } else {
        1.0
    };
    let number = text.trim_end_matches(['k', 'K', 'm', 'M']).parse().unwrap_or(0.0) * unit;
    let rate = BAUD_RATES.into_iter().find(|&rate| (f64::from(rate) - number).abs() < 0.5);
    rate.ok_or_else(|| {
        format!("PROFIBUS runs at {} baud", BAUD_RATES.map(|it| it.to_string()).join(", "))
    })
}

/// `250000`, `250k` or `250`.
fn bitrate(text: &str) -> Result<Bitrate, &'static str> {
    let number = text.trim_end_matches(['k', 'K']).parse().unwrap_or(0);
    let rate = BITRATES.into_iter().find(|rate| [rate.0, rate.0 / 1000].contains(&number));
    rate.ok_or("DeviceNet runs at 125000, 250000 or 500000 bit/s")
}
