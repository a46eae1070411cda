//! The encapsulation commands: discovery, sessions, and the two that carry router messages.

use std::mem;

use enconform_wire::{
    cip::ClassId,
    ethernetip::{
        Command, EncapsulationStatus, Envelope, IO_PORT, Item, ItemType, Message, ServicesItem,
        SessionHandle,
    },
};

use super::{
    connections::{Ending, explicit::Packet},
    device::Device,
    router::Sender,
};
use crate::Client;

const MALFORMED: Unserved = Unserved::Refused(EncapsulationStatus::BAD_DATA);
const BAD_SESSION: Unserved = Unserved::Refused(EncapsulationStatus::BAD_SESSION);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Tcp(Client),
    Udp,
}

/// What becomes of a message that gets no reply with data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unserved {
    Refused(EncapsulationStatus),
    Ignored,
}

pub(crate) fn reply_to(request: &Message, status: EncapsulationStatus, data: Vec<u8>) -> Message {
    Message { status, options: 0, data, ..*request }
}

impl Device {
    pub(crate) fn plain_answer(&mut self, origin: Origin, request: Message) -> Option<Message> {
        use Origin::{Tcp, Udp};
        let is_clean = request.status == EncapsulationStatus::SUCCESS && request.options == 0;
        let served = match (request.command, origin) {
            (Command::UNREGISTER_SESSION, Tcp(client)) => Err(self.unregister(client, &request)),
            _ if !is_clean => Err(Unserved::Ignored),
            (Command::NOP, _) => Err(Unserved::Ignored),
            (Command::LIST_SERVICES, _) => Ok(listing(ItemType::SERVICES, &self.services().emit())),
            (Command::LIST_IDENTITY, _) => Ok(listing(ItemType::IDENTITY, &self.identity().emit())),
            (Command::LIST_INTERFACES, _) if self.model.dialect.lists_interfaces => {
                Ok(Item::emit_list(&[]))
            }
            (Command::REGISTER_SESSION, Tcp(client)) => return self.register(client, &request),
            (Command::SEND_RR_DATA, Tcp(client)) => self.send_rr_data(client, &request),
            (Command::SEND_UNIT_DATA, Tcp(client)) => self.send_unit_data(client, &request),
            (
                Command::REGISTER_SESSION
                | Command::UNREGISTER_SESSION
                | Command::SEND_RR_DATA
                | Command::SEND_UNIT_DATA,
                Udp,
            ) => Err(self.model.dialect.session_command_over_udp),
            _ => Err(Unserved::Refused(EncapsulationStatus::BAD_COMMAND)),
        };
        match served {
            Ok(data) => Some(reply_to(&request, EncapsulationStatus::SUCCESS, data)),
            Err(Unserved::Refused(status)) => Some(reply_to(&request, status, Vec::new())),
            Err(Unserved::Ignored) => None,
        }
    }

    fn services(&self) -> ServicesItem {
        let has_io = self.model.classes.contains_key(&ClassId::ASSEMBLY);
        let flags = ServicesItem::CIP_OVER_TCP | if has_io { ServicesItem::IO_OVER_UDP } else { 0 };
        ServicesItem { version: 1, flags, name: ServicesItem::COMMUNICATIONS }
    }

    pub(crate) fn session_of(&self, client: Client) -> Option<SessionHandle> {
        self.peers.get(&client)?.session
    }

    /// Even a refusal names the version that the device speaks.
    fn register(&mut self, client: Client, request: &Message) -> Option<Message> {
        let sessions = self.peers.values().filter(|peer| peer.session.is_some()).count();
        let status = if request.data.len() != Message::VERSION_1.len() {
            EncapsulationStatus::BAD_LENGTH
        } else if request.data != Message::VERSION_1 {
            EncapsulationStatus::BAD_VERSION
        } else if self.session_of(client).is_some() {
            EncapsulationStatus::BAD_COMMAND
        } else if sessions >= self.model.capacity.sessions {
            EncapsulationStatus::NO_MEMORY
        } else {
            EncapsulationStatus::SUCCESS
        };
        let mut reply = reply_to(request, status, Message::VERSION_1.into());
        if status == EncapsulationStatus::SUCCESS {
            reply.session = SessionHandle(self.fresh_number());
            self.peers.get_mut(&client)?.session = Some(reply.session);
        }
        Some(reply)
    }

    fn unregister(&mut self, client: Client, request: &Message) -> Unserved {
        let is_own = self.session_of(client) == Some(request.session);
        if !is_own && !self.model.dialect.unregisters_any_handle {
            return BAD_SESSION;
        }
        self.end_session(client);
        self.peers.entry(client).and_modify(|peer| peer.closing = true);
        Unserved::Ignored
    }

    /// Class 3 connections end with their session. Class 1 connections do not need it.
    pub(crate) fn plain_end_session(&mut self, client: Client) {
        self.peers.entry(client).and_modify(|peer| peer.session = None);
        self.end_all(Ending::SessionEnded, |it| it.opener.client == client && !it.is_io());
    }

    fn unwrap(&self, client: Client, request: &Message) -> Result<(Sender, Envelope), Unserved> {
        let peer = self.peers.get(&client).filter(|peer| peer.session == Some(request.session));
        let sender = Sender { client, address: peer.ok_or(BAD_SESSION)?.address, io_port: IO_PORT };
        let envelope = Envelope::parse(&request.data).ok().filter(|it| it.interface == 0);
        Ok((sender, envelope.ok_or(MALFORMED)?))
    }

    fn send_rr_data(&mut self, client: Client, request: &Message) -> Result<Vec<u8>, Unserved> {
        let (mut sender, envelope) = self.unwrap(client, request)?;
        let (message, extras) = envelope.as_unconnected().or(Err(MALFORMED))?;
        for item in extras {
            match (item.kind, item.address()) {
                (ItemType::TO_ORIGINATOR_ADDRESS, Ok(address)) => sender.io_port = address.port(),
                (ItemType::TO_TARGET_ADDRESS, Ok(_)) => {}
                _ => return Err(MALFORMED),
            }
        }
        let reply = self.route(sender, message);
        Ok(Envelope::unconnected(&reply, &mem::take(&mut self.socket_items)).emit())
    }

    fn send_unit_data(&mut self, client: Client, request: &Message) -> Result<Vec<u8>, Unserved> {
        let (sender, envelope) = self.unwrap(client, request)?;
        let (id, count, message) = envelope.as_connected().or(Err(MALFORMED))?;
        let reply = self.converse(sender, Packet { id, count, message: message.into() });
        self.socket_items.clear();
        reply.map(|it| Envelope::connected(it.id, it.count, &it.message).emit())
    }
}

fn listing(kind: ItemType, data: &[u8]) -> Vec<u8> {
    Item::emit_list(&[Item::new(kind, data)])
}
