//! The TCP/IP Interface object, for a fixed address.

use std::net::Ipv4Addr;

use enconform_wire::{
    cip::{Attribute, AttributeId, ClassId, Object, Status},
    ethernetip::Path,
};

use crate::ethernetip::{device::Device, router::exactly};

pub(crate) const STATUS: Attribute = Object::TCP_IP.attribute(1);
const CAPABILITY: Attribute = Object::TCP_IP.attribute(2);
const CONTROL: Attribute = Object::TCP_IP.attribute(3);
pub(crate) const LINK_PATH: Attribute = Object::TCP_IP.attribute(4);
pub(crate) const ADDRESSES: Attribute = Object::TCP_IP.attribute(5);
pub(crate) const HOST_NAME: Attribute = Object::TCP_IP.attribute(6);
const TIME_TO_LIVE: Attribute = Object::TCP_IP.attribute(8);
const MULTICAST: Attribute = Object::TCP_IP.attribute(9);
const DETECTS_CONFLICTS: Attribute = Object::TCP_IP.attribute(10);
const LAST_CONFLICT: Attribute = Object::TCP_IP.attribute(11);
pub(crate) const IDLE_TIMEOUT: Attribute = Object::TCP_IP.attribute(13);

pub(crate) const DEFAULT_IDLE_SECONDS: u16 = 120;
const MAX_IDLE_SECONDS: u16 = 3600;

const CONFIGURED: u32 = 1;
/// The manual, 5.1 and 5.7.
const BOOTP_AND_CONFLICT_DETECTION: u32 = 0x81;
const STATIC_ADDRESS: u32 = 0;
/// An activity, a MAC address and an ARP packet.
const NO_CONFLICT: [u8; 35] = [0; 35];

const MASK: Ipv4Addr = Ipv4Addr::new(255, 255, 255, 0);
const FIRST_GROUP: Ipv4Addr = Ipv4Addr::new(239, 192, 1, 0);
const GROUPS_A_BLOCK: u16 = 32;
const BLOCKS: u32 = 1024;

impl Device {
    pub(super) fn read_tcp_ip(&self, id: AttributeId) -> Option<Vec<u8>> {
        Some(match Object::TCP_IP.attribute(id.0) {
            STATUS => CONFIGURED.to_le_bytes().into(),
            CAPABILITY => BOOTP_AND_CONFLICT_DETECTION.to_le_bytes().into(),
            CONTROL => STATIC_ADDRESS.to_le_bytes().into(),
            LINK_PATH => {
                let path = Path::from(Object::new(ClassId::ETHERNET_LINK, 1)).emit();
                [&(path.len() as u16 / 2).to_le_bytes(), &path[..]].concat()
            }
            ADDRESSES => {
                // There is no gateway, no name server and no domain.
                let none = Ipv4Addr::UNSPECIFIED;
                let addresses = [self.address, MASK, none, none, none].map(little_endian);
                [addresses.concat(), padded_string("")].concat()
            }
            HOST_NAME => padded_string("encoder"),
            TIME_TO_LIVE | DETECTS_CONFLICTS => vec![1],
            MULTICAST => {
                let first = little_endian(self.multicast_group());
                [&[0, 0][..], &GROUPS_A_BLOCK.to_le_bytes(), &first].concat()
            }
            LAST_CONFLICT => NO_CONFLICT.into(),
            IDLE_TIMEOUT => self.idle_seconds.to_le_bytes().into(),
            _ => return None,
        })
    }

    pub(super) fn set_idle_timeout(&mut self, data: &[u8]) -> Result<(), Status> {
        let seconds = u16::from_le_bytes(exactly(data)?);
        if seconds > MAX_IDLE_SECONDS {
            return Err(Status::BAD_ATTRIBUTE_VALUE);
        }
        self.idle_seconds = seconds;
        Ok(())
    }

    /// The first of the block of groups that follows from the host part of the address.
    pub(crate) fn multicast_group(&self) -> Ipv4Addr {
        let host = (self.address & !MASK).to_bits();
        let block = host.wrapping_sub(1) % BLOCKS + self.model.group_block_shift;
        Ipv4Addr::from_bits(FIRST_GROUP.to_bits() + block * u32::from(GROUPS_A_BLOCK))
    }
}

fn little_endian(address: Ipv4Addr) -> [u8; 4] {
    address.to_bits().to_le_bytes()
}

/// A STRING of whole words. Its length does not count the pad.
fn padded_string(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_le_bytes(), text.as_bytes(), &[0][..text.len() % 2]].concat()
}
