//! Forward_Open, Forward_Close, and the class 3 connections of one session.

use std::{net::SocketAddrV4, time::Duration};

use enconform_wire::{
    Hex, ParseError,
    cip::{Attribute, Status, unsigned},
    ethernetip::{
        ConnectionId, ConnectionType, Envelope, ExtendedStatus, ForwardClose, ForwardOpen, Item,
        ItemType, Key, Opened, Path, Reply, Request, Triad,
    },
};

use super::{Adapters, identity::Identity, rules::*};
use crate::{
    log::Moment,
    rule::{Breach, Judgement, ensure, ensure_same},
};

const MAX_CONNECTIONS: usize = 32;
const MAX_MULTIPLIER: u8 = 7;

pub(super) fn timeout(open: &ForwardOpen, opened: &Opened) -> Duration {
    opened.to_target_interval * (4 << open.multiplier.min(MAX_MULTIPLIER))
}

struct Connection {
    triad: Triad,
    /// O->T, then T->O. Only for class 3.
    ids: Option<(ConnectionId, ConnectionId)>,
    opened: Moment,
    timeout: Duration,
    /// The adapters' count when it was opened.
    disturbances: u64,
    is_closed: bool,
}

/// A reply of the Connection Manager, with what came around it.
pub(super) struct Exchange<'a> {
    pub(super) device: SocketAddrV4,
    pub(super) request: &'a Request<&'a [u8]>,
    pub(super) reply: &'a Reply<&'a [u8]>,
    pub(super) envelope: &'a [u8],
    pub(super) now: Moment,
}

#[derive(Default)]
pub(super) struct Connections(Vec<Connection>);

impl Connections {
    /// The id of its replies, and whether it has been closed.
    pub(super) fn class_3(&self, id: ConnectionId) -> Option<(ConnectionId, bool)> {
        let replies = |it: &Connection| Some((it.ids.filter(|ids| ids.0 == id)?.1, it.is_closed));
        self.0.iter().rev().find_map(replies)
    }

    pub(super) fn open(&mut self, exchange: &Exchange<'_>, adapters: &mut Adapters) -> Judgement {
        let Exchange { device, request, reply, envelope, now } = *exchange;
        let open = match ForwardOpen::parse(request.service, request.data) {
            Ok(open) => open,
            Err(error) => {
                // A pad byte after the path does no harm.
                let is_padded = matches!(error, ParseError::Length { expected, received, .. } if received == expected + 1);
                ensure!(
                    is_padded || !reply.is_success(),
                    PATH_SIZE,
                    "it was granted although {error}"
                );
                return Ok(());
            }
        };
        let is_null =
            [open.to_target, open.to_originator].iter().all(|it| it.kind == ConnectionType::Null);
        let is_duplicate = !is_null
            && self.0.iter().any(|it| {
                (it.triad, it.disturbances, it.is_closed)
                    == (open.triad, adapters.disturbances, false)
                    && now.is_within(it.timeout / 2, it.opened)
            });
        if !reply.is_success() {
            if reply.extended_status() == Some(ExtendedStatus::DUPLICATE) {
                judge_triad(DUPLICATE, open.triad, reply.data)?;
            }
            return Ok(());
        }
        let opened = Opened::parse(reply.data);
        let opened =
            opened.map_err(|it| Breach::new(OPEN_REPLY, format!("it is malformed: {it}")))?;
        if is_null {
            return ensure_same(OPEN_REPLY, "triad", open.triad, opened.triad);
        }
        self.0.retain(|it| it.triad != open.triad);
        self.0.drain(..self.0.len().saturating_sub(MAX_CONNECTIONS));
        self.0.push(Connection {
            triad: open.triad,
            ids: (open.transport.class() == 3)
                .then_some((opened.to_target_id, opened.to_originator_id)),
            opened: now,
            timeout: timeout(&open, &opened),
            disturbances: adapters.disturbances,
            is_closed: false,
        });
        adapters.streams.open(device, &open, &opened, now);
        ensure!(!is_duplicate, DUPLICATE, "it granted the triad {} a second time", open.triad);
        let items = Envelope::parse(envelope).map(|it| it.items).unwrap_or_default();
        judge_granted(&open, &opened, items.get(2..).unwrap_or_default())?;
        // A path with a port leads to another device, and does not parse.
        let key = Path::parse(&open.path).ok().and_then(|path| path.key());
        key.map_or(Ok(()), |key| judge_key(key, adapters.identity(device), now))
    }

