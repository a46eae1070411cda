//! The reference PROFIBUS encoder, seen only through its public interface.

mod master;
mod monkey;
mod mutations;
mod plain;
mod stress_faults;
