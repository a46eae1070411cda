mod catalogue;
mod restore;
mod run;
mod selfcheck;

use std::borrow::Cow;

use enconform_runner::Baseline;
use include_dir::{Dir, include_dir};

pub(crate) use self::{
    catalogue::{explain, list},
    restore::restore,
    run::run,
    selfcheck::selfcheck,
};
use crate::{exit::Abort, suites::Suite};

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
    let plain = |word: &str| {
        !word.is_empty()
            && word.chars().all(|it| it.is_ascii_alphanumeric() || "-_.,:/@".contains(it))
    };
    let quoted = flags.iter().map(|word| match shlex::try_quote(word) {
        Ok(quoted) if !plain(word) => quoted,
        _ => Cow::from(word),
    });
    let words = ["enconform", verb, suite.name()].map(Cow::from).into_iter().chain(quoted);
    words.collect::<Vec<_>>().join(" ")
}
