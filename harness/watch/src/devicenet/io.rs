//! Poll replies and productions.

use std::time::Duration;

use enconform_wire::can::Frame;

use super::{
    allocation::{Connections, Phase, millis},
    rules::*,
};
use crate::{
    log::Moment,
    rule::{Breach, Judgement, advise, ensure, ensure_size},
};

/// So many intervals, with none on time, are not all the work of lost frames.
const LATE_PRODUCTIONS: u32 = 4;
/// Shorter periods drown in the jitter of a USB adapter's times.
const LEAST_PERIOD: u16 = 10;

#[derive(Default)]
pub(super) struct Io {
    last_poll: Moment,
    /// The time between the latest two polls.
    pause: Option<Duration>,
    is_polled: bool,
    reply_size: Option<usize>,
    last_production: Moment,
    late_productions: u32,
    has_kept_period: bool,
    unwanted_productions: u32,
}

impl Io {
    pub(super) fn poll(&mut self, now: Moment) {
        self.pause = now.since(std::mem::replace(&mut self.last_poll, now));
        self.is_polled = true;
    }

    pub(super) fn forget_poll(&mut self) {
        self.is_polled = false;
    }

    /// After a reply with no poll: unless it is a further fragment, the poll is missing.
    pub(super) fn has_lost_a_poll(&self) -> bool {
        self.reply_size.is_some_and(|size| size < Frame::MAX_DATA)
    }

    /// `None` if it follows no poll.
    pub(super) fn poll_reply(
        &mut self,
        data: &[u8],
        connections: &mut Connections,
    ) -> Option<Judgement> {
        if !std::mem::take(&mut self.is_polled) {
            return None;
        }
        let previous_size = self.reply_size;
        // No data is how a slave says that it has none, and how it acknowledges outputs.
        self.reply_size = Some(data.len()).filter(|&size| size > 0).or(previous_size);
        if data.is_empty() && !connections.producer.is_gone() {
            return Some(Ok(()));
        }
        Some(self.judge_poll(connections).and_then(|()| {
            match connections.poll_size {
                _ if data.is_empty() => Ok(()),
                Some(size @ ..=Frame::MAX_DATA) => ensure_size(POLLS, "a poll reply", size, data),
                Some(_) => Ok(()),
                None => match previous_size {
                    Some(size @ ..Frame::MAX_DATA) => {
                        ensure_size(POLLS, "a poll reply, by the one before", size, data)
                            .map_err(Breach::doubtful)
                    }
                    _ => Ok(()),
                },
            }
        }))
    }

    fn judge_poll(&self, connections: &mut Connections) -> Judgement {
        let (rule, when) = match connections.poll {
            Phase::Fresh => (EARLY_POLL, "before the connection's packet rate was set"),
            Phase::Absent => (EARLY_POLL, "although it has no poll connection"),
            Phase::Released => (RELEASE_POLL, "after the connection was released"),
            phase => {
                let pause = self.pause.unwrap_or_default();
                advise!(
                    !phase.is_lapsed_after(pause),
                    POLL_WATCHDOG,
                    "it answered after {} ms without a poll, unless polls were lost",
                    pause.as_millis()
                );
                return Ok(());
            }
        };
        connections.poll = Phase::Unknown;
        Err(Breach::new(rule, format!("it answered a poll {when}")))
    }

    pub(super) fn production(&mut self, connections: &Connections, now: Moment) -> Judgement {
        let interval = now.since(std::mem::replace(&mut self.last_production, now));
        match connections.producer {
            Phase::Fresh => {
                Err(Breach::new(EARLY_PRODUCTION, "it produced before its packet rate was set"))
            }
            Phase::Released => {
                // One may have been in its CAN controller already.
                self.unwanted_productions = self.unwanted_productions.saturating_add(1);
                ensure!(
                    self.unwanted_productions < 2,
                    LATE_PRODUCTION,
                    "it produced after Release"
                );
                Ok(())
            }
            Phase::Timed(rate @ LEAST_PERIOD..) if connections.is_cyclic => {
                let Some(interval) = interval else { return Ok(()) };
                self.has_kept_period |= interval <= millis(rate) * 3 / 2;
                self.late_productions = self.late_productions.saturating_add(1);
                ensure!(
                    self.has_kept_period || self.late_productions < LATE_PRODUCTIONS,
                    PERIOD,
                    "period: expected {rate} ms, received {} ms, time after time",
                    interval.as_millis()
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }
}
