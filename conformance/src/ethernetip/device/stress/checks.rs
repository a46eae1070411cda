//! What a `check` line does to an adapter.

use std::time::Duration;

use enconform_master::{
    Error,
    ethernetip::{IDLE_TIMEOUT, Scanner, SocketId},
};
use enconform_runner::{Outcome, Stop, script::Check};
use enconform_stress::{
    Reading,
    Symptom::{Hang, Leak, Malformed, Restart},
};
use enconform_wire::{
    cip::Attribute,
    ethernetip::{Command, ExtendedStatus, ForwardOpen, Message, Request, Triad},
};
use tokio::time::Instant;

use super::{
    super::{
        Device, Need, millis,
        settings::{AI25_SETTINGS, STANDARD_SETTINGS},
    },
    take_any,
};
use crate::{
    ethernetip::fields::{Field, OFFSET, SCALED_OFFSET},
    stress::{HANG_LIMIT, record_check},
};

/// No count goes further.
const MAX_SLOTS: usize = 32;
/// Our own, a visitor's and the bystander's.
const SESSIONS_FOR_A_BYSTANDER: usize = 3;
/// A device may take a moment to free a slot. Together these outlast an idle class 3 connection.
const RECOUNTS_AFTER_MS: [u64; 3] = [200, 2000, 15_000];
const SESSIONS: &str = "sessions";

/// A session that takes no part, so that only a restart ends it.
pub(super) struct Bystander {
    scanner: Scanner,
    used: Instant,
}

async fn ping(scanner: &mut Scanner) -> Result<(), Error> {
    scanner.request(&Request::get(Attribute::VENDOR)).await.map(drop)
}

/// `None` where the device has refused or failed.
fn tolerate<T>(result: Result<T, impl Into<Stop>>) -> Outcome<Option<T>> {
    Stop::tolerate(result.map_err(Into::into))
}

pub(in super::super) async fn check(dut: &mut Device, check: Check) -> Outcome {
    if check == Check::Settings && !dut.watch.ledger.wants_settings() {
        return Ok(());
    }
    let _aside = record_check(&dut.context, check);
    take_any(dut).await?;
    dut.have_bystander().await?;
    if check > Check::Settings {
        dut.check_bystander().await?;
        dut.close_everything().await?;
    }
    if check == Check::Settings || dut.watch.ledger.has_settings() {
        dut.check_settings().await?;
    }
    if check == Check::Slots {
        dut.count_slots().await?;
    }
    Ok(())
}

impl Device {
    /// How many the device serves at once, as far as that matters for stress.
    pub(super) async fn room_for_sessions(&mut self) -> Outcome<usize> {
        if let Some(&room) = self.watch.capacity.get(SESSIONS) {
            return Ok(room);
        }
        let room = self.count_sessions(MAX_SLOTS).await?;
        self.watch.capacity.insert(SESSIONS, room);
        Ok(room)
    }

    pub(super) async fn have_bystander(&mut self) -> Outcome {
        if self.watch.bystander.is_some() {
            return Ok(());
        }
        let _aside = self.context.recorder.set_aside();
        if self.room_for_sessions().await? >= SESSIONS_FOR_A_BYSTANDER {
            let mut scanner = self.twin();
            let served = tolerate(ping(&mut scanner).await)?;
            self.watch.bystander = served.map(|()| Bystander { scanner, used: Instant::now() });
        }
        Ok(())
    }

    pub(super) async fn check_bystander(&mut self) -> Outcome {
        let Some(mut bystander) = self.watch.bystander.take() else { return Ok(()) };
        let idle_limit = self.survey.number(IDLE_TIMEOUT).filter(|&it| it > 0).unwrap_or(120);
        let may_have_lapsed = 2 * bystander.used.elapsed() > Duration::from_secs(idle_limit.into());
        let loss = match ping(&mut bystander.scanner).await {
            Ok(()) => {
                self.watch.bystander = Some(Bystander { used: Instant::now(), ..bystander });
                return Ok(());
            }
            Err(error @ Error::Link(_)) => return Err(error.into()),
            Err(error @ Error::Unexpected(_)) => return Err(Malformed.shown_by(error)),
            Err(error @ Error::Silent { .. }) if !may_have_lapsed => {
                return Err(Hang.shown_by(error));
            }
            Err(error) => error,
        };
        self.await_session().await?;
        match may_have_lapsed {
            true => Ok(()),
            false => Err(Restart.fail(
                "a session that took no part",
                "still served",
                format!("gone ({loss})"),
            )),
        }
    }

    async fn await_session(&mut self) -> Outcome {
        self.tidy().await;
        let (started, limit) = (Instant::now(), self.context.slack(2 * HANG_LIMIT));
        loop {
            match ping(self).await {
                Ok(()) => return Ok(()),
                Err(error) if started.elapsed() > limit || matches!(error, Error::Link(_)) => {
                    return Err(Leak.unless_silent(error));
                }
                Err(_) => self.forget_session(),
            }
            self.wait(millis(100)).await?;
        }
    }

    async fn close_everything(&mut self) -> Outcome {
        let (tracked, talk) = (self.open_triads(), std::mem::take(&mut self.watch.conversation));
        self.await_session().await?;
        // The device may have granted a request that the scanner could not read.
        for triad in talk.triads.into_iter().filter(|it| !tracked.contains(it)) {
            self.close_by_triad(triad).await?;
        }
        Ok(())
    }

