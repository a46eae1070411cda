//! The standard objects' attributes and services, as seen over the explicit connection.

use std::fmt::Display;

use enconform_wire::{
    cip::{Attribute, ClassId, Object, Service, Status, unsigned},
    devicenet::{BITRATES, Choice, Connection, DEVICENET_OBJECT, MacId, Port, Reply, Request},
};

use super::{
    allocation::{Connections, DEFAULT_RATE, Phase},
    rules::*,
};
use crate::{
    cip::{UNDEFINED_RESETS, identity_size, is_identity, judge_name, judge_same_vendor},
    kept::Kept,
    log::Moment,
    rule::{Judgement, advise, ensure, ensure_same, ensure_size},
};

const MAC_ID: Attribute = DEVICENET_OBJECT.attribute(1);
const BAUD_RATE: Attribute = DEVICENET_OBJECT.attribute(2);
const ALLOCATION_INFORMATION: Attribute = DEVICENET_OBJECT.attribute(5);
const REVISION: Attribute = Object::new(ClassId::DEVICENET, 0).attribute(1);
const CONFIGURING: u32 = 1;
const ESTABLISHED: u32 = 3;

#[derive(Default)]
pub(super) struct Attributes {
    vendor: Option<u16>,
    serial: Option<u32>,
    /// What the checks of its start-up have said of those two.
    announced: Option<(u16, u32)>,
    /// A new MAC ID may read back before it is in force.
    is_readdressed: bool,
}

impl Attributes {
    /// The vendor and the serial number, as they have been read.
    pub(super) fn identity(&self) -> Option<(u16, u32)> {
        self.vendor.zip(self.serial)
    }

    pub(super) fn announce(&mut self, identity: (u16, u32)) {
        self.announced = Some(identity);
    }

    fn judge_announced(&self) -> Judgement {
        let Some((vendor, serial)) = self.announced else { return Ok(()) };
        let (own_vendor, own_serial) =
            (self.vendor.unwrap_or(vendor), self.serial.unwrap_or(serial));
        ensure_same(START_UP, "vendor in its duplicate MAC ID checks", own_vendor, vendor)?;
        ensure_same(START_UP, "serial number in its duplicate MAC ID checks", own_serial, serial)
    }

    pub(super) fn expect(&mut self, service: Option<Service>, request: Option<&Request<Kept>>) {
        self.is_readdressed |= service == Some(Service::SET)
            && request.is_none_or(|it| it.attribute() == Some(MAC_ID));
    }

