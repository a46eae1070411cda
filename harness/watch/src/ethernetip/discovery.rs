//! The replies to ListIdentity, ListServices and ListInterfaces.

use std::net::SocketAddrV4;

use enconform_wire::{
    Hex, ParseError, Text,
    cip::{Attribute, Object},
    ethernetip::{
        Command, ENCAPSULATION_PORT, EncapsulationStatus, IdentityItem, Item, ItemType, Message,
        ServicesItem,
    },
};

use super::{identity::Identity, rules::*};
use crate::{
    log::Moment,
    rule::{Breach, Judgement, ensure, ensure_same},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Over {
    Tcp,
    Udp,
}

/// `None` for a command that is not discovery's.
pub(super) fn rule_of(command: Command, over: Over) -> Option<&'static str> {
    match (command, over) {
        (Command::LIST_IDENTITY, Over::Tcp) => Some(IDENTITY_TCP),
        (Command::LIST_IDENTITY, Over::Udp) => Some(IDENTITY_UDP),
        (Command::LIST_SERVICES, Over::Tcp) => Some(SERVICES_TCP),
        (Command::LIST_SERVICES, Over::Udp) => Some(SERVICES_UDP),
        (Command::LIST_INTERFACES, Over::Tcp) => Some(INTERFACES),
        _ => None,
    }
}

fn item(reply: &Message<&[u8]>, kind: ItemType) -> Result<Vec<u8>, ParseError> {
    let item = Item::parse_list(reply.data)?.into_iter().find(|it| it.kind == kind);
    item.map(|it| it.data).ok_or(ParseError::Truncated { field: "item", offset: reply.data.len() })
}

fn identity_item(reply: &Message<&[u8]>) -> Result<IdentityItem, ParseError> {
    IdentityItem::parse(&item(reply, ItemType::IDENTITY)?)
}

/// Adds to the meaning of a reply to ListIdentity.
pub(super) fn describe(message: &Message<&[u8]>, text: &mut Text) {
    if message.command == Command::LIST_IDENTITY
        && let Ok(it) = identity_item(message)
    {
        let IdentityItem { vendor, product_code, revision: [major, minor], serial, .. } = it;
        let name = it.name.escape_ascii();
        text.push(format_args!(
            ": \"{name}\", vendor {vendor}, product {product_code}, revision {major}.{minor}, serial {serial:08X}"
        ));
    }
}

pub(super) fn judge(
    reply: &Message<&[u8]>,
    over: Over,
    device: SocketAddrV4,
    identity: &mut Identity,
    now: Moment,
) -> Judgement {
    let Some(rule) = rule_of(reply.command, over) else { return Ok(()) };
    ensure_same(rule, "options of the reply", 0, reply.options)?;
    let malformed = |error| Breach::new(rule, format!("the reply is malformed: {error}"));
    match reply.command {
        _ if reply.status != EncapsulationStatus::SUCCESS => Ok(()),
        Command::LIST_IDENTITY => {
            let listed = identity_item(reply).map_err(malformed)?;
            ensure_same(rule, "version of the identity item", 1, listed.version)?;
            judge_address(listed.address, device)?;
            let steadiness = identity.list(rule, &listed, now);
            judge_agreement(rule, &listed, identity, now).and(steadiness)
        }
        Command::LIST_SERVICES => {
            let listed = item(reply, ItemType::SERVICES).and_then(|it| ServicesItem::parse(&it));
            let ServicesItem { version, flags, .. } = listed.map_err(malformed)?;
            ensure_same(rule, "version of the services item", 1, version)?;
            ensure!(flags & ServicesItem::CIP_OVER_TCP != 0, rule, "flags {flags:04X} lack 0020");
            Ok(())
        }
        _ => Item::parse_list(reply.data).map(drop).map_err(malformed),
    }
}

/// Any other address than a swapped one may be a router's doing.
fn judge_address(listed: SocketAddrV4, device: SocketAddrV4) -> Judgement {
    let (told, reached) = (listed.ip().to_bits(), device.ip().to_bits());
    let is_swapped = listed.port() == ENCAPSULATION_PORT.swap_bytes()
        && listed.port() != device.port()
        || told != reached && told.swap_bytes() == reached;
    ensure!(!is_swapped, ADDRESS, "expected {device}, received {listed}, with its bytes swapped");
    Ok(())
}

fn judge_agreement(
    rule: &'static str,
    listed: &IdentityItem,
    identity: &Identity,
    now: Moment,
) -> Judgement {
    for (id, value) in (1..).zip(listed.attributes()) {
        let attribute = Object::IDENTITY.attribute(id);
        if let Some(read) =
            identity.value(attribute, now).filter(|_| attribute != Attribute::STATUS)
        {
            let (expected, received) = (Hex(read), Hex(&value));
            ensure!(
                read == value,
                rule,
                "{attribute} reads [{expected}], and is listed as [{received}]"
            );
        }
    }
    Ok(())
}
