//! PROFIBUS under stress: what is sent, and what the slave is held to meanwhile.

mod checks;
mod filter;
mod grammar;
mod replies;

use enconform_runner::{Effects, Outcome};
use enconform_stress::{Ledger, Stressable};

pub(super) use self::{
    checks::check,
    replies::{provoke, take_any},
};
use self::{grammar::Traffic, replies::Conversation};
use super::Device;
use crate::stress::bytes_of;

#[derive(Default)]
pub(super) struct Watch {
    ledger: Ledger,
    conversation: Conversation,
    /// Those of the case that runs.
    effects: Effects,
    habits: Habits,
}

/// What is found out once, and holds for the whole run.
#[derive(Debug, Clone, Copy, Default)]
struct Habits {
    /// The line had lost no telegram before the first stress.
    is_line_clean: Option<bool>,
    /// The diagnosis repeats the last parameters, even refused ones.
    echoes_parameters: bool,
}

impl Watch {
    pub(super) fn start_over(&mut self, effects: Effects) {
        *self = Self { effects, habits: self.habits, ..Self::default() };
    }
}

impl Stressable for Device {
    type Grammar = Traffic;

    async fn grammar(&mut self) -> Outcome<Traffic> {
        Ok(Traffic::for_device(self))
    }

    fn would_send(&self, frame: &[u16]) -> bool {
        self.admits(&bytes_of(frame))
    }
}
