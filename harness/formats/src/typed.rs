//! The TOML files that users type.

use serde::{Deserialize, de::DeserializeOwned};
use toml::Spanned;

use crate::FileError;

#[derive(Deserialize)]
struct Versioned {
    format: Option<Spanned<u32>>,
}

/// Parses `source`, the text of `file`. Its `format` is checked first, so that a file from a later
/// release is named as that, and not by its first unknown key.
pub fn parse_toml<T: DeserializeOwned>(
    file: &str,
    source: &str,
    newest_format: u32,
) -> Result<T, FileError> {
    let locate = |error: toml::de::Error| {
        let cause = FileError::new(file, error.message().trim());
        match error.span() {
            Some(span) => cause.at(source, span.start),
            None => cause,
        }
    };
    let versioned: Versioned = toml::from_str(source).map_err(locate)?;
    if let Some(format) = versioned.format
        && !(1..=newest_format).contains(format.get_ref())
    {
        let cause = format!("this release reads formats up to {newest_format}, not {format}");
        return Err(FileError::new(file, cause).at(source, format.span().start));
    }
    toml::from_str(source).map_err(locate)
}
