//! What `run` and `stress` leave behind.

use std::{fs, path::Path};

use enconform_formats::FileError;
use enconform_reports::{console, write_all};
use enconform_runner::RunResult;

use crate::{
    exit::{Abort, Exit},
    runtime::uninterrupted,
};

/// Better to learn that this fails now than after two minutes on the device.
pub(super) fn create_out_folder(out: Option<&Path>) -> Result<(), FileError> {
    let Some(folder) = out else { return Ok(()) };
    fs::create_dir_all(folder).map_err(|error| FileError::new(folder.display(), error))
}

/// Prints the run and writes its reports, and then whatever `save_more` does.
pub(super) fn conclude(
    run: &RunResult,
    out: Option<&Path>,
    save_more: impl FnOnce() -> Result<(), FileError>,
) -> Result<Exit, Abort> {
    console::print_run(run);
    let exit = Exit::from(run.conclusion());
    let save = || out.map_or(Ok(()), |folder| write_all(folder, run)).and_then(|()| save_more());
    uninterrupted(save).map(|()| exit).map_err(|error| Abort::unsaved(error, exit))
}
