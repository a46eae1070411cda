//! CIP paths, router messages, Forward_Open and Forward_Close. An input is a request or a reply.

use enconform_wire::{
    cip::Attribute,
    ethernetip::{
        Decoder, FORWARD_OPEN, ForwardClose, ForwardOpen, LARGE_FORWARD_OPEN, Opened, Path, Reply,
        Request, Triad,
    },
};

use super::{assert_one_line, round_trip, round_trip_but_for_padding};
use crate::{samples::Transcript, target::Seeds};

pub(crate) fn check(input: &[u8]) {
    if let Some(request) = round_trip(input, Request::parse, Request::emit) {
        check_path(&request.path);
        check_request_data(&request.data);
    }
    if let Some(reply) = round_trip(input, Reply::parse, Reply::emit) {
        assert_eq!(input[reply.data_offset()..], reply.data);
        round_trip_but_for_padding(&reply.data, Opened::parse, Opened::emit);
        if let Ok(triad) = Triad::parse_reply(&reply.data) {
            assert_eq!(triad.emit_reply()[..8], reply.data[..8]);
        }
    }
    let (decoder, live) = (Decoder::default(), Request::get(Attribute::SERIAL));
    for it in
        [decoder.request(input), decoder.reply(None, input), decoder.reply(Some(&live), input)]
    {
        assert_one_line(&it.meaning);
        assert_one_line(&it.stable_meaning);
        assert!(it.meaning.len() < 200, "the meaning grows with the message: {it:?}");
    }
}

fn check_path(bytes: &[u8]) {
    let Some(path) = round_trip_but_for_padding(bytes, Path::parse, Path::emit) else { return };
    if let Some(attribute) = path.attribute() {
        assert_eq!(Request::get(attribute).attribute(), Some(attribute));
    }
}

fn check_request_data(data: &[u8]) {
    for service in [FORWARD_OPEN, LARGE_FORWARD_OPEN] {
        let parse = |bytes: &[u8]| ForwardOpen::parse(service, bytes);
        if let Some(open) = round_trip_but_for_padding(data, parse, ForwardOpen::emit) {
            assert_eq!(open.service(), service);
            check_path(&open.path);
        }
    }
    if let Some(close) = round_trip_but_for_padding(data, ForwardClose::parse, ForwardClose::emit) {
        check_path(&close.path);
    }
}

pub(crate) fn seeds() -> Seeds {
    let transcripts = Transcript::all_of("ethernetip");
    let frames = transcripts.iter().flat_map(Transcript::frames);
    frames.filter(|it| it.channel == "cip").map(|it| it.bytes.clone()).collect()
}
