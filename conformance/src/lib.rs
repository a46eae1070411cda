//! What is required: the cases of each bus, and the position arithmetic that they expect.

mod checks;
mod claims;
pub mod devicenet;
pub mod ethernetip;
pub mod interbus;
mod needs;
mod oracle;
pub mod profibus;
mod stress;
