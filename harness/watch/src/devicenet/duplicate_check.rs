//! Duplicate MAC ID checks. Their identifier does not say who sent them, but their serial does.

use std::{ops::RangeInclusive, time::Duration};

use enconform_wire::devicenet::DuplicateCheck;

use super::rules::*;
use crate::{
    kept::Kept,
    log::Moment,
    rule::{Breach, Judgement, advise, ensure, ensure_size},
};

const SIZE: usize = 7;
const RESPONSE: u8 = 0x80;
const USUAL_GAP: RangeInclusive<Duration> =
    Duration::from_millis(900)..=Duration::from_millis(1500);
const LEAST_GAP: Duration = Duration::from_millis(500);
/// Sooner than this, it is CAN that repeats the frame.
const RETRANSMISSION: Duration = Duration::from_millis(10);
/// Later than this, it is another start-up.
const LONGEST_GAP: Duration = Duration::from_secs(3);

/// A vendor and a serial number.
type Identity = (u16, u32);

#[derive(Default)]
pub(super) struct Heard {
    pub(super) may_be_restart: bool,
    /// Its sender, if it is the second of two requests that nobody has answered.
    pub(super) start_up: Option<Identity>,
    pub(super) judgement: Option<Judgement>,
}

#[derive(Default)]
pub(super) struct Checks {
    /// A request that may be the first of a start-up, and whether a master was served since.
    first: Option<(Identity, Moment, bool)>,
    /// When a node that is not the slave asked for its address.
    challenge: Option<(Identity, Moment)>,
    last_served: Moment,
    last_malformed: Option<(Kept, Moment)>,
    /// From before it was known that this is DeviceNet.
    put_off: Option<Breach>,
}

impl Checks {
    /// `own` is what the slave's Identity object has said.
    pub(super) fn take(&mut self, data: &[u8], own: Option<Identity>, now: Moment) -> Heard {
        let Ok(check) = DuplicateCheck::parse(data) else {
            let is_foreign = own.is_some_and(|it| data.get(1..3) != Some(&it.0.to_le_bytes()));
            let judgement = (!is_foreign).then(|| self.judge_malformed(data, now));
            return Heard { may_be_restart: true, judgement, ..Heard::default() };
        };
        let sender = (check.vendor, check.serial);
        if check.response {
            let challenge = self.challenge.take().filter(|it| now.is_within(LEAST_GAP, it.1));
            self.first = None;
            return match challenge.zip(own) {
                Some(((challenger, _), own)) if challenger != sender => {
                    Heard { judgement: Some(judge_response(own, sender)), ..Heard::default() }
                }
                _ => Heard { may_be_restart: own != Some(sender), ..Heard::default() },
            };
        }
        // A slave that was swapped for another has been silent for a while.
        if own.is_some_and(|own| own != sender) && !now.is_beyond(LONGEST_GAP, self.last_served) {
            self.challenge = Some((sender, now));
            return Heard { may_be_restart: !now.is_known(), ..Heard::default() };
        }
        self.request(sender, now)
    }

    /// Any node may have sent one. Two alike, at a start-up's distance, are from this address's own.
    fn judge_malformed(&mut self, data: &[u8], now: Moment) -> Judgement {
        let before = self.last_malformed.replace((data.into(), now)).filter(|it| *it.0 == *data);
        let is_start_up =
            before.and_then(|it| now.since(it.1)).is_some_and(|it| USUAL_GAP.contains(&it));
        let is_response = data.first().is_some_and(|it| it & RESPONSE != 0);
        let is_own = is_start_up || is_response && self.challenge.is_some();
        let rule = if is_response { CHALLENGE } else { START_UP };
        let size = ensure_size(rule, "a duplicate MAC ID check", SIZE, data);
        size.map_err(|it| it.doubted_if(!is_own))
    }

    fn request(&mut self, sender: Identity, now: Moment) -> Heard {
        let first = self.first.filter(|it| it.0 == sender);
        match first.and_then(|(_, at, has_served)| Some((now.since(at)?, has_served))) {
            Some((gap, _)) if gap < RETRANSMISSION => Heard::default(),
            Some((gap, has_served)) if gap <= LONGEST_GAP => {
                self.first = has_served.then_some((sender, now, false));
                let judgement = judge_start_up(gap, has_served);
                let start_up = (!has_served).then_some(sender);
                Heard { may_be_restart: true, start_up, judgement: Some(judgement) }
            }
            _ => {
                self.first = Some((sender, now, false));
                Heard { may_be_restart: true, ..Heard::default() }
            }
        }
    }

    /// A check that cannot be judged yet.
    pub(super) fn put_off(&mut self, judgement: Judgement) {
        let earlier = |it: Breach| Breach {
            message: format!("earlier: {}", it.message),
            is_shortness: false,
            ..it
        };
        self.put_off = judgement.err().map(earlier).or(self.put_off.take());
    }

    pub(super) fn judge_put_off(&mut self) -> Judgement {
        self.put_off.take().map_or(Ok(()), Err)
    }

    /// The slave has answered a request.
    pub(super) fn served(&mut self, now: Moment) -> Judgement {
        self.last_served = now;
        if let Some((.., has_served)) = &mut self.first {
            *has_served = true;
        }
        let ignored = self.challenge.take_if(|it| now.is_beyond(RETRANSMISSION * 5, it.1));
        advise!(ignored.is_none(), CHALLENGE, "it is online, but no response to a check was seen");
        Ok(())
    }
}

fn judge_response(own: Identity, sent: Identity) -> Judgement {
    let show = |(vendor, serial): Identity| format!("vendor {vendor}, serial {serial:08X}");
    ensure!(own == sent, CHALLENGE, "response: expected {}, received {}", show(own), show(sent));
    Ok(())
}

fn judge_start_up(gap: Duration, has_served: bool) -> Judgement {
    let millis = gap.as_millis();
    if has_served {
        // Else the first was the end of one start-up, and this is the start of another.
        let is_pair = USUAL_GAP.contains(&gap);
        advise!(!is_pair, OFFLINE_UNTIL_CHECKED, "it answered a request between its two checks");
        return Ok(());
    }
    ensure!(gap >= LEAST_GAP, START_UP, "its two checks are only {millis} ms apart");
    advise!(USUAL_GAP.contains(&gap), START_UP, "its two checks are {millis} ms apart");
    Ok(())
}
