//! Sorts TCP and UDP into EtherNet/IP, Modbus/TCP and the rest.

use std::{collections::BTreeMap, net::SocketAddrV4};

use enconform_formats::capture::Segment;
use enconform_wire::{ethernetip::ENCAPSULATION_PORT, modbus};

use crate::{
    ethernetip::{self, Adapters, Session},
    interbus::{Client, Gateways},
    log::Log,
    tcp::{Connection, Piece, Side},
};

/// Beyond either, all connections are taken up anew, as at the start of a capture.
const MAX_CONNECTIONS: usize = 4096;
const MAX_BUFFERED: usize = 8 << 20;

/// A client and a server, as one number that is quick to compare.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ends(u128);

impl Ends {
    fn new(client: SocketAddrV4, server: SocketAddrV4) -> Self {
        let number = |it: SocketAddrV4| u128::from(it.ip().to_bits()) << 16 | u128::from(it.port());
        Self(number(client) << 64 | number(server))
    }
}

enum Protocol {
    Encapsulation(Box<Session>),
    Modbus(Client),
}

struct Flow {
    tcp: Connection,
    protocol: Protocol,
    /// The most that it has buffered, since buffers do not shrink.
    peak: usize,
}

#[derive(Default)]
pub(crate) struct Network {
    flows: BTreeMap<Ends, Flow>,
    buffered: usize,
    adapters: Adapters,
    gateways: Gateways,
}

impl Network {
    pub(crate) fn datagram(
        &mut self,
        from: SocketAddrV4,
        to: SocketAddrV4,
        data: &[u8],
        log: &mut Log<'_>,
    ) {
        self.adapters.datagram(from, to, data, log);
    }

    pub(crate) fn segment(&mut self, segment: &Segment<'_>, log: &mut Log<'_>) {
        if self.flows.len() > MAX_CONNECTIONS || self.buffered > MAX_BUFFERED {
            *self = Self::default();
        }
        let Some(side) = self.side_of(segment) else { return };
        let (client, server) = match side {
            Side::Client => (segment.from, segment.to),
            Side::Server => (segment.to, segment.from),
        };
        let is_opening = segment.syn && side == Side::Client;
        if is_opening {
            self.remove(Ends::new(client, server));
        }
        let flow = self.flows.entry(Ends::new(client, server)).or_insert_with(|| Flow {
            tcp: Connection::default(),
            protocol: match server.port() {
                modbus::PORT => Protocol::Modbus(Client::new(server)),
                _ => Protocol::Encapsulation(Box::new(Session::new(server, is_opening))),
            },
            peak: 0,
        });
        let Flow { tcp, protocol, peak } = flow;
        tcp.push(side, segment, &mut |side, piece| {
            if piece == Piece::Gap {
                log.count_tcp_gap();
            }
            match protocol {
                Protocol::Encapsulation(it) => it.take(side, piece, &mut self.adapters, log),
                Protocol::Modbus(it) => it.take(side, piece, &mut self.gateways, log),
            }
        });
        let unanswered = match protocol {
            Protocol::Encapsulation(session) => session.bytes_held(),
            Protocol::Modbus(_) => 0,
        };
        let growth = (tcp.bytes_held() + unanswered + segment.data.len()).saturating_sub(*peak);
        *peak += growth;
        self.buffered += growth;
        if segment.reset || tcp.is_closed() {
            self.remove(Ends::new(client, server));
        }
    }

    fn remove(&mut self, ends: Ends) {
        self.buffered -= self.flows.remove(&ends).map_or(0, |flow| flow.peak);
    }

    /// `None` for a connection that is none of ours, or has nothing more to say.
    fn side_of(&self, segment: &Segment<'_>) -> Option<Side> {
        let Segment { from, to, .. } = *segment;
        let serves = |it: SocketAddrV4| [ENCAPSULATION_PORT, modbus::PORT].contains(&it.port());
        if self.flows.contains_key(&Ends::new(from, to)) {
            Some(Side::Client)
        } else if self.flows.contains_key(&Ends::new(to, from)) {
            Some(Side::Server)
        } else if segment.data.is_empty() && !segment.syn {
            None
        } else if serves(to) || ethernetip::is_greeting(segment.data) {
            Some(Side::Client)
        } else {
            serves(from).then_some(Side::Server)
        }
    }
}
