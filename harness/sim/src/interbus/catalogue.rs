//! The INTERBUS encoders' faults, variants and quirks.

use super::{
    device::Device, faults::FAULTS, model::Model, quirks::QUIRKS, stress_faults::STRESS_FAULTS,
    variants::VARIANTS,
};
use crate::{
    Mutation,
    catalogue::{Catalogue, Change},
};

pub(crate) type Variant = Change<Model>;

/// A fault or a quirk. It is applied once to each encoder, before the first bus cycle.
pub(crate) type Patch = Change<Device>;

pub(crate) const CATALOGUE: Catalogue<Model, Device> = Catalogue {
    faults: FAULTS,
    stress_faults: &[STRESS_FAULTS],
    variants: VARIANTS,
    quirks: &[QUIRKS],
};

/// Every fault, variant and quirk.
pub fn mutations() -> Vec<Mutation> {
    CATALOGUE.mutations()
}
