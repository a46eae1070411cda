//! The suite's test of itself: every fault is caught by the cases meant for it, every case catches
//! something, and no legal device fails.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::{CaseResult, Spec, SuiteResult, Verdict};

/// A reference encoder to run cases against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject<'a> {
    /// Must pass every case.
    Plain,
    /// Must fail each case that names it.
    Fault(&'a str),
    /// Must pass every case too, with no drift: it is there for the stress test to find.
    StressFault(&'a str),
    /// Must draw no failure and no warning.
    Variant(&'a str),
    /// Must draw no failure, and a warning from each case that names it.
    Quirk(&'a str),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Findings {
    pub cases: usize,
    pub cases_proven: usize,
    pub faults: usize,
    pub faults_caught: usize,
    /// Quirks are counted here too.
    pub variants: usize,
    pub quirks: usize,
    pub false_alarms: usize,
    /// One line for each thing that is not as it should be. The suite is sound if there is none.
    pub problems: Vec<String>,
}

impl Findings {
    /// Adds one suite. `run` runs the cases that its filter picks, with golden comparison off
    /// for all but a stress fault.
    pub fn check(
        &mut self,
        specs: &[Spec],
        subjects: &[Subject<'_>],
        mut run: impl FnMut(Subject<'_>, &dyn Fn(&Spec) -> bool) -> SuiteResult,
    ) {
        let mut proven = BTreeSet::new();
        let mut names = BTreeSet::new();
        for &subject in subjects {
            match subject {
                Subject::Plain => {
                    self.expect_no_alarm("the plain encoder", &run(subject, &|_| true), &[])
                }
                Subject::StressFault(name) => {
                    let result = run(subject, &|_| true);
                    self.expect_no_alarm(name, &result, &[]);
                    for case in result.cases.iter().filter(|case| case.drift.is_some()) {
                        self.problems.push(format!("{name} makes {} drift", case.spec.id));
                    }
                }
                Subject::Variant(name) => {
                    self.variants += 1;
                    self.expect_no_alarm(name, &run(subject, &|_| true), &[Verdict::Skip]);
                }
                Subject::Quirk(name) => {
                    self.variants += 1;
                    self.quirks += 1;
                    let result = run(subject, &|_| true);
                    self.expect_no_alarm(name, &result, &[Verdict::Skip, Verdict::Warn]);
                    let meant = result.cases.into_iter().filter(|case| names_it(&case.spec, name));
                    self.expect_notice(
                        name,
                        &meant.collect::<Vec<_>>(),
                        Verdict::Warn,
                        &mut proven,
                    );
                    names.insert(name);
                }
                Subject::Fault(name) => {
                    // Each case gets a new encoder, so that none lives off the damage done by another.
                    let meant = specs.iter().filter(|spec| names_it(spec, name));
                    let alone = meant.flat_map(|spec| run(subject, &|other| other == spec).cases);
                    let results: Vec<CaseResult> = alone.collect();
                    self.faults += 1;
                    self.faults_caught +=
                        usize::from(self.expect_notice(name, &results, Verdict::Fail, &mut proven));
                    names.insert(name);
                }
            }
        }
        self.cases += specs.len();
        self.cases_proven += proven.len();
        for Spec { id, catches, .. } in specs {
            if !proven.contains(id) {
                self.problems.push(format!("{id} is not shown to catch anything"));
            }
            for unknown in catches.iter().filter(|name| !names.contains(name.as_str())) {
                self.problems.push(format!("{id} names {unknown}, which is no fault or quirk"));
            }
        }
    }

    fn expect_no_alarm(&mut self, name: &str, result: &SuiteResult, tolerated: &[Verdict]) {
        let expected = |verdict| verdict == Verdict::Pass || tolerated.contains(&verdict);
        for case in result.cases.iter().filter(|case| !expected(case.verdict)) {
            self.false_alarms += usize::from(case.verdict != Verdict::Skip);
            self.problems.push(describe(name, case));
        }
        self.problems.extend(result.problems.iter().map(|problem| format!("{name}: {problem}")));
    }

    /// Whether there are cases meant for `name`, and all of them gave `verdict`.
    fn expect_notice(
        &mut self,
        name: &str,
        meant: &[CaseResult],
        verdict: Verdict,
        proven: &mut BTreeSet<String>,
    ) -> bool {
        let known_problems = self.problems.len();
        if meant.is_empty() {
            self.problems.push(format!("no case is meant for {name}"));
        }
        for case in meant {
            if case.verdict == verdict {
                proven.insert(case.spec.id.clone());
            } else {
                self.problems.push(format!("missed: {}", describe(name, case)));
            }
        }
        self.problems.len() == known_problems
    }
}

fn names_it(spec: &Spec, name: &str) -> bool {
    spec.catches.iter().any(|caught| caught == name)
}

fn describe(name: &str, case: &CaseResult) -> String {
    format!("{name} draws `{}` from {} {}", case.verdict, case.spec.id, case.message).trim().into()
}
