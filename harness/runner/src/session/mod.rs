//! Runs cases one at a time on a connected device, and leaves it as it was found after each.

mod custody;
mod judgement;

use std::time::Duration;

use fastrand::Rng;
use tokio::time::{Instant, timeout};

use self::{custody::Custody, judgement::judge};
use crate::{
    Ability, Bench, Case, CaseResult, Dut, Effects, Finding, Options, Outcome, Spec, Stop, Verdict,
    stall,
};

/// A backstop: every wait within a case has its own, much shorter limit.
const CASE_TIME_LIMIT: Duration = Duration::from_secs(120);
/// Half of the narrowest margin that a timed case allows.
const TOLERABLE_STALL: Duration = Duration::from_millis(100);
const ATTEMPTS: usize = 3;

/// After which cases the power is cycled unasked, if the bench can. Any other device that has
/// stopped answering gets that only if restarts are allowed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cycling {
    Never,
    AfterFailure,
    Always,
}

pub struct Session<'a, D: Dut> {
    pub cycling: Cycling,
    dut: D,
    options: &'a Options,
    custody: Custody<D>,
    /// Why no further case can run.
    ended: Option<String>,
}

impl<'a, D: Dut> Session<'a, D> {
    pub(crate) async fn open(mut dut: D, options: &'a Options) -> Self {
        let mut custody = Custody::new(&dut, options);
        let ended = custody.check_for_earlier_run(&mut dut, options).await.err();
        let ended = ended.map(|stop| stop.to_string());
        Self { cycling: Cycling::Never, dut, options, custody, ended }
    }

    pub fn dut(&mut self) -> &mut D {
        &mut self.dut
    }

    pub fn can_go_on(&mut self) -> bool {
        if *self.options.interrupt.borrow() {
            self.ended.get_or_insert_with(|| "interrupted".into());
        }
        self.ended.is_none()
    }

    /// The run's problems, and its count of non-volatile writes.
    pub(crate) fn close(mut self) -> (Vec<String>, u32) {
        // An interrupt during the last clean-up counts too.
        self.can_go_on();
        let mismatch = self.dut.differs_from_file();
        let stranger =
            mismatch.map(|it| format!("this is not the device of the --device file: {it}"));
        let problems =
            [self.ended, self.custody.unrestored(self.options), stranger].into_iter().flatten();
        (problems.collect(), self.dut.nonvolatile_writes())
    }

    /// A user's script starts again with each effect that it turns out to have, if that is allowed.
    pub async fn run(&mut self, case: &Case<D>) -> CaseResult {
        let (spec, mut effects) = (case.spec(), case.spec().effects);
        loop {
            if let Some(reason) = self.reason_to_skip(case, effects) {
                return CaseResult::unrun(spec, Verdict::Skip, reason);
            }
            match self.run_with(case, effects).await {
                (_, more) if spec.is_users && !effects.contains(more) && self.can_go_on() => {
                    effects |= more
                }
                (result, _) => return result,
            }
        }
    }

    /// Runs `steps` as the case `spec`, once, whatever else goes wrong meanwhile.
    pub async fn run_once(
        &mut self,
        spec: &Spec,
        steps: impl AsyncFnOnce(&mut D) -> Outcome,
    ) -> CaseResult {
        self.attempt(spec, spec.effects, Lapses::Ignored, steps).await.result
    }

    /// Why nothing with these effects may run, of which the device's needs are not known.
    pub fn reason_to_avoid(&mut self, effects: Effects) -> Option<String> {
        let mut draft = Case::protocol("").effects(effects);
        draft.spec.is_users = true;
        self.reason_to_skip(&draft.run(async |_| Ok(())), effects)
    }

