//! The binary and its simulator as separate processes, on the real clock.
//!
//! These are a program of their own, so that no test on the virtual clock takes their processor.

mod benches;
#[path = "../common/mod.rs"]
mod common;
mod devicenet;
mod ethernetip;
mod interbus;
mod profibus;
mod release_gate;
