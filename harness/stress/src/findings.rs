//! What a run has found: one script and one result for each distinct failure.

use std::{
    fs,
    path::{Path, PathBuf},
};

use enconform_formats::{FileError, write_atomically};
use enconform_runner::{CaseResult, Clause, Layer, Spec, Verdict, script::Scriptable, shell_word};

use crate::{
    Message, Plan, Symptom,
    sequence::{self, messages},
    symptom::INVARIANTS,
    triage::{Failure, Standing},
};

/// What tells one failure from another.
struct Signature {
    symptom: Symptom,
    last_message: Option<&'static str>,
    bends: Vec<&'static str>,
}

impl Signature {
    fn of(failure: &Failure) -> Self {
        Self {
            symptom: failure.symptom(),
            last_message: messages(&failure.moves).next_back().map(|it| it.name),
            bends: messages(&failure.moves).flat_map(Message::bends).collect(),
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        let shares_bend = self.bends.iter().any(|bend| other.bends.contains(bend));
        self.symptom == other.symptom && (shares_bend || self.last_message == other.last_message)
    }
}

pub(crate) struct Findings<'a> {
    plan: &'a Plan,
    found: Vec<(Signature, CaseResult)>,
    /// Scripts that could not be written.
    pub(crate) problems: Vec<String>,
}

impl<'a> Findings<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        Self { plan, found: Vec::new(), problems: Vec::new() }
    }

    /// How many fail the run.
    pub(crate) fn count(&self) -> usize {
        self.found.iter().filter(|(_, result)| result.verdict == Verdict::Fail).count()
    }

    pub(crate) fn has_like(&self, failure: &Failure) -> bool {
        let signature = Signature::of(failure);
        self.found.iter().any(|(known, result)| match (failure.standing, result.verdict) {
            // Those were not shrunk, so their messages say nothing.
            (Standing::Unconfirmed, _) => known.symptom == signature.symptom,
            (_, verdict) => verdict == Verdict::Fail && known.is_like(&signature),
        })
    }

    /// Writes its script, and gives the file.
    pub(crate) fn write<D: Scriptable>(&self, failure: &Failure) -> Result<PathBuf, FileError> {
        let (symptom, lines) =
            (failure.symptom(), sequence::script::<D>(&failure.moves, failure.effects));
        let path = self.plan.folder.join(format!("{}-{:06x}.scn", symptom.name(), digest(&lines)));
        let comment = |text: &str| text.replace(char::is_control, " ");
        let source = format!(
            "# {}\n# {}\n# Found by: {}\nformat 1\nrequires {}\nclause {}: {}\nlayer protocol\n{lines}",
            comment(&failure.result.message),
            remark(failure),
            comment(&self.plan.command),
            symptom.invariant(),
            INVARIANTS.document,
            INVARIANTS.section,
        );
        fs::create_dir_all(&self.plan.folder)
            .map_err(|error| FileError::new(self.plan.folder.display(), error))?;
        write_atomically(&path, source.as_bytes()).map(|()| path)
    }

    pub(crate) fn add<D: Scriptable>(&mut self, failure: Failure) -> &CaseResult {
        let written = self.write::<D>(&failure);
        let (signature, symptom) = (Signature::of(&failure), failure.symptom());
        let mut notes = vec![remark(&failure)];
        let spec = match written {
            Ok(path) => self.spec_of_script(symptom, &path),
            Err(error) => {
                self.problems.push(error.to_string());
                notes.push(sequence::script::<D>(&failure.moves, failure.effects));
                spec(
                    format!("script/{}-{}", symptom.name(), self.found.len() + 1),
                    symptom,
                    self.plan.command.clone(),
                )
            }
        };
        let verdict =
            if failure.standing == Standing::Unconfirmed { Verdict::Warn } else { Verdict::Fail };
        self.found.push((signature, CaseResult { spec, verdict, notes, ..failure.result }));
        &self.found[self.found.len() - 1].1
    }

    fn spec_of_script(&self, symptom: Symptom, path: &Path) -> Spec {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let file = path.display().to_string();
        let rerun = format!("{} --script {}", self.plan.replay_command, shell_word(&file));
        spec(format!("script/{name}"), symptom, rerun)
    }

    /// The findings, and a result with this verdict for each invariant that has none.
    pub(crate) fn into_results(
        self,
        suite: &str,
        verdict: Verdict,
        message: &str,
        rerun: &str,
    ) -> Vec<CaseResult> {
        let is_kept = |symptom: &Symptom| self.found.iter().all(|(it, _)| it.symptom != *symptom);
        let kept = Symptom::ALL.into_iter().filter(is_kept).map(|symptom| {
            let id = format!("{suite}/stress/no-{}", symptom.name());
            CaseResult::unrun(&spec(id, symptom, rerun.into()), verdict, message.into())
        });
        let kept: Vec<CaseResult> = kept.collect();
        self.found.into_iter().map(|(_, result)| result).chain(kept).collect()
    }
}

fn spec(id: String, symptom: Symptom, rerun: String) -> Spec {
    let mut spec = Spec::new(id, Layer::Protocol);
    spec.requirement = symptom.invariant().into();
    spec.clauses
        .push(Clause { document: INVARIANTS.document.into(), section: INVARIANTS.section.into() });
    spec.rerun_by(rerun);
    spec
}

fn remark(failure: &Failure) -> String {
    let count = messages(&failure.moves).count();
    let messages = format!("{count} message{}", if count == 1 { "" } else { "s" });
    match failure.standing {
        Standing::Untried => format!(
            "not confirmed or shrunk, which takes a bench that brings the device back: the script has the last {messages}"
        ),
        Standing::Unconfirmed => {
            format!("seen once, and not in a replay: the script has the last {messages}")
        }
        Standing::Confirmed => format!("confirmed, and shrunk as far as {messages}"),
        Standing::Minimal if count == 0 => {
            "the device fails this check with no stress at all".into()
        }
        Standing::Minimal => {
            format!("confirmed, and shrunk to {messages}, of which none can be left out")
        }
    }
}

/// FNV-1a, cut short. A file keeps its name from one release to the next.
fn digest(text: &str) -> u32 {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    text.bytes().fold(0x811C_9DC5, mix) >> 8
}
