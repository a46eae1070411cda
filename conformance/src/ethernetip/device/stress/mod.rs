//! EtherNet/IP under stress: what is sent, and what the adapter is held to meanwhile.

mod checks;
mod conversation;
mod encapsulated;
mod filter;
mod grammar;
mod replies;
mod routed;

use std::collections::HashMap;

use enconform_master::ethernetip::Channel;
use enconform_runner::Outcome;
use enconform_stress::{Ledger, Stressable};

use self::{checks::Bystander, conversation::Conversation, grammar::Traffic};
pub(super) use self::{
    checks::check,
    conversation::{provoke, take_any},
};
use super::{Device, script::channel};
use crate::stress::bytes_of;

#[derive(Default)]
pub(super) struct Watch {
    ledger: Ledger,
    conversation: Conversation,
    bystander: Option<Bystander>,
    /// How many of each slot the device had at its first count. No later one asks for more.
    capacity: HashMap<&'static str, usize>,
}

impl Watch {
    pub(super) fn start_over(&mut self) {
        *self = Self { capacity: std::mem::take(&mut self.capacity), ..Self::default() };
    }
}

impl Stressable for Device {
    type Grammar = Traffic;

    async fn grammar(&mut self) -> Outcome<Traffic> {
        let sessions = self.room_for_sessions().await?;
        Ok(Traffic::for_device(self, sessions))
    }

    fn would_send(&self, frame: &[u16]) -> bool {
        match frame.split_first().map(|(&word, rest)| (channel(word), bytes_of(rest))) {
            Some((Some(Channel::Connected), bytes)) => {
                self.admits(Channel::Cip, bytes.get(3..).unwrap_or_default())
            }
            Some((Some(channel @ (Channel::Cip | Channel::Tcp | Channel::Udp)), bytes)) => {
                self.admits(channel, &bytes)
            }
            _ => true,
        }
    }
}
