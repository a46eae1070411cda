//! From a failure to a script that brings it about again, on a device that is as new.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use enconform_runner::{
    CaseResult, Cycling, Effects, Observer, Session, Verdict,
    script::{self, Check},
};

use crate::{
    Move, Stressable, Symptom,
    sequence::{self, effects_of, messages},
    shrink::shrink,
};

/// Each try on a bench costs a power cycle.
const SHRINK_LIMIT: Duration = Duration::from_secs(15 * 60);

/// Moves that have made the device fail, and how.
pub(crate) struct Failure {
    pub(crate) moves: Vec<Move>,
    pub(crate) result: CaseResult,
}

impl Failure {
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
pub(crate) fn tail(history: &[Vec<Move>], count: usize) -> Vec<Move> {
    let slots = || [Move::Check(Check::Slots)].into_iter();
    let sequences = history[history.len().saturating_sub(count)..].iter().flatten().cloned();
    slots().chain(sequences).chain(slots()).collect()
}

impl<D: Stressable> Triage<'_, '_, D> {
    /// The very script that a user would get is played. `None` if the device does not fail.
    async fn replay(&mut self, moves: &[Move]) -> Option<CaseResult> {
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
        Some(result).filter(|it| it.verdict == Verdict::Fail)
    }

    /// Plays more and more of the latest sequences, until they fail twice in the same way.
    pub(crate) async fn confirm(&mut self, history: &[Vec<Move>]) -> Option<Failure> {
        let mut count = 1;
        loop {
            self.observer.advanced(self.done, "confirming a finding");
            let moves = tail(history, count);
            if let Some(result) = self.replay(&moves).await {
                let failure = Failure { moves, result };
                if let Some(again) = self.repeat(&failure).await {
                    return Some(again);
                }
            }
            if count >= history.len() {
                return None;
            }
            count *= 4;
        }
    }

    pub(crate) async fn repeat(&mut self, failure: &Failure) -> Option<Failure> {
        let result = self.replay(&failure.moves).await?;
        Some(Failure { moves: failure.moves.clone(), result })
            .filter(|again| again.symptom() == failure.symptom())
    }

    /// Also says whether it got to the end.
    pub(crate) async fn shrink(&mut self, mut failure: Failure) -> (Failure, bool) {
        let (symptom, started) = (failure.symptom(), Instant::now());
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
            let status = format!(
                "shrinking a {}: trying {} messages",
                symptom.name(),
                messages(moves).count()
            );
            self.observer.advanced(self.done, &status);
            let result = self.replay(moves).await.filter(|it| Symptom::of(&it.message) == symptom);
            let fails = result.map(|result| failure.result = result).is_some();
            tried.insert(source, fails);
            fails
        };
        failure.moves = shrink(std::mem::take(&mut failure.moves), still_fails).await;
        (failure, is_minimal)
    }
}
