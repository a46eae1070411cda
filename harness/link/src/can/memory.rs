//! A bus of two nodes inside one process.

use enconform_wire::can::{Bitrate, Frame};
use tokio::{sync::mpsc, time::Instant};

use super::Received;
use crate::LinkError;

const QUEUE_LENGTH: usize = 1024;

pub(super) struct End {
    pub(super) bitrate: Bitrate,
    outgoing: mpsc::Sender<(Bitrate, Received)>,
    incoming: mpsc::Receiver<(Bitrate, Received)>,
}

impl End {
    pub(super) fn pair(bitrate: Bitrate) -> (Self, Self) {
        let (to_far, from_near) = mpsc::channel(QUEUE_LENGTH);
        let (to_near, from_far) = mpsc::channel(QUEUE_LENGTH);
        (
            Self { bitrate, outgoing: to_far, incoming: from_far },
            Self { bitrate, outgoing: to_near, incoming: from_near },
        )
    }

    pub(super) async fn send(&mut self, frame: &Frame) -> Result<(), LinkError> {
        let received = Received { frame: *frame, at: Instant::now() };
        self.outgoing.send((self.bitrate, received)).await.map_err(|_| closed())
    }

    /// As on a wire, a frame sent at another rate is not understood.
    pub(super) async fn receive(&mut self) -> Result<Received, LinkError> {
        loop {
            let (bitrate, received) = self.incoming.recv().await.ok_or_else(closed)?;
            if bitrate == self.bitrate {
                return Ok(received);
            }
        }
    }
}

fn closed() -> LinkError {
    LinkError::new("the other end of the in-memory bus is gone")
}
