//! What a `check` line does to the encoders.

use std::time::Duration;

use enconform_runner::{Effects, Finding, Outcome, Stop, script::Check};
use enconform_stress::{
    Reading,
    Symptom::{Hang, Leak},
};
use enconform_wire::interbus::{Class, Control, PcpRequest, PcpResult, Service};
use tokio::time::{Instant, sleep, sleep_until};

use super::{
    super::{Device, Need, Object, REACTION, number, objects::SETTINGS, settings},
    take_any,
};
use crate::stress::record_check;

/// How long an encoder is watched for a start-up after the last command.
const START_UP_WATCH: Duration = Duration::from_millis(240);
const POLL_PAUSE: Duration = Duration::from_millis(20);
/// Those that no write changes.
const FIXED: [Object; 3] = [Object::ZERO, Object::STATUS_WORD, Object::POSITION];

pub(in super::super) async fn check(dut: &mut Device, check: Check) -> Outcome {
    if check == Check::Settings && !dut.watch.ledger.wants_settings() {
        return Ok(());
    }
    let _aside = record_check(&dut.context, check);
    take_any(dut).await?;
    if check > Check::Settings {
        dut.watch_start_ups().await?;
    }
    if check == Check::Settings || dut.watch.ledger.has_settings() {
        dut.check_objects().await?;
    }
    if check > Check::Settings {
        dut.return_to_operation().await?;
        dut.reconnect().await?;
    }
    Ok(())
}

impl Device {
    /// Takes the commands away from each encoder that has had some, and sees what it does then.
    async fn watch_start_ups(&mut self) -> Outcome {
        let commanded: Vec<usize> =
            (0..self.units.len()).filter(|it| self.watch.commands.contains_key(it)).collect();
        for &index in &commanded {
            self.select_unit(index);
            self.observe().await?;
            if self.unit().outputs != Control::IDLE {
                self.provoke_outputs(Control::IDLE).await?;
            }
        }
        let deadline = Instant::now() + self.context.slack(START_UP_WATCH);
        while Instant::now() < deadline && !commanded.is_empty() {
            sleep(POLL_PAUSE).await;
            for &index in &commanded {
                self.select_unit(index);
                self.observe().await?;
            }
        }
        Ok(())
    }

    /// Reads class 4's settings, if a connection is open.
    async fn check_objects(&mut self) -> Outcome {
        if !self.has(Need::Pcp) || !self.is_connected || !self.watch.ledger.wants_settings() {
            return Ok(());
        }
        self.select_class(Class::Four)?;
        // A reading is the mark for later ones only once every command has acted.
        if let Some(stirred) = self.watch.stirred.take() {
            sleep_until(stirred + self.context.slack(REACTION)).await;
        }
        let mut readings = Vec::new();
        for (object, settings) in SETTINGS {
            let Some(octets) = self.peek(object).await? else { continue };
            let elements =
                settings.iter().zip(octets.chunks((octets.len() / settings.len()).max(1)));
            readings.extend(
                elements.map(|(it, octets)| Reading::exact(it.name(), number(octets, false))),
            );
        }
        self.watch.ledger.compare_settings(readings)
    }

    async fn peek(&mut self, object: Object) -> Outcome<Option<Vec<u8>>> {
        let request = PcpRequest::new(Service::READ, object.0);
        let confirmation = self.service(&request).await.map_err(|stop| Hang.shown_by(stop))?;
        let value = (confirmation.outcome == PcpResult::DONE).then(|| confirmation.data.clone());
        self.judge_confirmation(&request, confirmation).map(|()| value)
    }

    /// An encoder that has had commands must take its own settings again.
    async fn return_to_operation(&mut self) -> Outcome {
        if self.has(Need::Pcp) {
            self.select_class(Class::Four)?;
            // The encoder may have ended the connection by itself.
            self.service(&PcpRequest::new(Service::ABORT, 0))
                .await
                .map_err(|stop| Hang.shown_by(stop))?;
            self.initiate().await.map_err(|stop| Leak.unless_silent(stop))?;
        }
        let permitted = Effects::all().iter().filter(|&it| self.permits(it)).collect();
        if self.permits(Effects::SETTINGS) && !self.watch.commands.is_empty() {
            let own = settings::known(self);
            let mut restored = settings::restore(self, &own, permitted).await;
            // It may still have been working off earlier commands.
            if matches!(restored, Err(Stop::Fail(Finding { silence: false, .. }))) {
                sleep(self.context.slack(2 * REACTION)).await;
                restored = settings::restore(self, &own, permitted).await;
            }
            self.master.start_over(permitted);
            restored.map_err(|stop| Hang.shown_by(stop))?;
        }
        self.watch.commands.clear();
        self.watch.conversation.start_over();
        self.watch.ledger.note_change();
        self.watch.stirred = None;
        Ok(())
    }

    /// The parameter channel must open again, and serve what it served before.
    async fn reconnect(&mut self) -> Outcome {
        if !self.has(Need::Pcp) {
            return Ok(());
        }
        self.select_class(Class::Four)?;
        if !self.is_connected {
            self.initiate().await.map_err(|stop| Leak.unless_silent(stop))?;
        }
        let mut readable = 0;
        for object in FIXED {
            readable += usize::from(self.peek(object).await?.is_some());
        }
        self.watch.ledger.compare_slots("objects that can be read", readable)?;
        Stop::tolerate(self.disconnect().await).map(drop)
    }
}
