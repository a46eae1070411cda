//! What a run found. Every report is a view of this.

use std::{borrow::Cow, fmt, time::Duration};

use chrono::{DateTime, Utc};
use enconform_link::record::{Capture, Entry};
use serde::{Deserialize, Serialize};

use crate::{
    DeviceSummary, Measurement, Mismatch, Shard, Share, Spec, Waiver, outcome::INCONCLUSIVE,
};

pub(crate) const NOT_RUN: &str = "not run: ";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    /// A sourced requirement is broken.
    Fail,
    /// A recommendation, an ambiguous passage or an unverified rule is not kept.
    Warn,
    Skip,
    /// A failure or a warning that a waiver lets through.
    Waived,
    /// The bench or the link failed: no judgement.
    Error,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

#[derive(Debug, Clone)]
pub struct CaseResult {
    pub spec: Spec,
    pub verdict: Verdict,
    pub message: String,
    pub mismatch: Option<Mismatch>,
    pub notes: Vec<String>,
    pub duration: Duration,
    pub transcript: Vec<Entry>,
    /// A diff from the golden snapshot, where the transcript differs from it.
    pub drift: Option<String>,
    pub measurements: Vec<Measurement>,
    /// The reason of the waiver that applies.
    pub waiver: Option<String>,
}

impl CaseResult {
    pub fn unrun(spec: &Spec, verdict: Verdict, message: String) -> Self {
        Self {
            spec: spec.clone(),
            verdict,
            message,
            mismatch: None,
            notes: Vec::new(),
            duration: Duration::ZERO,
            transcript: Vec::new(),
            drift: None,
            measurements: Vec::new(),
            waiver: None,
        }
    }

    pub fn is_judged(&self) -> bool {
        !matches!(self.verdict, Verdict::Skip | Verdict::Error)
    }

    /// From each frame that was sent to the one that came next, if nothing lay between them.
    pub fn response_times(&self) -> impl Iterator<Item = Duration> {
        let exchanges =
            self.transcript.windows(2).filter(|it| it[0].is_request() && it[1].is_reply());
        exchanges.map(|pair| pair[1].at.saturating_sub(pair[0].at))
    }

    /// It would be skipped again on this device and bench, wherever the shaft stands.
    pub(crate) fn is_skipped_for_good(&self) -> bool {
        self.verdict == Verdict::Skip && !self.message.starts_with(INCONCLUSIVE)
    }

    /// The run ended before its turn.
    pub fn was_never_started(&self) -> bool {
        self.verdict == Verdict::Error && self.message.starts_with(NOT_RUN)
    }
}

#[derive(Debug, Clone)]
pub struct SuiteResult {
    pub suite: String,
    pub link: String,
    pub simulated: bool,
    /// `None` if it was never reached.
    pub device: Option<DeviceSummary>,
    pub cases: Vec<CaseResult>,
    /// What went wrong outside any case. With one of these, a run cannot pass.
    pub problems: Vec<String>,
    /// What the transcripts were compared with, if anything.
    pub baseline: Option<String>,
    /// How many of the judged cases have no snapshot there.
    pub uncompared: u32,
    pub shard: Option<Shard>,
    /// How long a reply was usually awaited.
    pub reply_limit: Option<Duration>,
    pub nonvolatile_writes: u32,
    /// On the bus's clock, which is virtual for a built-in encoder.
    pub duration: Duration,
    pub capture: Capture,
    /// The command that repeats this run, less its selection.
    pub command: String,
}

impl SuiteResult {
    pub fn rerun(&self, case: &CaseResult) -> String {
        let selected = || format!("{} --only {}", self.command, shell_word(&case.spec.id));
        case.spec.rerun.clone().unwrap_or_else(selected)
    }
}

/// `word`, quoted if a shell would not leave it alone.
pub fn shell_word(word: &str) -> Cow<'_, str> {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_.,:/@".contains(it);
    match shlex::try_quote(word) {
        Ok(quoted) if word.is_empty() || !word.chars().all(is_plain) => quoted,
        _ => word.into(),
    }
}

#[derive(Debug, Clone, Default)]
pub struct RunResult {
    pub suites: Vec<SuiteResult>,
    /// Whether a warning fails the run.
    pub strict: bool,
    pub seed: u64,
    pub started: Option<DateTime<Utc>>,
    pub waivers: Vec<Waiver>,
    /// The ids of these suites' cases that the user has left out.
    pub unselected: Vec<String>,
    /// Set if this is one shard of a run.
    pub share: Option<Share>,
    /// What a merge has found to be missing. With one of these, a run cannot pass.
    pub gaps: Vec<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Summary {
    pub pass: usize,
    pub fail: usize,
    pub warn: usize,
    pub skip: usize,
    pub waived: usize,
    pub error: usize,
    pub drift: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conclusion {
    Passed,
    Failed,
    NoVerdict,
}

impl RunResult {
    pub fn cases(&self) -> impl Iterator<Item = &CaseResult> {
        self.suites.iter().flat_map(|suite| &suite.cases)
    }

    pub fn cases_with_suites(&self) -> impl Iterator<Item = (&SuiteResult, &CaseResult)> {
        self.suites.iter().flat_map(|suite| suite.cases.iter().map(move |case| (suite, case)))
    }

    /// What went wrong outside any case.
    pub fn problems(&self) -> impl Iterator<Item = &String> {
        self.suites.iter().flat_map(|suite| &suite.problems).chain(&self.gaps)
    }

    /// Each of these fails the run.
    pub fn waiver_problems(&self) -> Vec<String> {
        self.waivers.iter().filter_map(|waiver| waiver.problem(self)).collect()
    }

    pub fn simulated(&self) -> bool {
        self.suites.iter().any(|suite| suite.simulated)
    }

    pub fn summary(&self) -> Summary {
        let count = |verdict| self.cases().filter(|case| case.verdict == verdict).count();
        Summary {
            pass: count(Verdict::Pass),
            fail: count(Verdict::Fail),
            warn: count(Verdict::Warn),
            skip: count(Verdict::Skip),
            waived: count(Verdict::Waived),
            error: count(Verdict::Error),
            drift: self.cases().filter(|case| case.drift.is_some()).count(),
        }
    }

    /// A failure stands even if the run broke off later. A pass needs a whole run.
    pub fn conclusion(&self) -> Conclusion {
        let Summary { pass, fail, warn, waived, error, drift, .. } = self.summary();
        if fail + drift > 0 || self.strict && warn > 0 || !self.waiver_problems().is_empty() {
            Conclusion::Failed
        } else if error > 0 || self.problems().next().is_some() || pass + warn + waived == 0 {
            Conclusion::NoVerdict
        } else {
            Conclusion::Passed
        }
    }
}
