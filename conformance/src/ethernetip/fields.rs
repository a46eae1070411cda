//! The Position Sensor's attributes: the standard's, and from 100 on the AI25's.

use std::fmt;

use enconform_wire::{
    cip::{Attribute, Object},
    ethernetip::Liveness::{self, Fixed, Live, LiveWhenRead},
};

use self::{
    Access::{Get, Set},
    Type::{Signed, Unsigned},
};

/// With the size in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Unsigned(usize),
    Signed(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Get,
    Set,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Field {
    pub(super) id: u8,
    pub(super) name: &'static str,
    kind: Type,
    pub(super) access: Access,
    pub(super) liveness: Liveness,
}

macro_rules! fields {
    ($(#[$doc:meta])* $table:ident: $($id:literal $field:ident $name:literal $kind:expr, $access:ident, $liveness:ident;)*) => {
        $(pub(super) const $field: Field =
            Field { id: $id, name: $name, kind: $kind, access: $access, liveness: $liveness };)*

        $(#[$doc])*
        pub(super) const $table: &[Field] = &[$($field),*];
    };
}

fields! {
    /// The standard attributes that the AI25 has: table 16 of its manual, below 100.
    STANDARD:
    3 POSITION "position" Unsigned(4), Get, Live;
    11 SENSOR_TYPE "sensor type" Unsigned(2), Get, Fixed;
    12 DIRECTION "direction" Unsigned(1), Set, Fixed;
    14 SCALING "scaling" Unsigned(1), Set, Fixed;
    15 POSITION_FORMAT "position format" Unsigned(2), Get, Fixed;
    16 UNITS "units a revolution" Unsigned(4), Set, Fixed;
    17 TOTAL "total range" Unsigned(4), Set, Fixed;
    19 PRESET "preset" Signed(4), Set, LiveWhenRead;
    21 POSITION_STATE "position state" Unsigned(1), Get, Fixed;
    22 LOW_LIMIT "low limit" Signed(4), Set, Fixed;
    23 HIGH_LIMIT "high limit" Signed(4), Set, Fixed;
    24 VELOCITY "velocity" Signed(4), Get, Live;
    25 VELOCITY_FORMAT "velocity format" Unsigned(2), Set, Fixed;
    27 MIN_VELOCITY "minimum velocity" Signed(4), Set, Fixed;
    28 MAX_VELOCITY "maximum velocity" Signed(4), Set, Fixed;
    29 ACCELERATION "acceleration" Signed(4), Get, Live;
    32 MIN_ACCELERATION "minimum acceleration" Signed(4), Set, Fixed;
    33 MAX_ACCELERATION "maximum acceleration" Signed(4), Set, Fixed;
    41 OPERATING_STATUS "operating status" Unsigned(1), Get, Fixed;
    42 PHYSICAL_UNITS "physical resolution" Unsigned(4), Get, Fixed;
    43 SPANS "revolutions" Unsigned(2), Get, Fixed;
    44 ALARMS "alarms" Unsigned(2), Get, Fixed;
    45 SUPPORTED_ALARMS "supported alarms" Unsigned(2), Get, Fixed;
    46 ALARM_FLAG "alarm flag" Unsigned(1), Get, Fixed;
    47 WARNINGS "warnings" Unsigned(2), Get, Fixed;
    48 SUPPORTED_WARNINGS "supported warnings" Unsigned(2), Get, Fixed;
    49 WARNING_FLAG "warning flag" Unsigned(1), Get, Fixed;
    50 OPERATING_TIME "operating time" Unsigned(4), Get, Live;
    51 OFFSET "offset" Signed(4), Get, Live;
}

fields! {
    /// The standard attributes that only other encoders have.
    OTHER_STANDARD:
    10 SIGNED_POSITION "signed position" Signed(4), Get, Live;
    13 SELF_TEST "self-test" Unsigned(1), Set, Fixed;
    18 INCREMENT "increment" Unsigned(4), Set, Fixed;
    26 VELOCITY_RESOLUTION "velocity resolution" Unsigned(4), Set, Fixed;
    30 ACCELERATION_FORMAT "acceleration format" Unsigned(2), Set, Fixed;
    31 ACCELERATION_RESOLUTION "acceleration resolution" Unsigned(4), Set, Fixed;
}

fields! {
    /// The rest of table 16, and table 17. Other makers give these ids other meanings.
    VENDOR:
    100 WIDE_POSITION "position, 64 bits" Unsigned(8), Get, Live;
    101 WIDE_SCALED_POSITION "scaled position, 64 bits" Unsigned(8), Get, Live;
    102 WIDE_UNITS "units a revolution, 64 bits" Unsigned(8), Set, Fixed;
    103 WIDE_TOTAL "total range, 64 bits" Unsigned(8), Set, Fixed;
    104 WIDE_LOW_LIMIT "low limit, 64 bits" Signed(8), Set, Fixed;
    105 WIDE_HIGH_LIMIT "high limit, 64 bits" Signed(8), Set, Fixed;
    106 SCALING_TYPE "scaling type" Unsigned(1), Set, Fixed;
    107 WIDE_SPANS "revolutions, 64 bits" Unsigned(4), Get, Fixed;
    108 WIDE_OFFSET "offset, 64 bits" Signed(8), Get, Live;
    109 WIDE_PRESET "preset, 64 bits" Signed(8), Set, LiveWhenRead;
    110 VELOCITY_SOURCE "velocity calculation" Unsigned(1), Set, Fixed;
    113 PRIORITY "parameter priority" Unsigned(1), Set, Fixed;
    117 SCALED_POSITION "scaled position" Unsigned(4), Get, Live;
    118 SCALED_OFFSET "scaled offset" Signed(4), Get, Live;
    119 SCALED_PRESET "scaled preset" Signed(4), Set, LiveWhenRead;
}

/// The codes of attribute 25 (AI25 user manual, table 19).
pub(super) mod format {
    pub(crate) const PER_MILLISECOND: i64 = 0x1F05;
    pub(crate) const PER_10_MS: i64 = 0x0800;
    pub(crate) const PER_100_MS: i64 = 0x0801;
    pub(crate) const PER_SECOND: i64 = 0x1F04;
    pub(crate) const RPS: i64 = 0x1F0E;
    pub(crate) const RPM: i64 = 0x1F0F;
    pub(crate) const ALL: [i64; 6] = [PER_MILLISECOND, PER_10_MS, PER_100_MS, PER_SECOND, RPS, RPM];
}

impl Field {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        [STANDARD, OTHER_STANDARD, VENDOR].into_iter().flatten().copied()
    }

    pub(super) fn of_the_ai25() -> impl Iterator<Item = Self> {
        STANDARD.iter().chain(VENDOR).copied()
    }

    pub(super) const fn attribute(self) -> Attribute {
        Object::POSITION_SENSOR.attribute(self.id)
    }

    pub(super) fn size(self) -> usize {
        let (Unsigned(size) | Signed(size)) = self.kind;
        size
    }

    /// Its size, and any other that the AI25's manual can be read to give it.
    pub(super) fn sizes(self) -> Vec<usize> {
        match self {
            SUPPORTED_WARNINGS => vec![2, 4],
            WIDE_HIGH_LIMIT => vec![8, 4],
            WIDE_SPANS => vec![4, 8],
            _ => vec![self.size()],
        }
    }

    /// `None` if `bytes` have none of its sizes.
    pub(super) fn decode(self, bytes: &[u8]) -> Option<i64> {
        let unused = 64 - 8 * self.sizes().into_iter().find(|&size| size == bytes.len())?;
        let value = bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | i64::from(byte));
        Some(if matches!(self.kind, Signed(_)) { value << unused >> unused } else { value })
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "attribute {} ({})", self.id, self.name)
    }
}

