//! Comparing one unit with the baseline of another.

use std::{fs, path::Path};

use enconform_link::control::Command;
use enconform_runner::{Baseline, Bench, CaseResult, Effects, SuiteResult};

use crate::{
    lab::{Lab, locally},
    results::{complaints, name_of},
};

pub(crate) fn released_snapshot<L: Lab>(id: &str) -> String {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden");
    fs::read_to_string(golden.join(format!("{}/{id}.snap", L::REFERENCE))).unwrap()
}

/// Without insta's header.
pub(crate) fn released_frames<L: Lab>(id: &str) -> String {
    released_snapshot::<L>(id).rsplit("---\n").next().unwrap().into()
}

/// A default run, as a user makes it: with no bench, unless `has_bench`.
pub(crate) async fn default_run<L: Lab>(
    variant: Option<&str>,
    angle: Option<f64>,
    has_bench: bool,
) -> SuiteResult {
    let run = locally(async {
        let lab = L::start(None, variant).await;
        if let Some(angle) = angle {
            lab.control().call(Command::TurnTo(angle)).await.unwrap();
        }
        let bench = if has_bench { lab.bench() } else { Bench::default() };
        lab.run(&L::cases(), bench, Effects::SETTINGS).await
    });
    let result = run.await;
    assert_eq!(complaints(&result), [""; 0]);
    result
}

/// What `--bless` would record of it.
pub(crate) fn blessed(trusted: &SuiteResult) -> Baseline {
    let snapshot = |case: &CaseResult| {
        let seed = if case.spec.seeded { "seed 1\n" } else { "" };
        let lines = case.transcript.iter().filter_map(|entry| entry.stable.as_ref());
        let body: String = lines.map(|line| format!("{line}\n")).collect();
        (case.spec.id.clone(), format!("---\n---\nformat 1\nsuite {}\n{seed}{body}", trusted.suite))
    };
    Baseline::new("trusted", trusted.cases.iter().filter(|it| it.is_judged()).map(snapshot))
        .unwrap()
}

/// The names of the cases that differ from their snapshots or were skipped, each with its diff.
pub(crate) fn drifts(baseline: &Baseline, mut result: SuiteResult) -> Vec<(String, String)> {
    baseline.compare(&mut result, 1);
    baseline.notice_skips(&mut result);
    let drift = |case: CaseResult| Some((name_of(&case.spec.id).into(), case.drift?));
    result.cases.into_iter().filter_map(drift).collect()
}

pub(crate) fn drifts_from_golden<L: Lab>(result: SuiteResult) -> Vec<(String, String)> {
    let ids = result.cases.iter().map(|case| &case.spec.id);
    let files = ids.map(|id| (id.clone(), released_snapshot::<L>(id)));
    drifts(&Baseline::new("golden", files).unwrap(), result)
}
