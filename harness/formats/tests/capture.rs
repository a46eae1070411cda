//! The same three frames in every format and way of saving, and files that are broken.

use std::io::{self, Read};

use enconform_formats::capture::{self, Outline, Payload};
use etherparse::{PacketBuilder, VlanId};
use rstest::rstest;

const FRAMES: [&str; 3] = ["0 41E [0A, 4B, 03]", "2000 41B [0A, CB, 00]", "3000 41D []"];

const LOG: &str =
    "(100.000000) can0 41E#0A4B03\n(100.002000) can0 41B#0ACB00 R\n(100.003000) can0 41D#\n";
const SCREEN: &str = " (100.000000)  can0  41E   [3]  0A 4B 03   '.K.'\n \
    (100.002000)  can0  RX - -  41B   [3]  0A CB 00\n (100.003000)  can0  41D   [0]\n";
const DELTAS: &str = " (000.000000) can0 41E [3] 0A 4B 03\n (000.002000) can0 41B [3] 0A CB 00\n \
    (000.001000) can0 41D [0]\n";
const DATED: &str = " (2026-01-31 23:59:59.999000) can0 41E [3] 0A 4B 03\n \
    (2026-02-01 00:00:00.001000) can0 41B [3] 0A CB 00\n (2026-02-01 00:00:00.002000) can0 41D [0]\n";
const SPELLED: &str =
    "(1,0) can0 0x41E#0x0A4B03\n(1.002) can0 41Bh [3] 0x0A CBh 00\n(1.003) can0 041D#\n";
const ASC: &str = "date Mo M\u{E4}r 2 10:00:00 2026\nbase hex  timestamps absolute\n// version 9\n\
    Begin Triggerblock\n 0.000000 Start of measurement\n 1.000000 1  41E  Tx   d 3 0A 4B 03\n\
    1.001 1 Statistic: D 1 R 0\n 1.002000 1  Reply  Rx   d 3 0A CB 00  Length = 0 ID = 1051\n\
    1.003 CANFD 1 Rx 41D 0 0 0 0 130000 130 0 0 0 0 0 0\nEnd TriggerBlock\n";
const ASC_DECIMAL: &str = "base dec timestamps relative\n1.0 1 1054 Tx d 3 10 75 3\n\
    0.002 1 1051 Rx d 3 10 203 0\n0.001 1 1053 Tx d 0\n";
const TRC_1_0: &str = ";####\n 1) 10 041E 3 0A 4B 03\n 2) 12 041B 3 0A CB 00\n 3) 13 041D 0\n";
const TRC_1_1: &str = ";$FILEVERSION=1.1\n 1) 10.0 Tx 041E 3 0A 4B 03\n 2) 12.0 Rx 041B 3 0A CB 00\n \
    3) 13.0 Tx 041D 0\n";
const TRC_1_3: &str = ";$FILEVERSION=1.3\n 1) 10.0 1 Tx 041E - 3 0A 4B 03\n \
    2) 12.0 1 Rx 041B - 3 0A CB 00\n 3) 13.0 1 Tx 041D - 0\n";
const TRC_2_1: &str = ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n1 10.000 DT 1 041E Tx - 3 0A 4B 03\n\
    2 11.000 EV 1 Pr\u{FC}fung\n3 12.000 DT 1 041B Rx - 3 0A CB 00\n4 13.000 DT 1 041D Tx - 0\n";
const TEXTS: [&str; 11] =
    [LOG, SCREEN, DELTAS, DATED, SPELLED, ASC, ASC_DECIMAL, TRC_1_0, TRC_1_1, TRC_1_3, TRC_2_1];

fn read(input: impl Read) -> (Vec<String>, Result<Outline, String>) {
    let (mut records, mut start) = (Vec::new(), None);
    let outline = capture::read("file", input, |record| {
        let time = record.time.unwrap_or_default();
        let micros = time.saturating_sub(*start.get_or_insert(time)).as_micros();
        records.push(match record.payload {
            Payload::Can { id, data, .. } => format!("{micros} {id:03X} {data:02X?}"),
            Payload::Udp { from, to, data } => format!("{from} {to} {data:?}"),
            other => format!("{other:?}"),
        });
    });
    (records, outline.map_err(|error| error.to_string()))
}

