//! The codecs and decoders of `enconform-wire`. An input is bytes as they come off the wire.

pub(crate) mod cip;
pub(crate) mod devicenet;
pub(crate) mod encapsulation;
pub(crate) mod interbus;
pub(crate) mod profibus;
pub(crate) mod slcan;

use std::{fmt::Debug, slice::Chunks};

/// If `bytes` parse, they are emitted as they came.
#[track_caller]
fn round_trip<T: Debug, E>(
    bytes: &[u8],
    parse: impl Fn(&[u8]) -> Result<T, E>,
    emit: impl Fn(&T) -> Vec<u8>,
) -> Option<T> {
    let value = parse(bytes).ok()?;
    assert_eq!(emit(&value), bytes, "{value:?} is emitted as other bytes");
    Some(value)
}

/// For a message with padding: if `bytes` parse, they are emitted as as many that mean the same.
#[track_caller]
fn round_trip_but_for_padding<T: Debug + PartialEq, E: Debug + PartialEq>(
    bytes: &[u8],
    parse: impl Fn(&[u8]) -> Result<T, E>,
    emit: impl Fn(&T) -> Vec<u8>,
) -> Option<T> {
    let value = parse(bytes).ok()?;
    let emitted = emit(&value);
    assert_eq!(parse(&emitted).as_ref(), Ok(&value));
    assert_eq!(emitted.len(), bytes.len(), "{value:?} is emitted in another length");
    let is_kept = |(new, old): (&u8, &u8)| new & !old == 0;
    assert!(emitted.iter().zip(bytes).all(is_kept), "{value:?} is emitted with more bits");
    Some(value)
}

/// What `read` makes of the stream, be it whole, in single bytes or in pieces.
#[track_caller]
pub(crate) fn however_cut<T: Debug + PartialEq>(
    stream: &[u8],
    read: impl Fn(Chunks<'_, u8>) -> T,
) -> T {
    let whole = read(stream.chunks(usize::MAX));
    for size in [1, 2 + stream.len() % 29] {
        assert_eq!(read(stream.chunks(size)), whole, "in pieces of {size}");
    }
    whole
}

/// A decoder's words go into a transcript's comment, which ends with its line.
#[track_caller]
fn assert_one_line(meaning: &str) {
    assert!(!meaning.is_empty() && !meaning.contains(char::is_control), "{meaning:?}");
}
