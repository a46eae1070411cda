//! What a bus tells the fuzzer.

use enconform_runner::{Effects, Outcome, script::Scriptable};
use fastrand::Rng;

use crate::{Message, Move};

/// Gives a few sound moves that belong together, such as the fragments of one request.
pub type Topic<G> = fn(&G, &mut Rng) -> Vec<Move>;

/// The sound traffic of one bus, fitted to one device.
pub trait Grammar: Sized + 'static {
    /// One that is listed twice is drawn twice as often.
    const TOPICS: &'static [Topic<Self>];

    /// Takes a device with nothing open into one of its protocol states.
    fn opening(&self, rng: &mut Rng) -> Vec<Move>;

    /// The most that `frame` can do, in any state and however carelessly it is read.
    /// `None` keeps it back, whatever is allowed.
    fn effects_of(&self, frame: &[u16]) -> Option<Effects>;

    fn admits(&self, message: &Message, permitted: Effects) -> bool {
        self.effects_of(&message.words()).is_some_and(|it| permitted.contains(it))
    }
}

#[expect(async_fn_in_trait, reason = "a run lives on one thread, so no future need be Send")]
pub trait Stressable: Scriptable {
    type Grammar: Grammar;

    /// Learns what it must by reading only. A device that takes no message skips the run.
    async fn grammar(&mut self) -> Outcome<Self::Grammar>;

    /// For a guard that also looks at the frames before this one.
    fn would_send(&self, _frame: &[u16]) -> bool {
        true
    }
}

/// Draws for grammars.
pub trait Pick {
    /// `choices` must not be empty.
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T;

    fn one_in(&mut self, count: u32) -> bool;

    fn octets(&mut self, count: usize) -> Vec<u8>;

    /// A number of `size` bytes at which something is likely to give way: beside `value`, beside
    /// one of the `limits`, or at an end of its type.
    fn boundary(&mut self, value: u64, size: usize, limits: &[u64]) -> u64;
}

impl Pick for Rng {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        // A usize would draw other numbers on a 32-bit host.
        choices[self.u32(..choices.len() as u32) as usize].clone()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.u32(..count) == 0
    }

    fn octets(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.u8(..)).collect()
    }

    fn boundary(&mut self, value: u64, size: usize, limits: &[u64]) -> u64 {
        let bits = 8 * size as u32;
        let (top, beside) = (1_u64 << (bits - 1), self.pick(&[-1, 0, 1]));
        let drawn = match self.u8(..10) {
            0 | 1 => self.pick(&[0, 0, 1, top - 1, top, u64::MAX - 1, u64::MAX, u64::MAX]),
            2 | 3 if !limits.is_empty() => self.pick(limits).wrapping_add_signed(beside),
            2..=4 => value.wrapping_add_signed(self.pick(&[-2, -1, -1, 1, 1, 2])),
            5 => (1_u64 << self.u32(..bits)).wrapping_add_signed(beside),
            6 => value ^ 1 << self.u32(..bits),
            7 => self.u64(..32),
            8 => self.u64(..) >> (64 - self.u32(1..=bits)),
            _ => self.u64(..),
        };
        drawn & u64::MAX >> (64 - bits)
    }
}

/// An index below `length`, which is the same on any host.
pub(crate) fn index_below(rng: &mut Rng, length: usize) -> usize {
    rng.u32(..length as u32) as usize
}
