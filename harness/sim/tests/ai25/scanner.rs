//! Just enough of a scanner to put bytes to the encoder.

use std::{
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

use enconform_sim::{Client, Input, IpNode, Output, Site, UdpPort, ethernetip::Ai25};
use enconform_wire::ethernetip::{Command, Deframer, Envelope, Message, SessionHandle};

pub(crate) const SCANNER: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 1), 2222);
pub(crate) const SITE: Site = Site {
    address: SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, 25), 44818),
    io_port: 2222,
    real: false,
};

pub(crate) fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

pub(crate) struct Scanner {
    pub(crate) encoder: Ai25,
    pub(crate) now: Duration,
    pub(crate) client: Client,
    pub(crate) is_connected: bool,
    pub(crate) session: SessionHandle,
    /// With the millisecond in which each came.
    pub(crate) datagrams: Vec<(u128, SocketAddrV4, Vec<u8>)>,
    stream: Deframer,
}

impl Scanner {
    pub(crate) fn new(fault: Option<&str>, variant: Option<&str>) -> Self {
        let mut scanner = Self {
            encoder: Ai25::new(fault, variant, SITE).unwrap(),
            now: Duration::ZERO,
            client: Client(0),
            is_connected: false,
            session: SessionHandle(0),
            datagrams: Vec::new(),
            stream: Deframer::default(),
        };
        scanner.connect();
        scanner
    }

    /// Opens a session on a new TCP connection, and leaves the old one as it is.
    pub(crate) fn connect(&mut self) {
        (self.client, self.is_connected) = (Client(self.client.0 + 1), true);
        self.stream = Deframer::default();
        self.hand_in(Input::Connected { client: self.client, from: SCANNER, to: SITE.address });
        let reply = self.command(Command::REGISTER_SESSION, &Message::VERSION_1);
        self.session = reply.map(|reply| reply.session).unwrap_or_default();
    }

    pub(crate) fn hand_in(&mut self, input: Input) {
        self.encoder.handle_input(self.now, input);
    }

    pub(crate) fn send_datagram(&mut self, port: UdpPort, bytes: Vec<u8>) {
        self.hand_in(Input::Datagram { port, from: SCANNER, bytes });
    }

    /// Sends `bytes`, and waits a millisecond for a reply.
    pub(crate) fn exchange(&mut self, bytes: Vec<u8>) -> Option<Message> {
        self.hand_in(Input::Bytes(self.client, bytes));
        self.wait(1);
        self.stream.pop()
    }

    pub(crate) fn command(&mut self, command: Command, data: &[u8]) -> Option<Message> {
        self.exchange(Message { session: self.session, ..Message::new(command, data) }.emit())
    }

    /// From an unconnected router request to its reply.
    pub(crate) fn request(&mut self, request: &[u8]) -> Option<Vec<u8>> {
        let reply =
            self.command(Command::SEND_RR_DATA, &Envelope::unconnected(request, &[]).emit())?;
        Some(Envelope::parse(&reply.data).ok()?.items.get(1)?.data.clone())
    }

    pub(crate) fn wait(&mut self, millis: u64) {
        let end = self.now + Duration::from_millis(millis);
        loop {
            while let Some(output) = self.encoder.poll_output(self.now) {
                self.take(output);
            }
            if self.now == end {
                return;
            }
            let due = self.encoder.poll_timeout().unwrap_or(end);
            assert!(due > self.now, "the encoder has run dry, yet says that it has work");
            self.now = due.min(end);
        }
    }

    fn take(&mut self, output: Output) {
        match output {
            Output::Bytes(client, bytes) if client == self.client => self.stream.push(&bytes),
            Output::Bytes(..) => {}
            Output::Close(client) => {
                self.is_connected &= client != self.client;
                self.hand_in(Input::Disconnected(client));
            }
            Output::Datagram { to, bytes, .. } => {
                self.datagrams.push((self.now.as_millis(), to, bytes))
            }
        }
    }
}
