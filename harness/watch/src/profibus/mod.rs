//! PROFIBUS DP. A reply follows its request at once, so each line has one exchange under way.

pub(crate) mod rules;
mod slave;

use std::collections::BTreeMap;

use enconform_wire::{
    ParseError,
    profibus::{Address, Control, Frame, FrameCount, Function, Sap, Status, Telegram, decode},
};

use self::{rules::*, slave::Slave};
use crate::{
    log::{Device, Log, Moment, Way},
    rhythm::Rhythm,
    rule::{Breach, Judgement, ensure, ensure_same},
};

/// On all lines together.
const MAX_SLAVES: usize = 4096;
/// In a reply's function code.
const STATION_TYPE: u8 = 0x30;

#[derive(Default)]
pub(crate) struct Lines {
    exchanges: BTreeMap<u8, Exchange>,
    slaves: BTreeMap<(u8, Address), Slave>,
    paces: BTreeMap<u8, Pace>,
}

#[derive(Default)]
struct Pace {
    last_telegram: Moment,
    /// Of the pauses before requests, and before replies.
    rhythms: [Rhythm; 2],
}

impl Pace {
    fn is_broken(&mut self, way: Way, now: Moment) -> bool {
        let pause = now.since(std::mem::replace(&mut self.last_telegram, now));
        self.rhythms[usize::from(way == Way::FromDevice)].is_broken_by(pause)
    }
}

struct Exchange {
    octets: Vec<u8>,
    request: Result<Telegram, ParseError>,
    /// The recorder is the master, so no request is missing or garbled.
    is_own: bool,
    /// The request before it got no reply, which may yet come.
    follows_silence: bool,
    is_retry: bool,
    reply: Option<Vec<u8>>,
}

impl Exchange {
    fn frame(&self) -> Option<&Frame> {
        if let Ok(Telegram::Frame(frame)) = &self.request { Some(frame) } else { None }
    }

    fn awaits_reply(&self) -> bool {
        let function = self.frame().and_then(|it| it.control.function());
        self.reply.is_none() && function.is_some_and(|it| !it.is_unanswered())
    }
}

impl Lines {
    pub(crate) fn take(&mut self, channel: u8, octets: &[u8], outbound: bool, log: &mut Log<'_>) {
        if self.slaves.len() > MAX_SLAVES {
            self.slaves.clear();
        }
        let telegram = Telegram::parse(octets);
        let exchange = self.exchanges.get(&channel);
        let is_echo = !outbound && exchange.is_some_and(|it| it.is_own && it.octets == octets);
        let asked = exchange.and_then(|it| Some(Frame::salvage(&it.octets)?.to));
        let (address, way) = match &telegram {
            _ if outbound => (Frame::salvage(octets).map(|it| it.to), Way::ToDevice),
            Ok(Telegram::Frame(it)) if it.control.function().is_some() => {
                (Some(it.to), Way::ToDevice)
            }
            Ok(Telegram::Frame(frame)) => (Some(frame.from), Way::FromDevice),
            Ok(Telegram::ShortAck) => (asked, Way::FromDevice),

            _ => (None, Way::Unknown),
        };
        let slave = address.map(|it| self.slaves.entry((channel, it)).or_default());
        let device =
            address.map_or(Device::Unknown, |it| Device::Station { channel, address: it.get() });
        let is_encoder = slave.as_ref().is_some_and(|it| it.is_encoder());
        log.say((device, way), (None, octets), decode(octets, is_encoder).meaning);
        let is_stray = matches!(telegram, Err(ParseError::Value { field: "start delimiter", .. }));
        if is_echo || is_stray && !outbound {
            return;
        }
        let follows_pause = self.paces.entry(channel).or_default().is_broken(way, log.now());
        match (way, telegram, self.exchanges.get_mut(&channel), slave) {
            (Way::FromDevice, Ok(reply), Some(exchange), Some(slave)) => {
                if follows_pause || !follow_reply(exchange, &reply, octets, slave, log) {
                    *slave = Slave::default();
                    log.suspect_loss();
                }
            }
            (Way::FromDevice, ..) => {}
            (_, request, before, slave) => {
                let frame =
                    if let Ok(Telegram::Frame(frame)) = &request { Some(frame) } else { None };
                let is_retry =
                    slave.zip(frame).is_some_and(|(slave, frame)| slave.hear(frame, follows_pause));
                if request.is_err() && !outbound {
                    // Whoever it was for may have heard it whole.
                    self.slaves
                        .range_mut(
                            (channel, Address::from_low_bits(0))..=(channel, Address::BROADCAST),
                        )
                        .for_each(|(_, slave)| *slave = Slave::default());
                }
                let follows_silence = before.is_some_and(|it| it.awaits_reply());
                let octets = octets[..octets.len().min(Telegram::MAX_LENGTH)].into();
                let exchange = Exchange {
                    octets,
                    request,
                    is_own: outbound,
                    follows_silence,
                    is_retry,
                    reply: None,
                };
                self.exchanges.insert(channel, exchange);
            }
        }
    }
}

