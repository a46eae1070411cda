//! The reference INTERBUS gateway and its encoders, seen only through their public interface.

mod class3;
mod class4;
mod gateway;
mod host;
mod monkey;
mod mutations;
mod stress_faults;
