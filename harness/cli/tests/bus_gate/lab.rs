//! A reference encoder of any bus, and runs against it on the paused clock.

use enconform_link::control::ControlPort;
use enconform_runner::{
    Bench, Case, Dut, Effects, Journals, Options, SuiteResult, Unobserved, run_suite,
    script::Scriptable,
};
use enconform_sim::Mutation;
use tokio::{sync::watch, task::LocalSet};

use crate::{results::name_of, scripts::users_script};

/// A running reference encoder.
pub(crate) trait Lab: Sized {
    type Dut: Scriptable;

    /// Its folder in `golden/`.
    const REFERENCE: &str;

    /// Whether recordings share an encoder in a short test, since meeting a new one takes long.
    const REPLAYS_IN_BATCHES: bool = false;

    fn cases() -> Vec<Case<Self::Dut>>;
    fn mutations() -> Vec<Mutation>;
    async fn start(fault: Option<&str>, variant: Option<&str>) -> Self;
    fn target(&self) -> <Self::Dut as Dut>::Target;
    fn control(&self) -> ControlPort;

    /// The smallest variant that has what this case is about.
    fn variant_for(_id: &str) -> Option<&'static str> {
        None
    }

    /// The cases whose names, without the suite, start with one of `starts`.
    fn starting_with(starts: &[&str]) -> Vec<Case<Self::Dut>> {
        select::<Self>(starts, |id, start| name_of(id).starts_with(start))
    }

    fn containing(parts: &[&str]) -> Vec<Case<Self::Dut>> {
        select::<Self>(parts, |id, part| id.contains(part))
    }

    fn ending_in(end: &str) -> Vec<Case<Self::Dut>> {
        select::<Self>(&[end], |id, end| id.ends_with(end))
    }

    fn bench(&self) -> Bench {
        Bench::over(self.control())
    }

    async fn run(&self, cases: &[Case<Self::Dut>], bench: Bench, allowed: Effects) -> SuiteResult {
        run_on(cases, self.target(), bench, allowed).await
    }

    /// As `--script` does, with no bench.
    async fn play(&self, source: &str, allowed: Effects) -> SuiteResult {
        let result = self.run(&[users_script(source).unwrap()], Bench::default(), allowed).await;
        assert_eq!(result.problems, [""; 0]);
        result
    }
}

fn select<L: Lab>(patterns: &[&str], fits: fn(&str, &str) -> bool) -> Vec<Case<L::Dut>> {
    let mut cases = L::cases();
    cases.retain(|case| patterns.iter().any(|pattern| fits(&case.spec().id, pattern)));
    for pattern in patterns {
        assert!(cases.iter().any(|case| fits(&case.spec().id, pattern)), "no case has {pattern:?}");
    }
    cases
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Unit<'a> {
    pub(crate) fault: Option<&'a str>,
    pub(crate) variant: Option<&'a str>,
}

impl<'a> Unit<'a> {
    pub(crate) fn variant(name: &'a str) -> Self {
        Self { variant: Some(name), ..Self::default() }
    }

    pub(crate) fn faulty(name: &'a str) -> Self {
        Self { fault: Some(name), ..Self::default() }
    }
}

/// The encoders that `steps` start end with them.
pub(crate) async fn locally<T>(steps: impl Future<Output = T>) -> T {
    LocalSet::new().run_until(steps).await
}

pub(crate) async fn with_lab<L: Lab, T>(unit: Unit<'_>, trial: impl AsyncFnOnce(&L) -> T) -> T {
    locally(async { trial(&L::start(unit.fault, unit.variant).await).await }).await
}

/// With the simulator's own bench, and everything allowed.
pub(crate) async fn run_fresh<L: Lab>(unit: Unit<'_>, cases: &[Case<L::Dut>]) -> SuiteResult {
    with_lab(unit, async |lab: &L| lab.run(cases, lab.bench(), Effects::all()).await).await
}

pub(crate) async fn run_on<D: Dut>(
    cases: &[Case<D>],
    target: D::Target,
    bench: Bench,
    allowed: Effects,
) -> SuiteResult {
    // Unoptimised, each caller would have its own copies of this large future on the stack.
    Box::pin(run_suite(cases, target, Ok(bench), &options(allowed, None), &mut Unobserved)).await
}

pub(crate) fn options(allowed: Effects, journals: Option<Journals>) -> Options {
    Options {
        link: "memory".into(),
        command: String::new(),
        restore_command: String::new(),
        allowed,
        seed: 1,
        time_slack: 1.0,
        simulated: true,
        journals,
        interrupt: watch::channel(false).1,
    }
}
