//! Checks that the cases of every bus make.

use std::fmt::Display;

use enconform_runner::{Mismatch, Outcome};
use enconform_wire::Hex;

pub(crate) fn check_bytes(field: impl Display, expected: &[u8], received: &[u8]) -> Outcome {
    let show = |bytes| format!("[{}]", Hex(bytes));
    Ok(Mismatch::check(field, show(expected), show(received))?)
}
