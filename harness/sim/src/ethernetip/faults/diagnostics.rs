//! Faults in limits, warnings and alarms (the manual, 2.2.8 and 2.2.19 to 2.2.23).

use std::ops::BitOrAssign;

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    patching::Memory,
    sensor::{
        diagnostics::{LimitState, Warnings},
        fields::{Value, WARNING_FLAG},
        motion::COUNTS_A_SECOND,
        settings::Setting,
    },
};

const VELOCITY_WARNINGS: Warnings = Warnings::MINIMUM_VELOCITY.union(Warnings::MAXIMUM_VELOCITY);

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "limit-bits-swapped",
        summary: "The bits for above and below the limits are swapped.",
        apply: |device| {
            device.on_limit_state(|device, position| {
                let (state, both) =
                    (device.limit_state(position), LimitState::ABOVE | LimitState::BELOW);
                if state.intersects(both) && !state.contains(both) { state ^ both } else { state }
            });
        },
    },
    Patch {
        name: "out-of-range-bit-missing",
        summary: "The bit for outside the limits is never set.",
        apply: |device| {
            device.on_limit_state(|device, position| {
                device.limit_state(position) - LimitState::OUTSIDE
            });
        },
    },
    Patch {
        name: "limit-state-latches",
        summary: "The limit state's bits stay set until a power cycle.",
        apply: |device| {
            let latch = latch(device);
            device.on_limit_state(move |device, position| latch(device.limit_state(position)));
        },
    },
    Patch {
        name: "limits-use-scaled",
        summary: "The limits are compared with the scaled position.",
        apply: |device| {
            device.on_limit_state(|device, _| {
                let scaled = device.scaled_position();
                device.limit_state(scaled)
            });
        },
    },
    Patch {
        name: "limits-ignore-offset",
        summary: "The limits are compared with the position before its offset.",
        apply: |device| {
            device.on_limit_state(|device, _| {
                let count = device.count();
                device.limit_state(count)
            });
        },
    },
    Patch {
        name: "wide-limits-ignored",
        summary: "Attributes 104 and 105 read back, but only 22 and 23 act.",
        apply: |device| {
            let narrow = device.remember_narrow_values([104, 105]);
            device.on_limit_state(move |device, position| {
                device.assuming(&narrow.get(), |it| it.limit_state(position))
            });
        },
    },
    Patch {
        name: "limit-warning-missing",
        summary: "A position outside the limits raises no warning.",
        apply: |device| never_warn(device, Warnings::POSITION_LIMIT),
    },
    Patch {
        name: "minimum-velocity-ignored",
        summary: "A velocity below the minimum raises no warning.",
        apply: |device| never_warn(device, Warnings::MINIMUM_VELOCITY),
    },
    Patch {
        name: "maximum-velocity-ignored",
        summary: "A velocity above the maximum raises no warning.",
        apply: |device| never_warn(device, Warnings::MAXIMUM_VELOCITY),
    },
    Patch {
        name: "minimum-acceleration-ignored",
        summary: "An acceleration below the minimum raises no warning.",
        apply: |device| never_warn(device, Warnings::MINIMUM_ACCELERATION),
    },
    Patch {
        name: "maximum-acceleration-ignored",
        summary: "An acceleration above the maximum raises no warning.",
        apply: |device| never_warn(device, Warnings::MAXIMUM_ACCELERATION),
    },
    Patch {
        name: "velocity-flags-swapped",
        summary: "The warnings for minimum and maximum velocity are swapped.",
        apply: |device| {
            device.on_warnings(|device| {
                let (warnings, both) = (device.warnings(), VELOCITY_WARNINGS);
                if warnings.intersects(both) && !warnings.contains(both) {
                    warnings ^ both
                } else {
                    warnings
                }
            });
        },
    },
    Patch {
        name: "warnings-latch",
        summary: "Warnings stay set until a power cycle.",
        apply: |device| {
            let latch = latch(device);
            device.on_warnings(move |device| latch(device.warnings()));
        },
    },
    Patch {
        name: "warning-flag-missing",
        summary: "Attribute 49 stays 0 when there is a warning.",
        apply: |device| device.misshow(Value::WarningFlag, |_, _| 0),
    },
    Patch {
        name: "warning-flag-stuck",
        summary: "The warning flag is always set, in attribute 49 and in the assemblies.",
        apply: |device| {
            device.misshow(Value::WarningFlag, |_, _| 1);
            device.misshow(Value::Flags, |_, flags| flags | WARNING_FLAG);
        },
    },
    Patch {
        name: "velocity-setpoint-unit-fixed",
        summary: "The velocity setpoints are in counts a second, whatever the format.",
        apply: |device| {
            device.on_warnings(|device| {
                let fixed = [(Setting::VelocityFormat, COUNTS_A_SECOND.code)];
                let wrong = device.assuming(&fixed, Device::warnings) & VELOCITY_WARNINGS;
                device.warnings().difference(VELOCITY_WARNINGS) | wrong
            });
        },
    },
    Patch {
        name: "alarm-flag-missing",
        summary: "Attribute 46 stays 0 when there is an alarm.",
        apply: |device| device.misshow(Value::AlarmFlag, |_, _| 0),
    },
    Patch {
        name: "alarm-wrong-bit",
        summary: "The alarm is in bit 0, and not in bit 12.",
        apply: |device| device.on_alarms(|device| (device.alarms() != 0).into()),
    },
    Patch {
        name: "alarm-latches",
        summary: "The alarm outlasts its cause, until a power cycle.",
        apply: |device| {
            let latch = latch(device);
            device.on_alarms(move |device| latch(device.alarms()));
        },
    },
];

fn never_warn(device: &mut Device, warning: Warnings) {
    device.on_warnings(move |device| device.warnings() - warning);
}

/// A function that gives every bit that it was given since the last restart.
fn latch<T>(device: &mut Device) -> impl Fn(T) -> T + use<T>
where
    T: BitOrAssign + Clone + Default + Send + 'static,
{
    let seen = Memory::<T>::until_boot(device);
    move |bits| {
        seen.edit(|seen| *seen |= bits);
        seen.get()
    }
}
