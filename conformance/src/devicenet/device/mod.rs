//! The device under test, and the steps that the cases are written in.

mod attribute_map;
mod bench;
mod connect;
mod description;
mod encoder;
mod needs;
mod offset;
mod presence;
mod script;
mod script_moves;
mod settings;
mod steps;
mod stress;
mod survey;

use std::{
    ops::{Deref, DerefMut},
    time::Duration,
};

use enconform_link::LinkError;
use enconform_master::devicenet::Master;
use enconform_runner::{Context, DeviceSummary, Dut, Effects, Mismatch, Outcome};
use enconform_wire::{can::Bitrate, devicenet::MacId};

pub(super) use self::{
    attribute_map::Setting,
    description::{Io, Trigger},
    encoder::{check_within, unless_deferred},
    needs::Need,
    presence::{CHECK_TO_ONLINE, Place},
    steps::{State, millis},
    survey::IDENTIFYING_READS,
};
pub use self::{
    connect::{Route, Target},
    description::Description,
};
use self::{
    settings::{EncoderSettings, Settings},
    survey::Survey,
};
use crate::claims;

/// A DeviceNet slave, with all that is known about it. It is also the [`Master`] that reaches it.
pub struct Device {
    master: Master,
    pub(super) context: Context,
    pub(super) description: Description,
    pub(super) survey: Survey,
    /// How `description` was chosen, for the report.
    choice_of_description: String,
    /// The rate at which the link runs now.
    bitrate: Bitrate,
    /// A free address to move the device to, once one has been looked for.
    spare_mac: Option<MacId>,
    /// Restoring always aims at the same reading, so that flicker does not add up over a run.
    first_reading: Option<EncoderSettings>,
    /// Whether the offset that goes with that reading has been looked for.
    has_sought_offset: bool,
    /// What a wider path pushed out of a script's last fragment.
    script_overhang: Vec<u8>,
    /// Where a script may have moved the device. Each address was free.
    script_places: Vec<Place>,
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
    const SUITE: &'static str = "devicenet";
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
        let description = self.choice_of_description.clone();
        let summary = claims::summary(
            |attribute| self.survey.value(attribute),
            self.slave().to_string(),
            description,
        );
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
        self.script_overhang.clear();
        self.master.start_over(effects);
    }

    async fn recover(&mut self) -> Outcome {
        self.master.start_over(Effects::empty());
        self.await_online().await
    }

    async fn read_settings(&mut self, effects: Effects) -> Outcome<Settings> {
        settings::read(self, effects).await
    }

    async fn learn_settings(&mut self, settings: &mut Settings) -> Outcome<bool> {
        settings::learn(self, settings).await
    }

    async fn has_settings(&mut self, settings: &Settings) -> Outcome<bool> {
        settings::are_in_place(self, settings).await
    }

    async fn restore(&mut self, settings: &Settings, effects: Effects) -> Outcome {
        settings::restore(self, settings, effects).await
    }

    fn link_losses(&self) -> (u64, Option<&'static str>) {
        let health = self.link().health();
        (health.losses, health.symptom)
    }

    fn take_lapse(&mut self) -> Option<Mismatch> {
        self.master.take_lapse()
    }

    fn nonvolatile_writes(&self) -> u32 {
        self.master.nonvolatile_writes()
    }
}
