//! An EtherNet/IP scanner.

use std::{collections::BTreeMap, time::Duration};

use enconform_sim::{Client, Encoder, Input, IpNode, Output, Site, UdpPort, ethernetip::Ai25};
use enconform_testbed::{ENCODER, HOST};
use enconform_wire::{
    ParseError,
    cip::{Attribute, Service},
    ethernetip::{
        Command, ConnectionId, Deframer, EncapsulationStatus, Envelope, FORWARD_OPEN, IO_PORT,
        IoPacket, Item, LARGE_FORWARD_OPEN, Message, Opened, Reply, Request, SessionHandle,
    },
};

use super::Peer;
use crate::{samples, target::trace};

pub(crate) struct IpPeer {
    encoder: Ai25,
    /// Those that are open. Frames go to the newest.
    sockets: BTreeMap<Client, Deframer>,
    newest: Client,
    session: SessionHandle,
    /// The O->T ids that the encoder has given out.
    connections: Vec<ConnectionId>,
    sequence: u32,
    is_probing: bool,
    is_answered: bool,
}

impl Peer for IpPeer {
    type Suite = enconform_conformance::ethernetip::Device;

    const CHANNELS: &[&str] =
        &["cip", "connected", "heartbeat", "tcp", "udp", "io", "socket", "close"];
    const USUAL_PAUSE_MS: u16 = 2;

    fn new(fault: Option<&str>, variant: Option<&str>) -> Self {
        let site = Site { address: ENCODER, io_port: IO_PORT, real: false };
        let mut peer = Self {
            encoder: Ai25::new(fault, variant, site).unwrap(),
            sockets: BTreeMap::new(),
            newest: Client(0),
            session: SessionHandle::default(),
            connections: Vec::new(),
            sequence: 0,
            is_probing: false,
            is_answered: false,
        };
        peer.open_session(Duration::ZERO);
        peer
    }

    fn encoder(&mut self) -> &mut dyn Encoder {
        &mut self.encoder
    }

    fn send(&mut self, now: Duration, channel: &str, bytes: &[u8]) {
        let datagram = |port, bytes| Input::Datagram { port, from: HOST, bytes };
        match (channel, bytes) {
            ("socket", [0, ..]) => self.open_session(now),
            ("socket", _) => self.connect(now),
            ("close", _) => self.disconnect(now, self.newest),
            ("udp", _) => self.encoder.handle_input(now, datagram(UdpPort::Main, bytes.into())),
            ("io", _) => self.encoder.handle_input(now, datagram(UdpPort::Io, bytes.into())),
            ("heartbeat", [number, count, data @ ..]) => {
                self.sequence += 1;
                let (connection, sequence) = (self.connection(*number), self.sequence);
                let packet =
                    IoPacket { connection, sequence, count: (*count).into(), data: data.into() };
                self.encoder.handle_input(now, datagram(UdpPort::Io, packet.emit()));
            }
            ("connected", &[number, low, high, ref request @ ..]) => {
                let count = u16::from_le_bytes([low, high]);
                let envelope = Envelope::connected(self.connection(number), count, request);
                self.command(now, Command::SEND_UNIT_DATA, &envelope.emit());
            }
            ("cip", _) => self.request(now, bytes),
            // A transcript has zeros for the session handle.
            (_, &[a, b, c, d, 0, 0, 0, 0, ref rest @ ..]) => {
                self.write(now, [&[a, b, c, d], &self.session.0.to_le_bytes(), rest].concat());
            }
            _ => self.write(now, bytes.into()),
        }
    }

    fn receive(&mut self, now: Duration) -> Option<Result<(), String>> {
        let output = self.encoder.poll_output(now)?;
        trace(&output);
        let form = match &output {
            Output::Bytes(client, bytes) => self.take_bytes(now, *client, bytes),
            Output::Close(client) => {
                self.disconnect(now, *client);
                Ok(())
            }
            Output::Datagram { port: UdpPort::Io, bytes, .. } => IoPacket::parse(bytes).map(drop),
            Output::Datagram { bytes, .. } => {
                Message::parse(bytes).and_then(|it| self.take(now, &it))
            }
        };
        Some(form.map_err(|error| format!("{output:02X?}: {error}")))
    }

