//! What a run has found: one script and one result for each distinct failure.

use std::{fs, path::PathBuf};

use enconform_formats::{FileError, write_atomically};
use enconform_runner::{CaseResult, Clause, Layer, Spec, Verdict, script::Scriptable, shell_word};

use crate::{
    Message, Plan, Symptom,
    sequence::{self, messages},
    symptom::INVARIANTS,
    triage::{Failure, Standing},
};

struct Finding {
    failure: Failure,
    /// `None` if its script could not be written.
    file: Option<PathBuf>,
}

impl Failure {
    fn verdict(&self) -> Verdict {
        if self.standing == Standing::Unconfirmed { Verdict::Warn } else { Verdict::Fail }
    }

    fn bends(&self) -> impl Iterator<Item = &'static str> {
        messages(&self.moves).flat_map(Message::bends)
    }

    /// Whether both are taken for one bug.
    fn is_like(&self, other: &Self) -> bool {
        let last = |it: &Self| messages(&it.moves).next_back().map(|message| message.name);
        // The messages of one that was not shrunk say nothing.
        let is_vague = [self, other].iter().any(|it| it.standing == Standing::Unconfirmed);
        let shares_bend = self.bends().any(|bend| other.bends().any(|it| it == bend));
        self.symptom() == other.symptom() && (is_vague || shares_bend || last(self) == last(other))
    }

    /// Of two that are alike, the lower one is kept.
    fn rank(&self) -> (bool, usize) {
        (self.verdict() != Verdict::Fail, messages(&self.moves).count())
    }
}

pub(crate) struct Findings<'a> {
    plan: &'a Plan,
    found: Vec<Finding>,
    /// Scripts that could not be written.
    pub(crate) problems: Vec<String>,
}

impl<'a> Findings<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        Self { plan, found: Vec::new(), problems: Vec::new() }
    }

    /// How many fail the run.
    pub(crate) fn count(&self) -> usize {
        self.found.iter().filter(|it| it.failure.verdict() == Verdict::Fail).count()
    }

    /// Writes its script, and gives the file.
    pub(crate) fn write<D: Scriptable>(&self, failure: &Failure) -> Result<PathBuf, FileError> {
        let (symptom, lines) = (failure.symptom(), lines::<D>(failure));
        let path = self.plan.folder.join(name::<D>(failure) + ".scn");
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

    /// Says what was found, unless a script for it was there that is as good.
    pub(crate) fn add<D: Scriptable>(&mut self, failure: Failure) -> Option<String> {
        let like = self.found.iter().position(|it| it.failure.is_like(&failure));
        if like.is_some_and(|index| self.found[index].failure.rank() <= failure.rank()) {
            return None;
        }
        like.and_then(|index| self.found.remove(index).file).map(fs::remove_file);
        let file =
            self.write::<D>(&failure).map_err(|error| self.problems.push(error.to_string())).ok();
        let place = file.as_ref().map_or("not saved".into(), |it| it.display().to_string());
        let news =
            format!("{}: {place}", if like.is_some() { "found a better script" } else { "found" });
        self.found.push(Finding { failure, file });
        Some(news)
    }

    /// The findings, and a result with this verdict for each invariant that has none.
    pub(crate) fn into_results<D: Scriptable>(
        self,
        verdict: Verdict,
        message: &str,
        rerun: &str,
    ) -> Vec<CaseResult> {
        let is_kept =
            |symptom: &Symptom| self.found.iter().all(|it| it.failure.symptom() != *symptom);
        let kept = Symptom::ALL.into_iter().filter(is_kept).map(|symptom| {
            let id = format!("{}/stress/no-{}", D::SUITE, symptom.name());
            CaseResult::unrun(&spec(id, symptom, rerun.into()), verdict, message.into())
        });
        let kept: Vec<CaseResult> = kept.collect();
        self.found.into_iter().map(|it| it.into_result::<D>(self.plan)).chain(kept).collect()
    }
}

impl Finding {
    fn into_result<D: Scriptable>(self, plan: &Plan) -> CaseResult {
        let Self { failure, file } = self;
        let mut notes = vec![remark(&failure)];
        let rerun = match file {
            Some(file) => format!(
                "{} --script {}",
                plan.replay_command,
                shell_word(&file.display().to_string())
            ),
            None => {
                notes.push(lines::<D>(&failure));
                plan.command.clone()
            }
        };
        let spec = spec(format!("script/{}", name::<D>(&failure)), failure.symptom(), rerun);
        CaseResult { spec, verdict: failure.verdict(), notes, ..failure.result }
    }
}

fn lines<D: Scriptable>(failure: &Failure) -> String {
    sequence::script::<D>(&failure.moves, failure.effects)
}

/// It ends in FNV-1a of the lines, cut short, and so stays the same from one release to the next.
fn name<D: Scriptable>(failure: &Failure) -> String {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let digest = lines::<D>(failure).bytes().fold(0x811C_9DC5, mix) >> 8;
    format!("{}-{digest:06x}", failure.symptom().name())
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
            format!("seen once, and not confirmed by a replay: the script has the last {messages}")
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
