//! The readers of files and typed text. An input is a file's bytes. What it names is never run or
//! contacted: a file that is accepted is tried on a reference encoder in memory.

pub(crate) mod capture;
pub(crate) mod json;
mod json_seeds;
pub(crate) mod script;
pub(crate) mod text;
pub(crate) mod toml;
pub(crate) mod vendor;

use std::{
    fs,
    path::{Path, PathBuf},
};

use enconform_formats::FileError;
use tempfile::TempDir;

/// The input, on disk.
struct InputFile {
    folder: TempDir,
    path: PathBuf,
}

impl InputFile {
    fn new(bytes: &[u8]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = Self { path: folder.path().join("input"), folder };
        file.replace(bytes);
        file
    }

    fn replace(&self, bytes: &[u8]) {
        fs::write(&self.path, bytes).unwrap();
    }
}

/// The error names the file. If it names a place, that is in `text`, and what it quotes is that line.
/// Gives whether it does.
#[track_caller]
fn check_error(error: &FileError, path: &Path, text: &str) -> bool {
    let message = error.to_string();
    crate::target::trace(format_args!("{message}"));
    assert!(message.len() < 2000 + 12 * text.len(), "the error outgrows the file: {message}");
    let rest = message.strip_prefix(&format!("{}:", path.display())).expect("it names the file");
    let mut numbers = rest.split(':').map_while(|number| number.parse::<usize>().ok());
    let Some((line, column)) = numbers.next().zip(numbers.next()) else { return false };
    let line = text.split('\n').nth(line - 1).expect("it names a line of the file");
    assert!((1..=line.chars().count() + 1).contains(&column), "no such column: {message}");
    if let [pointer, quoted, _, ..] = message.rsplit("\n  | ").collect::<Vec<_>>()[..]
        && pointer.trim() == "^"
    {
        assert_eq!(quoted, line.replace('\t', " "));
    }
    true
}