    /// Also gives the effects of a frame that the guard has kept back. A case that went wrong while
    /// the link or this host did too gets another try.
    async fn run_with(&mut self, case: &Case<D>, effects: Effects) -> (CaseResult, Effects) {
        let spec = case.spec();
        let mut tries_left = if effects.contains(Effects::FLASH) { 1 } else { ATTEMPTS };
        let lapses = if spec.is_users { Lapses::Ignored } else { Lapses::Warn };
        let (mut previous, mut remarks) = (None, Vec::new());
        loop {
            let Attempt { mut result, silence, disturbance, undeclared } =
                self.attempt(spec, effects, lapses, async |dut| case.run(dut).await).await;
            result.notes.splice(0..0, remarks.clone());
            let Some(disturbance) = disturbance.filter(|_| result.verdict != Verdict::Pass) else {
                return (result, undeclared);
            };
            tries_left -= 1;
            // No lost frame and no stall makes a device send the same wrong bytes twice.
            let repeats = !silence && !spec.timed && previous.as_ref() == Some(&result.message);
            if repeats || result.verdict == Verdict::Error {
                return (result, undeclared);
            }
            if tries_left == 0 || !self.can_go_on() {
                result.verdict = Verdict::Error;
                result.message = format!("no judgement, since {disturbance}: {}", result.message);
                return (result, undeclared);
            }
            remarks.push(format!("it was tried again, since {disturbance}: {}", result.message));
            previous = Some(result.message);
        }
    }

    fn reason_to_skip(&mut self, case: &Case<D>, effects: Effects) -> Option<String> {
        let spec = case.spec();
        if let Some(mismatch) = self.dut.differs_from_file()
            && (!effects.is_empty() || !spec.bench.is_empty())
            && self.options.allowed.contains(effects)
        {
            return Some(format!(
                "nothing is written to a device that is not the file's: {mismatch}"
            ));
        }
        if let Some(reason) = case.needs().iter().find_map(|&need| self.dut.lacks(need)) {
            return Some(reason);
        }
        let bench = &self.dut.context().bench;
        if let Some(reason) = spec.bench.iter().find_map(|&ability| bench.lacks(ability)) {
            return Some(reason);
        }
        if effects.intersects(Effects::FLASH | Effects::ADDRESS) && self.custody.is_owed() {
            return Some(
                "an earlier case's settings could not be restored, and must not be saved".into(),
            );
        }
        let forbidden = effects - self.options.allowed;
        if forbidden.is_empty() {
            self.dut.why_unsafe(effects).filter(|_| spec.is_users && !effects.is_empty())
        } else if self.options.allowed.is_empty() {
            Some("changes the device: run without --read-only".into())
        } else {
            Some(format!("needs --allow {forbidden}"))
        }
    }

    async fn attempt(
        &mut self,
        spec: &Spec,
        effects: Effects,
        lapses: Lapses,
        steps: impl AsyncFnOnce(&mut D) -> Outcome,
    ) -> Attempt {
        let recorder = self.dut.context().recorder.clone();
        let started = Instant::now();
        let (losses_before, _) = self.dut.link_losses();
        self.dut.take_lapse();

        recorder.begin("saving settings");
        let is_real = self.options.journals.is_some();
        let taking = self.custody.take(&mut self.dut, effects);
        // Only a stall of the part that went wrong counts, since writing a journal may block for long.
        let (outcome, mut stall) = match stall::measure(is_real, taking).await {
            (Ok(()), _) => stall::measure(is_real, self.perform(spec, effects, steps)).await,
            failed => failed,
        };
        let transcript = recorder.take_transcript();
        let (losses, symptom) = self.dut.link_losses();
        let context = self.dut.context();
        let (mut warnings, mut notes) = (context.warnings.split_off(0), context.notes.split_off(0));
        let measurements = context.measurements.split_off(0);
        let undeclared = match outcome {
            Err(Stop::Undeclared(effects, _)) => effects,
            _ => Effects::empty(),
        };
        let tolerable_stall = context.slack(TOLERABLE_STALL);

        recorder.begin("restoring");
        let cleaning = self.clean_up(matches!(outcome, Err(Stop::Fail(_))), &mut notes);
        let (afterwards, later_stall) = stall::measure(is_real, cleaning).await;
        if outcome.is_ok() && afterwards.is_err() {
            stall = later_stall;
        }
        warnings.append(&mut self.dut.context().warnings);
        // Beside a finding of the case's own, they would most likely say the same again.
        if lapses == Lapses::Warn && warnings.is_empty() && outcome.is_ok() {
            warnings.extend(self.dut.take_lapse().map(Finding::from));
        }
        let (verdict, finding) = judge(spec, outcome, warnings, afterwards);
        self.dut.context().notes.clear();
        let disturbance = if losses > losses_before {
            symptom.map(String::from)
        } else {
            (stall > tolerable_stall)
                .then(|| format!("this host stalled for {} ms", stall.as_millis()))
        };
        if let Some(symptom) =
            symptom.filter(|_| losses > losses_before && verdict == Verdict::Pass)
        {
            notes.push(format!("the link was not clean: {symptom}"));
        }
        let result = CaseResult {
            mismatch: finding.mismatch,
            notes,
            measurements,
            duration: started.elapsed(),
            transcript,
            ..CaseResult::unrun(spec, verdict, finding.message)
        };
        Attempt { result, silence: finding.silence, disturbance, undeclared }
    }

