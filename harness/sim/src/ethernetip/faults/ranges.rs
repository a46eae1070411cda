//! Faults in checking the values of settings.

use enconform_wire::cip::{Attribute, Object, Status};

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    patching::sensor,
    sensor::{motion::COUNTS_IN_100_MS, settings::Setting},
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "direction-unchecked",
        summary: "The direction takes values above 1.",
        apply: |device| device.leave_unchecked(Setting::Direction),
    },
    Patch {
        name: "format-unchecked",
        summary: "The velocity format takes any code.",
        apply: |device| device.leave_unchecked(Setting::VelocityFormat),
    },
    Patch {
        name: "format-refused",
        summary: "The format for counts in 100 ms is refused.",
        apply: |device| {
            device.on_permits(|device, setting, value| {
                (setting, value) != (Setting::VelocityFormat, COUNTS_IN_100_MS.code)
                    && device.permits(setting, value)
            });
        },
    },
    Patch {
        name: "calculation-unchecked",
        summary: "The velocity calculation takes values above 2.",
        apply: |device| device.leave_unchecked(Setting::VelocitySource),
    },
    Patch {
        name: "priority-unchecked",
        summary: "The parameter priority takes values above 1.",
        apply: |device| device.leave_unchecked(Setting::IgnoreConfiguration),
    },
    Patch {
        name: "range-error-wrong-code",
        summary: "A value that is out of range gets status 20.",
        apply: |device| {
            device.instead_of(Status::BAD_ATTRIBUTE_VALUE, |_, call| {
                (call.target.object == Object::POSITION_SENSOR)
                    .then(|| Err(Status::BAD_PARAMETER.into()))
            });
        },
    },
    Patch {
        name: "refused-value-kept",
        summary: "An unknown velocity format is refused, and taken all the same.",
        apply: |device| {
            device.on_change(|device, setting, value| {
                if setting == Setting::VelocityFormat {
                    device.working[setting] = value;
                }
                device.change(setting, value)
            });
        },
    },
    Patch {
        name: "units-limit-off-by-one",
        summary: "The units a turn may be one more than the physical steps.",
        apply: |device| {
            device.on_permits(|device, setting, value| {
                (setting, value) == (Setting::UnitsPerTurn, device.model.sensor.steps_per_turn + 1)
                    || device.permits(setting, value)
            });
        },
    },
    Patch {
        name: "units-limit-exclusive",
        summary: "The units a turn may not equal the physical steps.",
        apply: |device| {
            device.on_permits(|device, setting, value| {
                (setting, value) != (Setting::UnitsPerTurn, device.model.sensor.steps_per_turn)
                    && device.permits(setting, value)
            });
        },
    },
    Patch {
        name: "wide-units-truncated",
        summary: "Attribute 102 is checked and kept by its low 32 bits.",
        apply: |device| {
            device.on_write(|device, attribute, data| match data.len() {
                8 if attribute == sensor(102) => device.write(sensor(16), &data[..4]),
                _ => device.write(attribute, data),
            });
        },
    },
    Patch {
        name: "total-unchecked",
        summary: "Attribute 17 takes more than the physical range.",
        apply: |device| take_any_total(device, sensor(17)),
    },
    Patch {
        name: "wide-total-unchecked",
        summary: "Attribute 103 takes more than the physical range.",
        apply: |device| take_any_total(device, sensor(103)),
    },
    Patch {
        name: "zero-units-crashes",
        summary: "After a Set of 0 units a turn, it is dead until a power cycle.",
        apply: |device| {
            device.on_change(|device, setting, value| {
                if (setting, value) == (Setting::UnitsPerTurn, 0) {
                    device.set_power(false);
                }
                device.change(setting, value)
            });
        },
    },
];

/// A total of 0 is still refused.
fn take_any_total(device: &mut Device, view: Attribute) {
    device.on_write(move |device, attribute, data| {
        if attribute != view || data.iter().all(|&byte| byte == 0) {
            return device.write(attribute, data);
        }
        let (kind, total) = device.setting_at(view.id)?;
        kind.decode(data).map(|value| device.working[total] = value)
    });
}
