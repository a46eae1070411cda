//! `enconform restore`: finishing what a killed run could not.

use enconform_formats::FileError;
use enconform_link::record::Recorder;

use crate::{Bench, Context, DeviceSummary, Dut, Journal, Outcome, Stop};

/// Puts the journal's settings back into its device, and removes it once they are checked.
///
/// The outer error is a journal that cannot be read; the inner, a device that was not restored.
pub async fn restore<D: Dut>(
    journal: &Journal,
    target: D::Target,
    mut bench: Bench,
    time_slack: f64,
) -> Result<Outcome<DeviceSummary>, FileError> {
    let settings: D::Settings = journal.settings()?;
    let restoring = async {
        bench.return_to(journal.bench.as_ref()).await?;
        let context = Context::new(bench, Recorder::start(), time_slack);
        let mut dut = D::connect(target, context, Some(&settings)).await?;
        let found = dut.summary();
        if found.identity != journal.identity {
            return Err(Stop::Error(format!(
                "the journal is for {}, but the device here is {}",
                journal.identity, found.identity
            )));
        }
        dut.restore(&settings, journal.effects).await?;
        Ok(dut.summary())
    };
    let outcome = restoring.await;
    if outcome.is_ok() {
        journal.remove()?;
    }
    Ok(outcome)
}
