//! What a `check` line does to a slave.

use std::time::Duration;

use enconform_master::{Error, profibus::Request};
use enconform_runner::{Mismatch, Outcome, Stop, script::Check};
use enconform_stress::{
    Reading,
    Symptom::{Changed, Hang, Leak, Restart},
};
use enconform_wire::profibus::{
    Diagnosis, Frame, FrameCount, Parameters, Sap, Station, Telegram,
    profile::{EncoderDiagnosis, Operating, UserParameters, parse_word},
};
use tokio::time::Instant;

use super::{
    super::{Device, Need},
    take_any,
};
use crate::stress::{HANG_LIMIT, record_check};

/// One request may be lost on any line.
const MISSES_OF_A_RESTART: usize = 2;
/// How long the diagnosis may lag behind a Set_Prm.
const LAG: Duration = Duration::from_millis(150);

pub(in super::super) async fn check(dut: &mut Device, check: Check) -> Outcome {
    if check == Check::Settings
        && !(dut.watch.ledger.has_settings() && dut.watch.ledger.wants_settings())
    {
        return Ok(());
    }
    let _aside = record_check(&dut.context, check);
    take_any(dut).await?;
    dut.await_any_reply().await?;
    dut.settle_proposal().await?;
    if check == Check::Settings {
        return Ok(());
    }
    // Frames that a script sends have their own count.
    dut.master.start_over(dut.watch.effects);
    dut.let_go().await.map_err(|stop| Hang.shown_by(stop))?;
    if dut.has(Need::Started) {
        dut.start_and_compare().await?;
        if check == Check::Slots {
            dut.count_masters().await?;
        }
    }
    dut.watch.conversation = Default::default();
    Ok(())
}

impl Device {
    /// Asks once, and leaves the frame count alone.
    async fn glance(&mut self) -> Outcome<Option<Telegram>> {
        self.drop_late_replies().await?;
        let request =
            Request::diagnosis().frame(self.slave(), self.addresses()[0], FrameCount::Untracked);
        self.send(&request.emit()).await.map_err(|it| Hang.shown_by(it))?;
        self.hear_telegram(self.patience()).await
    }

    /// A slave that falls silent for a while, and then wants parameters, has restarted.
    pub(super) async fn await_any_reply(&mut self) -> Outcome {
        let (started, within) = (Instant::now(), self.context.slack(HANG_LIMIT));
        for misses in 0.. {
            let Some(reply) = self.glance().await? else {
                if started.elapsed() > within {
                    return Err(Hang.shown_by(Error::Silent {
                        awaited: "reply to Slave_Diag".into(),
                        within,
                    }));
                }
                continue;
            };
            let is_as_new = |it: &Diagnosis| {
                it.station.contains(Station::PRM_REQ) && it.master == Diagnosis::NO_MASTER
            };
            if misses >= MISSES_OF_A_RESTART && diagnosis_in(reply).is_some_and(|it| is_as_new(&it))
            {
                let received = "none for a while, and then one that asks for parameters";
                return Err(Restart.fail("reply to Slave_Diag", "one to each request", received));
            }
            break;
        }
        Ok(())
    }

    /// Finds out whether parameters other than the slave's own were taken.
    async fn settle_proposal(&mut self) -> Outcome {
        let proposal = self.watch.conversation.proposal.take();
        let Some(proposal) = proposal.filter(|_| self.watch.ledger.has_settings()) else {
            return Ok(());
        };
        let is_refusal = |it: &Diagnosis| {
            it.station.contains(Station::PRM_FAULT)
                || it.is_running() && it.master != proposal.from.get()
        };
        let Some(refusal) = self.diagnosis_soon().await?.filter(is_refusal) else {
            self.watch.ledger.note_change();
            return Ok(());
        };
        let Some(adopted) = self.adopted_from(&proposal, &refusal) else { return Ok(()) };
        // That says nothing if the slave shows them even when it has no others.
        self.master.start_over(self.watch.effects);
        self.let_go().await?;
        self.start_and_release().await.map_err(|stop| Hang.shown_by(stop))?;
        self.hand_over(&Request::to(Sap::SET_PRM, &proposal.data)).await?;
        let again = self.diagnosis_soon().await?;
        self.watch.habits.echoes_parameters =
            again.is_none_or(|it| self.adopted_from(&proposal, &it).is_some());
        self.watch.ledger.note_change();
        if self.watch.habits.echoes_parameters { Ok(()) } else { Err(Changed.shown_by(adopted)) }
    }

