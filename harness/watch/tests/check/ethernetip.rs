use std::net::SocketAddrV4;

use enconform_wire::{
    cip::{Attribute, Service, Status},
    ethernetip::{
        Command, ConnectionId, Envelope, IdentityItem, IoPacket, Item, ItemType, Message, Reply,
        Request, SessionHandle,
    },
};
use etherparse::PacketBuilder;
use rstest::rstest;

use crate::{findings, report, survives_mutation};

const ENDS: [([u8; 4], u16); 2] = [([192, 0, 2, 1], 50_000), ([192, 0, 2, 2], 44_818)];
const SCANNER: usize = 0;
const ADAPTER: usize = 1;

fn message(command: Command, data: &[u8]) -> Message {
    Message { session: SessionHandle(7), context: *b"context1", ..Message::new(command, data) }
}

fn routed(bytes: &[u8]) -> Message {
    message(Command::SEND_RR_DATA, &Envelope::unconnected(bytes, &[]).emit())
}

fn get(attribute: Attribute) -> Vec<u8> {
    routed(&Request::get(attribute).emit()).emit()
}

fn value(data: &[u8]) -> Message {
    routed(&Reply::new(Service::GET, Status::SUCCESS, &[], data).emit())
}

fn list_identity(context: u8) -> Message {
    Message { context: [context; 8], ..Message::new(Command::LIST_IDENTITY, &[]) }
}

fn listed(context: u8, vendor: u16) -> Message {
    let identity = IdentityItem {
        version: 1,
        address: SocketAddrV4::new(ENDS[ADAPTER].0.into(), ENDS[ADAPTER].1),
        vendor,
        device_type: 0x22,
        product_code: 1,
        revision: [1, 1],
        status: 0,
        serial: 1,
        name: b"E".into(),
        state: 3,
    };
    let data = Item::emit_list(&[Item::new(ItemType::IDENTITY, &identity.emit())]);
    Message { data, ..list_identity(context) }
}

fn datagram(side: usize, data: &[u8]) -> Vec<u8> {
    let (((from, from_port), (to, to_port)), mut packet) = ((ENDS[side], ENDS[1 - side]), vec![]);
    PacketBuilder::ipv4(from, to, 64).udp(from_port, to_port).write(&mut packet, data).unwrap();
    packet
}

/// After RegisterSession, the two sides send `messages` in turn, in segments of 26 bytes.
fn session(messages: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let granted = message(Command::REGISTER_SESSION, &Message::VERSION_1);
    let opening = [Message { session: SessionHandle(0), ..granted.clone() }.emit(), granted.emit()];
    // The scanner's numbers wrap.
    let (mut next, mut packets) = ([u32::MAX - 40, 500], Vec::new());
    for (side, message) in
        [SCANNER, ADAPTER].into_iter().cycle().zip(opening.iter().chain(messages))
    {
        let ((from, from_port), (to, to_port)) = (ENDS[side], ENDS[1 - side]);
        for data in message.chunks(26) {
            let tcp = PacketBuilder::ipv4(from, to, 64).tcp(from_port, to_port, next[side], 1000);
            let mut packet = Vec::new();
            tcp.ack(next[1 - side]).write(&mut packet, data).unwrap();
            packets.push(packet);
            next[side] = next[side].wrapping_add(data.len() as u32);
        }
    }
    packets
}

