//! The device under test, and the steps that the cases are written in.

mod bench;
mod connect;
mod description;
mod home;
mod listed;
mod mode;
mod modules;
mod needs;
mod position;
mod preset;
mod script;
mod settings;
mod startup;
mod steps;
mod stress;
mod survey;

use std::{
    ops::{Deref, DerefMut},
    time::Duration,
};

use enconform_link::LinkError;
use enconform_master::profibus::Master;
use enconform_runner::{Context, DeviceSummary, Dut, Effects, Mismatch, Outcome};
use enconform_wire::profibus::{
    SIMULATED_IDENT, is_simulated_serial,
    profile::{Class2Diagnosis, Module},
};

pub use self::{
    connect::{Route, Target},
    description::Description,
};
pub(super) use self::{
    description::FileModule, mode::Mode, needs::Need, position::Reading, preset::PRESET_LIMIT,
    startup::Setup, steps::expect_flags,
};
use self::{settings::Settings, survey::Survey};

/// A DP slave, with all that is known about it. It is also the [`Master`] that reaches it.
pub struct Device {
    master: Master,
    pub(super) context: Context,
    pub(super) description: Description,
    pub(super) survey: Survey,
    /// The modules that were tried, each with the user parameters that it takes, if it takes any.
    modules: Vec<(Module, Option<Vec<u8>>)>,
    /// Whether the encoder scales, once that was tried.
    scales: Option<bool>,
    keeper: settings::Keeper,
    /// It has not answered after the last case.
    is_gone: bool,
    watch: stress::Watch,
}

impl Deref for Device {
    type Target = Master;

    fn deref(&self) -> &Master {
        &self.master
    }
}

impl DerefMut for Device {
    fn deref_mut(&mut self) -> &mut Master {
        &mut self.master
    }
}

impl Dut for Device {
    const SUITE: &'static str = "profibus";
    type Target = Target;
    type Need = Need;
    type Settings = Settings;

    async fn connect(
        target: Target,
        context: Context,
        known: Option<&Settings>,
    ) -> Result<Self, LinkError> {
        connect::connect(target, context, known).await
    }

    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn summary(&self) -> DeviceSummary {
        let Survey { ident, is_encoder, .. } = self.survey;
        let class2 = self.survey.class2();
        let serial = class2.map(|it| it.serial);
        let identity = identity(ident, class2);
        let version = class2.map(|it| it.software_version.to_be_bytes());
        let firmware = version.map(|[major, minor]| format!("{major:X}.{minor:02X}"));
        let name = match self.physical() {
            Some(it) if is_encoder => {
                format!("encoder of {} steps and {} revolutions", it.per_turn, it.turns())
            }
            _ if is_encoder => "encoder".into(),
            _ => "DP slave".into(),
        };
        let mut description = match (&self.description.name, is_encoder) {
            (Some(name), _) => format!("{name}, as given"),
            (None, true) => "none: it is held to the functions that it offers".into(),
            (None, false) => "none, and it is no encoder: only the protocol layer runs".into(),
        };
        if is_encoder && self.survey.has_started && self.survey.home_is_guessed {
            description += "; its own direction and scaling are not known";
        }
        let simulated = ident == SIMULATED_IDENT || serial.is_some_and(is_simulated_serial);
        DeviceSummary {
            name,
            address: self.slave().to_string(),
            identity,
            firmware,
            description,
            simulated,
        }
    }

    fn lacks(&self, need: Need) -> Option<String> {
        need.unmet_by(self)
    }

    fn differs_from_file(&self) -> Option<Mismatch> {
        let [claimed, shown] =
            [self.description.identity.ident?, self.survey.ident].map(|it| format!("{it:04X}"));
        Mismatch::check("ident number", claimed, shown).err()
    }

    fn why_unsafe(&self, effects: Effects) -> Option<String> {
        let may_preset = effects.contains(Effects::SETTINGS) && self.home().module.class2;
        let need = if may_preset { Need::Preset } else { Need::Settings };
        self.lacks(need).filter(|_| self.survey.is_encoder)
    }

    fn reply_limit(&self) -> Duration {
        2 * self.timing.reply
    }

    fn start_over(&mut self, effects: Effects) {
        self.watch.start_over(effects);
        self.master.start_over(effects);
    }

    async fn recover(&mut self) -> Outcome {
        self.master.start_over(Effects::empty());
        let was_gone = std::mem::replace(&mut self.is_gone, true);
        self.let_go().await?;
        self.is_gone = false;
        // The power cycle that has brought it back has cost it its parameters.
        if was_gone && self.survey.has_started {
            self.tolerating(Self::start).await?;
            self.let_go().await?;
        }
        Ok(())
    }

    async fn read_settings(&mut self, _effects: Effects) -> Outcome<Settings> {
        settings::read(self).await
    }

    async fn has_settings(&mut self, settings: &Settings) -> Outcome<bool> {
        settings::are_in_place(self, settings).await
    }

    async fn restore(&mut self, settings: &Settings, _effects: Effects) -> Outcome {
        settings::restore(self, settings).await
    }

    fn link_losses(&self) -> (u64, Option<&'static str>) {
        self.losses()
    }

    fn take_lapse(&mut self) -> Option<Mismatch> {
        self.master.take_lapse()
    }

    fn nonvolatile_writes(&self) -> u32 {
        self.presets() + self.address_changes()
    }
}

fn identity(ident: u16, class2: Option<&Class2Diagnosis>) -> String {
    match class2.map(|it| it.serial).filter(|serial| serial != b"**********") {
        Some(serial) => format!("ident {ident:04X}, serial {}", serial.trim_ascii().escape_ascii()),
        None => format!("ident {ident:04X}"),
    }
}
