use std::path::Path;

use enconform_reports::console;

use crate::exit::{Abort, Exit};

/// A pipe can be read only once, and so gets no such notes.
pub(super) fn point_out_flaws(file: &Path) {
    let flaws = if file.is_file() { enconform_conformance::flaws_in(file) } else { Vec::new() };
    flaws.iter().for_each(|flaw| console::print_note(&flaw.to_string()));
}

pub(crate) fn init(file: &Path) -> Result<Exit, Abort> {
    console::print(enconform_conformance::device_file(file)?.trim_end());
    point_out_flaws(file);
    Ok(Exit::Passed)
}
