//! Each stress fault's trigger, and the symptom that the plain encoder does not show.

use enconform_sim::{Encoder, Kind, ethernetip::mutations};
use enconform_wire::ethernetip::{Command, ConnectionId, Envelope, Message};

use crate::scanner::{Scanner, hex};

const CLOSE: &str = "4E 02 20062401 059B 0E00 0100 22F51300 02 00 20022401";
const GET_DIRECTION: &str = "0E 03 2023 2401 300C";
const CLOCKWISE: &str = "8E 00 00 00 00";

/// Sends the trigger, and tells whether the symptom followed.
type Trigger = fn(&mut Scanner) -> bool;

const TRIGGERS: &[(&str, Trigger)] = &[
    ("item-count-trusted", |scanner| {
        scanner.command(Command::SEND_RR_DATA, &hex("00000000 0000 0500 0000 0000"));
        !scanner.is_connected
    }),
    ("receive-queue-overrun", |scanner| {
        scanner.exchange(Message::new(Command::NOP, &[]).emit().repeat(17));
        !scanner.is_connected
    }),
    ("connection-freed-in-use", |scanner| {
        let id = scanner.open(100).unwrap();
        scanner.converse(id, CLOSE);
        scanner.wait(5000);
        scanner.connect();
        scanner.request(&hex(GET_DIRECTION)).is_none()
    }),
    ("refused-open-leaks-slot", |scanner| {
        (0..6).for_each(|_| assert_eq!(scanner.open(0), None));
        scanner.connect();
        scanner.open(100).is_none()
    }),
    ("repeated-reply-wrong-length", |scanner| {
        let id = scanner.open(100).unwrap();
        Envelope::parse(&scanner.converse(id, GET_DIRECTION)).unwrap();
        Envelope::parse(&scanner.converse(id, "01 02 2001 2401")).is_err()
    }),
    ("connected-write-checked-late", |scanner| {
        let id = scanner.open(100).unwrap();
        assert!(scanner.converse(id, "10 03 2023 2401 300C 0100").ends_with(&hex("90 00 15 00")));
        scanner.request(&hex(GET_DIRECTION)) != Some(hex(CLOCKWISE))
    }),
];

impl Scanner {
    /// A class 3 connection of that size each way, if it is granted.
    fn open(&mut self, size: u8) -> Option<ConnectionId> {
        let reply = self.request(&hex(&format!(
            "54 02 20062401 059B 00000000 44332211 0E00 0100 22F51300 00 000000
             40420F00 {size:02X}42 40420F00 {size:02X}42 A3 02 20022401"
        )))?;
        let id = reply.strip_prefix(&[0xD4, 0, 0, 0])?.first_chunk()?;
        Some(ConnectionId(u32::from_le_bytes(*id)))
    }

    /// Always with the same sequence count. Silence gives no bytes.
    fn converse(&mut self, id: ConnectionId, request: &str) -> Vec<u8> {
        let envelope = Envelope::connected(id, 1, &hex(request));
        self.command(Command::SEND_UNIT_DATA, &envelope.emit())
            .map(|it| it.data)
            .unwrap_or_default()
    }
}

#[test]
fn each_trigger_upsets_its_fault_alone_until_a_power_cycle() {
    let faults = mutations().into_iter().filter(|it| it.kind == Kind::StressFault);
    assert!(faults.map(|it| it.name).eq(TRIGGERS.iter().map(|it| it.0)));
    for &(fault, shows_symptom) in TRIGGERS {
        assert!(!shows_symptom(&mut Scanner::new(None, None)), "{fault}");
        let mut scanner = Scanner::new(Some(fault), None);
        assert!(shows_symptom(&mut scanner), "{fault}");

        scanner.encoder.set_power(scanner.now, false);
        scanner.encoder.set_power(scanner.now, true);
        scanner.wait(400);
        scanner.connect();
        assert!(scanner.open(100).is_some(), "{fault}");
        assert_eq!(scanner.request(&hex(GET_DIRECTION)), Some(hex(CLOCKWISE)), "{fault}");
    }
}
