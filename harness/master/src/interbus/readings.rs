//! What a transcript has of the inputs.
//!
//! Polls are many, so it has only those that differ, and a snapshot only the last before the next step.

use std::time::Duration;

use enconform_link::record::{Line, Recorder};
use enconform_wire::{
    Hex,
    interbus::{Class, Layout, Status},
};
use tokio::time::Instant;

#[derive(Default)]
pub(super) struct Readings(Option<Level>);

/// The inputs that the transcript has last.
struct Level {
    class: Class,
    value: u32,
    /// When they were last recorded, and when last read.
    since: Instant,
    until: Instant,
    /// Where their first line is, and how long the transcript is after their last.
    index: usize,
    length: usize,
}

impl Readings {
    /// `delay` is the time to the encoder and back.
    pub(super) fn record(
        &mut self,
        recorder: &Recorder,
        class: Class,
        value: u32,
        delay: Duration,
    ) {
        if recorder.is_muted() {
            return;
        }
        let now = Instant::now();
        if let Some(level) = self.last_step(recorder) {
            if level.value == value {
                level.until = now;
                return;
            }
            recorder.restate(level.index, |_| None);
            self.record_steadiness(recorder, delay);
        }
        let ([line, stable], index) = (lines(class, value), recorder.position());
        recorder.entry(now, line, Some(stable));
        let length = recorder.position();
        self.0 = Some(Level { class, value, since: now, until: now, index, length });
    }

    /// A replay takes the first poll that matches, so inputs that have lasted are awaited again.
    pub(super) fn record_steadiness(&mut self, recorder: &Recorder, delay: Duration) {
        let Some(level) = self.last_step(recorder).filter(|it| it.until - it.since > 2 * delay)
        else {
            return;
        };
        recorder.timed_action("wait", level.until - level.since - delay);
        let [line, _] = lines(level.class, level.value);
        recorder.entry(Instant::now(), line, None);
        (level.since, level.length) = (level.until, recorder.position());
    }

    fn last_step(&mut self, recorder: &Recorder) -> Option<&mut Level> {
        self.0.as_mut().filter(|it| it.length == recorder.position())
    }
}

/// For the transcript, and for a snapshot.
fn lines(class: Class, value: u32) -> [Line; 2] {
    let octets = &value.to_be_bytes()[4 - 2 * usize::from(class.data_words())..];
    let (meaning, masked, stable_meaning) = match Layout::of(class) {
        Some(layout) => {
            let status = Status::parse(value, layout);
            let flags = Status { vendor: false, data: 0, ..status }.emit(layout) >> 24;
            let meaning = format!("{status}; data {}", status.data);
            (meaning, format!("{flags:02X} ?? ?? ??"), status.to_string())
        }
        None => {
            (format!("position {value}"), vec!["??"; octets.len()].join(" "), "position".into())
        }
    };
    [(Hex(octets).to_string(), meaning), (masked, stable_meaning)]
        .map(|(words, meaning)| Line { text: format!("< k{} {words}", class as u8), meaning })
}
