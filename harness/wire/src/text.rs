//! Builds text in a buffer that is used again. `write!` would take most of a long capture's time.

use std::fmt::{self, Write};

/// The numbers below it have digits that fit one `u64`.
const EIGHT_DIGITS: u64 = 100_000_000;

/// UTF-8, kept as bytes so that digits need no check.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Text(Vec<u8>);

/// What can be put in words. A tuple is its parts in a row, and `None` is nothing.
pub trait Spell {
    fn spell(&self, text: &mut Text);
}

impl Text {
    pub fn with_room(bytes: usize) -> Self {
        Self(Vec::with_capacity(bytes))
    }

    pub fn of(part: impl Spell) -> Self {
        let mut text = Self::default();
        text.push(part);
        text
    }

    #[inline(always)]
    pub fn push(&mut self, part: impl Spell) {
        part.spell(self);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }

    /// Adds spaces until it is `length` bytes long.
    #[inline]
    pub fn pad_to(&mut self, length: usize) {
        while self.len() < length {
            self.push_first((length - self.len()).min(32), [b' '; 32]);
        }
    }

    /// Does nothing unless it ends with `old`.
    #[inline]
    pub fn replace_end(&mut self, old: &str, new: &str) {
        if let Some(kept) = self.0.strip_suffix(old.as_bytes()) {
            self.0.truncate(kept.len());
            self.push(new);
        }
    }

    /// The first `count` of `letters`. To copy them all and cut them back saves a call.
    #[inline(always)]
    fn push_first<const N: usize>(&mut self, count: usize, letters: [u8; N]) {
        let end = self.len() + count;
        self.0.extend_from_slice(&letters);
        self.0.truncate(end);
    }

    /// Each byte as two hex digits, with a space between them.
    #[inline]
    pub(crate) fn push_bytes(&mut self, bytes: &[u8]) {
        let Some((&first, others)) = bytes.split_first() else { return };
        self.0.extend_from_slice(&HEX_PAIRS[usize::from(first)]);
        for chunk in others.chunks(8) {
            let start = self.len();
            self.push_first(3 * chunk.len(), [b' '; 3 * 8]);
            for ([_, pair @ ..], &byte) in
                self.0[start..].as_chunks_mut::<3>().0.iter_mut().zip(chunk)
            {
                *pair = HEX_PAIRS[usize::from(byte)];
            }
        }
    }

    /// The last `width` of the eight digits of `number`, or more if it has more. `zero` stands for
    /// a leading zero.
    #[inline(always)]
    fn push_decimal(&mut self, number: u32, width: usize, zero: u8) {
        let pair = |it: u32| u64::from(u16::from_le_bytes(DECIMAL_PAIRS[it as usize]));
        let four = |it: u32| pair(it / 100) | pair(it % 100) << 16;
        // The first digit is the lowest byte.
        let digits = four(number / 10_000) | four(number % 10_000) << 32;
        let zeros = u64::from_le_bytes([b'0'; 8]);
        let leading = ((digits ^ zeros).trailing_zeros() as usize / 8).min(7);
        let to_fill = (zeros ^ u64::from_le_bytes([zero; 8])) & !(u64::MAX << (8 * leading));
        let skipped = leading.min(8_usize.saturating_sub(width));
        self.push_first(8 - skipped, ((digits ^ to_fill) >> (8 * skipped)).to_le_bytes());
    }

    fn push_number(&mut self, number: u64) {
        self.push(Padded::Zeros(number, 1));
    }

    #[inline(never)]
    fn push_long_decimal(&mut self, number: u64) {
        self.push(number / EIGHT_DIGITS);
        self.push_decimal((number % EIGHT_DIGITS) as u32, 8, b'0');
    }
}

const DECIMAL_PAIRS: &[[u8; 2]; 100] = &pairs(10);
const HEX_PAIRS: &[[u8; 2]; 256] = &pairs(16);

