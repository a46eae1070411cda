mod catalogue;
mod check;
mod init;
mod manual;
mod options;
mod output;
mod report;
mod restore;
mod run;
mod selfcheck;
mod stress;

use std::borrow::Cow;

use enconform_runner::{Baseline, shell_word};
use include_dir::{Dir, include_dir};

pub(crate) use self::{
    catalogue::{explain, list},
    check::check,
    init::init,
    manual::{completions, man_pages},
    report::report,
    restore::restore,
    run::run,
    selfcheck::selfcheck,
    stress::stress,
};
use crate::{exit::Abort, suites::Suite};

const BUILT_IN: &str = "the built-in encoder";

static GOLDEN: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../golden");

/// The snapshots of the suite's plain reference encoder.
fn built_in_baseline(suite: &dyn Suite) -> Result<Baseline, Abort> {
    let folder = suite.reference();
    let files = suite.specs().into_iter().filter_map(|spec| {
        let file = GOLDEN.get_file(format!("{folder}/{}.snap", spec.id))?;
        Some((spec.id, file.contents_utf8()?.into()))
    });
    Ok(Baseline::new(&format!("golden/{folder}"), files)?)
}

/// A command line that a shell will split back into these words.
fn command_line(verb: &str, suite: &dyn Suite, flags: &[String]) -> String {
    let quoted = flags.iter().map(|word| shell_word(word));
    let words = ["enconform", verb, suite.name()].map(Cow::from).into_iter().chain(quoted);
    words.collect::<Vec<_>>().join(" ")
}
