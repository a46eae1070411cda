//! Recorded transcripts and snapshots, played as scripts.

use std::slice;

use enconform_runner::{Case, CaseResult, Verdict};
use enconform_sim::Kind;

use crate::{
    baseline::released_snapshot,
    lab::{Lab, Unit, run_fresh},
    results::{assert_exactly, count, name_of, outcome},
    sampling::{is_exhaustive, sampled},
    scripts::users_script,
};

/// A case's id, and the text to play.
type Recording = (String, String);

fn transcript(case: &CaseResult) -> Recording {
    let text = case.transcript.iter().map(|entry| format!("{}\n", entry.line)).collect();
    (case.spec.id.clone(), text)
}

/// The names of those recordings that do not end with `expected`, each with how it does end.
async fn not_ending_as<L: Lab>(
    expected: Verdict,
    recordings: &[Recording],
    fault: Option<&str>,
) -> Vec<(String, String)> {
    let mut others = Vec::new();
    let shares_encoder = |(a, _): &Recording, (b, _): &Recording| {
        L::REPLAYS_IN_BATCHES && !is_exhaustive() && L::variant_for(a) == L::variant_for(b)
    };
    for batch in recordings.chunk_by(shares_encoder) {
        let (mut names, mut cases) = (Vec::new(), Vec::new());
        for (id, source) in batch {
            match users_script(source) {
                Ok(case) => {
                    names.push(name_of(id));
                    cases.push(case);
                }
                Err(mistake) => others.push((name_of(id).into(), mistake)),
            }
        }
        let unit = Unit { fault, variant: L::variant_for(&batch[0].0) };
        let ended = names.into_iter().zip(run_fresh::<L>(unit, &cases).await.cases);
        for (name, case) in ended.filter(|(_, case)| case.verdict != expected) {
            others.push((name.into(), format!("{} {:?}", outcome(&case), case.notes)));
        }
    }
    others
}

/// Each transcript of a whole run passes, but for those of the cases that are `pinned`.
pub(crate) async fn assert_transcripts_replay<L: Lab>(pinned: &[&str]) {
    let run = run_fresh::<L>(Unit::default(), &L::cases()).await;
    assert_eq!(count(&run, Verdict::Pass), L::cases().len());
    let recordings: Vec<_> = run.cases.iter().map(transcript).collect();
    assert_exactly(&not_ending_as::<L>(Verdict::Pass, &recordings, None).await, pinned);
}

pub(crate) async fn assert_snapshots_replay<L: Lab>(pinned: &[&str]) {
    let snapshot =
        |case: &Case<L::Dut>| (case.spec().id.clone(), released_snapshot::<L>(&case.spec().id));
    let recordings: Vec<_> = L::cases().iter().map(snapshot).collect();
    assert_exactly(&not_ending_as::<L>(Verdict::Pass, &recordings, None).await, pinned);
}

/// A failure's transcript passes on its fault unless that is `unplayable`, and then fails on the
/// sound encoder unless it is `invisible`. Every `stride`th fault is tried, with its first case.
pub(crate) async fn assert_failures_reproduce<L: Lab>(
    stride: usize,
    unplayable: &[&str],
    invisible: &[&str],
) {
    let faults = L::mutations().into_iter().filter(|it| it.kind == Kind::Fault).map(|it| it.name);
    let faults: Vec<&str> = sampled(faults, stride).collect();
    let (cases, mut found) = (L::cases(), Vec::new());
    for &fault in &faults {
        let case = cases.iter().find(|it| it.spec().catches.iter().any(|name| name == fault));
        let case = case.unwrap();
        let unit = Unit { fault: Some(fault), variant: L::variant_for(&case.spec().id) };
        let failure = run_fresh::<L>(unit, slice::from_ref(case)).await.cases.remove(0);
        assert_eq!(failure.verdict, Verdict::Fail, "{fault}");
        let recording = [transcript(&failure)];
        let mut other = not_ending_as::<L>(Verdict::Pass, &recording, Some(fault)).await;
        let kind = if other.is_empty() { "invisible" } else { "unplayable" };
        if other.is_empty() {
            other = not_ending_as::<L>(Verdict::Fail, &recording, None).await;
        }
        found.extend(
            other.pop().map(|(name, why)| (format!("{kind} {fault}"), format!("{name} {why}"))),
        );
    }
    let mut pinned = Vec::new();
    for (kind, names) in [("unplayable", unplayable), ("invisible", invisible)] {
        let tried = names.iter().filter(|it| faults.contains(it));
        pinned.extend(tried.map(|fault| format!("{kind} {fault}")));
    }
    assert_exactly(&found, &Vec::from_iter(pinned.iter().map(String::as_str)));
}
