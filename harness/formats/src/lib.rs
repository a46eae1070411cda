//! Reads the files that users bring, and writes ours.

mod atomic;
pub mod capture;
pub mod eds;
mod error;
pub mod gsd;
mod number;
mod text;
mod typed;

pub use atomic::{FolderDraft, write_atomically};
pub use error::FileError;
pub use text::{guessed_letter, read_text, read_text_up_to};
pub use typed::Source;
