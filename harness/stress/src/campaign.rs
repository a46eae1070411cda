//! One stress run: trials until the time is up, and each failure followed up on the way.
//!
//! A trial is a thousand moves or so that run as one case. So the settings are journaled before it
//! and put back after it, as for any other.

use std::time::{Duration, Instant};

use enconform_link::LinkError;
use enconform_runner::{
    Bench, CaseResult, Cycling, DeviceSummary, Effects, Layer, Observer, Options, Session, Spec,
    Stop, SuiteResult, Verdict, script::Check, with_session,
};

use crate::{
    Plan, Stressable,
    explorer::Explorer,
    findings::Findings,
    sequence::{effects_of, messages},
    triage::{Failure, Standing, Triage},
};

const MOVES_IN_A_TRIAL: usize = 1500;
/// Trials in a row that end before their first sequence.
const MAX_IDLE_TRIALS: usize = 4;
/// Later requests are left out of the capture, apart from those of a finding.
const RECORDED_REQUESTS: u64 = 10_000;
/// What takes seconds and wears the device gets every other trial, of one sequence, this many times.
const DRASTIC: Effects = Effects::FLASH.union(Effects::RESET);
const MAX_DRASTIC: u64 = 10;

pub async fn stress<D: Stressable>(
    target: D::Target,
    bench: Result<Bench, LinkError>,
    options: &Options,
    plan: &Plan,
    observer: &mut dyn Observer,
) -> SuiteResult {
    observer.connecting(D::SUITE, &options.link, 0);
    let mut problems = Vec::new();
    let work = async |session: &mut Session<'_, D>, device: &DeviceSummary| {
        observer.connected(device);
        let findings = Findings::new(plan);
        let started = Instant::now();
        let mut campaign =
            Campaign { session, options, plan, observer, findings, started, notes: Vec::new() };
        let ending = campaign.run().await;
        problems.append(&mut campaign.findings.problems);
        campaign.conclude(ending)
    };
    let mut result = with_session(target, bench, options, work).await;
    result.problems.append(&mut problems);
    if result.cases.is_empty() {
        let cause = "not run: the device was not reached";
        result.cases = Findings::new(plan).into_results::<D>(Verdict::Error, cause, &plan.command);
    }
    result
}

struct Campaign<'a, 's, D: Stressable> {
    session: &'a mut Session<'s, D>,
    options: &'a Options,
    plan: &'a Plan,
    observer: &'a mut dyn Observer,
    findings: Findings<'a>,
    started: Instant,
    notes: Vec<String>,
}

/// How many sequences were played and what was seen, or why the run broke off.
type Ending = Result<(u64, usize), Stop>;

impl<D: Stressable> Campaign<'_, '_, D> {
    async fn run(&mut self) -> Ending {
        let recorder = self.session.dut().context().recorder.clone();
        self.plan.rate.into_iter().for_each(|rate| recorder.meter().limit(rate));
        if !self.options.allowed.is_empty() {
            self.session.cycling = Cycling::AfterFailure;
        }
        let mut explorer =
            Explorer::new(self.learn_grammar().await?, self.options.seed, self.plan.waiting);
        let (mut usual, mut drastic) = self.permitted_effects();
        let mut idle_trials = 0;
        for trial in 1.. {
            if !self.session.can_go_on() {
                break;
            }
            if !usual.is_empty() && self.session.dut().nonvolatile_writes() >= self.plan.max_writes
            {
                (usual, drastic) = Default::default();
                self.note(format!(
                    "no setting was written after sequence {}, to spare the flash: see --max-writes",
                    explorer.sequences
                ));
            }
            let is_drastic = trial % 2 == 1 && trial < 2 * MAX_DRASTIC;
            let effects = if is_drastic { usual | drastic } else { usual };
            recorder.mute(recorder.meter().requests() > RECORDED_REQUESTS);
            let before = explorer.sequences;
            let result = self.trial(&mut explorer, effects).await;
            idle_trials = if explorer.sequences == before { idle_trials + 1 } else { 0 };
            if idle_trials == MAX_IDLE_TRIALS {
                return Err(Stop::Error(format!(
                    "no further sequence could be played: {}",
                    result.message
                )));
            }
            let may_go_on = match result.verdict {
                Verdict::Fail => self.follow_up(&mut explorer, result, usual).await,
                Verdict::Error => return Err(self.break_off(&mut explorer, result, usual)),
                Verdict::Skip if explorer.sequences == 0 => return Err(Stop::Skip(result.message)),
                Verdict::Warn => {
                    self.note(result.message);
                    true
                }
                _ => true,
            };
            if !may_go_on || self.plan.done(self.started, explorer.sequences) >= 1.0 {
                break;
            }
        }
        Ok((explorer.sequences, explorer.behaviours()))
    }

    async fn learn_grammar(&mut self) -> Result<D::Grammar, Stop> {
        if !self.session.can_go_on() {
            return Err(Stop::Error("not run".into()));
        }
        let mut grammar = None;
        let learn = async |dut: &mut D| dut.grammar().await.map(|it| grammar = Some(it));
        let result = self.session.run_once(&trial_spec(Effects::empty()), learn).await;
        grammar.ok_or_else(|| match result.verdict {
            Verdict::Skip => Stop::Skip(result.message),
            _ => Stop::Error(format!("the device fails before any stress: {}", result.message)),
        })
    }

