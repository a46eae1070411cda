//! How a case runs, on any bus: selection, verdicts, effects and restoring, scripts, goldens.
//!
//! A bus joins by implementing [`Dut`] and listing its [`Case`]s. Nothing here knows a protocol.

mod bench;
mod case;
mod context;
mod dut;
mod golden;
mod journal;
mod lock;
mod measurement;
mod outcome;
mod restore;
mod result;
mod run;
pub mod script;
mod selection;
pub mod selfcheck;
mod session;
mod shard;
mod stall;
mod waiver;

pub use bench::{Ability, Bench, BenchFile, Drive};
pub use case::{Case, Clause, Draft, Layer, Spec};
pub use context::Context;
pub use dut::{DeviceSummary, Dut};
pub use enconform_master::{Effects, Mismatch};
pub use golden::{Baseline, Blessed, bless};
pub use journal::{Journal, Journals};
pub use lock::DeviceLock;
pub use measurement::Measurement;
pub use outcome::{Finding, Outcome, Stop};
pub use restore::{Restored, release, restore};
pub use result::{CaseResult, Conclusion, RunResult, SuiteResult, Summary, Verdict, shell_word};
pub use run::{Observer, Options, Unobserved, run_suite, with_session};
pub use selection::{Selection, SelectionError, closest};
pub use session::{Cycling, Session};
pub use shard::{Shard, Share};
pub use waiver::Waiver;
