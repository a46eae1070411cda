//! A message as a row of fields, each of which knows what it is for.

mod bend;
mod extreme;

use std::ops::Range;

pub(crate) use self::extreme::{Round, Spot};

#[derive(Debug, Clone, PartialEq, Eq)]
enum Role {
    /// Only a cut touches it.
    Fixed,
    /// It outlasts a cut, as an end delimiter does.
    Delimiter,
    /// With the other values that mean something.
    Code(Vec<u64>),
    /// With the bits that may flip.
    Flags(u64),
    /// With the limits that it has on this device.
    Number(Vec<u64>),
    /// Of up to this many bytes.
    Data(usize),
    /// Of a part, in units of this many bytes. The field's own bytes are the error in it.
    Length(&'static str, usize),
    /// The sum of a part's bytes, and the error in it.
    Checksum(&'static str),
    /// A script's placeholder, unless it is bent. With the literal values to try.
    Placeholder(&'static [u64]),
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Field {
    name: &'static str,
    role: Role,
    bytes: Vec<u8>,
    /// What it had before it was bent.
    sound: Option<Vec<u8>>,
}

/// A word of a frame, as a script has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Word {
    Literal(u16),
    /// Its name and its size.
    Placeholder(&'static str, usize),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub(crate) name: &'static str,
    /// The identifier or the channel, on a bus that has such.
    head: Option<u16>,
    is_big_endian: bool,
    fields: Vec<Field>,
    /// Rows of fields that a length or a checksum covers.
    parts: Vec<(&'static str, Range<usize>)>,
    /// The only one of them that is bent.
    target: Option<&'static str>,
    /// The field in which it stops short, and how much is left of that.
    cut: Option<(usize, usize)>,
    /// It goes out in two pieces, and the second starts with this field.
    pub(crate) split: Option<usize>,
}

impl Message {
    /// Its numbers are little-endian.
    pub fn new(name: &'static str, head: Option<u16>) -> Self {
        let (fields, parts) = (Vec::with_capacity(8), Vec::new());
        Self {
            name,
            head,
            is_big_endian: false,
            fields,
            parts,
            target: None,
            cut: None,
            split: None,
        }
    }

    pub fn big_endian(self) -> Self {
        Self { is_big_endian: true, ..self }
    }

    pub fn fixed(self, name: &'static str, bytes: &[u8]) -> Self {
        self.with(name, Role::Fixed, bytes.into())
    }

    pub fn delimiter(self, name: &'static str, byte: u8) -> Self {
        self.with(name, Role::Delimiter, vec![byte])
    }

    /// A value from a list, such as a service.
    pub fn code<T: Copy + Into<u64>>(
        self,
        name: &'static str,
        size: usize,
        value: T,
        others: &[T],
    ) -> Self {
        self.numeric(name, Role::Code(widen(others)), size, value.into())
    }

    pub fn flags(self, name: &'static str, size: usize, value: impl Into<u64>, mask: u64) -> Self {
        self.numeric(name, Role::Flags(mask), size, value.into())
    }

    /// A quantity, which is also tried at and around its `limits`.
    pub fn number(
        self,
        name: &'static str,
        size: usize,
        value: impl Into<u64>,
        limits: &[u64],
    ) -> Self {
        self.numeric(name, Role::Number(limits.into()), size, value.into())
    }

    /// Bytes whose count may change, up to `most`.
    pub fn data(self, name: &'static str, bytes: &[u8], most: usize) -> Self {
        self.with(name, Role::Data(most), bytes.into())
    }

    /// Room for up to `most` bytes that do not belong there.
    pub fn excess(self, most: usize) -> Self {
        self.data("excess", &[], most)
    }

    /// The size of the [`part`](Self::part) called `of`, in `unit`s of bytes.
    pub fn length(self, name: &'static str, size: usize, of: &'static str, unit: usize) -> Self {
        self.numeric(name, Role::Length(of, unit), size, 0)
    }

    pub fn checksum(self, of: &'static str) -> Self {
        self.numeric("checksum", Role::Checksum(of), 1, 0)
    }

    /// The script's placeholder `name`. `wrong` are values that are nobody's.
    pub fn placeholder(self, name: &'static str, size: usize, wrong: &'static [u64]) -> Self {
        self.numeric(name, Role::Placeholder(wrong), size, 0)
    }

    /// Names the fields that `add` adds.
    pub fn part(self, name: &'static str, add: impl FnOnce(Self) -> Self) -> Self {
        let start = self.fields.len();
        let mut message = add(self);
        message.parts.push((name, start..message.fields.len()));
        message
    }

    pub fn bent_only_in(self, part: &'static str) -> Self {
        Self { target: Some(part), ..self }
    }

    /// Has it go out in two pieces, as a stream allows. `share` of its fields are in the first.
    pub fn in_pieces(self, share: f64) -> Self {
        let first = (share * self.fields.len() as f64) as usize;
        Self { split: Some(first.max(1)), ..self }
    }

    fn with(mut self, name: &'static str, role: Role, bytes: Vec<u8>) -> Self {
        self.fields.push(Field { name, role, bytes, sound: None });
        self
    }

    fn numeric(self, name: &'static str, role: Role, size: usize, value: u64) -> Self {
        let bytes = self.encode(value, size);
        self.with(name, role, bytes)
    }

    fn encode(&self, value: u64, size: usize) -> Vec<u8> {
        match self.is_big_endian {
            true => value.to_be_bytes()[8 - size..].into(),
            false => value.to_le_bytes()[..size].into(),
        }
    }

    fn decode(&self, bytes: &[u8]) -> u64 {
        let shift_in = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self.is_big_endian {
            true => bytes.iter().fold(0, shift_in),
            false => bytes.iter().rev().fold(0, shift_in),
        }
    }

    /// How many bytes of a field go out.
    fn size_of(&self, index: usize) -> usize {
        let Field { role, bytes, .. } = &self.fields[index];
        match (self.cut, role) {
            (_, Role::Delimiter | Role::Checksum(_)) | (None, _) => bytes.len(),
            (Some((at, _)), _) if index < at => bytes.len(),
            (Some((at, _)), Role::Placeholder(_)) if index == at => 0,
            (Some((at, left)), _) if index == at => left.min(bytes.len()),
            _ => 0,
        }
    }

    fn fields_of(&self, part: &str) -> Range<usize> {
        let named = self.parts.iter().find(|(name, _)| *name == part);
        named.map_or(0..0, |(_, fields)| fields.clone())
    }

    /// Those that may be bent or cut.
    fn open_fields(&self) -> Range<usize> {
        self.target.map_or(0..self.fields.len(), |part| self.fields_of(part))
    }

    /// What a length or a checksum should be, with the fields as they are now.
    fn proper_value(&self, role: &Role) -> Option<u64> {
        let sum: usize = match *role {
            Role::Length(part, unit) => {
                self.fields_of(part).map(|index| self.size_of(index)).sum::<usize>().div_ceil(unit)
            }
            Role::Checksum(part) => {
                let mut words = Vec::new();
                self.fields_of(part).for_each(|index| self.emit_field(index, &mut words));
                words.into_iter().flat_map(Word::stand_in).map(usize::from).sum()
            }
            _ => return None,
        };
        Some(sum as u64)
    }

    fn emit_field(&self, index: usize, words: &mut Vec<Word>) {
        let (field, size) = (&self.fields[index], self.size_of(index));
        let mut emit =
            |bytes: &[u8]| words.extend(bytes[..size].iter().map(|&it| Word::Literal(it.into())));
        match (&field.role, self.proper_value(&field.role)) {
            (_, Some(proper)) => {
                let value = proper.wrapping_add(self.decode(&field.bytes));
                emit(&self.encode(value, field.bytes.len()));
            }
            (Role::Placeholder(_), _) if field.sound.is_none() && size > 0 => {
                words.push(Word::Placeholder(field.name, size));
            }
            _ => emit(&field.bytes),
        }
    }

    fn emit(&self, fields: Range<usize>) -> Vec<Word> {
        let mut words = Vec::with_capacity(64);
        words.extend(self.head.map(Word::Literal));
        fields.for_each(|index| self.emit_field(index, &mut words));
        words
    }

    /// One frame, or two if it goes in pieces.
    pub(crate) fn frames(&self) -> Vec<Vec<Word>> {
        let count = self.fields.len();
        let has_bytes = |at: &usize| (*at..count).any(|index| self.size_of(index) > 0);
        match self.split.filter(has_bytes) {
            Some(at) => vec![self.emit(0..at), self.emit(at..count)],
            None => vec![self.emit(0..count)],
        }
    }

    /// All of it as one frame, with zeros for its placeholders.
    pub fn words(&self) -> Vec<u16> {
        self.emit(0..self.fields.len()).into_iter().flat_map(Word::stand_in).collect()
    }
}

impl Word {
    fn stand_in(self) -> impl Iterator<Item = u16> {
        match self {
            Self::Literal(word) => std::iter::repeat_n(word, 1),
            Self::Placeholder(_, size) => std::iter::repeat_n(0, size),
        }
    }
}

fn widen<T: Copy + Into<u64>>(values: &[T]) -> Vec<u64> {
    values.iter().map(|&value| value.into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    pub(super) fn telegram() -> Message {
        Message::new("example", None)
            .big_endian()
            .length("length", 1, "body", 1)
            .part("body", |it| it.number("value", 2, 0x0102_u16, &[500]).data("data", &[3], 40))
            .checksum("body")
            .delimiter("end", 0x16)
    }

    #[test]
    fn lengths_and_checksums_follow_their_part() {
        assert_eq!(telegram().words(), [3, 1, 2, 3, 6, 0x16]);
    }

    #[test]
    fn a_cut_leaves_the_framing_right() {
        assert_eq!(Message { cut: Some((1, 1)), ..telegram() }.words(), [1, 1, 1, 0x16]);
    }

    #[test]
    fn each_piece_has_the_channel() {
        let whole = Message::new("example", Some(9)).fixed("a", &[1]).placeholder("b", 4, &[]);
        let [channel, a] = [9, 1].map(Word::Literal);
        let pieces = [vec![channel, a], vec![channel, Word::Placeholder("b", 4)]];
        assert_eq!(whole.in_pieces(0.5).frames(), pieces);
    }
}
