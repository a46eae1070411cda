//! Scripts, as a user gives them and as the docs show them.

use std::fs;

use enconform_runner::{
    Case,
    script::{ScriptFile, Scriptable},
};

/// As `--script` does it.
pub(crate) fn users_script<D: Scriptable>(source: &str) -> Result<Case<D>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.scn");
    fs::write(&path, source).unwrap();
    let file = ScriptFile::find(&[path]).map_err(|error| error.to_string())?.remove(0);
    file.compile().map_err(|error| error.to_string())
}

pub(crate) fn example(suite: &str) -> &'static str {
    let docs = include_str!("../../../../docs/scripts.md");
    docs.split("```\n").find(|it| it.starts_with(&format!("suite {suite}"))).unwrap()
}

/// Without its `effects` and `needs` lines.
pub(crate) fn bare_example(suite: &str) -> String {
    let lines =
        example(suite).lines().filter(|it| !it.starts_with("effects") && !it.starts_with("needs"));
    lines.collect::<Vec<_>>().join("\n")
}
