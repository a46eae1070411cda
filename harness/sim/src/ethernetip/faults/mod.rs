//! Firmware bugs, one table a topic. Each breaks one requirement and leaves the rest alone.

mod assemblies;
mod attributes;
mod class1;
mod class3;
mod closing;
mod configuration;
mod diagnostics;
mod discovery;
mod framing;
mod motion;
mod objects;
mod opening;
mod presets;
mod production;
mod ranges;
mod router;
mod scaling;
mod sessions;
mod storage;

use super::catalogue::Patch;

pub(crate) const FAULTS: &[&[Patch]] = &[
    sessions::FAULTS,
    framing::FAULTS,
    discovery::FAULTS,
    router::FAULTS,
    objects::FAULTS,
    opening::FAULTS,
    closing::FAULTS,
    class3::FAULTS,
    class1::FAULTS,
    production::FAULTS,
    attributes::FAULTS,
    ranges::FAULTS,
    scaling::FAULTS,
    presets::FAULTS,
    diagnostics::FAULTS,
    motion::FAULTS,
    assemblies::FAULTS,
    configuration::FAULTS,
    storage::FAULTS,
];
