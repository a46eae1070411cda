//! Vector's ASC: `1.5 1 41E Rx d 2 0A 4B`. Events that are not CAN frames are passed over.

use std::time::Duration;

use super::words::{Data, Event, Line, is_any, is_direction, number, seconds, standard};
use crate::error::Mistake;

/// In the flags of a `CANFD` line, which may also hold a classic frame.
const REMOTE_OR_FD: u32 = 0x1010;

pub(super) struct Asc {
    radix: u32,
    /// Some writers call a time from the start relative.
    can_have_deltas: bool,
    has_deltas: bool,
    time: Duration,
}

impl Asc {
    /// Deltas do not keep rising through the `head` of the file.
    pub(super) fn new(head: &str) -> Self {
        let frames = head.split(['\n', '\r']).filter(|it| it.split_whitespace().any(is_direction));
        let times: Vec<_> =
            frames.filter_map(|it| seconds(it.split_whitespace().next()?)).collect();
        let is_rising =
            times.is_sorted() && times.windows(2).filter(|it| it[0] < it[1]).count() > 2;
        Self { radix: 16, can_have_deltas: !is_rising, has_deltas: false, time: Duration::ZERO }
    }

    pub(super) fn recognises(words: &[&str]) -> bool {
        match *words {
            [base, _, timestamps, _] if is_any(base, &["base"]) => {
                is_any(timestamps, &["timestamps"])
            }
            [base, radix] => is_any(base, &["base"]) && is_any(radix, &["hex", "dec"]),
            [time, _, _, direction, kind, ..] => {
                seconds(time).is_some() && is_direction(direction) && is_any(kind, &["d", "r"])
            }
            _ => false,
        }
    }

    pub(super) fn line<'a>(&mut self, words: &[&'a str]) -> Result<Option<Line<'a>>, Mistake<'a>> {
        let Some(time) = seconds(words[0]) else { return self.heading(words).map(|()| None) };
        self.time = if self.has_deltas { self.time.saturating_add(time) } else { time };
        let (channel, event) = match words[1..] {
            [kind, channel, direction, id, ref rest @ ..] if is_any(kind, &["CANFD"]) => {
                if !is_direction(direction) {
                    return Ok(None);
                }
                (channel, self.fd_line(id, rest)?)
            }
            [channel, ..] if number(channel, 10).is_none() => return Ok(None),
            [channel, kind, ..] if is_any(kind, &["ErrorFrame"]) => (channel, Event::Error),
            [channel, id, direction, ref rest @ ..] if is_direction(direction) => {
                (channel, self.classic_line(id, rest)?)
            }
            [_, _, direction, kind, ..]
                if is_any(kind, &["d"]) && !is_any(direction, &["TxRq"]) =>
            {
                return Err(Mistake::at(direction, "expected Rx or Tx"));
            }
            [_, id] | [_, id, _] if number(id, self.radix).is_some() => {
                return Err(Mistake::at(id, "the line ends before its data"));
            }
            _ => return Ok(None),
        };
        Ok(Some(Line { time: Some(self.time), channel, event }))
    }

    fn heading<'a>(&mut self, words: &[&'a str]) -> Result<(), Mistake<'a>> {
        match *words {
            [base, radix, ref rest @ ..] if is_any(base, &["base"]) => {
                if !is_any(radix, &["hex", "dec"]) {
                    return Err(Mistake::at(radix, "the base is hex or dec"));
                }
                self.radix = if is_any(radix, &["hex"]) { 16 } else { 10 };
                self.has_deltas =
                    self.can_have_deltas && rest.iter().any(|it| is_any(it, &["relative"]));
                Ok(())
            }
            [time, _, _, direction, ..] if is_direction(direction) && !time.starts_with("//") => {
                Err(Mistake::at(time, "expected a time in seconds"))
            }
            _ => Ok(()),
        }
    }

    fn classic_line<'a>(&self, id: &'a str, rest: &[&'a str]) -> Result<Event, Mistake<'a>> {
        match *rest {
            [kind, ..] if is_any(kind, &["r"]) => Ok(Event::OtherFrame),
            [kind, length, ref data @ ..] if is_any(kind, &["d"]) => {
                let Some(id) = self.identifier(id, data)? else { return Ok(Event::OtherFrame) };
                Ok(Event::Frame { id, data: Data::counted(length, data, self.radix)? })
            }
            _ => Err(Mistake::at(rest.first().unwrap_or(&id), "expected d and a length, or r")),
        }
    }

    fn fd_line<'a>(&self, id: &'a str, rest: &[&'a str]) -> Result<Event, Mistake<'a>> {
        if is_any(id, &["ErrorFrame"]) {
            return Ok(Event::Error);
        }
        let has_name = rest.first().is_some_and(|it| number(it, 10).is_none());
        let [_switch, _state, _code, length, ref data @ ..] = rest[usize::from(has_name)..] else {
            return Err(Mistake::at(id, "the line ends before its data"));
        };
        let count = number(length, 10).ok_or_else(|| Mistake::at(length, "expected a length"))?;
        // The duration and the number of bits come between the data and the flags.
        let flags = data.get(count.min(64) as usize + 2).and_then(|it| number(it, 16));
        match self.identifier(id, &[])? {
            Some(id) if count <= 8 && flags.is_some_and(|it| it & REMOTE_OR_FD == 0) => {
                let data = Data::counted(length, &data[..count as usize], self.radix)?;
                Ok(Event::Frame { id, data })
            }
            _ => Ok(Event::OtherFrame),
        }
    }

    /// `None` for an extended one. Where a database has named the frame, `rest` has `ID = 1054`.
    fn identifier<'a>(&self, word: &'a str, rest: &[&'a str]) -> Result<Option<u16>, Mistake<'a>> {
        let stated = rest.windows(3).find(|it| it[1] == "=" && is_any(it[0], &["ID"]));
        let spellings = [Some((word, self.radix)), stated.map(|it| (it[2], 10))];
        for (word, radix) in spellings.into_iter().flatten() {
            if let Some(id) = number(word, radix) {
                return standard(word, id).map(Some);
            }
            if word.strip_suffix(['x', 'X']).is_some_and(|it| number(it, radix).is_some()) {
                return Ok(None);
            }
        }
        let base = if self.radix == 16 { "hex" } else { "decimal" };
        Err(Mistake::at(word, format!("expected a {base} identifier, and not a symbolic name")))
    }
}
