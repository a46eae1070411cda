//! Cuts a text log into lines, and finds out which program wrote it.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use super::{
    MAX_CHANNELS, Outline, Payload, Record,
    asc::Asc,
    candump::Candump,
    trc::Trc,
    window::Window,
    words::{Event, Line},
};
use crate::{FileError, error::Mistake};

const MAX_LINE: usize = 64 << 10;
/// Lines, other than blank ones, before the first that gives the format away.
const MAX_HEADING: usize = 1000;
/// No format has anything of use further right.
const MAX_WORDS: usize = 28;
const UNKNOWN: &str =
    "it is no capture: expected a candump log, Vector ASC, PEAK TRC, pcap or pcapng";

enum Format {
    Candump(Candump),
    Asc(Asc),
    Trc(Trc),
}

struct Log<'a> {
    file: &'a str,
    /// The start of the file.
    head: String,
    format: Option<Format>,
    channels: Vec<String>,
    frames: u64,
    line: usize,
    heading_lines: usize,
    title_lines: usize,
    cut_off: bool,
}

pub(super) fn read(
    window: &mut Window<'_>,
    each: &mut dyn FnMut(Record<'_>),
) -> Result<Outline, FileError> {
    window.expect_text();
    let mut log = Log {
        file: window.file,
        head: String::from_utf8_lossy(window.bytes()).into(),
        format: None,
        channels: Vec::new(),
        frames: 0,
        line: 1,
        heading_lines: 0,
        title_lines: 0,
        cut_off: false,
    };
    let mut after_return = false;
    loop {
        let bytes = window.bytes();
        let end = bytes.iter().position(|&it| it == b'\n' || it == b'\r');
        if end.unwrap_or(bytes.len()) > MAX_LINE {
            let cause = format!("line {} is longer than {} KiB", log.line, MAX_LINE >> 10);
            return Err(window.error(if log.format.is_some() { &cause } else { UNKNOWN }));
        }
        if let Some(end) = end {
            if !(after_return && bytes[0] == b'\n') {
                log.take(&text_of(&bytes[..end]), true, each)?;
                log.line += 1;
            }
            after_return = bytes[end] == b'\r';
            window.consume(end + 1);
        } else if !window.extend()? {
            log.take(&text_of(window.bytes()), false, each)?;
            return log.outline().ok_or_else(|| window.error(UNKNOWN));
        }
    }
}

fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    // DOS editors end a file with Ctrl-Z, and a power cut may with zeros.
    let end = bytes.iter().rposition(|it| ![0, 0x1A].contains(it)).map_or(0, |last| last + 1);
    let text = match str::from_utf8(&bytes[..end]) {
        Ok(text) if text.is_ascii() => return text.into(),
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(&bytes[..end]).0,
    };
    text.replace(['\u{FEFF}', '\u{200B}'], "").replace(char::is_whitespace, " ").into()
}

impl Log<'_> {
    fn take(
        &mut self,
        text: &str,
        is_ended: bool,
        each: &mut dyn FnMut(Record<'_>),
    ) -> Result<(), FileError> {
        let mut words = [""; MAX_WORDS];
        let places = words.iter_mut().zip(text.split_ascii_whitespace());
        let count = places.map(|(place, word)| *place = word).count();
        let words = &words[..count];
        if words.is_empty() {
            return Ok(());
        }
        if self.format.is_none() {
            self.recognise(words)?;
        }
        let line = match &mut self.format {
            Some(Format::Candump(candump)) => candump.line(words),
            Some(Format::Asc(asc)) => asc.line(words),
            Some(Format::Trc(trc)) => trc.line(words),
            None => Ok(None),
        };
        let result = match line {
            Ok(None) => Ok(()),
            Ok(Some(Line { event: Event::Frame { data, .. }, .. }))
                if !is_ended && data.ends_short =>
            {
                self.cut_off = true;
                Ok(())
            }
            Ok(Some(line)) => self.emit(&line, is_ended, each),
            Err(_) if !is_ended && self.frames > 0 => {
                self.cut_off = true;
                Ok(())
            }
            Err(mistake) => Err(mistake),
        };
        result.map_err(|mistake| mistake.in_line(self.file, self.line, text))
    }

    fn recognise(&mut self, words: &[&str]) -> Result<(), FileError> {
        let is_comment = words[0].starts_with([';', '#', '/']);
        if Trc::recognises(words) {
            self.format = Some(Format::Trc(Trc::default()));
        } else if Asc::recognises(words) {
            self.format = Some(Format::Asc(Asc::new(&self.head)));
        } else if !is_comment && Candump::recognises(words) {
            self.format = Some(Format::Candump(Candump::new(&self.head)));
        } else if self.heading_lines == MAX_HEADING || words.iter().any(|it| it.contains('\0')) {
            return Err(FileError::new(self.file, UNKNOWN));
        } else {
            self.heading_lines += 1;
            self.title_lines += usize::from(!is_comment);
        }
        Ok(())
    }

    fn emit<'a>(
        &mut self,
        line: &Line<'a>,
        is_ended: bool,
        each: &mut dyn FnMut(Record<'_>),
    ) -> Result<(), Mistake<'a>> {
        let payload = match &line.event {
            Event::Frame { id, data } => Payload::Can {
                id: *id,
                data: data.bytes(),
                may_be_cut: !is_ended && data.is_uncounted && data.bytes().len() < 8,
            },
            Event::OtherFrame => Payload::Other,
            Event::Error => Payload::CanError,
            Event::Dropped => Payload::Dropped,
        };
        let is_frame = payload != Payload::Dropped;
        let channel = if is_frame { self.channel(line.channel)? } else { 0 };
        self.frames += u64::from(is_frame);
        let (number, time) = (self.frames, line.time);
        each(Record { number, line: Some(self.line), time, channel, payload });
        Ok(())
    }

    fn channel<'a>(&mut self, name: &'a str) -> Result<u8, Mistake<'a>> {
        if let Some(known) = self.channels.iter().position(|it| it.eq_ignore_ascii_case(name)) {
            return Ok(known as u8);
        }
        if self.channels.len() == MAX_CHANNELS {
            return Err(Mistake::at(name, format!("it has more than {MAX_CHANNELS} buses")));
        }
        self.channels.push(name.into());
        Ok((self.channels.len() - 1) as u8)
    }

    fn outline(&self) -> Option<Outline> {
        let (format, title_lines) = match self.format.as_ref()? {
            Format::Candump(_) => ("candump", self.title_lines),
            // Its heading has lines of free text.
            Format::Asc(_) => ("ASC", 0),
            Format::Trc(_) => ("TRC", self.title_lines),
        };
        Some(Outline { format, cut_off: self.cut_off, title_lines })
    }
}
