//! Finds the request that a reply answers.

use std::{collections::VecDeque, time::Duration};

use enconform_wire::{
    cip::Service,
    devicenet::{ALLOCATE, Header, Request},
};

use super::rules::*;
use crate::{
    kept::Kept,
    log::Moment,
    rule::{Breach, Judgement, advise, ensure_same},
};

const MAX_WAITING: usize = 8;
/// After this there is held to be no reply.
const PATIENCE: Duration = Duration::from_secs(1);
const RECOMMENDED_REPLY_TIME: Duration = Duration::from_millis(50);
const BURST: Duration = Duration::from_millis(20);
const DELAYS_KEPT: usize = 9;
/// CAN itself repeats a frame now and then, so only a habit is the slave's.
const REPEATS_THAT_FAIL: u32 = 3;
/// In so many requests, a slave that doubles nearly every reply shows it however they interleave.
const ROUND: u32 = 16;
const RESPONSE: u8 = 0x80;

pub(super) struct Asked {
    pub(super) at: Moment,
    pub(super) header: Header,
    pub(super) is_connected: bool,
    pub(super) service: Option<Service>,
    /// `None` if it is malformed, or its body format is not known.
    pub(super) request: Option<Request<Kept>>,
    /// How long the explicit connection had been unused.
    pub(super) silence: Option<Duration>,
    pub(super) change: Option<Change>,
}

/// A request that may change the connections.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) number: u64,
    /// Whether what was known of them before it may have been stale.
    pub(super) was_stale: bool,
}

impl Asked {
    fn takes_service(&self, body: &[u8]) -> bool {
        let is = |service: Service| body.first() == Some(&(service.0 | RESPONSE));
        is(Service::ERROR) || self.service.is_some_and(is)
    }

    /// Where Allocate names another master than its header, a slave may answer either.
    fn takes_master(&self, header: Header) -> bool {
        let allocate = self.request.as_ref().filter(|it| it.service == ALLOCATE);
        header.mac == self.header.mac
            || allocate.is_some_and(|it| it.data.last() == Some(&header.mac.get()))
    }

    fn judge_header(&self, header: Header) -> Judgement {
        ensure_same(XID, "XID bit", u8::from(self.header.xid), header.xid.into())?;
        if self.takes_master(header) {
            return Ok(());
        }
        ensure_same(HEADER, "MAC ID in the header", self.header.mac, header.mac)
    }
}

pub(super) struct Answer {
    pub(super) asked: Asked,
    /// There was time for the true reply and another request, had both been lost.
    pub(super) is_unusually_late: bool,
}

pub(super) enum Pairing {
    /// With the judgement of its header and its time.
    Sure(Answer, Judgement),
    /// It is no reply to the one request that waits.
    Wrong(Breach),
    /// The last reply again.
    Repeat(Breach),
    Unsure,
    Orphan,
}

#[derive(Default)]
pub(super) struct Requests {
    waiting: VecDeque<Asked>,
    /// Since when there may be replies to requests that are not among them.
    muddled: Option<Moment>,
    /// A reply may have been taken for the wrong one of them.
    is_shuffled: bool,
    delays: Delays,
    last_request: Option<Request<Kept>>,
    /// That of the last reply, if it could answer one request at most.
    last_header: Option<Header>,
    last_reply: Vec<u8>,
    /// Replies in a row that came twice, and whether the latest has.
    repeats: (u32, bool),
    round: Round,
}

/// Those of the latest replies.
#[derive(Default)]
struct Delays {
    /// A ring.
    nanos: [u32; DELAYS_KEPT],
    taken: usize,
}

impl Delays {
    fn push(&mut self, delay: Duration) {
        self.nanos[self.taken % DELAYS_KEPT] = delay.min(PATIENCE).as_nanos() as u32;
        self.taken = self.taken.wrapping_add(1);
    }

    fn longest(&self) -> Option<Duration> {
        let nanos = self.nanos.into_iter().fold(0, u32::max);
        (self.taken > 0).then(|| Duration::from_nanos(nanos.into()))
    }

    fn are_mostly_over(&self, limit: Duration) -> bool {
        self.nanos.iter().filter(|&&it| u128::from(it) > limit.as_nanos()).count() > DELAYS_KEPT / 2
    }
}

#[derive(Default)]
struct Round {
    requests: u32,
    replies: u32,
    /// Replies that are the same as the one before.
    twins: u32,
    last_reply: Vec<u8>,
}

impl Round {
    fn restart(&mut self) {
        (self.requests, self.replies, self.twins) = (0, 0, 0);
        self.last_reply.clear();
    }

    fn count_reply(&mut self, body: &[u8]) -> Judgement {
        self.replies = self.replies.saturating_add(1);
        self.twins = self.twins.saturating_add((self.last_reply == body).into());
        body.clone_into(&mut self.last_reply);
        if self.requests < ROUND {
            return Ok(());
        }
        let Self { requests, replies, twins, .. } = *self;
        self.restart();
        if replies.abs_diff(2 * ROUND) > 3 || twins.abs_diff(ROUND) > 3 {
            return Ok(());
        }
        Err(Breach::new(ONE_REPLY, format!("{requests} requests got {replies} replies")).firm())
    }
}

