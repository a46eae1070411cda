//! Which bent frames may go out. It knows a few harmless ones, and keeps back all others.
//!
//! It is stricter than the master's guard, since stress looks for firmware that takes a stray
//! fragment for a request, or fills a short request up from its buffer.

use std::ops::RangeInclusive;

use enconform_master::devicenet::RM7_SAVE;
use enconform_runner::Effects;
use enconform_wire::{
    can::Frame,
    cip::{ClassId, Object, Service},
    devicenet::{
        ALLOCATE, BodyFormat, Connection, FragmentKind, MacId, Message, Port, RELEASE, Request,
    },
};

use super::grammar::Traffic;
use crate::stress::bytes_of;

const HARMLESS: Option<Effects> = Some(Effects::empty());
/// Codes that no object has a service for.
const NO_SERVICES: [RangeInclusive<u8>; 3] = [0..=0, 0x1F..=0x31, 0x64..=0x7F];
/// The packet rate, the timeout action and the inhibit time.
pub(super) const CONNECTION_SETTINGS: [u8; 3] = [9, 12, 17];
/// The attribute count, the list and the position. Of a connection, the first two are too.
const READ_ONLY: [u8; 3] = [1, 2, 3];
/// A producer that is faster fills a 125 kbit/s bus, and then no Release gets through.
const FASTEST_RATE_MS: u16 = 10;

impl Traffic {
    pub(super) fn judge(&self, frame: &[u16]) -> Option<Effects> {
        let (&id, data) = frame.split_first().filter(|(_, data)| data.len() <= Frame::MAX_DATA)?;
        let ((port, _), data) =
            (Port::parse(id).filter(|&(_, mac)| mac == self.slave)?, bytes_of(data));
        match (port, &data[..]) {
            (Port::ProductionAck, _) | (Port::Poll | Port::Request | Port::Unconnected, []) => {
                HARMLESS
            }
            (Port::Poll, _) if !self.has_outputs => Some(Effects::SETTINGS),
            // A response would take the slave off the bus.
            (Port::DuplicateCheck, [..0x80, ..]) => HARMLESS,
            (Port::Request | Port::Unconnected, [header, ..]) if self.is_ours(*header) => {
                let format =
                    if port == Port::Request { self.format } else { BodyFormat::default() };
                self.judge_explicit(&data, format)
            }
            _ => None,
        }
    }

    fn is_ours(&self, byte: u8) -> bool {
        self.masters.contains(&MacId::from_low_bits(byte))
    }

    fn judge_explicit(&self, data: &[u8], format: BodyFormat) -> Option<Effects> {
        let fragment = match Message::parse(data) {
            Err(_) => return HARMLESS,
            Ok((_, Message::Whole(body))) => return self.judge_body(&body, format, true),
            Ok((_, Message::Fragment(fragment))) => fragment,
        };
        match fragment.kind {
            FragmentKind::First if fragment.data.is_empty() => None,
            FragmentKind::First => self.judge_body(&fragment.data, format, false),
            _ => fragment
                .data
                .first()
                .is_none_or(|&code| only_reads(code))
                .then_some(Effects::empty()),
        }
    }

