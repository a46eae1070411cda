//! An encoder's settings, whichever way they reach it.

use std::{collections::BTreeMap, fmt};

use enconform_wire::interbus::Parameter;
use serde::{Deserialize, Serialize};

/// In the order in which they are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Setting {
    Steps,
    Revolutions,
    Coding,
    Preset,
    ZeroShift,
    Offset,
    /// Only class 4 has these two.
    Minimum,
    Maximum,
}

impl Setting {
    /// Those of class 3, in the order of their numbers.
    pub(crate) const PARAMETERS: [Self; 6] =
        [Self::Steps, Self::Revolutions, Self::Coding, Self::Preset, Self::ZeroShift, Self::Offset];

    pub(crate) fn parameter(self) -> Parameter {
        Parameter(self as u8 + 1)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Minimum => "minimum",
            Self::Maximum => "maximum",
            other => other.parameter().name().unwrap_or_default(),
        }
    }

    pub(super) fn of(number: u8) -> Option<Self> {
        Self::PARAMETERS.into_iter().find(|it| it.parameter().0 == number)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Some settings, each with its value.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Values(pub(super) BTreeMap<Setting, i64>);

impl Values {
    pub(crate) fn of(setting: Setting, value: i64) -> Self {
        Self::default().with(setting, value)
    }

    pub(crate) fn get(&self, setting: Setting) -> Option<i64> {
        self.0.get(&setting).copied()
    }

    pub(crate) fn with(&self, setting: Setting, value: i64) -> Self {
        let mut values = self.clone();
        values.0.insert(setting, value);
        values
    }

    /// The same, if it has that setting at all.
    pub(crate) fn replacing(&self, setting: Setting, value: i64) -> Self {
        if self.0.contains_key(&setting) { self.with(setting, value) } else { self.clone() }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Setting, i64)> + use<> {
        self.0.clone().into_iter()
    }

    pub(crate) fn only(&self, is_wanted: impl Fn(Setting, i64) -> bool) -> Self {
        Self(self.iter().filter(|&(setting, value)| is_wanted(setting, value)).collect())
    }
}

impl fmt::Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> =
            self.iter().map(|(setting, value)| format!("{setting} {value}")).collect();
        f.write_str(&parts.join(", "))
    }
}
