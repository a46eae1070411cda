//! What goes into transcripts and the capture.

use std::net::SocketAddrV4;

use enconform_link::{
    net::{TcpTrace, udp_packet},
    record::{Direction, Line, LinkType, Recorder},
};
use enconform_wire::{
    Hex, HexDigits, Text,
    ethernetip::{Decoded, Decoder, Message, SessionHandle},
};
use tokio::time::Instant;

/// A transcript's line holds no more of what a device sends. The capture has it all.
const MAX_SHOWN: usize = 2048;
/// In a line, beside its bytes.
const ROOM_FOR_WORDS: usize = 28;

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
    /// A connection's number and the data of a class 1 packet; from us, a whole datagram.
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
    /// No transcript shows where this handle came from, so it is written as a placeholder.
    pub(super) own_session: Option<SessionHandle>,
}

impl Log {
    pub(super) fn new(recorder: Recorder) -> Self {
        Self { recorder, decoder: Decoder::default(), own_session: None }
    }

    pub(super) fn is_muted(&self) -> bool {
        self.recorder.is_muted()
    }

    /// A router request, decoded only if it is going to be shown.
    pub(super) fn request(&self, bytes: &[u8]) -> Decoded {
        match self.is_muted() {
            true => Decoded::plain("a request"),
            false => self.decoder.request(bytes),
        }
    }

    pub(super) fn segments(
        &self,
        trace: &mut TcpTrace,
        direction: Direction,
        bytes: &[u8],
        meaning: &str,
    ) {
        if self.is_muted() {
            return trace.skip(direction, bytes.len());
        }
        for packet in trace.data(direction, bytes) {
            self.packet(Instant::now(), direction, packet, meaning);
        }
    }

    pub(super) fn sent(
        &self,
        channel: Channel,
        bytes: &[u8],
        decoded: &Decoded,
        placeholders: &[Placeholder],
    ) {
        if self.is_muted() {
            return;
        }
        let mut words = words(bytes);
        for range in &decoded.live {
            // A session and a connection may both be number 1, but only the first is in the header.
            let mut fitting =
                placeholders.iter().filter(|(_, it)| bytes.get(range.clone()) == Some(it));
            let fitting =
                if range.start < Message::HEADER { fitting.next() } else { fitting.next_back() };
            if let (Some((name, _)), Some(words)) = (fitting, words.get_mut(range.clone())) {
                words.fill(Word::Covered);
                words[0] = Word::Placeholder(name);
            }
        }
        self.line(Instant::now(), ">", channel, bytes, decoded, (!decoded.varies).then_some(words));
    }

    pub(super) fn received(&self, channel: Channel, bytes: &[u8], decoded: &Decoded) {
        let mut words = words(bytes);
        for (index, word) in words.iter_mut().enumerate() {
            if decoded.live.iter().any(|range| range.contains(&index)) {
                *word = Word::Any;
            }
        }
        self.line(Instant::now(), "<", channel, bytes, decoded, Some(words));
    }

    /// For a step whose number and place vary, which a snapshot therefore leaves out.
    pub(super) fn unstable(&self, at: Instant, text: String, meaning: String) {
        self.recorder.entry(at, Line { text, meaning }, None);
    }

    fn line(
        &self,
        at: Instant,
        arrow: &str,
        channel: Channel,
        bytes: &[u8],
        decoded: &Decoded,
        stable: Option<Vec<Word>>,
    ) {
        let head = (arrow, " ", Channel::NAMES[channel as usize]);
        let more = if bytes.len() > MAX_SHOWN { " ..." } else { "" };
        let (shown, end) =
            if arrow == ">" { (bytes, "") } else { (&bytes[..bytes.len().min(MAX_SHOWN)], more) };
        let own = self.own_session.filter(|_| channel == Channel::Tcp).map(|it| it.0.to_le_bytes());
        let room = 3 * shown.len() + ROOM_FOR_WORDS;
        let mut text = Text::with_room(room);
        text.push((head, " "));
        match own.is_some_and(|own| shown.get(4..8) == Some(&own)) {
            true => text.push((Hex(&shown[..4]), " {session} ", Hex(&shown[8..]), end)),
            false => text.push((Hex(shown), end)),
        }
        text.replace_end(" ", "");
        let stable = stable.map(|words| {
            let mut text = Text::with_room(room);
            text.push(head);
            for word in words {
                match word {
                    Word::Byte(byte) => text.push((" ", HexDigits(byte.into(), 2))),
                    Word::Any => text.push(" ??"),
                    Word::Placeholder(name) => text.push((" {", name, "}")),
                    Word::Covered => {}
                }
            }
            text.push(more);
            Line { text: text.into(), meaning: decoded.stable_meaning.clone() }
        });
        let line = Line { text: text.into(), meaning: decoded.meaning.clone() };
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
        if !self.is_muted() {
            self.packet(at, direction, udp_packet(from, to, bytes), meaning);
        }
    }
}

/// Wireshark knows the protocol by its port, so the capture shows the device at the usual one.
pub(super) fn at_port(address: SocketAddrV4, port: u16) -> SocketAddrV4 {
    SocketAddrV4::new(*address.ip(), port)
}

/// What a snapshot has in place of one byte.
#[derive(Clone, Copy)]
enum Word {
    Byte(u8),
    Any,
    Placeholder(&'static str),
    /// By the placeholder before it.
    Covered,
}

fn words(bytes: &[u8]) -> Vec<Word> {
    bytes.iter().take(MAX_SHOWN).copied().map(Word::Byte).collect()
}
