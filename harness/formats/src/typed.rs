//! The TOML files that users type.

use std::{fmt::Display, path::Path};

use serde::{Deserialize, de::DeserializeOwned};
use toml::Spanned;

use crate::{FileError, read_text};

#[derive(Deserialize)]
struct Versioned {
    format: Option<Spanned<u32>>,
}

/// A file's name and text, kept to show where a mistake is.
#[derive(Debug, Clone, Default)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    pub fn read(path: &Path) -> Result<Self, FileError> {
        Ok(Self { name: path.display().to_string(), text: read_text(path)? })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// For a file that is of no use when empty, so that this must be an accident.
    pub fn toml<T: DeserializeOwned>(&self, newest_format: u32) -> Result<T, FileError> {
        if self.text.trim().is_empty() {
            return Err(FileError::new(&self.name, "it is empty"));
        }
        self.toml_or_nothing(newest_format)
    }

    /// Its `format` is checked first, so that a file from a later release is named as that, and not
    /// by its first unknown key.
    pub fn toml_or_nothing<T: DeserializeOwned>(&self, newest_format: u32) -> Result<T, FileError> {
        let locate = |error: toml::de::Error| {
            let cause = FileError::new(&self.name, error.message().trim());
            match error.span() {
                Some(span) => cause.at(&self.text, span.start),
                None => cause,
            }
        };
        let versioned: Versioned = toml::from_str(&self.text).map_err(locate)?;
        if let Some(format) = versioned.format
            && !(1..=newest_format).contains(format.get_ref())
        {
            let cause = format!("this release reads formats up to {newest_format}, not {format}");
            return Err(self.mistake(&format, cause));
        }
        toml::from_str(&self.text).map_err(locate)
    }

    pub fn mistake<T>(&self, value: &Spanned<T>, cause: impl Display) -> FileError {
        FileError::new(&self.name, cause).at(&self.text, value.span().start)
    }

    /// For a value that has kept no span. It points at the last line that sets `key`.
    pub fn mistake_at_key(&self, key: &str, cause: &str) -> FileError {
        let error = FileError::new(&self.name, format!("{key}: {cause}"));
        let sets_it = |line: &&str| {
            line.strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with('='))
        };
        match self.text.lines().map(str::trim_start).rfind(sets_it) {
            Some(line) => error.at_piece(&self.text, line),
            None => error,
        }
    }

    /// `FILE:LINE`.
    pub fn place<T>(&self, value: &Spanned<T>) -> String {
        let before = self.text.get(..value.span().start).unwrap_or_default();
        format!("{}:{}", self.name, before.matches('\n').count() + 1)
    }
}