    pub(super) fn judge(
        &mut self,
        request: &Request<Kept>,
        reply: &Reply<&[u8]>,
        mac: MacId,
        connections: &mut Connections,
        now: Moment,
    ) -> Judgement {
        let Request { service, object, data } = request;
        match (*service, request.attribute(), reply) {
            (Service::UNASSIGNED, ..) if *object == Object::IDENTITY => {
                ensure_error(UNKNOWN_SERVICE, "service 31", Status::SERVICE_UNSUPPORTED, reply)
            }
            (Service::SET, Some(attribute), _) => judge_set(attribute, &data[1..], reply),
            (Service::GET, Some(attribute), Reply::Refused(refusal))
                if refusal.status == Status::ATTRIBUTE_UNSUPPORTED && data.len() == 1 =>
            {
                let rule = if attribute == Attribute::PRODUCT_NAME { NAME } else { IDENTITY };
                advise!(!is_identity(attribute), rule, "{attribute} is missing");
                Ok(())
            }
            (_, _, Reply::Refused(refusal)) => {
                advise!(
                    refusal.status != Status::PATH_UNKNOWN,
                    UNKNOWN_CLASS,
                    "error 05 is EtherNet/IP's; if {object} does not exist, the error is 16"
                );
                Ok(())
            }
            (Service::GET, Some(attribute), Reply::Success { data: value, .. })
                if data.len() == 1 =>
            {
                self.judge_value(attribute, value, mac, connections.owner(now))?;
                judge_connection(attribute, value, mac, connections)
            }
            (Service::RESET, ..) if *object == Object::IDENTITY => {
                let is_undefined = matches!(data[..], [kind] if UNDEFINED_RESETS.contains(&kind));
                ensure!(!is_undefined, RESET_TYPE, "it accepted a Reset of type {}", data[0]);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn judge_value(
        &mut self,
        attribute: Attribute,
        value: &[u8],
        mac: MacId,
        owner: Option<MacId>,
    ) -> Judgement {
        let sized = |rule, size| ensure_size(rule, attribute, size, value);
        identity_size(attribute).map_or(Ok(()), |size| sized(IDENTITY, size))?;
        let number = unsigned(value).unwrap_or_default();
        match attribute {
            Attribute::VENDOR => {
                let vendor = number as u16;
                judge_same_vendor(IDENTITY, self.vendor.replace(vendor).unwrap_or(vendor), vendor)?;
                self.judge_announced()?;
            }
            Attribute::SERIAL => {
                self.serial = Some(number);
                self.judge_announced()?;
            }
            Attribute::STATUS => ensure_same(OWNED, "Owned bit of the status", 1, number & 1)?,
            Attribute::PRODUCT_NAME => judge_name(NAME, value)?,
            Attribute::POSITION => sized(POSITION, 4)?,
            REVISION => {
                sized(CLASS_REVISION, 2)?;
                ensure!(number > 0, CLASS_REVISION, "the class revision is 0");
            }
            MAC_ID if !self.is_readdressed => {
                sized(ADDRESS, 1)?;
                ensure_same(ADDRESS, attribute, u32::from(mac.get()), number)?;
            }
            BAUD_RATE => {
                sized(ADDRESS, 1)?;
                ensure!(number < BITRATES.len() as u32, ADDRESS, "{number} is no baud rate code");
            }
            ALLOCATION_INFORMATION => {
                sized(ALLOCATION, 2)?;
                let choice = Choice::from_bits_retain(value[0]);
                ensure!(choice.contains(Choice::EXPLICIT), ALLOCATION, "it shows only {choice}");
                let owner = owner.map_or(value[1], MacId::get);
                ensure_same(ALLOCATION, "the owner", owner, value[1])?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn judge_connection(
    attribute: Attribute,
    value: &[u8],
    mac: MacId,
    connections: &mut Connections,
) -> Judgement {
    use Connection::{Explicit, Poll, Producer};
    let all = [Explicit, Poll, Producer];
    let Some(connection) = all.into_iter().find(|it| it.object() == attribute.object) else {
        return Ok(());
    };
    let (rule, phase) = match connection {
        Explicit => (EXPLICIT_ATTRIBUTES, connections.explicit),
        Poll => (POLL_ATTRIBUTES, connections.poll),
        Producer => (COS_ATTRIBUTES, connections.producer),
    };
    let id = |port: Port| u32::from(port.id(mac));
    let (rule, size, expected) = match (connection, attribute.id.0, phase) {
        (Explicit, 1, _) => (rule, 1, ESTABLISHED),
        (Explicit, 2, _) => (rule, 1, 0),
        (Explicit, 3, _) => (rule, 1, 0x83),
        (Explicit, 4, _) => (rule, 2, id(Port::Reply)),
        (Explicit, 5, _) => (rule, 2, id(Port::Request)),
        (Explicit, 9, Phase::Fresh) => (rule, 2, DEFAULT_RATE.into()),
        (_, 9, Phase::Fresh) => (rule, 2, 0),
        (_, 9, Phase::Timed(rate)) => (RATE_ECHO, 2, rate.into()),
        (Poll, 1, Phase::Fresh) => (POLL_STATES, 1, CONFIGURING),
        (Poll, 4, Phase::Fresh) => (rule, 2, id(Port::PollReply)),
        (Poll, 5, Phase::Fresh) => (rule, 2, id(Port::Poll)),
        (Producer, 1, Phase::Fresh) => (rule, 1, CONFIGURING),
        (Producer, 4, Phase::Fresh) => (rule, 2, id(Port::Production)),
        (Poll, 7, _) if value.len() == 2 => {
            connections.poll_size = unsigned(value).map(|it| it as usize);
            return Ok(());
        }
        _ => return Ok(()),
    };
    ensure_size(rule, attribute, size, value)?;
    ensure_same(rule, attribute, expected, unsigned(value).unwrap_or_default())
}

fn judge_set(attribute: Attribute, value: &[u8], reply: &Reply<&[u8]>) -> Judgement {
    let is_rate = attribute == Connection::Explicit.packet_rate();
    let (rule, status) = match (value, reply) {
        (_, Reply::Success { .. }) if is_identity(attribute) => {
            (IDENTITY_READ_ONLY, Status::READ_ONLY)
        }
        ([_, _], _) if attribute == Attribute::VENDOR => (READ_ONLY, Status::READ_ONLY),
        ([_], _) if is_rate => (TOO_SHORT, Status::DATA_TOO_SHORT),
        ([_, _, _], _) if is_rate => (TOO_LONG, Status::DATA_TOO_LONG),
        (&[4..=u8::MAX], Reply::Success { .. })
            if attribute == Connection::Explicit.timeout_action() =>
        {
            (OUT_OF_RANGE, Status::BAD_ATTRIBUTE_VALUE)
        }
        (&[new], Reply::Success { .. }) if attribute == MAC_ID && new > MacId::MAX => {
            (MAC_RANGE, Status::BAD_ATTRIBUTE_VALUE)
        }
        _ => return Ok(()),
    };
    ensure_error(rule, format_args!("Set of {attribute}"), status, reply)
}

fn ensure_error(
    rule: &'static str,
    what: impl Display,
    expected: Status,
    reply: &Reply<&[u8]>,
) -> Judgement {
    let received = match reply {
        Reply::Refused(refusal) => refusal.status,
        Reply::Success { .. } => Status::SUCCESS,
    };
    // A small server has one code for several, and an object with nothing to write may lack Set.
    let is_excused = received == Status::SMALL_SERVER_FAILURE
        || (expected, received) == (Status::READ_ONLY, Status::SERVICE_UNSUPPORTED);
    if is_excused { Ok(()) } else { ensure_same(rule, what, expected, received) }
}
