//! Allocating and releasing the master/slave connection set (manual, 8.1 and 8.2).

use enconform_wire::{
    cip::Status,
    devicenet::{Choice, Connection, MacId, Refusal},
};

use super::{
    connections::{PRODUCING, State, chosen, share_of},
    device::Device,
};

pub(crate) const OWNED_BY_ANOTHER: Refusal = Refusal::new(Status::OBJECT_STATE_CONFLICT, 0x01);
pub(crate) const INVALID_CHOICE: Refusal = Refusal::new(Status::BAD_ATTRIBUTE_VALUE, 0x02);
pub(crate) const UNSUPPORTED_CHOICE: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 0x02);
/// Allocating what exists, or releasing what does not.
pub(crate) const REDUNDANT_CHOICE: Refusal = Refusal::new(Status::ALREADY_IN_STATE, 0x02);
/// Any service but these two on the unconnected port.
pub(crate) const NEEDS_CONNECTION: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 0x03);

pub(crate) fn suppresses_nothing(choice: Choice) -> bool {
    choice.contains(Choice::NO_ACK) && !choice.intersects(PRODUCING)
}

fn refuse_if(misused: bool, refusal: Refusal) -> Result<(), Refusal> {
    if misused { Err(refusal) } else { Ok(()) }
}

impl Device {
    pub(crate) fn plain_allocate(&mut self, choice: Choice, master: MacId) -> Result<(), Refusal> {
        self.check_allocation(choice, master)?;
        self.grant(choice, master);
        Ok(())
    }

    pub(crate) fn check_allocation(&self, choice: Choice, master: MacId) -> Result<(), Refusal> {
        let set = &self.connections;
        let needs_acks = choice.intersects(PRODUCING) && !choice.contains(Choice::NO_ACK);
        let has_explicit = (choice | set.allocated()).contains(Choice::EXPLICIT);
        let is_in_use = |connection: Connection| {
            set.state(connection).is_some_and(|state| state != State::TimedOut)
        };

        refuse_if(set.owner.is_some_and(|owner| owner != master), OWNED_BY_ANOTHER)?;
        refuse_if(choice.is_empty() || suppresses_nothing(choice), INVALID_CHOICE)?;
        refuse_if(!self.model.choices.contains(choice), UNSUPPORTED_CHOICE)?;
        refuse_if(needs_acks && !self.model.has_ack_handler, UNSUPPORTED_CHOICE)?;
        refuse_if(choice.contains(PRODUCING) || !has_explicit, INVALID_CHOICE)?;
        refuse_if(chosen(choice).any(is_in_use), REDUNDANT_CHOICE)
    }

    pub(crate) fn grant(&mut self, choice: Choice, master: MacId) {
        self.connections.owner = Some(master);
        for connection in chosen(choice) {
            self.create_connection(connection, share_of(choice, connection));
        }
    }

    pub(crate) fn plain_release(&mut self, choice: Choice) -> Result<(), Refusal> {
        // The bit names no connection, but the manual's own example sets it (8.2.4).
        let choice = choice - Choice::NO_ACK;
        refuse_if(choice.is_empty(), INVALID_CHOICE)?;
        refuse_if(!self.model.choices.contains(choice), UNSUPPORTED_CHOICE)?;
        refuse_if(!self.connections.allocated().contains(choice), REDUNDANT_CHOICE)?;

        self.abandon_transfers();
        chosen(choice).for_each(|connection| self.delete_connection(connection));
        self.free_if_idle();
        Ok(())
    }
}
