//! Which suites and cases a command line means.

use std::{collections::HashSet, path::Path};

use chrono::Utc;
use enconform_runner::{Selection, Share, Spec, Waiver, script::ScriptFile};

use crate::{
    args::{LinkArgs, RunArgs},
    exit::Abort,
    suites::{self, Cases, Suite},
};

pub(super) struct Plan {
    pub(super) parts: Vec<Part>,
    pub(super) share: Option<Share>,
    pub(super) waivers: Vec<Waiver>,
    pub(super) unselected: Vec<String>,
}

/// One suite with at least one case to run.
pub(super) struct Part {
    pub(super) suite: &'static dyn Suite,
    pub(super) cases: Box<dyn Cases>,
    /// Those that are not selected too.
    pub(super) specs: Vec<Spec>,
}

impl Plan {
    pub(super) fn new(args: &RunArgs, link: &LinkArgs) -> Result<Self, Abort> {
        let mut parts: Vec<Part> = suites_meant(args, link)?.into_iter().map(Part::of).collect();
        // Only scripts and waivers can name a suite that does not run.
        let are_others_named = !args.script.is_empty() || args.waivers.is_some();
        let runs = |suite: &dyn Suite| parts.iter().any(|part| part.suite.name() == suite.name());
        let others = suites::all().iter().copied().filter(|&it| are_others_named && !runs(it));
        let mut elsewhere: Vec<Part> = others.map(Part::of).collect();
        for script in ScriptFile::find(&args.script)? {
            hand_out(&script, &mut parts, &mut elsewhere)?;
        }
        let specs = || parts.iter().flat_map(|part| &part.specs);
        // Scripts run alone, unless --only picks from them and the suite's own cases.
        let is_offered =
            |spec: &&Spec| args.script.is_empty() || !args.only.is_empty() || spec.is_users;
        let offered: Vec<Spec> = specs().filter(is_offered).cloned().collect();
        if offered.is_empty() {
            return Err(Abort::usage("none of the scripts is for this suite"));
        }
        let selection = Selection::new(&args.only, &args.skip, &offered)?;
        let ids: Vec<String> =
            offered.into_iter().filter(|it| selection.includes(it)).map(|it| it.id).collect();
        let selected: HashSet<String> = match args.shard {
            Some(shard) => shard.deal(&ids).cloned().collect(),
            None => ids.iter().cloned().collect(),
        };
        if let Some(shard) = args.shard.filter(|_| selected.is_empty()) {
            return Err(Abort::usage(format!(
                "shard {shard} gets no case, since only {} are selected",
                ids.len()
            )));
        }

        let waivers = match &args.waivers {
            Some(path) => load_waivers(path, &parts, &elsewhere, &selection)?,
            None => Vec::new(),
        };
        let unselected =
            specs().map(|spec| spec.id.clone()).filter(|id| !ids.contains(id)).collect();
        parts.retain(|part| part.specs.iter().any(|spec| selected.contains(&spec.id)));
        for part in &mut parts {
            part.cases.retain(&|spec| selected.contains(&spec.id));
            args.shuffle.into_iter().for_each(|seed| part.cases.shuffle(seed));
        }
        let share = args.shard.map(|shard| Share { shard, selection: ids });
        Ok(Self { parts, share, waivers, unselected })
    }
}

impl Part {
    fn of(suite: &'static dyn Suite) -> Self {
        let cases = suite.cases();
        Self { suite, specs: cases.specs(), cases }
    }
}

fn load_waivers(
    path: &Path,
    parts: &[Part],
    elsewhere: &[Part],
    selection: &Selection,
) -> Result<Vec<Waiver>, Abort> {
    let own = parts.iter().flat_map(|part| &part.specs);
    let tested: HashSet<&str> = own.filter(|it| !selection.skips(it)).map(|it| &*it.id).collect();
    let known: Vec<Spec> =
        parts.iter().chain(elsewhere).flat_map(|part| part.specs.clone()).collect();
    Ok(Waiver::load(path, &known, |spec| tested.contains(&*spec.id), Utc::now().date_naive())?)
}

/// A folder may hold scripts of suites that do not run. They are compiled all the same, so that a
/// waiver for one of them is no mistake.
fn hand_out(script: &ScriptFile, parts: &mut [Part], elsewhere: &mut [Part]) -> Result<(), Abort> {
    let names: Vec<&str> = suites::all().iter().map(|suite| suite.name()).collect();
    let suite = script.suite(&names)?;
    if suite.is_none() && parts.len() > 1 {
        return Err(script
            .mistake("with `run all`, it needs a line such as `suite devicenet`")
            .into());
    }
    let is_meant = |part: &Part| suite == Some(part.suite.name());
    let part = match parts.iter().position(is_meant) {
        Some(at) => &mut parts[at],
        None => elsewhere
            .iter_mut()
            .find(|it| script.is_from_folder && is_meant(it))
            .unwrap_or(&mut parts[0]),
    };
    part.specs.push(part.cases.add(script)?.clone());
    Ok(())
}

/// Of `all`, those that the link, the device file, the fault and the variant are for.
fn suites_meant(args: &RunArgs, link: &LinkArgs) -> Result<Vec<&'static dyn Suite>, Abort> {
    let mut suites = args.suite.to_vec();
    // Where no suite fits, the first one says why.
    let mut narrow = |fits: &dyn Fn(&dyn Suite) -> bool, most: usize| {
        let fitting: Vec<_> =
            suites.iter().copied().filter(|&suite| fits(suite)).take(most).collect();
        suites = if fitting.is_empty() { suites[..1].to_vec() } else { fitting };
    };
    let has_link_flags = suites::all().iter().any(|suite| !suite.link(link).flags.is_empty());
    if has_link_flags {
        narrow(&|suite| suites::refuse_foreign_flags(suite, link).is_ok(), usize::MAX);
    }
    for name in [&args.mutation.fault, &args.mutation.variant].into_iter().flatten() {
        narrow(&|suite| suite.mutations().iter().any(|it| it.name == name), usize::MAX);
    }
    if let Some(device) = &args.device {
        narrow(&|suite| suite.describes(device), 1);
    }
    // Two buses have --master, and one link is one device.
    narrow(&|_| true, if has_link_flags { 1 } else { usize::MAX });
    suites::refuse_foreign_flags(suites[0], link)?;
    Ok(suites)
}
