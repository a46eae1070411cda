//! Holds a device's original settings while a case has its way with them.

use enconform_formats::FileError;

use crate::{Dut, Effects, Options, Outcome, Stop, bench::Home, journal::Slot};

pub(super) struct Custody<D: Dut> {
    journal: Option<Slot>,
    /// Kept from case to case until a restore succeeds, so that a failed one loses nothing.
    originals: Option<D::Settings>,
    effects: Effects,
    home: Option<Home>,
    /// There is a journal with no settings, for the bench alone.
    is_bench_journaled: bool,
    last_failure: Option<Stop>,
}

impl<D: Dut> Custody<D> {
    pub(super) fn new(dut: &D, options: &Options) -> Self {
        let journals = options.journals.as_ref();
        Self {
            journal: journals
                .map(|journals| journals.slot(D::SUITE, &options.link, &dut.summary())),
            originals: None,
            effects: Effects::empty(),
            home: None,
            is_bench_journaled: false,
            last_failure: None,
        }
    }

    /// After a killed run, the settings in the device are a case's. They must not be taken for the
    /// originals, nor be overwritten unasked: someone may have set the device up again since.
    pub(super) async fn check_for_earlier_run(
        &mut self,
        dut: &mut D,
        options: &Options,
    ) -> Outcome {
        let may_write = !options.allowed.is_empty() || dut.context().bench.needs_journal();
        let Some(slot) = self.journal.as_ref().filter(|_| may_write) else { return Ok(()) };
        let Some(journal) = slot.read().map_err(unwritable)? else { return Ok(()) };
        let is_bench_changed = journal.bench.as_ref().is_some_and(|it| it.changes.are_owed());
        let is_device_changed = match journal.settings().map_err(unwritable)? {
            // What is in flash cannot be read, so only a restore settles that.
            Some(settings) => {
                journal.effects.contains(Effects::FLASH) || !dut.has_settings(&settings).await?
            }
            None => false,
        };
        if !is_bench_changed && !is_device_changed {
            return slot.clear().map_err(unwritable);
        }
        Err(Stop::Error(format!(
            "an earlier run was cut off, and left this device with changed settings or a changed bench\n\
             help: run `{}`\n\
             help: if its shaft has turned or it was set up again since, delete {} instead",
            options.restore_command,
            slot.path.display()
        )))
    }

    /// Nothing is changed before the originals are on disk.
    pub(super) async fn take(&mut self, dut: &mut D, effects: Effects) -> Outcome {
        dut.start_over(Effects::empty());
        if self.originals.is_none() {
            self.home = dut.context().bench.home().await?;
        }
        dut.context().bench.journal_to(self.journal.as_ref().map(|slot| slot.path.clone()));
        if effects.is_empty() {
            // Any case may use a bench that is there.
            self.is_bench_journaled = !self.is_owed() && dut.context().bench.needs_journal();
            let slot = self.journal.as_ref().filter(|_| self.is_bench_journaled);
            return slot
                .map_or(Ok(()), |slot| slot.write(&(), effects, self.home.clone()))
                .map_err(unwritable);
        }
        let originals = match self.originals.take() {
            Some(originals) => originals,
            None => dut.read_settings(effects).await?,
        };
        let effects = self.effects | effects;
        let written = self
            .journal
            .as_ref()
            .map_or(Ok(()), |slot| slot.write(&originals, effects, self.home.clone()));
        if written.is_ok() || !self.effects.is_empty() {
            self.originals = Some(originals);
        }
        written.map_err(unwritable)?;
        self.effects = effects;
        while let Some(originals) = &mut self.originals
            && dut.learn_settings(originals).await?
        {
            let journal = self.journal.as_ref();
            journal
                .map_or(Ok(()), |slot| slot.write(originals, effects, self.home.clone()))
                .map_err(unwritable)?;
        }
        Ok(())
    }

    /// An error means that the device or the link is gone. A device that answers and does not take
    /// its settings back is no error here: later cases may show why, and `unrestored` reports it.
    pub(super) async fn give_back(&mut self, dut: &mut D) -> Outcome {
        let returned = dut.context().bench.return_to(self.home.as_ref()).await;
        if self.is_bench_journaled && !dut.context().bench.is_owed() {
            self.is_bench_journaled = false;
            self.journal.as_ref().map_or(Ok(()), Slot::clear).map_err(unwritable)?;
        }
        returned?;
        if let Some(originals) = &self.originals {
            let mut restored = dut.restore(originals, self.effects).await;
            if matches!(&restored, Err(Stop::Fail(finding)) if finding.silence) {
                dut.recover().await?;
                restored = dut.restore(originals, self.effects).await;
            }
            self.last_failure = restored.err();
            if self.last_failure.is_none() {
                (self.originals, self.effects) = (None, Effects::empty());
                return self.journal.as_ref().map_or(Ok(()), Slot::clear).map_err(unwritable);
            }
            // Trying again after each later case would wear the flash out.
            if self.effects.contains(Effects::FLASH) {
                dut.recover().await?;
                return Err(Stop::Error("the flash could not be put back as it was".into()));
            }
        }
        dut.recover().await
    }

    /// A restart loses settings that no case has touched.
    pub(super) fn note_restart(&mut self) {
        if self.is_owed() {
            self.effects |= Effects::RESET;
        }
    }

    /// Whether the last restore failed.
    pub(super) fn is_owed(&self) -> bool {
        self.originals.is_some()
    }

    pub(super) fn unrestored(&self, options: &Options) -> Option<String> {
        let mut problem = match self.originals {
            Some(_) => "the device's settings were not restored".to_owned(),
            None if self.is_bench_journaled => "the bench was not put back".to_owned(),
            None => return None,
        };
        if let Some(why) = &self.last_failure {
            problem += &format!(": {}", why.to_string().lines().next().unwrap_or_default());
        }
        if let Some(slot) = &self.journal {
            let (command, path) = (&options.restore_command, slot.path.display());
            problem += &format!("\nhelp: `{command}` tries again, with the originals in {path}");
        }
        Some(problem)
    }
}

fn unwritable(error: FileError) -> Stop {
    Stop::Error(format!(
        "the restore journal failed: {error}\n\
         help: ENCONFORM_STATE_DIR moves the journals, and --read-only needs none"
    ))
}
