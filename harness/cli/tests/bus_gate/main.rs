//! What a release gate relies on, with each suite and its reference encoder in this process.

mod baseline;
mod benches;
mod devicenet;
mod ethernetip;
mod interbus;
mod kill;
mod lab;
mod profibus;
mod replay;
mod results;
mod sampling;
mod scripts;
mod wedge;
