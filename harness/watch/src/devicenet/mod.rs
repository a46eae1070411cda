//! DeviceNet's predefined connection set, for each slave on each bus.

mod allocation;
mod attributes;
mod duplicate_check;
mod fragments;
mod io;
mod pairing;
pub(crate) mod rules;
mod slave;

use std::ops::RangeInclusive;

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
    /// By channel.
    buses: Vec<Bus>,
    slaves: usize,
}

struct Bus {
    decoder: Decoder,
    /// By MAC ID.
    slaves: [Option<Box<Slave>>; MacId::MAX as usize + 1],
}

impl Default for Bus {
    fn default() -> Self {
        Self { decoder: Decoder::default(), slaves: std::array::from_fn(|_| None) }
    }
}

/// The meaning of an identifier that no rule is about.
fn unjudged(id: u16) -> &'static str {
    match id {
        0x300..=0x33F => "multicast poll reply",
        0x380..=0x3BF => "strobe reply",
        0x400..=0x5FF if id & 7 == 0 => "strobe",
        0x400..=0x5FF => "multicast poll",
        _ => "outside the predefined connection set",
    }
}

impl Buses {
    pub(crate) fn take(&mut self, channel: u8, id: u16, data: &[u8], log: &mut Log<'_>) {
        if id > Frame::MAX_ID || data.len() > Frame::MAX_DATA {
            return;
        }
        if self.slaves > MAX_SLAVES {
            *self = Self::default();
        }
        if self.buses.len() <= channel.into() {
            self.buses.resize_with(usize::from(channel) + 1, Bus::default);
        }
        let (Bus { decoder, slaves }, parsed) =
            (&mut self.buses[usize::from(channel)], Port::parse(id));
        if GROUP_3.contains(&id) && !matches!(parsed, Some((Port::UcmmRequest, _))) {
            // Over a connection of group 3, a master can allocate and release unseen.
            slaves.iter_mut().flatten().for_each(|slave| slave.forget_connections());
        }
        let Some((port, mac)) = parsed else {
            return log.say((Device::Unknown, Way::Unknown), (Some(id), data), unjudged(id));
        };
        let slave = slaves[usize::from(mac.get())].get_or_insert_with(|| {
            self.slaves += 1;
            Box::new(Slave::new(Device::Node { channel, mac: mac.get() }, mac))
        });
        slave.take(port, (id, data), decoder, log);
    }
}
