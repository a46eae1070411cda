//! report.json. docs/reports.md lists the fields; each is a promise.

use std::time::Duration;

use enconform_runner::{
    CaseResult, Conclusion, DeviceSummary, Layer, Mismatch, RunResult, SuiteResult, Summary,
    Verdict,
};
use serde::Serialize;

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    version: &'static str,
    simulated: bool,
    conclusion: Conclusion,
    strict: bool,
    seed: u64,
    summary: Summary,
    suites: Vec<Suite<'a>>,
    cases: Vec<Case<'a>>,
}

#[derive(Serialize)]
struct Suite<'a> {
    name: &'a str,
    link: &'a str,
    device: Option<&'a DeviceSummary>,
    baseline: Option<&'a str>,
    problems: &'a [String],
    nonvolatile_writes: u32,
    duration_ms: f64,
}

#[derive(Serialize)]
struct Case<'a> {
    id: &'a str,
    verdict: Verdict,
    clause: String,
    message: &'a str,
    requirement: &'a str,
    layer: Layer,
    mismatch: Option<&'a Mismatch>,
    notes: &'a [String],
    drift: Option<&'a str>,
    duration_ms: f64,
    rerun: String,
    transcript: Vec<Step<'a>>,
}

#[derive(Serialize)]
struct Step<'a> {
    at_ms: f64,
    text: &'a str,
    meaning: &'a str,
}

pub(crate) fn render(run: &RunResult) -> serde_json::Result<Vec<u8>> {
    let cases =
        run.suites.iter().flat_map(|suite| suite.cases.iter().map(move |it| case(suite, it)));
    let mut bytes = serde_json::to_vec_pretty(&Report {
        format: 1,
        version: env!("CARGO_PKG_VERSION"),
        simulated: run.simulated(),
        conclusion: run.conclusion(),
        strict: run.strict,
        seed: run.seed,
        summary: run.summary(),
        suites: run.suites.iter().map(suite).collect(),
        cases: cases.collect(),
    })?;
    bytes.push(b'\n');
    Ok(bytes)
}

fn suite(suite: &SuiteResult) -> Suite<'_> {
    Suite {
        name: suite.suite,
        link: &suite.link,
        device: suite.device.as_ref(),
        baseline: suite.baseline.as_deref(),
        problems: &suite.problems,
        nonvolatile_writes: suite.nonvolatile_writes,
        duration_ms: millis(suite.duration),
    }
}

fn case<'a>(suite: &SuiteResult, case: &'a CaseResult) -> Case<'a> {
    let steps = case.transcript.iter().map(|entry| Step {
        at_ms: millis(entry.at),
        text: &entry.line.text,
        meaning: &entry.line.meaning,
    });
    Case {
        id: &case.spec.id,
        verdict: case.verdict,
        clause: case.spec.clause(),
        message: &case.message,
        requirement: &case.spec.requirement,
        layer: case.spec.layer,
        mismatch: case.mismatch.as_ref(),
        notes: &case.notes,
        drift: case.drift.as_deref(),
        duration_ms: millis(case.duration),
        rerun: suite.rerun(case),
        transcript: steps.collect(),
    }
}

fn millis(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}
