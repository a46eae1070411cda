//! Takes each field of each kind of message to its extremes, once each.
//!
//! A slow link carries too few messages for chance alone to be sure of even the plainest bugs.

use std::collections::HashSet;

use enconform_runner::Effects;
use fastrand::Rng;

use crate::{
    Grammar, Move,
    grammar::index_below,
    message::{Round, Spot},
};

/// One bent message may take the device out of the state that the next needs, so there are few.
const PHRASES: usize = 6;
/// A round is over once so many phrases of each topic have had no field left to try.
const DRAWS_OF_A_TOPIC: usize = 24;
/// Of so many openings, the longest leads furthest.
const OPENINGS: usize = 3;

pub struct Sweep {
    rng: Rng,
    /// Counts on through repeats of the whole sweep.
    rounds: usize,
    tried: HashSet<Spot>,
}

impl Sweep {
    pub fn new(seed: u64) -> Self {
        Self { rng: Rng::with_seed(!seed), rounds: 0, tried: HashSet::new() }
    }

    /// Every other sequence is the sweep's at first. Each repeat of it gets a quarter of that share.
    pub(crate) fn has_turn(&self, sequence: u64) -> bool {
        let repeats = (self.rounds / Round::ALL.len()).min(8);
        sequence.is_multiple_of(2 << (2 * repeats))
    }

    /// The next sequence. None of its messages has other effects than the `permitted` ones.
    pub fn compose<G: Grammar>(&mut self, grammar: &G, permitted: Effects) -> Vec<Move> {
        let openings = (0..OPENINGS).map(|_| grammar.opening(&mut self.rng));
        let mut moves = openings.max_by_key(Vec::len).unwrap_or_default();
        let (first, mut phrases) = (index_below(&mut self.rng, G::TOPICS.len()), 0);
        let topics = G::TOPICS.iter().cycle().skip(first).take(G::TOPICS.len());
        for topic in topics.flat_map(|topic| std::iter::repeat_n(topic, DRAWS_OF_A_TOPIC)) {
            let mut phrase = topic(grammar, &mut self.rng);
            if self.bend_one(&mut phrase, grammar, permitted) {
                moves.append(&mut phrase);
                phrases += 1;
            }
            if phrases == PHRASES {
                break;
            }
        }
        if phrases < PHRASES {
            self.rounds += 1;
            self.tried.clear();
        }
        moves.retain(|it| it.message().is_none_or(|message| grammar.admits(message, permitted)));
        moves
    }

    /// `false` if the phrase has no field that is left to try, and may be tried.
    fn bend_one(
        &mut self,
        phrase: &mut [Move],
        grammar: &impl Grammar,
        permitted: Effects,
    ) -> bool {
        let round = Round::ALL[self.rounds % Round::ALL.len()];
        for message in phrase.iter_mut().filter_map(Move::message_mut) {
            let mut open: Vec<_> =
                message.spots(round).filter(|(_, spot)| !self.tried.contains(spot)).collect();
            while !open.is_empty() {
                let (index, spot) = open.swap_remove(index_below(&mut self.rng, open.len()));
                self.tried.insert(spot);
                let bent = message.at_extreme(index, round);
                if let Some(bent) = bent.filter(|it| grammar.admits(it, permitted)) {
                    *message = bent;
                    return true;
                }
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Message, Topic, sequence::messages};

    /// Writes to twenty registers, of which the last is forbidden to be zero.
    struct Registers;

    impl Grammar for Registers {
        const TOPICS: &'static [Topic<Self>] = &[|_, rng| {
            let write = Message::new("write", None).code("register", 1, rng.u8(1..=20), &[]);
            vec![write.number("value", 1, 7_u8, &[]).into()]
        }];

        fn opening(&self, _: &mut Rng) -> Vec<Move> {
            Vec::new()
        }

        fn effects_of(&self, frame: &[u16]) -> Option<Effects> {
            (frame != [20, 0]).then_some(Effects::empty())
        }
    }

    #[test]
    fn a_round_tries_no_field_twice_and_nothing_that_is_forbidden() {
        let (mut sweep, mut sent) = (Sweep::new(1), Vec::new());
        while sweep.rounds == 0 {
            sent.extend(messages(&sweep.compose(&Registers, Effects::empty())).map(Message::words));
        }
        let distinct: HashSet<_> = sent.iter().collect();
        assert!(distinct.len() == sent.len() && !distinct.contains(&vec![20, 0]), "{sent:?}");
        assert!(sent.iter().filter(|it| it[1] == 0).count() >= 15, "{sent:?}");
    }
}