/// Every number of two digits.
const fn pairs<const N: usize>(base: usize) -> [[u8; 2]; N] {
    let (digits, mut pairs, mut number) = (b"0123456789ABCDEF", [[0; 2]; N], 0);
    while number < N {
        pairs[number] = [digits[number / base], digits[number % base]];
        number += 1;
    }
    pairs
}

/// A decimal number, filled on the left to a width of up to 8.
#[derive(Debug, Clone, Copy)]
pub enum Padded {
    Spaces(u64, usize),
    Zeros(u64, usize),
}

impl Spell for Padded {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        match *self {
            Self::Spaces(number @ ..EIGHT_DIGITS, width) => {
                text.push_decimal(number as u32, width, b' ')
            }
            Self::Zeros(number @ ..EIGHT_DIGITS, width) => {
                text.push_decimal(number as u32, width, b'0')
            }
            Self::Spaces(number, _) | Self::Zeros(number, _) => text.push_long_decimal(number),
        }
    }
}

/// A number in hex, filled with zeros to a width of up to 8.
#[derive(Debug, Clone, Copy)]
pub struct HexDigits(pub u32, pub usize);

impl Spell for HexDigits {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        let Self(number, width) = *self;
        let pair = |byte: u8| u64::from(u16::from_be_bytes(HEX_PAIRS[usize::from(byte)]));
        let digits = number.to_be_bytes().into_iter().fold(0, |all, byte| all << 16 | pair(byte));
        let count = ((number | 1).ilog2() as usize / 4 + 1).max(width.min(8));
        text.push_first(count, (digits << (8 * (8 - count))).to_be_bytes());
    }
}

impl Spell for u64 {
    #[inline]
    fn spell(&self, text: &mut Text) {
        match *self {
            digit @ ..10 => text.0.push(b'0' + digit as u8),
            pair @ ..100 => text.0.extend_from_slice(&DECIMAL_PAIRS[pair as usize]),
            number => text.push_number(number),
        }
    }
}

macro_rules! spell_as_u64 {
    ($($type:ty),+) => {$(
        impl Spell for $type {
            #[inline]
            fn spell(&self, text: &mut Text) {
                text.push(u64::from(*self));
            }
        }
    )+};
}

spell_as_u64!(u8, u16, u32);

impl Spell for str {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        text.0.extend_from_slice(self.as_bytes());
    }
}

impl Spell for String {
    fn spell(&self, text: &mut Text) {
        text.push(self.as_str());
    }
}

impl Spell for Text {
    #[inline]
    fn spell(&self, text: &mut Text) {
        text.0.extend_from_slice(&self.0);
    }
}

/// For what is too rare for its speed to matter.
impl Spell for fmt::Arguments<'_> {
    fn spell(&self, text: &mut Text) {
        text.write_fmt(*self).ok();
    }
}

impl<T: Spell + ?Sized> Spell for &T {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        (**self).spell(text);
    }
}

impl<T: Spell> Spell for Option<T> {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        if let Some(part) = self {
            part.spell(text);
        }
    }
}

macro_rules! spell_tuples {
    ($(($($part:ident $index:tt),+))+) => {$(
        impl<$($part: Spell),+> Spell for ($($part,)+) {
            #[inline(always)]
            fn spell(&self, text: &mut Text) {
                $(self.$index.spell(text);)+
            }
        }
    )+};
}

spell_tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
}

impl Write for Text {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        self.push(part);
        Ok(())
    }
}

impl From<Text> for String {
    fn from(text: Text) -> Self {
        Self::from_utf8(text.0).unwrap_or_default()
    }
}

/// A name in brackets after a space, if there is one.
pub(crate) fn aside(name: Option<&str>) -> impl Spell {
    name.map(|name| (" (", name, ")"))
}

/// Implements `Display` by [`Spell`], so that the two cannot differ.
#[macro_export]
macro_rules! display_as_spelled {
    ($type:ty) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($crate::Text::of(self).as_str())
            }
        }
    };
}
