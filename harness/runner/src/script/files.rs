//! The scripts that `--script` names.

use std::path::Path;

use enconform_formats::{FileError, read_text};
use walkdir::WalkDir;

use super::{Scriptable, case_of, parse};
use crate::{Case, Clause};

/// A user's script, read but not yet compiled, since that takes its suite.
#[derive(Debug, Clone)]
pub struct ScriptFile {
    id: String,
    file: String,
    source: String,
    /// It was in a folder, which may hold those of several suites.
    pub is_from_folder: bool,
}

impl ScriptFile {
    /// Each file, and each folder's `.scn` files at any depth, in the order of their names.
    pub fn find(paths: &[impl AsRef<Path>]) -> Result<Vec<Self>, FileError> {
        let mut scripts: Vec<Self> = Vec::new();
        for path in paths.iter().map(AsRef::as_ref) {
            let found = match path.is_dir() {
                true => Self::in_folder(path)?,
                false => vec![Self::read(path, Path::new(path.file_name().unwrap_or_default()))?],
            };
            for script in found {
                if let Some(other) =
                    scripts.iter().find(|it| it.id.eq_ignore_ascii_case(&script.id))
                {
                    let cause = format!("{} is already the case `{}`", other.file, other.id);
                    return Err(FileError::new(script.file, cause));
                }
                scripts.push(script);
            }
        }
        Ok(scripts)
    }

    fn in_folder(folder: &Path) -> Result<Vec<Self>, FileError> {
        let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name().min_depth(1);
        let mut scripts = Vec::new();
        // Editors and macOS leave hidden files with the same ending.
        for entry in
            walk.into_iter().filter_entry(|it| !it.file_name().to_string_lossy().starts_with('.'))
        {
            let path = entry.map_err(|error| FileError::new(folder.display(), error))?.into_path();
            if path.is_file() && path.extension().is_some_and(|it| it.eq_ignore_ascii_case("scn")) {
                let script = Self::read(&path, path.strip_prefix(folder).unwrap_or(&path))?;
                scripts.push(Self { is_from_folder: true, ..script });
            }
        }
        match scripts.is_empty() {
            true => Err(FileError::new(folder.display(), "it holds no .scn file")),
            false => Ok(scripts),
        }
    }

    fn read(path: &Path, name: &Path) -> Result<Self, FileError> {
        let name = name.with_extension("");
        let parts: Vec<_> = name.iter().map(|part| part.to_string_lossy()).collect();
        let (file, source) = (path.display().to_string(), read_text(path)?);
        Ok(Self { id: format!("script/{}", parts.join("/")), file, source, is_from_folder: false })
    }

    /// Which of `suites` its `suite` line names, if it has such a line.
    pub fn suite<'a>(&self, suites: &[&'a str]) -> Result<Option<&'a str>, FileError> {
        let Some(name) = parse::suite_of(&self.source) else { return Ok(None) };
        let known = suites.iter().find(|it| it.eq_ignore_ascii_case(name)).copied();
        let cause = || format!("expected one of {}", suites.join(", "));
        known
            .map(Some)
            .ok_or_else(|| FileError::new(&self.file, cause()).at_piece(&self.source, name))
    }

    pub fn mistake(&self, cause: &str) -> FileError {
        FileError::new(&self.file, cause)
    }

    pub fn compile<D: Scriptable>(&self) -> Result<Case<D>, FileError> {
        let parse::Script { mut draft, adapt, steps } =
            parse::parse::<D>("", &self.file, &self.source)?;
        if draft.spec.requirement.is_empty() {
            draft =
                draft.requires(self.purpose().unwrap_or("The device replies as the script says."));
        }
        if draft.spec.clauses.is_empty() {
            draft = draft.clause(Clause { document: &self.file, section: "" });
        }
        (draft.spec.id, draft.spec.is_users) = (self.id.clone(), true);
        Ok(case_of(parse::Script { draft, adapt, steps }, &self.file))
    }

    /// The comment on its first line.
    fn purpose(&self) -> Option<&str> {
        let comment = self.source.trim_start().lines().next()?.strip_prefix('#')?;
        Some(comment.trim_matches(['#', ' ', '\t'])).filter(|it| !it.is_empty())
    }
}
