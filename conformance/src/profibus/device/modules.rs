//! Which modules and functions the encoder offers. Only a start-up can ask it.

use enconform_runner::{Outcome, Stop};
use enconform_wire::profibus::profile::{
    EncoderDiagnosis, Module, Operating, UserParameters, VENDOR_BITS, parse_word,
};

use super::{Device, Mode, startup::Verdict};
use crate::oracle::Resolution;

/// The lengths of user parameters in encoders' GSD files. The last two are rare: with vendor
/// octets, and without the reserved ones.
const LENGTHS: [usize; 4] =
    [UserParameters::CLASS_1_LENGTH, UserParameters::CLASS_2_LENGTH, 32, 10];

impl Device {
    /// Starts the encoder in `mode`. A module or a scaling that it does not offer skips the case.
    pub(crate) async fn enter(&mut self, mode: Mode) -> Outcome {
        if mode.scaling.is_some() && !self.offers_scaling().await? {
            return Err(Stop::skip(
                "the encoder does not scale: `class = 2` in a --device file demands it",
            ));
        }
        let verdict = self.try_enter(mode).await?;
        self.expect_ready(verdict, &format!("a start-up with {mode}")).await?;
        self.catch_up().await
    }

    /// Starts it in the mode that it had, and gives that.
    pub(crate) async fn enter_home(&mut self) -> Outcome<Mode> {
        self.start().await?;
        self.catch_up().await.map(|()| self.home())
    }

    pub(crate) async fn try_enter(&mut self, mode: Mode) -> Outcome<Verdict> {
        let setup = mode.setup(&self.template(mode.module).await?);
        self.attempt(&self.parameters_with(&setup.parameters), &setup.configuration).await
    }

    /// The user parameters with which `module` starts in its plain mode. A module that the device
    /// file lists is tried even if it was refused, so that this fails.
    pub(crate) async fn template(&mut self, module: Module) -> Outcome<Vec<u8>> {
        match (self.description.lists(module), self.template_of(module).await?) {
            (_, Some(template)) => Ok(template),
            (Some(true), None) => Ok(self.templates_for(module).swap_remove(0)),
            (Some(false), None) => {
                Err(Stop::skip(format!("the device file does not list module {module}")))
            }
            (None, None) => Err(Stop::skip(format!(
                "the encoder refuses module {module}: `modules` in a --device file demands it"
            ))),
        }
    }

    pub(crate) async fn offers(&mut self, module: Module) -> Outcome<bool> {
        Ok(self.template_of(module).await?.is_some())
    }

    pub(super) async fn template_of(&mut self, module: Module) -> Outcome<Option<Vec<u8>>> {
        if let Some((_, template)) = self.modules.iter().find(|(tried, _)| *tried == module) {
            return Ok(template.clone());
        }
        if self.description.lists(module) == Some(false) {
            return Ok(None);
        }
        let mode = Mode { module, ..self.home() };
        let mode = if self.keeps_home_in(module) { mode } else { Mode::plain(module) };
        let found = self.aside(async |dut| {
            for template in dut.templates_for(module) {
                let setup = mode.setup(&template);
                if dut
                    .attempt(&dut.parameters_with(&setup.parameters), &setup.configuration)
                    .await?
                    .is_ok()
                {
                    return Ok(Some(template));
                }
            }
            Ok(None)
        });
        let found = found.await?;
        self.modules.push((module, found.clone()));
        Ok(found)
    }

    /// Whether a trial of `module` keeps the encoder's direction and scaling. Those of the survey
    /// must, since no journal holds its zero yet.
    fn keeps_home_in(&self, module: Module) -> bool {
        let rank = |module| Module::ALL.iter().position(|&it| it == module);
        rank(module) <= rank(self.home().module)
    }

    /// What encoders' GSD files have for this module, the likeliest first. Some encoders check the
    /// numbers of a scaling that is off.
    pub(super) fn templates_for(&self, module: Module) -> Vec<Vec<u8>> {
        let operating = if module.class2 { Operating::CLASS_2 } else { Operating::empty() };
        let mut numbers = Vec::new();
        if let Some(full) = self.physical() {
            let finest = self.finest(module, full.per_turn);
            let one_turn = (finest.per_turn, finest.per_turn);
            numbers.extend([
                (full.per_turn, full.total.min(u32::MAX.into())),
                (finest.per_turn, finest.total),
                one_turn,
            ]);
        }
        numbers.extend([(0, 0), (1, 1)]);
        let stated = self.description.slave.parameters.clone().map(|it| it.0);
        let in_file = stated.into_iter().chain(self.description.defaults_for(module));
        let mut templates = Vec::from_iter(in_file.filter_map(|it| Self::as_template(it, module)));
        for length in LENGTHS.into_iter().skip(module.class2.into()) {
            for &(per_revolution, total) in
                &numbers[..if LENGTHS[2..].contains(&length) { 1 } else { numbers.len() }]
            {
                let user = UserParameters {
                    operating,
                    per_revolution: per_revolution as u32,
                    total: total as u32,
                };
                templates.extend(Some(user.emit(length)).filter(|it| !templates.contains(it)));
            }
        }
        templates
    }

