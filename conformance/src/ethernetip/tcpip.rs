//! The TCP/IP Interface object. Only its idle timeout is ever written.

use std::{net::Ipv4Addr, time::Duration};

use enconform_master::ethernetip::{Heard, IDLE_TIMEOUT, malformed};
use enconform_runner::{Effects, Measurement, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{ClassId, Object, Status},
    ethernetip::{Named, Path, Request},
};
use tokio::time::Instant;

use super::{
    Case, Device, clauses::NETWORK_OBJECTS, device::Need, discovery::check_own_address,
    identity::expect_sizes,
};
use crate::checks::check_bytes;

const TCP_IP: Object = Object::TCP_IP;
/// Address, mask, gateway and two name servers.
const ADDRESSES: usize = 20;
const DETECTS_CONFLICTS: u32 = 1 << 7;
const LONGEST_IDLE_TIMEOUT: u16 = 3600;
const SHORT_IDLE_TIMEOUT: u16 = 2;

pub(super) fn cases() -> Vec<Case> {
    vec![
        attributes(),
        link_path(),
        configuration(),
        host_name(),
        idle_timeout(),
        idle_timeout_range(),
        idle_timeout_longest(),
    ]
}

pub(super) async fn class_revision(dut: &mut Device, class: ClassId) -> Outcome<u16> {
    let value = dut.try_get(Object::new(class, 0).attribute(1)).await?;
    Ok(value.and_then(|value| value.try_into().ok()).map_or(0, u16::from_le_bytes))
}

/// An attribute that need not be there, but has `size` if it is. Where it is `due`, its absence warns.
pub(super) async fn check_optional(
    dut: &mut Device,
    object: Object,
    id: u8,
    size: Option<usize>,
    due: bool,
) -> Outcome {
    let name = Named(object.attribute(id));
    match (dut.try_get(name.0).await?, size) {
        (Some(value), Some(size)) => {
            Mismatch::check(format!("length of {name}"), size, value.len())?
        }
        (None, _) if due => {
            dut.advise(Mismatch::new(name, "a value", "an error"), "only some devices must have it")
        }
        _ => {}
    }
    Ok(())
}

fn attributes() -> Case {
    Case::protocol("tcpip/attributes")
        .requires(
            "Status, capability and control have four bytes, and the other attributes their sizes.",
        )
        .clause(NETWORK_OBJECTS)
        .catches(&["tcpip-status-short"])
        .run(async |dut| {
            expect_sizes(dut, TCP_IP, &[(1, 4), (2, 4), (3, 4)]).await?;
            let detects = u32::from_le_bytes(dut.get_sized(TCP_IP.attribute(2)).await?)
                & DETECTS_CONFLICTS
                != 0;
            for (id, size, due) in
                [(8, 1, false), (9, 8, false), (10, 1, detects), (11, 35, detects)]
            {
                check_optional(dut, TCP_IP, id, Some(size), due).await?;
            }
            // The idle timeout came with revision 4.
            match class_revision(dut, ClassId::TCP_IP).await? {
                4.. => expect_sizes(dut, TCP_IP, &[(13, 2)]).await,
                _ => check_optional(dut, TCP_IP, 13, Some(2), true).await,
            }
        })
}

fn link_path() -> Case {
    Case::protocol("tcpip/link-path")
        .requires("Attribute 4 is a size in words and a path, which leads to an Ethernet Link if anywhere.")
        .clause(NETWORK_OBJECTS)
        .catches(&["link-path-in-bytes"])
        .run(async |dut| {
            let value = dut.get(TCP_IP.attribute(4)).await?;
            let (size, path) = value
                .split_first_chunk()
                .ok_or_else(|| Stop::fail("link path", "a size", "none"))?;
            Mismatch::check(
                "bytes in the link path",
                2 * usize::from(u16::from_le_bytes(*size)),
                path.len(),
            )?;
            if let Some(link) =
                Path::parse(path).map_err(|why| malformed("link path", &why))?.object()
            {
                Mismatch::check("class in the link path", ClassId::ETHERNET_LINK, link.class)?;
                dut.get(link.attribute(1)).await?;
            }
            Ok(())
        })
}

