//! What goes into transcripts and the capture.

use std::{fmt::Write, net::SocketAddrV4};

use enconform_link::{
    net::udp_packet,
    record::{Direction, Line, LinkType, Recorder},
};
use enconform_wire::{
    Hex,
    ethernetip::{Decoded, Decoder, Message},
};
use tokio::time::Instant;

/// A transcript's line holds no more of a message. The capture has it all.
const MAX_SHOWN: usize = 2048;

/// The first word of a line in the text form: what the bytes after it are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    /// An unconnected router message, in the current socket's session.
    Cip,
    /// A connection's number, a sequence count and a router message.
    Connected,
    /// Bytes on the current socket.
    Tcp,
    /// A datagram to or from the encapsulation port.
    Udp,
    /// A connection's number, and the data of a class 1 packet.
    Io,
    /// A connection's number, and what its heartbeats do from now on.
    Heartbeat,
    /// The number of the socket to go on with.
    Socket,
    /// The end of the current socket.
    Close,
}

impl Channel {
    pub const ALL: [Self; 8] = [
        Self::Cip,
        Self::Connected,
        Self::Tcp,
        Self::Udp,
        Self::Io,
        Self::Heartbeat,
        Self::Socket,
        Self::Close,
    ];
    pub const NAMES: [&str; 8] =
        ["cip", "connected", "tcp", "udp", "io", "heartbeat", "socket", "close"];
}

/// A placeholder's name, and the bytes that it stands for now.
pub type Placeholder = (&'static str, Vec<u8>);

pub const PLACEHOLDERS: [&str; 3] = ["session", "connection", "tag"];

pub(super) struct Log {
    pub(super) recorder: Recorder,
    pub(super) decoder: Decoder,
}

impl Log {
    pub(super) fn new(recorder: Recorder) -> Self {
        Self { recorder, decoder: Decoder::default() }
    }

    pub(super) fn sent(
        &self,
        channel: Channel,
        bytes: &[u8],
        decoded: &Decoded,
        placeholders: &[Placeholder],
    ) {
        let mut words = words(bytes);
        for range in &decoded.live {
            // A session and a connection may both be number 1, but only the first is in the header.
            let mut fitting =
                placeholders.iter().filter(|(_, it)| bytes.get(range.clone()) == Some(it));
            let fitting =
                if range.start < Message::HEADER { fitting.next() } else { fitting.next_back() };
            if let (Some((name, _)), Some(words)) = (fitting, words.get_mut(range.clone())) {
                words.fill(String::new());
                words[0] = format!("{{{name}}}");
            }
        }
        self.line(Instant::now(), '>', channel, bytes, decoded, (!decoded.varies).then_some(words));
    }

    pub(super) fn received(&self, channel: Channel, bytes: &[u8], decoded: &Decoded) {
        let mut words = words(bytes);
        for (index, word) in words.iter_mut().enumerate() {
            if decoded.live.iter().any(|range| range.contains(&index)) {
                *word = "??".into();
            }
        }
        self.line(Instant::now(), '<', channel, bytes, decoded, Some(words));
    }

    /// For what comes on the device's own schedule, so that its number and place vary.
    pub(super) fn unasked(&self, at: Instant, channel: Channel, bytes: &[u8], meaning: String) {
        self.line(at, '<', channel, bytes, &Decoded::plain(meaning), None);
    }

    fn line(
        &self,
        at: Instant,
        arrow: char,
        channel: Channel,
        bytes: &[u8],
        decoded: &Decoded,
        stable: Option<Vec<String>>,
    ) {
        let head = format!("{arrow} {}", Channel::NAMES[channel as usize]);
        let more = if bytes.len() > MAX_SHOWN { " ..." } else { "" };
        let text = format!("{head} {}{more}", Hex(&bytes[..bytes.len().min(MAX_SHOWN)]));
        let stable = stable.map(|words| {
            let mut text = head;
            for word in words.iter().filter(|word| !word.is_empty()) {
                write!(text, " {word}").ok();
            }
            Line { text: text + more, meaning: decoded.stable_meaning.clone() }
        });
        let line = Line { text: text.trim_end().into(), meaning: decoded.meaning.clone() };
        self.recorder.entry(at, line, stable);
    }

    pub(super) fn packet(&self, at: Instant, direction: Direction, packet: Vec<u8>, meaning: &str) {
        self.recorder.packet(at, direction, LinkType::RAW_IP, packet, meaning);
    }

    /// `ends` are ours, then the device's.
    pub(super) fn datagram(
        &self,
        at: Instant,
        direction: Direction,
        [near, far]: [SocketAddrV4; 2],
        bytes: &[u8],
        meaning: &str,
    ) {
        let (from, to) = if direction == Direction::Sent { (near, far) } else { (far, near) };
        self.packet(at, direction, udp_packet(from, to, bytes), meaning);
    }
}

/// Wireshark knows the protocol by its port, so the capture shows the device at the usual one.
pub(super) fn at_port(address: SocketAddrV4, port: u16) -> SocketAddrV4 {
    SocketAddrV4::new(*address.ip(), port)
}

fn words(bytes: &[u8]) -> Vec<String> {
    bytes.iter().take(MAX_SHOWN).map(|byte| format!("{byte:02X}")).collect()
}
