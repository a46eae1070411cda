//! For the tests that run a suite without the binary.

use enconform_runner::{Effects, Journals, Options, SuiteResult, Verdict};
use tokio::sync::watch;

pub(crate) fn options(allowed: Effects, journals: Option<Journals>) -> Options {
    Options {
        link: "memory".into(),
        command: String::new(),
        restore_command: String::new(),
        allowed,
        seed: 1,
        time_slack: 1.0,
        simulated: true,
        journals,
        interrupt: watch::channel(false).1,
    }
}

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
