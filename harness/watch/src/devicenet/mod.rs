//! DeviceNet's predefined connection set, for each slave on each bus.

mod allocation;
mod attributes;
mod duplicate_check;
mod fragments;
mod io;
mod pairing;
pub(crate) mod rules;
mod slave;

use std::{collections::BTreeMap, ops::RangeInclusive};

use enconform_wire::{
    can::Frame,
    devicenet::{Decoder, MacId, Port},
};

use self::slave::Slave;
use crate::log::{Device, Log, Way};

const GROUP_3: RangeInclusive<u16> = 0x600..=0x7BF;
/// On all buses together. Each may hold some unfinished messages.
const MAX_SLAVES: usize = 512;

#[derive(Default)]
pub(crate) struct Buses {
    decoders: BTreeMap<u8, Decoder>,
    slaves: BTreeMap<(u8, MacId), Box<Slave>>,
}

impl Buses {
    pub(crate) fn take(&mut self, channel: u8, id: u16, data: &[u8], log: &mut Log<'_>) {
        let Ok(frame) = Frame::new(id, data) else { return };
        let parsed = Port::parse(id);
        if GROUP_3.contains(&id) && !matches!(parsed, Some((Port::UcmmRequest, _))) {
            // Over a connection of group 3, a master can allocate and release unseen.
            let all = (channel, MacId::from_low_bits(0))..=(channel, MacId::from_low_bits(0xFF));
            self.slaves.range_mut(all).for_each(|(_, slave)| slave.forget_connections());
        }
        let Some((port, mac)) = parsed else {
            let meaning = "outside the predefined connection set";
            return log.say((Device::Unknown, Way::Unknown), (Some(id), data), meaning);
        };
        if self.slaves.len() > MAX_SLAVES {
            *self = Self::default();
        }
        let device = Device::Node { channel, mac: mac.get() };
        let slave = self.slaves.entry((channel, mac));
        let slave = slave.or_insert_with(|| Box::new(Slave::new(device, mac)));
        slave.take(port, &frame, self.decoders.entry(channel).or_default(), log);
    }
}
