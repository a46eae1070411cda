//! Readers for the files that users bring.

mod error;
mod text;
mod typed;

pub use error::FileError;
pub use text::{read_text, write_atomically};
pub use typed::parse_toml;
