//! A case: one requirement, and the steps that check it.

use std::{fmt, pin::Pin, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{Ability, Dut, Effects, Outcome};

/// Which devices a requirement holds for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layer {
    /// Any device on the bus.
    Protocol,
    /// Any encoder.
    Profile,
    /// The model of one manual.
    Vendor,
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Where a requirement is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Clause<T = &'static str> {
    pub document: T,
    pub section: T,
}

/// All that can be said of a case without running it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Spec {
    pub id: String,
    pub layer: Layer,
    pub requirement: String,
    pub clauses: Vec<Clause<String>>,
    pub effects: Effects,
    /// What the case needs of the device, in words.
    pub needs: Vec<String>,
    pub bench: Vec<Ability>,
    /// The reference encoder's faults and quirks that the self-check demands this case notice.
    pub catches: Vec<String>,
    /// The rule is unverified or ambiguous, so breaking it only warns.
    pub advisory: bool,
    /// The case judges times, so a stall of this host voids its failure.
    pub timed: bool,
    /// The frames depend on `--seed`.
    pub seeded: bool,
    /// It is a user's script, which need not declare its effects.
    pub is_users: bool,
    /// How much longer than the usual case it may take, as a script does by its waits.
    pub waiting: Duration,
    /// The command that repeats it, where that is not its run's with `--only`.
    pub(crate) rerun: Option<String>,
}

impl Spec {
    pub fn new(id: String, layer: Layer) -> Self {
        Self {
            id,
            layer,
            requirement: String::new(),
            clauses: Vec::new(),
            effects: Effects::empty(),
            needs: Vec::new(),
            bench: Vec::new(),
            catches: Vec::new(),
            advisory: false,
            timed: false,
            seeded: false,
            is_users: false,
            waiting: Duration::ZERO,
            rerun: None,
        }
    }

    pub fn rerun_by(&mut self, command: String) {
        self.rerun = Some(command);
    }

    /// The clauses in one line, each document named once.
    pub fn clause(&self) -> String {
        let cite = |run: &[Clause<String>]| {
            let sections = run.iter().map(|clause| &*clause.section).filter(|it| !it.is_empty());
            [&*run[0].document].into_iter().chain(sections).collect::<Vec<_>>().join(", ")
        };
        let runs = self.clauses.chunk_by(|a, b| a.document == b.document);
        runs.map(cite).collect::<Vec<_>>().join("; ")
    }
}

type Steps<'a> = Pin<Box<dyn Future<Output = Outcome> + 'a>>;

/// An async closure as a trait object.
trait Body<D> {
    fn start<'a>(&'a self, dut: &'a mut D) -> Steps<'a>;
}

impl<D, F: AsyncFn(&mut D) -> Outcome> Body<D> for F {
    fn start<'a>(&'a self, dut: &'a mut D) -> Steps<'a> {
        Box::pin(self(dut))
    }
}

pub struct Case<D: Dut> {
    spec: Spec,
    needs: Vec<D::Need>,
    body: Box<dyn Body<D>>,
}

/// A case that still lacks its steps.
#[must_use]
pub struct Draft<D: Dut> {
    pub(crate) spec: Spec,
    needs: Vec<D::Need>,
}

impl<D: Dut> Case<D> {
    /// `name` is the id without its suite.
    pub fn in_layer(layer: Layer, name: &str) -> Draft<D> {
        Draft { spec: Spec::new(format!("{}/{name}", D::SUITE), layer), needs: Vec::new() }
    }

    pub fn protocol(name: &str) -> Draft<D> {
        Self::in_layer(Layer::Protocol, name)
    }

    pub fn profile(name: &str) -> Draft<D> {
        Self::in_layer(Layer::Profile, name)
    }

    pub fn vendor(name: &str) -> Draft<D> {
        Self::in_layer(Layer::Vendor, name)
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    pub(crate) fn needs(&self) -> &[D::Need] {
        &self.needs
    }

    pub async fn run(&self, dut: &mut D) -> Outcome {
        self.body.start(dut).await
    }
}

impl<D: Dut> Draft<D> {
    pub fn requires(mut self, sentence: impl Into<String>) -> Self {
        self.spec.requirement = sentence.into();
        self
    }

    pub fn clause(mut self, Clause { document, section }: Clause<&str>) -> Self {
        self.spec.clauses.push(Clause { document: document.into(), section: section.into() });
        self
    }

    pub fn needs(mut self, need: D::Need) -> Self {
        self.spec.needs.push(need.to_string());
        self.needs.push(need);
        self
    }

    pub fn bench(mut self, ability: Ability) -> Self {
        self.spec.bench.push(ability);
        self.effects(ability.effects())
    }

    pub fn effects(mut self, effects: Effects) -> Self {
        self.spec.effects |= effects;
        self
    }

    pub(crate) fn layer(mut self, layer: Layer) -> Self {
        self.spec.layer = layer;
        self
    }

    pub fn catches(mut self, names: &[&str]) -> Self {
        self.spec.catches.extend(names.iter().map(|&name| name.into()));
        self
    }

    pub fn advisory(mut self) -> Self {
        self.spec.advisory = true;
        self
    }

    pub fn timed(mut self) -> Self {
        self.spec.timed = true;
        self
    }

    pub fn seeded(mut self) -> Self {
        self.spec.seeded = true;
        self
    }

    /// The steps start with nothing open. The runner closes and restores whatever they leave.
    pub fn run(self, steps: impl AsyncFn(&mut D) -> Outcome + 'static) -> Case<D> {
        Case { spec: self.spec, needs: self.needs, body: Box::new(steps) }
    }
}
