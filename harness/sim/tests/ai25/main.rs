//! The reference AI25, seen only through its public interface.

mod monkey;
mod mutations;
mod plain;
mod scanner;
mod stress_faults;
