use std::path::Path;

use enconform_reports::console;

use crate::exit::{Abort, Exit};

pub(crate) fn init(file: &Path) -> Result<Exit, Abort> {
    console::print(enconform_conformance::device_file(file)?.trim_end());
    Ok(Exit::Passed)
}
