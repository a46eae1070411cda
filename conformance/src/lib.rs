//! What is required: the cases of each bus, and the position arithmetic that they expect.

mod checks;
mod claims;
mod datasheet;
mod description;
pub mod devicenet;
pub mod ethernetip;
mod init;
pub mod interbus;
mod needs;
mod oracle;
pub mod profibus;
mod stress;
mod tally;

pub use description::DeviceFile;
pub use init::{device_file, flaws_in};
