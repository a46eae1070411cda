//! The connections that we have asked for.
//!
//! The scanner learns of them by watching requests and replies go by. So one that a script opens is
//! served like any other, and one whose reply never came is still closed afterwards.

use std::net::SocketAddrV4;

use enconform_wire::{
    cip::Object,
    ethernetip::{
        ConnectionId, ConnectionType, FORWARD_CLOSE, FORWARD_OPEN, ForwardClose, ForwardOpen, Item,
        ItemType, LARGE_FORWARD_OPEN, Opened, Path, Reply, Request, Segment, Triad,
    },
};

use super::{Scanner, SocketId, explicit::malformed, io::Flow};
use crate::{Error, Mismatch};

/// No maker has this vendor id.
const VENDOR: u16 = 0xFFFF;
/// "EC", above the tag.
const SERIAL: u32 = 0x4543_0000;

/// The nth Forward_Open of a case, from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Connection(pub u8);

/// All that the device said when it granted a connection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grant {
    pub opened: Opened,
    /// The items after the reply.
    pub extras: Vec<Item>,
}

impl Grant {
    pub fn address(&self, kind: ItemType) -> Result<Option<SocketAddrV4>, Error> {
        let item = self.extras.iter().find(|item| item.kind == kind);
        item.map(Item::address).transpose().map_err(|why| malformed(&format!("item {kind}"), &why))
    }
}

pub(super) struct Entry {
    pub(super) request: ForwardOpen,
    pub(super) grant: Option<Grant>,
    /// Until the device has refused it, or confirmed its end.
    pub(super) may_be_open: bool,
    answered: bool,
    pub(super) flow: Flow,
}

impl Scanner {
    /// A triad that no other connection has, and a connection id to go with it.
    pub fn new_triad(&mut self) -> (Triad, ConnectionId) {
        self.connection_serial = self.connection_serial.wrapping_add(1);
        let (connection_serial, tag) = (self.connection_serial, u32::from(self.tag));
        let triad = Triad { connection_serial, vendor: VENDOR, originator_serial: SERIAL | tag };
        (triad, ConnectionId(tag << 16 | u32::from(connection_serial)))
    }

    pub async fn request_open(&mut self, open: &ForwardOpen) -> Result<Reply, Error> {
        self.request(&Request::new(open.service(), Object::CONNECTION_MANAGER, &open.emit())).await
    }

    /// The connection, or the reply that refuses it.
    pub async fn try_open(
        &mut self,
        open: &ForwardOpen,
    ) -> Result<Result<Connection, Reply>, Error> {
        let reply = self.request_open(open).await?;
        if !reply.is_success() {
            return Ok(Err(reply));
        }
        Opened::parse(&reply.data).map_err(|why| malformed("reply to Forward_Open", &why))?;
        Ok(Ok(Connection(self.connections.len() as u8)))
    }

    pub async fn open(&mut self, open: &ForwardOpen) -> Result<Connection, Error> {
        let refused = |reply| Mismatch::new("reply to Forward_Open", "success", reply).into();
        self.try_open(open).await?.map_err(refused)
    }

    /// Asks to close what `open` asked for.
    pub async fn try_close(&mut self, open: &ForwardOpen) -> Result<Reply, Error> {
        let mut path = Path::parse(&open.path).unwrap_or_default();
        path.0.retain(|segment| matches!(segment, Segment::Logical { .. }));
        let close = ForwardClose { patience: open.patience, triad: open.triad, path: path.emit() };
        self.request(&Request::new(FORWARD_CLOSE, Object::CONNECTION_MANAGER, &close.emit())).await
    }

    pub async fn close(&mut self, connection: Connection) -> Result<(), Error> {
        let reply = self.try_close(&self.entry(connection)?.request.clone()).await?;
        if !reply.is_success() {
            Err(Mismatch::new("reply to Forward_Close", "success", reply))?;
        }
        Ok(())
    }

