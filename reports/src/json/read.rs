use std::{
    path::Path,
    time::{Duration, SystemTime},
};

use enconform_formats::{FileError, read_text_up_to};
use enconform_link::record::{Capture, Entry, Line};
use enconform_runner::{CaseResult, Clause, Measurement, RunResult, Spec, SuiteResult, shell_word};
use serde::Deserialize;

use super::{Case, FORMAT, Report, Suite};

/// A hundred times a run of every suite.
const MAX_MIB: u64 = 512;

/// A run, as far as its report.json has it: all but the capture.
pub struct Stored {
    pub(crate) file: String,
    pub run: RunResult,
}

#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

impl Stored {
    /// `path` is the file, or its folder.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let path = if path.is_dir() { path.join("report.json") } else { path.into() };
        let (file, text) = (path.display().to_string(), read_text_up_to(&path, MAX_MIB)?);
        let not_a_report = |error| FileError::new(&file, format!("not a report: {error}"));
        let Versioned { format } = serde_json::from_str(&text).map_err(not_a_report)?;
        if format != FORMAT {
            return Err(FileError::new(
                file,
                format!("this release reads formats up to {FORMAT}, not {format}"),
            ));
        }
        let run = run(serde_json::from_str(&text).map_err(not_a_report)?);
        Ok(Self { run: run.map_err(|cause| FileError::new(&file, cause))?, file })
    }
}

fn run(report: Report) -> Result<RunResult, String> {
    let Report { started, simulated, strict, seed, shard, unselected, gaps, waivers, .. } = report;
    if let Some(share) = shard.as_ref().filter(|it| !(1..=it.shard.count).contains(&it.shard.index))
    {
        return Err(format!("there is no shard {}", share.shard));
    }
    let mut suites: Vec<SuiteResult> =
        report.suites.into_iter().map(|it| suite(it, simulated)).collect();
    for stored in report.cases {
        let by_name =
            || suites.iter().position(|it| stored.id.split('/').next() == Some(&it.suite));
        let suite = stored.suite.or_else(by_name).and_then(|index| suites.get_mut(index));
        let suite = suite.ok_or_else(|| format!("the case {} is of no suite", stored.id))?;
        let selection = format!(" --only {}", shell_word(&stored.id));
        if let Some(command) = stored.rerun.strip_suffix(&selection) {
            suite.command = command.into();
        }
        suite.cases.push(case(stored));
    }
    Ok(RunResult { suites, strict, seed, started, waivers, unselected, share: shard, gaps })
}

fn suite(stored: Suite, simulated: bool) -> SuiteResult {
    SuiteResult {
        suite: stored.name,
        link: stored.link,
        simulated: stored.simulated.unwrap_or(simulated),
        device: stored.device,
        cases: Vec::new(),
        problems: stored.problems,
        baseline: stored.baseline,
        uncompared: stored.uncompared,
        shard: stored.shard,
        reply_limit: stored.reply_limit_ms.map(duration),
        nonvolatile_writes: stored.nonvolatile_writes,
        duration: duration(stored.duration_ms),
        capture: Capture { started: SystemTime::UNIX_EPOCH, packets: Vec::new(), dropped: 0 },
        command: String::new(),
    }
}

fn case(stored: Case) -> CaseResult {
    let mut spec = Spec::new(stored.id, stored.layer);
    spec.requirement = stored.requirement;
    if !stored.rerun.is_empty() {
        spec.rerun_by(stored.rerun);
    }
    spec.clauses.push(Clause { document: stored.clause, section: String::new() });
    let transcript = stored.transcript.into_iter().map(|step| Entry {
        at: duration(step.at_ms),
        line: Line { text: step.text, meaning: step.meaning },
        stable: None,
    });
    let measurements = stored.measurements.into_iter().map(|it| Measurement {
        least: it.least_ms.map(duration),
        most: it.most_ms.map(duration),
        ..Measurement::new(it.name, it.samples_ms.into_iter().map(duration))
    });
    CaseResult {
        spec,
        verdict: stored.verdict,
        message: stored.message,
        mismatch: stored.mismatch,
        notes: stored.notes,
        duration: duration(stored.duration_ms),
        transcript: transcript.collect(),
        drift: stored.drift,
        measurements: measurements.collect(),
        waiver: stored.waiver,
    }
}

/// Capped at about a month, so that no sum of them overflows.
fn duration(millis: f64) -> Duration {
    Duration::from_micros((millis.min(f64::from(u32::MAX)) * 1000.0).round() as u64)
}
