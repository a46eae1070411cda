//! Plays sequences against the device, and steers by the kinds of reply that they draw.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    time::{Duration, Instant},
};

use enconform_runner::{
    Effects, Outcome, Stop,
    script::{Check, Reaction},
};

use crate::{
    Composer, Grammar, Message, Move, Stressable, Sweep,
    message::Word,
    sequence::{PIECE_GAP, effects_of, messages},
};

/// After this many silences in a row, the rest of a sequence is likely to go unheard too.
const MAX_SILENCES: usize = 6;
const SHORT_WAIT: Duration = Duration::from_millis(200);
/// A slow leak may have begun this many moves before it shows.
const MAX_REMEMBERED_MOVES: usize = 6000;

/// A message's name, and one of its bends or `""`.
type Shape = (&'static str, &'static str);

fn shapes(message: &Message) -> impl Iterator<Item = Shape> {
    let plain = (!message.is_bent()).then_some("");
    message.bends().chain(plain).map(|bend| (message.name, bend))
}

pub(crate) struct Explorer<G> {
    composer: Composer<G>,
    sweep: Sweep,
    /// Each is the reaction before, a shape, and the reaction to it.
    seen: HashSet<(Reaction, Shape, Reaction)>,
    sent: HashMap<Shape, u64>,
    /// They lead to what has been found already.
    shunned: HashSet<Shape>,
    /// The latest sequences as far as they were played, since the device was last as new.
    history: VecDeque<Vec<Move>>,
    pub(crate) sequences: u64,
    /// Each message earns this much time for waits. One is played only while none is owed.
    allowance: Duration,
    /// For short waits and for long ones, so that one long wait does not cost a run all the others.
    owed: [Duration; 2],
}

impl<G: Grammar> Explorer<G> {
    pub(crate) fn new(grammar: G, seed: u64, allowance: Duration) -> Self {
        let (seen, sent, shunned, history) = Default::default();
        Self {
            composer: Composer::new(grammar, seed),
            sweep: Sweep::new(seed),
            seen,
            sent,
            shunned,
            history,
            sequences: 0,
            allowance,
            owed: Default::default(),
        }
    }

    pub(crate) fn grammar(&self) -> &G {
        &self.composer.grammar
    }

    pub(crate) fn behaviours(&self) -> usize {
        self.seen.len()
    }

    pub(crate) fn take_history(&mut self) -> Vec<Vec<Move>> {
        std::mem::take(&mut self.history).into()
    }

    /// Sends no more of the rarest shape in `moves`, which costs the search least.
    pub(crate) fn shun(&mut self, moves: &[Move]) {
        let open = messages(moves).flat_map(shapes).filter(|it| !self.shunned.contains(it));
        let rarest = open.min_by_key(|shape| self.sent.get(shape));
        self.shunned.extend(rarest);
    }

    /// A sequence with at least one of the `wanted` effects, if the grammar has such.
    pub(crate) fn compose_with(
        &mut self,
        wanted: Effects,
        permitted: Effects,
    ) -> Option<Vec<Move>> {
        let is_wanted = |step: &Move, grammar: &G| {
            effects_of(std::slice::from_ref(step), grammar).is_some_and(|it| it.intersects(wanted))
        };
        (0..1000).find_map(|_| {
            let mut moves = self.composer.compose(permitted);
            // One save is enough for one sequence.
            moves.truncate(moves.iter().position(|step| is_wanted(step, self.grammar()))? + 1);
            Some(moves)
        })
    }

    pub(crate) fn compose(&mut self, permitted: Effects) -> Vec<Move> {
        match self.sweep.has_turn(self.sequences) {
            true => self.sweep.compose(&self.composer.grammar, permitted),
            false => self.composer.compose(permitted),
        }
    }

    /// Plays `moves` as their script would, and checks the device. Says how many were played.
    pub(crate) async fn play<D: Stressable>(
        &mut self,
        dut: &mut D,
        mut moves: Vec<Move>,
        deadline: Option<Instant>,
    ) -> Outcome<usize> {
        self.sequences += 1;
        let is_shunned = |it: &Message| shapes(it).any(|shape| self.shunned.contains(&shape));
        moves.retain(|step| match step {
            Move::Send(message) | Move::Rush(message) => {
                self.owed = self.owed.map(|it| it.saturating_sub(self.allowance));
                !is_shunned(message)
            }
            Move::Wait(time) => {
                let owed = &mut self.owed[usize::from(*time > SHORT_WAIT)];
                let is_paid = owed.is_zero();
                *owed = if is_paid { *time } else { *owed };
                is_paid
            }
            Move::Check(_) => true,
        });

        let mut played = Vec::with_capacity(moves.len() + 1);
        let mut outcome = self.play_moves(dut, moves, &mut played, deadline).await;
        played.push(Move::Check(Check::Alive));
        if outcome.is_ok() {
            outcome = dut.check(Check::Alive).await;
        }
        let count = played.len();
        self.history.push_back(played);
        while self.history.iter().map(Vec::len).sum::<usize>() > MAX_REMEMBERED_MOVES {
            self.history.pop_front();
        }
        outcome.map(|()| count)
    }

    async fn play_moves<D: Stressable>(
        &mut self,
        dut: &mut D,
        moves: Vec<Move>,
        played: &mut Vec<Move>,
        deadline: Option<Instant>,
    ) -> Outcome {
        let (mut before, mut silences) = (Reaction::NONE, 0);
        let mut moves = moves.into_iter().peekable();
        while let Some(step) = moves.next().filter(|_| silences < MAX_SILENCES) {
            if deadline.is_some_and(|it| Instant::now() >= it) {
                break;
            }
            let takes_replies = step.takes_replies(moves.peek());
            let performed = perform(dut, &step).await;
            if performed != Ok(false) {
                played.push(step);
            }
            performed?;
            let Some(message) = played.last().and_then(Move::message).filter(|_| takes_replies)
            else {
                continue;
            };
            let reaction = dut.take_any().await?;
            let mut is_new = false;
            for shape in shapes(message) {
                *self.sent.entry(shape).or_default() += 1;
                is_new |= self.seen.insert((before, shape, reaction));
            }
            if is_new {
                self.composer.keep(played);
            }
            before = reaction;
            silences = if reaction == Reaction::NONE { silences + 1 } else { 0 };
        }
        Ok(())
    }
}

/// `false` if the guard has kept it back.
async fn perform<D: Stressable>(dut: &mut D, step: &Move) -> Outcome<bool> {
    match step {
        Move::Wait(duration) => dut.pass_time(*duration).await?,
        // Its future is large, and would be copied for each move.
        Move::Check(check) => Box::pin(dut.check(*check)).await?,
        Move::Send(message) | Move::Rush(message) => {
            for (index, frame) in message.frames().into_iter().enumerate() {
                if index > 0 {
                    dut.pass_time(PIECE_GAP).await?;
                }
                // As in a script, a frame is left out if its placeholder stands for nothing.
                let Some(words) = expand(dut, frame) else { continue };
                if !dut.would_send(&words) {
                    return Ok(false);
                }
                match dut.provoke(&words).await {
                    Err(Stop::Undeclared(..)) => return Ok(false),
                    provoked => provoked?,
                }
            }
        }
    }
    Ok(true)
}

fn expand(dut: &impl Stressable, frame: Vec<Word>) -> Option<Vec<u16>> {
    let mut words = Vec::with_capacity(frame.len() + 8);
    for word in frame {
        match word {
            Word::Literal(word) => words.push(word),
            Word::Placeholder(name, _) => words.extend(dut.expand(name).ok()?),
        }
    }
    Some(words)
}
