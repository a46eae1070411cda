//! Reading what a run gave.

use enconform_runner::{CaseResult, SuiteResult, Verdict};

pub(crate) fn count(result: &SuiteResult, verdict: Verdict) -> usize {
    result.cases.iter().filter(|case| case.verdict == verdict).count()
}

pub(crate) fn complaints(result: &SuiteResult) -> Vec<String> {
    let troubled =
        result.cases.iter().filter(|it| !matches!(it.verdict, Verdict::Pass | Verdict::Skip));
    troubled
        .map(|it| format!("{}: {}", it.spec.id, it.message))
        .chain(result.problems.clone())
        .collect()
}

pub(crate) fn outcome(case: &CaseResult) -> String {
    format!("{}: {}", case.verdict, case.message)
}

pub(crate) fn name_of(id: &str) -> &str {
    id.split_once('/').unwrap().1
}

/// Each finding is a name and its cause. The names must be exactly those `pinned`.
#[track_caller]
pub(crate) fn assert_exactly(findings: &[(String, String)], pinned: &[&str]) {
    let new = findings.iter().filter(|(name, _)| !pinned.contains(&&**name));
    let gone = pinned.iter().filter(|&name| findings.iter().all(|(found, _)| found != name));
    let lines: Vec<String> = new
        .map(|(name, cause)| format!("{name}: {cause}"))
        .chain(gone.map(|name| format!("{name} is pinned for nothing")))
        .collect();
    assert!(lines.is_empty(), "{} differences:\n{}", lines.len(), lines.join("\n"));
}
