//! The suites, and where a new bus registers: implement [`Bus`], and add it to [`ALL`].

mod cases;
mod devicenet;
mod ethernetip;
mod interbus;
mod listening;
mod profibus;

use std::path::Path;

use enconform_conformance::DeviceFile;
use enconform_link::LinkError;
use enconform_reports::catalogue::Named;
use enconform_runner::{
    Bench, Case, DeviceSummary, Dut, Journal, Observer, Options, Restored, Spec, SuiteResult,
    closest,
};
use enconform_sim::{Kind, Mutation, UnknownName};
use enconform_stress::{Plan, Stressable, stress};

pub(crate) use self::cases::Cases;
use self::cases::CasesOf;
use crate::{
    args::{LinkArgs, MutationArgs, SimArgs, words_of},
    exit::{Abort, Exit},
    runtime::{Clock, block_on},
    station::Station,
};

const ALL: Suites =
    &[&devicenet::DeviceNet, &ethernetip::EthernetIp, &profibus::Profibus, &interbus::Interbus];

pub(crate) type Suites = &'static [&'static dyn Suite];

type Target<B> = <<B as Bus>::Dut as Dut>::Target;

/// Joins one bus's cases to its links and its reference encoder, which know nothing of each other.
trait Bus: 'static {
    type Dut: Stressable;
    type Description: DeviceFile;

    /// The reference encoder's folder in golden/.
    const REFERENCE: &'static str;

    fn cases() -> Vec<Case<Self::Dut>>;

    fn mutations() -> Vec<Mutation>;

    fn link(args: &LinkArgs) -> Link;

    /// The device at the link that `station` names.
    fn real(station: &Station, device: Option<&Path>) -> Result<Target<Self>, Abort>;

    /// Starts the reference encoder in this process.
    async fn built_in(setup: &Setup<'_>) -> Result<(Target<Self>, Bench), Abort>;

    /// Runs the reference encoder on a real link, until that fails.
    async fn serve(args: &SimArgs) -> Result<Exit, Abort>;
}

/// What the user said about reaching a device.
pub(crate) struct Link {
    /// `None` stands for the built-in encoder.
    pub(crate) name: Option<String>,
    /// The device's address, as journals record it.
    pub(crate) address: Option<String>,
    /// The flags that say all this again.
    pub(crate) flags: Vec<String>,
}

impl Link {
    /// `flags` are all of the suite's, each with its value if it was given.
    fn new(
        name: Option<String>,
        address: Option<String>,
        flags: impl IntoIterator<Item = (&'static str, Option<String>)>,
    ) -> Self {
        Self { name, address, flags: words_of(flags) }
    }
}

/// The device to run against.
pub(crate) struct Setup<'a> {
    pub(crate) station: &'a Station,
    pub(crate) device: Option<&'a Path>,
    /// Why the device must be left alone. The run still gets its report.
    pub(crate) locked_out: Option<&'a LinkError>,
    pub(crate) mutation: &'a MutationArgs,
}

/// A [`Bus`] with its types erased, as the commands use it.
pub(crate) trait Suite: Sync {
    fn name(&self) -> &'static str;
    fn reference(&self) -> &'static str;
    fn cases(&self) -> Box<dyn Cases>;
    fn mutations(&self) -> Vec<Mutation>;
    fn link(&self, args: &LinkArgs) -> Link;
    /// Whether this is a built-in description of this suite, or a sound device file for it.
    fn describes(&self, device: &Path) -> bool;
    fn sim(&self, args: &SimArgs) -> Result<Exit, Abort>;
    fn restore(&self, journal: &Journal, station: &Station, slack: f64) -> Result<Restored, Abort>;
    fn release(&self, station: &Station, slack: f64) -> Result<DeviceSummary, Abort>;

    fn stress(
        &self,
        setup: &Setup<'_>,
        plan: &Plan,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<SuiteResult, Abort>;

    fn specs(&self) -> Vec<Spec> {
        self.cases().specs()
    }

    fn named(&self, kinds: &[Kind]) -> Vec<Named> {
        let wanted = self.mutations().into_iter().filter(|it| kinds.contains(&it.kind));
        wanted.map(|it| Named { name: it.name, suite: self.name(), summary: it.summary }).collect()
    }
}

impl<B: Bus + Sync> Suite for B {
    fn name(&self) -> &'static str {
        B::Dut::SUITE
    }

