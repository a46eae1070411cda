//! Class 1 traffic: the data that goes out, and the heartbeats that keep it going.

use std::{net::SocketAddrV4, time::Duration};

use enconform_wire::{
    cip::InstanceId,
    ethernetip::{ConnectionId, ConnectionType, ExtendedStatus, Flow, IO_PORT, IoPacket, Item},
};

use super::{
    Connection, Traffic,
    io::{RUN_IDLE_SIZE, Role},
};
use crate::{
    UdpPort,
    ethernetip::{device::Device, router::Sender},
};

/// A T->O id cannot serve as this, since two originators may choose the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ProducerId(u32);

/// One stream of packets. Multicast connections to the same input share theirs.
#[derive(Debug, Clone)]
pub(crate) struct Producer {
    pub(crate) id: ProducerId,
    pub(crate) input: InstanceId,
    pub(crate) is_multicast: bool,
    pub(crate) to: SocketAddrV4,
    /// Never zero.
    pub(crate) interval: Duration,
    pub(crate) due: Duration,
    /// At first, the packet that would have come before the first.
    pub(crate) last: IoPacket,
}

impl Device {
    pub(crate) fn producer(&mut self, id: ProducerId) -> Option<&mut Producer> {
        self.producers.iter_mut().find(|producer| producer.id == id)
    }

    pub(super) fn producer_to_share(
        &self,
        input: InstanceId,
        flow: &Flow,
    ) -> Result<Option<ProducerId>, ExtendedStatus> {
        let running = self.producers.iter().find(|it| it.is_multicast && it.input == input);
        let Some(producer) = running.filter(|_| flow.kind == ConnectionType::Multicast) else {
            return Ok(None);
        };
        let mut consumers = self
            .connections
            .iter()
            .filter(|it| it.io().is_some_and(|io| io.producer == producer.id));
        match consumers.all(|it| it.terms.to_originator.interval == flow.interval) {
            true => Ok(Some(producer.id)),
            false => Err(ExtendedStatus::INCOMPATIBLE_MULTICAST_RPI),
        }
    }

    pub(super) fn start_producer(
        &mut self,
        sender: Sender,
        input: InstanceId,
        flow: &Flow,
    ) -> ProducerId {
        let id = ProducerId(self.fresh_number());
        let is_multicast = flow.kind == ConnectionType::Multicast;
        let (connection, to) = match is_multicast {
            true => (ConnectionId(id.0), SocketAddrV4::new(self.multicast_group(), IO_PORT)),
            false => (flow.id, SocketAddrV4::new(sender.address, sender.io_port)),
        };
        let sequence = self.model.dialect.first_sequence.wrapping_sub(1);
        let data = self.assemble(input).unwrap_or_default();
        let last = IoPacket { connection, sequence, count: 1, data };
        let (interval, due) = (flow.interval, self.reply_sent_at());
        self.producers.push(Producer { id, input, is_multicast, to, interval, due, last });
        id
    }

    pub(crate) fn stop_unwanted_producers(&mut self) {
        let wanted: Vec<_> = self.io_connections().map(|io| io.producer).collect();
        self.producers.retain(|producer| wanted.contains(&producer.id));
    }

    /// The slots are fixed, so lateness does not add up. Those that have passed are skipped.
    pub(crate) fn produce(&mut self, id: ProducerId) {
        let (now, data) = (self.now, self.sample(id));
        let Some(Producer { to, interval, due, last, .. }) = self.producer(id) else { return };
        let into_slot = now.saturating_sub(*due).as_nanos() % interval.as_nanos();
        *due = now + *interval - Duration::from_nanos(into_slot as u64);
        last.sequence = last.sequence.wrapping_add(1);
        if data != last.data {
            last.count = last.count.wrapping_add(1);
            last.data = data;
        }
        let (to, packet) = (*to, last.clone());
        self.transmit(to, packet);
    }

    pub(crate) fn plain_sample(&mut self, id: ProducerId) -> Vec<u8> {
        let input = self.producer(id).map(|producer| producer.input);
        input.and_then(|input| self.assemble(input)).unwrap_or_default()
    }

    pub(crate) fn plain_transmit(&mut self, to: SocketAddrV4, packet: IoPacket) {
        self.send_datagram(self.now, UdpPort::Io, to, packet.emit());
    }

    pub(crate) fn receive_io(&mut self, from: SocketAddrV4, bytes: &[u8]) {
        if let Some(packet) = IoPacket::parse(bytes).ok().or_else(|| parse_without_count(bytes))
            && self.connection(packet.connection).is_some_and(|it| it.opener.address == *from.ip())
        {
            self.consume(packet);
        }
    }

    /// A packet that is no newer than the last does not feed the watchdog.
    pub(crate) fn plain_consume(&mut self, packet: IoPacket) {
        let now = self.now;
        let Some(connection) = self.connection(packet.connection) else { return };
        let Connection { traffic: Traffic::Io(io), .. } = connection else { return };
        let is_newer = |last: &IoPacket| packet.sequence.wrapping_sub(last.sequence) as i32 > 0;
        if io.last_consumed.as_ref().is_none_or(is_newer) {
            io.last_consumed = Some(packet);
            connection.feed_watchdog(now);
        }
    }

    /// What the exclusive owner last sent in run mode. Idle or unowned, the outputs are off.
    pub(crate) fn outputs(&self, size: usize) -> Vec<u8> {
        let owner = self.io_connections().find(|io| io.role == Role::Owner);
        let last = owner.and_then(|io| io.last_consumed.as_ref());
        match last.and_then(|packet| packet.data.split_at_checked(RUN_IDLE_SIZE.into())) {
            Some(([mode, ..], data)) if mode & 1 != 0 && data.len() == size => data.into(),
            _ => vec![0; size],
        }
    }
}

/// The heartbeat of a connection whose O->T size is 0.
fn parse_without_count(bytes: &[u8]) -> Option<IoPacket> {
    let mut items = Item::parse_list(bytes).ok()?;
    items.get_mut(1).filter(|item| item.data.is_empty())?.data = vec![0, 0];
    IoPacket::parse(&Item::emit_list(&items)).ok()
}
