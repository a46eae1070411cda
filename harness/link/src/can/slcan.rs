//! The host's side of an slcan adapter.

use std::{collections::VecDeque, time::Duration};

use enconform_wire::{
    can::{Bitrate, Frame},
    slcan::{Line, Splitter},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    time::{Instant, sleep, timeout, timeout_at},
};

use super::{Health, Received};
use crate::{LinkError, stream::ByteStream};

/// How long an adapter gets to accept or refuse a line. Some firmware never does either.
const VERDICT_WAIT: Duration = Duration::from_millis(100);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);
const RESEND_PAUSE: Duration = Duration::from_millis(5);
const MAX_RESENDS: u32 = 200;
/// Frames held while a verdict is awaited: several times what a full bus brings in that time.
const MAX_HELD: usize = 4096;

pub(super) struct Adapter {
    stream: Box<dyn ByteStream>,
    splitter: Splitter,
    frames: VecDeque<Received>,
    /// The answer to the line written last: whether the adapter took it.
    verdict: Option<bool>,
    /// True until the adapter is found to say nothing about frames.
    confirms_frames: bool,
}

impl Adapter {
    pub(super) fn new(stream: Box<dyn ByteStream>) -> Self {
        let splitter = Splitter::default();
        Self { stream, splitter, frames: VecDeque::new(), verdict: None, confirms_frames: true }
    }

    /// The rate can be set only while the channel is closed.
    pub(super) async fn reopen(
        &mut self,
        bitrate: Bitrate,
        health: &mut Health,
    ) -> Result<(), LinkError> {
        // The empty line ends whatever an earlier program left half written. Both it and closing a
        // closed channel may be refused.
        for line in [Line::Accepted, Line::Close] {
            self.ask(&line, health).await?;
        }
        for line in [Line::SetBitrate(bitrate), Line::Open] {
            if self.ask(&line, health).await? == Some(false) {
                health.symptom = Some("the adapter refused to open at this bit rate");
            }
        }
        Ok(())
    }

    /// A full adapter refuses a frame, so wait for its word and offer the frame again.
    pub(super) async fn send(
        &mut self,
        frame: &Frame,
        health: &mut Health,
    ) -> Result<(), LinkError> {
        let line = Line::Frame(*frame);
        if !self.confirms_frames {
            return self.write(&line).await;
        }
        for _ in 0..MAX_RESENDS {
            match self.ask(&line, health).await? {
                Some(true) => return Ok(()),
                Some(false) => sleep(RESEND_PAUSE).await,
                None => {
                    self.confirms_frames = false;
                    return Ok(());
                }
            }
        }
        Err(LinkError::new("the slcan adapter refuses every frame").remedy(
            "its queue stays full when no node acknowledges: check the device's power, the wiring, \
             the terminators and --bitrate",
        ))
    }

    pub(super) async fn receive(&mut self, health: &mut Health) -> Result<Received, LinkError> {
        loop {
            if let Some(received) = self.frames.pop_front() {
                return Ok(received);
            }
            self.read_some(health).await?;
            if self.verdict.take() == Some(false) {
                health.lose("the adapter refused a frame");
            }
        }
    }

    async fn ask(&mut self, line: &Line, health: &mut Health) -> Result<Option<bool>, LinkError> {
        self.verdict = None;
        self.write(line).await?;
        let deadline = Instant::now() + VERDICT_WAIT;
        while self.verdict.is_none() && Instant::now() < deadline {
            timeout_at(deadline, self.read_some(health)).await.unwrap_or(Ok(()))?;
        }
        Ok(self.verdict.take())
    }

    async fn write(&mut self, line: &Line) -> Result<(), LinkError> {
        let bytes = line.emit().ok_or_else(|| LinkError::new(format!("slcan lacks {line:?}")))?;
        match timeout(WRITE_TIMEOUT, self.stream.write_all(&bytes)).await {
            Ok(written) => written.map_err(|error| lost(&error.to_string())),
            Err(_) => Err(lost("it takes no more bytes")),
        }
    }

    async fn read_some(&mut self, health: &mut Health) -> Result<(), LinkError> {
        let mut buffer = [0; 512];
        let count =
            self.stream.read(&mut buffer).await.map_err(|error| lost(&error.to_string()))?;
        if count == 0 {
            return Err(lost("the other end closed the connection"));
        }
        let at = Instant::now();
        for line in buffer[..count].iter().filter_map(|&byte| self.splitter.push(byte)) {
            match line {
                Line::Frame(frame) if self.frames.len() < MAX_HELD => {
                    self.frames.push_back(Received { frame, at });
                }
                Line::Frame(_) => health.lose("frames came faster than they were read"),
                Line::Garbled => health.lose("the adapter sent text that is not slcan"),
                Line::Accepted => self.verdict = self.verdict.or(Some(true)),
                Line::Refused => self.verdict = Some(false),
                Line::Open | Line::Close | Line::SetBitrate(_) | Line::Ignored => {}
            }
        }
        Ok(())
    }
}

fn lost(why: &str) -> LinkError {
    LinkError::new(format!("the slcan adapter is gone: {why}"))
        .remedy("check its cable or its gateway, then run again")
}
