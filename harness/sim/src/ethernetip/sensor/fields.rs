//! What attributes and assemblies are made of: a value, shown in a data type.

use enconform_wire::cip::Status;

use super::{diagnostics::TENTH_OF_AN_HOUR, settings::Setting};
use crate::ethernetip::{device::Device, router::size_error};

/// The bits of the assemblies' last byte (the manual, 1.6.2).
pub(crate) const ALARM_FLAG: i64 = 1 << 0;
pub(crate) const WARNING_FLAG: i64 = 1 << 1;

/// The manual, 2.2.2.
pub(crate) const SINGLE_TURN: i64 = 1;
const MULTI_TURN: i64 = 2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Field(pub(crate) DataType, pub(crate) Value);

/// The manual, 6.1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DataType {
    Bool,
    Byte,
    Usint,
    Word,
    Uint,
    EngUnit,
    Udint,
    Dint,
    Ulint,
    Lint,
}

impl DataType {
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Bool | Self::Byte | Self::Usint => 1,
            Self::Word | Self::Uint | Self::EngUnit => 2,
            Self::Udint | Self::Dint => 4,
            Self::Ulint | Self::Lint => 8,
        }
    }

    /// The upper half of a ULINT comes out negative, which no setting of that type permits.
    pub(crate) fn decode(self, data: &[u8]) -> Result<i64, Status> {
        if data.len() != self.size() {
            return Err(size_error(data, self.size()));
        }
        let bits = data.iter().rev().fold(0, |bits, &byte| bits << 8 | i64::from(byte));
        Ok(if self == Self::Dint { (bits as i32).into() } else { bits })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Value {
    Constant(i64),
    Setting(Setting),
    AttributeCount,
    /// The one value that is no number, but a byte for each attribute.
    AttributeList,
    SensorType,
    StepsPerTurn,
    Turns,
    Position,
    Offset,
    ScaledPosition,
    ScaledOffset,
    Velocity,
    Acceleration,
    LimitState,
    OperatingStatus,
    OperatingTime,
    Alarms,
    AlarmFlag,
    Warnings,
    WarningFlag,
    /// Both flags in one byte.
    Flags,
}

impl Value {
    pub(crate) fn setting(self) -> Option<Setting> {
        if let Self::Setting(setting) = self { Some(setting) } else { None }
    }
}

impl Device {
    pub(crate) fn encode(&mut self, fields: &[Field]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(size_of::<i64>() * fields.len());
        for &Field(kind, value) in fields {
            let number = match (kind, value) {
                (_, Value::AttributeList) => {
                    bytes.extend(self.model.sensor.attributes.keys());
                    continue;
                }
                (DataType::Dint, Value::Setting(_)) => {
                    self.value(value).clamp(i32::MIN.into(), i32::MAX.into())
                }
                (DataType::Udint, Value::Setting(_)) if self.model.sensor.total_saturates => {
                    self.value(value).min(u32::MAX.into())
                }
                // Cut to 32 bits, an offset is still right modulo any physical range.
                _ => self.value(value),
            };
            bytes.extend_from_slice(&number.to_le_bytes()[..kind.size()]);
        }
        bytes
    }

    pub(crate) fn plain_value(&mut self, value: Value) -> i64 {
        let sensor = &self.model.sensor;
        match value {
            Value::Constant(number) => number,
            Value::Setting(setting) => self.working[setting],
            Value::AttributeCount | Value::AttributeList => sensor.attributes.len() as i64,
            Value::SensorType if sensor.turns == 1 => SINGLE_TURN,
            Value::SensorType => MULTI_TURN,
            Value::StepsPerTurn => sensor.steps_per_turn,
            Value::Turns => sensor.turns,
            Value::Position => self.position(),
            Value::Offset => self.working[Setting::Offset],
            Value::ScaledPosition => self.scaled_position(),
            Value::ScaledOffset => self.working[Setting::ScaledOffset],
            Value::Velocity => self.velocity(),
            Value::Acceleration => self.acceleration(),
            Value::LimitState => self.present_limit_state().bits().into(),
            Value::OperatingStatus => self.operating_status().bits().into(),
            Value::OperatingTime => {
                (self.operating_time.as_secs() / TENTH_OF_AN_HOUR.as_secs()) as i64
            }
            Value::Alarms => self.alarms().into(),
            Value::AlarmFlag => (self.alarms() != 0).into(),
            Value::Warnings => self.warnings().bits().into(),
            Value::WarningFlag => (!self.warnings().is_empty()).into(),
            Value::Flags => {
                ALARM_FLAG * self.plain_value(Value::AlarmFlag)
                    + WARNING_FLAG * self.plain_value(Value::WarningFlag)
            }
        }
    }
}
