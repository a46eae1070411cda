//! What the buses' grammars and invariants have in common.

#[cfg(test)]
pub(crate) mod audit;

use std::time::Duration;

use enconform_runner::{Context, Mismatch, Outcome, script::Check};
use enconform_stress::{Move, Pick, Symptom};
use enconform_wire::{Hex, cip::Attribute};
use fastrand::Rng;

/// No device of the four kinds may leave a sound request unanswered for nearly this long.
pub(crate) const HANG_LIMIT: Duration = Duration::from_secs(3);

const CONSTANTS: [Attribute; 7] = [
    Attribute::VENDOR,
    Attribute::DEVICE_TYPE,
    Attribute::PRODUCT_CODE,
    Attribute::REVISION,
    Attribute::SERIAL,
    Attribute::PRODUCT_NAME,
    Attribute::ATTRIBUTE_LIST,
];

/// A CIP attribute that stress may write, since it is put back afterwards.
#[derive(Debug, Clone)]
pub(crate) struct Writable {
    pub(crate) id: u8,
    pub(crate) size: usize,
    /// Values that it is likely to take. The first is its own.
    pub(crate) usual: Vec<u64>,
}

impl Writable {
    pub(crate) fn draw(&self, rng: &mut Rng) -> u64 {
        let usual = rng.pick(&self.usual);
        match rng.u8(..8) {
            // A value that goes in fragments is no one field, so no sweep takes it to its ends.
            0 => rng.pick(&[0, 0, u64::MAX >> (64 - 8 * self.size)]),
            1..4 => rng.boundary(usual, self.size, &self.usual),
            _ => usual,
        }
    }
}

/// How long a reply is awaited that need not come, from a device whose replies take `latency`.
pub(crate) fn patience(context: &Context, latency: Duration) -> Duration {
    context.slack(Duration::from_millis(10)).max(4 * latency)
}

/// Mostly long enough for the short timers that a sequence sets, and rarely for the fixed ones.
pub(crate) fn pause(rng: &mut Rng) -> Move {
    Move::wait_ms(if rng.one_in(12) {
        rng.pick(&[600, 1300, 2700])
    } else {
        rng.pick(&[20, 60, 150])
    })
}

/// `first` is what `attribute` read before any stress.
pub(crate) fn check_value(attribute: Attribute, first: Option<&[u8]>, now: &[u8]) -> Outcome {
    let checked = match first {
        Some(first) if first.len() != now.len() => {
            Err(Mismatch::new(format!("length of {attribute}"), first.len(), now.len()))
        }
        Some(first) if first != now && CONSTANTS.contains(&attribute) => {
            Err(Mismatch::new(attribute, Hex(first), Hex(now)))
        }
        _ => Ok(()),
    };
    checked.map_err(|mismatch| Symptom::Malformed.shown_by(mismatch))
}

/// Has the transcript show a check as its line, in place of its frames, until this is dropped.
#[must_use]
pub(crate) fn record_check(context: &Context, check: Check) -> impl Drop + use<> {
    if !context.recorder.is_muted() {
        context.recorder.action(format!("check {check}"));
    }
    context.recorder.set_aside()
}

pub(crate) fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().map(|&word| word as u8).collect()
}
