//! What a user can set, and within which limits (manual, 7).

use enconform_wire::{
    can::Bitrate,
    cip::Status,
    devicenet::{BITRATES, MacId, Refusal},
};

use super::{device::Device, model::Model, position::Scaling};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    Direction,
    ScalingEnabled,
    PerTurn,
    Total,
    Preset,
    Baud,
    Mac,
}

impl Setting {
    pub(crate) fn is_of_station(self) -> bool {
        matches!(self, Self::Baud | Self::Mac)
    }
}

/// The node's place on the bus, as the attributes code it (manual, 7.5 and 7.6).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Station {
    pub(crate) mac: u8,
    pub(crate) baud: u8,
}

impl Station {
    pub(crate) fn bitrate(self) -> Bitrate {
        *BITRATES.get(usize::from(self.baud)).unwrap_or(&BITRATES[0])
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) scaling: Scaling,
    pub(crate) station: Station,
}

impl Settings {
    pub(crate) fn factory(model: &Model) -> Self {
        Self { scaling: Scaling::factory(&model.sensor), station: model.station }
    }

    pub(crate) fn get(&self, setting: Setting) -> u32 {
        match setting {
            Setting::Direction => self.scaling.direction.into(),
            Setting::ScalingEnabled => self.scaling.is_enabled.into(),
            Setting::PerTurn => self.scaling.per_turn,
            Setting::Total => self.scaling.total,
            Setting::Preset => self.scaling.preset,
            Setting::Baud => self.station.baud.into(),
            Setting::Mac => self.station.mac.into(),
        }
    }
}

impl Device {
    pub(crate) fn plain_configure(&mut self, setting: Setting, value: u32) -> Result<(), Refusal> {
        if setting.is_of_station() && self.model.has_terminal_cap {
            return Err(Status::READ_ONLY.into());
        }
        if !self.is_in_range(setting, value) {
            return Err(Status::BAD_ATTRIBUTE_VALUE.into());
        }
        self.store(setting, value);
        Ok(())
    }

    /// The two resolutions are not checked against each other, so either can be written first.
    fn is_in_range(&self, setting: Setting, value: u32) -> bool {
        let sensor = &self.model.sensor;
        let total = self.scaling_in_force().total;
        match setting {
            Setting::Direction | Setting::ScalingEnabled => value <= 1,
            Setting::PerTurn if sensor.accepts_excess_per_turn => value >= 1,
            Setting::PerTurn => (1..=sensor.steps_per_turn).contains(&value),
            Setting::Total => (1..=sensor.physical_total()).contains(&value),
            Setting::Preset if sensor.accepts_preset_of_total => value <= total,
            Setting::Preset => value < total,
            Setting::Baud => (value as usize) < BITRATES.len(),
            Setting::Mac => value <= MacId::MAX.into(),
        }
    }

    pub(crate) fn store(&mut self, setting: Setting, value: u32) {
        let Settings { scaling, station } = &mut self.working;
        match setting {
            Setting::Direction => scaling.direction = value as u8,
            Setting::ScalingEnabled => scaling.is_enabled = value != 0,
            Setting::PerTurn => scaling.per_turn = value,
            Setting::Total => scaling.total = value,
            Setting::Preset => self.apply_preset(value),
            Setting::Baud => station.baud = value as u8,
            Setting::Mac => station.mac = value as u8,
        }
        let rescales = matches!(setting, Setting::Direction | Setting::PerTurn | Setting::Total);
        if rescales && self.model.sensor.scaling_clears_preset {
            self.working.scaling.offset = 0;
        }
    }
}
