//! A vendor's file makes many claims, and one that fails must not hide the others.

use std::fmt::Display;

use enconform_runner::{Context, Finding, Outcome, Stop};

const MAX_NAMED: usize = 8;

#[derive(Default)]
pub(crate) struct Tally {
    judged: usize,
    failures: Vec<Finding>,
    untested: Vec<String>,
}

impl Tally {
    /// A skip leaves `claim` untested. Silence ends the case, since each further one costs a wait.
    pub(crate) fn add(
        &mut self,
        context: &mut Context,
        claim: impl Display,
        outcome: Outcome,
    ) -> Outcome {
        self.judged += usize::from(!matches!(outcome, Err(Stop::Skip(_))));
        match outcome {
            Err(Stop::Skip(reason)) => self.untested.push(format!("{claim}: {reason}")),
            Err(Stop::Warn(finding)) => context.warn(finding),
            Err(Stop::Fail(finding)) if !finding.silence => self.failures.push(finding),
            other => return other,
        }
        Ok(())
    }

    pub(crate) fn close(self, context: &mut Context) -> Outcome {
        let untested = some_of(&self.untested);
        if self.judged == 0 {
            let reason = if untested.is_empty() { "it makes none" } else { &untested };
            return Err(Stop::skip(format!("no such claim of the file can be tested: {reason}")));
        }
        if !self.untested.is_empty() {
            context.note(format!(
                "{} tested, {} not: {untested}",
                self.judged,
                self.untested.len()
            ));
        }
        let mut failures = self.failures.into_iter();
        let Some(mut first) = failures.next() else { return Ok(()) };
        let others: Vec<String> = failures.map(|finding| finding.message).collect();
        if !others.is_empty() {
            first.message += &format!("; also {}", some_of(&others));
        }
        Err(Stop::Fail(first))
    }
}

fn some_of(items: &[String]) -> String {
    match items.split_at_checked(MAX_NAMED) {
        Some((named, rest @ [_, ..])) => format!("{}; and {} more", named.join("; "), rest.len()),
        _ => items.join("; "),
    }
}
