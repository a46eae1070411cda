//! FDL telegrams, their splitter and their decoder, and what they carry. An input is what is on the
//! line, and the inside of one sound telegram too, since chance seldom gets a checksum right.

use enconform_testbed::{sealed, unsealed};
use enconform_wire::profibus::{
    Diagnosis, Frame, GlobalControl, Parameters, Piece, SD2, Sizes, Splitter, Telegram, checksum,
    decode,
    profile::{EncoderDiagnosis, UserParameters},
};

use super::{assert_one_line, however_cut, round_trip};
use crate::{samples::Transcript, target::Seeds};

pub(crate) fn check(input: &[u8]) {
    let pieces = however_cut(input, |chunks| {
        let mut splitter = Splitter::default();
        let mut pieces: Vec<Piece> = chunks.flat_map(|chunk| splitter.push(chunk)).collect();
        let held = splitter.flush();
        assert!(held.iter().flat_map(octets_of).count() <= 2 * Telegram::MAX_LENGTH + 2);
        assert!(splitter.is_empty());
        pieces.extend(held);
        pieces
    });
    assert_eq!(pieces.iter().flat_map(octets_of).copied().collect::<Vec<_>>(), input);
    for piece in &pieces {
        assert!((1..=Telegram::MAX_LENGTH).contains(&octets_of(piece).len()));
        if let Piece::Telegram(telegram, octets) = piece {
            assert_eq!(Telegram::parse(octets).as_ref(), Ok(telegram));
        }
        check_telegram(octets_of(piece));
    }
    check_telegram(&sealed(input));
}

fn octets_of(piece: &Piece) -> &[u8] {
    let (Piece::Telegram(_, octets) | Piece::Noise(octets)) = piece;
    octets
}

fn check_telegram(octets: &[u8]) {
    for decoded in [decode(octets, true), decode(octets, false)] {
        assert_one_line(&decoded.meaning);
        assert!(decoded.live.iter().all(|&index| index < octets.len()), "{decoded:?}");
    }
    let Ok(telegram) = Telegram::parse(octets) else { return };
    assert!(octets.len() <= Telegram::MAX_LENGTH, "an overlong telegram passes");
    // An SD2 with no data is understood, and emitted as an SD1.
    if !octets.starts_with(&[SD2, 3]) {
        assert_eq!(telegram.emit(), octets);
    }
    let Telegram::Frame(frame) = telegram else { return };
    assert_eq!(Frame::salvage(octets).as_ref(), Some(&frame));
    let (mut damaged, sum) = (octets.to_vec(), usize::from(checksum(octets)));
    damaged[sum % octets.len()] ^= 1 << (sum % 8);
    assert!(Telegram::parse(&damaged).is_err(), "a flipped bit passes: {damaged:02X?}");
    check_data(&frame.data);
}

fn check_data(data: &[u8]) {
    round_trip(data, GlobalControl::parse, |it| it.emit());
    if let Some(Parameters { user, .. }) = round_trip(data, Parameters::parse, Parameters::emit) {
        let parsed = UserParameters::parse(&user);
        assert_eq!(UserParameters::parse(&parsed.emit(user.len())), parsed);
    }
    if let Ok(Sizes { inputs, outputs }) = Sizes::of(data) {
        let doubled = Sizes { inputs: 2 * inputs, outputs: 2 * outputs };
        assert_eq!(Sizes::of(&data.repeat(2)), Ok(doubled));
    }
    let Some(diagnosis) = round_trip(data, Diagnosis::parse, Diagnosis::emit) else { return };
    let (blocks, rest) = diagnosis.blocks();
    assert_eq!([&blocks.concat(), rest].concat(), diagnosis.extended);
    if let Some(report) = EncoderDiagnosis::of(&diagnosis) {
        // The header is not kept.
        assert!(diagnosis.extended[1..].starts_with(&report.emit(&[])[1..]), "{report:?}");
    }
}

pub(crate) fn seeds() -> Seeds {
    let transcripts = Transcript::all_of("profibus");
    let line = |it: &Transcript| it.frames().take(8).flat_map(|it| it.bytes.clone()).collect();
    let frames = transcripts.iter().flat_map(Transcript::frames);
    let bodies = frames.filter_map(|it| unsealed(&it.bytes)).map(Vec::from);
    let around_the_longest = (248..=250).map(|length| vec![0x06; length]);
    transcripts.iter().map(line).chain(bodies).chain(around_the_longest).collect()
}
