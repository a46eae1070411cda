//! Gathers breaches into one finding for each rule and device, and weighs them against lost frames.

use std::collections::HashMap;

use crate::{
    Case,
    log::{Device, Entry},
    rule::{Breach, Proof},
};

/// Of those that may fail, and as many of the others, so that warnings never crowd out a failure.
const MAX_FINDINGS: usize = 1000;
/// A sign of loss casts doubt on so many frames before it and after it.
const LOSS_REACH: u64 = 200;

#[derive(Default)]
pub(crate) struct Findings {
    tallies: Vec<Tally>,
    places: HashMap<(&'static str, Device), usize>,
    /// The tallies whose example stands or falls with the next sign of loss.
    on_trial: Vec<usize>,
    last_loss: Option<u64>,
    omitted: u64,
}

struct Tally {
    device: Device,
    count: u64,
    /// The first of the best proven breaches, with its frame and the entries up to it.
    example: (Breach, u64, Vec<Entry>),
    is_doubted_for_loss: bool,
}

pub(crate) struct Finding<'a> {
    pub(crate) id: &'static str,
    pub(crate) case: Option<&'a Case>,
    pub(crate) fails: bool,
    pub(crate) device: Device,
    pub(crate) count: u64,
    pub(crate) message: String,
    /// The last is the one that broke the rule.
    pub(crate) entries: Vec<Entry>,
}

impl Findings {
    pub(crate) fn add(
        &mut self,
        breach: Breach,
        device: Device,
        frame: u64,
        entries: impl FnOnce() -> Vec<Entry>,
    ) {
        let is_near_loss = self.last_loss.is_some_and(|it| frame - it <= LOSS_REACH);
        let is_doubted_for_loss = is_near_loss && breach.proof == Proof::UnlessLost;
        let breach = breach.doubted_if(is_doubted_for_loss);
        let (key, proof) = ((breach.rule, device), breach.proof);
        let room = if proof == Proof::Doubtful { MAX_FINDINGS } else { 2 * MAX_FINDINGS };
        let place = self.places.get(&key).copied().unwrap_or(self.tallies.len());
        let tally = |count| Tally {
            device,
            count,
            example: (breach, frame, entries()),
            is_doubted_for_loss,
        };
        match self.tallies.get_mut(place) {
            Some(known) if known.example.0.proof >= proof => return known.count += 1,
            Some(known) => *known = tally(known.count + 1),
            None if place >= room => return self.omitted += 1,
            None => {
                self.places.insert(key, place);
                self.tallies.push(tally(1));
            }
        }
        self.on_trial.extend((proof == Proof::UnlessLost).then_some(place));
    }

    pub(crate) fn suspect_loss(&mut self, frame: u64) {
        self.last_loss = Some(frame);
        for place in self.on_trial.drain(..) {
            let Tally { example: (breach, at, _), is_doubted_for_loss, .. } =
                &mut self.tallies[place];
            if breach.proof == Proof::UnlessLost && frame - *at <= LOSS_REACH {
                (breach.proof, *is_doubted_for_loss) = (Proof::Doubtful, true);
            }
        }
    }

    /// And the number of breaches for which there was no room.
    pub(crate) fn conclude(self, cases: &[Case]) -> (Vec<Finding<'_>>, u64) {
        let finding = |tally: Tally| {
            let (Breach { rule: id, mut message, proof, .. }, _, entries) = tally.example;
            if tally.is_doubted_for_loss {
                message += "; frames seem to be missing nearby, which may explain it";
            }
            let case = cases.iter().find(|case| case.id == id);
            let fails = proof > Proof::Doubtful && !case.is_some_and(|it| it.advisory);
            Finding { id, case, fails, device: tally.device, count: tally.count, message, entries }
        };
        (self.tallies.into_iter().map(finding).collect(), self.omitted)
    }
}

impl Finding<'_> {
    pub(crate) fn verdict(&self) -> &'static str {
        if self.fails { "fail" } else { "warn" }
    }
}
