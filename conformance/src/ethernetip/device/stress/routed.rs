//! The fields of requests to the message router.

use enconform_master::ethernetip::{Channel, Consumer};
use enconform_stress::{Message, Pick};
use enconform_wire::{
    cip::{ClassId, Object, Service},
    ethernetip::{FORWARD_CLOSE, FORWARD_OPEN, IoPacket, LARGE_FORWARD_OPEN, Logical, Transport},
};
use fastrand::Rng;

use super::{super::Input, grammar::Traffic};

/// A little more than an unconnected message may have.
const MOST: usize = 600;
const CLASSES: [ClassId; 9] = [
    ClassId::IDENTITY,
    ClassId::MESSAGE_ROUTER,
    ClassId::ASSEMBLY,
    ClassId::CONNECTION_MANAGER,
    ClassId::POSITION_SENSOR,
    ClassId::POSITION_SENSOR,
    ClassId::DLR,
    ClassId::TCP_IP,
    ClassId::ETHERNET_LINK,
];
const SERVICES: [Service; 7] = [
    Service::GET,
    Service::GET_ALL,
    Service::SET,
    Service::UNASSIGNED,
    FORWARD_OPEN,
    LARGE_FORWARD_OPEN,
    FORWARD_CLOSE,
];
/// Each logical kind, and a key, data, a symbol, an inhibit time and a reserved type.
const SEGMENTS: [u8; 10] = [0x20, 0x24, 0x28, 0x2C, 0x30, 0x34, 0x80, 0x91, 0x43, 0xE0];
/// In the connection parameters.
const POINT_TO_POINT: u16 = 0x4000;
const VARIABLE: u16 = 0x0200;
const SCHEDULED: u16 = 0x0800;

/// What a connection is between.
#[derive(Debug, Clone)]
pub(super) enum Ends {
    Router,
    Io(Consumer, Input),
}

pub(super) fn line(name: &'static str, channel: Channel) -> Message {
    Message::new(name, Some(channel as u16))
}

pub(super) fn connected(name: &'static str, rng: &mut Rng) -> Message {
    line(name, Channel::Connected).fixed("connection", &[rng.pick(&[1, 1, 2])]).number(
        "sequence count",
        2,
        rng.u16(..),
        &[],
    )
}

fn segment(
    message: Message,
    name: &'static str,
    kind: Logical,
    value: u16,
    is_wide: bool,
    limits: &[u64],
) -> Message {
    let (kind, is_wide) = (kind as u8, is_wide || value > 0xFF);
    let others = [&SEGMENTS[..], &[kind, kind | 1, kind | 1, kind | 2, kind | 3]].concat();
    let message = message.code("segment type", 1, kind | u8::from(is_wide), &others);
    match is_wide {
        true => message.number("pad", 1, 0_u8, &[]).number(name, 2, value, limits),
        false => message.number(name, 1, value, limits),
    }
}

/// The service and the path.
pub(super) fn request(
    message: Message,
    service: Service,
    object: Object,
    attribute: Option<u8>,
    is_wide: bool,
) -> Message {
    let services = [SERVICES.map(|it| it.0), [service.0 | 0x80; 7]];
    let message = message.code("service", 1, service.0, &services.as_flattened()[..8]);
    message.length("path size", 1, "path", 2).part("path", |path| {
        let path = segment(path, "class", Logical::Class, object.class.0, is_wide, &[]);
        let path = segment(path, "instance", Logical::Instance, object.instance.0, is_wide, &[]);
        let path = match attribute {
            Some(id) => segment(path, "attribute", Logical::Attribute, id.into(), is_wide, &[]),
            None => path,
        };
        // Only the path of a read may be anything.
        path.data("more path", &[], if service == Service::GET { 500 } else { 0 })
    })
}

