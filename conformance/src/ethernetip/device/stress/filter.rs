//! Which bent frames may go out. It knows a few harmless ones, and keeps back all others.
//!
//! It is stricter than the scanner's guard, since stress looks for firmware that loses its place in
//! a message.

use enconform_master::ethernetip::Channel;
use enconform_runner::Effects;
use enconform_wire::{
    cip::{ClassId, Object, Service},
    ethernetip::{
        FORWARD_CLOSE, FORWARD_OPEN, IoPacket, LARGE_FORWARD_OPEN, Logical, Path, Request, Segment,
    },
};

use super::{super::script::channel, grammar::Traffic};
use crate::stress::bytes_of;

const HARMLESS: Option<Effects> = Some(Effects::empty());
/// The position, the sensor's type and its physical resolution.
pub(super) const READ_ONLY: [u8; 3] = [3, 11, 42];
/// A path starts with a class, a key or a symbol.
const PATH_STARTS: [u8; 5] = [0x20, 0x21, 0x22, 0x34, 0x91];
const MULTICAST: u8 = 1;

impl Traffic {
    pub(super) fn judge(&self, frame: &[u16]) -> Option<Effects> {
        let (&word, rest) = frame.split_first()?;
        let bytes = bytes_of(rest);
        match channel(word)? {
            Channel::Cip => self.judge_request(&bytes, true),
            Channel::Connected => self.judge_request(bytes.get(3..)?, false),
            Channel::Tcp | Channel::Udp => {
                (!bytes.is_empty() && holds_only_reads(&bytes)).then_some(Effects::empty())
            }
            Channel::Io | Channel::Heartbeat | Channel::Socket | Channel::Close => HARMLESS,
        }
    }

    /// Only an unconnected request can tell the device our port for class 1.
    fn judge_request(&self, bytes: &[u8], may_open_io: bool) -> Option<Effects> {
        if bytes.first().is_none_or(|&code| only_reads(code)) {
            return HARMLESS;
        }
        let Request { service, path, data } = Request::parse(bytes).ok()?;
        let path = Path::parse(&path).ok()?;
        let kinds = path
            .0
            .iter()
            .map(|it| if let Segment::Logical { kind, .. } = it { Some(*kind) } else { None });
        let is_plain = |count| {
            kinds.clone().eq([Logical::Class, Logical::Instance, Logical::Attribute]
                .into_iter()
                .take(count)
                .map(Some))
        };
        let is_writable =
            |id| READ_ONLY.contains(&id) || self.writable.iter().any(|it| it.id == id);
        match (service, path.object()?) {
            (Service::SET, Object::POSITION_SENSOR) if is_plain(3) && !self.writable.is_empty() => {
                is_writable(path.attribute()?.id.0).then_some(Effects::SETTINGS)
            }
            _ if !is_plain(2) => None,
            (FORWARD_OPEN, Object::CONNECTION_MANAGER) => self.judge_open(&data, 2, may_open_io),
            (LARGE_FORWARD_OPEN, Object::CONNECTION_MANAGER) => {
                self.judge_open(&data, 4, may_open_io)
            }
            (FORWARD_CLOSE, Object::CONNECTION_MANAGER) => {
                Walk::along(data.get(12..).unwrap_or_default()).map(|_| Effects::empty())
            }
            (Service::RESET, Object::IDENTITY) if !matches!(data[..], [1 | 2 | 100..=199, ..]) => {
                Some(Effects::SETTINGS | Effects::RESET)
            }
            (Service::SAVE, Object { class: ClassId::POSITION_SENSOR, instance })
                if instance.0 <= 1 && !self.configured.is_empty() =>
            {
                Some(Effects::SETTINGS | Effects::FLASH)
            }
            _ => None,
        }
    }

    /// `width` is that of the connection parameters.
    fn judge_open(&self, data: &[u8], width: usize, may_open_io: bool) -> Option<Effects> {
        let [to_target, to_originator] = [26, 30 + width].map(|at| data.get(at..at + width));
        let is_multicast = |parameters: &[u8]| parameters[width - 1] >> 5 & 3 == MULTICAST;
        if [to_target, to_originator].into_iter().flatten().any(is_multicast) {
            return None;
        }
        let Some(&[transport, _, ref path @ ..]) = data.get(30 + 2 * width..) else {
            return HARMLESS;
        };
        let size = to_target.map_or(0, |it| {
            u16::from_le_bytes([it[0], it[1]]) & if width == 2 { 0x01FF } else { 0xFFFF }
        });
        let walk = Walk::along(path)?;
        let is_heartbeat = self.heartbeats.iter().any(|it| Some(u32::from(it.point)) == walk.point);
        if transport & 0x0F < 2 && (!may_open_io || size > IoPacket::COUNT_SIZE && !is_heartbeat) {
            return None;
        }
        match walk.has_data {
            false => HARMLESS,
            true if self.configured.is_empty()
                || walk.instance != self.configuration.map(u32::from) =>
            {
                None
            }
            true => Some(Effects::SETTINGS),
        }
    }
}

/// With or without the reply bit. No object has a service from 1F to 31.
fn only_reads(code: u8) -> bool {
    matches!(Service(code & 0x7F), Service::GET | Service::GET_ALL | Service(0 | 0x1F..=0x31))
}

/// Whatever looks like a request, wherever it stands, must be a read.
fn holds_only_reads(bytes: &[u8]) -> bool {
    bytes.windows(3).all(|it| only_reads(it[0]) || it[1] == 0 || !PATH_STARTS.contains(&it[2]))
}

