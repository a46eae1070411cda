//! INTERBUS behind a Modbus/TCP gateway that has the usual registers.

mod encoder;
mod ring;
pub(crate) mod rules;

use std::{collections::HashMap, net::SocketAddrV4};

use enconform_wire::modbus::{Packet, Request};

use self::ring::Ring;
use crate::{
    log::{Device, Log, Way},
    tcp::{Piece, Side},
};

const MAX_GATEWAYS: usize = 64;
const MAX_WAITING: usize = 4;

#[derive(Default)]
pub(crate) struct Gateways(HashMap<SocketAddrV4, Ring>);

impl Gateways {
    fn ring(&mut self, gateway: SocketAddrV4) -> &mut Ring {
        if self.0.len() > MAX_GATEWAYS {
            self.0.clear();
        }
        self.0.entry(gateway).or_default()
    }
}

/// One TCP connection to a gateway.
pub(crate) struct Client {
    gateway: SocketAddrV4,
    streams: [Vec<u8>; 2],
    /// With their transaction ids, the latest first.
    waiting: Vec<(u16, Request)>,
}

impl Client {
    pub(crate) fn new(gateway: SocketAddrV4) -> Self {
        Self { gateway, streams: Default::default(), waiting: Vec::new() }
    }

    pub(crate) fn take(
        &mut self,
        side: Side,
        piece: Piece<'_>,
        gateways: &mut Gateways,
        log: &mut Log<'_>,
    ) {
        let ring = gateways.ring(self.gateway);
        let Piece::Data(bytes) = piece else {
            self.streams[side as usize].clear();
            self.waiting.clear();
            return ring.lose_track();
        };
        self.streams[side as usize].extend(bytes);
        loop {
            match Packet::take(&mut self.streams[side as usize]) {
                Ok(Some(packet)) if side == Side::Client => self.request(packet, ring, log),
                Ok(Some(packet)) => self.reply(&packet, ring, log),
                Ok(None) => return,
                // The next segment may start with a packet.
                Err(_) => return self.streams[side as usize].clear(),
            }
        }
    }

    fn request(&mut self, packet: Packet, ring: &mut Ring, log: &mut Log<'_>) {
        let who = (Device::Host(self.gateway), Way::ToDevice);
        let Ok(request) = Request::parse(&packet.message) else {
            ring.lose_track();
            return log.say(who, (None, &packet.message), "another Modbus request");
        };
        let meaning = match &request {
            Request::Read { start, count, .. } => format!("read {count} at register {start}"),
            Request::Write { start, values, .. } => {
                let command = ring.write(*start, values);
                format!("write {} at register {start}{command}", values.len())
            }
        };
        log.say(who, (None, &packet.message), meaning);
        self.waiting.retain(|it| it.0 != packet.transaction);
        self.waiting.truncate(MAX_WAITING - 1);
        self.waiting.insert(0, (packet.transaction, request));
    }

    fn reply(&mut self, packet: &Packet, ring: &mut Ring, log: &mut Log<'_>) {
        let who = (Device::Host(self.gateway), Way::FromDevice);
        let bytes = (None, &packet.message[..]);
        let Some(place) = self.waiting.iter().position(|it| it.0 == packet.transaction) else {
            return log.say(who, bytes, "a reply to a request that was not recorded");
        };
        let (_, request) = self.waiting.remove(place);
        match (request.parse_reply(&packet.message), request) {
            (Err(error), _) => log.say(who, bytes, format_args!("malformed: {error}")),
            (Ok(Err(exception)), _) => log.say(who, bytes, format_args!("exception {exception}")),
            // What is answered late may be older than what has been seen since.
            (Ok(Ok(_)), _) if place > 0 => log.say(who, bytes, "a late reply"),
            (Ok(Ok(_)), Request::Write { start, .. }) => {
                ring.confirm_write(start, log.now());
                log.say(who, bytes, "written");
            }
            (Ok(Ok(values)), Request::Read { start, .. }) => {
                let (meaning, judgements) = ring.read(start, &values, log.now());
                log.say(who, bytes, meaning);
                judgements.into_iter().for_each(|it| log.judge(it));
            }
        }
    }
}
