//! The entries `ParamN`, and their data types.

use std::{fmt, ops::RangeInclusive};

use serde::{Deserialize, Deserializer, de};

use super::{
    path::{self, Address},
    syntax::Entry,
};
use crate::{error::Mistake, number};

const READ_ONLY: u32 = 0x10;
const MONITORED: u32 = 0x20;
const WRITE_ONLY: u32 = 0x4000;

#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub help: String,
    /// `None` if the file gives no path, or one to something other than an attribute.
    pub address: Option<Address>,
    /// `None` for a structure or a rare type.
    pub data_type: Option<DataType>,
    /// In bytes. `None` where the length varies, or the file's size and type disagree.
    pub size: Option<u16>,
    pub is_read_only: bool,
    pub is_write_only: bool,
    /// It changes by itself.
    pub is_monitored: bool,
    pub min: Option<Number>,
    pub max: Option<Number>,
    pub default: Option<Number>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a number")]
pub enum Number {
    Whole(i64),
    Real(f64),
}

impl Number {
    pub fn whole(self) -> Option<i64> {
        match self {
            Self::Whole(value) => Some(value),
            Self::Real(_) => None,
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(value) => write!(f, "{value}"),
            Self::Real(value) => write!(f, "{value:?}"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Family {
    Unsigned,
    Signed,
    Bits,
    Real,
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DataType {
    name: &'static str,
    /// Today's, and that of early DeviceNet files.
    codes: [u8; 2],
    family: Family,
    /// Of the value, or of a string's count.
    bytes: u8,
}

impl DataType {
    const ALL: [Self; 22] = [
        Self::new("BOOL", [0xC1, 4], Family::Unsigned, 1),
        Self::new("SINT", [0xC2, 5], Family::Signed, 1),
        Self::new("INT", [0xC3, 3], Family::Signed, 2),
        Self::new("DINT", [0xC4, 6], Family::Signed, 4),
        Self::new("LINT", [0xC5, 7], Family::Signed, 8),
        Self::new("USINT", [0xC6, 8], Family::Unsigned, 1),
        Self::new("UINT", [0xC7, 2], Family::Unsigned, 2),
        Self::new("UDINT", [0xC8, 9], Family::Unsigned, 4),
        Self::new("ULINT", [0xC9, 10], Family::Unsigned, 8),
        Self::new("REAL", [0xCA, 11], Family::Real, 4),
        Self::new("LREAL", [0xCB, 12], Family::Real, 8),
        Self::new("STRING", [0xD0, 20], Family::Text, 2),
        Self::new("BYTE", [0xD1, 24], Family::Bits, 1),
        Self::new("WORD", [0xD2, 1], Family::Bits, 2),
        Self::new("DWORD", [0xD3, 25], Family::Bits, 4),
        Self::new("LWORD", [0xD4, 26], Family::Bits, 8),
        Self::new("FTIME", [0xD6, 15], Family::Signed, 4),
        Self::new("LTIME", [0xD7, 16], Family::Signed, 8),
        Self::new("ITIME", [0xD8, 13], Family::Signed, 2),
        Self::new("SHORT_STRING", [0xDA, 23], Family::Text, 1),
        Self::new("TIME", [0xDB, 14], Family::Signed, 4),
        Self::new("ENGUNIT", [0xDD, 0xDD], Family::Bits, 2),
    ];

    const fn new(name: &'static str, codes: [u8; 2], family: Family, bytes: u8) -> Self {
        Self { name, codes, family, bytes }
    }

    /// `None` for a string.
    pub fn size(self) -> Option<u16> {
        (self.family != Family::Text).then_some(self.bytes.into())
    }

    /// What its bytes can hold, if it is a whole number with an order.
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        let count = 1_i128 << (8 * self.bytes);
        match self.family {
            Family::Unsigned => Some(0..=count - 1),
            Family::Signed => Some(-count / 2..=count / 2 - 1),
            _ => None,
        }
    }

    fn read(self, word: &str) -> Option<Number> {
        match self.family {
            Family::Text => None,
            Family::Real => word.parse().ok().filter(|it: &f64| it.is_finite()).map(Number::Real),
            _ => self.whole(word)?.try_into().ok().map(Number::Whole),
        }
    }

    /// Whether `word` can stand for one of its values, or for a string's length.
    pub(super) fn admits(self, word: &str) -> bool {
        self.family == Family::Text || self.read(word).is_some() || self.whole(word).is_some()
    }

    fn whole(self, word: &str) -> Option<i128> {
        let (value, count) = (number::integer(word)?, 1_i128 << (8 * self.bytes));
        // Hex spells a negative number by its bits.
        let is_bits = self.family == Family::Signed && word.contains(['x', 'X', 'h', 'H']);
        let value = if is_bits && value >= count / 2 { value - count } else { value };
        self.range().unwrap_or(0..=count - 1).contains(&value).then_some(value)
    }
}

impl<'de> Deserialize<'de> for DataType {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let name = String::deserialize(from)?;
        let known = Self::ALL.into_iter().find(|it| it.name.eq_ignore_ascii_case(&name));
        let names = Self::ALL.map(|it| it.name).join(", ");
        known.ok_or_else(|| de::Error::custom(format!("the types are {names}")))
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

impl Parameter {
    /// `own_instance` is its place in the Parameter object, for when it has no path.
    pub(super) fn read<'a>(
        entry: &Entry<'a>,
        own_instance: Option<Address>,
    ) -> Result<Self, Mistake<'a>> {
        let descriptor: u32 = entry.number(3)?.unwrap_or(0);
        let code = entry.word(4).and_then(number::integer).and_then(|it| u8::try_from(it).ok());
        let data_type =
            code.and_then(|code| DataType::ALL.into_iter().find(|it| it.codes.contains(&code)));
        let stated = entry.word(5).and_then(number::integer);
        let value = |at| data_type?.read(entry.word(at)?);
        Ok(Self {
            name: entry.text(6).into(),
            help: entry.text(8).into(),
            address: match entry.text(2).trim() {
                "" => own_instance,
                text => path::address(text),
            },
            data_type,
            size: data_type
                .and_then(DataType::size)
                .filter(|&size| stated.is_none_or(|it| it == size.into())),
            is_read_only: descriptor & READ_ONLY != 0,
            is_write_only: descriptor & WRITE_ONLY != 0,
            is_monitored: descriptor & MONITORED != 0,
            min: value(9),
            max: value(10),
            default: value(11),
        })
    }
}
