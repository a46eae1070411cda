//! Notices when this host, and not the device, was late.

use std::time::Duration;

use tokio::time::{Instant, sleep};

const TICK: Duration = Duration::from_millis(10);

/// Runs `work`, and also gives the longest time for which this thread was kept from running.
/// A virtual clock cannot stall, and watching it would cost most of a run's time.
pub(crate) async fn measure<T>(
    is_clock_real: bool,
    work: impl Future<Output = T>,
) -> (T, Duration) {
    let mut work = std::pin::pin!(work);
    let mut worst = Duration::ZERO;
    loop {
        let due = Instant::now() + TICK;
        let done = tokio::select! {
            biased;
            result = &mut work => Some(result),
            () = sleep(TICK), if is_clock_real => None,
        };
        if is_clock_real {
            worst = worst.max(due.elapsed());
        }
        if let Some(result) = done {
            return (result, worst);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn waiting_is_no_stall() {
        let ((), stall) = measure(true, sleep(Duration::from_secs(5))).await;
        assert!(stall <= Duration::from_millis(1), "{stall:?}");
    }

    #[tokio::test(start_paused = true)]
    async fn a_jump_of_the_clock_is_one() {
        let ((), stall) = measure(true, tokio::time::advance(Duration::from_millis(510))).await;
        assert_eq!(stall, Duration::from_millis(500));
    }
}
