//! Finding out what the slave is, and what it takes to start it.
//!
//! A slave tells little before a start-up, so this starts it: with the direction and scaling that
//! its diagnosis shows, and with outputs of zero.

use std::time::Duration;

use enconform_master::profibus::Known;
use enconform_runner::{Dut, Effects, Outcome};
use enconform_wire::profibus::{
    Diagnosis,
    profile::{Class2Diagnosis, EncoderDiagnosis, Module, parse_word},
};

use super::{Device, Mode, Setup};
use crate::oracle::Ring;

const SAMPLES: usize = 12;
const SAMPLE_PAUSE: Duration = Duration::from_millis(20);
/// More steps than a shaft at rest is shaken by.
const LEAP: u32 = 128;

#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub(crate) ident: u16,
    /// What the device is started with, and is left with. If it never starts, our best guess.
    pub(crate) home: Setup,
    /// Neither a file nor the diagnosis has told its direction and scaling.
    pub(crate) home_is_guessed: bool,
    /// It gets no parameters: it is not the file's device, or the user has forbidden a guess.
    pub(crate) is_left_alone: bool,
    pub(crate) has_started: bool,
    pub(crate) is_encoder: bool,
    /// The latest before the first case.
    pub(crate) report: Option<EncoderDiagnosis>,
    pub(crate) position: Option<u32>,
    /// How far apart the positions lay while it was watched.
    pub(crate) position_spread: u32,
    pub(crate) has_shown_ext_diag: bool,
}

impl Survey {
    pub(crate) fn class2(&self) -> Option<&Class2Diagnosis> {
        self.report.as_ref()?.class2.as_ref()
    }
}

impl Device {
    /// `known` is from a journal, and counts for more than what a killed run has left in the device.
    pub(super) async fn take_survey(
        &mut self,
        found: Option<Diagnosis>,
        known: Option<&Setup>,
    ) -> Outcome {
        self.survey.report =
            found.as_ref().filter(|it| has_profiles_header(it)).and_then(EncoderDiagnosis::of);
        let started = self.tolerating(async |dut| dut.find_home(known).await).await?;
        if started == Some(true) {
            self.survey.has_started = true;
            self.tolerating(async |dut| dut.look_at_encoder(known.is_none()).await).await?;
        }
        if self.survey.is_encoder && self.home().module == Module::F1 && self.summary().simulated {
            self.description.fall_back_on_simulator();
        }
        self.master.know(Known {
            usual: self.survey.home.parameters.clone(),
            stated: self.description.slave.parameters.clone().map(|it| it.0).unwrap_or_default(),
            is_encoder: self.survey.is_encoder,
            is_left_alone: self.survey.is_left_alone,
        });
        self.tolerating(Self::let_go).await.map(drop)
    }

    /// The slave is in data exchange.
    async fn look_at_encoder(&mut self, may_move_home: bool) -> Outcome {
        self.catch_up().await?;
        let diagnosis = self.diagnose().await?;
        self.survey.report = EncoderDiagnosis::of(&diagnosis);
        let is_claimed = self.description.encoder.is_some();
        let Some(home) = self.home_mode() else {
            self.survey.is_encoder = is_claimed;
            return Ok(());
        };
        let shows_it = has_profiles_header(&diagnosis) && self.physical().is_some();
        self.survey.is_encoder = is_claimed
            || shows_it
            || self.may_guess() && self.has_only_the_profiles_modules().await?;
        if !self.survey.is_encoder {
            return Ok(());
        }
        if may_move_home {
            self.move_to_best_module(home).await?;
        }
        self.watch().await?;
        if may_move_home && self.wants_smaller_home() {
            let home = self.home();
            self.move_home(home.scaled(self.finest(home.module, i64::MAX))).await?;
            self.watch().await?;
        }
        Ok(())
    }

    /// For an encoder whose diagnosis is broken. A drive has only one of the four identifiers,
    /// and a gateway takes any.
    async fn has_only_the_profiles_modules(&mut self) -> Outcome<bool> {
        let home = self.home().module;
        for other in Module::ALL.into_iter().filter(|&it| it != home) {
            if self.offers(other).await? {
                return Ok(self
                    .attempt(&self.parameters(), &self.foreign_configuration())
                    .await?
                    .is_err());
            }
        }
        Ok(false)
    }

    /// Only a module with outputs can put the zero back, and only a wide one any zero. With the
    /// resolution known, the parameters also no longer need to hold guesses.
    async fn move_to_best_module(&mut self, home: Mode) -> Outcome {
        for module in Module::ALL.into_iter().take_while(|&it| it != home.module) {
            if self.move_home(Mode { module, ..home }).await? {
                return Ok(());
            }
        }
        if self.description.slave.parameters.is_none() {
            self.move_home(home).await?;
        }
        Ok(())
    }

    async fn move_home(&mut self, mode: Mode) -> Outcome<bool> {
        let Some(template) = self.template_of(mode.module).await? else { return Ok(false) };
        let before = self.survey.home.clone();
        let has_moved =
            mode.setup(&template) == before || self.try_home(mode.setup(&template)).await?;
        if !has_moved {
            self.survey.home = before;
        }
        Ok(has_moved)
    }

    /// A preset cannot bring back a position that is beyond its own width. An offset of zero means
    /// the same in every scaling, so that one can be brought back in a smaller range.
    fn wants_smaller_home(&self) -> bool {
        self.may_guess()
            && self.description.slave.parameters.is_none()
            && self.home().module.class2
            && self.physical().is_some()
            && !self.can_undo_presets()
            && self.survey.class2().is_some_and(|it| it.offset == 0)
    }

    pub(super) fn may_guess(&self) -> bool {
        self.context.allowed.contains(Effects::SETTINGS)
    }

    async fn watch(&mut self) -> Outcome {
        self.start().await?;
        self.catch_up().await?;
        let mut positions = Vec::new();
        for _ in 0..SAMPLES {
            self.wait(SAMPLE_PAUSE).await?;
            positions.extend(parse_word(&self.poll().await?));
        }
        self.survey.report = EncoderDiagnosis::of(&self.diagnose().await?);
        let known = self.home_mode().filter(|_| self.physical().is_some());
        let ring = known.map_or(Ring::around(&positions), |home| self.resolution(home).ring());
        let positions = without_leaps(&positions, ring, self.tolerance());
        let distances =
            positions.iter().flat_map(|&a| positions.iter().map(move |&b| ring.distance(a, b)));
        self.survey.position_spread = distances.max().unwrap_or(0);
        self.survey.position = positions.last().copied();
        Ok(())
    }
}

/// No shaft leaps away for one cycle and comes back. Taking a wrong reading for motion would skip
/// the very cases that can show it.
fn without_leaps(positions: &[u32], ring: Ring, flicker: u32) -> Vec<u32> {
    let is_leap = |at: usize| {
        let around = positions.get(at.wrapping_sub(1)).zip(positions.get(at + 1));
        around.is_some_and(|(&before, &after)| {
            ring.distance(before, after) <= flicker && ring.distance(before, positions[at]) > LEAP
        })
    };
    (0..positions.len()).filter(|&at| !is_leap(at)).map(|at| positions[at]).collect()
}

/// That of the class 1 or the class 2 block.
fn has_profiles_header(diagnosis: &Diagnosis) -> bool {
    diagnosis.extended.first().is_some_and(|header| matches!(header, 0x0A | 0x33..=0x3F))
}
