//! Turns a vendor's EDS or GSD into the text of a device file. `--device` reads a vendor's file
//! through that same text, so the two cannot differ.

mod devicenet;
mod eds;
mod ethernetip;
mod gsd;
mod page;
mod writing;

use std::path::Path;

use enconform_formats::{FileError, eds::Network, read_text_up_to};

/// The EDS of a drive, with its icon and its help texts, has a few MiB.
pub(crate) const MAX_MIB: u64 = 32;

pub(crate) struct Converted {
    pub(crate) suite: &'static str,
    pub(crate) text: String,
    flaws: Vec<FileError>,
}

/// The commented device file for the EDS or GSD at `path`.
pub fn device_file(path: &Path) -> Result<String, FileError> {
    let converted = convert(path, &read_text_up_to(path, MAX_MIB)?)?;
    let cause = "it is neither an EDS, which has a [Device] section, nor a GSD, which has a line #Profibus_DP";
    converted.map(|it| it.text).ok_or_else(|| FileError::new(path.display(), cause))
}

/// The fields of a vendor's file that its device file leaves out, because they cannot be right.
pub fn flaws_in(path: &Path) -> Vec<FileError> {
    let converted = read_text_up_to(path, MAX_MIB).and_then(|text| convert(path, &text));
    converted.ok().flatten().map(|it| it.flaws).unwrap_or_default()
}

/// `None` if `text` is no vendor's file.
pub(crate) fn convert(path: &Path, text: &str) -> Result<Option<Converted>, FileError> {
    let file = path.display().to_string();
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let has_line = |test: fn(&str) -> bool| ending != "toml" && text.lines().any(test);
    if text.trim_start().starts_with('<') {
        let cause = "this is XML, such as PROFINET's GSDML, and not an EDS or a PROFIBUS GSD";
        return Err(FileError::new(file, cause));
    }
    // The last letter of a GSD's ending is its language.
    let is_named_gsd = ending.len() == 3 && ending.starts_with("gs");
    let has_device = has_line(starts_device_section);
    if has_line(enconform_formats::gsd::is_marker) || is_named_gsd && !has_device {
        let text = gsd::describe(&enconform_formats::gsd::parse(&file, text)?);
        return Ok(Some(Converted { suite: "profibus", text, flaws: Vec::new() }));
    }
    if !has_device && ending != "eds" {
        return Ok(None);
    }
    let eds = enconform_formats::eds::parse(&file, text)?;
    let (suite, text) = match &eds.network {
        Network::DeviceNet { connections, inputs } => {
            ("devicenet", devicenet::describe(&eds, connections, inputs))
        }
        Network::EthernetIp { connections, assemblies } => {
            ("ethernetip", ethernetip::describe(&eds, connections, assemblies))
        }
    };
    Ok(Some(Converted { suite, text, flaws: eds.flaws }))
}

fn starts_device_section(line: &str) -> bool {
    line.trim_start().get(..8).is_some_and(|start| start.eq_ignore_ascii_case("[Device]"))
}
