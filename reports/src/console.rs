//! The end of a run, for a person: each finding in full, then the verdict.

use std::io::{self, Write};

use console::{StyledObject, style};
use enconform_runner::{Conclusion, RunResult, Summary, Verdict, selfcheck::Findings};

use crate::{diagnostic, printable};

/// A closed pipe must not end a run that has a device to restore, so errors are ignored.
pub fn print(text: &str) {
    writeln!(io::stdout(), "{text}").ok();
}

pub fn print_error(text: &str) {
    let label = style("error").for_stderr().red().bold();
    writeln!(io::stderr(), "{label}: {}", printable(text)).ok();
}

pub(crate) fn verdict_label(verdict: Verdict) -> StyledObject<String> {
    let label = style(format!("{verdict:<5}"));
    match verdict {
        Verdict::Pass => label.green(),
        Verdict::Fail | Verdict::Error => label.red().bold(),
        Verdict::Warn => label.yellow(),
        Verdict::Skip => label.dim(),
    }
}

pub fn print_run(run: &RunResult) {
    for suite in &run.suites {
        for case in &suite.cases {
            let ran = !case.transcript.is_empty();
            if matches!(case.verdict, Verdict::Fail | Verdict::Warn)
                || case.verdict == Verdict::Error && ran
            {
                let heading =
                    format!("{} {}", verdict_label(case.verdict), style(&case.spec.id).bold());
                print(&format!("\n{heading}\n{}", diagnostic::finding(suite, case)));
            }
            // A failure always drifts as well, and says more than its diff.
            if let Some(drift) =
                diagnostic::drift(suite, case).filter(|_| case.verdict != Verdict::Fail)
            {
                print(&format!(
                    "\n{} {}\n{drift}",
                    style("drift").red().bold(),
                    style(&case.spec.id).bold()
                ));
            }
        }
    }
    print("");
    for problem in run.suites.iter().flat_map(|suite| &suite.problems) {
        print_error(problem);
    }
    print(&conclusion(run));
}

fn conclusion(run: &RunResult) -> String {
    let Summary { pass, fail, warn, skip, error, drift, .. } = run.summary();
    let verdict = match run.conclusion() {
        Conclusion::Passed => style("PASSED").green(),
        Conclusion::Failed => style("FAILED").red(),
        Conclusion::NoVerdict => style("NO VERDICT").red(),
    };
    let mut remarks = Vec::new();
    if run.simulated() {
        remarks.push("simulated".to_owned());
    }
    if run.strict && warn > 0 {
        remarks.push("--strict fails on warnings".into());
    }
    if pass + fail + warn + error == 0 {
        remarks.push("every case was skipped".into());
    }
    let remarks =
        if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join(", ")) };
    let compared = run.suites.iter().any(|suite| suite.baseline.is_some());
    let drift = if compared { format!("{drift} drift") } else { "no baseline".into() };
    let writes: u32 = run.suites.iter().map(|suite| suite.nonvolatile_writes).sum();
    format!(
        "{}{remarks}: {pass} pass, {fail} fail, {warn} warn, {skip} skip, {error} error; {drift}; \
         {writes} non-volatile writes",
        verdict.bold()
    )
}

pub fn print_selfcheck(findings: &Findings) {
    let Findings {
        cases,
        cases_proven,
        faults,
        faults_caught,
        variants,
        quirks,
        false_alarms,
        problems,
    } = findings;
    for problem in problems {
        print_error(problem);
    }
    print(&format!(
        "faults caught  {faults_caught} of {faults}\n\
         cases proven   {cases_proven} of {cases}\n\
         false alarms   {false_alarms} on {variants} variants, of which {quirks} are quirks that must warn\n\
         (simulated encoders)"
    ));
}
