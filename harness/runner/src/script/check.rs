//! Script lines that hold a device to what any sound one does, and not to literal replies.

use std::{
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
};

/// What a `check` line looks at. Each includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Check {
    /// Unless a write was accepted since the last check, the settings are the same.
    Settings,
    /// With all closed, the device serves a master, and has not restarted.
    Alive,
    /// A new master gets as many connections as at the script's first such check.
    Slots,
}

impl Check {
    pub(super) const ALL: [Self; 3] = [Self::Settings, Self::Alive, Self::Slots];
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The kind of replies that `< any` has taken. It is the same whatever their values are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reaction(u64);

impl Reaction {
    pub const NONE: Self = Self(0);

    /// This, and then a reply of that kind.
    pub fn and(self, kind: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        (self, kind).hash(&mut hasher);
        Self(hasher.finish())
    }
}