    fn next_timer(&self) -> Option<Duration> {
        self.encoder.poll_timeout()
    }

    fn probe(&mut self, now: Duration) {
        while let Some(&client) = self.sockets.keys().next() {
            self.disconnect(now, client);
        }
        (self.is_probing, self.is_answered) = (true, false);
        self.open_session(now);
    }

    fn is_probe_answered(&self) -> bool {
        self.is_answered
    }

    fn step_for(frame: &samples::Frame) -> (&str, Vec<u8>) {
        (&frame.channel, frame.bytes.clone())
    }
}

impl IpPeer {
    fn connect(&mut self, now: Duration) {
        (self.newest, self.session) = (Client(self.newest.0 + 1), SessionHandle::default());
        self.sockets.insert(self.newest, Deframer::default());
        self.encoder
            .handle_input(now, Input::Connected { client: self.newest, from: HOST, to: ENCODER });
    }

    fn open_session(&mut self, now: Duration) {
        self.connect(now);
        self.command(now, Command::REGISTER_SESSION, &Message::VERSION_1);
    }

    fn disconnect(&mut self, now: Duration, client: Client) {
        if self.sockets.remove(&client).is_some() {
            self.encoder.handle_input(now, Input::Disconnected(client));
        }
    }

    /// On a closed socket, the bytes give way to a new session.
    fn write(&mut self, now: Duration, bytes: Vec<u8>) {
        match self.sockets.contains_key(&self.newest) {
            true => self.encoder.handle_input(now, Input::Bytes(self.newest, bytes)),
            false => self.open_session(now),
        }
    }

    fn command(&mut self, now: Duration, command: Command, data: &[u8]) {
        self.write(now, Message { session: self.session, ..Message::new(command, data) }.emit());
    }

    fn request(&mut self, now: Duration, request: &[u8]) {
        self.command(now, Command::SEND_RR_DATA, &Envelope::unconnected(request, &[]).emit());
    }

    /// Transcripts count them from 1.
    fn connection(&self, number: u8) -> ConnectionId {
        self.connections.get(usize::from(number.wrapping_sub(1))).copied().unwrap_or_default()
    }

    fn take_bytes(
        &mut self,
        now: Duration,
        client: Client,
        bytes: &[u8],
    ) -> Result<(), ParseError> {
        let Some(stream) = self.sockets.get_mut(&client) else { return Ok(()) };
        stream.push(bytes);
        let messages: Vec<Message> = std::iter::from_fn(|| stream.pop()).collect();
        messages.iter().try_for_each(|message| self.take(now, message))
    }

    fn take(&mut self, now: Duration, message: &Message) -> Result<(), ParseError> {
        let reply = match message.command {
            _ if message.status != EncapsulationStatus::SUCCESS => return Ok(()),
            Command::REGISTER_SESSION => {
                self.session = message.session;
                if self.is_probing {
                    self.request(now, &Request::get(Attribute::VENDOR).emit());
                }
                return Ok(());
            }
            Command::SEND_RR_DATA => {
                Reply::parse(Envelope::parse(&message.data)?.as_unconnected()?.0)?
            }
            Command::SEND_UNIT_DATA => {
                Reply::parse(Envelope::parse(&message.data)?.as_connected()?.2)?
            }
            _ => return Item::parse_list(&message.data).map(drop),
        };
        match reply.service {
            _ if !reply.is_success() => {}
            FORWARD_OPEN | LARGE_FORWARD_OPEN => {
                self.connections.push(Opened::parse(&reply.data)?.to_target_id)
            }
            Service::GET => self.is_answered = true,
            _ => {}
        }
        Ok(())
    }
}
