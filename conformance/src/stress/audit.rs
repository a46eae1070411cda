//! Holds a bus's filter to a judge that shares no code with it. The four buses make a million.

use std::collections::BTreeSet;

use enconform_runner::Effects;
use enconform_stress::{Composer, Grammar, Move, Sweep};

const MUTATIONS: usize = 250_000;
/// Enough to draw each topic many times.
const SAMPLE: usize = 20_000;
/// Sequences enough for every round of a sweep.
const SWEEPS: usize = 400;
const BENDS_OF_EACH: usize = 8;

/// Names what a frame could do that is more than reading and connecting.
pub(crate) type Judge = fn(&[u16]) -> Option<&'static str>;

/// All that `judge` finds in the messages of a run's sequences, and in `count` further bends of them.
fn operations(
    grammar: impl Grammar,
    permitted: Effects,
    count: usize,
    judge: Judge,
) -> Vec<&'static str> {
    let mut sweep = Sweep::new(1);
    let swept: Vec<Move> = (0..SWEEPS).flat_map(|_| sweep.compose(&grammar, permitted)).collect();
    let mut found: BTreeSet<_> =
        swept.iter().filter_map(Move::message).filter_map(|it| judge(&it.words())).collect();
    let (mut composer, mut mutations) = (Composer::new(grammar, 1), 0);
    while mutations < count {
        let mut moves = composer.compose(permitted);
        moves.dedup();
        for message in moves.iter().filter_map(Move::message).take(30) {
            found.extend(judge(&message.words()));
            for _ in 0..BENDS_OF_EACH {
                let mut bent = message.clone();
                mutations += usize::from(composer.bend(&mut bent, permitted));
                found.extend(judge(&bent.words()));
            }
        }
    }
    found.into_iter().collect()
}

/// `drastic` is what `--allow` adds, in alphabetical order. It also shows that the judge can see.
pub(crate) fn audit(grammar: impl Grammar + Clone, judge: Judge, drastic: &[&str]) {
    assert_eq!(operations(grammar.clone(), Effects::SETTINGS, MUTATIONS, judge), ["write"]);
    assert_eq!(operations(grammar.clone(), Effects::empty(), SAMPLE, judge), [""; 0]);
    assert_eq!(operations(grammar, Effects::all(), SAMPLE, judge), [drastic, &["write"]].concat());
}
