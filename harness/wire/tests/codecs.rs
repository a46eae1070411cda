use enconform_wire::{
    can::{Bitrate, Frame},
    cip::{Attribute, ClassId, Object, Service},
    devicenet::{
        BodyFormat, Choice, Decoder, Fragment, Header, MacId, Message, Port, Progress, Reassembly,
        Reply, Request,
    },
    slcan::{Line, Splitter},
};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use rstest::rstest;

const MASTER: MacId = MacId::from_low_bits(0x0A);
const SLAVE: MacId = MacId::from_low_bits(0x03);

fn frames(port: Port, request: &Request, format: BodyFormat) -> Vec<String> {
    let messages = Message::split(&request.emit(format));
    messages.iter().map(|it| port.frame(SLAVE, &it.emit(Header::new(MASTER))).to_string()).collect()
}

fn lines(bytes: &[u8]) -> Vec<Line> {
    let mut splitter = Splitter::default();
    bytes.iter().filter_map(|&byte| splitter.push(byte)).collect()
}

#[test]
fn requests_are_the_manuals_bytes() {
    let narrow = BodyFormat::default();
    let allocate = Request::allocate(Choice::EXPLICIT | Choice::POLL, MASTER);
    assert_eq!(frames(Port::Unconnected, &allocate, narrow), ["41E 0A 4B 03 01 03 0A"]);
    let release = Request::release(Choice::from_bits_retain(0x51));
    assert_eq!(frames(Port::Unconnected, &release, narrow), ["41E 0A 4C 03 01 51"]);
    let total = Request::set(Object::POSITION_SENSOR.attribute(0x2D), &8_388_608_u32.to_le_bytes());
    assert_eq!(
        frames(Port::Request, &total, narrow),
        ["41C 8A 00 10 23 01 2D 00 00", "41C 8A 81 80 00"]
    );
}

#[rstest]
#[case(0, "41C 0A 0E 23 01 03")]
#[case(1, "41C 0A 0E 23 01 00 03")]
#[case(2, "41C 0A 0E 23 00 01 00 03")]
#[case(3, "41C 0A 0E 23 00 01 03")]
fn body_format_2_is_the_widest_and_3_widens_only_the_class(#[case] code: u8, #[case] frame: &str) {
    let format = BodyFormat::parse(code).unwrap();
    assert_eq!(frames(Port::Request, &Request::get(Attribute::POSITION), format), [frame]);
}

#[rstest]
#[case(Port::Production, 0x343)]
#[case(Port::PollReply, 0x3C3)]
#[case(Port::ProductionAck, 0x41A)]
#[case(Port::Reply, 0x41B)]
#[case(Port::Poll, 0x41D)]
#[case(Port::DuplicateCheck, 0x41F)]
#[case(Port::UcmmRequest, 0x783)]
fn identifiers_of_slave_3(#[case] port: Port, #[case] id: u16) {
    assert_eq!(port.id(SLAVE), id);
    assert_eq!(Port::parse(id), Some((port, SLAVE)));
}

#[test]
fn a_parse_error_names_the_missing_field() {
    let error =
        Request::parse(&[0x0E, 0x23, 0x00, 0x01], BodyFormat::Class16Instance16).unwrap_err();
    assert_eq!(error.to_string(), "it ends before its instance (byte 4)");
}

#[rstest]
#[case::repeat(&[0x00, 0x41, 0x41], Progress::Repeated)]
#[case::skip(&[0x00, 0x42], Progress::OutOfOrder)]
#[case::middle_with_the_firsts_count(&[0x00, 0x40], Progress::OutOfOrder)]
#[case::no_first(&[0x81], Progress::OutOfOrder)]
#[case::restart(&[0x00, 0x41, 0x00, 0x81], Progress::Complete(vec![0x00, 0x81]))]
#[case::alone(&[0x3F], Progress::Complete(vec![0x3F]))]
#[case::too_long(&[0x00, 0x41, 0x42, 0x43], Progress::TooLong)]
fn reassembly_judges_the_last_fragment(#[case] controls: &[u8], #[case] expected: Progress) {
    let mut reassembly = Reassembly::new(3);
    let outcomes: Vec<_> =
        controls.iter().map(|&it| reassembly.push(&Fragment::parse(it, &[it]))).collect();
    assert_eq!(outcomes.last(), Some(&expected));
}

