//! From a failure to a script that brings it about again, on a device that is as new.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use enconform_runner::{
    Ability, CaseResult, Cycling, Effects, Observer, Session, Verdict,
    script::{self, Check},
};

use crate::{
    Grammar, Move, Stressable, Symptom,
    sequence::{self, effects_of, messages},
    shrink::shrink,
};

/// Each try on a bench costs a power cycle.
const SHRINK_LIMIT: Duration = Duration::from_secs(15 * 60);
/// A script that could not be shrunk goes back about this far.
const UNSHRUNK_MOVES: usize = 200;

/// How far a failure has been followed up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    /// The device stayed broken, so nothing could be tried again.
    Untried,
    /// It did not happen again, or the run ended first.
    Unconfirmed,
    Confirmed,
    Minimal,
}

/// Moves that have made the device fail, and how.
pub(crate) struct Failure {
    pub(crate) moves: Vec<Move>,
    pub(crate) effects: Effects,
    pub(crate) result: CaseResult,
    pub(crate) standing: Standing,
}

impl Failure {
    /// With the end of `history`, and at least the `usual` effects.
    pub(crate) fn unshrunk(
        history: &[Vec<Move>],
        result: CaseResult,
        standing: Standing,
        grammar: &impl Grammar,
        usual: Effects,
    ) -> Self {
        // A leak shows only at the end of its trial, however early it began.
        let most =
            if Symptom::of(&result.message) == Symptom::Leak { usize::MAX } else { UNSHRUNK_MOVES };
        let before =
            history.iter().rev().scan(0, |sum, it| Some(std::mem::replace(sum, *sum + it.len())));
        let moves = tail(history, before.take_while(|&moves| moves < most).count());
        let effects = usual | effects_of(&moves, grammar).unwrap_or_default();
        Self { moves, effects, result, standing }
    }

    pub(crate) fn symptom(&self) -> Symptom {
        Symptom::of(&self.result.message)
    }
}

pub(crate) struct Triage<'a, 's, D: Stressable> {
    pub(crate) session: &'a mut Session<'s, D>,
    pub(crate) grammar: &'a D::Grammar,
    pub(crate) observer: &'a mut dyn Observer,
    /// Each replay has at least these, so that the settings are put back after its power cycle.
    pub(crate) effects: Effects,
    /// How far the run is, for the observer.
    pub(crate) done: f64,
    /// Shrinking stops at this many non-volatile writes.
    pub(crate) max_writes: u32,
}

/// The last `count` of these sequences, between two counts of the slots.
fn tail(history: &[Vec<Move>], count: usize) -> Vec<Move> {
    let slots = || [Move::Check(Check::Slots)].into_iter();
    let sequences = history[history.len().saturating_sub(count)..].iter().flatten().cloned();
    slots().chain(sequences).chain(slots()).collect()
}

impl<D: Stressable> Triage<'_, '_, D> {
    /// `result` is that of a trial that has ended with `history`.
    pub(crate) async fn follow_up(
        &mut self,
        history: &[Vec<Move>],
        result: CaseResult,
        on_confirmed: impl FnOnce(&Failure),
    ) -> Failure {
        let recorder = self.session.dut().context().recorder.clone();
        recorder.mute(true);
        if !history.is_empty() && self.stays_broken(Symptom::of(&result.message)).await {
            return Failure::unshrunk(
                history,
                result,
                Standing::Untried,
                self.grammar,
                self.effects,
            );
        }
        let Some(confirmed) = self.confirm(history).await else {
            return Failure::unshrunk(
                history,
                result,
                Standing::Unconfirmed,
                self.grammar,
                self.effects,
            );
        };
        on_confirmed(&confirmed);
        let shrunk = self.shrink(confirmed).await;

        recorder.mute(false);
        for _ in 0..2 {
            if let Some(recorded) = self.repeat(&shrunk).await {
                return recorded;
            }
        }
        let standing =
            if self.session.can_go_on() { Standing::Unconfirmed } else { shrunk.standing };
        Failure { standing, ..shrunk }
    }

    /// A replay would then fail whatever it holds, or use up what is left of the slots.
    async fn stays_broken(&mut self, symptom: Symptom) -> bool {
        let has_switch = self.session.dut().context().bench.can(Ability::Power);
        if !self.session.can_go_on() {
            return symptom == Symptom::Hang;
        }
        (!has_switch || self.session.cycling == Cycling::Never)
            && (symptom == Symptom::Leak || self.replay(&[]).await.is_some())
    }

    /// The very script that a user would get is played. `None` if the device does not fail.
    async fn replay(&mut self, moves: &[Move]) -> Option<Failure> {
        let effects = effects_of(moves, self.grammar).filter(|_| self.session.can_go_on())?;
        let effects = effects | self.effects;
        let source = sequence::script::<D>(moves, effects);
        let case = script::compile::<D>("stress", "replay", &source).ok()?;
        let usual = self.session.cycling;
        if usual != Cycling::Never {
            self.session.cycling = Cycling::Always;
        }
        let result = self.session.run_once(case.spec(), async |dut| case.run(dut).await).await;
        self.session.cycling = usual;
        (result.verdict == Verdict::Fail).then(|| Failure {
            moves: moves.into(),
            effects,
            result,
            standing: Standing::Confirmed,
        })
    }

    async fn repeat(&mut self, failure: &Failure) -> Option<Failure> {
        let again =
            self.replay(&failure.moves).await.filter(|it| it.symptom() == failure.symptom())?;
        Some(Failure { standing: failure.standing, ..again })
    }

    /// Plays more and more of the latest sequences, until they fail twice in the same way.
    async fn confirm(&mut self, history: &[Vec<Move>]) -> Option<Failure> {
        let mut count = 1;
        loop {
            self.observer.advanced(self.done, "confirming a finding");
            if let Some(failure) = self.replay(&tail(history, count)).await
                && let Some(again) = self.repeat(&failure).await
            {
                return Some(again);
            }
            if count >= history.len() {
                return None;
            }
            count *= 4;
        }
    }

    async fn shrink(&mut self, mut failure: Failure) -> Failure {
        let (symptom, moves, started) = (failure.symptom(), failure.moves.clone(), Instant::now());
        let (mut tried, mut is_minimal) = (HashMap::new(), true);
        let still_fails = async |moves: &[Move]| {
            let source = sequence::script::<D>(moves, Effects::empty());
            if let Some(&fails) = tried.get(&source) {
                return fails;
            }
            is_minimal &= started.elapsed() < SHRINK_LIMIT
                && self.session.can_go_on()
                && self.session.dut().nonvolatile_writes() < self.max_writes;
            if !is_minimal {
                return false;
            }
            let count = messages(moves).count();
            self.observer
                .advanced(self.done, &format!("shrinking a finding: trying {count} messages"));
            let smaller = self.replay(moves).await.filter(|it| it.symptom() == symptom);
            let fails = smaller.map(|smaller| failure = smaller).is_some();
            tried.insert(source, fails);
            fails
        };
        let moves = shrink(moves, still_fails).await;
        Failure {
            moves,
            standing: if is_minimal { Standing::Minimal } else { Standing::Confirmed },
            ..failure
        }
    }
}
