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
/// The state, the kind, the packet rate, the timeout action and the inhibit time.
const CONNECTION_ATTRIBUTES: [u8; 5] = [1, 2, 9, 12, 17];
/// The attribute count, the list and the position.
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
                if CONNECTION_ATTRIBUTES.contains(id) =>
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
