//! A run that is killed, and the journal that it leaves.

use std::time::Duration;

use enconform_runner::{Bench, Case, Dut, Effects, Journals, Unobserved, restore, run_suite};
use tempfile::TempDir;
use tokio::time::sleep;

use crate::lab::{Lab, options};

pub(crate) struct KilledRun {
    folder: TempDir,
    delay: Duration,
}

impl KilledRun {
    /// The kill comes `delay` after the journal, unless the run has ended by then.
    pub(crate) async fn of<L: Lab>(
        lab: &L,
        cases: &[Case<L::Dut>],
        bench: Bench,
        delay: Duration,
    ) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let journals = Journals::in_folder(folder.path());
        let (options, mut observer) = (options(Effects::all(), Some(journals.clone())), Unobserved);
        let kill = async {
            while journals.of_suite(L::Dut::SUITE).is_empty() {
                sleep(Duration::from_millis(1)).await;
            }
            sleep(delay).await;
        };
        let run = run_suite(cases, lab.target(), Ok(bench), &options, &mut observer);
        tokio::select! { _ = run => {}, () = kill => {} }
        Self { folder, delay }
    }

    /// Says how many journals there were.
    pub(crate) async fn restore<L: Lab>(self, lab: &L, bench: impl Fn() -> Bench) -> u64 {
        let mut restored = 0;
        for journal in Journals::in_folder(self.folder.path()).of_suite(L::Dut::SUITE) {
            let outcome = restore::<L::Dut>(&journal.unwrap(), lab.target(), bench(), 1.0).await;
            outcome.unwrap().unwrap_or_else(|stop| panic!("killed after {:?}: {stop}", self.delay));
            restored += 1;
        }
        restored
    }
}
