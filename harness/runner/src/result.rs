//! What a run found. Every report is a view of this.

use std::{fmt, time::Duration};

use enconform_link::record::{Capture, Entry};
use serde::Serialize;

use crate::{DeviceSummary, Mismatch, Spec};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    /// A sourced requirement is broken.
    Fail,
    /// A recommendation, an ambiguous passage or an unverified rule is not kept.
    Warn,
    Skip,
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
}

impl CaseResult {
    pub(crate) fn unrun(spec: &Spec, verdict: Verdict, message: String) -> Self {
        Self {
            spec: spec.clone(),
            verdict,
            message,
            mismatch: None,
            notes: Vec::new(),
            duration: Duration::ZERO,
            transcript: Vec::new(),
            drift: None,
        }
    }

    pub fn is_judged(&self) -> bool {
        matches!(self.verdict, Verdict::Pass | Verdict::Warn | Verdict::Fail)
    }
}

#[derive(Debug, Clone)]
pub struct SuiteResult {
    pub suite: &'static str,
    pub link: String,
    pub simulated: bool,
    /// `None` if it was never reached.
    pub device: Option<DeviceSummary>,
    pub cases: Vec<CaseResult>,
    /// What went wrong outside any case. With one of these, a run cannot pass.
    pub problems: Vec<String>,
    /// What the transcripts were compared with, if anything.
    pub baseline: Option<String>,
    pub nonvolatile_writes: u32,
    /// On the bus's clock, which is virtual for a built-in encoder.
    pub duration: Duration,
    pub capture: Capture,
    /// The command that repeats this run, less its selection.
    pub command: String,
}

impl SuiteResult {
    pub fn rerun(&self, case: &CaseResult) -> String {
        format!("{} --only {}", self.command, case.spec.id)
    }
}

#[derive(Debug, Clone)]
pub struct RunResult {
    pub suites: Vec<SuiteResult>,
    /// Whether a warning fails the run.
    pub strict: bool,
    pub seed: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Summary {
    pub pass: usize,
    pub fail: usize,
    pub warn: usize,
    pub skip: usize,
    /// Part of the report's format. Nothing waives a case yet.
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
            waived: 0,
            error: count(Verdict::Error),
            drift: self.cases().filter(|case| case.drift.is_some()).count(),
        }
    }

    /// A failure stands even if the run broke off later. A pass needs a whole run.
    pub fn conclusion(&self) -> Conclusion {
        let Summary { pass, fail, warn, error, drift, .. } = self.summary();
        let troubled = self.suites.iter().any(|suite| !suite.problems.is_empty());
        if fail + drift > 0 || self.strict && warn > 0 {
            Conclusion::Failed
        } else if error > 0 || troubled || pass + warn == 0 {
            Conclusion::NoVerdict
        } else {
            Conclusion::Passed
        }
    }
}
