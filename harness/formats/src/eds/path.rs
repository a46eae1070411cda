//! Paths as an EDS writes them: bytes in hex, among which a parameter may stand.

use super::{Parameters, syntax::reference};

const CLASS: u8 = 0x20;
const INSTANCE: u8 = 0x24;
const POINT: u8 = 0x2C;
const ATTRIBUTE: u8 = 0x30;
const ASSEMBLY: u16 = 4;

/// Class, instance and attribute.
pub type Address = (u16, u16, u8);

/// The assemblies that a connection joins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Points {
    pub configuration: Option<u16>,
    pub consumed: u16,
    pub produced: u16,
}

pub(super) fn address(text: &str) -> Option<Address> {
    let bytes = bytes(text, &Parameters::new())?;
    // DeviceNet's files may leave out the pad byte.
    [true, false].into_iter().find_map(|is_padded| match segments(&bytes, is_padded)?[..] {
        [(CLASS, class), (INSTANCE, instance), (ATTRIBUTE, id)] => {
            Some((class, instance, id.try_into().ok()?))
        }
        _ => None,
    })
}

pub(super) fn assembly(text: &str) -> Option<u16> {
    match segments(&bytes(text, &Parameters::new())?, true)?[..] {
        [(CLASS, ASSEMBLY), (INSTANCE | POINT, instance), ref rest @ ..] => {
            matches!(rest, [] | [(ATTRIBUTE, 3)]).then_some(instance)
        }
        _ => None,
    }
}

pub(super) fn points(text: &str, parameters: &Parameters) -> Option<Points> {
    let segments = segments(&bytes(text, parameters)?, true)?;
    let (configuration, ends) = match &segments[..] {
        [(CLASS, ASSEMBLY), (INSTANCE, instance), ends @ ..] if ends.len() == 2 => {
            (Some(*instance), ends)
        }
        [(CLASS, ASSEMBLY), ends @ ..] if ends.iter().all(|it| it.0 == POINT) => (None, ends),
        _ => return None,
    };
    match *ends {
        [(INSTANCE | POINT, consumed), (INSTANCE | POINT, produced)] => {
            Some(Points { configuration, consumed, produced })
        }
        _ => None,
    }
}

pub(super) fn bytes(text: &str, parameters: &Parameters) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for word in text.split([' ', '\t', '[', ']']).filter(|word| !word.is_empty()) {
        if let Some(number) = reference(word, "param") {
            let parameter = parameters.get(&number)?;
            let value = parameter.default?.whole()?.to_le_bytes();
            bytes.extend(value.get(..parameter.size?.into())?);
        } else {
            let word = word.to_ascii_lowercase();
            let digits = word.strip_prefix("0x").or(word.strip_suffix('h')).unwrap_or(&word);
            bytes.push(u8::from_str_radix(digits, 16).ok()?);
        }
    }
    Some(bytes)
}

fn segments(mut bytes: &[u8], is_padded: bool) -> Option<Vec<(u8, u16)>> {
    let mut segments = Vec::new();
    while let [first, rest @ ..] = bytes {
        let value;
        (value, bytes) = match (first & 3, is_padded, rest) {
            (0, _, [value, rest @ ..]) => ((*value).into(), rest),
            (1, true, [0, low, high, rest @ ..]) | (1, false, [low, high, rest @ ..]) => {
                (u16::from_le_bytes([*low, *high]), rest)
            }
            _ => return None,
        };
        segments.push((first & !3, value));
    }
    Some(segments)
}
