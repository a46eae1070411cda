//! Faults in how the position is computed and reported.

use enconform_wire::{
    cip::{Attribute, Status},
    devicenet::{Port, Request},
};

use crate::devicenet::{catalogue::Patch, device::Device, position::Scaling, settings::Setting};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "position-three-bytes",
        summary: "The position attribute has three bytes.",
        apply: |device| device.misreport(Attribute::POSITION, |position| position.truncate(3)),
    },
    Patch {
        name: "position-big-endian",
        summary: "The position is big-endian, in its attribute and in I/O messages.",
        apply: |device| device.on_position(|device, scaling| device.position(scaling).swap_bytes()),
    },
    Patch {
        name: "poll-bytes-swapped",
        summary: "The position is big-endian in I/O messages only.",
        apply: |device| {
            if device.is_encoder() {
                device.garble(Port::PollReply, |data| data.reverse());
                device.garble(Port::Production, |data| data.reverse());
            }
        },
    },
    Patch {
        name: "poll-off-by-one",
        summary: "The lowest bit of the position is inverted in poll replies.",
        apply: |device| {
            if device.is_encoder() {
                device.garble(Port::PollReply, |data| data[0] ^= 1);
            }
        },
    },
    Patch {
        name: "poll-stale",
        summary: "Each poll is answered with the position that the previous one latched.",
        apply: |device| {
            if device.is_encoder() {
                let mut latch = None;
                device.garble(Port::PollReply, move |data| {
                    if let Some(previous) = latch.replace(data.clone()) {
                        *data = previous;
                    }
                });
            }
        },
    },
    Patch {
        name: "poll-ignores-preset",
        summary: "Poll replies carry the position without the preset's offset.",
        apply: |device| {
            device.on_send(|device, port, mut data| {
                if port == Port::PollReply && device.is_encoder() {
                    let scaling = Scaling { offset: 0, ..device.scaling_in_force() };
                    data = device.position(scaling).to_le_bytes().to_vec();
                }
                device.send(port, data);
            });
        },
    },
    Patch {
        name: "position-writable",
        summary: "Writing the position attribute acts as a preset.",
        apply: |device| {
            device.instead_of(Status::READ_ONLY, |device, call| {
                let preset = Request::set(device.attribute_of(Setting::Preset)?, call.value());
                call.writes(Attribute::POSITION).then(|| device.serve(&call.with(preset)))
            });
        },
    },
    Patch {
        name: "direction-without-effect",
        summary: "The direction is stored, but the position always rises clockwise.",
        apply: |device| {
            device.on_count(|device, scaling| {
                device.count(Scaling { direction: device.model.sensor.clockwise, ..scaling })
            });
        },
    },
    Patch {
        name: "per-turn-without-effect",
        summary: "The steps a turn are stored, but the physical steps are counted.",
        apply: |device| {
            device.on_count(|device, scaling| {
                device.count(Scaling { per_turn: device.model.sensor.steps_per_turn, ..scaling })
            });
        },
    },
    Patch {
        name: "total-without-effect",
        summary: "The total is stored, but the position wraps at the physical total.",
        apply: |device| {
            device.on_position(|device, scaling| {
                device.position(Scaling { total: device.model.sensor.physical_total(), ..scaling })
            });
        },
    },
    Patch {
        name: "wrap-off-by-one",
        summary: "The position reaches the total before it wraps.",
        apply: |device| {
            device.on_position(|device, scaling| {
                device.position(Scaling { total: scaling.total.saturating_add(1), ..scaling })
            });
        },
    },
    Patch {
        name: "wraps-one-early",
        summary: "The last position before the wrap reads as 0.",
        apply: |device| {
            device.on_position(|device, scaling| match device.position(scaling) {
                last if last.checked_add(1) == Some(scaling.total) => 0,
                other => other,
            });
        },
    },
    Patch {
        name: "position-goes-negative",
        summary: "Below a preset's zero, the position turns negative instead of wrapping.",
        apply: |device| {
            device.on_position(|device, scaling| match device.count(scaling) + scaling.offset {
                negative @ ..0 => negative as u32,
                _ => device.position(scaling),
            });
        },
    },
    Patch {
        name: "scaling-overflows",
        summary: "The reading is multiplied by the steps a turn in only 32 bits.",
        apply: |device| {
            device.on_count(|device, scaling| {
                let product =
                    device.directed_steps(scaling.direction).wrapping_mul(scaling.per_turn);
                (product / device.model.sensor.steps_per_turn).into()
            });
        },
    },
    Patch {
        name: "preset-freezes-position",
        summary: "After a preset, the position no longer follows the shaft.",
        apply: |device| {
            device.on_position(|device, scaling| match scaling.offset {
                0 => device.position(scaling),
                _ => scaling.preset,
            });
        },
    },
    Patch {
        name: "preset-off-by-one",
        summary: "A preset lands one step too high.",
        apply: |device| misplace_preset(device, |_, _, after| after.offset + 1),
    },
    Patch {
        name: "preset-accumulates",
        summary: "A preset is reckoned from the position that includes the previous one.",
        apply: |device| {
            misplace_preset(device, |device, before, after| {
                i64::from(after.preset) - i64::from(device.position(before))
            });
        },
    },
    Patch {
        name: "preset-before-scaling",
        summary: "A preset is taken in physical steps, and so is scaled.",
        apply: |device| {
            misplace_preset(device, |device, _, after| {
                let steps_per_turn = i64::from(device.model.sensor.steps_per_turn);
                i64::from(after.preset) * i64::from(after.per_turn) / steps_per_turn
                    - device.count(after)
            });
        },
    },
    Patch {
        name: "preset-wrong-when-reversed",
        summary: "A preset is reckoned as if the position rose clockwise.",
        apply: |device| {
            misplace_preset(device, |device, _, after| {
                let clockwise = Scaling { direction: device.model.sensor.clockwise, ..after };
                i64::from(after.preset) - device.count(clockwise)
            });
        },
    },
];

/// Replaces the offset of each preset. `offset` gets the scaling from before and after the preset.
fn misplace_preset(device: &mut Device, offset: fn(&mut Device, Scaling, Scaling) -> i64) {
    device.on_configure(move |device, setting, value| {
        let before = device.scaling_in_force();
        device.configure(setting, value)?;
        if setting == Setting::Preset {
            let after = device.scaling_in_force();
            device.working.scaling.offset = offset(device, before, after);
        }
        Ok(())
    });
}
