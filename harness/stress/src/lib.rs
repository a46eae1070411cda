//! The device fuzzer. Nothing here knows a protocol.
//!
//! A bus gives it a [`Grammar`] of [`Message`]s whose fields have roles. The [`Composer`] bends
//! them by chance and the [`Sweep`] by rule, into sequences that are played against the device. One
//! that breaks an invariant is confirmed, shrunk and written down as a script.

mod campaign;
mod composer;
mod explorer;
mod findings;
mod grammar;
mod ledger;
mod message;
mod plan;
mod sequence;
mod shrink;
mod sweep;
mod symptom;
mod triage;

pub use campaign::stress;
pub use composer::Composer;
pub use grammar::{Grammar, Pick, Stressable, Topic};
pub use ledger::{Ledger, Reading};
pub use message::Message;
pub use plan::Plan;
pub use sequence::Move;
pub use sweep::Sweep;
pub use symptom::Symptom;
