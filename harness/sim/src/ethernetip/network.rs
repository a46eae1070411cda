//! TCP connections and UDP datagrams: from bytes to whole messages, and back.

use std::{
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

use enconform_wire::ethernetip::{Deframer, Message, SessionHandle};

use super::{
    device::{Device, Power},
    encapsulation::Origin,
    model::MILLISECOND,
};
use crate::{Client, Input, Output, UdpPort};

const MAX_PEERS: usize = 128;

/// The far end of one TCP connection.
#[derive(Debug)]
pub(crate) struct Peer {
    pub(crate) address: Ipv4Addr,
    pub(crate) deframer: Deframer,
    pub(crate) session: Option<SessionHandle>,
    pub(crate) last_heard: Duration,
    /// The connection is closed once the message in hand is answered.
    pub(crate) closing: bool,
    /// Which of the device's addresses it connected to.
    reached: Ipv4Addr,
    /// When the last of its queued bytes leave.
    busy_until: Duration,
}

impl Device {
    pub(crate) fn plain_hear(&mut self, input: Input) {
        match input {
            Input::Connected { client, from, to } => self.accept(client, *from.ip(), *to.ip()),
            Input::Bytes(client, bytes) => self.receive(client, &bytes),
            Input::Disconnected(client) => self.forget(client),
            Input::Datagram { .. } if self.power != Power::On => {}
            Input::Datagram { port: UdpPort::Io, from, bytes } => self.receive_io(from, &bytes),
            Input::Datagram { port: UdpPort::Main, from, bytes } => {
                if let Ok(request) = Message::parse(&bytes)
                    && let Some(reply) = self.answer(Origin::Udp, request)
                {
                    self.send_datagram(
                        self.now + self.latency(),
                        UdpPort::Main,
                        from,
                        reply.emit(),
                    );
                }
            }
        }
    }

    fn accept(&mut self, client: Client, address: Ipv4Addr, reached: Ipv4Addr) {
        if self.power != Power::On || self.peers.len() >= MAX_PEERS {
            return self.outbox.push(self.now, Output::Close(client));
        }
        let peer = Peer {
            address,
            deframer: Deframer::default(),
            session: None,
            last_heard: self.now,
            closing: false,
            reached,
            busy_until: self.now,
        };
        self.peers.insert(client, peer);
    }

    pub(crate) fn plain_receive(&mut self, client: Client, bytes: &[u8]) {
        let Some(peer) = self.peers.get_mut(&client) else { return };
        peer.last_heard = self.now;
        peer.deframer.push(bytes);
        if self.site.address.ip().is_unspecified() {
            self.address = peer.reached;
        }
        while let Some(request) = self.peers.get_mut(&client).and_then(|peer| peer.deframer.pop()) {
            if let Some(reply) = self.answer(Origin::Tcp(client), request) {
                self.send(client, &reply.emit());
            }
            if self.power == Power::Resetting {
                self.restart();
            } else if self.peers.get(&client).is_some_and(|peer| peer.closing) {
                self.hang_up(client);
            }
        }
    }

    /// A real network takes time of its own. In memory nothing does, unless the device waits.
    fn latency(&self) -> Duration {
        let least = if self.site.real { Duration::ZERO } else { MILLISECOND };
        self.model.timing.latency.max(least)
    }

    /// When the reply to the TCP request in hand will have left.
    pub(crate) fn reply_sent_at(&self) -> Duration {
        self.now + self.latency() + (self.model.timing.reply_pieces - 1) * MILLISECOND
    }

    fn send(&mut self, client: Client, bytes: &[u8]) {
        // To drop bytes from a stream would garble all that follows.
        if self.outbox.is_full() {
            return self.hang_up(client);
        }
        let earliest = self.now + self.latency();
        let Some(peer) = self.peers.get_mut(&client) else { return };
        let start = earliest.max(peer.busy_until);
        let size = bytes.len().div_ceil(self.model.timing.reply_pieces as usize);
        for (index, piece) in (0..).zip(bytes.chunks(size)) {
            peer.busy_until = start + index * MILLISECOND;
            self.outbox.push(peer.busy_until, Output::Bytes(client, piece.into()));
        }
    }

    pub(crate) fn send_datagram(
        &mut self,
        due: Duration,
        port: UdpPort,
        to: SocketAddrV4,
        bytes: Vec<u8>,
    ) {
        if !self.outbox.is_full() {
            self.outbox.push(due, Output::Datagram { port, to, bytes });
        }
    }

    /// Closes a TCP connection, after what is queued for it.
    pub(crate) fn hang_up(&mut self, client: Client) {
        if let Some(peer) = self.peers.get(&client) {
            self.outbox.push(self.now.max(peer.busy_until), Output::Close(client));
            self.forget(client);
        }
    }

    fn forget(&mut self, client: Client) {
        self.end_session(client);
        self.peers.remove(&client);
    }
}
