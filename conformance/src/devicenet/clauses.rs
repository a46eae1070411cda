//! Where the requirements are written.

use enconform_runner::Clause;

pub(super) const fn manual(section: &'static str) -> Clause {
    Clause { document: "ifm RM7/RN7 device manual", section }
}

/// The DeviceNet standard is not public. That page states each rule, with its evidence.
const fn rule(section: &'static str) -> Clause {
    Clause { document: "DeviceNet rules (docs/devicenet-rules.md)", section }
}

pub(super) const ALLOCATION: Clause = rule("Allocate and Release");
pub(super) const CONNECTIONS: Clause = rule("Connections");
pub(super) const DATA_SHEET: Clause = rule("The device's EDS");
pub(super) const DEVICENET_OBJECT_RULES: Clause = rule("DeviceNet object");
pub(super) const DUPLICATE_CHECK: Clause = rule("Duplicate MAC ID check");
pub(super) const ERROR_CODES: Clause = rule("Error codes");
pub(super) const EXPLICIT_MESSAGES: Clause = rule("Explicit messages");
pub(super) const FRAGMENTATION: Clause = rule("Fragmentation");
pub(super) const IDENTITY_OBJECT: Clause = rule("Identity object");
pub(super) const POSITION_SENSOR_OBJECT: Clause = rule("Position Sensor object");
pub(super) const PRODUCTION: Clause = rule("Change of state and cyclic");
pub(super) const WATCHDOGS: Clause = rule("Watchdogs");
