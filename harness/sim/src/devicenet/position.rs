//! From the shaft's angle to the position value (manual, 7.1 to 7.4).

use std::time::Duration;

use super::{device::Device, model::Sensor};

/// How long a flickering code disk holds one reading.
pub(crate) const FLICKER_PERIOD: Duration = Duration::from_millis(30);

/// The settings that shape the position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scaling {
    pub(crate) direction: u8,
    /// Whether `per_turn` and `total` apply. Only the standard profile can turn them off.
    pub(crate) is_enabled: bool,
    pub(crate) per_turn: u32,
    pub(crate) total: u32,
    /// The value last written. Only `offset` acts on the position.
    pub(crate) preset: u32,
    pub(crate) offset: i64,
}

impl Scaling {
    pub(crate) fn factory(sensor: &Sensor) -> Self {
        Self {
            direction: sensor.clockwise,
            is_enabled: true,
            per_turn: sensor.steps_per_turn,
            total: sensor.physical_total(),
            preset: 0,
            offset: 0,
        }
    }
}

impl Device {
    pub(crate) fn current_position(&mut self) -> u32 {
        self.position(self.scaling_in_force())
    }

    pub(crate) fn scaling_in_force(&self) -> Scaling {
        let (scaling, sensor) = (self.working.scaling, &self.model.sensor);
        if scaling.is_enabled {
            return scaling;
        }
        Scaling { per_turn: sensor.steps_per_turn, total: sensor.physical_total(), ..scaling }
    }

    pub(crate) fn plain_position(&mut self, scaling: Scaling) -> u32 {
        let unwrapped = self.count(scaling) + scaling.offset;
        unwrapped.checked_rem_euclid(scaling.total.into()).unwrap_or(0) as u32
    }

    pub(crate) fn plain_count(&mut self, scaling: Scaling) -> i64 {
        let steps = i64::from(self.directed_steps(scaling.direction));
        steps * i64::from(scaling.per_turn) / i64::from(self.model.sensor.steps_per_turn)
    }

    /// The code disk's reading, or its complement when counting the other way (manual, 7.1).
    pub(crate) fn directed_steps(&self, direction: u8) -> u32 {
        let (steps, sensor) = (self.read_code_disk(), &self.model.sensor);
        if direction == sensor.clockwise { steps } else { sensor.physical_total() - 1 - steps }
    }

    /// Physical steps clockwise from the disk's zero.
    fn read_code_disk(&self) -> u32 {
        let sensor = &self.model.sensor;
        let turns = self.shaft_angle.rem_euclid(sensor.turns.into());
        let steps = (turns * f64::from(sensor.steps_per_turn)) as u32;
        (steps + self.flicker()) % sensor.physical_total()
    }

    /// A function of time alone, so that how often the disk is read changes nothing.
    fn flicker(&self) -> u32 {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        let period = (self.now.as_millis() / FLICKER_PERIOD.as_millis()) as u64;
        let noise = (period.wrapping_mul(GOLDEN_RATIO) >> 32) as u32;
        noise % (self.model.sensor.flicker + 1)
    }

    /// Makes the position read `preset` where the shaft now stands (manual, 7.4).
    pub(crate) fn apply_preset(&mut self, preset: u32) {
        let count = self.count(self.scaling_in_force());
        self.working.scaling.preset = preset;
        self.working.scaling.offset = i64::from(preset) - count;
    }
}
