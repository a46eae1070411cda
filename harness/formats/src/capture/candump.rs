//! candump's log form, `(1.5) can0 41E#0A4B`, and its screen form, `can0 41E [2] 0A 4B`.

use std::time::Duration;

use super::words::{Data, Event, Line, hex_digits, identifier, is_any, number, seconds};
use crate::error::Mistake;

/// In an identifier of eight digits.
const ERROR_FLAG: u32 = 0x2000_0000;
const DAY: Duration = Duration::from_secs(86_400);

#[derive(Default)]
pub(super) struct Candump {
    /// With `-td`, each time is from the frame before.
    has_deltas: bool,
    time: Duration,
    /// With `-tA`: the latest date, and how often it has changed.
    date: (String, u32),
    /// With `-e`, lines of explanation follow an error frame.
    after_error: bool,
}

impl Candump {
    /// `-td` and `-tz` look alike, but in the `head` of the file only deltas keep falling.
    pub(super) fn new(head: &str) -> Self {
        let screen_lines = head.split(['\n', '\r']).filter(|line| line.contains('['));
        let time = |line: &str| seconds(line.split_once('(')?.1.split_once(')')?.0);
        let times: Vec<_> = screen_lines.filter_map(time).filter(|&it| it < DAY).collect();
        let falls = times.windows(2).filter(|pair| pair[1] < pair[0] / 2).count();
        let unsorted = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
        Self { has_deltas: falls > 1 || 8 * unsorted > times.len(), ..Self::default() }
    }

    pub(super) fn recognises(words: &[&str]) -> bool {
        let is_joined = |word: &&str| {
            word.split_once('#').is_some_and(|(id, _)| {
                words[0].starts_with('(') && !id.is_empty() || number(id, 16).is_some()
            })
        };
        words.iter().take(4).any(is_joined) || words.iter().skip(1).any(|it| length(it).is_some())
    }

    pub(super) fn line<'a>(&mut self, words: &[&'a str]) -> Result<Option<Line<'a>>, Mistake<'a>> {
        if words[0].starts_with(['#', ';']) || words[0].starts_with("//") || words == ["^C"] {
            return Ok(None);
        }
        if is_any(words[0], &["DROPCOUNT:"]) {
            return Ok(Some(Line { time: None, channel: "", event: Event::Dropped }));
        }
        let (time, rest) = self.time(words)?;
        let is_joined = |word: &&str| word.as_bytes().contains(&b'#');
        let (channel, event) = if let Some(at) = rest.iter().take(2).position(is_joined) {
            (&rest[..at], joined(rest[at], &rest[at + 1..])?)
        } else if let Some(at) = rest.windows(2).position(|pair| length(pair[1]).is_some()) {
            (&rest[..at], spaced(rest[at], rest[at + 1], &rest[at + 2..])?)
        } else if self.after_error && time.is_none() {
            return Ok(None);
        } else {
            let cause = "expected a frame, as in `can0 41E#0A4B` or `can0 41E [2] 0A 4B`";
            return Err(Mistake::at(words[0], cause));
        };
        self.after_error = matches!(event, Event::Error);
        Ok(Some(Line { time, channel: channel.first().unwrap_or(&""), event }))
    }

    /// And the words after it.
    fn time<'a, 'w>(
        &mut self,
        words: &'w [&'a str],
    ) -> Result<(Option<Duration>, &'w [&'a str]), Mistake<'a>> {
        let Some(first) = words[0].strip_prefix('(') else { return Ok((None, words)) };
        let (time, rest) = match (first.strip_suffix(')'), words) {
            (Some(time), [_, rest @ ..]) => (seconds(time), rest),
            (None, [_, clock, rest @ ..]) => (self.time_of_day(first, clock), rest),
            _ => (None, words),
        };
        let cause = "expected a time, such as (1469372665.426180)";
        let time = time.ok_or_else(|| Mistake::at(words[0], cause))?;
        self.time = if self.has_deltas { self.time.saturating_add(time) } else { time };
        Ok((Some(self.time), rest))
    }

    fn time_of_day(&mut self, date: &str, clock: &str) -> Option<Duration> {
        let (hours, rest) = clock.strip_suffix(')')?.split_once(':')?;
        let (minutes, rest) = rest.split_once(':')?;
        let minutes = 60 * u64::from(number(hours, 10)?) + u64::from(number(minutes, 10)?);
        if self.date.0 != date {
            self.date = (date.into(), self.date.1.saturating_add(1));
        }
        seconds(rest)?.checked_add(DAY * self.date.1 + Duration::from_secs(60 * minutes))
    }
}

/// What is between the brackets. With `-8` they are braces.
fn length(word: &str) -> Option<&str> {
    let inner = word.strip_prefix(['[', '{'])?.strip_suffix([']', '}'])?;
    (inner.len() <= 4 && number(inner, 16).is_some()).then_some(inner)
}

fn unusual(id: &str) -> Event {
    match number(id, 16) {
        Some(id) if id & ERROR_FLAG != 0 => Event::Error,
        _ => Event::OtherFrame,
    }
}

fn joined<'a>(word: &'a str, after: &[&'a str]) -> Result<Event, Mistake<'a>> {
    let (id_word, digits) = word.split_once('#').unwrap_or((word, ""));
    let Some(id) = identifier(id_word)? else { return Ok(unusual(id_word)) };
    if digits.starts_with(['#', 'R', 'r']) {
        return Ok(Event::OtherFrame);
    }
    let is_remark = |it: &str| is_any(it, &["R", "T"]) || it.starts_with(['#', ';', '/']);
    if let Some(extra) = after.first().filter(|it| !is_remark(it)) {
        return Err(Mistake::at(extra, "expected the end of the line: the data has no spaces"));
    }
    let mut rest = hex_digits(digits).unwrap_or(digits);
    let mut data = Data::default();
    // An underscore leads a length code above 8.
    while !rest.is_empty() && !rest.starts_with('_') {
        let pair = rest.split_at_checked(2).filter(|(pair, _)| hex_digits(pair).is_none());
        let (pair, tail) = pair.ok_or_else(|| Mistake::at(rest, "a byte has two hex digits"))?;
        data.push(pair, 16)?;
        rest = tail.strip_prefix('.').unwrap_or(tail);
    }
    data.is_uncounted = after.is_empty();
    Ok(Event::Frame { id, data })
}

fn spaced<'a>(id_word: &'a str, count: &'a str, after: &[&'a str]) -> Result<Event, Mistake<'a>> {
    let Some(id) = identifier(id_word)? else { return Ok(unusual(id_word)) };
    let count = length(count).unwrap_or(count);
    // A bus that allows FD gets two digits for every length.
    let is_fd = count.len() > 1 && number(count, 10).is_some_and(|it| it > 8);
    if is_fd || after.first().is_some_and(|it| is_any(it, &["remote"])) {
        return Ok(Event::OtherFrame);
    }
    Ok(Event::Frame { id, data: Data::counted(count, after, 16)? })
}