    /// Those of every trial, and the drastic ones.
    fn permitted_effects(&mut self) -> (Effects, Effects) {
        let mut permitted = Effects::empty();
        for effect in (self.options.allowed & (Effects::SETTINGS | DRASTIC)).iter() {
            match self.session.reason_to_avoid(Effects::SETTINGS | effect) {
                None => permitted |= effect,
                Some(reason) => {
                    self.note(format!("nothing with the effect `{effect}` was sent: {reason}"))
                }
            }
        }
        (permitted - DRASTIC, permitted & DRASTIC)
    }

    async fn trial(&mut self, explorer: &mut Explorer<D::Grammar>, effects: Effects) -> CaseResult {
        let drastic =
            effects.intersects(DRASTIC).then(|| explorer.compose_with(DRASTIC, effects)).flatten();
        let effects = match &drastic {
            Some(moves) => effects_of(moves, explorer.grammar()).unwrap_or(effects),
            None => effects - DRASTIC,
        };
        let Self { session, plan, observer, started, findings, .. } = self;
        let deadline = plan.deadline(*started);
        let steps = async |dut: &mut D| {
            dut.check(Check::Slots).await?;
            let mut moves = match drastic {
                Some(moves) => explorer.play(dut, moves, None).await.map(|_| MOVES_IN_A_TRIAL)?,
                None => 0,
            };
            let mut done = 0.0;
            while moves < MOVES_IN_A_TRIAL && done < 1.0 {
                let sequence = explorer.compose(effects);
                moves += explorer.play(dut, sequence, deadline).await?;
                done = plan.done(*started, explorer.sequences);
                let requests = dut.context().recorder.meter().requests();
                let (behaviours, found) = (explorer.behaviours(), findings.count());
                observer.advanced(
                    done,
                    &format!("{requests} requests, {behaviours} behaviours, {found} found"),
                );
            }
            dut.check(Check::Slots).await
        };
        session.run_once(&trial_spec(effects), steps).await
    }

    /// Says whether the search is worth going on with.
    async fn follow_up(
        &mut self,
        explorer: &mut Explorer<D::Grammar>,
        result: CaseResult,
        usual: Effects,
    ) -> bool {
        let history = explorer.take_history();
        let mut triage = Triage {
            session: self.session,
            grammar: explorer.grammar(),
            observer: self.observer,
            effects: usual,
            done: self.plan.done(self.started, explorer.sequences),
            max_writes: self.plan.max_writes.saturating_mul(2),
        };
        // A run that is killed while it shrinks still leaves a script.
        let mut interim = None;
        let failure = triage
            .follow_up(&history, result, |it| interim = self.findings.write::<D>(it).ok())
            .await;
        interim.map(std::fs::remove_file);

        let is_provoked = messages(&failure.moves).next().is_some();
        let may_go_on = match failure.standing {
            Standing::Unconfirmed => true,
            Standing::Untried => false,
            Standing::Confirmed | Standing::Minimal => {
                explorer.shun(&failure.moves);
                is_provoked
            }
        };
        if let Some(news) = self.findings.add::<D>(failure) {
            self.observer.noted(&news);
        }
        may_go_on && self.findings.count() < self.plan.max_findings
    }

    /// Firmware that crashes may take its link or its bench with it, so the last messages are kept.
    fn break_off(
        &mut self,
        explorer: &mut Explorer<D::Grammar>,
        result: CaseResult,
        usual: Effects,
    ) -> Stop {
        let (cause, history) = (result.message.clone(), explorer.take_history());
        let last =
            Failure::unshrunk(&history, result, Standing::Unconfirmed, explorer.grammar(), usual);
        if messages(&last.moves).next().is_some() && !*self.options.interrupt.borrow() {
            self.note(match self.findings.write::<D>(&last) {
                Ok(path) => {
                    format!("the last messages before it broke off are in {}", path.display())
                }
                Err(error) => error.to_string(),
            });
        }
        Stop::Error(cause)
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) && self.notes.len() < 8 {
            self.notes.push(note);
        }
    }

    fn conclude(self, ending: Ending) -> Vec<CaseResult> {
        let Self { session, plan, observer, findings, started, mut notes, .. } = self;
        let (verdict, message, rerun) = match ending {
            Ok((0, _)) => (Verdict::Error, "no sequence was played".into(), plan.command.clone()),
            Ok((sequences, behaviours)) => {
                let requests = session.dut().context().recorder.meter().requests();
                let seconds = started.elapsed().as_secs_f64();
                let rate = requests as f64 / seconds;
                notes.insert(0, format!(
                    "{sequences} sequences and {requests} requests in {seconds:.1} s ({rate:.0} a second) drew {behaviours} behaviours"
                ));
                (Verdict::Pass, String::new(), format!("{} --sequences {sequences}", plan.command))
            }
            Err(Stop::Skip(reason)) => (Verdict::Skip, reason, plan.command.clone()),
            Err(stop) => (Verdict::Error, stop.to_string(), plan.command.clone()),
        };
        let mut results = findings.into_results::<D>(verdict, &message, &rerun);
        for result in &mut results {
            observer.finished(result);
            result.notes.extend_from_slice(&notes);
        }
        notes.push(format!("to repeat it: {rerun}"));
        notes.iter().for_each(|note| observer.noted(note));
        results
    }
}

fn trial_spec(effects: Effects) -> Spec {
    let mut spec = Spec::new("stress".into(), Layer::Protocol);
    (spec.effects, spec.waiting) = (effects, Duration::from_secs(3600));
    spec
}
