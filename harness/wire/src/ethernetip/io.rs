//! A class 1 datagram.

use super::{ConnectionId, Item, ItemType, items::split_pair};
use crate::{ParseError, error::Reader};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IoPacket {
    pub connection: ConnectionId,
    /// Rises with every packet.
    pub sequence: u32,
    /// Changes with new data.
    pub count: u16,
    /// With its run/idle header, in a direction that has one. A heartbeat has no data.
    pub data: Vec<u8>,
}

impl IoPacket {
    /// What the count adds to a connection's size.
    pub const COUNT_SIZE: u16 = 2;

    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let items = Item::parse_list(bytes)?;
        let (address, data, _) =
            split_pair::<8>(&items, ItemType::SEQUENCED_ADDRESS, ItemType::CONNECTED_DATA)?;
        let (mut address, mut data) = (Reader::new(&address), Reader::new(data));
        Ok(Self {
            connection: ConnectionId(address.u32("connection id")?),
            sequence: address.u32("sequence number")?,
            count: data.u16("sequence count")?,
            data: data.rest().into(),
        })
    }

    pub fn emit(&self) -> Vec<u8> {
        self.emit_with(&[&self.count.to_le_bytes(), &self.data[..]].concat())
    }

    /// Without even the count, as on a connection of size 0.
    pub fn emit_empty(&self) -> Vec<u8> {
        self.emit_with(&[])
    }

    fn emit_with(&self, data: &[u8]) -> Vec<u8> {
        let address = [self.connection.0.to_le_bytes(), self.sequence.to_le_bytes()].concat();
        Item::emit_list(&[
            Item::new(ItemType::SEQUENCED_ADDRESS, &address),
            Item::new(ItemType::CONNECTED_DATA, data),
        ])
    }
}
