//! The RM7's four settings, and the three ways in which its manual numbers them.

use std::fmt;

use enconform_wire::cip::{Attribute, Object};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    Direction,
    PerTurn,
    Total,
    Preset,
}

impl Setting {
    pub(crate) const ALL: [Self; 4] = [Self::Direction, Self::PerTurn, Self::Total, Self::Preset];

    /// In bytes (6.1, and the frames of 10.1 to 10.4).
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Direction => 1,
            Self::PerTurn => 2,
            Self::Total | Self::Preset => 4,
        }
    }

    pub(crate) fn encode(self, value: u32) -> Vec<u8> {
        value.to_le_bytes()[..self.size()].to_vec()
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Direction => "direction",
            Self::PerTurn => "resolution per revolution",
            Self::Total => "total resolution",
            Self::Preset => "preset",
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// In files, a map is named by its attribute ids.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum AttributeMap {
    /// Section 6.1.
    #[serde(rename = "70/71/72/73")]
    Directory,
    /// Chapter 7.
    #[serde(rename = "0B/2C/72/73", alias = "0b/2c/72/73")]
    Configuration,
    /// Chapter 10. The standard Position Sensor object gives these ids other meanings.
    #[serde(rename = "0B/2C/2D/2E", alias = "0b/2c/2d/2e")]
    SetUp,
}

impl AttributeMap {
    pub(crate) const ALL: [Self; 3] = [Self::Directory, Self::Configuration, Self::SetUp];

    fn ids(self) -> [u8; 4] {
        match self {
            Self::Directory => [0x70, 0x71, 0x72, 0x73],
            Self::Configuration => [0x0B, 0x2C, 0x72, 0x73],
            Self::SetUp => [0x0B, 0x2C, 0x2D, 0x2E],
        }
    }

    pub(crate) fn attribute(self, setting: Setting) -> Attribute {
        Object::POSITION_SENSOR.attribute(self.ids()[setting as usize])
    }
}

impl fmt::Display for AttributeMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.ids().map(|id| format!("{id:02X}")).join("/"))
    }
}
