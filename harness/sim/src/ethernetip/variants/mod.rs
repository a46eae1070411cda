//! Devices that differ from the plain one and keep every rule. Each is only an edit of the model.

mod network;
pub(super) mod products;
mod resolutions;
mod sensor;

use super::catalogue::Variant;

pub(crate) const VARIANTS: &[&[Variant]] =
    &[resolutions::VARIANTS, products::VARIANTS, network::VARIANTS, sensor::VARIANTS];
