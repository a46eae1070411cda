//! Faults in the Position Sensor object's attributes, and in how its settings are written.

use enconform_wire::cip::{self, Attribute, Object, Status};

use crate::devicenet::{
    catalogue::Patch,
    device::Device,
    network_access::Access,
    objects::refuse,
    patching::is_refused,
    settings::Setting::{self, Baud, Direction, PerTurn, Preset, Total},
};

const LOWER_HALF: u32 = 0xFFFF;

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "attribute-count-off-by-one",
        summary: "The attribute count is one more than the list holds.",
        apply: |device| device.misreport(Attribute::ATTRIBUTE_COUNT, |count| count[0] += 1),
    },
    Patch {
        name: "lists-missing-attribute",
        summary: "The attribute list names 74, which does not exist.",
        apply: |device| edit_attribute_list(device, |list| list.push(0x74)),
    },
    Patch {
        name: "hides-attribute",
        summary: "Attribute 6E exists, but is not in the attribute list.",
        apply: |device| edit_attribute_list(device, |list| list.retain(|&id| id != 0x6E)),
    },
    Patch {
        name: "per-turn-four-bytes",
        summary: "The steps a turn are read as four bytes instead of two.",
        apply: |device| {
            if let Some(attribute) = device.attribute_of(PerTurn) {
                device.misreport(attribute, |value| value.resize(4, 0));
            }
        },
    },
    Patch {
        name: "direction-write-ignored",
        summary: "Writing the direction succeeds and changes nothing.",
        apply: |device| ignore_writes(device, Direction),
    },
    Patch {
        name: "baud-write-ignored",
        summary: "Writing attribute 6E, the baud rate, succeeds and changes nothing.",
        apply: |device| ignore_writes(device, Baud),
    },
    Patch {
        name: "direction-range-unchecked",
        summary: "A direction above 1 is accepted.",
        apply: |device| skip_range_check(device, Direction),
    },
    Patch {
        name: "total-range-unchecked",
        summary: "A total of any size is accepted.",
        apply: |device| skip_range_check(device, Total),
    },
    Patch {
        name: "preset-range-unchecked",
        summary: "A preset above the total is accepted.",
        apply: |device| skip_range_check(device, Preset),
    },
    Patch {
        name: "preset-range-uses-physical",
        summary: "A preset is checked against the physical total, not the one that was set.",
        apply: |device| {
            accept_out_of_range(device, Preset, |device, preset| {
                preset <= device.model.sensor.physical_total()
            });
        },
    },
    Patch {
        name: "per-turn-bytes-swapped",
        summary: "The steps a turn are taken big-endian when written.",
        apply: |device| {
            device.on_configure(|device, setting, value| match (setting, u16::try_from(value)) {
                (PerTurn, Ok(value)) => device.configure(setting, value.swap_bytes().into()),
                _ => device.configure(setting, value),
            });
        },
    },
    Patch {
        name: "total-upper-half-lost",
        summary: "Writing the total changes only its lower 16 bits.",
        apply: |device| {
            store_wrongly(device, Total, |old, new| old & !LOWER_HALF | new & LOWER_HALF)
        },
    },
    Patch {
        name: "preset-upper-half-lost",
        summary: "A preset loses its upper 16 bits.",
        apply: |device| store_wrongly(device, Preset, |_, new| new & LOWER_HALF),
    },
    Patch {
        name: "scaled-total-refused",
        summary: "Every total but the physical one is refused.",
        apply: |device| {
            device.on_configure(|device, setting, value| {
                if setting == Total && value != device.model.sensor.physical_total() {
                    return refuse(Status::BAD_ATTRIBUTE_VALUE);
                }
                device.configure(setting, value)
            });
        },
    },
    Patch {
        name: "refused-write-applied",
        summary: "A value that is out of range is refused, but stored.",
        apply: |device| {
            device.on_configure(|device, setting, value| {
                let result = device.configure(setting, value);
                if result.is_err() && !setting.is_of_station() {
                    device.store(setting, value);
                }
                result
            });
        },
    },
    Patch {
        name: "setting-length-unchecked",
        summary: "A setting of the wrong length is padded or cut, and accepted.",
        apply: |device| {
            for status in [Status::DATA_TOO_SHORT, Status::DATA_TOO_LONG] {
                device.instead_of(status, |device, call| {
                    (call.request.object == Object::POSITION_SENSOR)
                        .then(|| device.serve_resized(call))?
                });
            }
        },
    },
    Patch {
        name: "zero-resolution-hangs",
        summary: "Writing a resolution of 0 hangs the node until a power cycle.",
        apply: |device| {
            device.on_answer(|device, call| {
                let is_resolution =
                    device.is_write_of(PerTurn, call) || device.is_write_of(Total, call);
                let outcome = device.serve(call);
                let is_out_of_range = is_refused(&outcome, Status::BAD_ATTRIBUTE_VALUE);
                if is_resolution && is_out_of_range && cip::unsigned(call.value()) == Some(0) {
                    device.fall_silent(Access::CommunicationFault);
                } else {
                    device.conclude(call, outcome);
                }
            });
        },
    },
];

/// The attribute count follows the edited list.
fn edit_attribute_list(device: &mut Device, edit: fn(&mut Vec<u8>)) {
    device.after_success(move |device, call, value| match call.read_attribute() {
        Some(Attribute::ATTRIBUTE_LIST) => edit(value),
        Some(Attribute::ATTRIBUTE_COUNT) => {
            let mut list = device.read(Attribute::ATTRIBUTE_LIST).unwrap_or_default();
            edit(&mut list);
            value[0] = list.len() as u8;
        }
        _ => {}
    });
}

fn ignore_writes(device: &mut Device, setting: Setting) {
    device.on_serve(move |device, call| {
        let before = device.working;
        let outcome = device.serve(call);
        if device.is_write_of(setting, call) {
            device.working = before;
        }
        outcome
    });
}

pub(super) fn skip_range_check(device: &mut Device, setting: Setting) {
    accept_out_of_range(device, setting, |_, _| true);
}

fn accept_out_of_range(device: &mut Device, target: Setting, accepts: fn(&Device, u32) -> bool) {
    device.on_configure(move |device, setting, value| {
        let result = device.configure(setting, value);
        if setting == target
            && is_refused(&result, Status::BAD_ATTRIBUTE_VALUE)
            && accepts(device, value)
        {
            device.store(setting, value);
            return Ok(());
        }
        result
    });
}

/// Checks the new value as usual, then stores what `mangle` makes of the old one and the new.
fn store_wrongly(device: &mut Device, target: Setting, mangle: fn(u32, u32) -> u32) {
    device.on_configure(move |device, setting, value| {
        let old = device.working.get(setting);
        device.configure(setting, value)?;
        if setting == target {
            device.store(setting, mangle(old, value));
        }
        Ok(())
    });
}
