//! What the device has decided to send, until it is time to.

use std::{collections::VecDeque, time::Duration};

use crate::Output;

const CAPACITY: usize = 4096;

/// In the order of their times, and then of their coming.
#[derive(Debug, Default)]
pub(crate) struct Outbox(VecDeque<(Duration, Output)>);

impl Outbox {
    /// A sender of data asks this first. There is always room to close a connection.
    pub(crate) fn is_full(&self) -> bool {
        self.0.len() >= CAPACITY
    }

    pub(crate) fn push(&mut self, due: Duration, output: Output) {
        let place = self.0.partition_point(|&(other, _)| other <= due);
        self.0.insert(place, (due, output));
    }

    pub(crate) fn next_due(&self) -> Option<Duration> {
        self.0.front().map(|&(due, _)| due)
    }

    pub(crate) fn pop_due(&mut self, now: Duration) -> Option<Output> {
        self.next_due().filter(|&due| due <= now)?;
        self.0.pop_front().map(|(_, output)| output)
    }

    pub(crate) fn discard_data(&mut self) {
        self.0.retain(|(_, output)| matches!(output, Output::Close(_)));
    }
}
