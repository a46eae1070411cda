//! Finds faults, variants and quirks by name, and builds a device that has them.

use super::{device::Device, faults::FAULTS, model::Model, quirks::QUIRKS, variants::VARIANTS};
use crate::{Kind, Mutation, UnknownName};

/// A named change to a `T`.
pub(crate) struct Change<T> {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) apply: fn(&mut T),
}

/// A variant sees only the model, so it cannot bend the protocol.
pub(crate) type Variant = Change<Model>;

/// A fault or a quirk. It is applied once, before the power comes on.
pub(crate) type Patch = Change<Device>;

impl<T> Change<T> {
    fn describe(&self, kind: Kind) -> Mutation {
        Mutation { name: self.name, kind, summary: self.summary }
    }
}

fn faults() -> impl Iterator<Item = &'static Patch> {
    FAULTS.iter().copied().flatten()
}

/// Every fault, variant and quirk.
pub fn mutations() -> Vec<Mutation> {
    let faults = faults().map(|fault| fault.describe(Kind::Fault));
    let variants = VARIANTS.iter().map(|variant| variant.describe(Kind::Variant));
    let quirks = QUIRKS.iter().map(|quirk| quirk.describe(Kind::Quirk));
    faults.chain(variants).chain(quirks).collect()
}

pub(crate) fn build(fault: Option<&str>, variant: Option<&str>) -> Result<Device, UnknownName> {
    let mut device = variant.map_or_else(|| Ok(Device::new(Model::PLAIN)), build_variant)?;
    if let Some(name) = fault {
        let fault = faults().find(|fault| fault.name == name);
        (fault.ok_or_else(|| UnknownName::Fault(name.into()))?.apply)(&mut device);
    }
    Ok(device)
}

fn build_variant(name: &str) -> Result<Device, UnknownName> {
    let mut model = Model::PLAIN;
    if let Some(variant) = VARIANTS.iter().find(|variant| variant.name == name) {
        (variant.apply)(&mut model);
        return Ok(Device::new(model));
    }
    let quirk = QUIRKS.iter().find(|quirk| quirk.name == name);
    let mut device = Device::new(model);
    (quirk.ok_or_else(|| UnknownName::Variant(name.into()))?.apply)(&mut device);
    Ok(device)
}
