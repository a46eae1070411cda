//! Encapsulation messages over unicast UDP.

use std::{
    collections::VecDeque,
    io,
    net::SocketAddrV4,
    task::{Context, Poll, ready},
    time::Duration,
};

use enconform_link::{LinkError, net::Datagrams, record::Direction};
use enconform_wire::ethernetip::{Decoded, ENCAPSULATION_PORT, Message};
use tokio::time::Instant;

use super::{Channel, Scanner, log::at_port};
use crate::Error;

const MAX_UNREAD: usize = 16;

pub(super) struct Discovery {
    socket: Datagrams,
    pub(super) unread: VecDeque<Vec<u8>>,
}

/// Whatever its length field says, a device may take a datagram for one message.
pub(super) fn as_one_message(bytes: &[u8]) -> Option<Message> {
    let (mut whole, length) = (bytes.to_vec(), bytes.len().checked_sub(Message::HEADER)?);
    whole[2..4].copy_from_slice(&(length as u16).to_le_bytes());
    Message::parse(&whole).ok()
}

impl Scanner {
    /// Any bytes at all, to the device's encapsulation port.
    pub fn send_datagram(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if let Some(message) = as_one_message(bytes) {
            self.guard.admit_message(&message)?;
        }
        let decoded = match Message::parse(bytes) {
            Ok(message) => self.log.decoder.sent(&message),
            Err(why) => Decoded::plain(format!("a broken message: {why}")),
        };

        let failed =
            |error| LinkError::new(format!("cannot send to {} on UDP: {error}", self.device));
        let discovery = match self.discovery.take() {
            Some(discovery) => discovery,
            None => {
                let socket = self.network.bind(SocketAddrV4::new(self.local, 0)).map_err(failed)?;
                socket.associate(self.device).map_err(failed)?;
                Discovery { socket, unread: VecDeque::new() }
            }
        };
        discovery.socket.send(bytes, self.device).map_err(failed)?;
        let ends = [discovery.socket.address, at_port(self.device, ENCAPSULATION_PORT)];
        self.log.datagram(Instant::now(), Direction::Sent, ends, bytes, &decoded.meaning);
        self.log.sent(Channel::Udp, bytes, &decoded, &[]);
        self.discovery = Some(discovery);
        Ok(())
    }

    pub async fn receive_datagram(
        &mut self,
        within: Duration,
    ) -> Result<Option<Vec<u8>>, LinkError> {
        let since = Instant::now();
        let datagram = self.until(within, |it| it.discovery.as_mut()?.unread.pop_front()).await?;
        if datagram.is_none() {
            self.write_down_silence(since);
        }
        Ok(datagram)
    }

    /// Whether the device's host has said that nothing listens on that UDP port.
    pub fn udp_port_is_closed(&self) -> bool {
        self.discovery.as_ref().is_some_and(|it| it.socket.was_refused())
    }

    pub(super) fn poll_discovery(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let Some(Discovery { socket, unread }) = &mut self.discovery else { return Poll::Pending };
        let datagram = ready!(socket.poll_receive(context))?;
        let decoded = match Message::parse(&datagram.bytes) {
            Ok(message) => self.log.decoder.received(None, &message),
            Err(why) => Decoded::plain(format!("a broken message: {why}")),
        };
        let ends = [socket.address, at_port(datagram.from, ENCAPSULATION_PORT)];
        self.log.datagram(
            datagram.at,
            Direction::Received,
            ends,
            &datagram.bytes,
            &decoded.meaning,
        );
        if unread.len() < MAX_UNREAD {
            self.log.received(Channel::Udp, &datagram.bytes, &decoded);
            unread.push_back(datagram.bytes);
        }
        Poll::Ready(Ok(()))
    }
}
