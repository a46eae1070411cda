//! Where the requirements are written.

use enconform_runner::Clause;

pub(super) const fn manual(section: &'static str) -> Clause {
    Clause { document: "Dynapar AI25 EtherNet/IP user manual", section }
}

/// The EtherNet/IP standard is not public. That page states each rule, with its evidence.
const fn rule(section: &'static str) -> Clause {
    Clause { document: "EtherNet/IP rules (docs/ethernetip-rules.md)", section }
}

pub(super) const CLASS_1: Clause = rule("Class 1");
pub(super) const CLASS_3: Clause = rule("Class 3");
pub(super) const DATA_SHEET: Clause = rule("The device's EDS");
pub(super) const DISCOVERY: Clause = rule("Discovery");
pub(super) const ENCAPSULATION: Clause = rule("Encapsulation");
pub(super) const IDENTITY_OBJECT: Clause = rule("Identity object");
pub(super) const KEYS: Clause = rule("Electronic keys");
pub(super) const NETWORK_OBJECTS: Clause = rule("TCP/IP, Ethernet Link and DLR objects");
pub(super) const OPEN_AND_CLOSE: Clause = rule("Forward_Open and Forward_Close");
pub(super) const POSITION_SENSOR_OBJECT: Clause = rule("Position Sensor object");
pub(super) const ROUTER: Clause = rule("Message router");
pub(super) const SESSIONS: Clause = rule("Sessions");
pub(super) const SHARED_INPUTS: Clause = rule("Multicast and listen-only");