/// `false` if its request seems to be missing.
fn follow_reply(
    exchange: &mut Exchange,
    reply: &Telegram,
    octets: &[u8],
    slave: &mut Slave,
    log: &mut Log<'_>,
) -> bool {
    let is_awaited = exchange.awaits_reply();
    let earlier = exchange.reply.replace(octets.into());
    if exchange.follows_silence {
        return true;
    }
    let frame = if let Telegram::Frame(frame) = reply { Some(frame) } else { None };
    let is_from_asked = frame.zip(exchange.frame()).is_none_or(|(it, asked)| it.from == asked.to);
    let judgement = match exchange.frame() {
        // A retry gets the reply to an earlier request, whatever that was.
        Some(_) if is_awaited && is_from_asked && exchange.is_retry => {
            slave.judge_retry(octets, exchange.is_own)
        }
        Some(request) if is_awaited && is_from_asked => {
            judge_form(request, frame).and_then(|()| slave.judge(request, frame, octets))
        }
        _ if !exchange.is_own => return false,
        _ if earlier.is_some_and(|it| it != octets) => return false,
        Some(request) if request.control.function().is_none() => return true,
        _ => Err(unwanted(exchange, is_awaited)),
    };
    log.judge(judgement);
    true
}

/// The breach of a reply that the master's own recording shows no cause for.
fn unwanted(exchange: &Exchange, is_awaited: bool) -> Breach {
    let is_sdn =
        exchange.frame().and_then(|it| it.control.function()).is_some_and(Function::is_unanswered);
    let (rule, cause) = match &exchange.request {
        Ok(Telegram::Token { .. }) => (TOKEN, "a token"),
        Ok(_) if is_sdn => (UNACKNOWLEDGED, "a request that has no acknowledge"),
        Ok(_) if is_awaited => (OTHER_ADDRESS, "a request for another address"),
        Ok(_) => (ONE_REPLY, "a request a second time"),
        Err(error) => {
            let rule = match error {
                ParseError::Octet { field: "checksum", .. } => CHECKSUM,
                ParseError::Octet { field: "end delimiter", .. } => END_DELIMITER,
                ParseError::Octet { field: "second start delimiter", .. } => SECOND_DELIMITER,
                _ => LENGTH,
            };
            let breach = Breach::new(rule, format!("it answered a damaged request: {error}"));
            // Such octets may hold a sound request, or complete one.
            return breach.doubted_if(!matches!(error, ParseError::Octet { .. }));
        }
    };
    Breach::new(rule, format!("it answered {cause}"))
}

/// `reply` is `None` for a short acknowledge.
fn judge_form(request: &Frame, reply: Option<&Frame>) -> Judgement {
    let is_status = request.control.function() == Some(Function::FDL_STATUS);
    let Some(reply) = reply else {
        ensure!(!is_status, FDL_STATUS, "expected function code 00, received a short acknowledge");
        return Ok(());
    };
    ensure_same(ONE_REPLY, "destination of the reply", request.from, reply.to)?;
    let code = reply.control.0;
    if is_status {
        // Masters answer it too, with their own station type.
        let is_ok = Control(code & !STATION_TYPE) == Control::reply(Status::OK);
        ensure!(is_ok, FDL_STATUS, "function code: expected 00, received {code:02X}");
        return Ok(());
    }
    let sap = |it: Option<Sap>| it.map_or("none".into(), |it| it.0.to_string());
    ensure!(
        reply.data.is_empty() || (reply.dsap, reply.ssap) == (request.ssap, request.dsap),
        ONE_REPLY,
        "DSAP and SSAP: expected {} and {}, received {} and {}",
        sap(request.ssap),
        sap(request.dsap),
        sap(reply.dsap),
        sap(reply.ssap)
    );
    let is_slaves = request.dsap.is_none_or(|it| it.name().is_some());
    ensure!(
        !is_slaves || reply.control.count() == FrameCount::Untracked,
        ONE_REPLY,
        "function code {code:02X} does not have the station type of a slave"
    );
    Ok(())
}
