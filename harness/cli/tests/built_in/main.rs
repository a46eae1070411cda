//! The binary as a user runs it, against its built-in encoders on their virtual clock.

#[path = "../common/mod.rs"]
mod common;
mod devicenet;
mod ethernetip;
mod interbus;
mod profibus;
mod release_gate;
mod stress;
mod suites;
mod vendor_files;
