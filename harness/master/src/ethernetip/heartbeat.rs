//! Class 1, from us to the device: heartbeats, or the outputs that a device file asks for.

use std::{net::SocketAddrV4, time::Duration};

use enconform_link::record::Direction;
use enconform_wire::ethernetip::{Decoded, IO_PORT, IoPacket, ItemType, Logical, Path};
use tokio::time::Instant;

use super::{Channel, Connection, Scanner, io::Flow, log::at_port};
use crate::Error;

const FASTEST_HEARTBEAT: Duration = Duration::from_millis(1);

/// A connection point that the device file lets us send to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Consumer {
    pub point: u16,
    /// The connection's size: 0, or the sequence count and `data`.
    pub size: u16,
    pub data: Vec<u8>,
}

/// What a connection's heartbeats do. In the text form, each is its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Heartbeat {
    #[default]
    Stopped,
    Regular,
    /// The sequence number no longer rises.
    Stale,
    /// The sequence number rises, and the count does not.
    SameCount,
}

impl Heartbeat {
    pub const ALL: [Self; 4] = [Self::Stopped, Self::Regular, Self::Stale, Self::SameCount];
}

pub(super) struct Sender {
    pub(super) to: SocketAddrV4,
    interval: Duration,
    due: Instant,
    /// When the last one with a new sequence number left.
    last_fresh: Option<Instant>,
    packet: IoPacket,
    has_count: bool,
}

impl Scanner {
    pub(super) fn start_heartbeats(&mut self, index: usize) -> Result<(), Error> {
        let entry = &self.connections[index];
        let Some(grant) = &entry.grant else { return Ok(()) };
        // Only the item's port counts: nothing goes to an address that the user did not name.
        let port = grant.address(ItemType::TO_TARGET_ADDRESS)?.map_or(IO_PORT, |it| it.port());
        let to_target = entry.request.to_target;
        let point =
            Path::parse(&entry.request.path).ok().and_then(|it| it.values(Logical::Point).next());
        let consumer = self
            .guard
            .consumers
            .iter()
            .find(|it| (Some(it.point.into()), it.size) == (point, to_target.size));
        let sender = consumer.map(|Consumer { size, data, .. }| Sender {
            to: at_port(self.device, port),
            interval: grant
                .opened
                .to_target_interval
                .min(to_target.interval)
                .max(FASTEST_HEARTBEAT),
            due: Instant::now(),
            last_fresh: None,
            packet: IoPacket {
                connection: grant.opened.to_target_id,
                sequence: 0,
                count: 0,
                data: data.clone(),
            },
            has_count: *size > 0,
        });
        let flow = &mut self.connections[index].flow;
        (flow.sender, flow.heartbeat) = (sender, Heartbeat::Regular);
        Ok(())
    }

    /// Straight after the grant, this comes before the first heartbeat.
    pub fn set_heartbeat(
        &mut self,
        connection: Connection,
        heartbeat: Heartbeat,
    ) -> Result<(), Error> {
        self.flow(connection)?.heartbeat = heartbeat;
        let meaning = Decoded::plain(format!("heartbeats: {heartbeat:?}"));
        self.log.sent(Channel::Heartbeat, &[connection.0, heartbeat as u8], &meaning, &[]);
        Ok(())
    }

    /// When the device's watchdog was last fed.
    pub fn last_heartbeat(&self, connection: Connection) -> Option<Instant> {
        self.entry(connection).ok()?.flow.sender.as_ref()?.last_fresh
    }

    /// Sends those that are due, and says when the next one is.
    pub(super) fn send_heartbeats(&mut self) -> Option<Instant> {
        let (socket, now) = (self.io_sockets.first()?, Instant::now());
        let mut next = None::<Instant>;
        for Flow { heartbeat, sender, .. } in self.connections.iter_mut().map(|it| &mut it.flow) {
            let Some(sender) = sender.as_mut().filter(|_| *heartbeat != Heartbeat::Stopped) else {
                continue;
            };
            if sender.due <= now {
                let bytes = sender.beat(*heartbeat, now);
                // One that cannot leave is a lost one, and the timeouts allow for several.
                if socket.send(&bytes, sender.to).is_ok() {
                    let ends = [socket.address, at_port(sender.to, IO_PORT)];
                    self.log.datagram(now, Direction::Sent, ends, &bytes, "heartbeat");
                }
            }
            next = Some(next.map_or(sender.due, |next| next.min(sender.due)));
        }
        next
    }
}

impl Sender {
    fn beat(&mut self, heartbeat: Heartbeat, now: Instant) -> Vec<u8> {
        self.due += self.interval;
        if self.due <= now {
            self.due = now + self.interval;
        }
        if heartbeat != Heartbeat::Stale {
            self.packet.sequence = self.packet.sequence.wrapping_add(1);
            self.last_fresh = Some(now);
        }
        if heartbeat == Heartbeat::Regular {
            self.packet.count = self.packet.count.wrapping_add(1);
        }
        if self.has_count { self.packet.emit() } else { self.packet.emit_empty() }
    }
}
