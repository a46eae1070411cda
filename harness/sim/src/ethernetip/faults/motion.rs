//! Faults in velocity and acceleration (the manual, 2.2.9 to 2.2.13, and 2.2.33).

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    sensor::{
        motion::{self, FROM_PHYSICAL, FROM_SCALED, Format},
        settings::Setting,
    },
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "velocity-1ms-wrong",
        summary: "In counts in 1 ms, the velocity reads twice too much.",
        apply: |device| double(device, motion::COUNTS_IN_1_MS),
    },
    Patch {
        name: "velocity-10ms-wrong",
        summary: "In counts in 10 ms, the velocity reads twice too much.",
        apply: |device| double(device, motion::COUNTS_IN_10_MS),
    },
    Patch {
        name: "velocity-100ms-wrong",
        summary: "In counts in 100 ms, the velocity reads twice too much.",
        apply: |device| double(device, motion::COUNTS_IN_100_MS),
    },
    Patch {
        name: "velocity-second-wrong",
        summary: "In counts a second, the velocity reads twice too much.",
        apply: |device| double(device, motion::COUNTS_A_SECOND),
    },
    Patch {
        name: "velocity-rps-wrong",
        summary: "In revolutions a second, the velocity reads twice too much.",
        apply: |device| double(device, motion::TURNS_A_SECOND),
    },
    Patch {
        name: "velocity-rpm-wrong",
        summary: "In revolutions a minute, the velocity reads twice too much.",
        apply: |device| double(device, motion::TURNS_A_MINUTE),
    },
    Patch {
        name: "velocity-ignores-direction",
        summary: "The velocity is positive clockwise whatever the direction.",
        apply: |device| {
            device.on_velocity(|device| {
                device.assuming(&[(Setting::Direction, 0)], Device::velocity)
            });
        },
    },
    Patch {
        name: "velocity-never-scaled",
        summary: "The velocity is in physical steps even when it should be scaled.",
        apply: |device| mistake_source(device, FROM_SCALED, FROM_PHYSICAL),
    },
    Patch {
        name: "velocity-always-scaled",
        summary: "The velocity is scaled even when it should be in physical steps.",
        apply: |device| mistake_source(device, FROM_PHYSICAL, FROM_SCALED),
    },
    Patch {
        name: "acceleration-zero",
        summary: "The acceleration is always 0.",
        apply: |device| device.on_acceleration(|_| 0),
    },
    Patch {
        name: "acceleration-sign-inverted",
        summary: "The acceleration has the wrong sign.",
        apply: |device| device.on_acceleration(|device| -device.acceleration()),
    },
];

fn double(device: &mut Device, format: Format) {
    device.on_velocity(move |device| {
        let factor = if device.working[Setting::VelocityFormat] == format.code { 2 } else { 1 };
        factor * device.velocity()
    });
}

fn mistake_source(device: &mut Device, chosen: i64, taken: i64) {
    device.on_velocity(move |device| match device.working[Setting::VelocitySource] == chosen {
        true => device.assuming(&[(Setting::VelocitySource, taken)], Device::velocity),
        false => device.velocity(),
    });
}