/// A position, with the preset that sets it and the offset that this leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct View {
    pub(super) position: Field,
    pub(super) preset: Field,
    pub(super) offset: Field,
}

impl View {
    pub(super) const STANDARD: Self = Self { position: POSITION, preset: PRESET, offset: OFFSET };
    pub(super) const SIGNED: Self = Self { position: SIGNED_POSITION, ..Self::STANDARD };
    pub(super) const WIDE: Self =
        Self { position: WIDE_POSITION, preset: WIDE_PRESET, offset: WIDE_OFFSET };
    pub(super) const SCALED: Self =
        Self { position: SCALED_POSITION, preset: SCALED_PRESET, offset: SCALED_OFFSET };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_signed_by_its_type_at_any_of_its_sizes() {
        assert_eq!(MIN_VELOCITY.decode(&[0, 0, 0, 0x80]), Some(i32::MIN.into()));
        assert_eq!(TOTAL.decode(&[0xFF; 4]), Some(u32::MAX.into()));
        assert_eq!(WIDE_HIGH_LIMIT.decode(&[0xFF; 4]), Some(-1));
        assert_eq!(WIDE_TOTAL.decode(&[0, 0, 0, 0, 1, 0, 0, 0]), Some(1 << 32));
        assert_eq!(TOTAL.decode(&[0; 8]), None);
    }
}
