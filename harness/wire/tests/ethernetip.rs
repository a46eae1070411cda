use std::{net::SocketAddrV4, time::Duration};

use enconform_wire::{
    Hex, ParseError,
    cip::{Attribute, ClassId, Object, Service},
    ethernetip::*,
};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use rstest::rstest;

fn bytes(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

#[rstest]
#[case(Path::from(Attribute::VENDOR), "20 01 24 01 30 01")]
#[case(Path::from(Object::new(ClassId(0x300), 0x1234)), "21 00 00 03 25 00 34 12")]
#[case(Path(vec![Logical::Attribute.wide(3), Logical::Point.of(0x0102_0304_u32)]), "31 00 03 00 2E 00 04 03 02 01")]
#[case(Path(vec![Segment::Data(vec![1, 2, 3, 0])]), "80 02 01 02 03 00")]
#[case(
    Path(vec![Segment::Key(Key { vendor: 1505, device_type: 0x22, product_code: 25, compatible: true, major: 2, minor: 3 })]),
    "34 04 E1 05 22 00 19 00 82 03"
)]
fn a_path_is_these_bytes(#[case] path: Path, #[case] hex: &str) {
    assert_eq!(Hex(&path.emit()).to_string(), hex);
    assert_eq!(Path::parse(&bytes(hex)), Ok(path));
}

#[test]
fn only_a_socket_address_is_big_endian() {
    let group: SocketAddrV4 = "239.192.5.128:2222".parse().unwrap();
    let list = Item::emit_list(&[Item::of_address(ItemType::TO_ORIGINATOR_ADDRESS, group)]);
    assert_eq!(list, bytes("0100 0180 1000 0002 08AE EFC00580 0000000000000000"));
    assert_eq!(Item::parse_list(&list).unwrap()[0].address(), Ok(group));
}

#[rstest]
#[case(FORWARD_OPEN, "1A 48", "F8 23")]
#[case(LARGE_FORWARD_OPEN, "1A 00 00 48", "F8 01 00 22")]
fn connection_parameters_have_their_bits(
    #[case] service: Service,
    #[case] to_target: &str,
    #[case] back: &str,
) {
    let data = bytes(&format!(
        "059B 00000000 01000000 0E00 0100 02000000 03000000 10270000 {to_target} E8030000 {back} 01 01 2004"
    ));
    let open = ForwardOpen::parse(service, &data).unwrap();
    let summary = |flow: Flow| (flow.interval, flow.kind, flow.priority, flow.variable, flow.size);
    assert_eq!(
        summary(open.to_target),
        (Duration::from_millis(10), ConnectionType::PointToPoint, 2, false, 26)
    );
    assert_eq!(
        summary(open.to_originator),
        (Duration::from_millis(1), ConnectionType::Multicast, 0, true, 504)
    );
    assert_eq!((open.multiplier, open.emit()), (3, data));
}

#[test]
fn an_error_names_the_field_and_the_byte() {
    let error = Reply::parse(&bytes("D4 00 01 02 00 01")).unwrap_err();
    assert_eq!(error, ParseError::Truncated { field: "extra status", offset: 6 });
}

fn message() -> impl Strategy<Value = Message> {
    (any::<(u16, u32, u32, [u8; 8], u32)>(), vec(any::<u8>(), 0..60)).prop_map(
        |((command, session, status, context, options), data)| Message {
            command: Command(command),
            session: SessionHandle(session),
            status: EncapsulationStatus(status),
            context,
            options,
            data,
        },
    )
}

/// Small numbers, so that counts and lengths often fit.
fn plausible_bytes() -> impl Strategy<Value = Vec<u8>> {
    let firsts = prop::sample::select(vec![
        0x0E, 0x20, 0x21, 0x24, 0x30, 0x34, 0x4E, 0x54, 0x80, 0x8E, 0xB2, 0xD4,
    ]);
    vec(prop_oneof![4 => 0..3_u8, 2 => firsts, 1 => any::<u8>()], 0..64)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn messages_come_out_whole_however_the_stream_is_cut(messages in vec(message(), 0..4), piece in 1..70_usize) {
        let (mut deframer, mut received) = (Deframer::default(), Vec::new());
        for piece in messages.iter().flat_map(Message::emit).collect::<Vec<_>>().chunks(piece) {
            deframer.push(piece);
            received.extend(std::iter::from_fn(|| deframer.pop()));
        }
        prop_assert_eq!((received, deframer.pending()), (messages, &[][..]));
    }

    #[test]
    fn what_parses_is_emitted_as_it_came(bytes in plausible_bytes()) {
        let emitted = [
            Request::parse(&bytes).map(|it| it.emit()),
            Reply::parse(&bytes).map(|it| it.emit()),
            Envelope::parse(&bytes).map(|it| it.emit()),
            Item::parse_list(&bytes).map(|it| Item::emit_list(&it)),
            ServicesItem::parse(&bytes).map(|it| it.emit()),
        ];
        prop_assert!(emitted.iter().flatten().all(|it| *it == bytes));
    }

    #[test]
    fn what_has_padding_means_the_same_once_emitted(bytes in plausible_bytes()) {
        if let Ok(path) = Path::parse(&bytes) {
            prop_assert_eq!(Path::parse(&path.emit()), Ok(path));
        }
        if let Ok(open) = ForwardOpen::parse(FORWARD_OPEN, &bytes) {
            prop_assert_eq!(ForwardOpen::parse(FORWARD_OPEN, &open.emit()), Ok(open));
        }
        if let Ok(opened) = Opened::parse(&bytes) {
            prop_assert_eq!(Opened::parse(&opened.emit()), Ok(opened));
        }
    }

    #[test]
    fn the_decoder_has_a_word_for_anything(bytes in plausible_bytes()) {
        let decoder = Decoder::default();
        let message = Message::new(Command::SEND_RR_DATA, &Envelope::unconnected(&bytes, &[]).emit());
        let asked = Request::get(Attribute::SERIAL);
        for decoded in [decoder.sent(&message), decoder.received(Some(&asked), &message)] {
            prop_assert!(decoded.meaning.starts_with("SendRRData: "));
        }
    }
}
