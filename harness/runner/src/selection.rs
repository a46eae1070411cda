//! Which cases run: `--only` and `--skip`.

use globset::{GlobBuilder, GlobMatcher};
use thiserror::Error;

use crate::Spec;

#[derive(Debug, Clone, PartialEq, Eq, Error)]
pub enum SelectionError {
    #[error("`{pattern}` is not a valid pattern: {cause}")]
    Malformed { pattern: String, cause: String },
    #[error("`{pattern}` matches no case\nhelp: {help}")]
    Unmatched { pattern: String, help: String },
    #[error("--skip leaves no case to run")]
    Empty,
}

#[derive(Debug, Clone, Default)]
pub struct Selection {
    only: Vec<GlobMatcher>,
    skip: Vec<GlobMatcher>,
}

impl Selection {
    /// A pattern that matches none of `specs` is a typing mistake, and must not pass for a green run.
    pub fn new(only: &[String], skip: &[String], specs: &[Spec]) -> Result<Self, SelectionError> {
        let compile_all = |patterns: &[String]| {
            patterns.iter().map(|pattern| compile(pattern, specs)).collect::<Result<Vec<_>, _>>()
        };
        let selection = Self { only: compile_all(only)?, skip: compile_all(skip)? };
        let any = specs.iter().any(|spec| selection.includes(spec));
        any.then_some(selection).ok_or(SelectionError::Empty)
    }

    pub fn includes(&self, spec: &Spec) -> bool {
        let any_of = |globs: &[GlobMatcher]| globs.iter().any(|glob| matches(glob, spec));
        (self.only.is_empty() || any_of(&self.only)) && !any_of(&self.skip)
    }
}

fn compile(pattern: &str, specs: &[Spec]) -> Result<GlobMatcher, SelectionError> {
    let glob = GlobBuilder::new(pattern.trim_end_matches('/')).case_insensitive(true).build();
    let glob = glob.map_err(|error| SelectionError::Malformed {
        pattern: pattern.into(),
        cause: error.kind().to_string(),
    })?;
    let glob = glob.compile_matcher();
    if specs.iter().any(|spec| matches(&glob, spec)) {
        return Ok(glob);
    }
    let help = match closest(pattern, specs.iter().map(|spec| &*spec.id)) {
        Some(id) => format!("did you mean `{id}`?"),
        None => "`enconform list` shows the ids".into(),
    };
    Err(SelectionError::Unmatched { pattern: pattern.into(), help })
}

/// A pattern names an id or a folder of ids, with or without the suite; or a layer, as `layer:NAME`.
fn matches(glob: &GlobMatcher, spec: &Spec) -> bool {
    let id = &*spec.id;
    let folders = id.match_indices('/').map(|(end, _)| &id[..end]);
    let mut paths = folders.chain([id]);
    let without_suite =
        |path: &str| path.split_once('/').is_some_and(|(_, rest)| glob.is_match(rest));
    let by_layer = glob.glob().glob().starts_with("layer:");
    paths.any(|path| glob.is_match(path) || without_suite(path))
        || by_layer && glob.is_match(format!("layer:{}", spec.layer))
}

/// The name that `typed` most likely means, if any is near.
pub fn closest<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let scored = names.map(|name| (strsim::sorensen_dice(typed, name), name));
    scored
        .filter(|(score, _)| *score > 0.6)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}
