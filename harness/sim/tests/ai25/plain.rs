//! Pins the plain device to literal bytes, and to numbers that were worked out by hand.

use enconform_sim::{Encoder, UdpPort};
use enconform_wire::ethernetip::{Command, EncapsulationStatus, Message};
use rstest::rstest;

use crate::scanner::{SCANNER, Scanner, hex};

fn plain() -> Scanner {
    Scanner::new(None, None)
}

/// A Forward_Open of assembly 1, input-only, at 10 ms with a timeout of 40 ms.
fn open_input(t_to_o_parameters: &str) -> String {
    format!(
        "54 02 20062401 059B 00000000 44332211 0E00 0100 22F51300 00 000000
         10270000 0248 10270000 {t_to_o_parameters} 01 04 2004 246E 2CC6 2C01"
    )
}

impl Scanner {
    fn ask(&mut self, request: &str) -> Vec<u8> {
        self.request(&hex(request)).expect("a reply")
    }

    /// An attribute of the Position Sensor, of up to four bytes.
    fn get(&mut self, id: u8) -> i32 {
        let mut value = self.ask(&format!("0E 03 2023 2401 30{id:02X}")).split_off(4);
        value.resize(4, 0);
        i32::from_le_bytes(value.try_into().unwrap())
    }

    #[track_caller]
    fn set(&mut self, id: u8, value: &[u8]) {
        let request = [&hex("10 03 2023 2401 30")[..], &[id], value].concat();
        assert_eq!(self.request(&request), Some(hex("90 00 00 00")));
    }

    fn cycle_power(&mut self) {
        self.encoder.set_power(self.now, false);
        self.encoder.set_power(self.now, true);
        self.wait(400);
        self.connect();
    }
}

#[rstest]
#[case::vendor("0E 03 2001 2401 3001", "8E 00 00 00 E105")]
#[case::wide_path("0E 06 21000100 25000100 31000200", "8E 00 00 00 2200")]
#[case::unknown_class("0E 03 2099 2401 3001", "8E 00 05 00")]
#[case::service_before_instance("4A 02 2001 2409", "CA 00 08 00")]
#[case::wrong_key("0E 08 3404 0100 0000 0000 0000 2001 2401 3001", "8E 00 25 01 1401")]
#[case::addresses(
    "0E 03 20F5 2401 3005",
    "8E 00 00 00 190200C0 00FFFFFF 00000000 00000000 00000000 0000"
)]
#[case::position("0E 03 2023 2401 3003", "8E 00 00 00 2B529A00")]
#[case::supported_warnings("0E 03 2023 2401 3030", "8E 00 00 00 C807")]
#[case::read_only("10 03 2023 2401 3003 00000000", "90 00 0E 00")]
#[case::too_many_units("10 03 2023 2401 3010 01200000", "90 00 09 00")]
#[case::short_value("10 03 2023 2401 3010 0010", "90 00 13 00")]
#[case::save_on_the_instance("16 02 2023 2401", "96 00 08 00")]
#[case::assembly_107("0E 03 2004 246B 3003", "8E 00 00 00 2B529A0000000000 00000000 00000000 00")]
#[case::configuration("0E 03 2004 246E 3003", "8E 00 00 00 00 01 00200000 00000002 041F 00 01")]
#[case::wrong_size(&open_input("0448"), "D4 00 01 02 2801 0600 0E00 0100 22F51300 0000")]
fn a_request_gets_its_reply(#[case] request: &str, #[case] reply: &str) {
    assert_eq!(plain().ask(request), hex(reply));
}

#[test]
fn list_identity_has_a_big_endian_address() {
    let head = "0100 0C00 3200 0100 0002 AF12 C0000219 0000000000000000
                E105 2200 1900 0203 3000 554D4953 10";
    let expected = [&hex(head)[..], b"AI25 (simulated)", &[3]].concat();
    assert_eq!(plain().command(Command::LIST_IDENTITY, &[]).unwrap().data, expected);
}

