//! Builds text in a buffer that is used again. `write!` would take most of a long capture's time.

use std::fmt::{self, Write};

/// Those of the largest number.
const MAX_DIGITS: usize = 20;

/// UTF-8, kept as bytes so that digits need no check.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Text(Vec<u8>);

/// What can be put in words. A tuple is its parts in a row, and `None` is nothing.
pub trait Spell {
    fn spell(&self, text: &mut Text);
}

impl Text {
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
        self.0.resize(length.max(self.len()), b' ');
    }

    /// Does nothing unless it ends with `old`.
    #[inline]
    pub fn replace_end(&mut self, old: &str, new: &str) {
        if let Some(kept) = self.0.strip_suffix(old.as_bytes()) {
            self.0.truncate(kept.len());
            self.push(new);
        }
    }

    /// Adds `width` places for digits. Copying a fixed number and cutting them back saves a call.
    #[inline(always)]
    fn places(&mut self, width: usize, fill: u8) -> &mut [u8] {
        let start = self.len();
        self.0.extend_from_slice(&[fill; MAX_DIGITS]);
        self.0.truncate(start + width);
        &mut self.0[start..]
    }

    /// Each byte as two hex digits, with a space between them.
    #[inline]
    pub(crate) fn push_bytes(&mut self, bytes: &[u8]) {
        let Some((&first, others)) = bytes.split_first() else { return };
        self.0.extend_from_slice(&HEX_PAIRS[usize::from(first)]);
        for &byte in others {
            let [high, low] = HEX_PAIRS[usize::from(byte)];
            self.0.extend_from_slice(&[b' ', high, low]);
        }
    }
}

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
const DECIMAL_PAIRS: &[[u8; 2]; 100] = &pairs(10);
const HEX_PAIRS: &[[u8; 2]; 256] = &pairs(16);

/// Every number of two digits.
const fn pairs<const N: usize>(base: usize) -> [[u8; 2]; N] {
    let (mut pairs, mut number) = ([[0; 2]; N], 0);
    while number < N {
        pairs[number] = [DIGITS[number / base], DIGITS[number % base]];
        number += 1;
    }
    pairs
}

/// A decimal number, filled on the left to a width of up to 20.
#[derive(Debug, Clone, Copy)]
pub enum Padded {
    Spaces(u64, usize),
    Zeros(u64, usize),
}

impl Spell for Padded {
    #[inline(always)]
    fn spell(&self, text: &mut Text) {
        let (mut number, width, fill) = match *self {
            Self::Spaces(number, width) => (number, width, b' '),
            Self::Zeros(number, width) => (number, width, b'0'),
        };
        let fits = number < 10_u64.saturating_pow(width as u32);
        let mut places = text.places(if fits { width } else { number.ilog10() as usize + 1 }, fill);
        while number >= 10
            && let [rest @ .., tens, ones] = places
        {
            [*tens, *ones] = DECIMAL_PAIRS[(number % 100) as usize];
            (number, places) = (number / 100, rest);
            if number == 0 {
                return;
            }
        }
        if let [.., last] = places {
            *last = b'0' + number as u8;
        }
    }
}

/// A number in hex, with at least so many digits.
#[derive(Debug, Clone, Copy)]
pub struct HexDigits(pub u32, pub usize);

impl Spell for HexDigits {
    #[inline]
    fn spell(&self, text: &mut Text) {
        let Self(mut number, width) = *self;
        let needed = (number | 1).ilog2() as usize / 4 + 1;
        for place in text.places(width.max(needed), b'0').iter_mut().rev() {
            *place = DIGITS[number as usize & 0xF];
            number >>= 4;
        }
    }
}

impl Spell for u64 {
    fn spell(&self, text: &mut Text) {
        match *self {
            digit @ ..10 => text.0.push(b'0' + digit as u8),
            number => text.push(Padded::Zeros(number, 2)),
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