impl Requests {
    pub(super) fn push(&mut self, asked: Asked) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
            self.muddled = Some(asked.at);
        }
        self.round.requests = self.round.requests.saturating_add(1);
        self.waiting.push_back(asked);
    }

    /// The next reply may be to a request that could not be followed.
    pub(super) fn expect_any(&mut self) {
        self.is_shuffled = true;
    }

    pub(super) fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub(super) fn judge_number(&mut self, body: &[u8]) -> Judgement {
        if self.muddled.is_some() {
            self.round.restart();
        }
        self.round.count_reply(body)
    }

    #[inline]
    pub(super) fn pair(&mut self, header: Header, body: &[u8], now: Moment) -> Pairing {
        if let Some(since) = self.muddled.take().filter(|&it| !now.is_beyond(PATIENCE, it)) {
            self.muddled = now.is_known().then_some(since);
            self.waiting.clear();
            return Pairing::Unsure;
        }
        if body.is_empty() {
            return Pairing::Unsure;
        }
        let fits = |it: &Asked| {
            it.takes_service(body) && it.header.xid == header.xid && it.takes_master(header)
        };
        let fitting = self.waiting.iter().filter(|it| fits(it)).count();
        let is_repeat = || self.last_header == Some(header) && self.last_reply == body;
        let is_asked_again = || self.waiting.iter().any(|it| it.request == self.last_request);
        if fitting == 0 && is_repeat() && !is_asked_again() {
            return self.repeat();
        }
        self.last_header = (fitting < 2).then_some(header);
        body.clone_into(&mut self.last_reply);
        self.repeats = (if self.repeats.1 { self.repeats.0 } else { 0 }, false);
        let place = self.waiting.iter().rposition(fits).or((self.waiting.len() == 1).then_some(0));
        let asked = place.and_then(|place| self.waiting.remove(place));
        self.last_request = asked.as_ref().and_then(|it| it.request.clone());
        // Once a later request has been answered, only those of the same burst still wait.
        let burst = || self.delays.longest().map_or(PATIENCE, |it| BURST + 4 * it).min(PATIENCE);
        let answered = asked.as_ref().map_or(now, |it| it.at);
        self.waiting.retain(|it| answered.is_within(burst(), it.at));
        let was_shuffled = self.is_shuffled;
        self.is_shuffled = (was_shuffled || fitting > 1) && !self.waiting.is_empty();
        match asked {
            _ if was_shuffled => Pairing::Unsure,
            None => Pairing::Orphan,
            Some(asked) if now.is_beyond(PATIENCE, asked.at) && fitting == 0 => Pairing::Orphan,
            Some(asked) if fitting > 1 || now.is_beyond(PATIENCE, asked.at) => Pairing::Unsure,

            Some(asked) => self.sole(asked, header, body, now),
        }
    }

    fn repeat(&mut self) -> Pairing {
        self.repeats = (self.repeats.0.saturating_add(u32::from(!self.repeats.1)), true);
        let breach = Breach::new(ONE_REPLY, "the same reply came again, with no request for it");
        Pairing::Repeat(breach.doubted_if(self.repeats.0 < REPEATS_THAT_FAIL))
    }

    #[inline]
    fn sole(&mut self, asked: Asked, header: Header, body: &[u8], now: Moment) -> Pairing {
        let delay = now.since(asked.at);
        let usual = self.delays.longest().filter(|_| self.delays.taken > 2);
        let is_unusually_late =
            delay.zip(usual).is_some_and(|(it, usual)| it > usual.saturating_mul(7) / 4);
        let framing = asked.judge_header(header);
        if !asked.takes_service(body) {
            let (Some(service), Ok(())) = (asked.service, framing) else { return Pairing::Orphan };
            let (expected, received) = (service.0 | RESPONSE, body[0]);
            let message =
                format!("service: expected {expected:02X} or 94, received {received:02X}");
            let breach = Breach::new(WELL_FORMED, message);
            return Pairing::Wrong(breach.doubted_if(is_unusually_late && received >= RESPONSE));
        }

        let framing = framing.map_err(|it| it.doubted_if(is_unusually_late));
        let timing = delay.map_or(Ok(()), |delay| self.judge_time(delay));
        Pairing::Sure(Answer { asked, is_unusually_late }, framing.and(timing))
    }

    fn judge_time(&mut self, delay: Duration) -> Judgement {
        self.delays.push(delay);
        advise!(
            delay <= RECOMMENDED_REPLY_TIME || !self.delays.are_mostly_over(RECOMMENDED_REPLY_TIME),
            REPLY_TIME,
            "most replies take over {RECOMMENDED_REPLY_TIME:?}, and this one {} ms",
            delay.as_millis()
        );
        Ok(())
    }
}