    async fn close_by_triad(&mut self, triad: Triad) -> Outcome {
        for open in [Some(self.class3()), self.class1().ok()].into_iter().flatten() {
            let reply = self
                .try_close(&ForwardOpen { triad, ..open })
                .await
                .map_err(|it| Malformed.unless_silent(it))?;
            if reply.is_success() || reply.extended_status() == Some(ExtendedStatus::NOT_FOUND) {
                break;
            }
        }
        Ok(())
    }

    async fn check_settings(&mut self) -> Outcome {
        if !self.watch.ledger.wants_settings() || !self.has(Need::Settings) {
            return Ok(());
        }
        let fields: Vec<Field> = match self.description.is_ai25() {
            true => [&AI25_SETTINGS[..], &[OFFSET, SCALED_OFFSET]].concat(),
            false => [&STANDARD_SETTINGS[..], &[OFFSET]].concat(),
        };
        let is_own_socket = self.socket() == SocketId::OWN;
        let scanner = match &mut self.watch.bystander {
            Some(bystander) => &mut bystander.scanner,
            None if is_own_socket => &mut self.scanner,
            None => return Ok(()),
        };
        let mut readings = Vec::new();
        for field in fields.into_iter().filter(|&it| self.survey.field(it).is_some()) {
            let value = match scanner.get(field.attribute()).await {
                Ok(bytes) => field.decode(&bytes).ok_or_else(|| {
                    Malformed.fail(format!("length of {field}"), field.size(), bytes.len())
                })?,
                Err(error @ (Error::Link(_) | Error::Unexpected(_) | Error::Silent { .. })) => {
                    return Err(Malformed.unless_silent(error));
                }
                Err(error) => {
                    self.await_session().await?;
                    return Err(Restart.fail(
                        "a session that took no part",
                        "still served",
                        format!("gone ({error})"),
                    ));
                }
            };
            readings.push(Reading::exact(field.name, value));
        }
        self.watch.ledger.compare_settings(readings)
    }

    async fn count_slots(&mut self) -> Outcome {
        if let Some(bystander) = self.watch.bystander.take() {
            bystander.scanner.depart().await;
        }
        self.recount(SESSIONS, Self::count_sessions).await?;
        self.recount("class 3 connections", Self::count_class_3).await?;
        self.recount("class 1 connections", Self::count_class_1).await?;
        self.recount("replies on UDP", Self::count_datagrams).await
    }

    async fn recount(
        &mut self,
        name: &'static str,
        count: impl AsyncFn(&mut Self, usize) -> Outcome<usize>,
    ) -> Outcome {
        let most = self.watch.capacity.get(name).copied().unwrap_or(MAX_SLOTS);
        let (wanted, mut pauses) =
            (self.watch.ledger.slots(name).unwrap_or(0), RECOUNTS_AFTER_MS.into_iter());
        loop {
            let counted = if most > 0 { count(self, most).await? } else { 0 };
            self.tidy().await;
            let Some(pause) = pauses.next().filter(|_| counted < wanted) else {
                self.watch.capacity.entry(name).or_insert(counted);
                return self.watch.ledger.compare_slots(name, counted);
            };
            self.wait(millis(pause)).await?;
        }
    }

    /// Our own is among them.
    async fn count_sessions(&mut self, most: usize) -> Outcome<usize> {
        tolerate(ping(self).await)?;
        let mut visitors = Vec::new();
        while visitors.len() + 1 < most {
            let mut visitor = self.twin();
            let Some(()) = tolerate(ping(&mut visitor).await)? else { break };
            visitors.push(visitor);
        }
        let count = visitors.len() + 1;
        for visitor in visitors {
            visitor.depart().await;
        }
        // A device that is full may have let the oldest session go.
        self.await_online().await.map_err(|stop| Hang.shown_by(stop))?;
        Ok(count)
    }

    async fn count_class_3(&mut self, most: usize) -> Outcome<usize> {
        for count in 0..most {
            let open = self.class3();
            let Some(Ok(connection)) = tolerate(self.try_open(&open).await)? else {
                return Ok(count);
            };
            if tolerate(self.get_connected(connection, 1, Attribute::VENDOR).await)?.is_none() {
                return Ok(count);
            }
        }
        Ok(most)
    }

    async fn count_class_1(&mut self, most: usize) -> Outcome<usize> {
        let (most, within) = (if self.has(Need::InputOnly) { most } else { 0 }, self.timing.reply);
        for count in 0..most {
            let open = self.class1()?;
            let Some(Ok(connection)) = tolerate(self.try_open(&open).await)? else {
                return Ok(count);
            };
            if count == 0
                && tolerate(self.await_productions(connection, 1, within).await)?.is_none()
            {
                return Ok(0);
            }
        }
        Ok(most)
    }

    async fn count_datagrams(&mut self, _most: usize) -> Outcome<usize> {
        let within = self.timing.reply;
        self.send_datagram(&Message::new(Command::LIST_SERVICES, &[]).emit())?;
        Ok(self.receive_datagram(within).await?.is_some().into())
    }
}
