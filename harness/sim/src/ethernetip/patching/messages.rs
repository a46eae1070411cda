//! Patching of encapsulation messages, and of the router's requests.

use enconform_wire::{
    cip::{Attribute, InstanceId, Status},
    ethernetip::{Command, EncapsulationStatus, Item, Message},
};

use crate::ethernetip::{
    device::Device,
    encapsulation::Origin,
    network::Peer,
    router::{Call, Outcome},
};

impl Device {
    pub(crate) fn peer(&mut self, origin: Origin) -> Option<&mut Peer> {
        let Origin::Tcp(client) = origin else { return None };
        self.peers.get_mut(&client)
    }

    pub(crate) fn close_after_reply(&mut self, origin: Origin) {
        if let Some(peer) = self.peer(origin) {
            peer.closing = true;
        }
    }

    /// Edits every encapsulation request before it is carried out.
    pub(crate) fn misread(&mut self, edit: fn(&mut Message)) {
        self.on_answer(move |device, origin, mut request| {
            edit(&mut request);
            device.answer(origin, request)
        });
    }

    /// Runs `action` on every reply to `command` that has `status`.
    pub(crate) fn after_reply(
        &mut self,
        command: Command,
        status: EncapsulationStatus,
        action: impl Fn(&mut Self, Origin, &mut Message) + Send + 'static,
    ) {
        self.on_answer(move |device, origin, request| {
            let mut reply = device.answer(origin, request)?;
            if reply.command == command && reply.status == status {
                action(device, origin, &mut reply);
            }
            Some(reply)
        });
    }

    /// Edits the item in the reply to ListIdentity or ListServices.
    pub(crate) fn garble_listing(
        &mut self,
        command: Command,
        edit: impl Fn(Origin, &mut Vec<u8>) + Send + 'static,
    ) {
        self.after_reply(command, EncapsulationStatus::SUCCESS, move |_, origin, reply| {
            let mut items = Item::parse_list(&reply.data).unwrap_or_default();
            items.iter_mut().for_each(|item| edit(origin, &mut item.data));
            reply.data = Item::emit_list(&items);
        });
    }

    /// Lets `instead` give the outcome of every request that is refused with `status`. `None`
    /// leaves the refusal as it is.
    pub(crate) fn instead_of(
        &mut self,
        status: Status,
        instead: fn(&mut Self, &Call) -> Option<Outcome>,
    ) {
        self.on_serve(move |device, call| match device.serve(call) {
            Err(refusal) if refusal.status == status => {
                instead(device, call).unwrap_or(Err(refusal))
            }
            outcome => outcome,
        });
    }

    /// Runs `action` on the reply data of every request that succeeds.
    pub(crate) fn after_success(&mut self, action: fn(&mut Self, &Call, &mut Vec<u8>)) {
        self.on_serve(move |device, call| {
            let mut data = device.serve(call)?;
            action(device, call, &mut data);
            Ok(data)
        });
    }

    /// Edits the value that a Get of `wrong` gives.
    pub(crate) fn misreport(&mut self, wrong: Attribute, edit: fn(&mut Vec<u8>)) {
        self.on_read(move |device, attribute| {
            let mut value = device.read(attribute)?;
            if attribute == wrong {
                edit(&mut value);
            }
            Some(value)
        });
    }

    pub(crate) fn hide(&mut self, hidden: Attribute) {
        self.on_read(move |device, attribute| {
            device.read(attribute).filter(|_| attribute != hidden)
        });
    }

    /// Lets every Set of `meant` end with `result`, and change nothing.
    pub(crate) fn fake_writes(&mut self, meant: Attribute, result: Result<(), Status>) {
        self.on_write(move |device, attribute, data| match attribute == meant {
            true => result,
            false => device.write(attribute, data),
        });
    }

    /// Edits an assembly's data, for a Get and for class 1 alike.
    pub(crate) fn garble_assembly(&mut self, number: u16, edit: fn(&mut Self, &mut Vec<u8>)) {
        self.on_assemble(move |device, instance| {
            let mut data = device.assemble(instance)?;
            if instance == InstanceId(number) {
                edit(device, &mut data);
            }
            Some(data)
        });
    }
}
