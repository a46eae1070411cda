//! Fragments of a message that does not fit one frame (RM7 device manual, 10.3).

use std::ops::Deref;

use crate::{Hex, Spell, Text, display_as_spelled};

const COUNT_MASK: u8 = 0x3F;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FragmentKind {
    First = 0x00,
    Middle = 0x40,
    Last = 0x80,
    Ack = 0xC0,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fragment<Bytes = Vec<u8>> {
    pub kind: FragmentKind,
    /// Starts at 0 and wraps at 64.
    pub count: u8,
    /// A piece of the body; in an acknowledgement, its status.
    pub data: Bytes,
}

impl<'a> Fragment<&'a [u8]> {
    #[inline]
    pub fn view(control: u8, data: &'a [u8]) -> Self {
        use FragmentKind::{Ack, First, Last, Middle};
        let kind = [First, Middle, Last, Ack][usize::from(control >> 6)];
        Self { kind, count: control & COUNT_MASK, data }
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Fragment<Bytes> {
        Fragment { kind: self.kind, count: self.count, data: self.data.into() }
    }
}

impl Fragment {
    /// Body bytes in one explicit fragment.
    pub const MAX_DATA: usize = 6;
    pub const ACCEPTED: u8 = 0x00;
    pub const TOO_MUCH_DATA: u8 = 0x01;

    pub fn ack(count: u8, status: u8) -> Self {
        Self { kind: FragmentKind::Ack, count, data: vec![status] }
    }

    pub fn parse(control: u8, data: &[u8]) -> Self {
        Fragment::view(control, data).keep()
    }

    pub fn emit(&self) -> Vec<u8> {
        [&[self.kind as u8 | self.count & COUNT_MASK], &self.data[..]].concat()
    }

    /// Cuts `body`, which must be longer than `size`, into pieces of `size` bytes.
    pub fn split(body: &[u8], size: usize) -> Vec<Self> {
        let pieces = body.len().div_ceil(size);
        let fragment = |(index, data): (usize, &[u8])| {
            let kind = match index {
                0 => FragmentKind::First,
                _ if index + 1 == pieces => FragmentKind::Last,
                _ => FragmentKind::Middle,
            };
            Self { kind, count: index as u8 & COUNT_MASK, data: data.to_vec() }
        };
        body.chunks(size).enumerate().map(fragment).collect()
    }
}

impl<Bytes: Deref<Target = [u8]>> Spell for Fragment<Bytes> {
    fn spell(&self, text: &mut Text) {
        let name = match self.kind {
            FragmentKind::First => "first fragment ",
            FragmentKind::Middle => "middle fragment ",
            FragmentKind::Last => "last fragment ",
            FragmentKind::Ack => "ack ",
        };
        text.push((name, self.count));
        match &self.data[..] {
            _ if self.kind != FragmentKind::Ack => {}
            [Fragment::ACCEPTED] => {}
            [Fragment::TOO_MUCH_DATA] => text.push(": too much data"),
            status @ [_] => text.push((": status ", Hex(status))),
            data => text.push((" with ", data.len() as u64, " status bytes")),
        }
    }
}

display_as_spelled!(Fragment);

/// What a fragment did to a [`Reassembly`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Progress<Bytes = Vec<u8>> {
    Stored,
    /// The previous fragment again; nothing was appended.
    Repeated,
    Complete(Bytes),
    /// It does not continue the message, which is dropped.
    OutOfOrder,
    /// The message outgrew the limit, and is dropped.
    TooLong,
}

/// Joins fragments into a message of bounded size.
#[derive(Debug, Clone)]
pub struct Reassembly {
    limit: usize,
    body: Vec<u8>,
    /// The kind and count of the fragment stored last.
    previous: Option<(FragmentKind, u8)>,
}

impl Reassembly {
    pub fn new(limit: usize) -> Self {
        Self { limit, body: Vec::new(), previous: None }
    }

    pub fn reset(&mut self) {
        self.body.clear();
        self.previous = None;
    }

    /// What has arrived of the unfinished message.
    pub fn partial(&self) -> &[u8] {
        if self.previous.is_some() { &self.body } else { &[] }
    }

    /// The count that the next fragment must have, if a message is unfinished.
    pub fn next_count(&self) -> Option<u8> {
        self.previous.map(|(_, count)| (count + 1) & COUNT_MASK)
    }

    pub fn push(&mut self, fragment: &Fragment) -> Progress {
        let Fragment { kind, count, ref data } = *fragment;
        self.push_view(&Fragment { kind, count, data })
    }

    /// The same, where the message is wanted in another form than a new vector.
    pub fn push_view<'a, Bytes: From<&'a [u8]>>(
        &'a mut self,
        fragment: &Fragment<&[u8]>,
    ) -> Progress<Bytes> {
        use FragmentKind::{First, Last, Middle};
        // Sources dispute whether "first, count 3F" is a whole message or illegal. We accept it.
        let alone = fragment.kind == First && fragment.count == COUNT_MASK;
        match fragment.kind {
            First if fragment.count == 0 || alone => self.reset(),
            Middle if self.previous == Some((Middle, fragment.count)) => return Progress::Repeated,
            Middle | Last if self.next_count() == Some(fragment.count) => {}
            _ => {
                self.reset();
                return Progress::OutOfOrder;
            }
        }
        if self.body.len() + fragment.data.len() > self.limit {
            self.reset();
            return Progress::TooLong;
        }
        self.body.extend_from_slice(fragment.data);
        if fragment.kind == Last || alone {
            self.previous = None;
            return Progress::Complete(self.body[..].into());
        }
        self.previous = Some((fragment.kind, fragment.count));
        Progress::Stored
    }
}
