//! What the lines of all text logs are made of.

use std::time::Duration;

use crate::error::Mistake;

pub(super) const MAX_ID: u32 = 0x7FF;
const MAX_DATA: usize = 8;

/// What one line of a log says.
pub(super) struct Line<'a> {
    pub(super) time: Option<Duration>,
    pub(super) channel: &'a str,
    pub(super) event: Event,
}

pub(super) enum Event {
    Frame {
        id: u16,
        data: Data,
    },
    /// An extended, remote or FD frame.
    OtherFrame,
    Error,
    Dropped,
}

#[derive(Default)]
pub(super) struct Data {
    bytes: [u8; MAX_DATA],
    length: usize,
    /// A line that was cut off could have had more bytes.
    pub(super) is_uncounted: bool,
    /// Or more digits in its last byte.
    pub(super) ends_short: bool,
}

impl Data {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    pub(super) fn push<'a>(&mut self, word: &'a str, radix: u32) -> Result<(), Mistake<'a>> {
        let byte = number(word, radix).and_then(|it| u8::try_from(it).ok());
        let byte = byte.ok_or_else(|| Mistake::at(word, "expected a data byte"))?;
        let place = self.bytes.get_mut(self.length);
        *place.ok_or_else(|| Mistake::at(word, "a CAN frame has 8 bytes at most"))? = byte;
        self.length += 1;
        self.ends_short = if radix == 16 { word.len() < 2 } else { word.len() < 3 && byte < 26 };
        Ok(())
    }

    /// As many of `words` as the word `length` says. A length code of 9 to 15 means 8.
    pub(super) fn counted<'a>(
        length: &'a str,
        words: &[&'a str],
        radix: u32,
    ) -> Result<Self, Mistake<'a>> {
        let count = number(length, 10).or_else(|| number(length, 16)).filter(|&it| it < 16);
        let count = count.ok_or_else(|| Mistake::at(length, "expected a length of 0 to 8"))?;
        let count = MAX_DATA.min(count as usize);
        let is_byte = |word: &&str| number(word, radix).is_some_and(|it| it <= 0xFF);
        if words.len() < count || words.get(count).is_some_and(is_byte) {
            let found = words.iter().copied().take_while(is_byte).count();
            return Err(Mistake::at(length, format!("it announces {count} bytes and has {found}")));
        }
        let mut data = Self::default();
        words[..count].iter().try_for_each(|word| data.push(word, radix))?;
        data.ends_short &= words.len() == count;
        Ok(data)
    }
}

/// Without the `0x` or the `h`, if it has one.
pub(super) fn hex_digits(word: &str) -> Option<&str> {
    match word.as_bytes() {
        [b'0', b'x' | b'X', ..] => word.get(2..),
        [.., b'h' | b'H'] => word.get(..word.len() - 1),
        _ => None,
    }
}

/// In `radix`, unless it is marked as hex.
pub(super) fn number(word: &str, radix: u32) -> Option<u32> {
    let (digits, radix) = hex_digits(word).map_or((word, radix), |digits| (digits, 16));
    u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

/// `None` for an extended one, which candump and PEAK write with more than four digits.
pub(super) fn identifier(word: &str) -> Result<Option<u16>, Mistake<'_>> {
    let id = number(word, 16).ok_or_else(|| Mistake::at(word, "expected a hex identifier"))?;
    match hex_digits(word).unwrap_or(word).len() {
        5.. => Ok(None),
        _ => standard(word, id).map(Some),
    }
}

pub(super) fn standard(word: &str, id: u32) -> Result<u16, Mistake<'_>> {
    let cause = "this identifier is above 7FF, and is not written as an extended one";
    (id <= MAX_ID).then_some(id as u16).ok_or_else(|| Mistake::at(word, cause))
}

/// With a decimal point or a decimal comma.
pub(super) fn seconds(word: &str) -> Option<Duration> {
    let point = word.bytes().position(|it| !it.is_ascii_digit()).unwrap_or(word.len());
    let (whole, fraction) = word.split_at(point);
    let fraction = match fraction.as_bytes() {
        [b'.' | b',', digits @ ..] if digits.iter().all(u8::is_ascii_digit) => digits,
        [] => &[],
        _ => return None,
    };
    let digit = |place| fraction.get(place).map_or(0, |it| u32::from(it - b'0'));
    Some(Duration::new(whole.parse().ok()?, (0..9).fold(0, |sum, place| 10 * sum + digit(place))))
}

pub(super) fn is_any(word: &str, names: &[&str]) -> bool {
    names.iter().any(|name| word.eq_ignore_ascii_case(name))
}

pub(super) fn is_direction(word: &str) -> bool {
    is_any(word, &["Rx", "Tx"])
}
