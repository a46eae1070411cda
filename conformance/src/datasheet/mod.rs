//! Holding a CIP device to its EDS. Both CIP buses have these claims and these cases.

mod journal;
mod reading;
mod safety;
mod writing;

use std::fmt;

use enconform_formats::eds::{Address, DataType, Number};
use enconform_runner::{Case, Clause, Draft, Dut, Outcome};
use enconform_wire::cip::{Attribute, ClassId, Object, Status};
use serde::Deserialize;

pub(crate) use self::{
    journal::{Saved, are_in_place, read_saved, restore},
    safety::{is_standard_setting, why_never_written},
};
use crate::claims::Identity;

/// Why a case is skipped for want of these claims.
pub(crate) fn unlisted(claims: &str) -> String {
    format!("needs an EDS that lists {claims}: give it with --device")
}

/// What a request gets: its data, or the status of a refusal.
pub(crate) type Answer = Result<Vec<u8>, Status>;

pub(crate) trait CipDevice: Dut {
    const DATA_SHEET: Clause;

    fn identity(&self) -> &Identity;
    fn parameters(&self) -> &[Parameter];
    fn assemblies(&self) -> &[Assembly];

    /// Why this bus or this device forbids what the file allows.
    fn objection_to_writing(&self, attribute: Attribute) -> Option<&'static str>;
    /// Whether it is an encoder whose zero, once lost, could not be put back.
    fn may_lose_its_zero(&self) -> bool;

    async fn begin(&mut self) -> Outcome;
    /// `None` if this bus cannot address it.
    async fn ask(&mut self, attribute: Attribute) -> Outcome<Option<Answer>>;
    async fn tell(&mut self, attribute: Attribute, value: &[u8]) -> Outcome<Answer>;
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Parameter {
    name: String,
    path: Address,
    #[serde(rename = "type")]
    data_type: Option<DataType>,
    size: Option<u16>,
    access: Option<Access>,
    min: Option<Number>,
    max: Option<Number>,
    /// For the reader alone: a device in use need not have it.
    default: Option<Number>,
    /// Whether cases may write to it.
    #[serde(default)]
    write: bool,
}

/// No `Number` is ever compared but to see whether two descriptions are the same.
impl Eq for Parameter {}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Access {
    ReadOnly,
    ReadWrite,
    WriteOnly,
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Assembly {
    name: String,
    pub(crate) instance: u16,
    size: u16,
}

impl Parameter {
    fn attribute(&self) -> Attribute {
        attribute_at(self.path)
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({})", self.name, self.attribute())
    }
}

pub(crate) fn attribute_at((class, instance, id): Address) -> Attribute {
    Object::new(ClassId(class), instance).attribute(id)
}

pub(crate) fn draft<D: CipDevice>(name: &str) -> Draft<D> {
    Case::protocol(&format!("file/{name}")).clause(D::DATA_SHEET)
}

/// The cases, each with what a bus adds to its draft: its needs, and the faults that it catches.
pub(crate) mod cases {
    pub(crate) use super::{
        reading::{check_assemblies, identity, sizes},
        writing::{access, limits},
    };
}