#[test]
fn the_decoder_marks_a_position_as_live_and_keeps_a_name_as_text() {
    let mut decoder = Decoder::default();
    let mut decode = |text: &str| decoder.decode(&text.parse().unwrap());
    decode("41C 0A 0E 23 01 03");
    let position = decode("41B 0A 8E 01 02 00 00");
    assert_eq!(
        (&*position.meaning, &*position.stable_meaning, position.live),
        ("value 513", "value", 2..6)
    );
    decode("41C 0A 0E 01 01 07");
    assert_eq!(decode("41B 0A 8E 03 1B 0A 41").meaning, r#"value "\x1b\nA""#);
}

#[rstest]
#[case::plain(b"t41B20A90\r")]
#[case::cr_lf(b"t41B20A90\r\n")]
#[case::lower_case(b"t41b20a90\n")]
#[case::timestamp(b"t41B20A90EA5F\r")]
fn slcan_frames_as_adapters_spell_them(#[case] bytes: &[u8]) {
    assert_eq!(lines(bytes), [Line::Frame("41B 0A 90".parse().unwrap())]);
}

#[rstest]
#[case(b"z\r", Line::Accepted)]
#[case(b"\x07", Line::Refused)]
#[case(b"S4\r", Line::SetBitrate(Bitrate(125_000)))]
#[case(b"T1FFFFFFF100\r", Line::Ignored)]
#[case(b"t41B30A90\r", Line::Garbled)]
#[case(b"tFFF0\r", Line::Garbled)]
#[case(b"t41B9000000000000000000\r", Line::Garbled)]
fn slcan_lines_that_are_no_frames(#[case] bytes: &[u8], #[case] line: Line) {
    assert_eq!(lines(bytes), [line]);
}

#[test]
fn the_tail_of_an_endless_line_is_no_frame() {
    for length in 150..400 {
        let bytes = [&vec![b'x'; length][..], b"t41B0\r"].concat();
        assert!(lines(&bytes).iter().all(|line| *line == Line::Garbled));
    }
}

fn any_frame(ids: impl Strategy<Value = u16>) -> impl Strategy<Value = Frame> {
    (ids, vec(any::<u8>(), 0..=8)).prop_map(|(id, data)| Frame::new(id, &data).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_frame_survives_slcan_and_text(frame in any_frame(0..=0x7FF_u16)) {
        prop_assert_eq!(lines(&Line::Frame(frame).emit().unwrap()), [Line::Frame(frame)]);
        prop_assert_eq!(frame.to_string().parse(), Ok(frame));
    }

    #[test]
    fn a_request_of_any_length_survives_its_frames(
        service in 0..0x80_u8, class: u8, instance: u8, data in vec(any::<u8>(), 0..500), code in 0..4_u8,
    ) {
        let format = BodyFormat::parse(code).unwrap();
        let request = Request::new(Service(service), Object::new(ClassId(class.into()), instance.into()), &data);
        let mut reassembly = Reassembly::new(512);
        let mut progress = Progress::OutOfOrder;
        for message in Message::split(&request.emit(format)) {
            let frame = Port::Request.frame(SLAVE, &message.emit(Header::new(MASTER)));
            progress = match Message::parse(frame.data()).unwrap().1 {
                Message::Whole(body) => Progress::Complete(body),
                Message::Fragment(fragment) => reassembly.push(&fragment),
            };
        }
        let Progress::Complete(body) = progress else { panic!("{progress:?}") };
        prop_assert_eq!(Request::parse(&body, format), Ok(request));
    }

    #[test]
    fn what_parses_is_emitted_as_it_was(bytes in vec(any::<u8>(), 0..=8)) {
        if let Ok((header, message)) = Message::parse(&bytes) {
            prop_assert_eq!(&message.emit(header), &bytes);
        }
        if let Ok(reply) = Reply::parse(&bytes) {
            prop_assert_eq!(&reply.emit(), &bytes);
        }
    }

    #[test]
    fn any_traffic_decodes_to_plain_text(traffic in vec(any_frame(0x418..=0x41F_u16), 0..60)) {
        let mut decoder = Decoder::default();
        for frame in traffic {
            let decoded = decoder.decode(&frame);
            prop_assert!(decoded.live.end <= frame.data().len());
            prop_assert!(!decoded.meaning.is_empty() && !decoded.meaning.contains(char::is_control));
        }
    }
}
