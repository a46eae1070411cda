//! Faults in which attributes the Position Sensor has, and in what they show.

use std::time::Duration;

use enconform_wire::cip::Status;

use crate::ethernetip::{
    catalogue::Patch,
    patching::sensor,
    sensor::{
        diagnostics::OperatingStatus,
        fields::{SINGLE_TURN, Value},
    },
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "sensor-type-one-byte",
        summary: "The sensor type has one byte.",
        apply: |device| device.misreport(sensor(11), |kind| kind.truncate(1)),
    },
    Patch {
        name: "sensor-type-wrong",
        summary: "The multi-turn encoder calls itself single-turn.",
        apply: |device| device.misshow(Value::SensorType, |_, _| SINGLE_TURN),
    },
    Patch {
        name: "position-writable",
        summary: "A Set of the position succeeds.",
        apply: |device| device.fake_writes(sensor(3), Ok(())),
    },
    Patch {
        name: "position-out-of-range",
        summary: "The unscaled position has bit 30 set.",
        apply: |device| device.misshow(Value::Position, |_, position| position | 1 << 30),
    },
    Patch {
        name: "attribute-50-missing",
        summary: "There is no operating time.",
        apply: |device| device.model.sensor.attributes.retain(|&id, _| id != 50),
    },
    Patch {
        name: "attribute-108-short",
        summary: "The 64-bit offset has four bytes.",
        apply: |device| device.misreport(sensor(108), |offset| offset.truncate(4)),
    },
    Patch {
        name: "attribute-118-writable",
        summary: "A Set of the scaled offset succeeds.",
        apply: |device| device.fake_writes(sensor(118), Ok(())),
    },
    Patch {
        name: "setpoint-read-only",
        summary: "The maximum acceleration cannot be set.",
        apply: |device| device.fake_writes(sensor(33), Err(Status::READ_ONLY)),
    },
    Patch {
        name: "setpoint-write-lost",
        summary: "A Set of the minimum acceleration succeeds, and changes nothing.",
        apply: |device| {
            device.on_write(|device, attribute, data| {
                let before = device.working;
                device.write(attribute, data)?;
                if attribute == sensor(32) {
                    device.working = before;
                }
                Ok(())
            });
        },
    },
    Patch {
        name: "wide-position-garbage",
        summary: "The upper half of the 64-bit position is not 0.",
        apply: |device| {
            device.misreport(sensor(100), |position| {
                position.iter_mut().skip(4).for_each(|byte| *byte = 0xA5)
            })
        },
    },
    Patch {
        name: "wide-scaled-position-unscaled",
        summary: "Attribute 101 shows the unscaled position.",
        apply: |device| {
            device.on_read(|device, attribute| {
                device.read(if attribute == sensor(101) { sensor(100) } else { attribute })
            });
        },
    },
    Patch {
        name: "wide-units-separate",
        summary: "Attribute 102 does not show what is written to 16.",
        apply: |device| device.keep_own_copy(sensor(102), sensor(16)),
    },
    Patch {
        name: "wide-total-separate",
        summary: "Attribute 103 does not show what is written to 17.",
        apply: |device| device.keep_own_copy(sensor(103), sensor(17)),
    },
    Patch {
        name: "wide-spans-wrong",
        summary: "Attribute 107 says that there is one turn.",
        apply: |device| {
            device.misreport(sensor(107), |turns| {
                turns.fill(0);
                turns[0] = 1;
            });
        },
    },
    Patch {
        name: "wide-offset-unsigned",
        summary: "The 64-bit offset is a negative 32-bit one without its sign extended.",
        apply: |device| device.misreport(sensor(108), |offset| offset[3] |= 0xFE),
    },
    Patch {
        name: "wide-offset-stuck",
        summary: "The 64-bit offset always reads 0.",
        apply: |device| device.misreport(sensor(108), |offset| offset.fill(0)),
    },
    Patch {
        name: "resolution-not-in-table",
        summary: "The encoder has 15 bits a turn, as no AI25 does.",
        apply: |device| device.remodel(|model| model.sensor.steps_per_turn = 1 << 15),
    },
    Patch {
        name: "supported-warnings-extra",
        summary: "The supported warnings include bit 0.",
        apply: |device| device.misreport(sensor(48), |warnings| warnings[0] |= 1),
    },
    Patch {
        name: "supported-alarms-extra",
        summary: "The supported alarms include bit 0.",
        apply: |device| device.misreport(sensor(45), |alarms| alarms[0] |= 1),
    },
    Patch {
        name: "status-scaling-stuck",
        summary: "The operating status always says that scaling is on.",
        apply: |device| {
            device.misreport(sensor(41), |status| status[0] |= OperatingStatus::SCALING.bits());
        },
    },
    Patch {
        name: "status-type-stuck",
        summary: "The operating status never says that scaling is free.",
        apply: |device| {
            device
                .misreport(sensor(41), |status| status[0] &= !OperatingStatus::FREE_SCALING.bits());
        },
    },
    Patch {
        name: "operating-time-in-seconds",
        summary: "The operating time counts seconds.",
        apply: |device| {
            device
                .misshow(Value::OperatingTime, |device, _| device.operating_time.as_secs() as i64);
        },
    },
    Patch {
        name: "operating-time-lost",
        summary: "The operating time is 0 after a power cycle.",
        apply: |device| {
            device.on_boot(|device| {
                device.operating_time = Duration::ZERO;
                device.boot();
            });
        },
    },
];
