//! What is required: the cases of each bus, and the position arithmetic that they expect.

pub mod devicenet;
mod oracle;
