//! The device under test, and the steps that the cases are written in.

mod aliases;
mod connect;
mod description;
mod encoder;
mod motion;
mod needs;
mod opening;
mod position;
mod presence;
mod script;
mod settings;
mod steps;
mod storage;
mod stress;
mod survey;
mod zero;

use std::{
    ops::{Deref, DerefMut},
    time::Duration,
};

use enconform_link::LinkError;
use enconform_master::ethernetip::Scanner;
use enconform_runner::{Context, DeviceSummary, Dut, Effects, Mismatch, Outcome};

use self::{aliases::Aliases, settings::Settings, survey::Survey};
pub use self::{
    connect::{Route, Target},
    description::Description,
};
pub(super) use self::{
    description::Listed,
    encoder::unless_inert,
    needs::Need,
    opening::{Input, edit_path, timeout_of},
    steps::{check_refusal, millis},
    survey::{ENCODER_DEVICE_TYPE, IoState},
};
use crate::claims;

/// An EtherNet/IP adapter, with all that is known about it. It is also the [`Scanner`] that reaches it.
pub struct Device {
    scanner: Scanner,
    pub(super) context: Context,
    pub(super) description: Description,
    pub(super) survey: Survey,
    /// How `description` was chosen, for the report.
    choice_of_description: String,
    /// Restoring always aims at the same reading, so that flicker does not add up over a run.
    first_reading: Option<Settings>,
    /// Those of the case that runs, or has just ended.
    effects: Effects,
    /// How fast the bench spins the shaft in this case, in revolutions a second.
    spinning: f64,
    /// How often the zero could not be put back. Each try costs the encoder writes to its flash.
    failed_zeroings: u8,
    /// The encoder clears its scaled offset along with the scaling, so an unused one is not kept.
    drops_unused_offset: bool,
    aliases: Aliases,
    watch: stress::Watch,
}

impl Deref for Device {
    type Target = Scanner;

    fn deref(&self) -> &Scanner {
        &self.scanner
    }
}

impl DerefMut for Device {
    fn deref_mut(&mut self) -> &mut Scanner {
        &mut self.scanner
    }
}

impl Dut for Device {
    const SUITE: &'static str = "ethernetip";
    type Target = Target;
    type Need = Need;
    type Settings = Settings;

    async fn connect(
        target: Target,
        context: Context,
        known: Option<&Settings>,
    ) -> Result<Self, LinkError> {
        connect::connect(target, context, known.is_some()).await
    }

    fn context(&mut self) -> &mut Context {
        &mut self.context
    }

    fn summary(&self) -> DeviceSummary {
        let (address, description) =
            (self.device().to_string(), self.choice_of_description.clone());
        let summary =
            claims::summary(|attribute| self.survey.value(attribute), address, description);
        DeviceSummary { simulated: self.survey.is_simulated(), ..summary }
    }

    fn lacks(&self, need: Need) -> Option<String> {
        need.unmet_by(self)
    }

    fn differs_from_file(&self) -> Option<Mismatch> {
        self.description.identity.mismatch(|attribute| self.survey.value(attribute))
    }

    fn why_unsafe(&self, effects: Effects) -> Option<String> {
        needs::of_script(self, effects).into_iter().find_map(|need| need.unmet_by(self))
    }

    fn reply_limit(&self) -> Duration {
        self.timing.reply
    }

    fn start_over(&mut self, effects: Effects) {
        self.watch.start_over();
        (self.effects, self.spinning) = (effects, 0.0);
        self.aliases = Aliases::default();
        self.scanner.start_over(effects);
    }

    async fn recover(&mut self) -> Outcome {
        self.permit(Effects::empty());
        self.tidy().await;
        self.await_online().await
    }

    async fn read_settings(&mut self, effects: Effects) -> Outcome<Settings> {
        settings::read(self, effects).await
    }

    async fn has_settings(&mut self, settings: &Settings) -> Outcome<bool> {
        settings::are_in_place(self, settings).await
    }

    async fn restore(&mut self, settings: &Settings, effects: Effects) -> Outcome {
        settings::restore(self, settings, effects).await
    }

    fn link_losses(&self) -> (u64, Option<&'static str>) {
        (self.losses(), Some("this host dropped class 1 packets"))
    }

    fn take_lapse(&mut self) -> Option<Mismatch> {
        self.scanner.take_lapse()
    }

    fn nonvolatile_writes(&self) -> u32 {
        self.scanner.nonvolatile_writes()
    }
}
