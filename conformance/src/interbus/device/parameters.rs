//! Giving an encoder settings: by the class 3 handshake (5.1.4), or as class 4 objects.

use std::{fmt, time::Duration};

use enconform_runner::{Outcome, Stop};
use enconform_wire::interbus::{Control, Parameter, PcpError, State, Status};
use tokio::time::{Instant, sleep, sleep_until};

use super::{
    Device, Setting, Unit, Values,
    steps::{POLL_PAUSE, REACTION},
};

/// 5.1.2.
pub(crate) const ACKNOWLEDGE_LIMIT: Duration = Duration::from_secs(1);
/// After this, an acknowledgement is not late but missing.
const PATIENCE: Duration = Duration::from_millis(2500);

/// How a parameter's handshake went.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Acknowledgement {
    /// The status that ended the wait.
    pub(crate) status: Status,
    /// It had not come after the first of these times, and had after the second.
    pub(crate) between: [Duration; 2],
    /// A number that showed meanwhile, and was neither 0 nor the one before.
    pub(crate) stray: Option<u8>,
}

/// What an encoder's acknowledgements have been like.
#[derive(Debug, Default)]
pub(super) struct Record {
    last: Option<u8>,
    pub(super) slowest: Duration,
    /// The parameters that it has failed to acknowledge. They are not waited for long again.
    missed: Vec<Parameter>,
}

/// Why settings did not take effect.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Refusal {
    Malfunction(Status),
    Write(PcpError),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malfunction(status) => status.fmt(f),
            Self::Write(error) => write!(f, "a refused write, {error}"),
        }
    }
}

impl Acknowledgement {
    pub(crate) fn is_for(&self, parameter: Parameter) -> bool {
        self.status.state == State::Parameterization && self.status.number == parameter.0
    }
}

impl Unit {
    pub(super) fn own(&self, setting: Setting) -> Option<i64> {
        self.findings.as_ref()?.values.get(setting)
    }

    /// `setting` is being written. `own` says that it gets the value which it had anyway.
    pub(super) fn disturb(&mut self, setting: Setting, own: Option<i64>) {
        self.in_force.0.remove(&setting);
        self.disturbed.extend(own.is_none().then_some(setting));
    }

    pub(super) fn disturb_all(&mut self) {
        let all = Setting::PARAMETERS.into_iter().chain([Setting::Minimum, Setting::Maximum]);
        all.for_each(|setting| self.disturb(setting, None));
    }
}

impl Device {
    /// The profile gives the numbers from 8 up no meaning, but a vendor may. These two are the least likely.
    pub(crate) fn unknown_numbers(&self) -> impl Iterator<Item = Parameter> + use<> {
        let vendors = self.description.encoder.vendor_parameters.clone();
        [11, 13, 10, 12, 9, 14, 15, 8]
            .into_iter()
            .filter(move |it| !vendors.contains(it))
            .map(Parameter)
            .take(2)
    }

    /// Sends a class 3 parameter, and waits for its number or for a new malfunction.
    pub(crate) async fn handshake(&mut self, control: Control) -> Outcome<Acknowledgement> {
        self.handshake_within(control, self.context.slack(PATIENCE)).await
    }

    async fn handshake_within(
        &mut self,
        control: Control,
        limit: Duration,
    ) -> Outcome<Acknowledgement> {
        let mut before = self.status().await?;
        // The same number twice is not valid, and its acknowledgement could not be told from the first.
        if before.state == State::Parameterization && before.number == control.number {
            before = self.enable().await?;
        }
        let started = Instant::now();
        self.put(control).await?;
        let (written, last) = (Instant::now(), self.unit().acknowledgements.last);
        let (mut not_yet, mut stray) = (Duration::ZERO, None);
        let status = loop {
            let asked = written.elapsed();
            let status = self.status().await?;
            let has_ended = match status.state {
                State::Parameterization => status.number == control.number,
                State::Malfunction => {
                    (before.state, before.number) != (status.state, status.number)
                }
                State::Operation | State::Undefined => false,
            };
            if has_ended || asked >= limit {
                break status;
            }
            let is_known = status.number == 0
                || status.number == before.number
                || last.is_none_or(|it| it == status.number);
            stray =
                stray
                    .or((status.state == State::Parameterization && !is_known)
                        .then_some(status.number));
            not_yet = asked;
            sleep(POLL_PAUSE).await;
        };
        self.record_steadiness();
        let acknowledgement =
            Acknowledgement { status, between: [not_yet, started.elapsed()], stray };
        if acknowledgement.is_for(Parameter(control.number)) {
            let unit = self.unit_mut();
            unit.rearmed_at = Instant::now();
            // The last stay's number may show until the new one does, and here they are the same.
            if unit.acknowledgements.last.replace(control.number) == Some(control.number) {
                sleep_until(started + unit.acknowledgements.slowest).await;
            }
            unit.acknowledgements.slowest = unit.acknowledgements.slowest.max(not_yet);
        }
        Ok(acknowledgement)
    }

    /// The same for cases that are about something else: any reaction will do.
    pub(crate) async fn offer(
        &mut self,
        parameter: Parameter,
        value: i64,
    ) -> Outcome<Result<(), Refusal>> {
        let record = &self.unit().acknowledgements;
        let limit = match record.missed.contains(&parameter) {
            true => self.round_trip() + 2 * record.slowest.max(Duration::from_millis(50)),
            false => self.context.slack(PATIENCE),
        };
        let acknowledgement =
            self.handshake_within(Control::parameter(parameter, value), limit).await?;
        let status = acknowledgement.status;
        match status.state {
            _ if acknowledgement.is_for(parameter) => {}
            State::Malfunction => return Ok(Err(Refusal::Malfunction(status))),
            State::Operation if status.number == 0 => {
                return Err(Stop::fail(
                    format!("state after parameter {parameter}"),
                    State::Parameterization,
                    status,
                ));
            }
            _ => self.unit_mut().acknowledgements.missed.push(parameter),
        }
        Ok(Ok(()))
    }