/// A 16-bit length and that many characters. That an odd one is padded is unverified.
fn check_string(name: &str, bytes: &[u8]) -> Outcome {
    let (length, letters) =
        bytes.split_first_chunk().ok_or_else(|| Stop::fail(name, "a 16-bit length", "none"))?;
    let length = usize::from(u16::from_le_bytes(*length));
    if letters.len() == length + length % 2 {
        return Ok(());
    }
    Ok(Mismatch::check(format!("characters in the {name}"), length, letters.len())?)
}

fn configuration() -> Case {
    Case::protocol("tcpip/configuration")
        .requires(
            "Attribute 5 has five addresses, least significant byte first, and a domain name.",
        )
        .clause(NETWORK_OBJECTS)
        .catches(&["ip-address-reversed"])
        .run(async |dut| {
            let value = dut.get(TCP_IP.attribute(5)).await?;
            let Some((&[a, b, c, d, ..], domain)) = value.split_first_chunk::<ADDRESSES>() else {
                return Err(Stop::fail("length of the configuration", "at least 22", value.len()));
            };
            check_string("domain name", domain)?;
            check_own_address(dut, "IP address in attribute 5", Ipv4Addr::new(d, c, b, a))
        })
}

fn host_name() -> Case {
    Case::protocol("tcpip/host-name")
        .requires("Attribute 6 is a 16-bit length and that many characters.")
        .clause(NETWORK_OBJECTS)
        .catches(&["host-name-missing", "host-name-short-string"])
        .run(async |dut| check_string("host name", &dut.get(TCP_IP.attribute(6)).await?))
}

fn idle_timeout() -> Case {
    Case::protocol("tcpip/idle-timeout")
        .requires("A TCP connection that is idle for the seconds in attribute 13 is closed.")
        .clause(NETWORK_OBJECTS)
        .needs(Need::IdleTimeout)
        .effects(Effects::SETTINGS | Effects::FLASH)
        .timed()
        .catches(&["idle-timeout-ignored"])
        .run(async |dut| {
            dut.demand(&Request::set(IDLE_TIMEOUT, &SHORT_IDLE_TIMEOUT.to_le_bytes())).await?;
            dut.dial_and_register(1).await?;
            let (started, timeout) =
                (Instant::now(), Duration::from_secs(SHORT_IDLE_TIMEOUT.into()));
            let limit = dut.context.slack(3 * timeout);
            let (heard, idle) = (dut.hear(limit).await?, started.elapsed());
            let (field, shortest) = ("idle time before the close", timeout * 2 / 5);
            dut.context.plot(Measurement::new(field, [idle]).at_least(shortest).at_most(limit));
            match heard {
                Heard::Closed if idle >= shortest => dut.dial_and_register(2).await,
                Heard::Closed => Err(Stop::fail(field, "2 s", format!("{idle:.1?}"))),
                _ => {
                    Err(Stop::fail(format!("the TCP connection after {limit:?}"), "closed", "open"))
                }
            }
        })
}

fn idle_timeout_range() -> Case {
    Case::protocol("tcpip/idle-timeout-range")
        .requires("An idle timeout above 3600 s gets error 09, and the old one stays.")
        .clause(NETWORK_OBJECTS)
        .needs(Need::IdleTimeout)
        .effects(Effects::SETTINGS | Effects::FLASH)
        .catches(&["idle-timeout-unchecked"])
        .run(async |dut| {
            let before = dut.get(IDLE_TIMEOUT).await?;
            let request = Request::set(IDLE_TIMEOUT, &(LONGEST_IDLE_TIMEOUT + 1).to_le_bytes());
            dut.expect_refusal("3601 s", &request, &[Status::BAD_ATTRIBUTE_VALUE]).await?;
            check_bytes("idle timeout after the refusal", &before, &dut.get(IDLE_TIMEOUT).await?)
        })
}

fn idle_timeout_longest() -> Case {
    Case::protocol("tcpip/idle-timeout-longest")
        .requires("An idle timeout of 3600 s is taken.")
        .clause(NETWORK_OBJECTS)
        .needs(Need::IdleTimeout)
        .effects(Effects::SETTINGS | Effects::FLASH)
        .catches(&["idle-timeout-hour-refused"])
        .run(async |dut| {
            let longest = LONGEST_IDLE_TIMEOUT.to_le_bytes();
            dut.demand(&Request::set(IDLE_TIMEOUT, &longest)).await?;
            check_bytes("idle timeout after the write", &longest, &dut.get(IDLE_TIMEOUT).await?)
        })
}