impl Traffic {
    /// `start` gives what goes in front of it.
    pub(super) fn read(
        &self,
        start: impl FnOnce(&'static str, &mut Rng) -> Message,
        rng: &mut Rng,
    ) -> Message {
        let class = rng.pick(&CLASSES);
        let (instance, id) = match class {
            _ if rng.one_in(8) => (0, rng.u8(1..=7)),
            ClassId::ASSEMBLY => (
                rng.choice(&self.inputs).map(|it| it.instance).or(self.configuration).unwrap_or(1),
                rng.u8(3..=4),
            ),
            ClassId::POSITION_SENSOR => (1, rng.choice(&self.sensor_ids).copied().unwrap_or(3)),
            _ => (1, rng.u8(1..=13)),
        };
        let (name, service, id) = match rng.u8(..10) {
            0 | 1 => ("Get all", Service::GET_ALL, None),
            2 => ("an unknown service", Service::UNASSIGNED, None),
            _ => ("Get", Service::GET, Some(id)),
        };
        request(start(name, rng), service, Object::new(class, instance), id, rng.one_in(6))
            .excess(MOST)
    }

    pub(super) fn set(&self, start: Message, rng: &mut Rng) -> Message {
        let setting = rng.pick(&self.writable);
        let id = if rng.one_in(12) { rng.pick(&super::filter::READ_ONLY) } else { setting.id };
        let request =
            request(start, Service::SET, Object::POSITION_SENSOR, Some(id), rng.one_in(8));
        request.number("value", setting.size, setting.draw(rng), &setting.usual).excess(MOST)
    }

    fn connection_path(&self, path: Message, ends: &Ends) -> Message {
        let Ends::Io(heartbeat, input) = ends else {
            let path = segment(
                path,
                "target class",
                Logical::Class,
                ClassId::MESSAGE_ROUTER.0,
                false,
                &[],
            );
            return segment(path, "target instance", Logical::Instance, 1, false, &[]);
        };
        let path = segment(path, "target class", Logical::Class, ClassId::ASSEMBLY.0, false, &[]);
        let path = match self.configuration {
            Some(instance) => {
                segment(path, "configuration instance", Logical::Instance, instance, false, &[])
            }
            None => path,
        };
        let points = [heartbeat.point, input.instance].map(u64::from);
        let path = segment(path, "consumed point", Logical::Point, heartbeat.point, false, &points);
        segment(path, "produced point", Logical::Point, input.instance, false, &points)
    }

    fn key(&self, path: Message) -> Message {
        let [vendor, device_type, product] = self.key;
        path.fixed("key segment", &[0x34])
            .number("key format", 1, 4_u8, &[])
            .number("key", 2, vendor, &[])
            .number("key", 2, device_type, &[])
            .number("key", 2, product, &[])
            .number("key revision", 2, 0_u16, &[])
    }

    pub(super) fn open(
        &self,
        ends: &Ends,
        serial: u16,
        configuration: &[u8],
        rng: &mut Rng,
    ) -> Message {
        let is_large = rng.one_in(8);
        let (name, transport, flags, sizes, interval) = match ends {
            Ends::Router => (
                "Forward_Open, class 3",
                Transport::CLASS_3,
                POINT_TO_POINT | VARIABLE,
                [rng.pick(&[504, 504, 40, 8]); 2],
                rng.pick(&[1_000_000_u32, 1_000_000, 25_000]),
            ),
            Ends::Io(heartbeat, input) => {
                let sizes = [heartbeat.size, IoPacket::COUNT_SIZE + input.size];
                (
                    "Forward_Open, class 1",
                    Transport::CLASS_1_CYCLIC,
                    POINT_TO_POINT | SCHEDULED,
                    sizes,
                    rng.pick(&[20_000, 50_000]),
                )
            }
        };
        let flow =
            |message: Message, [rpi, size_name, flags_name]: [&'static str; 3], size: u16| {
                let message = message.number(rpi, 4, interval, &[1000, 3_200_000]);
                match is_large {
                    true => message
                        .number(size_name, 2, size, &[511, 4002])
                        .flags(flags_name, 2, flags, 0xFFFF),
                    false => message.number(size_name, 1, size as u8, &[]).flags(
                        flags_name,
                        1,
                        (flags | size) >> 8,
                        0xFF,
                    ),
                }
            };
        let service = if is_large { LARGE_FORWARD_OPEN } else { FORWARD_OPEN };
        let message = manager(name, service, matches!(ends, Ends::Router) && rng.one_in(12), rng)
            .number("O->T id", 4, 0_u32, &[])
            .number("T->O id", 2, serial, &[])
            .placeholder("tag", 2, &[]);
        let message = triad(message, serial)
            .number("timeout multiplier", 1, rng.u8(0..=2), &[7])
            .number("reserved", 3, 0_u32, &[]);
        let message = flow(message, ["O->T RPI", "O->T size", "O->T parameters"], sizes[0]);
        let message = flow(message, ["T->O RPI", "T->O size", "T->O parameters"], sizes[1]);
        let has_key = rng.one_in(5);
        let path = |path: Message| {
            let path = self.connection_path(if has_key { self.key(path) } else { path }, ends);
            match configuration {
                [] => path.data("more path", &[], 480),
                data => path
                    .fixed("data segment", &[0x80])
                    .length("configuration size", 1, "configuration", 2)
                    .part("configuration", |it| it.data("configuration", data, 480)),
            }
        };
        message
            .flags("transport", 1, transport.0, 0xFF)
            .length("connection path size", 1, "connection path", 2)
            .part("connection path", path)
            .excess(40)
    }

    pub(super) fn close(&self, ends: &Ends, serial: u16, rng: &mut Rng) -> Message {
        triad(manager("Forward_Close", FORWARD_CLOSE, rng.one_in(5), rng), serial)
            .length("connection path size", 1, "connection path", 2)
            .number("reserved", 1, 0_u8, &[])
            .part("connection path", |path| {
                self.connection_path(path, ends).data("more path", &[], 480)
            })
            .excess(40)
    }
}

/// The start of a request to the Connection Manager, whose own path has nothing to bend.
fn manager(name: &'static str, service: Service, is_connected: bool, rng: &mut Rng) -> Message {
    let start = if is_connected { connected(name, rng) } else { line(name, Channel::Cip) };
    start
        .code("service", 1, service.0, &[FORWARD_OPEN.0, LARGE_FORWARD_OPEN.0, FORWARD_CLOSE.0])
        .fixed("path", &[2, 0x20, 6, 0x24, 1])
        .number("ticks", 2, 0x9B05_u16, &[])
}

/// No maker has this vendor id, so it names no other scanner's connection.
fn triad(message: Message, serial: u16) -> Message {
    message
        .number("connection serial", 2, serial, &[])
        .fixed("vendor", &[0xFF, 0xFF])
        .placeholder("tag", 2, &[])
        .fixed("originator", b"ST")
}
