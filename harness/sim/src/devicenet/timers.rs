//! The firmware's one-shot timers.

use std::time::Duration;

use enconform_wire::devicenet::Connection;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timer {
    /// The firmware comes up, after power-on or a restart.
    Boot,
    /// Nobody has objected to a duplicate MAC ID check.
    AddressCheck,
    DeviceHeartbeat,
    Watchdog(Connection),
    /// The master has not acknowledged a fragment of a reply.
    FragmentAck,
    /// A production is due even if nothing has changed.
    Production,
    /// The master has not acknowledged a production.
    ProductionAck,
    /// While this runs, a change of state waits.
    Inhibit,
    /// The code disk may read differently although the shaft is at rest.
    Flicker,
}

/// The running timers and their deadlines.
#[derive(Debug, Default)]
pub(crate) struct Timers(Vec<(Timer, Duration)>);

impl Timers {
    pub(crate) fn set(&mut self, timer: Timer, deadline: Duration) {
        self.stop(timer);
        self.0.push((timer, deadline));
    }

    pub(crate) fn stop(&mut self, timer: Timer) {
        self.0.retain(|&(running, _)| running != timer);
    }

    pub(crate) fn deadline(&self, timer: Timer) -> Option<Duration> {
        self.0.iter().find(|&&(running, _)| running == timer).map(|&(_, deadline)| deadline)
    }

    pub(crate) fn is_running(&self, timer: Timer) -> bool {
        self.deadline(timer).is_some()
    }

    /// Of timers with the same deadline, the one that was started first.
    pub(crate) fn earliest(&self) -> Option<(Timer, Duration)> {
        self.0.iter().copied().min_by_key(|&(_, deadline)| deadline)
    }
}

/// A time as the CIP attributes hold it.
pub(crate) fn millis(count: u16) -> Duration {
    Duration::from_millis(count.into())
}
