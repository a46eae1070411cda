//! One suite's cases with their type erased, so that a command can choose among them and run them.

use enconform_formats::FileError;
use enconform_runner::{Case, Observer, Options, Spec, SuiteResult, run_suite, script::ScriptFile};

use super::{Bus, Setup, with_device};
use crate::exit::Abort;

pub(crate) trait Cases {
    fn specs(&self) -> Vec<Spec>;

    /// Compiles a user's script, and puts it last.
    fn add(&mut self, script: &ScriptFile) -> Result<&Spec, FileError>;

    fn retain(&mut self, is_selected: &dyn Fn(&Spec) -> bool);

    fn shuffle(&mut self, seed: u64);

    fn run(
        &self,
        setup: &Setup<'_>,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<SuiteResult, Abort>;
}

pub(super) struct CasesOf<B: Bus>(pub(super) Vec<Case<B::Dut>>);

impl<B: Bus> Cases for CasesOf<B> {
    fn specs(&self) -> Vec<Spec> {
        self.0.iter().map(|case| case.spec().clone()).collect()
    }

    fn add(&mut self, script: &ScriptFile) -> Result<&Spec, FileError> {
        self.0.push(script.compile()?);
        Ok(self.0[self.0.len() - 1].spec())
    }

    fn retain(&mut self, is_selected: &dyn Fn(&Spec) -> bool) {
        self.0.retain(|case| is_selected(case.spec()));
    }

    fn shuffle(&mut self, seed: u64) {
        fastrand::Rng::with_seed(seed).shuffle(&mut self.0);
    }

    fn run(
        &self,
        setup: &Setup<'_>,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<SuiteResult, Abort> {
        with_device::<B>(setup, async |target, bench| {
            run_suite(&self.0, target, bench, options, observer).await
        })
    }
}
