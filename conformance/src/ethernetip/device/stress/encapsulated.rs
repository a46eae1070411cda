//! The fields of encapsulation messages and class 1 packets. These carry only reads.

use enconform_master::ethernetip::Channel;
use enconform_stress::{Message, Pick};
use enconform_wire::ethernetip::{Command, ItemType};
use fastrand::Rng;

use super::{grammar::Traffic, routed::line};

/// More than a segment on Ethernet.
const MOST: usize = 2100;
/// Small numbers are left out, since those may be another client's.
const NOBODYS: &[u64] = &[0, 0xFFFF_FFFF, 0x8000_0000, 0x7EAD_BEEF];
const COMMANDS: [Command; 8] = [
    Command::NOP,
    Command::LIST_SERVICES,
    Command::LIST_IDENTITY,
    Command::LIST_INTERFACES,
    Command::REGISTER_SESSION,
    Command::UNREGISTER_SESSION,
    Command::SEND_RR_DATA,
    Command::SEND_UNIT_DATA,
];
const ITEM_TYPES: [ItemType; 7] = [
    ItemType::NULL_ADDRESS,
    ItemType::CONNECTED_ADDRESS,
    ItemType::CONNECTED_DATA,
    ItemType::UNCONNECTED_DATA,
    ItemType::TO_TARGET_ADDRESS,
    ItemType::TO_ORIGINATOR_ADDRESS,
    ItemType::SEQUENCED_ADDRESS,
];
/// The internet family, and no port or address that anything could be sent to.
const NOWHERE: [u8; 16] = [0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

fn header(name: &'static str, channel: Channel, command: Command, rng: &mut Rng) -> Message {
    let start = line(name, channel)
        .code("command", 2, command.0, &COMMANDS.map(|it| it.0))
        .length("length", 2, "data", 1);
    let start = match channel == Channel::Udp || command == Command::REGISTER_SESSION {
        true => start.fixed("session", &[0; 4]),
        false => start.placeholder("session", 4, NOBODYS),
    };
    // To ListIdentity, the first two bytes are the longest delay that it may take: 500 ms.
    let context = [0xF4, 0x01, b's', b't', b'r', b's', rng.u8(0xA0..), rng.u8(0xA0..)];
    start.number("status", 4, 0_u32, &[]).fixed("context", &context).number(
        "options",
        4,
        0_u32,
        &[],
    )
}

pub(super) fn message(
    name: &'static str,
    channel: Channel,
    command: Command,
    rng: &mut Rng,
    data: impl FnOnce(Message) -> Message,
) -> Message {
    header(name, channel, command, rng).part("data", data)
}

pub(super) fn register(rng: &mut Rng) -> Message {
    let data = |it: Message| {
        it.number("version", 2, 1_u16, &[]).number("flags", 2, 0_u16, &[]).excess(MOST)
    };
    message("RegisterSession", Channel::Tcp, Command::REGISTER_SESSION, rng, data)
}

/// A command that has no data.
pub(super) fn bare(channel: Channel, rng: &mut Rng) -> Message {
    let command = rng.pick(&COMMANDS[..4]);
    let most = if channel == Channel::Udp { 1400 } else { MOST };
    message(command.name().unwrap_or_default(), channel, command, rng, |it| it.excess(most))
}

fn item(
    message: Message,
    [kind_name, length_name, part]: [&'static str; 3],
    kind: ItemType,
    data: impl FnOnce(Message) -> Message,
) -> Message {
    message
        .code(kind_name, 2, kind.0, &ITEM_TYPES.map(|it| it.0))
        .length(length_name, 2, part, 1)
        .part(part, data)
}

const ADDRESS_ITEM: [&str; 3] = ["address item type", "address item length", "address item"];
const DATA_ITEM: [&str; 3] = ["data item type", "data item length", "data item"];
const FURTHER_ITEM: [&str; 3] = ["further item type", "further item length", "further item"];

fn envelope(message: Message, items: u16) -> Message {
    message.number("interface", 4, 0_u32, &[]).number("timeout", 2, 0_u16, &[]).number(
        "item count",
        2,
        items,
        &[2, 4],
    )
}

pub(super) fn send_rr_data(traffic: &Traffic, rng: &mut Rng) -> Message {
    let further = rng.pick(&[0, 0, 0, 0, 1, 2, 3, 9]);
    header("SendRRData", Channel::Tcp, Command::SEND_RR_DATA, rng).part("data", |data| {
        let data = item(envelope(data, 2 + further), ADDRESS_ITEM, ItemType::NULL_ADDRESS, |it| {
            it.data("address", &[], 20)
        });
        let data =
            item(data, DATA_ITEM, ItemType::UNCONNECTED_DATA, |it| traffic.read(|_, _| it, rng));
        let kinds = [ItemType::TO_TARGET_ADDRESS, ItemType::TO_ORIGINATOR_ADDRESS];
        let add = |data, _| {
            item(data, FURTHER_ITEM, rng.pick(&kinds), |it| it.fixed("socket address", &NOWHERE))
        };
        (0..further).fold(data, add).data("after the items", &[], MOST)
    })
}

pub(super) fn send_unit_data(traffic: &Traffic, rng: &mut Rng) -> Message {
    header("SendUnitData", Channel::Tcp, Command::SEND_UNIT_DATA, rng).part("data", |data| {
        let data = item(envelope(data, 2), ADDRESS_ITEM, ItemType::CONNECTED_ADDRESS, |it| {
            it.placeholder("connection", 4, NOBODYS)
        });
        let request = |it: Message| {
            traffic.read(|_, rng| it.number("sequence count", 2, rng.u16(..), &[]), rng)
        };
        item(data, DATA_ITEM, ItemType::CONNECTED_DATA, request).data("after the items", &[], MOST)
    })
}

pub(super) fn heartbeat(rng: &mut Rng) -> Message {
    let packet = line("class 1 packet", Channel::Io).number("item count", 2, 2_u16, &[4]);
    let address = |it: Message| {
        it.placeholder("connection", 4, NOBODYS).number("sequence number", 4, rng.u32(..100), &[])
    };
    let packet = item(packet, ADDRESS_ITEM, ItemType::SEQUENCED_ADDRESS, address);
    item(packet, DATA_ITEM, ItemType::CONNECTED_DATA, |it| {
        it.number("sequence count", 2, 1_u16, &[]).excess(1400)
    })
}
