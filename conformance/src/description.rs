//! How a device file is found and read, on any bus. docs/device-files.md describes the format.

use std::path::Path;

use enconform_formats::{FileError, Source, read_text_up_to};
use serde::de::DeserializeOwned;

use crate::init::{self, Converted};

const FORMAT: u32 = 1;

/// What a device of one bus claims.
pub trait DeviceFile: DeserializeOwned {
    const SUITE: &str;

    /// The names that `--device` takes in place of a file, each with its text.
    const BUILT_IN: &[(&str, &str)];

    /// Finds what parses and is wrong all the same.
    fn check(&self, source: &Source) -> Result<(), FileError>;

    fn name_mut(&mut self) -> &mut Option<String>;

    /// The built-in description called `name_or_path`, or else that file.
    fn find(name_or_path: &Path) -> Result<Self, FileError> {
        parse(&read::<Self>(name_or_path)?)
    }
}

/// An EDS or a GSD gives the text that `init` makes of it.
fn read<D: DeviceFile>(name_or_path: &Path) -> Result<Source, FileError> {
    let is_meant = |(name, _): &&(&str, &str)| name_or_path.as_os_str().eq_ignore_ascii_case(name);
    if let Some((name, text)) = D::BUILT_IN.iter().find(is_meant) {
        return Ok(Source::new(&format!("devices/{name}.toml"), text));
    }
    let file = name_or_path.display().to_string();
    if !name_or_path.exists() && !D::BUILT_IN.is_empty() {
        let names: Vec<String> = D::BUILT_IN.iter().map(|(name, _)| format!("`{name}`")).collect();
        let cause = format!(
            "no such file, and no built-in description either (there is {})",
            names.join(" or ")
        );
        return Err(FileError::new(file, cause));
    }
    let text = read_text_up_to(name_or_path, init::MAX_MIB)?;
    match init::convert(name_or_path, &text)? {
        Some(Converted { suite: meant, .. }) if meant != D::SUITE => Err(FileError::new(
            file,
            format!("it describes a device for {meant}, not {}", D::SUITE),
        )),
        converted => Ok(Source::new(&file, &converted.map_or(text, |it| it.text))),
    }
}

pub(crate) fn parse<D: DeviceFile>(source: &Source) -> Result<D, FileError> {
    let mut description: D = source.toml(FORMAT)?;
    description.check(source)?;
    description.name_mut().get_or_insert_with(|| source.name().into());
    Ok(description)
}

/// For the text of a file in `devices/`.
pub(crate) fn built_in<D: DeviceFile>(text: &str) -> D {
    parse(&Source::new("built in", text)).expect("every run of the built-in encoder parses it")
}
