//! Faults in the input assemblies (the manual, 1.6).

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    objects::assembly::{POSITION, SCALED, VELOCITY},
    sensor::fields::{ALARM_FLAG, Field, Value},
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "assembly-1-big-endian",
        summary: "Assembly 1 is big-endian.",
        apply: |device| device.garble_assembly(1, |_, data| data.reverse()),
    },
    Patch {
        name: "assembly-1-scaled",
        summary: "Assembly 1 carries the scaled position.",
        apply: |device| lay_out(device, 1, &[SCALED]),
    },
    Patch {
        name: "assembly-3-swapped",
        summary: "There is an assembly 3, with the velocity before the position.",
        apply: |device| lay_out(device, 3, &[VELOCITY, POSITION]),
    },
    Patch {
        name: "assembly-alarm-missing",
        summary: "The assemblies never show the alarm flag.",
        apply: |device| device.misshow(Value::Flags, |_, flags| flags & !ALARM_FLAG),
    },
    Patch {
        name: "assembly-100-unscaled",
        summary: "Assembly 100 carries the unscaled position.",
        apply: |device| lay_out(device, 100, &[POSITION]),
    },
    Patch {
        name: "assembly-101-flags-swapped",
        summary: "Assembly 101 has its alarm and warning flags swapped.",
        apply: |device| {
            device.garble_assembly(101, |_, data| data[4] = data[4] >> 1 | (data[4] & 1) << 1);
        },
    },
    Patch {
        name: "assembly-102-padded",
        summary: "Assembly 102 is padded to 12 bytes.",
        apply: |device| device.garble_assembly(102, |_, data| data.resize(12, 0)),
    },
    Patch {
        name: "assembly-103-flags-missing",
        summary: "The flags in assembly 103 are always 0.",
        apply: |device| device.garble_assembly(103, |_, data| data[12] = 0),
    },
    Patch {
        name: "assembly-103-motion-swapped",
        summary: "Assembly 103 has the acceleration before the velocity.",
        apply: |device| device.garble_assembly(103, |_, data| data[4..12].rotate_left(4)),
    },
    Patch {
        name: "assembly-104-upper-garbage",
        summary: "The upper half of the position in assembly 104 is not 0.",
        apply: |device| device.garble_assembly(104, |_, data| data[4..].fill(0xA5)),
    },
    Patch {
        name: "assembly-105-short",
        summary: "Assembly 105 lacks its flags.",
        apply: |device| device.garble_assembly(105, |_, data| data.truncate(8)),
    },
    Patch {
        name: "assembly-106-missing",
        summary: "There is no assembly 106.",
        apply: |device| remove(device, 106),
    },
    Patch {
        name: "assembly-107-big-endian",
        summary: "The position in assembly 107 is big-endian.",
        apply: |device| device.garble_assembly(107, |_, data| data[..8].reverse()),
    },
];

fn remove(device: &mut Device, number: u16) {
    device.model.assemblies.inputs.retain(|&(other, _)| other != number);
}

fn lay_out(device: &mut Device, number: u16, fields: &'static [Field]) {
    remove(device, number);
    device.model.assemblies.inputs.push((number, fields));
}