    pub(super) fn close(&mut self, exchange: &Exchange<'_>, adapters: &mut Adapters) -> Judgement {
        let Exchange { device, request, reply, now, .. } = *exchange;
        let Ok(ForwardClose { triad, .. }) = ForwardClose::parse(request.data) else {
            return Ok(());
        };
        if reply.status != Status::SUCCESS {
            return Ok(());
        }
        adapters.streams.close(device, triad, now);
        self.0.iter_mut().filter(|it| it.triad == triad).for_each(|it| it.is_closed = true);
        judge_triad(CLOSE_REPLY, triad, reply.data)
    }
}

fn judge_triad(rule: &'static str, expected: Triad, data: &[u8]) -> Judgement {
    let received = Triad::parse_reply(data).map_err(|_| {
        Breach::new(
            rule,
            format!("expected the triad, received [{}]", Hex(&data[..data.len().min(10)])),
        )
    })?;
    ensure_same(rule, "triad", expected, received)
}

fn judge_granted(open: &ForwardOpen, opened: &Opened, extras: &[Item]) -> Judgement {
    let (asked, multiplier) = (open.to_originator, open.multiplier);
    ensure_same(OPEN_REPLY, "triad", open.triad, opened.triad)?;
    ensure!(multiplier <= MAX_MULTIPLIER, MULTIPLIER, "it granted the multiplier {multiplier}");
    if asked.kind == ConnectionType::PointToPoint {
        // Some scanners send 0, and leave the choice to the device.
        ensure_same(OPEN_REPLY, "T->O id", asked.id, opened.to_originator_id)
            .map_err(|it| it.doubted_if(asked.id.0 == 0))?;
    }
    let has = |kind| extras.iter().any(|it| it.kind == kind);
    let (has_group, has_own) =
        (has(ItemType::TO_ORIGINATOR_ADDRESS), has(ItemType::TO_TARGET_ADDRESS));
    match (open.transport.class(), asked.kind) {
        (3, ConnectionType::PointToPoint) => {
            ensure!(!has_group && !has_own, OPEN_REPLY, "a class 3 reply has a socket address");
        }
        (1, ConnectionType::Multicast) => {
            let item = extras.iter().find(|it| it.kind == ItemType::TO_ORIGINATOR_ADDRESS);
            let is_group =
                item.is_some_and(|it| it.address().is_ok_and(|it| it.ip().is_multicast()));
            ensure!(is_group, GROUP, "the reply names no multicast group");
        }
        (1, ConnectionType::PointToPoint) => {
            let (wanted, granted) = (asked.interval, opened.to_originator_interval);
            // Shorter ones are another case's, which needs the device file.
            let is_judged = wanted >= Duration::from_millis(1);
            ensure!(
                granted <= wanted || !is_judged,
                INTERVAL_GRANTED,
                "T->O interval: expected at most {} us, received {} us",
                wanted.as_micros(),
                granted.as_micros()
            );
        }
        _ => {}
    }
    Ok(())
}

/// Of an open that was granted.
fn judge_key(key: Key, identity: &Identity, now: Moment) -> Judgement {
    let fields = [
        (KEY_VENDOR, Attribute::VENDOR, key.vendor),
        (KEY_TYPE, Attribute::DEVICE_TYPE, key.device_type),
        (KEY_PRODUCT, Attribute::PRODUCT_CODE, key.product_code),
    ];
    // A device may stand in for another product, if the key allows it.
    for (rule, attribute, keyed) in fields.into_iter().filter(|it| it.2 != 0 && !key.compatible) {
        let own = identity.told(attribute, now).and_then(unsigned).unwrap_or(keyed.into());
        ensure!(
            own == u32::from(keyed),
            rule,
            "it granted a key with {keyed}, and {attribute} is {own}"
        );
    }
    let Some(&[major, minor]) = identity.told(Attribute::REVISION, now) else { return Ok(()) };
    let (rule, fits) = match key.compatible {
        true => (KEY_COMPATIBLE, key.major != major || key.minor <= minor),
        false => {
            (KEY_REVISION, key.major == 0 || key.major == major && [0, minor].contains(&key.minor))
        }
    };
    let Key { major: a, minor: b, .. } = key;
    ensure!(fits, rule, "it granted a key with revision {a}.{b}, and has {major}.{minor}");
    Ok(())
}
