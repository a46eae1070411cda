//! Whether an encoder is still there. Its gateway goes on answering when it is not, with its last
//! inputs or with zeros.

use std::time::Duration;

use enconform_runner::{Bench, Dut, Effects, Finding, Outcome, Stop};
use enconform_wire::interbus::{Control, Layout, State, Status};
use tokio::time::{Instant, sleep};

use super::{Device, Setting, Unit, Values, ZEROS, steps::POLL_PAUSE};

const START_UP_LIMIT: Duration = Duration::from_secs(10);

#[derive(Debug, Default)]
pub(super) struct Life {
    inputs: u32,
    changes: u64,
    /// The inputs have not changed since a command that should show in them.
    pub(super) is_unanswered: bool,
    /// With its own settings, its inputs are not zeros.
    pub(super) rests_off_zero: bool,
    has_hung: bool,
}

/// What the PCP channel's last request has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Channel {
    NeverHeard,
    Answering,
    FallenSilent,
}

impl Life {
    pub(super) fn note_inputs(&mut self, inputs: u32) {
        if std::mem::replace(&mut self.inputs, inputs) != inputs {
            self.changes += 1;
            self.is_unanswered = false;
        }
    }

    pub(super) fn note_outputs(&mut self, control: Control, layout: Layout) {
        let awaits_enable = Status::parse(self.inputs, layout).state != State::Operation;
        self.is_unanswered |=
            control.number != 0 || control.set_zero_shift || control.enable && awaits_enable;
    }

    fn shows_odd_zeros(&self) -> bool {
        self.inputs == 0 && self.rests_off_zero
    }
}

fn gone(why: &str) -> Stop {
    Stop::Fail(Finding { silence: true, ..why.to_owned().into() })
}

fn hung() -> Stop {
    gone("the encoder's inputs stay as they are, after a parameter and after enable")
}

impl Device {
    /// Gives the inputs that the encoder comes to rest with.
    pub(crate) async fn cycle_power(&mut self) -> Outcome<u32> {
        if self.inputs().await? == 0 {
            return Err(Stop::skip(ZEROS));
        }
        for is_on in [false, true] {
            self.context.bench.power(is_on).await?;
            self.wait_on_record(Bench::OFF_TIME).await;
        }
        self.is_connected = false;
        self.units.iter_mut().for_each(Unit::disturb_all);
        match self.await_start().await? {
            0 => Err(Stop::Error(
                "the inputs stay all zeros after a power cycle: the gateway may have to start its bus again".into(),
            )),
            inputs => Ok(inputs),
        }
    }

    /// After the bench has switched the ring on.
    pub(super) async fn await_all_started(&mut self) -> Outcome {
        // Until then, a gateway may still have the inputs from before.
        self.wait(self.context.slack(Bench::OFF_TIME)).await;
        self.is_connected = false;
        for index in 0..self.units.len() {
            self.select_unit(index);
            if self.unit().station.class().is_some() && self.unit().is_heard {
                self.await_start().await?;
            }
        }
        Ok(())
    }

    /// Zeros are no state: they are what a gateway has while the encoder is away.
    async fn await_start(&mut self) -> Outcome<u32> {
        let has_status = self.unit().found.is_some();
        let deadline = Instant::now() + self.context.slack(START_UP_LIMIT);
        loop {
            let inputs = self.inputs().await?;
            let status = Status::parse(inputs, self.layout());
            let is_starting = match status.state {
                _ if !has_status => inputs == 0,
                State::Operation => status.data == 0,
                state => state == State::Parameterization,
            };
            if !is_starting || Instant::now() >= deadline {
                return Ok(inputs);
            }
            sleep(4 * POLL_PAUSE).await;
        }
    }

