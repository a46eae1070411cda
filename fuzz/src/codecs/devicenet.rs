//! DeviceNet frames, their reassembly and their decoder. An input is a row of frames, each as its
//! length, its identifier and its data.

use arbitrary::Unstructured;
use enconform_wire::{
    can::Frame,
    devicenet::{
        BodyFormat, Decoder, DuplicateCheck, FragmentKind, Header, MacId, Message, Port, Progress,
        Reassembly, Reply, Request,
    },
};

use super::{assert_one_line, round_trip};
use crate::{samples::Transcript, target::Seeds};

/// Small, so that inputs reach it.
const LIMIT: usize = 32;

pub(crate) fn check(input: &[u8]) {
    let frames = frames(input);
    let mut decoder = Decoder::default();
    for frame in &frames {
        check_frame(frame);
        let decoded = decoder.decode(frame);
        assert_one_line(&decoded.meaning);
        assert!(decoded.meaning.starts_with(&decoded.stable_meaning), "{decoded:?}");
        assert!(decoded.live.end <= frame.data().len(), "{frame}: {decoded:?}");
    }
    check_reassembly(&frames);
    check_fragmenting(input);
}

fn frames(input: &[u8]) -> Vec<Frame> {
    let mut input = Unstructured::new(input);
    let next = || {
        let &[length, high, low] = input.bytes(3).ok()?.first_chunk()?;
        let data = input.bytes(usize::from(length) % (Frame::MAX_DATA + 1)).ok()?;
        Some(Frame::new(u16::from_be_bytes([high, low]) & Frame::MAX_ID, data).unwrap())
    };
    std::iter::from_fn(next).collect()
}

fn check_frame(frame: &Frame) {
    assert_eq!(frame.to_string().parse(), Ok(*frame));
    if let Some((port, mac)) = Port::parse(frame.id()) {
        assert_eq!(port.id(mac), frame.id());
    }
    round_trip(frame.data(), DuplicateCheck::parse, DuplicateCheck::emit);
    let message = round_trip(frame.data(), Message::parse, |(header, it)| it.emit(*header));
    if let Some((_, Message::Whole(body))) = message {
        check_body(&body);
    }
}

fn check_body(body: &[u8]) {
    round_trip(body, Reply::parse, Reply::emit);
    for format in (0..=BodyFormat::PACKED_PATH).flat_map(BodyFormat::parse) {
        round_trip(body, |it| Request::parse(it, format), |it| it.emit(format));
    }
}

/// A message is its stored fragments and nothing else, their counts have no gap, and it keeps to the limit.
fn check_reassembly(frames: &[Frame]) {
    let (mut reassembly, mut stored, mut count) = (Reassembly::new(LIMIT), Vec::new(), 0);
    for frame in frames {
        let Ok((_, Message::Fragment(fragment))) = Message::parse(frame.data()) else { continue };
        let progress = reassembly.push(&fragment);
        match (&progress, fragment.kind) {
            (Progress::Repeated, _) => assert_eq!(fragment.count, count),
            (Progress::OutOfOrder | Progress::TooLong, _) => stored.clear(),
            (_, FragmentKind::First) => (stored, count) = (fragment.data, fragment.count),
            _ => {
                count = (count + 1) % 64;
                assert_eq!(fragment.count, count, "{frame} is out of order");
                stored.extend(fragment.data);
            }
        }
        assert!(stored.len() <= LIMIT);
        if let Progress::Complete(body) = progress {
            assert_eq!(body, std::mem::take(&mut stored));
            check_body(&body);
        }
        assert_eq!(reassembly.partial(), stored);
    }
}

/// A body arrives whole under a limit of its length, and not under any less.
fn check_fragmenting(body: &[u8]) {
    let (messages, mac) = (Message::split(body), MacId::from_low_bits(3));
    let received_under = |limit| {
        let mut reassembly = Reassembly::new(limit);
        let receive = |message: &Message| {
            let frame = Port::Request.frame(mac, &message.emit(Header::new(mac)));
            match Message::parse(frame.data()).unwrap().1 {
                Message::Whole(body) => Progress::Complete(body),
                Message::Fragment(fragment) => reassembly.push(&fragment),
            }
        };
        Vec::from_iter(messages.iter().map(receive)).pop()
    };
    assert_eq!(received_under(body.len()), Some(Progress::Complete(body.into())));
    if messages.len() > 1 {
        assert_eq!(received_under(body.len() - 1), Some(Progress::TooLong));
    }
}

pub(crate) fn seeds() -> Seeds {
    let seed = |transcript: &Transcript| {
        let frames = transcript.frames().filter(|it| it.bytes.len() >= 2);
        frames.flat_map(|it| [&[it.bytes.len() as u8 - 2], &it.bytes[..]].concat()).collect()
    };
    Transcript::all_of("devicenet").iter().map(seed).collect()
}

/// The frames of each seed.
pub(super) fn conversations() -> Vec<Vec<Frame>> {
    seeds().iter().map(|seed| frames(seed)).collect()
}
