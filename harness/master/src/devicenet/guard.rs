//! The last check before a frame leaves: whom it addresses, and what it would do.
//!
//! It reads the bytes themselves, so neither a mistaken case nor a script gets past it.

use std::ops::RangeInclusive;

use enconform_link::LinkError;
use enconform_wire::{
    can::{Bitrate, Frame},
    cip::{Attribute, ClassId, Object, Service},
    devicenet::{
        ALLOCATE, BITRATES, BodyFormat, Choice, DEVICENET_OBJECT, FragmentKind, MacId, Message,
        Port, RELEASE, Request,
    },
};

use crate::{Effects, Error};

pub const MAC_ID: Attribute = DEVICENET_OBJECT.attribute(1);
pub const BAUD_RATE: Attribute = DEVICENET_OBJECT.attribute(2);
/// RM7 device manual, 7.5 and 7.6.
pub const RM7_MAC_ID: Attribute = Object::POSITION_SENSOR.attribute(0x6F);
pub const RM7_BAUD_RATE: Attribute = Object::POSITION_SENSOR.attribute(0x6E);
/// RM7 device manual, 8.3.
pub const RM7_SAVE: Service = Service(0x32);

/// Service, path and attribute end within this many bytes, in every body format.
const HEAD: usize = 8;

/// The types of Reset that go back to the factory's settings, and those that a vendor defines.
const FACTORY_RESETS: [RangeInclusive<u8>; 2] = [1..=2, 100..=199];

/// The station that requests have given the slave. It need not have taken it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Given {
    pub mac: Option<MacId>,
    pub bitrate: Option<Bitrate>,
    /// Whether the slave has that rate once it has restarted.
    pub is_bitrate_stored: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Guard {
    pub(super) given: Given,
    pub(super) permitted: Effects,
    pub(super) requested: Choice,
    pub(super) nonvolatile_writes: u32,
    /// The start of the latest fragmented request.
    head: Option<Vec<u8>>,
    /// Whether its last fragment has gone out.
    is_head_spent: bool,
}

impl Guard {
    /// Within a case, a slave might join a stray fragment even to a request that it has served. After
    /// the Release that ends the case, only an unfinished request is still held against one.
    pub(super) fn start_over(&mut self, permitted: Effects) {
        (self.permitted, self.given) = (permitted, Given::default());
        self.head.take_if(|_| self.is_head_spent);
    }

    pub(super) fn admit(
        &mut self,
        frame: &Frame,
        master: MacId,
        slave: MacId,
        format: BodyFormat,
    ) -> Result<(), Error> {
        let data = frame.data();
        let (port, mac) = Port::parse(frame.id()).ok_or_else(|| stranger(frame, slave))?;
        let mut request = None;
        let effects = match port {
            Port::UcmmRequest if data.first().is_some_and(|&to| to & MacId::MAX == slave.get()) => {
                // The UCMM's Open and Close have the codes of Allocate and Release.
                match data.get(1).map(|&code| Service(code)) {
                    Some(ALLOCATE | RELEASE) | None => Effects::empty(),
                    Some(_) => Effects::all(),
                }
            }
            Port::UcmmRequest => return Err(stranger(frame, slave)),
            _ if mac == master => Effects::empty(),
            _ if mac != slave => return Err(stranger(frame, slave)),
            // A response puts the slave into Communication Fault, until its power is cycled.
            Port::DuplicateCheck if data.first().is_some_and(|flag| flag & 0x80 != 0) => {
                Effects::RESET
            }
            Port::Poll if !data.is_empty() => Effects::SETTINGS,
            Port::Request | Port::Unconnected => {
                let format = if port == Port::Request { format } else { BodyFormat::default() };
                request = self.follow(data, format);
                let so_far = request.as_ref().map(|(request, _)| effects_of(request));
                so_far.unwrap_or_default() | effects_of_any_sequel(data, format)
            }
            _ => Effects::empty(),
        };
        if !self.permitted.contains(effects) {
            let effects = effects - self.permitted;
            return Err(Error::Forbidden { frame: frame.to_string(), effects });
        }
        if let Some((request, true)) = request {
            self.is_head_spent |= matches!(Message::parse(data), Ok((_, Message::Fragment(_))));
            self.account_for(&request);
        }
        Ok(())
    }

