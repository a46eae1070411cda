//! Devices that depart only from a rule that is unverified or ambiguous.

mod connections;
mod messages;
mod sensor;

use super::catalogue::Patch;

pub(crate) const QUIRKS: &[&[Patch]] = &[messages::QUIRKS, connections::QUIRKS, sensor::QUIRKS];
