//! Class 1: our heartbeats, and the device's productions.

use std::{
    io,
    net::{Ipv4Addr, SocketAddrV4},
    task::{Context, Poll, ready},
    time::Duration,
};

use enconform_link::{LinkError, record::Direction};
use enconform_wire::{
    ParseError,
    ethernetip::{ConnectionType, Decoded, IO_PORT, IoPacket, Item, ItemType, Logical, Path},
};
use tokio::time::Instant;

use super::{Channel, Connection, Scanner, explicit::malformed, log::at_port};
use crate::{Error, Mismatch};

/// Of each connection. Later ones are in the capture only.
const PRODUCTIONS_KEPT: usize = 20_000;
const PRODUCTIONS_SHOWN: usize = 2;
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

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Production {
    pub packet: IoPacket,
    pub at: Instant,
}

/// One connection's class 1 traffic.
#[derive(Default)]
pub(super) struct Flow {
    heartbeat: Heartbeat,
    /// `None` for a connection that we may not send on.
    sender: Option<Sender>,
    productions: Vec<Production>,
    shown: usize,
    /// The last datagram from the device that was for no connection.
    stray: Option<Result<IoPacket, ParseError>>,
}

struct Sender {
    to: SocketAddrV4,
    interval: Duration,
    due: Instant,
    /// When the last one with a new sequence number left.
    last_fresh: Option<Instant>,
    packet: IoPacket,
    has_count: bool,
}

impl Flow {
    pub(super) fn stop(&mut self) {
        self.heartbeat = Heartbeat::Stopped;
    }
}

impl Scanner {
    /// Opens our port if need be, and gives the item that names it where it is not the usual one.
    /// On the device's own address, the usual one is the device's.
    pub(super) fn announce_io_port(&mut self) -> Result<Option<Item>, LinkError> {
        if self.io_sockets.is_empty() {
            let usual = if self.local == *self.device.ip() { 0 } else { IO_PORT };
            self.io_port_is_taken = self.move_io_port(usual).is_err();
            if self.io_port_is_taken {
                self.move_io_port(0)?;
            }
        }
        let port = self.io_sockets[0].address.port();
        let address = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, port);
        Ok((port != IO_PORT).then(|| Item::of_address(ItemType::TO_ORIGINATOR_ADDRESS, address)))
    }

    /// Receives on `port` until the case is over; 0 is any free one.
    pub fn move_io_port(&mut self, port: u16) -> Result<(), LinkError> {
        let socket = self.network.bind(SocketAddrV4::new(self.local, port));
        let socket =
            socket.map_err(|why| LinkError::new(format!("cannot open a UDP port: {why}")))?;
        self.close_io_ports();
        self.io_sockets.push(socket);
        Ok(())
    }

    /// This also leaves the multicast groups.
    pub(super) fn close_io_ports(&mut self) {
        self.past_overflows = self.losses();
        self.io_sockets.clear();
    }

    /// Joins the group of a connection that was just granted, and starts its heartbeats.
    pub(super) fn start_io(&mut self, index: usize) -> Result<(), Error> {
        let entry = &self.connections[index];
        let Some(grant) = &entry.grant else { return Ok(()) };
        let group = grant.address(ItemType::TO_ORIGINATOR_ADDRESS)?.filter(|group| {
            let joined = self.io_sockets.iter().any(|socket| socket.address == *group);
            let wanted = entry.request.to_originator.kind == ConnectionType::Multicast;
            wanted && group.ip().is_multicast() && !joined
        });
        if let Some(group) = group {
            let failed = |why| LinkError::new(format!("cannot join the group {group}: {why}"));
            self.io_sockets.push(self.network.join(group, self.local).map_err(failed)?);
        }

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

    fn flow(&mut self, connection: Connection) -> Result<&mut Flow, Error> {
        self.grant(connection)?;
        Ok(&mut self.connections[usize::from(connection.0) - 1].flow)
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

    /// What the device has produced on `connection` since this was last asked.
    pub fn take_productions(&mut self, connection: Connection) -> Result<Vec<Production>, Error> {
        let flow = self.flow(connection)?;
        flow.shown = 0;
        Ok(std::mem::take(&mut flow.productions))
    }

    /// Waits until `count` productions have come or `within` is over, and takes them. Not one is
    /// an error, which says what came in their place.
    pub async fn await_productions(
        &mut self,
        connection: Connection,
        count: usize,
        within: Duration,
    ) -> Result<Vec<Production>, Error> {
        let id = self.grant(connection)?.opened.to_originator_id;
        let enough =
            |it: &mut Self| (it.flow(connection).ok()?.productions.len() >= count).then_some(());
        self.until(within, enough).await?;
        let productions = self.take_productions(connection)?;
        match self.flow(connection)?.stray.take() {
            _ if !productions.is_empty() => Ok(productions),
            Some(Ok(packet)) => {
                Err(Mismatch::new("connection id of class 1 data", id, packet.connection))?
            }
            Some(Err(why)) => Err(malformed("class 1 packet", &why)),
            None if self.io_port_is_taken => {
                let cause = format!(
                    "no class 1 data came, and another program here has UDP port {IO_PORT}"
                );
                Err(LinkError::new(cause).remedy("stop it: not every device sends to another port"))?
            }
            None => Err(Error::Silent { awaited: "class 1 data".into(), within }),
        }
    }

    pub(super) fn poll_io(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut polled = self.io_sockets.iter().map(|it| (it.address, it.poll_receive(context)));
        let Some((to, datagram)) = polled.find(|(_, datagram)| datagram.is_ready()) else {
            return Poll::Pending;
        };
        let datagram = ready!(datagram)?;
        let ends = [to, at_port(datagram.from, IO_PORT)];
        self.log.datagram(datagram.at, Direction::Received, ends, &datagram.bytes, "class 1 data");

        let parsed = IoPacket::parse(&datagram.bytes);
        let owners: Vec<Connection> =
            parsed.iter().flat_map(|it| self.consumers_of(it.connection)).collect();
        match parsed {
            Ok(packet) if !owners.is_empty() => {
                owners.into_iter().for_each(|it| self.keep(it, &packet, datagram.at));
            }
            stray if datagram.from.ip() == self.device.ip() => {
                self.connections.iter_mut().for_each(|it| it.flow.stray = Some(stray.clone()));
            }
            _ => {}
        }
        Poll::Ready(Ok(()))
    }

    fn keep(&mut self, connection: Connection, packet: &IoPacket, at: Instant) {
        let flow = &mut self.connections[usize::from(connection.0) - 1].flow;
        if flow.productions.len() < PRODUCTIONS_KEPT {
            flow.productions.push(Production { packet: packet.clone(), at });
        }
        if flow.shown < PRODUCTIONS_SHOWN {
            flow.shown += 1;
            let meaning = format!("sequence {}, count {}", packet.sequence, packet.count);
            self.log.unasked(
                at,
                Channel::Io,
                &[&[connection.0], &packet.data[..]].concat(),
                meaning,
            );
        }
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
