//! DeviceNet under stress: what is sent, and what the slave is held to meanwhile.

mod checks;
mod conversation;
mod filter;
mod grammar;
mod replies;

use enconform_runner::Outcome;
use enconform_stress::{Ledger, Stressable};

pub(super) use self::{
    checks::check,
    conversation::{provoke, take_any},
};
use self::{conversation::Conversation, grammar::Traffic};
use super::Device;

#[derive(Default)]
pub(super) struct Watch {
    ledger: Ledger,
    conversation: Conversation,
}

impl Watch {
    pub(super) fn start_over(&mut self) {
        *self = Self::default();
    }
}

impl Stressable for Device {
    type Grammar = Traffic;

    async fn grammar(&mut self) -> Outcome<Traffic> {
        Ok(Traffic::for_device(self))
    }
}