/// A packet a millisecond.
fn pcap(link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 0xFFFF, link].map(u32::to_le_bytes).concat();
    for (index, packet) in (0..).zip(packets) {
        let length = packet.len() as u32;
        file.extend([7, 1000 * index, length, length].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

/// Big-endian, with one packet whose length is a multiple of four.
fn pcapng(link: u32, packet: &[u8]) -> Vec<u8> {
    let (length, block) = (packet.len() as u32, 32 + packet.len() as u32);
    let section = [0x0A0D_0D0A, 28, 0x1A2B_3C4D, 0x0001_0000, u32::MAX, u32::MAX, 28];
    let interface = [1, 32, link << 16, 0, 0x0009_0001, 0x0900_0000, 0, 32];
    let words = [&section[..], &interface, &[6, block, 0, 0, 5, length, length]].concat();
    let head: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).collect();
    [&head, packet, &block.to_be_bytes()].concat()
}

fn can(id: [u8; 4]) -> Vec<u8> {
    [&id[..], &[1, 0, 0, 0, 0xAB, 0, 0, 0, 0, 0, 0, 0]].concat()
}

fn cooked(kind: u8, protocol: u16, packet: &[u8]) -> Vec<u8> {
    [&[0, kind][..], &[0; 12], &protocol.to_be_bytes(), packet].concat()
}

fn tagged_udp() -> Vec<u8> {
    let ethernet =
        PacketBuilder::ethernet2([2; 6], [4; 6]).single_vlan(VlanId::try_new(5).unwrap());
    let mut packet = Vec::new();
    ethernet.ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64).udp(1, 2).write(&mut packet, &[9]).unwrap();
    packet
}

#[test]
fn every_text_format_gives_the_same_frames_however_it_was_saved() {
    for text in TEXTS {
        let units = || text.encode_utf16();
        let saved: [Vec<u8>; 10] = [
            text.into(),
            format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\t").replace('\n', " \n\n").into(),
            text.replace(' ', "\u{A0}").chars().map(|letter| letter as u8).collect(),
            text.to_uppercase().into(),
            text.to_lowercase().into(),
            text.trim_end().into(),
            [0xFEFF].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
        ];
        for (way, bytes) in saved.iter().enumerate() {
            let (frames, outline) = read(&bytes[..]);
            assert_eq!(outline.map(|it| it.cut_off), Ok(false), "way {way} of {text}");
            assert_eq!(frames, FRAMES, "way {way} of {text}");
        }
    }
}

#[test]
fn frames_that_devicenet_does_not_use_are_told_apart() {
    let log = "(1.0) can0 0000041E#00\n(1.0) can0 41E#R\n(1.0) can0 41E##100\n\
        can0 20000004 [8] 00 01 00 00 00 00 00 00 ERRORFRAME\n\tcontroller-problem{rx-overflow}\n\
        DROPCOUNT: dropped 1 CAN frame on 'can0' socket (total drops 1)\n";
    assert_eq!(read(log.as_bytes()).0, ["Other", "Other", "Other", "CanError", "Dropped"]);
}

#[rstest]
#[case("can0 41E#00\r\n\r\ncan0 41E#0G\r\n", "file:3:10: expected a data byte")]
#[case("can0 41E#0A 4B\n", "file:1:13: expected the end of the line")]
#[case("can0 41E [3] 0A 4B\n", "file:1:11: it announces 3 bytes and has 2")]
#[case("can0 81E#00\n", "file:1:6: this identifier is above 7FF")]
#[case("base hex\n1.0 1 Reply Rx d 1 00\n", "file:2:7: expected a hex identifier")]
#[case(";$FILEVERSION=2.0\n;$COLUMNS=N,O,D\n", "file:2:1: the columns must have")]
#[case("Dear diary\n", "file: it is no capture")]
#[case("", "file: it is empty")]
fn what_is_ambiguous_is_refused_with_its_place(#[case] text: &str, #[case] expected: &str) {
    let error = read(text.as_bytes()).1.unwrap_err();
    assert!(error.starts_with(expected), "{error}");
}

#[test]
fn an_endless_line_or_record_is_refused() {
    let error = read(LOG.as_bytes().chain(io::repeat(b'0'))).1.unwrap_err();
    assert_eq!(error, "file: line 4 is longer than 64 KiB");
    let error = read(pcap(1, &[]).chain(io::repeat(0x7F))).1.unwrap_err();
    assert!(error.ends_with("at byte 24: a record claims more than 4 MiB"), "{error}");
}

