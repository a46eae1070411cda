//! The object model (the manual, 1.4).

use std::collections::HashMap;

use enconform_wire::{
    cip::{ClassId, Service},
    ethernetip::{FORWARD_CLOSE, FORWARD_OPEN, LARGE_FORWARD_OPEN},
};

use super::position_sensor::{RESET_SINGLE, RESTORE_SINGLE, STORE_SINGLE};

/// Base Encoder, Production and Loader. The manual names them, and none of their attributes.
pub(crate) const VENDOR_CLASSES: [ClassId; 3] = [ClassId(0x64), ClassId(0x65), ClassId(0x67)];

#[derive(Debug, Clone)]
pub(crate) struct Class {
    pub(crate) revision: u16,
    /// They count from 1. The Assembly class has numbers of its own instead.
    pub(crate) instances: u16,
    /// Those of the class itself and those of its instances.
    pub(crate) services: Vec<Service>,
}

/// Class, revision, instances, and the services besides Get.
const STANDARD_CLASSES: &[(ClassId, u16, u16, &[Service])] = &[
    (ClassId::IDENTITY, 1, 1, &[Service::GET_ALL, Service::RESET]),
    (ClassId::MESSAGE_ROUTER, 1, 1, &[]),
    (ClassId::ASSEMBLY, 2, 0, &[Service::SET]),
    (ClassId::CONNECTION_MANAGER, 1, 1, &[FORWARD_OPEN, LARGE_FORWARD_OPEN, FORWARD_CLOSE]),
    (ClassId::POSITION_SENSOR, 2, 1, SENSOR_SERVICES),
    (ClassId::DLR, 3, 1, &[]),
    (ClassId::TCP_IP, 4, 1, &[Service::SET]),
    (ClassId::ETHERNET_LINK, 4, 2, &[Service::SET]),
];

/// The manual, 2.3.
const SENSOR_SERVICES: &[Service] = &[
    Service::SET,
    Service::RESET,
    Service::RESTORE,
    Service::SAVE,
    STORE_SINGLE,
    RESTORE_SINGLE,
    RESET_SINGLE,
];

pub(crate) fn of_ai25() -> HashMap<ClassId, Class> {
    let vendor_classes = VENDOR_CLASSES.map(|id| (id, 1, 1, &[][..]));
    let rows = STANDARD_CLASSES.iter().chain(&vendor_classes);
    rows.map(|&(id, revision, instances, others)| {
        (id, Class { revision, instances, services: [&[Service::GET], others].concat() })
    })
    .collect()
}