    /// Before a restore, for an encoder whose power may have been switched behind our back.
    pub(super) async fn allow_for_restart(&mut self, effects: Effects) -> Outcome {
        let has_hung = std::mem::take(&mut self.unit_mut().life.has_hung);
        if !has_hung && !effects.contains(Effects::RESET) {
            return Ok(());
        }
        self.inputs().await?;
        if has_hung || self.unit().life.shows_odd_zeros() {
            self.await_start().await?;
        }
        let unit = self.unit_mut();
        unit.disturb_all();
        if has_hung {
            (unit.acknowledgements, unit.missed_enables, unit.sets_zero_late) = Default::default();
        }
        self.tolerating(Self::disconnect).await.map(drop)
    }

    /// If there is any doubt, gives the encoder a zero shift, to see it react. `true` if that is left waiting.
    pub(super) async fn probe_if_in_doubt(&mut self) -> Outcome<bool> {
        let (life, own) = (&self.unit().life, self.unit().own(Setting::ZeroShift));
        let shift = match own {
            _ if !life.is_unanswered && !life.shows_odd_zeros() => return Ok(false),
            _ if self.is_class_3() && self.unit().findings.is_some() => own.unwrap_or(0),
            // Class 4 need not react to the value that it has.
            Some(_) => self.other_zero_shift(),
            None => return Ok(false),
        };
        let changes = life.changes;
        self.unit_mut().life.is_unanswered = false;
        let values = Values::of(Setting::ZeroShift, shift);
        let written = self.tolerating(async |dut| dut.write(&values).await).await?;
        // A value that was refused, or never went out, gives the inputs no cause to change.
        let was_sent = match self.is_class_3() {
            true => self.unit().life.is_unanswered,
            false => matches!(written, Some(Ok(()))) || self.channel == Channel::FallenSilent,
        };
        let is_still = |dut: &Self| dut.unit().life.changes == changes;
        if is_still(self) && !(was_sent && self.tolerating(Self::enable).await?.is_some()) {
            return Ok(false);
        }
        let has_hung = is_still(self);
        self.unit_mut().life.has_hung = has_hung;
        if has_hung { Err(hung()) } else { Ok(true) }
    }

    /// As far as reading shows it.
    pub(super) async fn expect_presence(&mut self) -> Outcome {
        self.inputs().await?;
        let unit = self.unit();
        if unit.life.has_hung {
            return Err(hung());
        }
        // A real bench may have left the shaft at position 0.
        let is_as_found = unit.disturbed.is_empty() && self.context.bench.doubt(1) == 0;
        if unit.life.shows_odd_zeros() && is_as_found && self.await_start().await? == 0 {
            return Err(gone("the encoder's inputs have become all zeros"));
        }
        Ok(())
    }

    /// Shows that each encoder is there, and leaves it in operation if it was.
    pub(super) async fn recover_all(&mut self) -> Outcome {
        self.let_go().await?;
        for index in 0..self.units.len() {
            self.select_unit(index);
            if self.unit().station.class().is_some() {
                self.expect_presence().await?;
                self.end_malfunction().await?;
            }
        }
        self.await_channel().await
    }

    /// One that a script has provoked outlasts its cause.
    async fn end_malfunction(&mut self) -> Outcome {
        let unit = self.unit();
        let may_enable =
            self.context.allowed.contains(Effects::SETTINGS) && self.differs_from_file().is_none();
        let state = Status::parse(unit.life.inputs, self.layout()).state;
        if may_enable && unit.is_in_operation && state == State::Malfunction {
            self.master.start_over(Effects::SETTINGS);
            self.tolerating(Self::enable).await?;
        }
        Ok(())
    }

    async fn await_channel(&mut self) -> Outcome {
        let deadline = Instant::now() + self.context.slack(START_UP_LIMIT);
        while self.channel == Channel::FallenSilent {
            if Instant::now() >= deadline {
                return Err(gone("no PCP request is confirmed"));
            }
            self.tolerating(Self::initiate).await?;
            if self.channel == Channel::Answering {
                return self.tolerating(Self::disconnect).await.map(drop);
            }
        }
        Ok(())
    }
}
