//! Encapsulation messages on a TCP connection. This is the raw way out.

use std::{
    future::poll_fn,
    mem::MaybeUninit,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use enconform_link::{LinkError, record::Direction};
use enconform_wire::ethernetip::{Command, Decoded, EncapsulationStatus, Message};
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf},
    time::{Instant, timeout},
};

use super::{
    Channel, Scanner, SocketId,
    guard::request_in,
    log::{PLACEHOLDERS, Placeholder},
    sockets::Socket,
};
use crate::{Error, Mismatch};

/// More messages than this that nobody asked for are dropped. One read brings fewer.
const MAX_UNREAD: usize = 256;
/// The middle of every sender context of ours.
const OUR_MARK: [u8; 4] = *b"enco";
const REMEMBERED_REQUESTS: usize = 8;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Heard {
    Message(Message),
    Closed,
    Nothing,
}

impl Scanner {
    /// A message in the current socket's session, if it has one, with a context of its own.
    pub fn message(&mut self, command: Command, data: &[u8]) -> Message {
        self.messages_sent = self.messages_sent.wrapping_add(1);
        let [low, high] = self.messages_sent.to_le_bytes();
        let session = self.sockets.get(&self.current).and_then(|it| it.session).unwrap_or_default();
        // To ListIdentity, the first two bytes are the longest delay that it may take: 500 ms.
        let [a, b, c, d] = OUR_MARK;
        let context = [0xF4, 0x01, a, b, c, d, low, high];
        Message { session, context, ..Message::new(command, data) }
    }

    pub async fn send(&mut self, message: &Message) -> Result<(), Error> {
        self.send_bytes(&message.emit()).await
    }

