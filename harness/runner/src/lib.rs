//! How a case runs, on any bus: selection, verdicts, effects and restoring, scripts, goldens.
//!
//! A bus joins by implementing [`Dut`] and listing its [`Case`]s. Nothing here knows a protocol.

mod bench;
mod case;
mod context;
mod dut;
mod golden;
mod journal;
mod outcome;
mod restore;
mod result;
mod run;
pub mod script;
mod selection;
pub mod selfcheck;
mod session;
mod stall;

pub use bench::{Ability, Bench};
pub use case::{Case, Clause, Draft, Layer, Spec};
pub use context::Context;
pub use dut::{DeviceSummary, Dut};
pub use enconform_master::{Effects, Mismatch};
pub use golden::{Baseline, bless};
pub use journal::{Journal, Journals};
pub use outcome::{Finding, Outcome, Stop};
pub use restore::{Restored, release, restore};
pub use result::{CaseResult, Conclusion, RunResult, SuiteResult, Summary, Verdict};
pub use run::{Observer, Options, Unobserved, run_suite};
pub use selection::{Selection, SelectionError, closest};
