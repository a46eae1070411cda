use std::{fs::File, io};

use enconform_formats::FileError;
use enconform_runner::Spec;
use enconform_watch::{Case, Style};

use crate::{
    args::CheckArgs,
    exit::{Abort, Exit},
    suites,
};

pub(crate) fn check(args: &CheckArgs) -> Result<Exit, Abort> {
    let name = args.capture.display().to_string();
    let file = File::open(&args.capture).map_err(|error| FileError::new(&name, error))?;
    let cases: Vec<Case> = suites::all().iter().flat_map(|it| it.specs()).map(case).collect();
    let style = Style { json: args.json, quiet: args.quiet };
    let summary = enconform_watch::check(&name, file, &cases, style, io::stdout().lock())?;
    Ok(if summary.fail > 0 || args.strict && summary.warn > 0 {
        Exit::Failed
    } else if summary.judged == 0 {
        Exit::NoVerdict
    } else {
        Exit::Passed
    })
}

fn case(spec: Spec) -> Case {
    let clause = spec.clause();
    Case { id: spec.id, requirement: spec.requirement, clause, advisory: spec.advisory }
}
