//! Finding a configuration and parameters that the slave starts with.

use enconform_runner::{Dut, Effects, Outcome};
use enconform_wire::profibus::{
    Frame, Sap, Sizes,
    profile::{Module, Operating, UserParameters},
};

use super::{Device, Mode, Setup};
use crate::oracle::Resolution;

impl Device {
    /// Tries each candidate, and leaves the slave in data exchange if one works.
    pub(super) async fn find_home(&mut self, known: Option<&Setup>) -> Outcome<bool> {
        let read = self.tolerating(async |dut| Ok(dut.read(Sap::GET_CFG).await?)).await?;
        // Whatever else it has said in reply must not spoil the start-up.
        self.start_over(Effects::SETTINGS);
        let is_usable = |it: &Vec<u8>| {
            !it.is_empty() && Sizes::of(it).is_ok_and(|sizes| sizes.outputs <= Frame::MAX_DATA)
        };
        let slave = self.description.slave.clone();
        let configuration = slave.configuration.map(|it| it.0).or(read.filter(is_usable));
        self.survey.is_encoder = self.description.encoder.is_some()
            || self.survey.report.is_some()
            || configuration.as_ref().is_some_and(|it| Module::parse(&it[..1]).is_some());

        let in_file = configuration
            .clone()
            .zip(slave.parameters)
            .map(|(configuration, user)| Setup { configuration, parameters: user.0 });
        let candidates = match known.cloned().or(in_file) {
            _ if self.differs_from_file().is_some() => Vec::new(),
            Some(given) => vec![given],
            None => self.guesses(
                configuration.map(|configuration| Setup { configuration, parameters: Vec::new() }),
            ),
        };
        self.survey.is_left_alone = candidates.is_empty();
        for candidate in &candidates {
            if self.try_home(candidate.clone()).await? {
                return Ok(true);
            }
        }
        self.survey.home = candidates.into_iter().next().unwrap_or_default();
        Ok(false)
    }

    /// The likeliest first. `bare` is the slave's own configuration, with no user parameters.
    fn guesses(&mut self, bare: Option<Setup>) -> Vec<Setup> {
        let as_found = self.mode_as_found();
        self.survey.home_is_guessed = as_found.is_none();
        let listed = bare.as_ref().map(|it| self.description.setups_for(&it.configuration));
        let mut listed = listed.unwrap_or_default();
        if !self.survey.is_encoder && !listed.is_empty() {
            // The defaults may not be what the machine's master has given it.
            listed.retain(|it| it.parameters.is_empty() || self.may_guess());
            return listed;
        }
        if !self.survey.is_encoder && bare.is_some() {
            // Its Get_Cfg may be what is wrong. Zeros are the only parameters that a stranger gets.
            let lengths = [UserParameters::CLASS_1_LENGTH, UserParameters::CLASS_2_LENGTH];
            let zeros = lengths.map(|length| Mode::plain(Module::D1).setup(&vec![0; length]));
            return bare
                .into_iter()
                .chain(zeros.into_iter().filter(|_| self.may_guess()))
                .collect();
        }
        if as_found.is_none() && !self.may_guess() {
            return Vec::new();
        }
        let as_found = as_found.unwrap_or(Mode::plain(Module::F1));
        // A scaling that the diagnosis shows may be one that no module takes.
        let unscaled = as_found
            .scaling
            .filter(|_| self.may_guess())
            .map(|_| Mode { scaling: None, ..as_found });
        let mut guesses = Vec::new();
        for mode in [as_found].into_iter().chain(unscaled) {
            for module in
                Module::ALL.into_iter().filter(|&it| self.description.lists(it) != Some(false))
            {
                guesses.extend(
                    self.templates_for(module).iter().map(|it| Mode { module, ..mode }.setup(it)),
                );
            }
        }
        // A drive, or a module of plain inputs, may have one of the profile's identifiers.
        let may_be_other = self.description.encoder.is_none() && self.survey.report.is_none();
        guesses.splice(..0, listed.into_iter().filter(|_| may_be_other && self.may_guess()));
        guesses.extend(bare.filter(|_| self.may_guess()));
        guesses
    }

    pub(super) async fn try_home(&mut self, setup: Setup) -> Outcome<bool> {
        self.survey.home = setup;
        Ok(self.attempt(&self.parameters(), &self.configuration()).await?.is_ok())
    }

    /// `None` if the diagnosis is too short to tell.
    fn mode_as_found(&self) -> Option<Mode> {
        let report = self.survey.report.as_ref()?;
        let mut mode = Mode::plain(Module::F1);
        mode.reversed = report.operating.contains(Operating::COUNTER_CLOCKWISE);
        if report.operating.contains(Operating::SCALING) {
            let numbers =
                report.class2.as_ref().filter(|it| it.per_revolution > 0 && it.total > 0)?;
            mode = mode.scaled(Resolution {
                per_turn: numbers.per_revolution.into(),
                total: numbers.total.into(),
            });
        }
        Some(mode)
    }

    /// Sixteen words of input in one piece, or the same as octets: unlike what the slave has.
    pub(crate) fn foreign_configuration(&self) -> Vec<u8> {
        vec![if self.configuration() == [0xDF] { 0x9F } else { 0xDF }]
    }
}
