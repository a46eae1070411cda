//! Writes the conversation as it is read, and the findings at the end.

mod json;
mod text;

use std::io::{self, ErrorKind, Write};

use enconform_formats::FileError;
use enconform_wire::Text;

use crate::{Style, Summary, findings::Finding, log::Entry, rule::Breach};

const BUFFER: usize = 64 << 10;

pub(crate) struct Ending<'a> {
    pub(crate) format: &'static str,
    pub(crate) findings: Vec<Finding<'a>>,
    pub(crate) notes: Vec<String>,
    pub(crate) summary: Summary,
}

pub(crate) struct Report<'a> {
    style: Style,
    output: &'a mut dyn Write,
    /// What has not been written yet.
    buffer: Text,
    /// After an error nothing more is written, but the capture is judged to its end.
    written: io::Result<()>,
    has_entries: bool,
}

impl<'a> Report<'a> {
    pub(crate) fn new(style: Style, output: &'a mut dyn Write) -> Self {
        Self { style, output, buffer: Text::default(), written: Ok(()), has_entries: false }
    }

    pub(crate) fn entry(&mut self, entry: &Entry) {
        if self.style.quiet || self.written.is_err() {
            return;
        }
        if self.buffer.len() >= BUFFER {
            self.write_buffer();
        }
        match self.style.json {
            true => json::entry(&mut self.buffer, entry, !self.has_entries),
            false => text::entry(&mut self.buffer, entry),
        }
        self.has_entries = true;
    }

    pub(crate) fn breach(&mut self, breach: &Breach) {
        if !self.style.quiet && !self.style.json && self.written.is_ok() {
            text::breach(&mut self.buffer, breach);
        }
    }

    pub(crate) fn finish(mut self, ending: &Ending<'_>) -> Result<(), FileError> {
        match self.style.json {
            true => json::ending(&mut self.buffer, ending, self.has_entries),
            false => text::ending(&mut self.buffer, ending),
        }
        self.write_buffer();
        match self.written.and_then(|()| self.output.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(FileError::new("the output", error))
            }
            _ => Ok(()),
        }
    }

    /// Leaves whole JSON behind.
    pub(crate) fn abandon(mut self, error: FileError) -> FileError {
        if self.style.json && self.has_entries {
            json::error(&mut self.buffer, &error);
        }
        self.write_buffer();
        error
    }

    fn write_buffer(&mut self) {
        if self.written.is_ok() {
            self.written = self.output.write_all(self.buffer.as_bytes());
        }
        self.buffer.clear();
    }
}
