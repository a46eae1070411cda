//! Holds a bus's filter to a judge that shares no code with it. The four buses make a million.

use std::collections::{BTreeSet, HashSet};

use enconform_runner::Effects;
use enconform_stress::{Composer, Grammar, Move};

const MUTATIONS: usize = 250_000;
/// Enough to draw each topic many times.
const SAMPLE: usize = 8_000;

/// Names what a frame could do that is more than reading and connecting.
pub(crate) type Judge = fn(&[u16]) -> Option<&'static str>;

/// All that `judge` finds in sequences such as a run composes, until they have had `count` distinct bent frames.
fn operations(
    grammar: impl Grammar,
    permitted: Effects,
    count: usize,
    judge: Judge,
) -> Vec<&'static str> {
    let (mut composer, mut bent, mut found) =
        (Composer::new(grammar, 1), HashSet::new(), BTreeSet::new());
    while bent.len() < count {
        let moves = composer.compose(permitted);
        for message in moves.iter().filter_map(Move::message) {
            let frame = message.words();
            found.extend(judge(&frame));
            bent.extend(message.is_bent().then_some(frame));
        }
        composer.keep(&moves[..moves.len().min(4)]);
    }
    found.into_iter().collect()
}

/// `drastic` is what `--allow` adds, in alphabetical order. It also shows that the judge can see.
pub(crate) fn audit(grammar: impl Grammar + Clone, judge: Judge, drastic: &[&str]) {
    assert_eq!(operations(grammar.clone(), Effects::SETTINGS, MUTATIONS, judge), ["write"]);
    assert_eq!(operations(grammar.clone(), Effects::empty(), SAMPLE, judge), [""; 0]);
    assert_eq!(operations(grammar, Effects::all(), SAMPLE, judge), [drastic, &["write"]].concat());
}
