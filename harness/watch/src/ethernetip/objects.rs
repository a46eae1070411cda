//! The standard objects' attributes and services.

use std::net::Ipv4Addr;

use enconform_wire::{
    Hex,
    cip::{Attribute, ClassId, Object, Service, Status, unsigned},
    ethernetip::{Named, Reply, Request, Target},
};

use super::{identity::Identity, rules::*};
use crate::{
    cip::{UNDEFINED_RESETS, identity_size, is_identity, judge_name},
    log::Moment,
    rule::{Breach, Judgement, ensure, ensure_same, ensure_size},
};

const LINK_OBJECT_PATH: Attribute = Object::TCP_IP.attribute(4);
const INTERFACE: Attribute = Object::TCP_IP.attribute(5);
const HOST: Attribute = Object::TCP_IP.attribute(6);
const INACTIVITY: Attribute = Object::TCP_IP.attribute(13);
const MAX_INACTIVITY: u32 = 3600;
/// The highest topology, and the highest status.
const DLR_RANGES: [(u8, u8); 2] = [(1, 1), (2, 4)];
/// Of attributes 1 to 6 in Get_Attributes_All.
const NAME_OFFSET: usize = 14;

pub(super) fn judge(
    request: &Request<&[u8]>,
    target: Target,
    reply: &Reply<&[u8]>,
    identity: &mut Identity,
    now: Moment,
) -> Judgement {
    // Any further segment, such as a member or a key, changes what is asked.
    let Target { object, attribute, is_bare: true } = target else { return Ok(()) };
    let (object, asked, value) = (object.filter(|_| attribute.is_none()), request.data, reply.data);
    match (request.service, object, attribute) {
        (Service::UNASSIGNED, Some(Object::IDENTITY), _) => {
            ensure_same(UNKNOWN_SERVICE, "status", Status::SERVICE_UNSUPPORTED, reply.status)
        }
        (Service::GET, _, Some(Attribute::VENDOR)) if !asked.is_empty() => {
            let is_legal = [Status::SUCCESS, Status::DATA_TOO_LONG].contains(&reply.status);
            ensure!(is_legal, GET_WITH_DATA, "expected success or error 15, received {reply}");
            Ok(())
        }
        _ if !reply.is_success() => Ok(()),
        (Service::GET, _, Some(attribute)) if asked.is_empty() => {
            judge_value(attribute, value)?;
            if is_identity(attribute) { identity.read(attribute, value, now) } else { Ok(()) }
        }
        (Service::SET, _, Some(attribute)) => judge_accepted(attribute, asked),
        (Service::GET_ALL, Some(Object::IDENTITY), _) => judge_all(value, identity, now),
        (Service::RESET, Some(Object::IDENTITY), _) => {
            *identity = Identity::default();
            let is_undefined = matches!(asked, [kind] if UNDEFINED_RESETS.contains(kind));
            ensure!(!is_undefined, RESET_TYPE, "it accepted a Reset of type {}", asked[0]);
            Ok(())
        }
        _ => Ok(()),
    }
}

fn judge_value(attribute: Attribute, value: &[u8]) -> Judgement {
    let Attribute { object, id } = attribute;
    let word = value.first_chunk().map_or(0, |&it| usize::from(u16::from_le_bytes(it)));
    let (rule, size) = match (object.class, id.0) {
        // A vendor's class may have anything there.
        (class, 1) if object.instance.0 == 0 && class.name().is_some() => (CLASS_REVISION, 2),
        _ if object.instance.0 == 0 => return Ok(()),
        _ if attribute == Attribute::PRODUCT_NAME => return judge_name(NAME, value),
        _ if attribute == LINK_OBJECT_PATH => (LINK_PATH, 2 + 2 * word),
        _ if attribute == HOST && value.len() == 2 + word => return Ok(()),
        _ if attribute == HOST => (HOST_NAME, 2 + word.next_multiple_of(2)),
        (ClassId::TCP_IP, 1..=3) => (TCP_IP, 4),
        (ClassId::TCP_IP, 13) => (TCP_IP, 2),
        (ClassId::ETHERNET_LINK, 1 | 2) => (LINK, 4),
        (ClassId::ETHERNET_LINK, 3) => (LINK, 6),
        (ClassId::DLR, 1 | 2) => (DLR, 1),
        (ClassId::DLR, 10) => (DLR, 10),
        (ClassId::DLR, 12) => (DLR, 4),
        (ClassId::POSITION_SENSOR, 3 | 10 | 16 | 17 | 19 | 42) => (SENSOR, 4),
        (ClassId::POSITION_SENSOR, 11 | 43 | 44 | 47) => (SENSOR, 2),
        (ClassId::POSITION_SENSOR, 12 | 14 | 46 | 49) => (SENSOR, 1),
        _ => match identity_size(attribute) {
            Some(size) => (IDENTITY, size),
            None => return Ok(()),
        },
    };
    ensure_size(rule, Named(attribute), size, value)?;
    let highest = DLR_RANGES.iter().find(|it| (object.class, id.0) == (ClassId::DLR, it.0));
    let Some(&(_, highest)) = highest else { return Ok(()) };
    let (name, value) = (Named(attribute), value[0]);
    ensure!(value <= highest, DLR, "{name}: expected 0 to {highest}, received {value}");
    Ok(())
}

/// Any other address than the device's own, reversed, may be a router's doing.
pub(super) fn judge_own_address(
    target: Target,
    reply: &Reply<&[u8]>,
    device: Ipv4Addr,
) -> Judgement {
    let is_read = target.attribute == Some(INTERFACE) && reply.service == Service::GET;
    let (octets, is_palindrome) =
        (device.octets(), device.to_bits().swap_bytes() == device.to_bits());
    ensure!(
        !is_read || is_palindrome || !reply.data.starts_with(&octets),
        CONFIGURATION,
        "the IP address has its most significant byte first"
    );
    Ok(())
}

/// Of a Set that succeeded.
fn judge_accepted(attribute: Attribute, value: &[u8]) -> Judgement {
    let rule = match attribute {
        _ if is_identity(attribute) => READ_ONLY,
        Attribute::POSITION => SENSOR_READ_ONLY,
        INACTIVITY if value.len() == 2 && unsigned(value) > Some(MAX_INACTIVITY) => IDLE_TIMEOUT,
        _ => return Ok(()),
    };
    let message = format!("Set of {}: expected an error, received success", Named(attribute));
    Err(Breach::new(rule, message))
}

fn judge_all(value: &[u8], identity: &Identity, now: Moment) -> Judgement {
    let name = value.get(NAME_OFFSET).map(|&length| 1 + usize::from(length));
    let needed = NAME_OFFSET + name.unwrap_or(1);
    ensure_size(GET_ALL, "attributes 1 to 7", needed, &value[..needed.min(value.len())])?;
    let mut rest = value;
    for attribute in (1..=7).map(|id| Object::IDENTITY.attribute(id)) {
        let part;
        (part, rest) = rest.split_at(identity_size(attribute).or(name).unwrap_or(0));
        identity.judge_against_list(attribute, part, now)?;
        let alone = identity.value(attribute, now).filter(|_| attribute != Attribute::STATUS);
        let alone = alone.unwrap_or(part);
        ensure!(
            alone == part,
            GET_ALL,
            "{attribute} is [{}] here, and [{}] alone",
            Hex(part),
            Hex(alone)
        );
    }
    Ok(())
}
