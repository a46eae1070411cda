//! Quirks in the Position Sensor.

use enconform_wire::cip::Object;

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    patching::sensor,
    sensor::{
        diagnostics::{OperatingStatus, Warnings},
        fields::Value,
        motion::FROM_PHYSICAL,
        position::wrap,
        settings::Setting,
    },
    variants::products::profile_encoder,
};

pub(super) const QUIRKS: &[Patch] = &[
    Patch {
        name: "long-writes-accepted",
        summary: "The Position Sensor takes the first bytes of a value that is too long.",
        apply: |device| {
            device.on_write(|device, attribute, data| {
                let setting = device.setting_at(attribute.id).ok();
                let value = setting
                    .filter(|_| attribute.object == Object::POSITION_SENSOR)
                    .and_then(|(kind, _)| data.get(..kind.size()));
                device.write(attribute, value.unwrap_or(data))
            });
        },
    },
    Patch {
        name: "limit-views-separate",
        summary: "The 32-bit and 64-bit limits read back apart, and the last one written acts.",
        apply: |device| {
            for (view, twin) in [(22, 104), (104, 22), (23, 105), (105, 23)] {
                device.keep_own_copy(sensor(view), sensor(twin));
            }
        },
    },
    Patch {
        name: "warnings-as-in-table-24",
        summary: "Each minimum has the warning bit of its maximum, and the other way round.",
        apply: |device| {
            device.on_warnings(|device| {
                let (bits, minima, maxima) = (device.warnings().bits(), 0x0140, 0x0280);
                let others = bits & !(minima | maxima);
                Warnings::from_bits_retain(others | (bits & minima) << 1 | (bits & maxima) >> 1)
            });
        },
    },
    Patch {
        name: "limits-inclusive",
        summary: "A position that equals a limit is outside.",
        apply: |device| {
            device.on_limit_state(|device, position| {
                device.limit_state(position.saturating_sub(1))
                    | device.limit_state(position.saturating_add(1))
            });
        },
    },
    Patch {
        name: "direction-bit-follows-motion",
        summary: "The operating status says decreasing only while the position falls.",
        apply: |device| {
            device.misshow(Value::OperatingStatus, |device, _| {
                let speed = device.shaft.speed_at(device.now);
                let is_reversed = device.working.is_on(Setting::Direction);
                let mut status = device.operating_status();
                status.set(
                    OperatingStatus::DECREASING,
                    if is_reversed { speed > 0.0 } else { speed < 0.0 },
                );
                status.bits().into()
            });
        },
    },
    Patch {
        name: "warns-at-the-setpoint",
        summary: "A velocity that equals the maximum already warns.",
        apply: |device| {
            device.on_warnings(|device| {
                let mut warnings = device.warnings();
                if device.velocity() == device.working[Setting::MaximumVelocity] {
                    warnings |= Warnings::MAXIMUM_VELOCITY;
                }
                warnings
            });
        },
    },
    Patch {
        name: "scaled-preset-moves-both",
        summary: "The scaled preset also presets the unscaled position.",
        apply: |device| {
            device.on_change(|device, setting, value| {
                device.change(setting, value)?;
                if setting == Setting::ScaledPreset && device.is_scaling() {
                    device.preset(value);
                }
                Ok(())
            });
        },
    },
    Patch {
        name: "preset-unchecked",
        summary: "The preset takes any value, and the position follows it out of its range.",
        apply: |device| {
            device.leave_unchecked(Setting::Preset);
            device.on_position(|device| {
                let preset = device.working[Setting::Preset];
                let excess = preset.wrapping_sub(wrap(preset, device.position_range()));
                device.position().wrapping_add(excess)
            });
        },
    },
    Patch {
        name: "wide-assemblies-unscaled",
        summary: "Assemblies 104 to 107 carry the unscaled position.",
        apply: |device| {
            for number in 104..=107 {
                device.garble_assembly(number, |device, data| {
                    data[..8].copy_from_slice(&device.position().to_le_bytes());
                });
            }
        },
    },
    Patch {
        name: "velocity-off-keeps-running",
        summary: "With its calculation off, the velocity is that of the physical position.",
        apply: |device| {
            device.on_rate(|device, revolutions| {
                let source = device.working[Setting::VelocitySource].max(FROM_PHYSICAL);
                device.assuming(&[(Setting::VelocitySource, source)], |it| it.rate(revolutions))
            });
        },
    },
    Patch {
        name: "velocity-noise",
        summary: "A shaft at rest shows a velocity of 3 revolutions a second.",
        apply: |device| {
            device.on_velocity(|device| match device.shaft.speed_at(device.now) {
                0.0 => device.rate(3.0),
                _ => device.velocity(),
            });
        },
    },
    Patch {
        name: "waits-for-apply",
        summary: "On another maker's encoder, settings read back as written and move nothing.",
        apply: wait_for_apply,
    },
];

fn wait_for_apply(device: &mut Device) {
    device.remodel(profile_encoder);
    let held = [Setting::Direction, Setting::Scaling, Setting::UnitsPerTurn, Setting::TotalRange];
    let in_force = held.map(|setting| (setting, device.working[setting]));
    device.on_position(move |device| device.assuming(&in_force, Device::position));
    device
        .on_rate(move |device, revolutions| device.assuming(&in_force, |it| it.rate(revolutions)));
    device.on_change(|device, setting, value| {
        device.change(setting, value).inspect(|()| device.set_offset(Setting::Offset, 0))
    });
}
