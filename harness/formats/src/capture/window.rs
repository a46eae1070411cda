//! The part of a stream that has been read and not yet used.

use std::{fmt::Display, io::Read};

use encoding_rs::Decoder;

use crate::{FileError, text::utf_16};

const CHUNK: u64 = 64 << 10;

pub(super) struct Window<'a> {
    pub(super) file: &'a str,
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
    used: usize,
    decoder: Option<Decoder>,
}

impl<'a> Window<'a> {
    pub(super) fn new(file: &'a str, input: &'a mut dyn Read) -> Result<Self, FileError> {
        let mut window = Self { file, input, buffer: Vec::new(), used: 0, decoder: None };
        window.extend().map(|_| window)
    }

    /// From here on, UTF-16 shows as UTF-8.
    pub(super) fn expect_text(&mut self) {
        self.decoder = utf_16(&self.buffer).map(|it| it.new_decoder_with_bom_removal());
        self.decode_from(0);
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.used += count;
    }

    /// Reads on. `false` at the end of the stream.
    pub(super) fn extend(&mut self) -> Result<bool, FileError> {
        self.buffer.drain(..std::mem::take(&mut self.used));
        let before = self.buffer.len();
        let count = self.input.take(CHUNK).read_to_end(&mut self.buffer);
        self.decode_from(before);
        count.map(|count| count > 0).map_err(|error| self.error(error))
    }

    fn decode_from(&mut self, start: usize) {
        let Some(decoder) = &mut self.decoder else { return };
        let room = decoder.max_utf8_buffer_length(self.buffer.len() - start);
        let mut text = String::with_capacity(room.unwrap_or_default());
        // With that much room it takes all of its input.
        let _ = decoder.decode_to_string(&self.buffer[start..], &mut text, false);
        self.buffer.truncate(start);
        self.buffer.extend(text.as_bytes());
    }

    pub(super) fn error(&self, cause: impl Display) -> FileError {
        FileError::new(self.file, cause)
    }
}
