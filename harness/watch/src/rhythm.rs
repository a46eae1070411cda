//! Frames that are lost in pairs leave no other trace than a longer pause.

use std::time::Duration;

const KEPT: usize = 9;

#[derive(Default)]
pub(crate) struct Rhythm {
    /// A ring, with 7/4 of each of the latest pauses of one kind, in microseconds.
    limits: [u64; KEPT],
    taken: usize,
}

impl Rhythm {
    /// Takes the next pause, and says whether it is nearly twice the usual one, or more.
    pub(crate) fn is_broken_by(&mut self, pause: Option<Duration>) -> bool {
        let Some(pause) = pause else { return false };
        let pause = u64::try_from(pause.as_micros()).unwrap_or(u64::MAX);
        let exceeded = self.limits.iter().filter(|&&it| it < pause).count();
        let is_broken = self.taken >= KEPT && exceeded > KEPT / 2;
        self.limits[self.taken % KEPT] = pause.saturating_mul(7) / 4;
        self.taken = self.taken.wrapping_add(1);
        is_broken
    }
}
