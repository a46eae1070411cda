//! Allocating and releasing the predefined connections (RM7 device manual, 8.1 and 8.2).

use super::{MacId, Request};
use crate::{
    Hex, Spell, Text,
    cip::{Attribute, ClassId, Object, Service},
    display_as_spelled,
};

pub const DEVICENET_OBJECT: Object = Object::new(ClassId::DEVICENET, 1);
pub const ALLOCATE: Service = Service(0x4B);
pub const RELEASE: Service = Service(0x4C);

bitflags::bitflags! {
    /// The allocation or release choice byte.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub struct Choice: u8 {
        const EXPLICIT = 0x01;
        const POLL = 0x02;
        const STROBE = 0x04;
        const MULTICAST = 0x08;
        const COS = 0x10;
        const CYCLIC = 0x20;
        const NO_ACK = 0x40;
        const RESERVED = 0x80;
    }
}

/// From the lowest bit up.
const CHOICE_NAMES: [&str; 8] =
    ["explicit", "poll", "strobe", "multicast", "cos", "cyclic", "no ack", "reserved"];

impl Spell for Choice {
    fn spell(&self, text: &mut Text) {
        let chosen = (0..).zip(CHOICE_NAMES).filter(|(bit, _)| self.bits() >> bit & 1 == 1);
        let mut names = chosen.map(|(_, name)| name);
        text.push((Hex(&[self.bits()]), " (", names.next().unwrap_or("nothing")));
        names.for_each(|name| text.push((" + ", name)));
        text.push(")");
    }
}

display_as_spelled!(Choice);

impl Request {
    pub fn allocate(choice: Choice, allocator: MacId) -> Self {
        Self::new(ALLOCATE, DEVICENET_OBJECT, &[choice.bits(), allocator.get()])
    }

    pub fn release(choice: Choice) -> Self {
        Self::new(RELEASE, DEVICENET_OBJECT, &[choice.bits()])
    }
}

/// The instances of the Connection object that an encoder uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Connection {
    Explicit = 1,
    Poll = 2,
    /// Change of state or cyclic: the two share an instance.
    Producer = 4,
}

impl Connection {
    pub const fn object(self) -> Object {
        Object::new(ClassId::CONNECTION, self as u16)
    }

    pub const fn state(self) -> Attribute {
        self.object().attribute(1)
    }

    pub const fn produced_size(self) -> Attribute {
        self.object().attribute(7)
    }

    pub const fn consumed_size(self) -> Attribute {
        self.object().attribute(8)
    }

    /// A rate is rounded up to the slave's tick, for which the largest ones leave no room.
    pub fn least_granted_rate(asked: u16) -> u16 {
        asked.min(0xFF00)
    }

    /// The expected packet rate, in milliseconds.
    pub const fn packet_rate(self) -> Attribute {
        self.object().attribute(9)
    }

    pub const fn timeout_action(self) -> Attribute {
        self.object().attribute(12)
    }

    pub const fn inhibit_time(self) -> Attribute {
        self.object().attribute(17)
    }
}
