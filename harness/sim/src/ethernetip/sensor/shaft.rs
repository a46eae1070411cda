//! The shaft, in revolutions clockwise and seconds.

use std::time::Duration;

/// Motion at a constant acceleration, from a known moment on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shaft {
    pub(crate) since: Duration,
    pub(crate) angle: f64,
    pub(crate) speed: f64,
    pub(crate) gain: f64,
}

impl Shaft {
    pub(crate) const fn at_rest(angle: f64) -> Self {
        Self { since: Duration::ZERO, angle, speed: 0.0, gain: 0.0 }
    }

    pub(crate) fn angle_at(&self, now: Duration) -> f64 {
        let mean_speed = self.speed.midpoint(self.speed_at(now));
        self.angle + mean_speed * self.seconds_until(now)
    }

    pub(crate) fn speed_at(&self, now: Duration) -> f64 {
        self.speed + self.gain * self.seconds_until(now)
    }

    fn seconds_until(&self, now: Duration) -> f64 {
        now.saturating_sub(self.since).as_secs_f64()
    }
}
