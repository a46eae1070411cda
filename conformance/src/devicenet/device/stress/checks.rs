//! What a `check` line does to a slave.

use enconform_master::Error;
use enconform_runner::{
    Outcome,
    script::{Check, Reaction},
};
use enconform_stress::{
    Reading,
    Symptom::{Hang, Leak},
};
use enconform_wire::{
    cip::{Attribute, unsigned},
    devicenet::{BodyFormat, Choice, Connection, Header, Message, Port, Request},
};
use tokio::time::Instant;

use super::{
    super::{Device, Need, Setting},
    provoke, take_any,
};
use crate::stress::{HANG_LIMIT, check_value, patience, record_check};

const ALL_IO: Choice = Choice::POLL
    .union(Choice::STROBE)
    .union(Choice::MULTICAST)
    .union(Choice::COS)
    .union(Choice::CYCLIC);

pub(in super::super) async fn check(dut: &mut Device, check: Check) -> Outcome {
    if check == Check::Settings && !dut.watch.ledger.wants_settings() {
        return Ok(());
    }
    let _aside = record_check(&dut.context, check);
    take_any(dut).await?;
    if check == Check::Settings {
        return dut.check_settings().await;
    }
    let was_out_of_step = dut.watch.conversation.is_out_of_step;
    dut.await_any_reply().await?;
    if was_out_of_step {
        dut.take_late_replies().await?;
    }
    dut.take_over().await.map_err(|stop| Leak.unless_silent(stop))?;
    dut.check_settings().await?;
    if check == Check::Slots {
        dut.count_slots().await?;
    }
    dut.release(Choice::EXPLICIT).await.map_err(|stop| Leak.unless_silent(stop))?;
    dut.take_requested();
    dut.watch.conversation.owner = None;
    Ok(())
}

impl Device {
    async fn provoke_with(&mut self, port: Port, header: Header, request: &Request) -> Outcome {
        let format = if port == Port::Request { self.format() } else { BodyFormat::default() };
        let data = Message::Whole(request.emit(format)).emit(header);
        let words: Vec<u16> =
            [port.id(self.slave())].into_iter().chain(data.into_iter().map(u16::from)).collect();
        provoke(self, &words).await
    }

    /// With a request that every slave refuses. One that has restarted shows it meanwhile.
    async fn await_any_reply(&mut self) -> Outcome {
        let (started, within) =
            (Instant::now(), self.context.slack(HANG_LIMIT).max(2 * self.timing.reply));
        let probe = Request::release(Choice::empty());
        while started.elapsed() < within {
            self.provoke_with(Port::Unconnected, Header::new(self.mac()), &probe).await?;
            if self.take_replies(self.timing.reply / 2).await? != Reaction::NONE {
                return Ok(());
            }
        }
        Err(Hang.shown_by(Error::Silent { awaited: "reply to Release".into(), within }))
    }

    /// Ends with the explicit connection ours, and no other.
    async fn take_over(&mut self) -> Outcome {
        let mut asked = self.take_requested();
        for is_last_try in [false, true] {
            let owner = self.watch.conversation.owner.filter(|_| !is_last_try);
            // A slave may take a Release only from its owner.
            for master in [self.other_master(), self.mac()] {
                if !asked.is_empty() && owner.is_none_or(|it| it == master) {
                    self.speak_as(master);
                    self.let_go(asked).await?;
                }
            }
            self.speak_as(self.mac());
            self.discard();
            match self.open().await {
                Ok(()) => break,
                Err(stop) if is_last_try => return Err(stop),
                Err(_) => asked = ALL_IO,
            }
        }
        self.watch.conversation.start_over(self.master.mac());
        self.prove_served().await
    }

    /// `None` if there is no connection to read it on, or no answer.
    async fn peek(&mut self, attribute: Attribute) -> Outcome<Option<u32>> {
        let Some(owner) = self.watch.conversation.owner else { return Ok(None) };
        self.watch.conversation.value = None;
        self.provoke_with(Port::Request, Header::new(owner), &Request::get(attribute)).await?;
        self.take_replies(8 * patience(&self.context, self.survey.latency)).await?;
        let talk = &mut self.watch.conversation;
        // Its watchdog may have ended the connection.
        talk.owner = talk.owner.filter(|_| talk.value.is_some());
        Ok(talk.value.as_deref().and_then(unsigned))
    }

    async fn check_settings(&mut self) -> Outcome {
        let Some(map) = self
            .survey
            .map
            .filter(|_| self.has(Need::Settings) && self.watch.ledger.wants_settings())
        else {
            return Ok(());
        };
        let mut readings = Vec::new();
        for setting in Setting::ALL {
            let Some(value) = self.peek(map.attribute(setting)).await? else { return Ok(()) };
            readings.push(Reading::exact(setting.name(), value));
        }
        let Some(position) = self.peek(Attribute::POSITION).await? else { return Ok(()) };
        readings.push(Reading::position(position, self.tolerance()));
        self.watch.conversation.note_settings_read();
        self.watch.ledger.compare_settings(readings)
    }

    async fn count_slots(&mut self) -> Outcome {
        let long = self.long_attribute();
        self.try_slot("fragmented replies", async |dut| match long {
            Some(attribute) => {
                let value = dut.get(attribute).await?;
                check_value(attribute, dut.survey.value(attribute), &value)
            }
            None => Ok(()),
        })
        .await?;
        self.try_slot("fragmented requests", async |dut| {
            let mut request = Request::get(Attribute::VENDOR);
            request.data.extend([0; 4]);
            Ok(dut.request(&request).await.map(drop)?)
        })
        .await?;
        for (choice, _) in self.survey.offered.clone() {
            let name = match choice {
                Choice::POLL => "poll connections",
                Choice::CYCLIC => "cyclic connections",
                Choice::COS => "acknowledged change-of-state connections",
                _ => "change-of-state connections",
            };
            self.try_slot(name, async |dut| dut.use_connection(choice).await).await?;
            self.knock(&Request::release(choice - Choice::NO_ACK)).await?;
        }
        Ok(())
    }

    async fn use_connection(&mut self, choice: Choice) -> Outcome {
        self.allocate(choice).await?;
        if choice != Choice::POLL {
            return self.set_rate(Connection::Producer, 1000).await.map(drop);
        }
        self.set_rate(Connection::Poll, 1000).await?;
        match self.has(Need::InputPoll) {
            true => self.poll_inputs().await.map(drop),
            false => Ok(()),
        }
    }

    /// What has worked at the first check must work at each.
    async fn try_slot(
        &mut self,
        name: &'static str,
        steps: impl AsyncFnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        match (self.watch.ledger.slots(name), steps(self).await) {
            (Some(1..), Err(stop)) => Err(Leak.unless_silent(stop.because(name))),
            (_, outcome) => {
                self.discard();
                let works = enconform_runner::Stop::tolerate(outcome)?.is_some();
                self.watch.ledger.compare_slots(name, works.into())
            }
        }
    }
}
