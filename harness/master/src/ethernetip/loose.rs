//! For traffic that keeps to no order, and for watching a device that gets such.

use enconform_link::{LinkError, record::Direction};
use enconform_wire::ethernetip::{
    Command, Decoded, Envelope, ForwardOpen, IO_PORT, IoPacket, Message, Triad,
};
use tokio::time::Instant;

use super::{
    Channel, Production, Scanner, SocketId, connections::Entry, log::at_port, udp::as_one_message,
};
use crate::Error;

/// The count and a run/idle header.
const LONGEST_HEARTBEAT: u16 = 6;

impl Scanner {
    /// Another scanner for this device, which shares only the record and can only read.
    pub fn twin(&self) -> Self {
        Self::new(self.network.clone(), self.device, self.log.recorder.clone(), self.timing)
    }

    /// Ends our own session, and waits until its place is free.
    pub async fn depart(mut self) {
        self.leave(SocketId::OWN).await;
    }

    pub fn socket(&self) -> SocketId {
        self.current
    }

    /// Whether the guard would let these bytes of a `cip`, `tcp` or `udp` line out now.
    pub fn admits(&self, channel: Channel, bytes: &[u8]) -> bool {
        let mut guard = self.guard.clone();
        let mut admits = |message: Message| guard.admit_message(&message).is_ok();
        match channel {
            Channel::Cip => admits(Message::new(
                Command::SEND_RR_DATA,
                &Envelope::unconnected(bytes, &[]).emit(),
            )),
            Channel::Udp => as_one_message(bytes).is_none_or(admits),
            _ => {
                let socket = self.sockets.get(&self.current);
                let mut outgoing = socket.map(|it| it.outgoing.clone()).unwrap_or_default();
                outgoing.push(bytes);
                std::iter::from_fn(|| outgoing.pop()).all(admits)
            }
        }
    }

    /// Those of the connections that [`tidy`](Self::tidy) is going to close.
    pub fn open_triads(&self) -> Vec<Triad> {
        self.connections.iter().filter(|it| it.may_be_open).map(|it| it.request.triad).collect()
    }

    /// Takes what has been produced. Each packet that can be for only one connection is shown with
    /// the request for that.
    pub fn drain_productions(&mut self, mut show: impl FnMut(&ForwardOpen, IoPacket)) {
        for index in 0..self.connections.len() {
            let productions = std::mem::take(&mut self.connections[index].flow.productions);
            for Production { packet, .. } in productions {
                let asks = |it: &&Entry| it.request.to_originator.id == packet.connection;
                let entry = &self.connections[index];
                if asks(&entry) && self.connections.iter().filter(asks).count() == 1 {
                    show(&entry.request, packet);
                }
            }
        }
    }

    /// Any bytes at all, to the port to which the newest connection's heartbeats go.
    /// `false` if there is none.
    pub fn send_io_datagram(&mut self, bytes: &[u8]) -> Result<bool, Error> {
        let class_1 = || self.connections.iter().filter(|it| it.request.transport.class() == 1);
        if class_1().any(|it| it.grant.is_some() && it.request.to_target.size > LONGEST_HEARTBEAT) {
            return Ok(false);
        }
        let to = class_1().rev().find_map(|it| Some(it.flow.sender.as_ref()?.to));
        let (Some(socket), Some(to)) = (self.io_sockets.first(), to) else { return Ok(false) };
        let failed = |why| LinkError::new(format!("cannot send to {to} on UDP: {why}"));
        socket.send(bytes, to).map_err(failed)?;
        let (ends, meaning) = ([socket.address, at_port(to, IO_PORT)], "a class 1 datagram");
        self.log.datagram(Instant::now(), Direction::Sent, ends, bytes, meaning);
        self.log.sent(Channel::Io, bytes, &Decoded::plain(meaning), &[]);
        Ok(true)
    }
}
