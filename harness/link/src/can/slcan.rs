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

#[cfg(test)]
mod tests {
    use rstest::rstest;
    use tokio::io::{AsyncBufReadExt, BufReader, DuplexStream, duplex};

    use super::*;

    fn frame() -> Frame {
        "41C 0A 0E 01 01 01".parse().unwrap()
    }

    /// Answers each line with the next of `answers`, and gives the lines.
    async fn firmware(stream: DuplexStream, answers: &[&str]) -> Vec<String> {
        let (mut stream, mut lines) = (BufReader::new(stream), Vec::new());
        for answer in answers.iter().cycle() {
            let mut line = Vec::new();
            if stream.read_until(b'\r', &mut line).await.unwrap() == 0 {
                break;
            }
            lines.push(String::from_utf8(line).unwrap().trim().to_owned());
            stream.write_all(answer.as_bytes()).await.ok();
        }
        lines
    }

    async fn with_firmware<T>(
        answers: &[&str],
        host: impl AsyncFnOnce(&mut Adapter, &mut Health) -> T,
    ) -> (T, Health, Vec<String>) {
        let (near, far) = duplex(1024);
        let mut health = Health::default();
        let host = async { host(&mut Adapter::new(Box::new(near)), &mut health).await };
        let (result, lines) = tokio::join!(host, firmware(far, answers));
        (result, health, lines)
    }

    #[rstest]
    #[case::confirms_all(&["\r"])]
    #[case::says_nothing(&[""])]
    #[case::refuses_to_close_twice(&["\x07", "\x07", "\r", "\r", "z\r", "z\r"])]
    #[tokio::test(start_paused = true)]
    async fn each_line_is_sent_once_whatever_the_firmwares_habits(#[case] answers: &[&str]) {
        let (_, health, lines) = with_firmware(answers, async |adapter, health| {
            adapter.reopen(Bitrate(250_000), health).await.unwrap();
            adapter.send(&frame(), health).await.unwrap();
            adapter.send(&frame(), health).await.unwrap();
        })
        .await;
        assert_eq!(lines, ["", "C", "S5", "O", "t41C50A0E010101", "t41C50A0E010101"]);
        assert_eq!(health, Health::default());
    }

    #[tokio::test(start_paused = true)]
    async fn a_refused_frame_is_offered_again_and_what_came_meanwhile_is_kept() {
        let answers = ["\x07", "t3C30\r\x07", "z\r"];
        let (received, health, lines) = with_firmware(&answers, async |adapter, health| {
            adapter.send(&frame(), health).await.unwrap();
            adapter.receive(health).await.unwrap().frame
        })
        .await;
        assert_eq!((received.id(), health.losses, lines.len()), (0x3C3, 0, 3));
    }

    #[tokio::test(start_paused = true)]
    async fn an_adapter_that_refuses_everything_is_an_error() {
        let (sent, ..) =
            with_firmware(&["\x07"], async |adapter, health| adapter.send(&frame(), health).await)
                .await;
        assert!(sent.unwrap_err().to_string().contains("refuses every frame"));
    }

    #[tokio::test(start_paused = true)]
    async fn a_garbled_line_counts_as_a_loss() {
        let (_, health, _) = with_firmware(&["t41B2\r\r"], async |adapter, health| {
            adapter.send(&frame(), health).await.unwrap();
        })
        .await;
        assert_eq!(health.losses, 1);
    }
}