    /// Writes all of `values`, and leaves them waiting for an enable.
    pub(crate) async fn write(&mut self, values: &Values) -> Outcome<Result<(), Refusal>> {
        if self.is_class_3() {
            for (setting, value) in values.iter() {
                if let Err(refusal) = self.offer(setting.parameter(), value).await? {
                    return Ok(Err(refusal));
                }
                self.unit_mut().pending.0.insert(setting, value);
            }
            return Ok(Ok(()));
        }
        let written = self.write_objects(values).await?;
        if written.is_ok() {
            // An encoder that is given the values which it has may stay in operation.
            self.poll_until(self.round_trip(), |it| it.state == State::Parameterization)
                .await?
                .ok();
        }
        Ok(written.map_err(Refusal::Write))
    }

    /// The same, for values that every encoder must take.
    pub(crate) async fn write_valid(&mut self, values: &Values) -> Outcome {
        let written = self.write(values).await?;
        written.map_err(|refusal| {
            Stop::fail(format!("state after {values}"), State::Parameterization, refusal)
        })
    }

    /// Once the experiments are over, a part of the resolution or a coding that they have not found is never written.
    fn without_stand_ins(&self, values: &Values) -> Outcome<Values> {
        let mut values = values.clone();
        let Some(findings) = self.unit().findings.as_ref().filter(|it| it.next.is_none()) else {
            return Ok(values);
        };
        for setting in [Setting::Steps, Setting::Revolutions, Setting::Coding] {
            if let (Some(value), Err(unknown)) = (values.get(setting), self.own(setting)) {
                if findings.stand_in(setting) != Some(value) {
                    return Err(unknown);
                }
                values.0.remove(&setting);
            }
        }
        Ok(values)
    }

    /// Puts `values` in force, writing only those that are not. Gives the position's bits.
    pub(crate) async fn commit(&mut self, values: &Values) -> Outcome<Result<u32, Refusal>> {
        let (values, in_force) = (self.without_stand_ins(values)?, self.unit().in_force.clone());
        // An encoder may fit its limits to a new range by itself.
        let reshapes = [Setting::Steps, Setting::Revolutions, Setting::Coding]
            .into_iter()
            .any(|it| values.get(it) != in_force.get(it));
        let changes = values.only(|setting, value| {
            in_force.get(setting) != Some(value) || reshapes && setting >= Setting::Minimum
        });
        if !changes.0.is_empty() || self.status().await?.state != State::Operation {
            if let Err(refusal) = self.write(&changes).await? {
                return Ok(Err(refusal));
            }
            match self.enable().await? {
                status if status.state == State::Malfunction => {
                    return Ok(Err(Refusal::Malfunction(status)));
                }
                status if status.state == State::Operation => {}
                status => return Err(Stop::fail("state after enable", State::Operation, status)),
            }
        }
        self.position().await.map(Ok)
    }

    /// The same, for values that every encoder must take.
    pub(crate) async fn apply(&mut self, values: &Values) -> Outcome<u32> {
        let committed = self.commit(values).await?;
        committed.map_err(|refusal| {
            Stop::fail(format!("state after {values}, and enable"), State::Operation, refusal)
        })
    }

    /// The same, for values whose range the profile leaves to the data sheet.
    pub(crate) async fn apply_if_offered(&mut self, values: &Values) -> Outcome<u32> {
        let committed = self.commit(values).await?;
        committed
            .map_err(|refusal| Stop::skip(format!("the encoder does not take {values}: {refusal}")))
    }

    /// The same, for shifts that every encoder must take if they are within its steps.
    pub(crate) async fn apply_shifted(&mut self, values: &Values) -> Outcome<u32> {
        match self.own(Setting::Steps) {
            Ok(_) => self.apply(values).await,
            Err(_) => self.apply_if_offered(values).await,
        }
    }

    /// Pulses bit 30, and gives the position's bits. The encoder may pass through parameterization,
    /// and may want an enable to leave it.
    pub(crate) async fn set_zero_shift(&mut self) -> Outcome<u32> {
        let (before, tolerance) = (self.position().await?, self.strict_tolerance());
        let has_acted =
            move |it: Status| it.state != State::Operation || it.data.abs_diff(before) > tolerance;
        self.unrecorded(async |dut| {
            dut.put(Control::SET_ZERO_SHIFT).await?;
            let is_prompt = dut.poll_until(dut.round_trip(), has_acted).await?.is_ok();
            if !is_prompt && dut.poll_until(dut.context.slack(REACTION), has_acted).await?.is_ok() {
                dut.unit_mut().sets_zero_late = true;
            }
            // Flicker in Gray code looks like a jump, and then the pulse must still arrive.
            sleep(dut.round_trip()).await;
            dut.put(Control::IDLE).await?;
            if dut
                .poll_until(4 * dut.round_trip(), |it| it.state == State::Operation)
                .await?
                .is_err()
            {
                dut.expect_enabled("set zero shift").await?;
            }
            Ok(())
        })
        .await?;
        self.position().await
    }
}