    fn reference(&self) -> &'static str {
        B::REFERENCE
    }

    fn cases(&self) -> Box<dyn Cases> {
        Box::new(CasesOf::<B>(B::cases()))
    }

    fn mutations(&self) -> Vec<Mutation> {
        B::mutations()
    }

    fn link(&self, args: &LinkArgs) -> Link {
        B::link(args)
    }

    fn describes(&self, device: &Path) -> bool {
        B::Description::find(device).is_ok()
    }

    fn sim(&self, args: &SimArgs) -> Result<Exit, Abort> {
        block_on(Clock::Real, B::serve(args))
    }

    fn restore(&self, journal: &Journal, station: &Station, slack: f64) -> Result<Restored, Abort> {
        let station = station.or(journal.control(), journal.bench_file())?;
        let target = B::real(&station, None)?;
        block_on(Clock::Real, async {
            let bench = station.bench().await?;
            let restored = enconform_runner::restore::<B::Dut>(journal, target, bench, slack);
            restored.await?.map_err(Abort::no_verdict)
        })
    }

    fn release(&self, station: &Station, slack: f64) -> Result<DeviceSummary, Abort> {
        let target = B::real(station, None)?;
        Ok(block_on(Clock::Real, enconform_runner::release::<B::Dut>(target, slack))?)
    }

    fn stress(
        &self,
        setup: &Setup<'_>,
        plan: &Plan,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<SuiteResult, Abort> {
        with_device::<B>(setup, async |target, bench| {
            stress::<B::Dut>(target, bench, options, plan, observer).await
        })
    }
}

/// Gives `work` the device at the link, or else the built-in encoder on a virtual clock.
fn with_device<B: Bus>(
    setup: &Setup<'_>,
    work: impl AsyncFnOnce(Target<B>, Result<Bench, LinkError>) -> SuiteResult,
) -> Result<SuiteResult, Abort> {
    let clock =
        if B::link(&setup.station.link).name.is_some() { Clock::Real } else { Clock::Virtual };
    block_on(clock, async {
        let (target, bench) = match clock {
            Clock::Real => {
                let target = B::real(setup.station, setup.device)?;
                match setup.locked_out {
                    Some(error) => (target, Err(error.clone())),
                    None => (target, setup.station.bench().await),
                }
            }
            Clock::Virtual => {
                B::built_in(setup).await.map(|(target, bench)| (target, Ok(bench)))?
            }
        };
        Ok(work(target, bench).await)
    })
}

pub(crate) fn all() -> Suites {
    ALL
}

/// A flag for another bus must not be passed over: the built-in encoder would be tested in silence.
pub(crate) fn refuse_foreign_flags(suite: &dyn Suite, args: &LinkArgs) -> Result<(), Abort> {
    let own = suite.link(args).flags;
    let foreign = |other: &&dyn Suite| {
        let mut flags = other.link(args).flags.into_iter().step_by(2);
        Some((flags.find(|flag| !own.contains(flag))?, other.name()))
    };
    match ALL.iter().find_map(foreign) {
        Some((flag, other)) => {
            Err(Abort::usage(format!("{flag} is for {other}, not {}", suite.name())))
        }
        None => Ok(()),
    }
}

pub(crate) fn parse_some(name: &str) -> Result<Suites, String> {
    if name.eq_ignore_ascii_case("all") {
        return Ok(ALL);
    }
    let suite = ALL.iter().find(|suite| suite.name().eq_ignore_ascii_case(name));
    suite.map(std::slice::from_ref).ok_or_else(|| known_suites() + ", or all")
}

pub(crate) fn parse_one(name: &str) -> Result<&'static dyn Suite, String> {
    ALL.iter()
        .copied()
        .find(|suite| suite.name().eq_ignore_ascii_case(name))
        .ok_or_else(known_suites)
}

fn known_suites() -> String {
    format!("expected {}", ALL.iter().map(|suite| suite.name()).collect::<Vec<_>>().join(", "))
}

fn unknown_name(error: &UnknownName, mutations: &[Mutation]) -> Abort {
    let (name, flag) = match error {
        UnknownName::Fault(name) => (name, "--faults"),
        UnknownName::Variant(name) => (name, "--variants"),
    };
    let same_kind = mutations.iter().filter(|it| it.kind.is_fault() == (flag == "--faults"));
    Abort::usage(match closest(name, same_kind.map(|it| it.name)) {
        Some(meant) => format!("{error}\nhelp: did you mean `{meant}`?"),
        None => format!("{error}\nhelp: `enconform list {flag}` shows them"),
    })
}
