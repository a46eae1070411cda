//! Class 1, from the device to us: our UDP ports, and what is produced there.

use std::{
    io,
    net::{Ipv4Addr, SocketAddrV4},
    task::{Context, Poll, ready},
    time::Duration,
};

use enconform_link::{LinkError, record::Direction};
use enconform_wire::{
    Hex, ParseError,
    ethernetip::{ConnectionType, IO_PORT, IoPacket, Item, ItemType},
};
use tokio::time::Instant;

use super::{
    Connection, Heartbeat, Scanner, connections::Entry, explicit::malformed, heartbeat::Sender,
    log::at_port,
};
use crate::{Error, Mismatch};

/// Of each connection. Later ones are in the capture only.
const PRODUCTIONS_KEPT: usize = 20_000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Production {
    pub packet: IoPacket,
    pub at: Instant,
}

/// One connection's class 1 traffic.
#[derive(Default)]
pub(super) struct Flow {
    pub(super) heartbeat: Heartbeat,
    /// `None` for a connection that we may not send on.
    pub(super) sender: Option<Sender>,
    pub(super) productions: Vec<Production>,
    /// The last datagram from the device that was for no connection.
    stray: Option<Result<IoPacket, ParseError>>,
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

        self.start_heartbeats(index)
    }

    pub(super) fn flow(&mut self, connection: Connection) -> Result<&mut Flow, Error> {
        self.grant(connection)?;
        Ok(&mut self.connections[usize::from(connection.0) - 1].flow)
    }

    /// What the device has produced on `connection` since this was last asked.
    pub fn take_productions(&mut self, connection: Connection) -> Result<Vec<Production>, Error> {
        Ok(std::mem::take(&mut self.flow(connection)?.productions))
    }

    /// Waits until `count` productions have come or `within` is over. Only those that are waited
    /// for go into the transcript.
    pub async fn watch_productions(
        &mut self,
        connection: Connection,
        count: usize,
        within: Duration,
    ) -> Result<(), Error> {
        let deadline = Instant::now() + within;
        for index in self.flow(connection)?.productions.len()..count {
            let since = Instant::now();
            let next = |it: &mut Self| it.flow(connection).ok()?.productions.get(index).cloned();
            let Some(production) =
                self.until(deadline.saturating_duration_since(since), next).await?
            else {
                self.write_down_silence(since);
                break;
            };
            self.write_down_production(connection, &production, since.elapsed());
        }
        Ok(())
    }

    /// `gap` is how long it was awaited.
    pub fn write_down_production(
        &self,
        connection: Connection,
        Production { packet, at }: &Production,
        gap: Duration,
    ) {
        let bytes = [&[connection.0], &packet.data[..]].concat();
        let text = format!("< io {}{}", Hex(&bytes), self.limit_for(gap));
        // A packet may have overtaken the frame that the transcript has before it.
        let at = (*at).max(Instant::now() - gap);
        self.log.unstable(
            at,
            text,
            format!("sequence {}, count {}", packet.sequence, packet.count),
        );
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
        self.watch_productions(connection, count, within).await?;
        let productions = self.take_productions(connection)?;
        match self.flow(connection)?.stray.take() {
            _ if !productions.is_empty() => Ok(productions),
            Some(Ok(packet)) => {
                Err(Mismatch::new("connection id of class 1 data", id, packet.connection))?
            }
            Some(Err(why)) => Err(malformed("class 1 packet", &why)),
            None if self.io_port_is_taken && !self.follows_io_port => {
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
        if datagram.from.ip() == self.device.ip() {
            let form = if parsed.is_ok() { "the layout of the protocol" } else { "other bytes" };
            self.habits.note("form of", (), form, || "a class 1 packet".into());
        }
        match parsed {
            Ok(packet) if !owners.is_empty() => {
                self.follows_io_port |= to.port() != IO_PORT;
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
        let Entry { request, flow, .. } = &mut self.connections[usize::from(connection.0) - 1];
        if !request.to_originator.variable {
            let topic = (&request.path, request.to_originator.size);
            self.habits.note("length of", topic, packet.data.len(), || "class 1 data".into());
        }
        if flow.productions.len() < PRODUCTIONS_KEPT {
            flow.productions.push(Production { packet: packet.clone(), at });
        }
        self.last_production = Some(at);
    }
}
