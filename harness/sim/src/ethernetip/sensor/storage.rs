//! How settings move between the working memory, the flash and the factory's defaults.

use super::settings::{Setting, Settings};
use crate::ethernetip::device::Device;

/// The manual, 2.3.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Transfer {
    Save,
    Restore,
    Reset,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    One(Setting),
}

impl Scope {
    fn copy(self, from: Settings, onto: Settings) -> Settings {
        match self {
            Self::All => from,
            Self::One(setting) => onto.taking(&[setting], from),
        }
    }
}

impl Device {
    pub(crate) fn plain_defaults(&mut self) -> Settings {
        Settings::factory(&self.model.sensor)
    }

    pub(crate) fn plain_transfer(&mut self, transfer: Transfer, scope: Scope) {
        match transfer {
            Transfer::Save => self.flash = scope.copy(self.working, self.flash),
            Transfer::Restore => self.load(scope.copy(self.flash, self.working)),
            Transfer::Reset => {
                let defaults = self.defaults();
                self.load(scope.copy(defaults, self.working));
                // The reset of one attribute is like a Set of it.
                if scope == Scope::All || self.model.sensor.stores_at_once {
                    self.flash = self.working;
                }
            }
        }
    }

    pub(crate) fn plain_load(&mut self, settings: Settings) {
        self.working = settings;
    }

    /// An offset needs no Save (the manual, 2.2.25).
    pub(crate) fn set_offset(&mut self, offset: Setting, value: i64) {
        self.working[offset] = value;
        self.flash[offset] = value;
    }
}
