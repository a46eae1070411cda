//! Velocity and acceleration (the manual, 2.2.9 to 2.2.13).

use super::settings::Setting;
use crate::ethernetip::device::Device;

/// The values of attribute 110 (the manual, 2.2.33).
pub(crate) const NOT_CALCULATED: i64 = 0;
pub(crate) const FROM_PHYSICAL: i64 = 1;
pub(crate) const FROM_SCALED: i64 = 2;

/// A unit of velocity. Acceleration is in that unit a second.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Format {
    pub(crate) code: i64,
    distance: Distance,
    seconds: f64,
}

#[derive(Debug, Clone, Copy)]
enum Distance {
    Counts,
    Turns,
}

const fn format(code: i64, distance: Distance, seconds: f64) -> Format {
    Format { code, distance, seconds }
}

pub(crate) const COUNTS_IN_1_MS: Format = format(0x1F05, Distance::Counts, 0.001);
pub(crate) const COUNTS_IN_10_MS: Format = format(0x0800, Distance::Counts, 0.01);
pub(crate) const COUNTS_IN_100_MS: Format = format(0x0801, Distance::Counts, 0.1);
pub(crate) const COUNTS_A_SECOND: Format = format(0x1F04, Distance::Counts, 1.0);
pub(crate) const TURNS_A_SECOND: Format = format(0x1F0E, Distance::Turns, 1.0);
pub(crate) const TURNS_A_MINUTE: Format = format(0x1F0F, Distance::Turns, 60.0);
const TURNS_AN_HOUR: Format = format(0x1F10, Distance::Turns, 3600.0);

/// The manual, 2.2.10.
pub(crate) const DYNAPAR_FORMATS: &[Format] = &[
    COUNTS_IN_1_MS,
    COUNTS_IN_10_MS,
    COUNTS_IN_100_MS,
    COUNTS_A_SECOND,
    TURNS_A_SECOND,
    TURNS_A_MINUTE,
];

pub(crate) const PROFILE_FORMATS: &[Format] =
    &[COUNTS_IN_1_MS, COUNTS_A_SECOND, TURNS_A_SECOND, TURNS_A_MINUTE, TURNS_AN_HOUR];

impl Device {
    pub(crate) fn plain_rate(&mut self, revolutions: f64) -> i64 {
        let (sensor, settings) = (&self.model.sensor, &self.working);
        let chosen = sensor.formats.iter().find(|it| it.code == settings[Setting::VelocityFormat]);
        let format = chosen.unwrap_or(&COUNTS_A_SECOND);
        let per_turn = match (settings[Setting::VelocitySource], format.distance) {
            (NOT_CALCULATED, _) => return 0,
            (_, Distance::Turns) => 1,
            (FROM_SCALED, Distance::Counts) if self.is_scaling() => settings[Setting::UnitsPerTurn],
            (_, Distance::Counts) => sensor.steps_per_turn,
        };
        let sign = if settings.is_on(Setting::Direction) { -1.0 } else { 1.0 };
        // The cast saturates at the ends of a DINT.
        ((sign * revolutions * per_turn as f64 * format.seconds).round() as i32).into()
    }

    pub(crate) fn plain_velocity(&mut self) -> i64 {
        self.rate(self.shaft.speed_at(self.now))
    }

    pub(crate) fn plain_acceleration(&mut self) -> i64 {
        self.rate(self.shaft.gain)
    }
}
