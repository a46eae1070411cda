//! The tests that mostly wait, for watchdogs or for a virtual machine.
//! In one binary they can all wait at once.

mod ethernetip_adapters;
mod pipelines;
mod profibus_peers;
mod socketcan;
mod stress;
mod suites;