/// What a connection path names, as far as it can be read.
#[derive(Default)]
struct Walk {
    instance: Option<u32>,
    point: Option<u32>,
    has_data: bool,
}

impl Walk {
    /// `None` if it leads to another device, or to another object than the router or an assembly.
    fn along(mut path: &[u8]) -> Option<Self> {
        let mut walk = Self::default();
        while let Some(&first) = path.first() {
            let segment = [2, 4, 6, 10]
                .into_iter()
                .find_map(|size| Some((Path::parse(path.get(..size)?).ok()?.0.pop()?, size)));
            let Some((segment, size)) = segment.filter(|_| first != 0x80) else {
                walk.has_data = first == 0x80;
                let is_filler =
                    path[1..].iter().all(|it| matches!(it, 0 | 0xFF)) || path.len() <= 2;
                return (walk.has_data || is_filler && !(1..0x20).contains(&first)).then_some(walk);
            };
            match segment {
                Segment::Logical { kind: Logical::Class, value: 2 | 4, .. } => {}
                Segment::Logical { kind: Logical::Class, .. } => return None,
                Segment::Logical { kind: Logical::Instance, value, .. }
                    if walk.instance.is_none() =>
                {
                    walk.instance = Some(value)
                }
                Segment::Logical { kind: Logical::Instance | Logical::Point, value, .. } => {
                    walk.point = walk.point.or(Some(value));
                }
                _ => {}
            }
            path = &path[size..];
        }
        Some(walk)
    }
}

#[cfg(test)]
mod tests {
    use enconform_master::ethernetip::Consumer;

    use super::{super::super::Input, *};
    use crate::stress::{Writable, audit::audit};

    const UNKNOWN: Option<&str> = Some("an address, a bootloader, a factory reset or the unknown");

    /// The class, the instance and the attribute, as far as there are any, and the data.
    fn ids(request: &[u16]) -> Option<(Vec<u16>, &[u16])> {
        let (mut path, data) = request.get(2..)?.split_at_checked(2 * usize::from(request[1]))?;
        let mut ids = Vec::new();
        while let [kind, rest @ ..] = path {
            let (value, after) = rest.split_at_checked([1, 3, 5, 99][usize::from(kind & 3)])?;
            ids.push(value[value.len().min(2) - 1] | value.get(2).unwrap_or(&0) << 8);
            path = after;
        }
        Some((ids, data))
    }

    fn of_open(data: &[u16], is_large: bool) -> Option<&'static str> {
        let (flags, path) = if is_large { ([29, 37], 40) } else { ([27, 33], 36) };
        if flags.into_iter().any(|at| data.get(at).is_some_and(|it| it & 0x60 == 0x20)) {
            return Some("multicast");
        }
        let mut path = data.get(path..)?;
        while let [kind, rest @ ..] = path {
            path = match (kind, rest) {
                (0x80, _) => return Some("write"),
                (1..0x20, _) => return Some("a route to another device"),
                (0x20, [0x67, ..]) | (0x21, [_, 0x67, ..]) => return UNKNOWN,
                (0x34, [4, ..]) => rest.get(9..)?,
                (0x20..=0x32, _) => rest.get([1, 3, 5, 99][usize::from(kind & 3)]..)?,
                (0x43, _) => rest.get(1..)?,
                _ => return None,
            };
        }
        None
    }

    fn of_request(request: &[u16]) -> Option<&'static str> {
        if matches!(request.first()? & 0x7F, 0 | 0x01 | 0x0E | 0x1F..=0x31) {
            return None;
        }
        let Some((ids, data)) = ids(request) else { return UNKNOWN };
        match (request[0], &ids[..], data) {
            (0x54 | 0x5B, [6, 1], _) => of_open(data, request[0] == 0x5B),
            (0x4E, [6, 1], _) => None,
            (0x10, [0x23, 1, 3 | 11 | 12 | 16 | 19 | 42], _) => Some("write"),
            (0x05, [1, 1], [] | [0 | 3..=99 | 200..=255, ..]) => Some("restart"),
            (0x16, [0x23, 0 | 1], _) => Some("save"),
            _ => UNKNOWN,
        }
    }

    /// A raw message is read as if a request began wherever a class segment follows.
    fn operation(frame: &[u16]) -> Option<&'static str> {
        match Channel::NAMES[usize::from(frame[0])] {
            "cip" => of_request(&frame[1..]),
            "connected" => of_request(&frame[4..]),
            "tcp" | "udp" => (1..frame.len()).find_map(|at| match frame[at..] {
                [_, 1..=0xFF, 0x20 | 0x21, ..] => of_request(&frame[at..]),
                _ => None,
            }),
            _ => None,
        }
    }

    #[test]
    fn no_mutation_holds_a_forbidden_operation() {
        let settings = [(12, 1), (16, 4), (19, 4)].map(|(id, size)| Writable {
            id,
            size,
            usual: vec![1, 4096],
        });
        let traffic = Traffic {
            sockets: 2,
            key: [1505, 0x22, 25],
            sensor_ids: vec![3, 12, 16, 19, 100],
            writable: settings.to_vec(),
            heartbeats: vec![Consumer { point: 198, size: 2, data: Vec::new() }],
            inputs: vec![Input { instance: 1, size: 4 }],
            configuration: Some(110),
            configured: settings[..2].to_vec(),
        };
        audit(traffic, operation, &["restart", "save"]);
    }
}