    /// The case's steps, unless they take too long or are interrupted.
    async fn perform(
        &mut self,
        spec: &Spec,
        effects: Effects,
        steps: impl AsyncFnOnce(&mut D) -> Outcome,
    ) -> Outcome {
        self.dut.start_over(effects);
        let context = self.dut.context();
        context.recorder.begin(&spec.id);
        context.rng = Rng::with_seed(self.options.seed);
        let limit = context.slack(CASE_TIME_LIMIT + spec.waiting) + context.bench.patience();

        let mut interrupt = self.options.interrupt.clone();
        tokio::select! {
            outcome = timeout(limit, steps(&mut self.dut)) => outcome.unwrap_or_else(|_| {
                Err(Stop::Error(format!("the case did not end within {} s", limit.as_secs())))
            }),
            Ok(_) = interrupt.wait_for(|&interrupted| interrupted) => {
                Err(Stop::Error("interrupted".into()))
            }
        }
    }

    /// An error means that the device or the link is gone, and ends the run unless a power cycle helps.
    async fn clean_up(&mut self, has_failed: bool, notes: &mut Vec<String>) -> Outcome {
        let has_switch = self.dut.context().bench.can(Ability::Power);
        let cycles = has_switch
            && match self.cycling {
                Cycling::Never => false,
                Cycling::AfterFailure => has_failed,
                Cycling::Always => true,
            };
        let first = match cycles {
            true => self.revive().await,
            false => self.custody.give_back(&mut self.dut).await,
        };
        let may_switch =
            self.options.allowed.contains(Effects::RESET) || self.cycling != Cycling::Never;
        let last = match &first {
            Err(Stop::Fail(_)) if has_switch && may_switch => {
                notes.push("the device was switched off and on after this case".into());
                self.revive().await
            }
            other => other.clone(),
        };
        self.ended = last.err().map(|stop| match stop {
            Stop::Fail(silence) if has_switch && !may_switch => format!(
                "the device stopped answering: {}\n\
                 help: with --allow reset, the bench would switch it off and on, and the run would go on",
                silence.message
            ),
            Stop::Fail(silence) => format!("the device stopped answering: {}", silence.message),
            other => other.to_string(),
        });
        first
    }

    async fn revive(&mut self) -> Outcome {
        self.dut.context().bench.power(false).await?;
        tokio::time::sleep(Bench::OFF_TIME).await;
        self.dut.context().bench.power(true).await?;
        self.dut.await_start_up().await?;
        self.custody.note_restart();
        self.custody.give_back(&mut self.dut).await
    }
}

/// What it means that a device has answered otherwise than before. No single source forbids that.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lapses {
    Warn,
    /// A script or a stress test may send anything, and says itself what it expects.
    Ignored,
}

struct Attempt {
    result: CaseResult,
    silence: bool,
    /// What the link or this host did meanwhile that could explain a failure.
    disturbance: Option<String>,
    undeclared: Effects,
}