    /// Any bytes at all: a piece of a message, or several, in one TCP segment.
    pub async fn send_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if self.current == SocketId::OWN && !self.sockets.contains_key(&SocketId::OWN) {
            self.connect().await?;
        }
        self.write(bytes, None).await
    }

    /// `shown` is a shorter way to write the message down, and where the request starts in that.
    pub(super) async fn write(
        &mut self,
        bytes: &[u8],
        shown: Option<(Channel, &[u8], usize)>,
    ) -> Result<(), Error> {
        let closed = || Error::Closed { awaited: "way to send".into() };
        let mut outgoing = self.sockets.get(&self.current).ok_or_else(closed)?.outgoing.clone();
        let begun = outgoing.pending().len();
        outgoing.push(bytes);
        let messages: Vec<Message> = std::iter::from_fn(|| outgoing.pop()).collect();
        let requests: Vec<_> =
            messages.iter().filter_map(|it| Some((it.context, request_in(it)?))).collect();
        if !requests.is_empty() {
            self.keep_pace().await?;
        }
        for message in &messages {
            self.guard.admit_message(message)?;
        }

        self.log.recorder.meter().admit().await;
        // The device can work while we write the request down.
        let unsent = &bytes[self.write_at_once(bytes).await..];
        let channel = shown.as_ref().map_or(Channel::Tcp, |&(channel, ..)| channel);
        let mut meaning = String::new();
        if !self.log.is_muted() {
            let whole = self.describe_piece(&messages, begun, outgoing.pending().len());
            let short = shown.map(|(_, it, at)| (it, self.log.request(&it[at..]).shifted(at)));
            let (shown, decoded) = short.as_ref().map_or((bytes, &whole), |it| (it.0, &it.1));
            let placeholders =
                if decoded.live.is_empty() { Vec::new() } else { self.placeholders() };
            self.log.sent(channel, shown, decoded, &placeholders);
            meaning = whole.meaning;
        }

        let socket = self.sockets.get_mut(&self.current).ok_or_else(closed)?;
        (socket.outgoing, socket.channel) = (outgoing, channel);
        socket.in_doubt |= channel == Channel::Tcp;
        socket.asked.extend(requests);
        socket.asked.drain(..socket.asked.len().saturating_sub(REMEMBERED_REQUESTS));
        self.log.segments(&mut socket.trace, Direction::Sent, bytes, &meaning);
        // A failure shows in what is heard next: the end of the stream, or nothing.
        if let Some(stream) = socket.stream.as_mut().filter(|_| !unsent.is_empty()) {
            timeout(self.timing.reply, stream.write_all(unsent)).await.ok();
        }
        Ok(())
    }

    /// Gives how many of the bytes the current socket has taken without a wait.
    async fn write_at_once(&mut self, bytes: &[u8]) -> usize {
        let stream = self.sockets.get_mut(&self.current).and_then(|it| it.stream.as_mut());
        let Some(stream) = stream else { return 0 };
        poll_fn(|context| match Pin::new(&mut *stream).poll_write(context, bytes) {
            Poll::Ready(Ok(count)) => Poll::Ready(count),
            _ => Poll::Ready(0),
        })
        .await
    }

    /// What each placeholder of the text form stands for now, of those that stand for anything.
    pub fn placeholders(&self) -> Vec<Placeholder> {
        let session = Some(self.session().0).filter(|&handle| handle != 0);
        let values = [
            session.map(|handle| handle.to_le_bytes().to_vec()),
            self.newest_connection_id().map(|id| id.0.to_le_bytes().to_vec()),
            Some(self.tag.to_le_bytes().to_vec()),
        ];
        PLACEHOLDERS
            .into_iter()
            .zip(values)
            .filter_map(|(name, bytes)| Some((name, bytes?)))
            .collect()
    }

    /// The earliest time at which the pacing lets a request leave.
    pub fn next_request(&self) -> Instant {
        self.last_request.map_or_else(Instant::now, |last| last + self.timing.pacing)
    }

    async fn keep_pace(&mut self) -> Result<(), LinkError> {
        self.until(self.next_request() - Instant::now(), |_| None::<()>).await?;
        self.last_request = Some(Instant::now());
        Ok(())
    }

    /// `begun` bytes of the first message went earlier, and `rest` bytes start one more.
    fn describe_piece(&self, messages: &[Message], begun: usize, rest: usize) -> Decoded {
        let mut parts = Vec::new();
        let (mut offset, mut live) = (0, Vec::new());
        for message in messages {
            let decoded = self.log.decoder.sent(message).shifted(offset);
            offset += Message::HEADER + message.data.len();
            live.extend(decoded.live);
            parts.push(decoded.meaning);
        }
        if rest > 0 {
            live.push(offset + 4..offset + 8);
            parts.push(format!("{rest} bytes of a message so far"));
        }
        let live = live.into_iter().filter(|range| range.start >= begun);
        let live = live.map(|range| range.start - begun..range.end - begun).collect();
        Decoded { live, ..Decoded::plain(parts.join("; ")) }
    }

    /// The next message on the current socket, or its end.
    pub async fn hear(&mut self, within: Duration) -> Result<Heard, LinkError> {
        let next = |it: &mut Self| match it.sockets.get_mut(&it.current) {
            Some(socket) if !socket.unread.is_empty() => {
                socket.unread.pop_front().map(Heard::Message)
            }
            Some(socket) if socket.is_open() => None,
            _ => Some(Heard::Closed),
        };
        let since = Instant::now();
        let heard = self.until(within, next).await?.unwrap_or(Heard::Nothing);
        match heard {
            Heard::Message(_) => {}
            Heard::Closed => {
                self.sockets.entry(self.current).and_modify(|socket| socket.is_end_told = true);
                let text = format!("< close{}", self.limit_for(since.elapsed()));
                self.log.unstable(Instant::now(), text, format!("socket {}", self.current.0));
            }
            Heard::Nothing => self.write_down_silence(since),
        }
        Ok(heard)
    }

    /// The next message, which must be a reply to `command`, of any status.
    pub async fn reply_to(&mut self, command: Command) -> Result<Message, Error> {
        let name = command.name().map_or(format!("command {command}"), Into::into);
        self.await_reply(command, &name).await
    }

    /// The same, where errors are to call the request `to`.
    pub async fn await_reply(&mut self, command: Command, to: &str) -> Result<Message, Error> {
        let (awaited, within) = (format!("reply to {to}"), self.timing.reply);
        match self.hear(within).await? {
            Heard::Message(reply) => {
                Mismatch::check(format_args!("command of the {awaited}"), command, reply.command)?;
                Ok(reply)
            }
            _ if !self.unfinished().is_empty() => {
                let received = format!("{} bytes that end no message", self.unfinished().len());
                Err(Mismatch::new(awaited, "as many bytes as its header says", received).into())
            }
            Heard::Closed => Err(Error::Closed { awaited }),
            Heard::Nothing => Err(Error::Silent { awaited, within }),
        }
    }

    /// How much we have sent of a message that has not ended.
    pub fn bytes_begun(&self) -> usize {
        self.sockets.get(&self.current).map_or(0, |socket| socket.outgoing.pending().len())
    }

    /// What the device has sent of a message that has not ended.
    pub fn unfinished(&self) -> &[u8] {
        self.sockets.get(&self.current).map_or(&[], |socket| socket.incoming.pending())
    }

    pub async fn exchange(&mut self, message: &Message) -> Result<Message, Error> {
        self.send(message).await?;
        self.reply_to(message.command).await
    }

    pub(super) fn poll_tcp(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut read = ReadBuf::uninit(&mut buffer);
        let arrival = self.sockets.iter_mut().find_map(|(&id, socket)| {
            let polled = Pin::new(socket.stream.as_mut()?).poll_read(context, &mut read);
            polled.is_ready().then_some(id)
        });
        let Some((id, mut socket)) = arrival.and_then(|id| self.sockets.remove_entry(&id)) else {
            return Poll::Pending;
        };
        match read.filled() {
            bytes @ [_, ..] => self.take_in(&mut socket, bytes),
            _ => {
                socket.stream = None;
                let (packet, meaning) = (socket.trace.close(Direction::Received), "TCP closes");
                self.log.packet(Instant::now(), Direction::Received, packet, meaning);
            }
        }
        self.sockets.insert(id, socket);
        Poll::Ready(())
    }

    fn take_in(&mut self, socket: &mut Socket, bytes: &[u8]) {
        socket.incoming.push(bytes);
        let mut meaning = None;
        while let Some(message) = socket.incoming.pop() {
            // Either end may send a NOP to see whether the other is there. One with our context is a reply.
            let is_keep_alive =
                message.command == Command::NOP && message.context[2..6] != OUR_MARK;
            if is_keep_alive || socket.unread.len() == MAX_UNREAD {
                continue;
            }
            meaning = Some(self.write_down(socket, &message));
            if (message.command, message.status)
                == (Command::REGISTER_SESSION, EncapsulationStatus::SUCCESS)
            {
                (socket.session, self.last_session) = (Some(message.session), message.session);
            }
            socket.unread.push_back(message);
        }
        let meaning = meaning.as_deref().unwrap_or("a piece of a message");
        self.log.segments(&mut socket.trace, Direction::Received, bytes, meaning);
    }
}
