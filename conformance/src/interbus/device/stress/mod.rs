//! INTERBUS under stress: what is sent, and what an encoder is held to meanwhile.

mod checks;
mod commands;
mod filter;
mod grammar;
mod replies;

use std::collections::HashMap;

use enconform_runner::{Outcome, Stop};
use enconform_stress::{Ledger, Stressable};
use tokio::time::Instant;

pub(super) use self::{
    checks::check,
    replies::{provoke, take_any},
};
use self::{commands::Commands, grammar::Traffic, replies::Conversation};
use super::{Device, Need};

#[derive(Default)]
pub(super) struct Watch {
    /// Class 4's. Those of class 3 cannot be read.
    ledger: Ledger,
    conversation: Conversation,
    /// By the index of the unit.
    commands: HashMap<usize, Commands>,
    /// When class 4 last got something that may change what its objects read.
    stirred: Option<Instant>,
}

impl Watch {
    pub(super) fn start_over(&mut self) {
        *self = Self::default();
    }
}

impl Stressable for Device {
    type Grammar = Traffic;

    async fn grammar(&mut self) -> Outcome<Traffic> {
        let may_write = !self.context.allowed.is_empty() && self.has(Need::ShaftAtRest);
        let takes_parameters = may_write && self.has(Need::Handshake);
        if !self.has(Need::Pcp) && !takes_parameters {
            return Err(Stop::skip(
                "there is nothing to send: that takes class 3 at rest and no --read-only, or class 4 and a PCP mailbox",
            ));
        }
        Traffic::for_device(self).await
    }
}
