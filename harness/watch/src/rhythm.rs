//! Frames that are lost in pairs leave no other trace than a longer pause.

use std::{collections::VecDeque, time::Duration};

const KEPT: usize = 9;

/// The latest pauses of one kind, in microseconds.
#[derive(Default)]
pub(crate) struct Rhythm(VecDeque<u64>);

impl Rhythm {
    /// Takes the next pause, and says whether it is nearly twice the usual one, or more.
    pub(crate) fn is_broken_by(&mut self, pause: Option<Duration>) -> bool {
        let Some(pause) = pause else { return false };
        let pause = u64::try_from(pause.as_micros()).unwrap_or(u64::MAX);
        let shorter = self.0.iter().filter(|it| it.saturating_mul(7) / 4 < pause).count();
        let is_broken = self.0.len() == KEPT && shorter > KEPT / 2;
        self.0.truncate(KEPT - 1);
        self.0.push_front(pause);
        is_broken
    }
}
