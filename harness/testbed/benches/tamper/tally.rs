//! What the trials of one suite add up to.

use std::{collections::BTreeMap, fmt};

use crate::trial::{Harm, Place, Trial};

/// A byte is listed as unchecked once so many flips of it went unnoticed, and none was noticed.
const ENOUGH_FLIPS: usize = 3;

#[derive(Default, Clone, Copy)]
struct Count {
    trials: usize,
    by_verdict: usize,
    with_snapshots: usize,
}

#[derive(Default)]
pub(crate) struct Tally {
    harms: BTreeMap<Harm, Count>,
    whole: Count,
    of_the_device: Count,
    /// Of what not even the snapshots have noticed.
    missed: BTreeMap<Place, usize>,
    flips: BTreeMap<(String, usize), Count>,
}

impl Count {
    fn add(&mut self, trial: &Trial) {
        self.trials += 1;
        self.by_verdict += usize::from(trial.verdict.is_some());
        self.with_snapshots += usize::from(trial.verdict.is_some() || trial.has_drifted);
    }
}

impl Tally {
    pub(crate) fn add(&mut self, harm: Harm, trial: Trial) {
        self.whole.add(&trial);
        if trial.place != Place::PutDownToLink {
            self.of_the_device.add(&trial);
        }
        self.harms.entry(harm).or_default().add(&trial);
        if trial.verdict.is_none() && !trial.has_drifted {
            *self.missed.entry(trial.place).or_default() += 1;
        }
        if let Some(field) = trial.field.clone().filter(|_| harm == Harm::Flip) {
            self.flips.entry(field).or_default().add(&trial);
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = |part: usize| 100.0 * part as f64 / self.trials as f64;
        let (trials, alone, both) =
            (self.trials, share(self.by_verdict), share(self.with_snapshots));
        write!(f, "{trials:>6} trials: verdicts notice {alone:5.1}%, with snapshots {both:5.1}%")
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (harm, count) in &self.harms {
            writeln!(f, "  {:<8} {count}", format!("{harm:?}"))?;
        }
        writeln!(f, "  {:<8} {}", "All", self.whole)?;
        writeln!(
            f,
            "  {:<8} {}, but for what was put down to the link",
            "Rest", self.of_the_device
        )?;
        writeln!(f, "  missed with snapshots too, by place: {:?}", self.missed)?;
        writeln!(f, "  words of a reply's line in which no verdict has noticed a flip:")?;
        let mut unchecked = BTreeMap::<&str, Vec<usize>>::new();
        for ((asked, word), count) in &self.flips {
            if count.by_verdict == 0 && count.trials >= ENOUGH_FLIPS {
                unchecked.entry(asked).or_default().push(*word);
            }
        }
        unchecked.iter().try_for_each(|(asked, words)| writeln!(f, "    {asked}: {words:?}"))
    }
}
