//! An EtherNet/IP scanner for one adapter.
//!
//! [`Scanner`] has no task of its own. Whenever it waits, for anything, it also reads every socket
//! and sends the heartbeats that are due.

mod connections;
mod explicit;
mod guard;
mod heartbeat;
mod io;
mod log;
mod loose;
mod scanner;
mod silence;
mod sockets;
mod tcp;
mod udp;

pub use connections::{Connection, Grant};
pub use explicit::{Answer, malformed};
pub use guard::{IDLE_TIMEOUT, RESET_ATTRIBUTE, RESTORE_ATTRIBUTE, STORE_ATTRIBUTE};
pub use heartbeat::{Consumer, Heartbeat};
pub use io::Production;
pub use log::{Channel, PLACEHOLDERS, Placeholder};
pub use scanner::{Scanner, Timing};
pub use sockets::SocketId;
pub use tcp::Heard;