    fn as_template(mut octets: Vec<u8>, module: Module) -> Option<Vec<u8>> {
        let operating = octets.get_mut(1).filter(|bits| **bits & VENDOR_BITS == 0)?;
        *operating &=
            !(Operating::COUNTER_CLOCKWISE | Operating::SCALING | Operating::CLASS_2).bits();
        *operating |= if module.class2 { Operating::CLASS_2.bits() } else { 0 };
        Some(octets)
    }

    /// Whether the encoder says that it has all of class 2, by its modules and its diagnosis.
    pub(crate) fn calls_itself_class_2(&self) -> bool {
        let says_so = |it: &EncoderDiagnosis| {
            it.class2.is_some() && it.operating.contains(Operating::CLASS_2)
        };
        self.home().module.class2 && self.survey.report.as_ref().is_some_and(says_so)
    }

    /// One of class 1 may refuse scaling, or take the parameters and show that it does not scale.
    pub(crate) async fn offers_scaling(&mut self) -> Outcome<bool> {
        Ok(self.description.claims_class_2() || self.scales().await?)
    }

    pub(crate) async fn scales(&mut self) -> Outcome<bool> {
        if let Some(scales) = self.scales {
            return Ok(scales);
        }
        let (plain, steps) = (self.plain(), self.full().per_turn);
        let scales = self.aside(async |dut| {
            let unscaled = match dut.try_enter(plain).await? {
                Ok(_) => {
                    dut.catch_up().await?;
                    dut.poll().await?
                }
                Err(_) => Vec::new(),
            };
            for per_turn in [steps / 4, steps] {
                let scaling = dut.finest(plain.module, per_turn);
                if dut.try_enter(plain.scaled(scaling)).await?.is_ok() {
                    return dut.shows_scaling(scaling, &unscaled).await;
                }
            }
            Ok(false)
        });
        let scales = scales.await?;
        Ok(*self.scales.insert(scales))
    }

    /// By its diagnosis or by its position, which was `unscaled` before.
    async fn shows_scaling(&mut self, scaling: Resolution, unscaled: &[u8]) -> Outcome<bool> {
        self.poll().await?;
        self.let_settle().await?;
        self.diagnose().await?;
        let Some(report) = EncoderDiagnosis::of(&self.diagnose().await?) else { return Ok(true) };
        let is_echoed =
            report.class2.is_some_and(|it| i64::from(it.per_revolution) == scaling.per_turn);
        let positions = parse_word(unscaled).zip(parse_word(&self.poll().await?));
        let has_moved =
            positions.is_some_and(|(a, b)| !self.is_near(self.plain(), a.into(), b.into()));
        Ok(report.operating.contains(Operating::SCALING) || is_echoed || has_moved)
    }

    /// Module F0 with the largest range that its presets cover, as far as the encoder scales.
    /// Some GSD files allow that module only one revolution.
    pub(crate) async fn short_mode(&mut self) -> Outcome<Mode> {
        self.template(Module::F0).await?;
        let (plain, widest) = (Mode::plain(Module::F0), self.coarse(Module::F0));
        if !self.offers_scaling().await? {
            return Ok(plain);
        }
        let one_turn = plain.scaled(Resolution::of(self.resolution(widest).per_turn, 1));
        let is_narrow = self.resolution(self.plain()).turns() < self.resolution(widest).turns();
        self.aside(async |dut| {
            Ok(if !is_narrow && dut.try_enter(widest).await?.is_ok() { widest } else { one_turn })
        })
        .await
    }

    /// Runs steps that only find something out, and keeps them out of snapshots: only the first
    /// case to need them may take them. It releases the slave.
    async fn aside<T>(&mut self, steps: impl AsyncFnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if !self.lockers().is_empty() {
            self.unlock_slave().await?;
        }
        let mark = self.mark();
        let value = steps(self).await?;
        self.unlock_slave().await?;
        self.forget_since(mark);
        Ok(value)
    }
}