    /// The newest first, so that a listener goes before what it listens to.
    pub(super) async fn close_all(&mut self) {
        let open = self.connections.iter().rev().filter(|entry| entry.may_be_open);
        let open: Vec<ForwardOpen> = open.map(|entry| entry.request.clone()).collect();
        // Whatever stays open gets no more heartbeats, and times out.
        self.connections.clear();
        for request in &open {
            if let Err(Error::Closed { .. } | Error::Unexpected(_) | Error::Undelivered(_)) =
                self.try_close(request).await
            {
                self.drop_socket(SocketId::OWN);
                self.try_close(request).await.ok();
            }
            // The device has stopped answering, and must not be waited for once a connection.
            if self.sockets.get(&SocketId::OWN).is_none_or(|socket| socket.in_doubt) {
                return self.drop_socket(SocketId::OWN);
            }
        }
    }

    pub(super) fn entry(&self, connection: Connection) -> Result<&Entry, Error> {
        let entry = self.connections.get(usize::from(connection.0).wrapping_sub(1));
        entry.ok_or_else(|| not_granted(connection))
    }

    pub fn grant(&self, connection: Connection) -> Result<&Grant, Error> {
        self.entry(connection)?.grant.as_ref().ok_or_else(|| not_granted(connection))
    }

    /// The id with which we send on the connection that was granted last.
    pub(super) fn newest_connection_id(&self) -> Option<ConnectionId> {
        self.connections
            .iter()
            .rev()
            .find_map(|entry| Some(entry.grant.as_ref()?.opened.to_target_id))
    }

    /// The connections to which the device sends with this id. Those of a multicast share one.
    pub(super) fn consumers_of(&self, id: ConnectionId) -> impl Iterator<Item = Connection> {
        let has_id = move |entry: &Entry| match &entry.grant {
            Some(grant) => grant.opened.to_originator_id == id,
            // The first packet can overtake the reply.
            None => !entry.answered && entry.request.to_originator.id == id,
        };
        let numbered = self.connections.iter().zip(1..=u8::MAX);
        numbered.filter(move |(entry, _)| has_id(entry)).map(|(_, number)| Connection(number))
    }

    /// Takes note of a request that is about to leave, and gives the items that must go with it.
    pub(super) fn note_request(&mut self, bytes: &[u8]) -> Result<Vec<Item>, Error> {
        let Ok(request) = Request::parse(bytes) else { return Ok(Vec::new()) };
        let opens = matches!(request.service, FORWARD_OPEN | LARGE_FORWARD_OPEN);
        let open = ForwardOpen::parse(request.service, &request.data).ok().filter(|_| opens);
        let Some(request) = open else { return Ok(Vec::new()) };
        let is_unicast_io = request.transport.class() == 1
            && request.to_originator.kind == ConnectionType::PointToPoint;
        let item = if request.transport.class() == 1 { self.announce_io_port()? } else { None };
        let flow = Flow::default();
        self.connections.push(Entry {
            request,
            grant: None,
            may_be_open: true,
            answered: false,
            flow,
        });
        Ok(item.into_iter().filter(|_| is_unicast_io).collect())
    }

    pub(super) fn note_reply(&mut self, reply: &Reply, extras: &[Item]) -> Result<(), Error> {
        match (reply.service, self.connections.last_mut().filter(|entry| !entry.answered)) {
            (FORWARD_OPEN | LARGE_FORWARD_OPEN, Some(entry)) => {
                (entry.answered, entry.may_be_open) = (true, reply.is_success());
                let opened = Opened::parse(&reply.data).ok().filter(|_| reply.is_success());
                entry.grant = opened.map(|opened| Grant { opened, extras: extras.into() });
                if entry.grant.is_some() && entry.request.transport.class() == 1 {
                    self.start_io(self.connections.len() - 1)?;
                }
            }
            (FORWARD_CLOSE, _) if reply.is_success() => {
                let asked = self.sockets.get(&self.current).and_then(|socket| socket.asked.back());
                let triad =
                    asked.and_then(|(_, it)| ForwardClose::parse(&it.data).ok()).map(|it| it.triad);
                let named =
                    |entry: &&mut Entry| entry.may_be_open && Some(entry.request.triad) == triad;
                if let Some(entry) = self.connections.iter_mut().find(named) {
                    entry.may_be_open = false;
                    entry.flow.stop();
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn not_granted(connection: Connection) -> Error {
    Mismatch::new(format!("connection {}", connection.0), "one that was granted", "none").into()
}
