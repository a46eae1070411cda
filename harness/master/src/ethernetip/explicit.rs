//! Router requests, unconnected and over class 3, and what any reply must have.

use enconform_wire::{
    Hex, ParseError,
    cip::Attribute,
    ethernetip::{
        Command, ConnectionId, EncapsulationStatus, Envelope, Item, Message, Named, Reply, Request,
        SessionHandle,
    },
};

use tokio::time::Instant;

use super::{Channel, Connection, Scanner, SocketId, sockets::Socket};
use crate::{Error, Mismatch};

/// What a transcript has before a connected message.
const NUMBER_AND_COUNT: usize = 3;

/// A reply on a class 3 connection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Answer {
    pub id: ConnectionId,
    pub count: u16,
    pub reply: Reply,
}

impl Scanner {
    /// Registers a session on the current socket.
    pub async fn register(&mut self) -> Result<SessionHandle, Error> {
        let request = self.message(Command::REGISTER_SESSION, &Message::VERSION_1);
        let reply = self.exchange(&request).await?;
        Mismatch::check("status of RegisterSession", EncapsulationStatus::SUCCESS, reply.status)?;
        let name = || "RegisterSession".to_owned();
        self.habits.note("data of the reply to", (), format!("[{}]", Hex(&reply.data)), name);
        self.note_header(&reply, Some(request.context), name);
        Ok(reply.session)
    }

    /// `context` is the request's, where the reply must repeat it.
    fn note_header(&mut self, reply: &Message, context: Option<[u8; 8]>, of: impl Fn() -> String) {
        let whose = |is_repeated| if is_repeated { "the request's" } else { "another" };
        let (command, session) = (reply.command.0, whose(reply.session == self.session()));
        self.habits.note("session handle in the reply to", command, session, &of);
        self.habits.note("options in the reply to", (), reply.options, &of);
        if let Some(context) = context {
            let context = whose(reply.context == context);
            self.habits.note("sender context in the reply to", command, context, &of);
        }
        if let Some(handle) =
            reply.data.get(..4).filter(|_| reply.command != Command::REGISTER_SESSION)
        {
            self.habits.note("interface handle in the reply to", command, Hex(handle), &of);
        }
    }

    /// Gives our own socket a session if it has none, or if the device has closed it.
    async fn have_session(&mut self) -> Result<(), Error> {
        let ready = |socket: &Socket| socket.is_open() && socket.session.is_some();
        if self.current != SocketId::OWN || self.sockets.get(&SocketId::OWN).is_some_and(ready) {
            return Ok(());
        }
        // Whether this happens in a case depends on the one before it.
        let (_aside, messages_sent) = (self.log.recorder.set_aside(), self.messages_sent);
        self.drop_socket(SocketId::OWN);
        self.log.own_session = Some(self.register().await?);
        self.messages_sent = messages_sent;
        self.settle();
        Ok(())
    }

    /// Marks the current socket as having no reply outstanding.
    fn settle(&mut self) {
        self.sockets.entry(self.current).and_modify(|socket| socket.in_doubt = false);
    }

    /// Starts an exchange in a session in which nothing else is going on.
    async fn begin(&mut self) -> Result<(), Error> {
        self.have_session().await?;
        let Some(socket) = self.sockets.get_mut(&self.current) else { return Ok(()) };
        socket.in_doubt = true;
        match socket.unread.front() {
            Some(extra) => {
                Err(Mismatch::new("message that nobody asked for", "none", extra.command))?
            }
            None => Ok(()),
        }
    }

    /// Sends any bytes as an unconnected request, and gives its context.
    pub async fn send_unconnected(&mut self, request: &[u8]) -> Result<[u8; 8], Error> {
        self.begin().await?;
        let extras = self.note_request(request)?;
        let message =
            self.message(Command::SEND_RR_DATA, &Envelope::unconnected(request, &extras).emit());
        self.write(&message.emit(), Some((Channel::Cip, request, 0))).await?;
        Ok(message.context)
    }

    /// The router message in an unconnected reply, and the items after it.
    pub fn open_unconnected(&mut self, message: &Message) -> Result<(Vec<u8>, Vec<Item>), Error> {
        let envelope = envelope_of(message)?;
        let (bytes, extras) = envelope.as_unconnected().map_err(|why| malformed("items", &why))?;
        if let Ok(reply) = Reply::parse(bytes) {
            self.note_reply(&reply, extras)?;
        }
        Ok((bytes.into(), extras.into()))
    }

    /// Gives up our own session, so that the next request starts on a new TCP connection.
    pub fn forget_session(&mut self) {
        if self.current == SocketId::OWN && self.sockets.contains_key(&SocketId::OWN) {
            self.log.unstable(Instant::now(), "> close".into(), String::new());
        }
        self.drop_socket(SocketId::OWN);
    }

    /// The reply, whether it grants or refuses.
    pub async fn request(&mut self, request: &Request) -> Result<Reply, Error> {
        let bytes = request.emit();
        let context = self.send_unconnected(&bytes).await?;
        let asked = self.log.request(&bytes).stable_meaning;
        let message = self.await_reply(Command::SEND_RR_DATA, &asked).await?;
        let earlier = self.sockets.get(&self.current).into_iter().flat_map(|socket| &socket.asked);
        if message.context != context && earlier.clone().any(|(it, _)| *it == message.context) {
            Err(Mismatch::new(
                format!("reply to {asked}"),
                "its own",
                "that to an earlier request",
            ))?;
        }
        let reply = self.open_unconnected(&message).and_then(|it| check_reply(request, &it.0));
        if let Err(Error::Unexpected(mismatch)) = &reply {
            self.habits.note_malformed(mismatch);
        }
        let reply = reply?;
        self.note_header(&message, Some(context), || asked.clone());
        self.habits.note("reserved byte in the reply to", (), reply.reserved, || asked);
        if let Some(attribute) = request.attribute().filter(|_| reply.is_success()) {
            self.habits.note_access(request.service, attribute, &reply.data);
        }
        self.settle();
        Ok(reply)
    }

