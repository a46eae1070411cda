//! Counts the requests that go to a device, and holds them to a rate.

use std::{cell::Cell, num::NonZeroU32, time::Duration};

use tokio::time::{Instant, sleep_until};

/// This many may follow each other at once, after a pause. Timers count only milliseconds.
const BURST: u32 = 16;

#[derive(Debug, Default)]
pub struct Meter {
    requests: Cell<u64>,
    /// The time from one request to the next, and when the next is due.
    pace: Cell<Option<(Duration, Instant)>>,
}

impl Meter {
    pub fn limit(&self, per_second: NonZeroU32) {
        self.pace.set(Some((Duration::from_secs(1) / per_second.get(), Instant::now())));
    }

    /// Waits until one more request may leave.
    pub async fn admit(&self) {
        self.requests.set(self.requests.get() + 1);
        let Some((gap, due)) = self.pace.get() else { return };
        let now = Instant::now();
        let due = due.max(now.checked_sub((BURST - 1) * gap).unwrap_or(now));
        self.pace.set(Some((gap, due + gap)));
        if due > now {
            sleep_until(due).await;
        }
    }

    pub fn requests(&self) -> u64 {
        self.requests.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_pause_buys_one_burst_and_no_more() {
        let meter = Meter::default();
        meter.limit(NonZeroU32::new(100).unwrap());
        tokio::time::sleep(Duration::from_secs(60)).await;
        let started = Instant::now();
        for _ in 0..BURST + 100 {
            meter.admit().await;
        }
        assert_eq!((started.elapsed(), meter.requests()), (Duration::from_secs(1), 116));
    }
}