    fn judge_body(&self, body: &[u8], format: BodyFormat, is_whole: bool) -> Option<Effects> {
        let reads = [Service::GET, Service::GET_ALL, Service::UNASSIGNED];
        if body.first().is_none_or(|&code| reads.contains(&Service(code & 0x7F))) {
            return HARMLESS;
        }
        let Request { service, object, data } = Request::parse(body, format).ok()?;
        let is_writable =
            |id| READ_ONLY.contains(&id) || self.writable.iter().any(|it| it.id == id);
        // Another small number may be a second sensor, whose settings nobody has read.
        let is_known = object.instance.0 == 1 || object.instance.0 as u8 >= 0x10;
        match (service, object.class, &data[..]) {
            (ALLOCATE, ClassId::DEVICENET, [_, allocator, ..]) if self.is_ours(*allocator) => {
                HARMLESS
            }
            (ALLOCATE, ClassId::DEVICENET, [] | [_]) if is_whole => HARMLESS,
            (RELEASE, ClassId::DEVICENET, [_, ..]) | (Service::RESET, ClassId::CONNECTION, _) => {
                HARMLESS
            }
            (RELEASE, ClassId::DEVICENET, []) | (Service::SET, ClassId::CONNECTION, [])
                if is_whole =>
            {
                HARMLESS
            }
            (Service::SET, ClassId::CONNECTION, [id, value @ ..])
                if CONNECTION_SETTINGS.contains(id) || READ_ONLY[..2].contains(id) =>
            {
                let sets_producer = object.attribute(*id) == Connection::Producer.packet_rate();
                (!sets_producer || !may_flood(value, is_whole)).then_some(Effects::empty())
            }
            (Service::SET, ClassId::POSITION_SENSOR, [id, ..])
                if is_known && is_writable(*id) && !self.writable.is_empty() =>
            {
                Some(Effects::SETTINGS)
            }
            (Service::RESET, _, [] | [0 | 3..100 | 200.., ..])
                if object == Object::IDENTITY && is_whole =>
            {
                Some(Effects::SETTINGS | Effects::RESET)
            }
            (RM7_SAVE, ..)
                if object == Object::POSITION_SENSOR && is_whole && !self.writable.is_empty() =>
            {
                Some(Effects::SETTINGS | Effects::FLASH)
            }
            _ => None,
        }
    }
}

fn only_reads(code: u8) -> bool {
    let code = code & 0x7F;
    matches!(Service(code), Service::GET | Service::GET_ALL)
        || NO_SERVICES.iter().any(|it| it.contains(&code))
}

fn may_flood(rate: &[u8], is_whole: bool) -> bool {
    match *rate {
        [low, high, ..] => (1..FASTEST_RATE_MS).contains(&u16::from_le_bytes([low, high])),
        [low] if is_whole => (1..FASTEST_RATE_MS).contains(&low.into()),
        _ => !is_whole,
    }
}

#[cfg(test)]
mod tests {
    use enconform_wire::{cip::Attribute, devicenet::Choice};

    use super::*;
    use crate::stress::{Writable, audit::audit};

    /// As an RM7 would that takes any fragment for the start of a request, and ignores the instance.
    fn operation(frame: &[u16]) -> Option<&'static str> {
        let body = match *frame {
            [0x41C | 0x41E, 0x80..=0xFF, _, ref body @ ..]
            | [0x41C | 0x41E, 0..=0x7F, ref body @ ..] => body,
            [0x41A | 0x41C | 0x41E, ..] | [0x41D] | [0x41F, 0..=0x7F, ..] => return None,
            [0x41D, ..] => return Some("write"),
            _ => return Some("another node, or a claim to its address"),
        };
        match (body.first()? & 0x7F, &body[1..]) {
            (0x4B | 0x4C, [0x03, ..]) | (0x05 | 0x10, [0x05, ..]) => None,
            (0x10, [0x23, _, 1..=3 | 0x70..=0x73, ..]) => Some("write"),
            (0x05, [0x01, 1] | [0x01, 1, 0 | 3..=99 | 200..=255, ..]) => Some("restart"),
            (0x32, [0x23, ..]) => Some("save"),
            (0x02..=0x0D | 0x0F..=0x1E | 0x32..=0x63, _) => {
                Some("an address, a factory reset or the unknown")
            }
            _ => None,
        }
    }

    #[test]
    fn no_mutation_holds_a_forbidden_operation() {
        let setting = |(id, size)| Writable { id, size, usual: vec![1, 4096] };
        let traffic = Traffic {
            slave: MacId::from_low_bits(3),
            masters: [0x0A, 0x2A].map(MacId::from_low_bits),
            format: BodyFormat::default(),
            offered: vec![Choice::POLL, Choice::COS | Choice::NO_ACK],
            has_outputs: false,
            listed: vec![1, 2, 3, 0x6E, 0x6F, 0x70, 0x71, 0x72, 0x73],
            long: vec![(Attribute::PRODUCT_NAME, 3)],
            writable: [(0x70, 1), (0x71, 2), (0x72, 4), (0x73, 4)].map(setting).into(),
        };
        audit(traffic, operation, &["restart", "save"]);
    }
}