    /// The reply's data. A refusal is an error.
    pub async fn demand(&mut self, request: &Request) -> Result<Vec<u8>, Error> {
        let reply = self.request(request).await?;
        if !reply.is_success() {
            let asked = self.log.decoder.request(&request.emit()).meaning;
            Err(Mismatch::new(format!("reply to {asked}"), "success", &reply))?;
        }
        Ok(reply.data)
    }

    pub async fn get(&mut self, attribute: Attribute) -> Result<Vec<u8>, Error> {
        self.demand(&Request::get(attribute)).await
    }

    /// `None` if the device refuses, be it by closing the connection. This is for attributes that
    /// need not exist: how a device refuses is for other requests to test.
    pub async fn try_get(&mut self, attribute: Attribute) -> Result<Option<Vec<u8>>, Error> {
        match self.request(&Request::get(attribute)).await {
            Ok(reply) => Ok(reply.is_success().then_some(reply.data)),
            Err(Error::Closed { .. } | Error::Undelivered(_)) if self.current == SocketId::OWN => {
                self.forget_session();
                // A device that has died has not refused.
                self.have_session().await.map(|()| None)
            }
            Err(error) => Err(error),
        }
    }

    /// A value that must have `N` bytes.
    pub async fn get_sized<const N: usize>(
        &mut self,
        attribute: Attribute,
    ) -> Result<[u8; N], Error> {
        let wrong = |value: Vec<u8>| {
            Mismatch::new(format!("length of {}", Named(attribute)), N, value.len())
        };
        Ok(self.get(attribute).await?.try_into().map_err(wrong)?)
    }

    /// Sends any bytes as a request on a class 3 connection, open or not.
    pub async fn send_connected(
        &mut self,
        connection: Connection,
        count: u16,
        request: &[u8],
    ) -> Result<(), Error> {
        self.begin().await?;
        let envelope =
            Envelope::connected(self.grant(connection)?.opened.to_target_id, count, request);
        let message = self.message(Command::SEND_UNIT_DATA, &envelope.emit());
        let shown = [&[connection.0], &count.to_le_bytes()[..], request].concat();
        self.write(&message.emit(), Some((Channel::Connected, &shown, NUMBER_AND_COUNT))).await
    }

    /// The reply on a class 3 connection. It may be for another service than the request's, as the
    /// reply to a repeated count is.
    pub async fn ask_connected(
        &mut self,
        connection: Connection,
        count: u16,
        request: &Request,
    ) -> Result<Answer, Error> {
        let bytes = request.emit();
        self.send_connected(connection, count, &bytes).await?;
        let asked = format!("a connected {}", self.log.request(&bytes).stable_meaning);
        let message = self.await_reply(Command::SEND_UNIT_DATA, &asked).await?;
        let envelope = envelope_of(&message)?;
        self.note_header(&message, None, || asked.clone());
        let (id, count, bytes) = envelope.as_connected().map_err(|why| malformed("items", &why))?;
        let reply = Reply::parse(bytes).map_err(|why| malformed("router reply", &why))?;
        self.settle();
        Ok(Answer { id, count, reply })
    }

    /// A message in the form that the request before it had, where it fits that form.
    pub fn shorten(&self, channel: Channel, message: &Message) -> Option<Vec<u8>> {
        let envelope = envelope_of(message).ok()?;
        match (channel, message.command) {
            (Channel::Cip, Command::SEND_RR_DATA) => Some(envelope.as_unconnected().ok()?.0.into()),
            (Channel::Connected, Command::SEND_UNIT_DATA) => {
                let (id, count, bytes) = envelope.as_connected().ok()?;
                let connection = self.consumers_of(id).next()?;
                Some([&[connection.0], &count.to_le_bytes()[..], bytes].concat())
            }
            _ => None,
        }
    }

    /// Puts a message from the device into the transcript, and gives its meaning.
    pub(super) fn write_down(&self, socket: &Socket, message: &Message) -> String {
        if self.log.is_muted() {
            return String::new();
        }
        let mut latest = socket.asked.iter().rev();
        let asked = latest.find(|(context, _)| *context == message.context).or(socket.asked.back());
        let asked = asked.map(|(_, request)| request);
        let whole = self.log.decoder.received(asked, message);
        match self.shorten(socket.channel, message) {
            Some(bytes) => {
                let start = if socket.channel == Channel::Connected { NUMBER_AND_COUNT } else { 0 };
                let decoded = self.log.decoder.reply(asked, &bytes[start..]).shifted(start);
                self.log.received(socket.channel, &bytes, &decoded);
            }
            None => self.log.received(Channel::Tcp, &message.emit(), &whole),
        }
        whole.meaning
    }
}

fn envelope_of(message: &Message) -> Result<Envelope, Error> {
    Mismatch::check("encapsulation status", EncapsulationStatus::SUCCESS, message.status)
        .map_err(Error::Undelivered)?;
    Envelope::parse(&message.data).map_err(|why| malformed("items", &why))
}

fn check_reply(request: &Request, bytes: &[u8]) -> Result<Reply, Error> {
    let reply = Reply::parse(bytes).map_err(|why| malformed("router reply", &why))?;
    Mismatch::check("service of the reply", request.service, reply.service)?;
    Ok(reply)
}

/// For bytes from the device that do not parse.
pub fn malformed(what: &str, why: &ParseError) -> Error {
    Mismatch::new(what, "the layout of the protocol", format!("other bytes: {why}")).into()
}
