use std::fmt;

use serde::{Deserialize, Serialize};

bitflags::bitflags! {
    /// What a case may do to a device beyond reading it and opening connections.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
    #[serde(transparent)]
    pub struct Effects: u8 {
        /// Writes to working memory, presets included.
        const SETTINGS = 1;
        /// Saves, which wear the device out.
        const FLASH = 2;
        /// Changes of address or baud rate.
        const ADDRESS = 4;
        /// Restarts, power cycles and factory resets.
        const RESET = 8;
    }
}

impl Effects {
    /// The flag that users call `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::from_name(&name.to_uppercase())
    }

    pub fn names(self) -> Vec<String> {
        self.iter_names().map(|(name, _)| name.to_lowercase()).collect()
    }
}

/// As `--allow` takes them: `flash,reset`.
impl fmt::Display for Effects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names().join(","))
    }
}
