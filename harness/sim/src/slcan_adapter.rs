//! Plays an slcan adapter that has the reference encoder on its bus.

use std::{
    io,
    sync::atomic::{AtomicU64, Ordering},
};

use enconform_link::stream::ByteStream;
use enconform_wire::{
    can::Bitrate,
    slcan::{Line, Splitter},
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::{CanNode, CanSimulation, Encoder};

static NEXT_ID: AtomicU64 = AtomicU64::new(0);

/// It starts open, so that a terminal can type frames straight away.
struct Adapter {
    id: u64,
    closed: bool,
    bitrate: Option<Bitrate>,
}

impl<N: CanNode + Encoder + 'static> CanSimulation<N> {
    /// Serves one client until it goes. All clients share one bus, and hear each other.
    pub async fn serve_slcan(self, mut stream: impl ByteStream) -> io::Result<()> {
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let mut adapter = Adapter { id, closed: false, bitrate: None };
        let (mut bus, mut splitter, mut buffer) = (self.listen(), Splitter::default(), [0; 512]);
        loop {
            let lines = tokio::select! {
                biased;
                Ok(sent) = bus.recv() => {
                    let audible = sent.adapter != Some(id) && !adapter.closed && self.is_tuned(&adapter);
                    Vec::from_iter(audible.then_some(Line::Frame(sent.frame)))
                }
                count = stream.read(&mut buffer) => match count? {
                    0 => return Ok(()),
                    count => {
                        let lines = buffer[..count].iter().filter_map(|&byte| splitter.push(byte));
                        lines.map(|line| self.obey(&mut adapter, &line)).collect()
                    }
                },
            };
            let bytes: Vec<u8> = lines.iter().filter_map(Line::emit).flatten().collect();
            stream.write_all(&bytes).await?;
        }
    }

    fn obey(&self, adapter: &mut Adapter, line: &Line) -> Line {
        match *line {
            Line::Frame(_) if adapter.closed => return Line::Refused,
            Line::Frame(frame) if self.is_tuned(adapter) => self.transmit(adapter.id, frame),
            Line::Open => adapter.closed = false,
            Line::Close => adapter.closed = true,
            Line::SetBitrate(bitrate) => adapter.bitrate = Some(bitrate),
            Line::Garbled | Line::Refused => return Line::Refused,
            Line::Frame(_) | Line::Accepted | Line::Ignored => {}
        }
        Line::Accepted
    }

    /// A client need not know the encoder's rate until somebody has changed it.
    fn is_tuned(&self, adapter: &Adapter) -> bool {
        self.is_at_factory_bitrate() || adapter.bitrate.is_none_or(|rate| rate == self.bitrate())
    }
}
