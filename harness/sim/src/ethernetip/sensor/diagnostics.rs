//! Limits, warnings, alarms and the operating status.

use std::time::Duration;

use bitflags::bitflags;

use super::settings::Setting;
use crate::ethernetip::device::Device;

/// The unit of the operating time (the manual, 2.2.24).
pub(crate) const TENTH_OF_AN_HOUR: Duration = Duration::from_secs(360);

/// The only alarm (the manual, 2.2.19).
pub(crate) const CHECKSUM_ALARM: u16 = 1 << 12;

bitflags! {
    /// The manual, 2.2.8.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub(crate) struct LimitState: u8 {
        const OUTSIDE = 1 << 0;
        const ABOVE = 1 << 1;
        const BELOW = 1 << 2;
    }

    /// The manual, 2.2.16.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(crate) struct OperatingStatus: u8 {
        const DECREASING = 1 << 0;
        const SCALING = 1 << 1;
        const FREE_SCALING = 1 << 6;
    }

    /// The manual, 2.2.21. Its next table has minimum and maximum the other way round, but this
    /// one agrees with other makers.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub(crate) struct Warnings: u16 {
        /// Never raised: the manual names no threshold.
        const OPERATING_TIME = 1 << 3;
        const MINIMUM_VELOCITY = 1 << 6;
        const MAXIMUM_VELOCITY = 1 << 7;
        const MINIMUM_ACCELERATION = 1 << 8;
        const MAXIMUM_ACCELERATION = 1 << 9;
        const POSITION_LIMIT = 1 << 10;
    }
}

impl Device {
    /// The limits are for the unscaled position (the manual, 2.2.8).
    pub(crate) fn present_limit_state(&mut self) -> LimitState {
        let position = self.position();
        self.limit_state(position)
    }

    pub(crate) fn plain_limit_state(&mut self, position: i64) -> LimitState {
        let mut state = LimitState::empty();
        state.set(LimitState::ABOVE, position > self.working[Setting::HighLimit]);
        state.set(LimitState::BELOW, position < self.working[Setting::LowLimit]);
        state.set(LimitState::OUTSIDE, !state.is_empty());
        state
    }

    pub(crate) fn plain_warnings(&mut self) -> Warnings {
        use Setting::{MaximumAcceleration, MaximumVelocity, MinimumAcceleration, MinimumVelocity};
        let (velocity, acceleration) = (self.velocity(), self.acceleration());
        let is_outside = !self.present_limit_state().is_empty();
        let setpoints = &self.working;
        let mut warnings = Warnings::empty();
        warnings.set(Warnings::MINIMUM_VELOCITY, velocity < setpoints[MinimumVelocity]);
        warnings.set(Warnings::MAXIMUM_VELOCITY, velocity > setpoints[MaximumVelocity]);
        warnings.set(Warnings::MINIMUM_ACCELERATION, acceleration < setpoints[MinimumAcceleration]);
        warnings.set(Warnings::MAXIMUM_ACCELERATION, acceleration > setpoints[MaximumAcceleration]);
        warnings.set(Warnings::POSITION_LIMIT, is_outside);
        warnings
    }

    pub(crate) fn plain_alarms(&mut self) -> u16 {
        if self.malfunction { CHECKSUM_ALARM } else { 0 }
    }

    pub(crate) fn operating_status(&self) -> OperatingStatus {
        let mut status = OperatingStatus::empty();
        status.set(OperatingStatus::DECREASING, self.working.is_on(Setting::Direction));
        status.set(OperatingStatus::SCALING, self.is_scaling());
        status.set(OperatingStatus::FREE_SCALING, self.working.is_on(Setting::FreeScaling));
        status
    }
}
