//! I/O messages: polls, and what the slave produces by itself.

use std::time::Duration;

use enconform_link::can::Received;
use enconform_wire::{
    can::Frame,
    devicenet::{Fragment, Port, Progress, Reassembly},
};

use super::Master;
use crate::{Error, Mismatch};

impl Master {
    /// Sends an empty poll, which never drives an output, and gives the reply's data. The
    /// connection's `produced_size` decides whether that comes in fragments.
    pub async fn poll(&mut self, produced_size: usize) -> Result<Vec<u8>, Error> {
        self.check_nothing_unasked()?;
        self.send(Port::Poll, &[]).await?;
        if produced_size <= Frame::MAX_DATA {
            let data = self.receive_poll_frame().await?.data().to_vec();
            self.habits.note("length of", produced_size, data.len(), || "a poll reply".into());
            return Ok(data);
        }
        let mut reassembly = Reassembly::new(produced_size);
        let field = "fragmented poll reply";
        for _ in 0..produced_size {
            let frame = self.receive_poll_frame().await?;
            let fragment =
                frame.data().split_first().map(|(&byte, data)| Fragment::parse(byte, data));
            match fragment.map(|fragment| reassembly.push(&fragment)) {
                Some(Progress::Complete(data)) => return Ok(data),
                Some(Progress::Stored) => {}
                _ => {
                    let expected = format!("the next piece of {produced_size} bytes");
                    return Err(Mismatch::new(field, expected, frame).into());
                }
            }
        }
        Err(Mismatch::new(field, "a last fragment", "fragments without end").into())
    }

    async fn receive_poll_frame(&mut self) -> Result<Frame, Error> {
        Ok(self.expect(Port::PollReply, "poll reply", self.timing.reply).await?.frame)
    }

    /// The next change-of-state or cyclic frame, one that has already arrived included.
    pub async fn production(&mut self, within: Duration) -> Result<Option<Received>, Error> {
        self.watch(within, |it| !it.productions.is_empty(), None).await?;
        Ok(self.productions.pop_front())
    }

    /// Every production so far, and those of the next `window`.
    pub async fn productions(&mut self, window: Duration) -> Result<Vec<Received>, Error> {
        self.watch(window, |_| false, None).await?;
        Ok(self.productions_so_far())
    }

    /// Takes the productions that have arrived.
    pub fn productions_so_far(&mut self) -> Vec<Received> {
        self.productions.drain(..).collect()
    }
}
