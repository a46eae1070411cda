//! What the user has asked of a run.

use std::{
    num::NonZeroU32,
    path::PathBuf,
    time::{Duration, Instant},
};

/// The last sequence is cut short only this long after the time is up. Its repeat then plays more.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone)]
pub struct Plan {
    /// No sequence starts after this time, or after this many.
    pub duration: Option<Duration>,
    pub sequences: Option<u64>,
    pub max_findings: usize,
    /// Requests a second.
    pub rate: Option<NonZeroU32>,
    /// For each message, the sequences may spend this much time in waiting for the device's timers.
    pub waiting: Duration,
    /// After this many non-volatile writes, the run goes on with what changes no setting.
    pub max_writes: u32,
    /// Where the scripts go.
    pub folder: PathBuf,
    /// The command that starts this run, less its limits.
    pub command: String,
    /// The one that plays a script on this device, less `--script`.
    pub replay_command: String,
}

impl Plan {
    /// From 0 to 1.
    pub(crate) fn done(&self, started: Instant, sequences: u64) -> f64 {
        let by_time = self.duration.map(|it| started.elapsed().div_duration_f64(it));
        let by_count = self.sequences.map(|it| sequences as f64 / it as f64);
        [by_time, by_count].into_iter().flatten().fold(0.0, f64::max).min(1.0)
    }

    pub(crate) fn deadline(&self, started: Instant) -> Option<Instant> {
        started.checked_add(self.duration?.saturating_add(GRACE))
    }
}
