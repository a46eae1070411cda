//! IP packets for a capture. A socket shows only payloads, so the headers are made up around them.

use std::net::SocketAddrV4;

use etherparse::PacketBuilder;

use crate::record::Direction;

const TIME_TO_LIVE: u8 = 64;
/// As on Ethernet.
const MAX_SEGMENT: usize = 1460;

pub fn udp_packet(from: SocketAddrV4, to: SocketAddrV4, payload: &[u8]) -> Vec<u8> {
    let ip = PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), TIME_TO_LIVE);
    let mut packet = Vec::new();
    // It fails only on a payload that no socket would have carried.
    ip.udp(from.port(), to.port()).write(&mut packet, payload).ok();
    packet
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Flag {
    Syn,
    SynAck,
    Ack,
    Fin,
}

/// The sequence numbers of one TCP connection, which let Wireshark put its stream together.
#[derive(Debug, Clone)]
pub struct TcpTrace {
    /// Ours, then the peer's: the address, and the next sequence number from there.
    ends: [(SocketAddrV4, u32); 2],
}

impl TcpTrace {
    /// `start` tells this connection from an earlier one between the same ports.
    pub fn new(local: SocketAddrV4, peer: SocketAddrV4, start: u32) -> Self {
        Self { ends: [(local, start), (peer, start)] }
    }

    pub fn handshake(&mut self) -> [(Direction, Vec<u8>); 3] {
        use Direction::{Received, Sent};
        [(Sent, Flag::Syn), (Received, Flag::SynAck), (Sent, Flag::Ack)]
            .map(|(direction, flag)| (direction, self.segment(direction, flag, &[])))
    }

    pub fn data(&mut self, direction: Direction, bytes: &[u8]) -> Vec<Vec<u8>> {
        bytes.chunks(MAX_SEGMENT).map(|piece| self.segment(direction, Flag::Ack, piece)).collect()
    }

    /// Leaves a gap for bytes that are not captured.
    pub fn skip(&mut self, direction: Direction, count: usize) {
        let (_, sequence) = &mut self.ends[usize::from(direction == Direction::Received)];
        *sequence = sequence.wrapping_add(count as u32);
    }

    pub fn close(&mut self, direction: Direction) -> Vec<u8> {
        self.segment(direction, Flag::Fin, &[])
    }

    fn segment(&mut self, direction: Direction, flag: Flag, payload: &[u8]) -> Vec<u8> {
        let sender = usize::from(direction == Direction::Received);
        let ((from, sequence), (to, acknowledged)) = (self.ends[sender], self.ends[1 - sender]);
        let tcp = PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), TIME_TO_LIVE).tcp(
            from.port(),
            to.port(),
            sequence,
            u16::MAX,
        );
        let tcp = match flag {
            Flag::Syn => tcp.syn(),
            Flag::SynAck => tcp.syn().ack(acknowledged),
            Flag::Ack => tcp.ack(acknowledged),
            Flag::Fin => tcp.fin().ack(acknowledged),
        };
        let length = payload.len() as u32 + u32::from(flag != Flag::Ack);
        self.ends[sender].1 = sequence.wrapping_add(length);
        let mut packet = Vec::with_capacity(tcp.size(payload.len()));
        tcp.write(&mut packet, payload).ok();
        packet
    }
}
