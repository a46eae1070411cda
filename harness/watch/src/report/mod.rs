//! Writes the conversation as it is read, and the findings at the end.

mod json;
mod text;

use std::io::{self, BufWriter, ErrorKind, Write};

use enconform_formats::FileError;

use crate::{
    Style, Summary,
    findings::Finding,
    log::{Device, Entry},
    rule::Breach,
};

const BUFFER: usize = 64 << 10;

type Output<'a> = BufWriter<&'a mut dyn Write>;

pub(crate) struct Ending<'a> {
    pub(crate) format: &'static str,
    pub(crate) findings: Vec<Finding<'a>>,
    pub(crate) notes: Vec<String>,
    pub(crate) summary: Summary,
}

pub(crate) struct Report<'a> {
    style: Style,
    output: Output<'a>,
    /// After an error nothing more is written, but the capture is judged to its end.
    written: io::Result<()>,
    has_entries: bool,
    /// The latest device, and its name.
    named: (Device, String),
}

impl<'a> Report<'a> {
    pub(crate) fn new(style: Style, output: &'a mut dyn Write) -> Self {
        Self {
            style,
            output: BufWriter::with_capacity(BUFFER, output),
            written: Ok(()),
            has_entries: false,
            named: (Device::Unknown, Device::Unknown.to_string()),
        }
    }

    pub(crate) fn entry(&mut self, entry: &Entry) {
        if self.style.quiet || self.written.is_err() {
            return;
        }
        if self.named.0 != entry.device {
            self.named = (entry.device, entry.device.to_string());
        }
        self.written = match self.style.json {
            true => json::entry(&mut self.output, entry, &self.named.1, !self.has_entries),
            false => text::entry(&mut self.output, entry, &self.named.1),
        };
        self.has_entries = true;
    }

    pub(crate) fn breach(&mut self, breach: &Breach) {
        if !self.style.quiet && !self.style.json && self.written.is_ok() {
            self.written = text::breach(&mut self.output, breach);
        }
    }

    pub(crate) fn finish(mut self, ending: &Ending<'_>) -> Result<(), FileError> {
        let written = self.written.and_then(|()| match self.style.json {
            true => json::ending(&mut self.output, ending, self.has_entries),
            false => text::ending(&mut self.output, ending),
        });
        match written.and_then(|()| self.output.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(FileError::new("the output", error))
            }
            _ => Ok(()),
        }
    }

    /// Leaves whole JSON behind.
    pub(crate) fn abandon(mut self, error: FileError) -> FileError {
        if self.style.json && self.has_entries {
            json::error(&mut self.output, &error).ok();
        }
        error
    }
}
