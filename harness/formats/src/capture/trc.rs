//! PEAK's TRC. Version 1 has fixed columns, and version 2 names its own by letters.

use super::words::{Data, Event, Line, identifier, is_any, is_direction, number, seconds};
use crate::error::Mistake;

/// In version 1.0, the identifier of a line about the bus's state.
const BUS_STATUS: &str = "FFFFFFFF";
const EVENTS: [&str; 3] = ["Warng", "ST", "EC"];
const ERRORS: [&str; 2] = ["Error", "ER"];
const OTHER_FRAMES: [&str; 6] = ["RR", "FD", "FB", "FE", "BI", "XL"];

#[derive(Default)]
pub(super) struct Trc {
    /// From `;$COLUMNS`.
    columns: Option<Vec<u8>>,
}

impl Trc {
    pub(super) fn recognises(words: &[&str]) -> bool {
        let is_numbered = |it: &str| number(it.trim_end_matches(')'), 10).is_some();
        match *words {
            [first, ..] if first.starts_with(";$") => true,
            [count, time, third, _, ..] if is_numbered(count) && seconds(time).is_some() => {
                count.ends_with(')') || is_any(third, &["DT"])
            }
            _ => false,
        }
    }

    pub(super) fn line<'a>(&mut self, words: &[&'a str]) -> Result<Option<Line<'a>>, Mistake<'a>> {
        if words[0].starts_with(';') {
            return self.heading(words).map(|()| None);
        }
        let columns = self.columns.as_deref().unwrap_or_else(|| usual_columns(words));
        let place = |letter: u8| columns.iter().position(|&it| it == letter);
        let word = |letter| words.get(place(letter)?).copied();
        let missing = |what| Mistake::at(words[words.len() - 1], format!("the line has no {what}"));

        let millis = word(b'O').ok_or_else(|| missing("time"))?;
        let time = seconds(millis).ok_or_else(|| Mistake::at(millis, "expected a time in ms"))?;
        let event = match word(b'T').unwrap_or("DT") {
            kind if is_direction(kind) || is_any(kind, &["DT"]) => {
                let id = word(b'I').ok_or_else(|| missing("identifier"))?;
                let length = word(b'L').ok_or_else(|| missing("length"))?;
                let data = place(b'D').and_then(|at| words.get(at..)).unwrap_or_default();
                let is = |mark| data.first().is_some_and(|it| is_any(it, &[mark]));
                match identifier(id)? {
                    _ if is_any(id, &[BUS_STATUS]) => Event::Dropped,
                    _ if is("ERROR") => Event::Error,
                    Some(id) if !is("RTR") => {
                        Event::Frame { id, data: Data::counted(length, data, 16)? }
                    }
                    _ => Event::OtherFrame,
                }
            }
            kind if is_any(kind, &OTHER_FRAMES) => Event::OtherFrame,
            kind if is_any(kind, &ERRORS) => Event::Error,
            // Overruns are among these.
            kind if is_any(kind, &EVENTS) => Event::Dropped,
            kind if is_any(kind, &["EV"]) => return Ok(None),
            kind => return Err(Mistake::at(kind, "expected a type of record, such as DT or Rx")),
        };
        Ok(Some(Line { time: Some(time / 1000), channel: word(b'B').unwrap_or_default(), event }))
    }

    fn heading<'a>(&mut self, words: &[&'a str]) -> Result<(), Mistake<'a>> {
        let line = words.concat();
        let Some((_, list)) = line.split_once('=').filter(|it| is_any(it.0, &[";$COLUMNS"])) else {
            return Ok(());
        };
        let letter = |name: &str| name.bytes().next().unwrap_or_default().to_ascii_uppercase();
        let mut columns: Vec<u8> = list.trim_end_matches(',').split(',').map(letter).collect();
        // The direction is `d` and the data `D`, which is always the last.
        let has_data_last = columns.pop() == Some(b'D');
        columns.iter_mut().filter(|it| **it == b'D').for_each(|it| *it = b'd');
        if !has_data_last || !b"OIL".iter().all(|it| columns.contains(it)) {
            return Err(Mistake::at(words[0], "the columns must have O, I, L or l, and last D"));
        }
        columns.push(b'D');
        self.columns = Some(columns);
        Ok(())
    }
}

/// Those of versions 1.0 to 2.1, which differ in where the direction stands.
fn usual_columns(words: &[&str]) -> &'static [u8] {
    let is_type = |it: &&str| is_direction(it) || is_any(it, &EVENTS) || is_any(it, &ERRORS);
    match (words[0].ends_with(')'), words.iter().position(is_type)) {
        (true, Some(2)) => b"NOTILD",
        (true, Some(3)) if words.get(5) == Some(&"-") => b"NOBTIRLD",
        (true, Some(3)) => b"NOBTILD",
        (true, _) => b"NOILD",
        (false, Some(5)) => b"NOTBIdRLD",
        (false, _) => b"NOTIdLD",
    }
}
