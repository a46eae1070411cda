//! The process data of one encoder of class 3 or 4.

use std::time::Duration;

use enconform_wire::interbus::{Control, Layout, Parameter, State, Status};

use super::rules::*;
use crate::{
    log::Moment,
    rule::{Breach, Judgement, advise, ensure},
};

/// The profile's 1 s, and the usual delay of a gateway.
const ACKNOWLEDGED_WITHIN: Duration = Duration::from_millis(1060);
/// A reading or two may be torn, or be from a change of state.
const STEADY_READINGS: u32 = 3;

pub(super) struct Encoder {
    layout: Layout,
    /// A gateway may swap words or octets. A parameter's number that comes back shows that it does not.
    is_in_order: bool,
    command: Option<Control>,
    /// When the gateway confirmed a parameter that is yet to be acknowledged.
    unacknowledged: Option<Moment>,
    last: Option<Status>,
    /// Readings in a row with the same state and number, and changes of the data among them.
    steady: u32,
    moves: u32,
}

impl Encoder {
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            is_in_order: false,
            command: None,
            unacknowledged: None,
            last: None,
            steady: 0,
            moves: 0,
        }
    }

    pub(super) fn lose_track(&mut self) {
        *self = Self { is_in_order: self.is_in_order, ..Self::new(self.layout) };
    }

    pub(super) fn command(&mut self, word: u32) -> Control {
        let control = Control::parse(word, self.layout);
        if self.command != Some(control) {
            self.lose_track();
        }
        *self.command.insert(control)
    }

    pub(super) fn confirm_command(&mut self, now: Moment) {
        let is_setting = |it: Control| {
            let number = Parameter(it.number);
            !it.enable
                && !it.set_zero_shift
                && number.name().is_some()
                && number != Parameter::RESET
        };
        if self.layout == Layout::CLASS_3
            && self.last.is_none()
            && self.command.is_some_and(is_setting)
        {
            self.unacknowledged = Some(now);
        }
    }

    pub(super) fn describe(&self, word: u32) -> String {
        let status = Status::parse(word, self.layout);
        let data = if status.state == State::Parameterization { "data" } else { "position" };
        format!("{status}, {data} {}", status.data)
    }

    pub(super) fn judge(&mut self, word: u32, now: Moment) -> Judgement {
        let status = Status::parse(word, self.layout);
        let last = self
            .last
            .replace(status)
            .filter(|it| (it.state, it.number) == (status.state, status.number));
        (self.steady, self.moves) = last.map_or((1, 0), |last| {
            (
                self.steady.saturating_add(1),
                self.moves.saturating_add((last.data != status.data).into()),
            )
        });
        let asked = self.command.map_or(0, |it| it.number);
        let is_acknowledged =
            asked != 0 && status.number == asked && status.state != State::Malfunction;
        self.is_in_order |= is_acknowledged && status.state != State::Operation;
        if is_acknowledged || status.state == State::Malfunction {
            self.unacknowledged = None;
        }
        if self.unacknowledged.take_if(|it| now.is_beyond(ACKNOWLEDGED_WITHIN, *it)).is_some() {
            // The gateway's own delay is not in the capture.
            let message = format!("parameter {asked} is not acknowledged after 1 s");
            return Err(Breach::new(WITHIN_1_S, message).doubtful());
        }
        self.judge_state(status).map_err(|it| it.doubted_if(!self.is_in_order))
    }

    fn judge_state(&self, Status { state, number, .. }: Status) -> Judgement {
        let is_class_3 = self.layout == Layout::CLASS_3;
        match state {
            _ if self.steady < STEADY_READINGS => {}
            State::Undefined => {
                let rule = if is_class_3 { PARAMETERIZATION } else { PARAMETERIZATION_4 };
                return Err(Breach::new(rule, "bit 30 is set without bit 31, which is no state"));
            }
            State::Operation if is_class_3 && self.command.is_none_or(|it| it.number == 0) => {
                advise!(number == 0, OPERATION, "it shows the number {number} in operation");
            }
            State::Malfunction => {
                let rule = if is_class_3 { FROZEN } else { FROZEN_4 };
                ensure!(
                    !is_class_3 || number != 0,
                    MALFUNCTION_CODE,
                    "the malfunction has no code"
                );
                ensure!(self.moves < 2, rule, "the position keeps changing in malfunction");
            }
            _ => {}
        }
        Ok(())
    }
}
