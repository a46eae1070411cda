use std::{fmt::Display, str::FromStr, time::Duration};

use enconform_link::LinkError;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Context, Effects, Mismatch, Outcome};

/// The device under test, as one bus's cases see it.
#[expect(async_fn_in_trait, reason = "a run lives on one thread, so no future need be Send")]
pub trait Dut: Sized + 'static {
    /// The first part of every case id.
    const SUITE: &'static str;

    /// How to reach the device, and what it claims.
    type Target;

    /// Something that a case needs of the device. A script names it with `needs`.
    type Need: Copy + Display + FromStr<Err = String>;

    /// All that it takes to put the device back as it was. This goes into restore journals, so
    /// every later release must read it.
    type Settings: Serialize + DeserializeOwned;

    /// Reaches the device, closes what a killed run left open, and identifies it by reading only.
    /// One that answers wrongly is reached: judging is the cases' job. `known` is from a journal.
    async fn connect(
        target: Self::Target,
        context: Context,
        known: Option<&Self::Settings>,
    ) -> Result<Self, LinkError>;

    fn context(&mut self) -> &mut Context;

    fn summary(&self) -> DeviceSummary;

    /// Why a case with this need cannot run, and what would enable it.
    fn lacks(&self, need: Self::Need) -> Option<String>;

    /// The first claim of the device file that shows this to be another device. Nothing is written to that.
    fn differs_from_file(&self) -> Option<Mismatch> {
        None
    }

    /// Why a user's script with these effects might not be undone. A built-in case says so with its needs.
    fn why_unsafe(&self, _effects: Effects) -> Option<String> {
        None
    }

    /// How long a reply is awaited where a script does not say.
    fn reply_limit(&self) -> Duration;

    /// Forgets the last case, and from now on refuses to send what has other effects than these.
    fn start_over(&mut self, effects: Effects);

    /// Closes whatever a case left open, and shows that the device still answers.
    async fn recover(&mut self) -> Outcome;

    /// For a bus on which a device that has just been switched on seems to be there before it is.
    async fn await_start_up(&mut self) -> Outcome {
        Ok(())
    }

    /// Reads what a case with these effects could change.
    async fn read_settings(&mut self, effects: Effects) -> Outcome<Self::Settings>;

    /// Finds out more of settings that cannot be read, by an experiment that `restore` can undo with
    /// what `settings` already hold. `false` once there is none left. Each result is journaled
    /// before the next experiment.
    async fn learn_settings(&mut self, _settings: &mut Self::Settings) -> Outcome<bool> {
        Ok(false)
    }

    async fn has_settings(&mut self, settings: &Self::Settings) -> Outcome<bool>;

    /// Undoes whatever a case with these effects did, however far it got, and checks the result.
    async fn restore(&mut self, settings: &Self::Settings, effects: Effects) -> Outcome;

    /// How often so far the link may have lost a frame, and its latest symptom.
    fn link_losses(&self) -> (u64, Option<&'static str>);

    /// Where it has first answered a request otherwise than before, since this was last asked.
    fn take_lapse(&mut self) -> Option<Mismatch> {
        None
    }

    fn nonvolatile_writes(&self) -> u32;
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeviceSummary {
    /// The device's own word, so any text at all.
    pub name: String,
    /// As the user would give it on the command line.
    pub address: String,
    /// Tells this unit from every other.
    pub identity: String,
    /// Its version, if it tells one.
    pub firmware: Option<String>,
    /// Which description the device is held to, and how that was chosen.
    pub description: String,
    pub simulated: bool,
}
