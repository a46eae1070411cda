use std::time::SystemTime;

use tokio::time::Instant;

/// The kernel stamps packets by the wall clock, which can be set, so only their age is used.
pub(crate) fn on_monotonic_clock(stamp: SystemTime) -> Instant {
    let now = Instant::now();
    stamp.elapsed().ok().and_then(|age| now.checked_sub(age)).unwrap_or(now)
}