    async fn diagnosis_soon(&mut self) -> Outcome<Option<Diagnosis>> {
        self.pause(LAG).await?;
        Ok(self.glance().await?.and_then(diagnosis_in))
    }

    /// A value of `proposal` that the diagnosis shows, and that is neither the slave's own nor a default.
    fn adopted_from(&self, proposal: &Frame, diagnosis: &Diagnosis) -> Option<Mismatch> {
        let shown =
            EncoderDiagnosis::of(diagnosis).filter(|_| !self.watch.habits.echoes_parameters)?;
        let proposed = UserParameters::parse(proposal.data.get(Parameters::STANDARD..)?);
        let is_reversed =
            |operating: Operating| u32::from(operating.contains(Operating::COUNTER_CLOCKWISE));
        let (own, full) = (self.home().scaling.unwrap_or(self.full()), self.full());
        let mut fields = vec![(
            "direction",
            is_reversed(proposed.operating),
            is_reversed(shown.operating),
            [self.home().reversed.into(), 0],
        )];
        if let Some(class2) = shown.class2 {
            fields.push((
                "units per revolution",
                proposed.per_revolution,
                class2.per_revolution,
                [own.per_turn, full.per_turn],
            ));
            fields.push(("total range", proposed.total, class2.total, [own.total, full.total]));
        }
        let is_adopted = |&(_, proposed, shown, usual): &(&str, u32, u32, [i64; 2])| {
            shown == proposed && shown != 0 && !usual.contains(&shown.into())
        };
        let (name, _, shown, [own, _]) = fields.into_iter().find(is_adopted)?;
        Some(Mismatch::new(format!("{name} in the diagnosis after a refused Set_Prm"), own, shown))
    }

    /// With its own parameters again, an encoder must show the position that it had.
    async fn start_and_compare(&mut self) -> Outcome {
        if let Err(stop) = self.start().await {
            let holder = self.glance().await?.and_then(diagnosis_in).map(|it| it.master);
            let is_held =
                holder.is_some_and(|it| it != Diagnosis::NO_MASTER && it != self.address().get());
            return Err(if is_held { Leak.unless_silent(stop) } else { Hang.shown_by(stop) });
        }
        let serves = async |dut: &mut Self| match dut.watch.ledger.wants_settings()
            && dut.has(Need::ShaftAtRest)
        {
            true => dut.read_settings_in_force().await.map(Some),
            false => dut.poll().await.map(|_| None),
        };
        if let Some(readings) = serves(self).await.map_err(|stop| Hang.shown_by(stop))? {
            self.watch.ledger.compare_settings(readings)?;
        }
        self.unlock_slave().await.map_err(|stop| Hang.shown_by(stop))
    }

    async fn read_settings_in_force(&mut self) -> Outcome<Vec<Reading>> {
        self.catch_up().await?;
        let position = parse_word(&self.poll().await?);
        let mut readings =
            Vec::from_iter(position.map(|it| Reading::position(it, self.tolerance())));
        if let Some(class2) = EncoderDiagnosis::of(&self.diagnose().await?).and_then(|it| it.class2)
        {
            readings.push(Reading::exact("units per revolution", class2.per_revolution));
            readings.push(Reading::exact("total range", class2.total));
            readings.push(Reading::exact("offset", class2.offset));
        }
        Ok(readings)
    }

    async fn count_masters(&mut self) -> Outcome {
        let is_free = Stop::tolerate(self.expect_free_for_second_master().await)?.is_some();
        self.let_go().await.map_err(|stop| Hang.shown_by(stop))?;
        self.watch
            .ledger
            .compare_slots("masters that can start it in turn", 1 + usize::from(is_free))
    }
}

fn diagnosis_in(reply: Telegram) -> Option<Diagnosis> {
    let Telegram::Frame(frame) = reply else { return None };
    Diagnosis::parse(&frame.data).ok()
}
