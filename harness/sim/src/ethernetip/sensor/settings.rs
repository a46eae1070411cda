//! The settings, their defaults, and what they may be changed to.

use std::ops::{Index, IndexMut};

use enconform_wire::cip::Status;

use super::{
    diagnostics::Warnings,
    model::{Scaling, Sensor},
    motion::{COUNTS_A_SECOND, FROM_PHYSICAL, FROM_SCALED},
};
use crate::ethernetip::device::Device;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    /// On, the position rises counter-clockwise.
    Direction,
    Scaling,
    FreeScaling,
    UnitsPerTurn,
    TotalRange,
    Preset,
    Offset,
    ScaledPreset,
    ScaledOffset,
    LowLimit,
    HighLimit,
    VelocityFormat,
    VelocitySource,
    MinimumVelocity,
    MaximumVelocity,
    MinimumAcceleration,
    MaximumAcceleration,
    /// Only kept, for a device that takes the manual's access rule for attribute 48 at its word.
    SupportedWarnings,
    IgnoreConfiguration,
}

const COUNT: usize = Setting::IgnoreConfiguration as usize + 1;

/// Every setting fits an `i64`, whichever attribute it is seen through.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Settings([i64; COUNT]);

impl Settings {
    /// The manual, 2.1.1, where it names a default. All others are 0.
    pub(crate) fn factory(sensor: &Sensor) -> Self {
        let defaults = [
            (Setting::Scaling, 1),
            (Setting::UnitsPerTurn, sensor.steps_per_turn),
            (Setting::TotalRange, sensor.physical_range()),
            (Setting::HighLimit, sensor.physical_range() - 1),
            (Setting::VelocityFormat, COUNTS_A_SECOND.code),
            (Setting::VelocitySource, FROM_PHYSICAL),
            (Setting::MinimumVelocity, i32::MIN.into()),
            (Setting::MaximumVelocity, i32::MAX.into()),
            (Setting::MinimumAcceleration, i32::MIN.into()),
            (Setting::MaximumAcceleration, i32::MAX.into()),
            (Setting::SupportedWarnings, Warnings::all().bits().into()),
        ];
        Self([0; COUNT]).with(&defaults).with(sensor.own_defaults)
    }

    pub(crate) fn as_delivered(sensor: &Sensor) -> Self {
        Self::factory(sensor).with(sensor.commissioned)
    }

    pub(crate) fn with(mut self, changes: &[(Setting, i64)]) -> Self {
        for &(setting, value) in changes {
            self[setting] = value;
        }
        self
    }

    /// With `settings` as they are in `other`.
    pub(crate) fn taking(mut self, settings: &[Setting], other: Self) -> Self {
        for &setting in settings {
            self[setting] = other[setting];
        }
        self
    }

    pub(crate) fn is_on(&self, setting: Setting) -> bool {
        self[setting] != 0
    }

    fn is_strictly_scaled(&self, turns: i64) -> bool {
        let (units, total) = (self[Setting::UnitsPerTurn], self[Setting::TotalRange]);
        let is_binary = units.count_ones() == 1 && total.count_ones() == 1;
        (units..=units * turns).contains(&total) && (is_binary || self.is_on(Setting::FreeScaling))
    }
}

impl Index<Setting> for Settings {
    type Output = i64;

    fn index(&self, setting: Setting) -> &i64 {
        &self.0[setting as usize]
    }
}

impl IndexMut<Setting> for Settings {
    fn index_mut(&mut self, setting: Setting) -> &mut i64 {
        &mut self.0[setting as usize]
    }
}

impl Device {
    pub(crate) fn plain_permits(&mut self, setting: Setting, value: i64) -> bool {
        use Setting::{Direction, FreeScaling, IgnoreConfiguration};
        let sensor = &self.model.sensor;
        let permitted = match setting {
            Direction | Setting::Scaling | FreeScaling | IgnoreConfiguration => 0..=1,
            // The manual, 2.2.5 and 2.2.6.
            Setting::UnitsPerTurn => 1..=sensor.steps_per_turn,
            Setting::TotalRange => 1..=sensor.physical_range(),
            Setting::Preset => 0..=self.position_range() - 1,
            Setting::ScaledPreset => 0..=self.working[Setting::TotalRange].saturating_sub(1),
            Setting::VelocitySource => 0..=FROM_SCALED,
            Setting::VelocityFormat => return sensor.formats.iter().any(|it| it.code == value),
            _ => return true,
        };
        permitted.contains(&value)
    }

    pub(crate) fn plain_change(&mut self, setting: Setting, value: i64) -> Result<(), Status> {
        if !self.permits(setting, value) {
            return Err(Status::BAD_ATTRIBUTE_VALUE);
        }
        self.adopt(self.working.with(&[(setting, value)]))?;
        match setting {
            Setting::Preset => self.preset(value),
            // The manual, 2.2.37.
            Setting::ScaledPreset if self.is_scaling() => self.preset_scaled(value),
            _ => {}
        }
        Ok(())
    }

    /// Puts settings in force that are each permitted, if they also go together.
    pub(crate) fn adopt(&mut self, new: Settings) -> Result<(), Status> {
        let sensor = &self.model.sensor;
        if sensor.strict_scaling && !new.is_strictly_scaled(sensor.turns) {
            return Err(Status::BAD_ATTRIBUTE_VALUE);
        }
        let old = std::mem::replace(&mut self.working, new);
        if sensor.stores_at_once {
            self.flash = new;
        }
        if sensor.clears_offsets {
            self.clear_offsets_outdated_since(old);
        }
        Ok(())
    }

    fn clear_offsets_outdated_since(&mut self, old: Settings) {
        let has_changed = |setting| old[setting] != self.working[setting];
        let reversed = has_changed(Setting::Direction);
        let rescaled = [Setting::Scaling, Setting::UnitsPerTurn, Setting::TotalRange]
            .into_iter()
            .any(has_changed);
        if reversed || rescaled && self.model.sensor.scaling == Scaling::InPlace {
            self.set_offset(Setting::Offset, 0);
        }
        if reversed || rescaled {
            self.set_offset(Setting::ScaledOffset, 0);
        }
    }
}