#[test]
fn a_wrong_handle_is_refused_and_the_right_one_ends_the_session() {
    let mut scanner = plain();
    let refusal = scanner.exchange(Message::new(Command::SEND_RR_DATA, &[]).emit()).unwrap();
    assert_eq!(refusal.status, EncapsulationStatus(0x64));
    assert_eq!(scanner.command(Command::UNREGISTER_SESSION, &[]), None);
    assert!(!scanner.is_connected);
}

#[test]
fn the_two_positions_have_their_own_presets() {
    let mut scanner = plain();
    scanner.encoder.set_shaft_angle(scanner.now, 10.25);
    scanner.set(16, &360_u32.to_le_bytes());
    scanner.set(17, &1440_u32.to_le_bytes());
    assert_eq!([scanner.get(3), scanner.get(117)], [83_968, 810]);
    scanner.set(19, &100_000_u32.to_le_bytes());
    scanner.set(119, &1400_u32.to_le_bytes());
    assert_eq!([scanner.get(51), scanner.get(118)], [16_032, 590]);
    scanner.encoder.set_shaft_angle(scanner.now, 10.5);
    assert_eq!([scanner.get(3), scanner.get(117)], [102_048, 50]);
}

#[test]
fn velocity_follows_format_and_direction_and_trips_its_setpoint() {
    let mut scanner = plain();
    scanner.encoder.spin(scanner.now, 2.5, 0.0);
    assert_eq!(scanner.get(24), 20_480);
    scanner.set(25, &0x1F0F_u16.to_le_bytes());
    scanner.set(12, &[1]);
    scanner.set(27, &(-149_i32).to_le_bytes());
    assert_eq!([scanner.get(24), scanner.get(47), scanner.get(49)], [-150, 0x40, 1]);
}

#[test]
fn a_power_cycle_keeps_offsets_and_what_was_saved() {
    let mut scanner = plain();
    scanner.set(22, &5_u32.to_le_bytes());
    scanner.ask("16 02 2023 2400");
    scanner.set(22, &6_u32.to_le_bytes());
    scanner.set(19, &500_u32.to_le_bytes());
    scanner.cycle_power();
    assert_eq!([scanner.get(22), scanner.get(19), scanner.get(3)], [5, 0, 500]);
}

#[test]
fn class_1_data_comes_on_its_slots_until_the_heartbeats_stop() {
    let mut scanner = plain();
    let reply = scanner.ask(&open_input("0648"));
    assert_eq!(reply[8..], hex("44332211 0E00 0100 22F51300 10270000 10270000 0000"));
    let heartbeat = [&hex("0200 0280 0800")[..], &reply[4..8], &hex("01000000 B100 0200 0100")];
    scanner.wait(5);
    scanner.send_datagram(UdpPort::Io, heartbeat.concat());
    scanner.wait(1000);
    let first = hex("0200 0280 0800 44332211 01000000 B100 0600 0100 2B529A00");
    assert_eq!(scanner.datagrams[0], (2, SCANNER, first));
    let times: Vec<_> = scanner.datagrams.iter().map(|&(millis, ..)| millis).collect();
    assert_eq!(times, [2, 12, 22, 32, 42]);
}

#[test]
fn a_multicast_goes_to_the_group_of_its_host_number() {
    let mut scanner = plain();
    scanner.ask(&open_input("0628"));
    assert_eq!(scanner.datagrams[0].1, "239.192.4.0:2222".parse().unwrap());
}

#[test]
fn a_repeated_class_3_count_gets_the_previous_reply() {
    let mut scanner = plain();
    let opened = scanner.ask(
        "54 02 20062401 059B 00000000 44332211 0E00 0100 22F51300 00 000000
         40420F00 F843 40420F00 F843 A3 02 2002 2401",
    );
    let vendor = hex("00000000 0000 0200 A100 0400 44332211 B100 0800 0700 8E000000 E105");
    for attribute in ["01", "02"] {
        let data = hex(&format!("B100 0A00 0700 0E 03 2001 2401 30{attribute}"));
        let request = [&hex("00000000 0000 0200 A100 0400")[..], &opened[4..8], &data].concat();
        assert_eq!(scanner.command(Command::SEND_UNIT_DATA, &request).unwrap().data, vendor);
    }
}