    /// The request as far as it has gone out, and whether this frame ends it.
    fn follow(&mut self, data: &[u8], format: BodyFormat) -> Option<(Request, bool)> {
        let (body, ends) = match Message::parse(data).ok()?.1 {
            Message::Whole(body) => (body, true),
            Message::Fragment(fragment) => {
                let head = match fragment.kind {
                    FragmentKind::Ack => return None,
                    FragmentKind::First => {
                        self.is_head_spent = false;
                        self.head.insert(Vec::new())
                    }
                    FragmentKind::Middle | FragmentKind::Last => self.head.as_mut()?,
                };
                head.extend(fragment.data);
                head.truncate(HEAD);
                (head.clone(), fragment.kind == FragmentKind::Last)
            }
        };
        Some((Request::parse(&body, format).ok()?, ends))
    }

    fn account_for(&mut self, request: &Request) {
        if let (ALLOCATE, Some(&choice)) = (request.service, request.data.first()) {
            self.requested |= Choice::from_bits_retain(choice);
        }
        // The DeviceNet object keeps its address and baud rate without being told to save.
        let stores_itself = request.service == Service::SET
            && matches!(request.attribute(), Some(MAC_ID | BAUD_RATE));
        self.note_station(request, stores_itself);
        if stores_itself || effects_of(request).contains(Effects::FLASH) {
            self.nonvolatile_writes += 1;
        }
    }

    fn note_station(&mut self, request: &Request, stores_itself: bool) {
        let given = &mut self.given;
        match (request.service, request.attribute(), &request.data[..]) {
            (Service::SET, Some(MAC_ID | RM7_MAC_ID), &[_, mac]) => {
                given.mac = MacId::new(mac).ok().or(given.mac);
            }
            (Service::SET, Some(BAUD_RATE | RM7_BAUD_RATE), &[_, code]) => {
                given.bitrate = BITRATES.get(usize::from(code)).copied().or(given.bitrate);
                given.is_bitrate_stored = stores_itself;
            }
            (RM7_SAVE | Service::SAVE, ..) => given.is_bitrate_stored = true,
            _ => {}
        }
    }
}

/// A slave may pass over a fragment that we count, such as a repeated one. So a first fragment that
/// leaves the request open is judged by the worst that could follow.
fn effects_of_any_sequel(data: &[u8], format: BodyFormat) -> Effects {
    let start = match Message::parse(data) {
        Ok((_, Message::Fragment(first))) if first.kind == FragmentKind::First => first.data,
        _ => return Effects::empty(),
    };
    match (start.first().map(|&code| Service(code)), Request::parse(&start, format)) {
        (_, Ok(request))
            if !request.data.is_empty() || request.object.class == ClassId::CONNECTION =>
        {
            Effects::empty()
        }
        (Some(Service::GET | Service::GET_ALL), _) => Effects::empty(),
        (Some(Service::SET), _) => Effects::SETTINGS | Effects::ADDRESS,
        (Some(RM7_SAVE | Service::SAVE), _) => Effects::FLASH,
        _ => Effects::all(),
    }
}

fn is_station(attribute: Attribute) -> bool {
    // A slave may not look at the instance.
    [MAC_ID, BAUD_RATE, RM7_MAC_ID, RM7_BAUD_RATE]
        .iter()
        .any(|it| (it.object.class, it.id) == (attribute.object.class, attribute.id))
}

fn only_restarts(reset: &Request) -> bool {
    let is_factory = |kind| FACTORY_RESETS.iter().any(|kinds| kinds.contains(kind));
    reset.object.class == ClassId::IDENTITY && !reset.data.first().is_some_and(is_factory)
}

fn effects_of(request: &Request) -> Effects {
    match request.service {
        Service::GET | Service::GET_ALL | Service::UNASSIGNED => Effects::empty(),
        ALLOCATE | RELEASE if request.object.class == ClassId::DEVICENET => Effects::empty(),
        Service::SET | Service::RESET if request.object.class == ClassId::CONNECTION => {
            Effects::empty()
        }
        Service::SET if request.attribute().is_some_and(is_station) => Effects::ADDRESS,
        Service::SET => Effects::SETTINGS,
        Service::RESET if only_restarts(request) => Effects::RESET,
        RM7_SAVE | Service::SAVE => Effects::FLASH,
        // Nobody can say what another service does, and a factory reset may take the address.
        _ => Effects::all(),
    }
}

