//! The quick ways of spelling and parsing agree with the general ones.

use enconform_wire::{
    Hex, HexDigits, Padded, Text,
    ethernetip::{Command, Deframer, Envelope, Message, Path, Routed, Target},
};
use proptest::{collection::vec, prelude::*, sample::select};

/// Bytes that often make sound segments.
fn path() -> impl Strategy<Value = Vec<u8>> {
    let segment = (select(&[0x20, 0x24, 0x30, 0x28, 0x43][..]), any::<bool>(), 0..2_u8);
    let emit = |(kind, is_wide, value): (u8, bool, u8)| match is_wide {
        true => vec![kind | 1, 0, 1, value],
        false => vec![kind, value],
    };
    vec(segment.prop_map(emit), 0..5).prop_map(|it| it.concat())
}

proptest! {
    #[test]
    fn numbers_are_spelled_as_format_writes_them(bits: u64, shift in 0..64, width in 0..=8_usize) {
        let (number, word) = (bits >> shift, (bits >> shift) as u32);
        let padded = (Padded::Spaces(number, width), "|", Padded::Zeros(number, width));
        prop_assert_eq!(
            String::from(Text::of(((number, "|"), padded, "|", HexDigits(word, width)))),
            format!("{number}|{number:width$}|{number:0width$}|{word:0width$X}")
        );
    }

    #[test]
    fn bytes_are_spelled_with_spaces_between_them(bytes in vec(any::<u8>(), 0..40)) {
        let each: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        prop_assert_eq!(Hex(&bytes).to_string(), each.join(" "));
    }

    #[test]
    fn a_target_is_that_of_the_whole_path(bytes in path()) {
        let path = Path::parse(&bytes).unwrap_or_default();
        let (object, attribute) = (path.object(), path.attribute());
        let is_bare = attribute.map(Path::from).or(object.map(Path::from)) == Some(path);
        prop_assert_eq!(Target::of(&bytes), Target { object, attribute, is_bare });
    }

    #[test]
    fn the_routed_message_is_that_of_the_envelope(at in 0..19_usize, byte in 0..4_u8) {
        let mut data = Envelope::unconnected(&[1, 2, 3], &[]).emit();
        data[at] = byte;
        let envelope = Envelope::parse(&data).ok();
        let expected = envelope.as_ref().and_then(|it| Some(it.as_unconnected().ok()?.0));
        let message = Message::new(Command::SEND_RR_DATA, &data);
        prop_assert_eq!(Routed::of(&message.as_view()).map(|it| it.bytes), expected);
    }

    #[test]
    fn a_stream_is_fed_in_any_pieces(bodies in vec(vec(any::<u8>(), 0..9), 0..5), size in 1..90_usize) {
        let sent = Vec::from_iter(bodies.iter().map(|it| Message::new(Command::NOP, it)));
        let stream = Vec::from_iter(sent.iter().flat_map(Message::emit));
        let (mut deframer, mut received) = (Deframer::default(), Vec::<Message>::new());
        stream.chunks(size).for_each(|piece| deframer.feed(piece, |it| received.push(it.keep())));
        prop_assert_eq!((received, deframer.pending()), (sent, &[][..]));
    }
}
