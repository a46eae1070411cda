//! Makes up sequences: new ones from the grammar, and variations on those that drew a new reaction.

use enconform_runner::Effects;
use fastrand::Rng;

use crate::{
    Grammar, Message, Move, Topic,
    grammar::{Pick, index_below},
};

const MAX_KEPT: usize = 2048;
/// A longer sequence is not kept, since most of a variation on it would be the same.
const MAX_KEPT_MOVES: usize = 48;
const MAX_MOVES: usize = 400;
/// A bend that the filter refuses gets this many tries.
const BEND_TRIES: usize = 4;

pub struct Composer<G> {
    pub(crate) grammar: G,
    rng: Rng,
    /// Sequences up to a move that drew a new reaction.
    kept: Vec<Vec<Move>>,
}

impl<G: Grammar> Composer<G> {
    pub fn new(grammar: G, seed: u64) -> Self {
        Self { grammar, rng: Rng::with_seed(seed), kept: Vec::new() }
    }

    /// The next sequence. None of its messages has other effects than the `permitted` ones.
    pub fn compose(&mut self, permitted: Effects) -> Vec<Move> {
        let Self { grammar, rng, kept } = self;
        let mut work = Work { grammar, rng, permitted };
        let mut moves = match !kept.is_empty() && work.rng.bool() {
            true => {
                let start = kept[index_below(work.rng, kept.len())].clone();
                work.variation(start)
            }
            false => work.fresh(),
        };
        for _ in 0..work.rng.pick(&[0, 0, 0, 1, 1, 2, 3]) {
            work.disorder(&mut moves);
        }
        moves.truncate(MAX_MOVES);
        moves.retain(|it| {
            it.message().is_none_or(|message| work.grammar.admits(message, permitted))
        });
        moves
    }

    /// Bends `message` once more, as it would be in a sequence. `false` if no bend was admitted.
    pub fn bend(&mut self, message: &mut Message, permitted: Effects) -> bool {
        Work { grammar: &self.grammar, rng: &mut self.rng, permitted }.bend(message)
    }

    /// Has later sequences start with `moves`.
    pub fn keep(&mut self, moves: &[Move]) {
        match self.kept.len() {
            _ if !(1..=MAX_KEPT_MOVES).contains(&moves.len()) => {}
            MAX_KEPT => self.kept[index_below(&mut self.rng, MAX_KEPT)] = moves.into(),
            _ => self.kept.push(moves.into()),
        }
    }
}

/// The making of one sequence.
struct Work<'a, G> {
    grammar: &'a G,
    rng: &'a mut Rng,
    permitted: Effects,
}

impl<G: Grammar> Work<'_, G> {
    fn fresh(&mut self) -> Vec<Move> {
        let mut moves = self.grammar.opening(self.rng);
        self.bend_some(&mut moves, 12);
        let count = self.rng.pick(&[2, 4, 6, 10, 16]);
        moves.extend(self.phrases(count));
        moves
    }

    fn variation(&mut self, mut moves: Vec<Move>) -> Vec<Move> {
        if self.rng.bool() {
            // The last move is what drew the reaction.
            let index = index_below(self.rng, 2 * moves.len()).min(moves.len() - 1);
            self.bend_some(&mut moves[index..=index], 1);
        }
        let count = self.rng.pick(&[1, 2, 4, 8]);
        moves.extend(self.phrases(count));
        moves
    }

    /// Phrases of only a few topics, since a mix of all would keep undoing each one's state.
    fn phrases(&mut self, count: usize) -> Vec<Move> {
        let topics: Vec<Topic<G>> =
            (0..self.rng.u8(1..=4)).map(|_| self.rng.pick(G::TOPICS)).collect();
        let rarity = self.rng.pick(&[1, 2, 2, 4, 4, 16]);
        let mut moves = Vec::new();
        for _ in 0..count {
            let mut phrase = self.rng.pick(&topics)(self.grammar, self.rng);
            // One bend among many fragments is likelier to get through than a bend in each.
            let rarity = rarity * (1 + phrase.len() as u32 / 6);
            self.bend_some(&mut phrase, rarity);
            // Now and then it comes in the middle of the phrase before.
            let back = if self.rng.one_in(6) { index_below(self.rng, 4) } else { 0 };
            let at = moves.len().saturating_sub(back);
            moves.splice(at..at, phrase);
        }
        moves
    }

    /// Bends one message in `rarity`, and a few of those twice.
    fn bend_some(&mut self, moves: &mut [Move], rarity: u32) {
        for message in moves.iter_mut().filter_map(Move::message_mut) {
            let count = if self.rng.one_in(rarity) { self.rng.pick(&[1, 1, 1, 2]) } else { 0 };
            for _ in 0..count {
                self.bend(message);
            }
        }
    }

    fn bend(&mut self, message: &mut Message) -> bool {
        for _ in 0..BEND_TRIES {
            let mut bent = message.clone();
            bent.bend(self.rng);
            if self.grammar.admits(&bent, self.permitted) {
                *message = bent;
                return true;
            }
        }
        false
    }

    /// Loses, repeats, swaps or rushes some moves.
    fn disorder(&mut self, moves: &mut Vec<Move>) {
        if moves.is_empty() {
            return;
        }
        let start = index_below(self.rng, moves.len());
        let end = moves.len().min(start + self.rng.pick(&[1, 1, 1, 2, 2, 3, 4]));
        let run = moves[start..end].to_vec();
        match self.rng.u8(..8) {
            0 | 1 => drop(moves.drain(start..end)),
            2 => moves[start.saturating_sub(1)..end].rotate_left(1),
            3 => {
                let later = end + index_below(self.rng, moves.len() - end + 1);
                moves.splice(later..later, run);
            }
            4 | 5 => {
                let times = self.rng.pick(&[1, 1, 1, 2, 3, 5, 9, 17, 35, 70, 260]);
                let repeats = run.iter().cycle().take(MAX_MOVES.min(times * run.len())).cloned();
                moves.splice(end..end, repeats);
            }
            6 => {
                let count = run.len() * self.rng.pick(&[2, 3, 5, 9, 17, 33]);
                let burst = run.iter().filter_map(Move::message).cycle().take(count);
                moves.splice(start..start, burst.cloned().map(Move::Rush));
            }
            _ => {
                for step in moves[start..].iter_mut().take(2 * run.len()) {
                    if let Move::Send(message) = step {
                        *step = Move::Rush(message.clone());
                    }
                }
            }
        }
    }
}
