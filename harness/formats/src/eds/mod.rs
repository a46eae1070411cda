//! Electronic data sheets of DeviceNet and EtherNet/IP devices.

mod connection;
mod flaws;
mod io_info;
mod parameter;
mod path;
mod syntax;

use std::collections::BTreeMap;

use self::{connection::Scope, syntax::Document};
pub use self::{
    connection::{Assembly, Connection, Flow, Role},
    io_info::{IoConnection, Trigger},
    parameter::{DataType, Number, Parameter},
    path::{Address, Points},
};
use crate::{FileError, error::Mistake};

const PARAMETER_CLASS: u16 = 0x0F;

/// By the N of `ParamN`.
pub type Parameters = BTreeMap<u32, Parameter>;

#[derive(Debug, Clone, PartialEq)]
pub struct Eds {
    pub vendor: u16,
    pub device_type: u16,
    pub product_code: u16,
    pub major_revision: Option<u8>,
    pub minor_revision: Option<u8>,
    pub product_name: Option<String>,
    pub parameters: Parameters,
    pub network: Network,
    /// Fields that cannot be used, and are left out. The rest of the file still serves.
    pub flaws: Vec<FileError>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Network {
    DeviceNet {
        connections: Vec<IoConnection>,
        inputs: Vec<Assembly>,
    },
    /// The assemblies are by the N of `AssemN`, which need not be their instance.
    EthernetIp {
        connections: Vec<Connection>,
        assemblies: BTreeMap<u32, Assembly>,
    },
}

/// `file` is the name that errors show.
pub fn parse(file: &str, text: &str) -> Result<Eds, FileError> {
    read(file, text).map_err(|mistake| mistake.in_file(file, text))
}

fn read<'a>(file: &str, text: &'a str) -> Result<Eds, Mistake<'a>> {
    if let Some(line) = text.lines().find(|it| it.trim().eq_ignore_ascii_case("[FileInfo]")) {
        return Err(Mistake::at(
            line,
            "this is a CANopen EDS, not one of DeviceNet or EtherNet/IP",
        ));
    }
    let document = Document::parse(text)?;
    let demand = |key: &str| {
        let missing = || Mistake::of_the_whole(format!("it has no {key} under [Device]"));
        document.number("device", key)?.ok_or_else(missing)
    };
    let (vendor, device_type, product_code) =
        (demand("VendCode")?, demand("ProdType")?, demand("ProdCode")?);
    let is_devicenet = is_devicenet(&document)?;
    let parameters = parameters(&document, is_devicenet)?;
    Ok(Eds {
        vendor,
        device_type,
        product_code,
        major_revision: document.number("device", "MajRev")?,
        minor_revision: document.number("device", "MinRev")?,
        product_name: document.get("device", "ProdName")?.map(|entry| entry.text(0).into()),
        network: match is_devicenet {
            true => Network::DeviceNet {
                connections: io_info::connections(&document)?,
                inputs: io_info::inputs(&document)?,
            },
            false => ethernet_ip(&document, &parameters)?,
        },
        flaws: flaws::find(&document, &parameters)?.map(|it| it.in_file(file, text)).collect(),
        parameters,
    })
}

fn is_devicenet<'a>(document: &Document<'a>) -> Result<bool, Mistake<'a>> {
    let classes = document.numbered("deviceclassification", "class")?;
    for entry in classes.values() {
        match entry.text(0).to_ascii_lowercase().replace('/', "") {
            name if name.starts_with("devicenet") => return Ok(true),
            name if name.starts_with("ethernetip") => return Ok(false),
            _ => {}
        }
    }
    match classes.values().next() {
        Some(other) => Err(other.mistake("this network is neither DeviceNet nor EtherNet/IP")),
        // DeviceNet's files are older than the classification, and every other network demands it.
        None if !document.has("connectionmanager") => Ok(true),
        None => Err(Mistake::of_the_whole(
            "it names no network: add `Class1 = EtherNetIP;` under [Device Classification]",
        )),
    }
}

fn parameters<'a>(document: &Document<'a>, is_devicenet: bool) -> Result<Parameters, Mistake<'a>> {
    let has_instances = is_devicenet
        && document.number::<u32>("paramclass", "Descriptor")?.is_some_and(|it| it & 1 == 1);
    let entries = document.numbered("params", "param")?.into_iter();
    entries
        .map(|(number, entry)| {
            let instance = u16::try_from(number).ok().filter(|_| has_instances);
            Ok((number, Parameter::read(entry, instance.map(|it| (PARAMETER_CLASS, it, 1)))?))
        })
        .collect()
}

fn ethernet_ip<'a>(
    document: &Document<'a>,
    parameters: &Parameters,
) -> Result<Network, Mistake<'a>> {
    let entries = document.numbered("assembly", "assem")?.into_iter();
    let assemblies =
        entries.map(|(number, entry)| (number, Assembly::read(entry, parameters))).collect();
    let scope = Scope { parameters, assemblies: &assemblies };
    let entries = document.numbered("connectionmanager", "connection")?.into_values();
    let connections = entries.map(|entry| scope.connection(entry)).collect::<Result<_, _>>()?;
    Ok(Network::EthernetIp { connections, assemblies })
}
