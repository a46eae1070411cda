//! Faults in direction and scaling (the manual, 2.2.3 to 2.2.6).

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    patching::Memory,
    sensor::{fields::Value, position::wrap, settings::Setting},
};

const CLOCKWISE: &[(Setting, i64)] = &[(Setting::Direction, 0)];

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "direction-ignored",
        summary: "The position rises clockwise whatever the direction.",
        apply: |device| device.on_count(|device| device.assuming(CLOCKWISE, Device::count)),
    },
    Patch {
        name: "direction-inverted",
        summary: "With direction 0, the position rises counter-clockwise.",
        apply: |device| {
            device.on_count(|device| {
                let inverted = i64::from(!device.working.is_on(Setting::Direction));
                device.assuming(&[(Setting::Direction, inverted)], Device::count)
            });
        },
    },
    Patch {
        name: "direction-unscaled-only",
        summary: "The scaled position ignores the direction.",
        apply: |device| {
            device.on_scaled_count(|device| device.assuming(CLOCKWISE, Device::scaled_count));
            device.on_scaled_position(|device| device.assuming(CLOCKWISE, Device::scaled_position));
        },
    },
    Patch {
        name: "scaling-ignored",
        summary: "The scaled position is always the unscaled one.",
        apply: |device| device.on_scaled_position(Device::position),
    },
    Patch {
        name: "scaling-always-on",
        summary: "The scaled position is scaled even with scaling off.",
        apply: |device| {
            device.on_scaled_position(|device| {
                device.assuming(&[(Setting::Scaling, 1)], Device::scaled_position)
            });
        },
    },
    Patch {
        name: "scaling-moves-unscaled",
        summary: "The unscaled position is scaled too.",
        apply: |device| {
            device.misshow(Value::Position, |device, position| match device.is_scaling() {
                true => wrap(device.scale(position), device.scaled_range()),
                false => position,
            });
        },
    },
    Patch {
        name: "scaling-overflows",
        summary: "The count is multiplied by the units a turn in 32 bits.",
        apply: |device| {
            device.on_scaled_count(|device| {
                let units = device.working[Setting::UnitsPerTurn] as u32;
                let product = (device.count() as u32).wrapping_mul(units);
                i64::from(product) / device.model.sensor.steps_per_turn
            });
        },
    },
    Patch {
        name: "total-ignored",
        summary: "The scaled position wraps only with the code disk's last turn.",
        apply: |device| {
            device.on_scaled_range(|device| {
                device.working[Setting::UnitsPerTurn] * device.model.sensor.turns
            });
        },
    },
    Patch {
        name: "wide-scaling-ignored",
        summary: "Attributes 102 and 103 read back, but only 16 and 17 move the position.",
        apply: |device| {
            let narrow = device.remember_narrow_values([102, 103]);
            let (units, total) = (narrow.clone(), narrow);
            device
                .on_scaled_count(move |device| device.assuming(&units.get(), Device::scaled_count));
            device
                .on_scaled_range(move |device| device.assuming(&total.get(), Device::scaled_range));
        },
    },
    Patch {
        name: "free-scaling-rounded",
        summary: "The units a turn are rounded down to a power of two before they are used.",
        apply: |device| {
            device.on_scaled_count(|device| {
                let units = 1 << device.working[Setting::UnitsPerTurn].ilog2();
                device.assuming(&[(Setting::UnitsPerTurn, units)], Device::scaled_count)
            });
        },
    },
    Patch {
        name: "turns-lose-top-bit",
        summary: "The count wraps after half of the turns.",
        apply: |device| {
            device.on_count(|device| device.count() % (device.model.sensor.physical_range() / 2));
        },
    },
    Patch {
        name: "position-lost-at-power-up",
        summary: "The turns are counted from 0 again after a power cycle.",
        apply: |device| {
            let lost = Memory::<i64>::default();
            let at_boot = lost.clone();
            device.on_boot(move |device| {
                let steps = device.plain_read_disk();
                at_boot.set(steps - steps % device.model.sensor.steps_per_turn);
                device.boot();
            });
            device.on_read_disk(move |device| {
                wrap(device.read_disk() - lost.get(), device.model.sensor.physical_range())
            });
        },
    },
];
