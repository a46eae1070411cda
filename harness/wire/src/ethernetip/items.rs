//! The common packet format: a count, and that many typed items.

use std::net::SocketAddrV4;

use super::{Command, ConnectionId, Message};
use crate::{ParseError, codes::codes, error::Reader};

codes! {
    ItemType(u16, 4) {
        NULL_ADDRESS = 0x0000, "null address";
        IDENTITY = 0x000C, "identity";
        CONNECTED_ADDRESS = 0x00A1, "connected address";
        CONNECTED_DATA = 0x00B1, "connected data";
        UNCONNECTED_DATA = 0x00B2, "unconnected data";
        SERVICES = 0x0100, "services";
        TO_TARGET_ADDRESS = 0x8000, "socket address O->T";
        TO_ORIGINATOR_ADDRESS = 0x8001, "socket address T->O";
        SEQUENCED_ADDRESS = 0x8002, "sequenced address";
    }
}

const INTERNET_FAMILY: u16 = 2;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    pub kind: ItemType,
    pub data: Vec<u8>,
}

impl Item {
    pub fn new(kind: ItemType, data: &[u8]) -> Self {
        Self { kind, data: data.into() }
    }

    pub fn of_address(kind: ItemType, address: SocketAddrV4) -> Self {
        Self::new(kind, &emit_address(address))
    }

    pub fn address(&self) -> Result<SocketAddrV4, ParseError> {
        let mut reader = Reader::new(&self.data);
        let address = read_address(&mut reader)?;
        reader.finish("a socket address").map(|()| address)
    }

    /// `bytes` must end with the last item.
    pub fn parse_list(bytes: &[u8]) -> Result<Vec<Self>, ParseError> {
        Self::read_list(Reader::new(bytes))
    }

    fn read_list(reader: Reader<'_>) -> Result<Vec<Self>, ParseError> {
        let mut items = Vec::new();
        read_each(reader, |kind, data| items.push(Self::new(kind, data))).map(|()| items)
    }

    pub fn emit_list(items: &[Self]) -> Vec<u8> {
        let size: usize = items.iter().map(|item| 4 + item.data.len()).sum();
        let mut bytes = Vec::with_capacity(2 + size);
        bytes.extend((items.len() as u16).to_le_bytes());
        for item in items {
            bytes.extend(item.kind.0.to_le_bytes());
            bytes.extend((item.data.len() as u16).to_le_bytes());
            bytes.extend(&item.data);
        }
        bytes
    }
}

fn read_each<'a>(
    mut reader: Reader<'a>,
    mut each: impl FnMut(ItemType, &'a [u8]),
) -> Result<(), ParseError> {
    for _ in 0..reader.u16("item count")? {
        let kind = ItemType(reader.u16("item type")?);
        let length = reader.u16("item length")?;
        each(kind, reader.bytes(length.into(), "item data")?);
    }
    reader.finish("a list of these items")
}

pub(super) fn read_address(reader: &mut Reader<'_>) -> Result<SocketAddrV4, ParseError> {
    let family = u16::from_be_bytes(reader.array("address family")?);
    if family != INTERNET_FAMILY {
        return Err(ParseError::Value { field: "address family", value: family.into() });
    }
    let port = u16::from_be_bytes(reader.array("port")?);
    let address = SocketAddrV4::new(reader.array::<4>("IP address")?.into(), port);
    reader.bytes(8, "address padding").map(|_| address)
}

pub(super) fn emit_address(address: SocketAddrV4) -> Vec<u8> {
    let (family, port) = (INTERNET_FAMILY.to_be_bytes(), address.port().to_be_bytes());
    [&family[..], &port, &address.ip().octets(), &[0; 8]].concat()
}

/// The data of SendRRData and SendUnitData: an address item, a data item, and any others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Envelope {
    /// 0 is CIP.
    pub interface: u32,
    pub timeout: u16,
    pub items: Vec<Item>,
}

impl Envelope {
    pub fn unconnected(message: &[u8], extras: &[Item]) -> Self {
        let pair = [
            Item::new(ItemType::NULL_ADDRESS, &[]),
            Item::new(ItemType::UNCONNECTED_DATA, message),
        ];
        Self { interface: 0, timeout: 0, items: [&pair, extras].concat() }
    }

