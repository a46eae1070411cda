//! Takes the link's and the network's headers off a packet. The numbers are pcap's link types.

use std::{collections::VecDeque, net::SocketAddrV4};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};

use super::{MAX_CHANNELS, Payload, Record, Segment, words::MAX_ID};

const BSD_LOOPBACK: [u16; 2] = [0, 108];
const ETHERNET: u16 = 1;
const RAW_IP: [u16; 4] = [12, 14, 101, 228];
const COOKED: u16 = 113;
const SOCKETCAN: u16 = 227;
/// What editcap and tshark make of a candump log.
const EXPORTED: u16 = 252;
const PROFIBUS: u16 = 257;
const COOKED_2: u16 = 276;

/// In an exported packet's header.
const DISSECTOR_TAG: u16 = 12;
/// In a cooked header.
const CAN_PROTOCOL: u16 = 0x000C;
const OUTGOING: u8 = 4;
const CAN_HEADER: usize = 8;
const FD_FRAME: usize = 72;
const ERROR_FLAG: u32 = 0x2000_0000;
/// As many as a CAN interface's usual queue holds, and some more.
const MAX_ECHOES: usize = 16;

#[derive(Default)]
pub(super) struct Links {
    /// The file's interface and the kernel's, for each channel.
    channels: Vec<(u8, u32)>,
    /// Linux may show a CAN frame twice: going out, and looped back.
    echoes: VecDeque<(u8, u16, Vec<u8>)>,
}

impl Links {
    /// Gives `record` the packet's channel and content. That is quicker than to return them.
    pub(super) fn open<'a>(
        &mut self,
        link: u16,
        interface: u8,
        bytes: &'a [u8],
        is_whole: bool,
        record: &mut Record<'a>,
    ) {
        let cooked = match link {
            COOKED => bytes.split_first_chunk::<16>().map(|(head, rest)| {
                (u16::from_be_bytes([head[14], head[15]]), 0, head[1] == OUTGOING, rest)
            }),
            COOKED_2 => bytes.split_first_chunk::<20>().map(|(head, rest)| {
                let index = u32::from_be_bytes([head[4], head[5], head[6], head[7]]);
                (u16::from_be_bytes([head[0], head[1]]), index, head[10] == OUTGOING, rest)
            }),
            _ => None,
        };
        let Some(channel) = self.channel((interface, cooked.map_or(0, |it| it.1))) else { return };
        record.channel = channel;
        record.payload = match (link, cooked) {
            (_, Some((CAN_PROTOCOL, _, is_outgoing, rest))) => {
                self.unless_echoed(channel, can(rest), is_outgoing)
            }
            (_, Some((protocol, _, _, rest))) => {
                ip(Some(LaxSlicedPacket::from_ether_type(EtherType(protocol), rest)))
            }
            (SOCKETCAN, _) => can(bytes),
            (EXPORTED, _) => exported_can(bytes).map_or(Payload::UnknownLink(link), can),
            (ETHERNET, _) => ip(LaxSlicedPacket::from_ethernet(bytes).ok()),
            (PROFIBUS, _) if is_whole => Payload::Profibus { octets: bytes, outbound: false },
            (PROFIBUS, _) => Payload::Truncated,
            _ if RAW_IP.contains(&link) => ip(LaxSlicedPacket::from_ip(bytes).ok()),
            _ if BSD_LOOPBACK.contains(&link) => {
                ip(bytes.get(4..).and_then(|it| LaxSlicedPacket::from_ip(it).ok()))
            }
            _ => Payload::UnknownLink(link),
        };
        // It was as short on the wire.
        if is_whole && matches!(record.payload, Payload::Truncated) {
            record.payload = Payload::Other;
        }
    }

    #[inline]
    fn channel(&mut self, key: (u8, u32)) -> Option<u8> {
        let index = self.channels.iter().position(|&it| it == key).unwrap_or(self.channels.len());
        if index == self.channels.len() && index < MAX_CHANNELS {
            self.channels.push(key);
        }
        index.try_into().ok()
    }

    fn unless_echoed<'a>(&mut self, channel: u8, frame: Payload<'a>, is_out: bool) -> Payload<'a> {
        let Payload::Can { id, data, .. } = frame else { return frame };
        if is_out {
            self.echoes.truncate(MAX_ECHOES - 1);
            self.echoes.push_front((channel, id, data.into()));
            return frame;
        }
        let echo = self.echoes.iter().position(|it| (it.0, it.1, &*it.2) == (channel, id, data));
        echo.and_then(|at| self.echoes.remove(at)).map_or(frame, |_| Payload::Other)
    }
}

fn can(bytes: &[u8]) -> Payload<'_> {
    let Some((&[a, b, c, d, length, ..], rest)) = bytes.split_first_chunk::<CAN_HEADER>() else {
        return Payload::Truncated;
    };
    // The identifier's byte order depends on the link type and on the version of libpcap.
    let words = [u32::from_be_bytes([a, b, c, d]), u32::from_le_bytes([a, b, c, d])];
    match words.into_iter().find(|&word| word <= MAX_ID) {
        Some(id) if length <= 8 && bytes.len() < FD_FRAME => {
            let frame = |data| Payload::Can { id: id as u16, data, may_be_cut: false };
            rest.get(..length.into()).map_or(Payload::Truncated, frame)
        }
        None if words.iter().any(|word| word & !0xFFFF == ERROR_FLAG) => Payload::CanError,
        _ => Payload::Other,
    }
}

/// What follows the tags, if they call it CAN.
fn exported_can(mut bytes: &[u8]) -> Option<&[u8]> {
    let mut is_can = false;
    loop {
        let (&[a, b, c, d], rest) = bytes.split_first_chunk()?;
        let (tag, value);
        (tag, (value, bytes)) =
            (u16::from_be_bytes([a, b]), rest.split_at_checked(u16::from_be_bytes([c, d]).into())?);
        is_can |= tag == DISSECTOR_TAG && value.starts_with(b"can-");
        if tag == 0 {
            return is_can.then_some(bytes);
        }
    }
}

/// Lax, since a network card that cuts up segments by itself leaves their IP length at 0.
fn ip(packet: Option<LaxSlicedPacket<'_>>) -> Payload<'_> {
    let Some(LaxSlicedPacket { net, transport, stop_err: None, .. }) = packet else {
        return Payload::Truncated;
    };
    let Some(LaxNetSlice::Ipv4(ip)) = net else { return Payload::Other };
    if ip.payload().incomplete {
        return Payload::Truncated;
    }
    let from = |port| SocketAddrV4::new(ip.header().source_addr(), port);
    let to = |port| SocketAddrV4::new(ip.header().destination_addr(), port);
    match transport {
        Some(TransportSlice::Tcp(tcp)) => Payload::Tcp(Segment {
            from: from(tcp.source_port()),
            to: to(tcp.destination_port()),
            sequence: tcp.sequence_number(),
            acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
            syn: tcp.syn(),
            fin: tcp.fin(),
            reset: tcp.rst(),
            data: tcp.payload(),
        }),
        Some(TransportSlice::Udp(udp)) => Payload::Udp {
            from: from(udp.source_port()),
            to: to(udp.destination_port()),
            data: udp.payload(),
        },
        _ => Payload::Other,
    }
}
