//! What the tests of the binary share.

use std::fs;

use enconform_interop::Rig;
use rstest::fixture;

/// A fault of the DeviceNet encoder, and the case that it fails.
pub(crate) const FAULT: &str = "--fault second-master-wrong-code";
pub(crate) const FAILING: &str = "devicenet/allocate/second-master";

pub(crate) const ALLOCATE: &str = "> 41E 0A 4B 03 01 01 0A\n< 41B 0A CB 00\n";

pub(crate) fn rig_for(suite: &'static str) -> Rig {
    Rig::new(env!("CARGO_BIN_EXE_enconform")).for_suite(suite)
}

#[fixture]
pub(crate) fn rig() -> Rig {
    rig_for("devicenet")
}

pub(crate) fn files_in(rig: &Rig, folder: &str) -> Vec<(String, Vec<u8>)> {
    let mut files = Vec::new();
    for entry in fs::read_dir(rig.path(folder)).unwrap().map(Result::unwrap) {
        let name = format!("{folder}/{}", entry.file_name().display());
        match entry.path().is_dir() {
            true => files.extend(files_in(rig, &name)),
            false => files.push((name, fs::read(entry.path()).unwrap())),
        }
    }
    files.sort();
    files
}