    pub fn connected(id: ConnectionId, count: u16, message: &[u8]) -> Self {
        let items = vec![
            Item::new(ItemType::CONNECTED_ADDRESS, &id.0.to_le_bytes()),
            Item::new(ItemType::CONNECTED_DATA, &[&count.to_le_bytes(), message].concat()),
        ];
        Self { interface: 0, timeout: 0, items }
    }

    /// The router message, and the items after it.
    pub fn as_unconnected(&self) -> Result<(&[u8], &[Item]), ParseError> {
        let ([], message, extras) =
            split_pair(&self.items, ItemType::NULL_ADDRESS, ItemType::UNCONNECTED_DATA)?;
        Ok((message, extras))
    }

    /// The connection, the sequence count and the router message.
    pub fn as_connected(&self) -> Result<(ConnectionId, u16, &[u8]), ParseError> {
        let (id, data, _) =
            split_pair(&self.items, ItemType::CONNECTED_ADDRESS, ItemType::CONNECTED_DATA)?;
        let mut data = Reader::new(data);
        Ok((ConnectionId(u32::from_le_bytes(id)), data.u16("sequence count")?, data.rest()))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        Ok(Self {
            interface: reader.u32("interface handle")?,
            timeout: reader.u16("timeout")?,
            items: Item::read_list(reader)?,
        })
    }

    pub fn emit(&self) -> Vec<u8> {
        let items = Item::emit_list(&self.items);
        [&self.interface.to_le_bytes()[..], &self.timeout.to_le_bytes(), &items].concat()
    }
}

/// The router's message in SendRRData or SendUnitData, found without building the [`Envelope`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Routed<'a> {
    /// The connection and the sequence count, in SendUnitData.
    pub connected: Option<(ConnectionId, u16)>,
    pub bytes: &'a [u8],
}

impl<'a> Routed<'a> {
    /// `None` unless the items are sound, and are those of the command.
    pub fn of(message: &Message<&'a [u8]>) -> Option<Self> {
        let mut reader = Reader::new(message.data);
        reader.bytes(6, "interface handle and timeout").ok()?;
        let mut pair = [None; 2];
        let mut places = pair.iter_mut();
        read_each(reader, |kind, data| places.next().map_or((), |it| *it = Some((kind, data))))
            .ok()?;
        match (message.command, pair[0]?, pair[1]?) {
            (
                Command::SEND_RR_DATA,
                (ItemType::NULL_ADDRESS, []),
                (ItemType::UNCONNECTED_DATA, bytes),
            ) => Some(Self { connected: None, bytes }),
            (
                Command::SEND_UNIT_DATA,
                (ItemType::CONNECTED_ADDRESS, id),
                (ItemType::CONNECTED_DATA, data),
            ) => {
                let id = ConnectionId(u32::from_le_bytes(id.try_into().ok()?));
                let (&count, bytes) = data.split_first_chunk()?;
                Some(Self { connected: Some((id, u16::from_le_bytes(count))), bytes })
            }
            _ => None,
        }
    }
}

type Pair<'a, const N: usize> = ([u8; N], &'a [u8], &'a [Item]);

/// An address of `N` bytes, the data, and the items after them.
pub(super) fn split_pair<const N: usize>(
    items: &[Item],
    address_type: ItemType,
    data_type: ItemType,
) -> Result<Pair<'_, N>, ParseError> {
    let invalid = |field, value: u16| Err(ParseError::Value { field, value: value.into() });
    match items {
        [address, ..] if address.kind != address_type => {
            invalid("type for this address item", address.kind.0)
        }
        [_, data, ..] if data.kind != data_type => invalid("type for this data item", data.kind.0),
        [address, data, extras @ ..] => {
            let (what, received) = ("this address item", address.data.len());
            let wrong = ParseError::Length { what, expected: N, received };
            Ok((address.data[..].try_into().map_err(|_| wrong)?, &data.data, extras))
        }
        _ => invalid("item count", items.len() as u16),
    }
}
