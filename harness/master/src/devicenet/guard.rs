//! The last check before a frame leaves: whom it addresses, and what it would do.
//!
//! It reads the bytes themselves, so neither a mistaken case nor a script gets past it.

use enconform_link::LinkError;
use enconform_wire::{
    can::Frame,
    cip::{Attribute, ClassId, Object, Service},
    devicenet::{
        ALLOCATE, BodyFormat, Choice, DEVICENET_OBJECT, FragmentKind, MacId, Message, Port,
        RELEASE, Request,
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

#[derive(Debug, Default)]
pub(super) struct Guard {
    pub(super) permitted: Effects,
    pub(super) requested: Choice,
    pub(super) nonvolatile_writes: u32,
    /// The start of the latest fragmented request.
    head: Option<Vec<u8>>,
}

impl Guard {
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
                Effects::empty()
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
                request.as_ref().map_or(Effects::empty(), |(request, _)| effects_of(request))
            }
            _ => Effects::empty(),
        };
        if !self.permitted.contains(effects) {
            let effects = effects - self.permitted;
            return Err(Error::Forbidden { frame: frame.to_string(), effects });
        }
        if let Some((request, true)) = request {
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
                    FragmentKind::First => self.head.insert(Vec::new()),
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
        if stores_itself || effects_of(request).contains(Effects::FLASH) {
            self.nonvolatile_writes += 1;
        }
    }
}

fn effects_of(request: &Request) -> Effects {
    match request.service {
        Service::GET | Service::GET_ALL | Service::UNASSIGNED => Effects::empty(),
        ALLOCATE | RELEASE if request.object.class == ClassId::DEVICENET => Effects::empty(),
        Service::SET | Service::RESET if request.object.class == ClassId::CONNECTION => {
            Effects::empty()
        }
        Service::SET => match request.attribute() {
            Some(MAC_ID | BAUD_RATE | RM7_MAC_ID | RM7_BAUD_RATE) => Effects::ADDRESS,
            _ => Effects::SETTINGS,
        },
        Service::RESET => Effects::RESET,
        RM7_SAVE | Service::SAVE => Effects::FLASH,
        // Nobody can say what another service does.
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
    fn a_frame_is_stopped_for_its_effects(#[case] frame: &str, #[case] effects: Effects) {
        let result = admit(&mut Guard::default(), frame, BodyFormat::default());
        assert_eq!(stopped_for(result), effects);
    }

    #[test]
    fn a_save_cannot_hide_in_small_fragments_of_a_wide_path() {
        let (mut guard, format) = (Guard::default(), BodyFormat::Class16Instance16);
        assert_eq!(admit(&mut guard, "41C 8A 00 32 23", format), Ok(()));
        assert_eq!(stopped_for(admit(&mut guard, "41C 8A 81 00 01 00", format)), Effects::FLASH);
    }

    #[rstest]
    #[case("426 0A 4B 03 01 03 0A")]
    #[case("78A 04 4B 02 34")]
    #[case("450")]
    fn no_frame_goes_to_another_node(#[case] frame: &str) {
        let mut guard = Guard { permitted: Effects::all(), ..Guard::default() };
        assert!(matches!(admit(&mut guard, frame, BodyFormat::default()), Err(Error::Link(_))));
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
