//! The Position Sensor's attributes (the manual, 2.1.1). Those that show a setting are settable.

use std::collections::BTreeMap;

use super::{
    diagnostics::{CHECKSUM_ALARM, Warnings},
    fields::{
        DataType::{self, Bool, Byte, Dint, EngUnit, Lint, Udint, Uint, Ulint, Usint, Word},
        Field, Value,
    },
    settings::Setting,
};

pub(crate) type Row = (u8, DataType, Value);

const COUNTS: i64 = 0x1001;

/// The profile's own.
pub(crate) const STANDARD: &[Row] = &[
    (3, Udint, Value::Position),
    (11, Uint, Value::SensorType),
    (12, Bool, Value::Setting(Setting::Direction)),
    (14, Bool, Value::Setting(Setting::Scaling)),
    (15, EngUnit, Value::Constant(COUNTS)),
    (16, Udint, Value::Setting(Setting::UnitsPerTurn)),
    (17, Udint, Value::Setting(Setting::TotalRange)),
    (19, Dint, Value::Setting(Setting::Preset)),
    (21, Byte, Value::LimitState),
    (22, Dint, Value::Setting(Setting::LowLimit)),
    (23, Dint, Value::Setting(Setting::HighLimit)),
    (24, Dint, Value::Velocity),
    (25, EngUnit, Value::Setting(Setting::VelocityFormat)),
    (27, Dint, Value::Setting(Setting::MinimumVelocity)),
    (28, Dint, Value::Setting(Setting::MaximumVelocity)),
    (29, Dint, Value::Acceleration),
    (32, Dint, Value::Setting(Setting::MinimumAcceleration)),
    (33, Dint, Value::Setting(Setting::MaximumAcceleration)),
    (41, Byte, Value::OperatingStatus),
    (42, Udint, Value::StepsPerTurn),
    (43, Uint, Value::Turns),
    (44, Word, Value::Alarms),
    (45, Word, Value::Constant(CHECKSUM_ALARM as i64)),
    (46, Bool, Value::AlarmFlag),
    (47, Word, Value::Warnings),
    // The manual has a settable DINT here, where the profile has a word like 45.
    (48, Word, Value::Constant(Warnings::all().bits() as i64)),
    (49, Bool, Value::WarningFlag),
    (50, Udint, Value::OperatingTime),
    (51, Dint, Value::Offset),
];

/// Most are a second, wider view of a standard attribute.
pub(crate) const DYNAPAR: &[Row] = &[
    (100, Ulint, Value::Position),
    (101, Ulint, Value::ScaledPosition),
    (102, Ulint, Value::Setting(Setting::UnitsPerTurn)),
    (103, Ulint, Value::Setting(Setting::TotalRange)),
    (104, Lint, Value::Setting(Setting::LowLimit)),
    // The manual has a DINT here, under the name of a 64-bit limit.
    (105, Lint, Value::Setting(Setting::HighLimit)),
    (106, Usint, Value::Setting(Setting::FreeScaling)),
    (107, Udint, Value::Turns),
    (108, Lint, Value::Offset),
    (109, Lint, Value::Setting(Setting::Preset)),
    (110, Usint, Value::Setting(Setting::VelocitySource)),
    (113, Usint, Value::Setting(Setting::IgnoreConfiguration)),
    (117, Udint, Value::ScaledPosition),
    (118, Dint, Value::ScaledOffset),
    (119, Dint, Value::Setting(Setting::ScaledPreset)),
];

/// A later row replaces an earlier one with the same id.
pub(crate) fn map(tables: &[&[Row]]) -> BTreeMap<u8, Field> {
    tables.iter().copied().flatten().map(|&(id, kind, value)| (id, Field(kind, value))).collect()
}