#[test]
fn a_file_that_ends_inside_a_frame_keeps_the_frames_before_it() {
    let whole = pcap(227, &[can([0, 0, 4, 0x1E]), can([0, 0, 4, 0x1B])]);
    let cut =
        [&whole[..whole.len() - 3], b"can0 41E#AB\ncan0 41B#A", b"can0 41E#AB\ncan0 41B [1] A"];
    for bytes in cut {
        let (frames, outline) = read(bytes);
        assert_eq!(frames, ["0 41E [AB]"]);
        assert!(outline.unwrap().cut_off);
    }
}

#[test]
fn every_link_gives_up_its_payload() {
    let (ethernet, udp) = (tagged_udp(), ["192.0.2.1:1 192.0.2.2:2 [9]"]);
    let ip = &ethernet[18..];
    let cooked_2 = [&[8, 0][..], &[0; 18], ip].concat();
    for (link, packet) in [(101, ip.into()), (113, cooked(0, 0x800, ip)), (276, cooked_2)] {
        assert_eq!(read(&pcap(link, &[packet])[..]).0, udp);
    }
    assert_eq!(read(&pcap(1, &[ethernet])[..]).0, udp);
    assert_eq!(read(&pcapng(227, &can([0, 0, 4, 0x1E]))[..]).0, ["0 41E [AB]"]);
}

#[test]
fn what_editcap_exports_and_what_a_network_card_will_cut_up_are_read() {
    let exported = [&b"\0\x0C\0\x10can-hostendian\0\0\0\0\0\0"[..], &can([0x1E, 4, 0, 0])].concat();
    assert_eq!(read(&pcap(252, &[exported])[..]).0, ["0 41E [AB]"]);
    let mut offloaded = tagged_udp();
    offloaded[20..22].fill(0);
    assert_eq!(read(&pcap(1, &[offloaded])[..]).0, ["192.0.2.1:1 192.0.2.2:2 [9]"]);
    assert_eq!(read(&pcap(105, &[vec![0; 40]])[..]).0, ["UnknownLink(105)"]);
}

#[test]
fn relative_times_that_keep_rising_are_from_the_start() {
    let frames = (1..=4).map(|millis| format!("0.00{millis} 1 41D Tx d 0\n"));
    let text = String::from("base hex timestamps relative\n") + &frames.collect::<String>();
    assert_eq!(read(text.as_bytes()).0.last().unwrap(), "3000 41D []");
}

#[test]
fn a_can_frame_that_linux_loops_back_counts_once() {
    let sent = [4, 5].map(|kind| cooked(kind, 0x0C, &can([0x1E, 4, 0, 0])));
    assert_eq!(read(&pcap(113, &sent)[..]).0, ["0 41E [AB]", "Other"]);
}

/// Gives its bytes a few at a time.
struct Trickle<'a>(&'a [u8], fastrand::Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.1.usize(1..40).min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

#[test]
fn any_bytes_give_the_same_result_however_the_stream_is_cut() {
    let mut random = fastrand::Rng::with_seed(1);
    let binary =
        [pcap(1, &[tagged_udp()]), pcapng(227, &can([0, 0, 4, 0x1E])), pcapng(257, &[0xE5; 4])];
    for seed in TEXTS.map(Vec::from).into_iter().chain(binary) {
        for _ in 0..1000 {
            let mut bytes = seed.clone();
            for _ in 0..random.usize(1..5) {
                let at = random.usize(..bytes.len());
                match random.u8(..3) {
                    0 => bytes[at] = random.u8(..),
                    1 => bytes.insert(at, seed[random.usize(..seed.len())]),
                    _ => drop(bytes.remove(at)),
                }
            }
            assert_eq!(read(Trickle(&bytes, random.fork())), read(&bytes[..]), "{bytes:?}");
        }
    }
}

#[test]
fn a_long_log_loses_nothing_where_its_pieces_meet() {
    let text = LOG.replace('\n', "\r\n").repeat(3000);
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &wide] {
        assert_eq!(read(bytes).0, FRAMES.repeat(3000));
    }
}
