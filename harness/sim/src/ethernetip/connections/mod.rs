//! What connections of both classes share: a place in the table, a watchdog and an end.

pub(crate) mod explicit;
pub(crate) mod io;
mod manager;
pub(crate) mod production;

use std::time::Duration;

use enconform_wire::ethernetip::{ConnectionId, ForwardOpen, Opened};

use self::{
    explicit::Packet,
    io::{Io, Role},
};
use super::{device::Device, router::Sender};

/// The least time that a connection waits for its first packet.
const FIRST_PACKET_GRACE: Duration = Duration::from_secs(10);
pub(crate) const MAX_MULTIPLIER: u8 = 7;

#[derive(Debug, Clone)]
pub(crate) struct Connection {
    /// The O->T id, which the device chooses, so that no two are alike.
    pub(crate) id: ConnectionId,
    pub(crate) opener: Sender,
    /// The request, with the intervals and the T->O id that were granted.
    pub(crate) terms: ForwardOpen,
    pub(crate) timeout: Duration,
    pub(crate) deadline: Option<Duration>,
    pub(crate) traffic: Traffic,
}

#[derive(Debug, Clone)]
pub(crate) enum Traffic {
    Explicit { last_reply: Option<Packet> },
    Io(Io),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Closed,
    TimedOut,
    SessionEnded,
}

impl Connection {
    pub(crate) fn io(&self) -> Option<&Io> {
        if let Traffic::Io(io) = &self.traffic { Some(io) } else { None }
    }

    pub(crate) fn is_io(&self) -> bool {
        self.io().is_some()
    }

    fn feed_watchdog(&mut self, now: Duration) {
        self.deadline = Some(now + self.timeout);
    }
}

fn opened(id: ConnectionId, terms: &ForwardOpen) -> Opened {
    Opened {
        to_target_id: id,
        to_originator_id: terms.to_originator.id,
        triad: terms.triad,
        to_target_interval: terms.to_target.interval,
        to_originator_interval: terms.to_originator.interval,
        application_reply: Vec::new(),
    }
}

impl Device {
    pub(crate) fn connection(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.connections.iter_mut().find(|connection| connection.id == id)
    }

    pub(crate) fn io_connections(&self) -> impl Iterator<Item = &Io> {
        self.connections.iter().filter_map(Connection::io)
    }

    fn establish(&mut self, opener: Sender, terms: ForwardOpen, traffic: Traffic) -> Opened {
        let id = ConnectionId(self.fresh_number());
        let timeout = terms.to_target.interval * (4 << terms.multiplier);
        let deadline = Some(self.now + timeout.max(FIRST_PACKET_GRACE));
        let reply = opened(id, &terms);
        self.connections.push(Connection { id, opener, terms, timeout, deadline, traffic });
        reply
    }

    pub(crate) fn time_out(&mut self, id: ConnectionId) {
        let Some(connection) = self.connection(id) else { return };
        connection.deadline = None;
        let client = connection.opener.client;
        self.end(id, Ending::TimedOut);
        if self.model.dialect.hangs_up_on_timeout {
            self.hang_up(client);
        }
    }

    pub(crate) fn end_all(&mut self, ending: Ending, is_meant: impl Fn(&Connection) -> bool) {
        let meant = self.connections.iter().filter(|it| is_meant(it));
        for id in meant.map(|it| it.id).collect::<Vec<_>>() {
            self.end(id, ending);
        }
    }

    pub(crate) fn plain_end(&mut self, id: ConnectionId, _: Ending) {
        self.connections.retain(|connection| connection.id != id);
        self.dismiss_listeners();
        self.stop_unwanted_producers();
    }

    pub(crate) fn plain_dismiss_listeners(&mut self) {
        let leaders = self.io_connections().filter(|io| io.role != Role::ListenOnly);
        let led: Vec<_> = leaders.map(|io| io.input).collect();
        self.connections.retain(|it| it.io().is_none_or(|io| led.contains(&io.input)));
    }
}