/// A session that reads the vendor and then the serial number.
fn packets(serial: &[u8]) -> Vec<Vec<u8>> {
    let vendor = value(&[1, 0]).emit();
    session(&[get(Attribute::VENDOR), vendor, get(Attribute::SERIAL), value(serial).emit()])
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

#[rstest]
#[case::length(2, 46, "fail router/reply")]
#[case::command(0, 0x65, "fail encapsulation/context")]
#[case::handle(4, 8, "warn session/register")]
#[case::vendor(44, 2, "warn identity/attributes")]
fn a_wrong_byte_in_a_reply_is_found(#[case] at: usize, #[case] byte: u8, #[case] expected: &str) {
    let (asked, sound) = (get(Attribute::VENDOR), value(&[1, 0]).emit());
    let mut wrong = sound.clone();
    wrong[at] = byte;
    let capture =
        pcap(&session(&[asked.clone(), sound.clone(), asked.clone(), wrong, asked, sound]));
    assert_eq!(findings(&capture), [expected]);
    assert_eq!(report(&capture)["summary"]["judged"], 4);
}

#[test]
fn a_nop_from_the_adapter_is_no_reply() {
    let replies = [message(Command::NOP, &[]).emit(), value(&[1, 0]).emit()].concat();
    assert_eq!(findings(&pcap(&session(&[get(Attribute::VENDOR), replies]))), [""; 0]);
}

#[test]
fn the_vendor_that_is_read_is_the_one_that_was_listed() {
    let found = |vendor| {
        let (asked, listed) = (list_identity(1).emit(), listed(1, 1).emit());
        findings(&pcap(&session(&[
            asked,
            listed,
            get(Attribute::VENDOR),
            value(&[vendor, 0]).emit(),
        ])))
    };
    assert_eq!(found(1), [""; 0]);
    assert_eq!(found(2), ["fail discovery/identity-tcp"]);
}

#[test]
fn so_is_the_serial_number() {
    let (asked, listed) = (list_identity(1).emit(), listed(1, 1).emit());
    let messages = [asked, listed, get(Attribute::SERIAL), value(&[2, 0, 0, 0]).emit()];
    assert_eq!(findings(&pcap(&session(&messages))), ["fail discovery/identity-tcp"]);
}

#[rstest]
#[case::length(2)]
#[case::options(20)]
fn a_wrong_header_in_a_datagram_is_found(#[case] at: usize) {
    let mut reply = listed(1, 1).emit();
    reply[at] += 1;
    let packets = [datagram(SCANNER, &list_identity(1).emit()), datagram(ADAPTER, &reply)];
    assert_eq!(findings(&pcap(&packets)), ["fail discovery/identity-udp"]);
}

/// A scanner that keeps several requests under way looks like a device that is some replies behind.
#[rstest]
#[case::stuck(|_| 0, "fail")]
#[case::behind(|asked| asked - 3, "warn")]
fn a_late_start_excuses_only_contexts_that_may_be_earlier_ones(
    #[case] context: fn(u8) -> u8,
    #[case] verdict: &str,
) {
    let exchange = |asked| {
        let request =
            Message { context: [asked; 8], ..routed(&Request::get(Attribute::VENDOR).emit()) };
        [request.emit(), Message { context: [context(asked); 8], ..value(&[1, 0]) }.emit()]
    };
    let packets = session(&Vec::from_iter((10..16).flat_map(exchange)));
    assert_eq!(findings(&pcap(&packets[4..])), [format!("{verdict} encapsulation/context")]);
}

/// Each of `contexts` is that of a request, or of a reply.
#[rstest]
#[case::repeated(&[(SCANNER, 1), (SCANNER, 2), (ADAPTER, 1), (ADAPTER, 2)], &[])]
#[case::request_lost(&[(SCANNER, 1), (ADAPTER, 1), (ADAPTER, 2)], &[])]
#[case::once(&[(SCANNER, 1), (ADAPTER, 0)], &["warn discovery/identity-udp"])]
#[case::habit(&[[(SCANNER, 1), (ADAPTER, 0)]; 3].concat(), &["fail discovery/identity-udp"])]
fn a_datagram_repeats_its_context(#[case] contexts: &[(usize, u8)], #[case] expected: &[&str]) {
    let packet = |&(side, context): &(usize, u8)| {
        let message = if side == SCANNER { list_identity(context) } else { listed(context, 1) };
        datagram(side, &message.emit())
    };
    assert_eq!(findings(&pcap(&Vec::from_iter(contexts.iter().map(packet)))), expected);
}

/// A Forward_Open for 4 bytes, and its reply with the ids 11 (O->T) and 22 (T->O).
fn opening() -> [Vec<u8>; 2] {
    let (triad, interval) = ([1, 0, 1, 0, 1, 0, 0, 0], 10_000_u32.to_le_bytes());
    let open: [&[u8]; 8] = [
        &[0x54, 2, 0x20, 6, 0x24, 1, 5, 155, 0, 0, 0, 0, 0x22, 0, 0, 0],
        &triad,
        &[0; 4],
        &interval,
        &[2, 0x48],
        &interval,
        &[6, 0x48],
        &[1, 2, 0x2C, 198, 0x2C, 1],
    ];
    let opened: [&[u8]; 5] =
        [&[0xD4, 0, 0, 0, 0x11, 0, 0, 0, 0x22, 0, 0, 0], &triad, &interval, &interval, &[0, 0]];
    [routed(&open.concat()).emit(), routed(&opened.concat()).emit()]
}

fn produced(sequence: u32, size: usize) -> Vec<u8> {
    IoPacket { connection: ConnectionId(0x22), sequence, count: 0, data: vec![0; size] }.emit()
}

#[rstest]
#[case::reordered(|index| index ^ 3, &[])]
#[case::wrapping(|index: u32| index.wrapping_sub(5), &[])]
#[case::falling(|index| 100 - index, &["fail class1/sequence"])]
fn class_1_sequence_numbers_rise(#[case] sequence: fn(u32) -> u32, #[case] expected: &[&str]) {
    let mut packets = session(&opening());
    packets.extend((0..20).map(|index| datagram(ADAPTER, &produced(sequence(index), 4))));
    assert_eq!(findings(&pcap(&packets)), expected);
}

#[rstest]
#[case::id_of_the_other_direction(6, 0x11)]
#[case::item_type(14, 0xB2)]
#[case::item_length(16, 4)]
fn a_wrong_byte_in_class_1_packets_is_found(#[case] at: usize, #[case] byte: u8) {
    let mut packets = session(&opening());
    packets.extend((0..20).map(|sequence| {
        let mut packet = produced(sequence, 4);
        packet[at] = byte;
        datagram(ADAPTER, &packet)
    }));
    assert_eq!(findings(&pcap(&packets)), ["fail class1/data"]);
}

#[test]
fn a_packet_that_overtakes_the_reply_to_a_new_open_is_not_held_to_the_old_one() {
    let [request, reply] = opening();
    let mut packets = session(&[request.clone(), reply, request]);
    packets.push(datagram(ADAPTER, &produced(0, 8)));
    assert_eq!(findings(&pcap(&packets)), [""; 0]);
}

#[test]
fn changed_packets_cause_no_panic() {
    survives_mutation(&pcap(&packets(&[1, 2, 3, 4])), &[0, 1, 2, 4, 0x54, 0x63, 0x70, 0x80, 0xFF]);
}