fn stranger(frame: &Frame, slave: MacId) -> Error {
    LinkError::new(format!("{frame} was not sent: it does not address MAC ID {slave}")).into()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn admit(guard: &mut Guard, frame: &str, format: BodyFormat) -> Result<(), Error> {
        let (master, slave) = (MacId::from_low_bits(10), MacId::from_low_bits(3));
        guard.admit(&frame.parse().unwrap(), master, slave, format)
    }

    fn stopped_for(result: Result<(), Error>) -> Effects {
        match result {
            Ok(()) => Effects::empty(),
            Err(Error::Forbidden { effects, .. }) => effects,
            Err(other) => panic!("{other}"),
        }
    }

    #[rstest]
    #[case("41E 0A 4B 03 01 03 0A", Effects::empty())]
    #[case("41C 0A 10 05 01 09 00 00", Effects::empty())]
    #[case("41C 0A 0E 23 01 6F", Effects::empty())]
    #[case("41C 0A 10 23 01 70 01", Effects::SETTINGS)]
    #[case("41C 8A 00 10 23 01 2D 00 00", Effects::SETTINGS)]
    #[case("41D 01", Effects::SETTINGS)]
    #[case("41C 0A 10 23 01 6F 04", Effects::ADDRESS)]
    #[case("41E 0A 10 03 01 02 01", Effects::ADDRESS)]
    #[case("41C 0A 32 23 01", Effects::FLASH)]
    #[case("41C 0A 05 01 01", Effects::RESET)]
    #[case("41F 80 00 00 00 00 00 00", Effects::RESET)]
    #[case("41C 0A 4B 64 01", Effects::all())]
    #[case("41C 0A 05 01 01 01", Effects::all())]
    #[case("41C 0A 05 23 01", Effects::all())]
    #[case("41C 8A 00 05 01 01", Effects::all())]
    #[case("41C 8A 00 10 23 01", Effects::SETTINGS | Effects::ADDRESS)]
    #[case("41C 0A 10 03 00 01 04", Effects::ADDRESS)]
    #[case("78A 03 05 01 01", Effects::all())]
    fn a_frame_is_stopped_for_its_effects(#[case] frame: &str, #[case] effects: Effects) {
        let result = admit(&mut Guard::default(), frame, BodyFormat::default());
        assert_eq!(stopped_for(result), effects);
    }

    #[test]
    fn a_save_cannot_hide_in_small_fragments_of_a_wide_path() {
        let (mut guard, format) = (Guard::default(), BodyFormat::Class16Instance16);
        assert_eq!(stopped_for(admit(&mut guard, "41C 8A 00 32 23", format)), Effects::FLASH);
    }

    #[rstest]
    #[case("426 0A 4B 03 01 03 0A")]
    #[case("78A 04 4B 02 34")]
    #[case("450")]
    fn no_frame_goes_to_another_node(#[case] frame: &str) {
        let mut guard = Guard { permitted: Effects::all(), ..Guard::default() };
        assert!(matches!(admit(&mut guard, frame, BodyFormat::default()), Err(Error::Link(_))));
    }

    #[rstest]
    #[case::finished(&["41C 8A 00 10 23 01 2D 00 00", "41C 8A 81 00 00"], Effects::empty())]
    #[case::unfinished(&["41C 8A 00 10 23 01 2D 00 00", "41C 0A 0E 01 01 01"], Effects::SETTINGS)]
    fn a_stray_fragment_counts_as_part_of_an_earlier_cases_write_only_if_that_is_open(
        #[case] earlier: &[&str],
        #[case] effects: Effects,
    ) {
        let (mut guard, format) = (Guard::default(), BodyFormat::default());
        guard.start_over(Effects::SETTINGS);
        earlier.iter().for_each(|frame| admit(&mut guard, frame, format).unwrap());
        guard.start_over(Effects::empty());
        assert_eq!(stopped_for(admit(&mut guard, "41C 8A 41 09 B8", format)), effects);
    }

    #[test]
    fn saves_are_counted() {
        let mut guard = Guard { permitted: Effects::all(), ..Guard::default() };
        for frame in ["41C 0A 32 23 01", "41C 0A 10 23 01 70 01", "41C 0A 10 03 01 01 04"] {
            admit(&mut guard, frame, BodyFormat::default()).unwrap();
        }
        assert_eq!(guard.nonvolatile_writes, 2);
    }
}
