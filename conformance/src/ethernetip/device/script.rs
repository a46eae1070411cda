//! EtherNet/IP's side of scripts: a frame is its channel, then its bytes.

use std::time::Duration;

use enconform_master::ethernetip::{Channel, Connection, Heard, Heartbeat, PLACEHOLDERS, SocketId};
use enconform_runner::{
    Outcome, Stop,
    script::{Check, Reaction, Scriptable, Slot},
};
use enconform_wire::{Hex, ethernetip::Command};

use super::{Device, stress};
use crate::stress::bytes_of;

impl Scriptable for Device {
    const PLACEHOLDERS: &'static [&'static str] = &PLACEHOLDERS;
    const CHANNELS: &'static [&'static str] = &Channel::NAMES;

    fn check_frame(frame: &[Slot], is_sent: bool) -> Result<(), (usize, &'static str)> {
        let [Slot::Exactly(word), bytes @ ..] = frame else { return Ok(()) };
        let cause = match (channel(*word), is_sent, bytes) {
            (Some(Channel::Heartbeat | Channel::Socket), false, _) => "only the tester sends this",
            (_, false, _) | (_, _, [.., Slot::Rest]) => return Ok(()),
            (Some(Channel::Connected), _, [] | [_] | [_, _]) => {
                "expected a connection's number, the count's two bytes, and a message"
            }
            (Some(Channel::Heartbeat), _, [_, Slot::Exactly(0..4)])
            | (Some(Channel::Socket), _, [_]) => return Ok(()),
            (Some(Channel::Heartbeat), ..) => "expected a connection's number, and 00 to 03",
            (Some(Channel::Socket), ..) => "expected a socket's number",
            (Some(Channel::Close), _, [_, ..]) => "`close` has no bytes",
            _ => return Ok(()),
        };
        Err((0, cause))
    }

    fn expand(&self, placeholder: &str) -> Outcome<Vec<u16>> {
        let value = self.placeholders().into_iter().find(|(name, _)| *name == placeholder);
        let (_, bytes) = value.ok_or_else(|| {
            Stop::fail(format!("a {placeholder} for {{{placeholder}}}"), "one", "none")
        })?;
        Ok(bytes.into_iter().map(u16::from).collect())
    }

    async fn send_words(&mut self, words: &[u16], _adapt: bool) -> Outcome {
        let bytes = bytes_of(words.get(1..).unwrap_or_default());
        let channel = words.first().and_then(|&word| channel(word));
        match (channel, &bytes[..]) {
            (Some(Channel::Cip), request) => {
                self.aliases.note_request(request);
                self.send_unconnected(request).await?;
            }
            (Some(Channel::Connected), &[number, low, high, ref request @ ..]) => {
                let count = u16::from_le_bytes([low, high]);
                self.send_connected(Connection(number), count, request).await?;
            }
            (Some(Channel::Tcp), bytes) => {
                let bytes = self.aliases.for_sending(bytes, self.scanner.bytes_begun());
                self.send_bytes(&bytes).await?;
            }
            (Some(Channel::Udp), bytes) => self.send_datagram(bytes)?,
            (Some(Channel::Io), bytes) => {
                if !self.send_io_datagram(bytes)? {
                    return Err(Stop::fail("class 1 connection without outputs", "one", "none"));
                }
            }
            (Some(Channel::Heartbeat), &[number, kind @ 0..4]) => {
                self.set_heartbeat(Connection(number), Heartbeat::ALL[usize::from(kind)])?;
            }
            (Some(Channel::Socket), &[number]) => self.use_socket(SocketId(number)).await?,
            (Some(Channel::Close), []) => self.hang_up(),
            _ => {
                let name = channel.map_or("", |it| Channel::NAMES[it as usize]);
                return Err(Stop::Error(format!(
                    "the script's `{name} {}` cannot be sent",
                    Hex(&bytes)
                )));
            }
        }
        Ok(())
    }

    async fn receive_words(
        &mut self,
        awaited: &[Vec<Slot>],
        within: Duration,
    ) -> Outcome<Option<Vec<u16>>> {
        let exact = |index: usize| match awaited.first()?.get(index)? {
            Slot::Exactly(word) => Some(*word),
            _ => None,
        };
        let frame = match exact(0).and_then(channel).unwrap_or(Channel::Tcp) {
            Channel::Udp => self.receive_datagram(within).await?.map(|bytes| (Channel::Udp, bytes)),
            Channel::Io => {
                let number = exact(1).unwrap_or(1) as u8;
                self.take_productions(Connection(number))?;
                let productions = self.await_productions(Connection(number), 1, within).await?;
                productions
                    .last()
                    .map(|it| (Channel::Io, [&[number], &it.packet.data[..]].concat()))
            }
            wanted => self.receive_on_socket(wanted, within).await?,
        };
        let words = |(channel, mut bytes): (Channel, Vec<u8>)| {
            let written = awaited.first().and_then(|frame| frame.get(1..)).unwrap_or_default();
            self.aliases.read_back(channel, written, &mut bytes);
            [channel as u16].into_iter().chain(bytes.into_iter().map(u16::from)).collect()
        };
        Ok(frame.map(words))
    }

    async fn expect_nothing(&mut self, window: Option<Duration>) -> Outcome {
        let window = window.unwrap_or(self.timing.quiet);
        self.watch_all(window).await?.map_or(Ok(()), |news| Err(Stop::fail("frame", "none", news)))
    }

    async fn pass_time(&mut self, duration: Duration) -> Outcome {
        Ok(self.wait(duration).await?)
    }

    async fn provoke(&mut self, words: &[u16]) -> Outcome {
        stress::provoke(self, words).await
    }

    async fn take_any(&mut self) -> Outcome<Reaction> {
        stress::take_any(self).await
    }

    async fn check(&mut self, check: Check) -> Outcome {
        stress::check(self, check).await
    }

    fn word_at(index: usize) -> (String, usize) {
        (index.checked_sub(1).map_or("the channel".into(), |byte| format!("byte {byte}")), 2)
    }
}

pub(super) fn channel(word: u16) -> Option<Channel> {
    Channel::ALL.get(usize::from(word)).copied()
}

impl Device {
    /// The next thing on the current socket: in the `wanted` form if it fits that, else as it came.
    async fn receive_on_socket(
        &mut self,
        wanted: Channel,
        within: Duration,
    ) -> Outcome<Option<(Channel, Vec<u8>)>> {
        let message = match self.hear(within).await? {
            Heard::Message(message) => message,
            Heard::Closed => return Ok(Some((Channel::Close, Vec::new()))),
            Heard::Nothing => return Ok(None),
        };
        let short = self.shorten(wanted, &message);
        if short.is_some() && message.command == Command::SEND_RR_DATA {
            // If it grants a connection, the scanner must learn of it.
            self.open_unconnected(&message)?;
        }
        Ok(Some(short.map_or_else(|| (Channel::Tcp, message.emit()), |bytes| (wanted, bytes))))
    }
}
