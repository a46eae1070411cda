use enconform_wire::{
    cip::{Attribute, Service, Status},
    ethernetip::{Command, Envelope, Message, Reply, Request, SessionHandle},
};
use etherparse::PacketBuilder;

use crate::{findings, report, survives_mutation};

const ENDS: [([u8; 4], u16); 2] = [([192, 0, 2, 1], 50_000), ([192, 0, 2, 2], 44_818)];

/// A session that reads the vendor and then the serial number, each message in two segments.
fn packets(serial: &[u8]) -> Vec<Vec<u8>> {
    let message =
        |command, data: &[u8]| Message { session: SessionHandle(7), ..Message::new(command, data) };
    let routed =
        |bytes: Vec<u8>| message(Command::SEND_RR_DATA, &Envelope::unconnected(&bytes, &[]).emit());
    let reply = |data| routed(Reply::new(Service::GET, Status::SUCCESS, &[], data).emit());
    let messages = [
        Message::new(Command::REGISTER_SESSION, &Message::VERSION_1),
        message(Command::REGISTER_SESSION, &Message::VERSION_1),
        routed(Request::get(Attribute::VENDOR).emit()),
        reply(&[1, 0]),
        routed(Request::get(Attribute::SERIAL).emit()),
        reply(serial),
    ];
    // The scanner's numbers wrap.
    let (mut next, mut packets) = ([u32::MAX - 40, 500], Vec::new());
    for (side, message) in [0, 1].into_iter().cycle().zip(messages) {
        let ((from, from_port), (to, to_port)) = (ENDS[side], ENDS[1 - side]);
        for data in message.emit().chunks(26) {
            let tcp = PacketBuilder::ipv4(from, to, 64).tcp(from_port, to_port, next[side], 1000);
            let mut packet = Vec::new();
            tcp.ack(next[1 - side]).write(&mut packet, data).unwrap();
            packets.push(packet);
            next[side] = next[side].wrapping_add(data.len() as u32);
        }
    }
    packets
}

fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    let record = |packet: &Vec<u8>| {
        let length = packet.len() as u32;
        [[1, 0, length, length].map(u32::to_le_bytes).concat(), packet.clone()].concat()
    };
    let header = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 0xFFFF, 101].map(u32::to_le_bytes).concat();
    header.into_iter().chain(packets.iter().flat_map(record)).collect()
}

#[test]
fn segments_are_joined_whatever_their_order_and_however_often_they_come() {
    let plain = packets(&[1, 2]);
    let mut swapped = plain.clone();
    swapped.swap(8, 9);
    let doubled: Vec<_> = plain.iter().flat_map(|it| [it.clone(), it.clone()]).collect();
    for packets in [plain, swapped, doubled] {
        assert_eq!(findings(&pcap(&packets)), ["fail identity/attributes"]);
    }
}

#[test]
fn no_gap_fails_a_sound_adapter() {
    let all = packets(&[1, 2, 3, 4]);
    assert_eq!(report(&pcap(&all))["summary"]["judged"], 3);
    for start in 0..all.len() {
        for end in start..=all.len() {
            let capture = pcap(&[&all[..start], &all[end..]].concat());
            assert_eq!(findings(&capture), [""; 0], "without {start}..{end}");
        }
    }
}

#[test]
fn changed_packets_cause_no_panic() {
    survives_mutation(&pcap(&packets(&[1, 2, 3, 4])), &[0, 1, 2, 4, 0x54, 0x63, 0x70, 0x80, 0xFF]);
}
