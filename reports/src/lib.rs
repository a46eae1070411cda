//! One result, shown as console text, JSON, JUnit and a capture. Nothing here knows a bus.

pub mod catalogue;
pub mod console;
mod diagnostic;
mod json;
mod junit;
mod pcapng;
mod progress;
mod text;

use std::{fmt::Display, path::Path};

use enconform_formats::{FileError, write_atomically};
use enconform_runner::RunResult;
pub use progress::Progress;
pub use text::printable;

/// Writes each report into `folder`, whole or not at all. One that fails does not stop the others.
pub fn write_all(folder: &Path, run: &RunResult) -> Result<(), FileError> {
    [
        write(&folder.join("report.json"), json::render(run)),
        write(&folder.join("junit.xml"), junit::render(run)),
        write(&folder.join("traffic.pcapng"), pcapng::render(run)),
    ]
    .into_iter()
    .collect()
}

fn write(path: &Path, rendered: Result<Vec<u8>, impl Display>) -> Result<(), FileError> {
    write_atomically(path, &rendered.map_err(|error| FileError::new(path.display(), error))?)
}
