//! Frames that are lost in pairs leave no other trace than a longer pause.

use std::{collections::VecDeque, time::Duration};

const KEPT: usize = 9;

/// The latest pauses of one kind.
#[derive(Default)]
pub(crate) struct Rhythm(VecDeque<Duration>);

impl Rhythm {
    /// Takes the next pause, and says whether it is nearly twice the usual one, or more.
    pub(crate) fn is_broken_by(&mut self, pause: Option<Duration>) -> bool {
        let Some(pause) = pause else { return false };
        let shorter = self.0.iter().filter(|it| it.saturating_mul(7) / 4 < pause).count();
        let is_broken = self.0.len() == KEPT && shorter > KEPT / 2;
        self.0.truncate(KEPT - 1);
        self.0.push_front(pause);
        is_broken
    }
}
