//! Faults in presets and offsets (the manual, 2.2.7, 2.2.32 and 2.2.37).

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    patching::{Memory, sensor},
    sensor::{
        fields::Value,
        position::wrap,
        settings::Setting::{self, Offset, Preset, ScaledOffset, ScaledPreset},
    },
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "preset-ignored",
        summary: "The preset is kept, but the offset stays as it was.",
        apply: |device| miscalculate(device, Preset, |_, old, _| old),
    },
    Patch {
        name: "preset-off-by-one",
        summary: "A preset leaves the position one too high.",
        apply: |device| miscalculate(device, Preset, |_, _, right| right + 1),
    },
    Patch {
        name: "preset-accumulates",
        summary: "A preset works from the position with the old offset still in it.",
        apply: |device| miscalculate(device, Preset, |_, old, right| right - old),
    },
    Patch {
        name: "preset-not-kept",
        summary: "The preset acts, but reads 0.",
        apply: |device| device.misreport(sensor(19), |preset| preset.fill(0)),
    },
    Patch {
        name: "offset-sign-inverted",
        summary: "The offset reads with the wrong sign.",
        apply: |device| device.misshow(Value::Offset, |_, offset| -offset),
    },
    Patch {
        name: "wide-preset-truncated",
        summary: "The 64-bit preset acts with its low 24 bits.",
        apply: |device| {
            device.on_write(|device, attribute, data| {
                device.write(attribute, data)?;
                if attribute == sensor(109) {
                    device.preset(device.working[Preset] & 0xFF_FFFF);
                }
                Ok(())
            });
        },
    },
    Patch {
        name: "scaled-preset-ignored",
        summary: "The scaled preset is kept, but its offset stays as it was.",
        apply: |device| miscalculate(device, ScaledPreset, |_, old, _| old),
    },
    Patch {
        name: "scaled-preset-accumulates",
        summary: "A scaled preset works from the position with the old offset still in it.",
        apply: |device| miscalculate(device, ScaledPreset, |_, old, right| right - old),
    },
    Patch {
        name: "scaled-preset-before-scaling",
        summary: "The scaled preset is taken in physical steps.",
        apply: |device| {
            miscalculate(device, ScaledPreset, |device, _, _| {
                device.scale(device.working[ScaledPreset]) - device.scaled_count()
            });
        },
    },
    Patch {
        name: "scaled-offset-stuck",
        summary: "The scaled offset always reads 0.",
        apply: |device| device.misshow(Value::ScaledOffset, |_, _| 0),
    },
    Patch {
        name: "scaled-offset-not-wrapped",
        summary: "The scaled position is not wrapped again once its offset is added.",
        apply: add_offset_after_wrap,
    },
    Patch {
        name: "preset-wrong-when-reversed",
        summary: "Both presets work from the clockwise count, whatever the direction.",
        apply: |device| {
            device.on_change(|device, setting, value| match setting {
                Preset | ScaledPreset => {
                    device.assuming(&[(Setting::Direction, 0)], |it| it.change(setting, value))
                }
                _ => device.change(setting, value),
            });
        },
    },
    Patch {
        name: "preset-freezes-position",
        summary: "After a preset, that position no longer follows the shaft.",
        apply: freeze_after_presets,
    },
    Patch {
        name: "offset-not-stored",
        summary: "An offset is lost at a power cycle, unless it was saved.",
        apply: |device| {
            device.on_change(|device, setting, value| {
                let stored = device.flash;
                device.change(setting, value).inspect(|()| {
                    device.flash = device.flash.taking(&[Offset, ScaledOffset], stored);
                })
            });
        },
    },
];

/// Whether a change of `setting` is a preset that moves a position.
fn acts(device: &Device, setting: Setting) -> bool {
    setting == Preset || setting == ScaledPreset && device.is_scaling()
}

/// `wrong` makes the offset that follows `preset`, from the old one and the right one.
fn miscalculate(device: &mut Device, preset: Setting, wrong: fn(&mut Device, i64, i64) -> i64) {
    device.on_change(move |device, setting, value| {
        let before = device.working;
        device.change(setting, value)?;
        if setting == preset && acts(device, setting) {
            let (offset, range) = match preset {
                Preset => (Offset, device.position_range()),
                _ => (ScaledOffset, device.scaled_range()),
            };
            let number = wrong(device, before[offset], device.working[offset]);
            device.set_offset(offset, wrap(number, range));
        }
        Ok(())
    });
}

fn add_offset_after_wrap(device: &mut Device) {
    fn wrapped_count(device: &mut Device) -> i64 {
        wrap(device.scaled_count(), device.scaled_range())
    }
    device.on_scaled_position(|device| match device.is_scaling() {
        true => wrapped_count(device) + device.working[ScaledOffset],
        false => device.scaled_position(),
    });
    device.on_change(|device, setting, value| {
        device.change(setting, value)?;
        if setting == ScaledPreset && acts(device, setting) {
            let offset = value - wrapped_count(device);
            device.set_offset(ScaledOffset, offset);
        }
        Ok(())
    });
}

fn freeze_after_presets(device: &mut Device) {
    for (preset, position) in [(Preset, Value::Position), (ScaledPreset, Value::ScaledPosition)] {
        let frozen = Memory::until_load(device);
        let shown = frozen.clone();
        device.on_change(move |device, setting, value| {
            device.change(setting, value)?;
            if setting == preset && acts(device, setting) {
                frozen.set(Some(value));
            }
            Ok(())
        });
        device.on_value(move |device, value| {
            shown.get().filter(|_| value == position).unwrap_or_else(|| device.value(value))
        });
    }
}
