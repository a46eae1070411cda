//! What is known of a slave's connections, and the rules of Allocate and Release.

use std::{fmt::Display, time::Duration};

use enconform_wire::{
    cip::{ClassId, Service, Status, unsigned},
    devicenet::{
        ALLOCATE, BodyFormat, Choice, Connection, DEVICENET_OBJECT, MacId, RELEASE, Refusal, Reply,
        Request,
    },
};

use super::{pairing::Asked, rules::*};
use crate::{
    kept::Kept,
    log::Moment,
    rule::{Breach, Judgement, advise, ensure, ensure_same, ensure_size},
};

pub(super) const DEFAULT_RATE: u16 = 2500;
const PRODUCERS: Choice = Choice::COS.union(Choice::CYCLIC);
const OWNED: Refusal = Refusal::new(Status::OBJECT_STATE_CONFLICT, 1);
const INVALID: Refusal = Refusal::new(Status::BAD_ATTRIBUTE_VALUE, 2);
const UNAVAILABLE: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 2);
const REDUNDANT: Refusal = Refusal::new(Status::ALREADY_IN_STATE, 2);
const NOT_ALLOCATION: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 3);
const ANY: &[Refusal] = &[];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Phase {
    #[default]
    Unknown,
    /// Since the start-up.
    Absent,
    Released,
    /// Its packet rate has not been set.
    Fresh,
    /// In milliseconds.
    Timed(u16),
}

impl Phase {
    pub(super) fn is_gone(self) -> bool {
        matches!(self, Self::Absent | Self::Released)
    }

    pub(super) fn is_there(self) -> bool {
        matches!(self, Self::Fresh | Self::Timed(_))
    }

    /// Twice the watchdog's time, after which it has surely run out.
    pub(super) fn is_lapsed_after(self, silence: Duration) -> bool {
        matches!(self, Self::Timed(rate @ 1..) if silence > millis(rate) * 8 + millis(100))
    }
}

pub(super) fn millis(rate: u16) -> Duration {
    Duration::from_millis(rate.into())
}

#[derive(Debug, Clone, Default)]
pub(super) struct Connections {
    pub(super) explicit: Phase,
    pub(super) poll: Phase,
    pub(super) producer: Phase,
    pub(super) is_cyclic: bool,
    /// As the slave has told it.
    pub(super) poll_size: Option<usize>,
    /// With the time of the latest request that is known to have fed the explicit connection.
    owner: Option<(MacId, Moment)>,
    last_request: Moment,
    /// Since this was learnt, there has been a pause in which a whole exchange may have been lost.
    pub(super) may_be_stale: bool,
}

impl Connections {
    pub(super) fn none() -> Self {
        let gone = Phase::Absent;
        Self { explicit: gone, poll: gone, producer: gone, ..Self::default() }
    }

    /// A frame on the explicit connection. Gives the time since the one before.
    pub(super) fn hear(&mut self, now: Moment) -> Option<Duration> {
        now.since(std::mem::replace(&mut self.last_request, now))
    }

    /// Only while the explicit connection is well within its watchdog's time.
    pub(super) fn owner(&self, now: Moment) -> Option<MacId> {
        let (owner, fed) = self.owner?;
        let rate = match self.explicit {
            Phase::Timed(0) => return Some(owner),
            Phase::Timed(rate) => rate,
            Phase::Fresh => DEFAULT_RATE,
            _ => return None,
        };
        now.is_within(millis(rate) * 3, fed).then_some(owner)
    }

    /// Whether the slave may answer `asked` at all.
    pub(super) fn judge_serving(&mut self, asked: &Asked) -> Judgement {
        if !asked.is_connected {
            return Ok(());
        }
        if self.explicit.is_gone() {
            let rule = if self.explicit == Phase::Absent { UNALLOCATED } else { RELEASE_FREES };
            *self = Self::default();
            return Err(Breach::new(rule, "it answered although it has no explicit connection"));
        }
        if let Some((_, fed)) = self.owner.as_mut().filter(|it| it.0 == asked.header.mac) {
            *fed = asked.at;
        }
        let timed =
            if self.explicit == Phase::Fresh { Phase::Timed(DEFAULT_RATE) } else { self.explicit };
        let silence = asked.silence.unwrap_or_default();
        // An I/O connection may keep it, and lost requests would have fed it.
        advise!(
            !(timed.is_lapsed_after(silence) && self.poll.is_gone() && self.producer.is_gone()),
            EXPLICIT_WATCHDOG,
            "it answered after {} ms without a request",
            silence.as_millis()
        );
        Ok(())
    }

    /// Judges what the exchange does to the connections, and keeps track of it.
    pub(super) fn follow(
        &mut self,
        asked: &Asked,
        request: &Request<Kept>,
        reply: &Reply<&[u8]>,
        now: Moment,
    ) -> Judgement {
        let choice = Choice::from_bits_retain;
        match (request.service, request.object, &request.data[..], reply) {
            (ALLOCATE, DEVICENET_OBJECT, &[bits, allocator @ ..=MacId::MAX], _) => {
                let allocator = MacId::from_low_bits(allocator);
                let judgement = self.judge_allocate(choice(bits), allocator, reply, now);
                if let Reply::Success { data, .. } = reply {
                    self.allocate(choice(bits), (allocator, asked.at), judgement.is_ok());
                    judge_format(data).map_err(Breach::firm)?;
                }
                judgement
            }
            (RELEASE, DEVICENET_OBJECT, &[bits], _) => {
                let judgement = self.judge_release(choice(bits), reply);
                if matches!(reply, Reply::Success { .. }) {
                    self.release(choice(bits));
                }
                judgement
            }
            (service, ..) if !asked.is_connected && ![ALLOCATE, RELEASE].contains(&service) => {
                let what = format_args!("service {service} on the unconnected port");
                ensure_refusal(OTHER_SERVICE, what, &[NOT_ALLOCATION], reply)
            }
            (Service::GET, ..) | (.., Reply::Refused(_)) => Ok(()),
            (Service::SET, object, &[9, low, high], Reply::Success { data, .. })
                if object.class == ClassId::CONNECTION =>
            {
                self.set_rate(object.instance.0, u16::from_le_bytes([low, high]), data)
            }
            // A scanner sets the timeout action or the inhibit time. Only action 2 outlasts a watchdog.
            (Service::SET, object, [12, 0 | 1 | 3] | [17, _, _], _)
                if object.class == ClassId::CONNECTION =>
            {
                Ok(())
            }
            (Service::SET, object, ..)
                if ![ClassId::CONNECTION, ClassId::DEVICENET].contains(&object.class) =>
            {
                self.poll_size = None;
                Ok(())
            }
            _ => {
                *self = Self::default();
                Ok(())
            }
        }
    }

    fn judge_allocate(
        &self,
        choice: Choice,
        master: MacId,
        reply: &Reply<&[u8]>,
        now: Moment,
    ) -> Judgement {
        let what = format_args!("Allocate {choice} for master {master}");
        let is_free = self.explicit.is_gone() && self.poll.is_gone() && self.producer.is_gone();
        let is_usual = !choice.is_empty() && (Choice::EXPLICIT | Choice::POLL).contains(choice);
        let owner = self.owner(now);
        let is_own = owner == Some(master);
        let (rule, codes): (_, &[Refusal]) = match owner {
            _ if choice.is_empty() && (is_free || is_own) => (EMPTY_ALLOCATE, &[INVALID]),
            _ if choice.is_empty() => (EMPTY_ALLOCATE, &[INVALID, OWNED]),
            _ if is_free && choice == Choice::RESERVED | Choice::EXPLICIT
                || is_own && choice == Choice::RESERVED =>
            {
                (RESERVED_ALLOCATE, &[UNAVAILABLE])
            }
            _ if choice.contains(Choice::RESERVED) => {
                (RESERVED_ALLOCATE, &[UNAVAILABLE, OWNED, REDUNDANT, INVALID])
            }
            _ if choice.contains(PRODUCERS) => (COS_WITH_CYCLIC, ANY),
            _ if choice - Choice::EXPLICIT == Choice::NO_ACK => (LONE_SUPPRESS, ANY),
            Some(_) if !is_own => (SECOND_MASTER, if is_usual { &[OWNED] } else { ANY }),
            // One that has timed out may be allocated again.
            Some(_) if is_usual && matches!(self.poll, Phase::Fresh | Phase::Timed(0)) => {
                (ALREADY_ALLOCATED, &[REDUNDANT])
            }
            Some(_) if choice == Choice::EXPLICIT => (ALREADY_ALLOCATED, &[REDUNDANT]),
            Some(_) if choice.contains(Choice::EXPLICIT) => {
                (ALREADY_ALLOCATED, if is_usual { &[REDUNDANT, UNAVAILABLE] } else { ANY })
            }
            None if is_free && !choice.contains(Choice::EXPLICIT) => {
                (IO_WITHOUT_EXPLICIT, if is_usual { &[INVALID, UNAVAILABLE] } else { ANY })
            }
            // Without times, the owner's watchdog may have run out.
            None if !now.is_known() && self.owner.is_some_and(|it| it.0 != master) => {
                return ensure_refusal(SECOND_MASTER, what, ANY, reply).map_err(Breach::doubtful);
            }
            _ => return Ok(()),
        };
        ensure_refusal(rule, what, codes, reply)
    }

    fn allocate(&mut self, choice: Choice, owner: (MacId, Moment), is_legal: bool) {
        if !is_legal {
            return *self = Self::default();
        }
        self.drop_stale();
        if choice.contains(Choice::EXPLICIT) {
            (self.explicit, self.owner, self.last_request) = (Phase::Fresh, Some(owner), owner.1);
        }
        if choice.contains(Choice::POLL) {
            (self.poll, self.poll_size) = (Phase::Fresh, None);
        }
        if choice.intersects(PRODUCERS) {
            // It takes its outputs through the poll connection's instance.
            (self.producer, self.poll) = (Phase::Fresh, Phase::Unknown);
            self.is_cyclic = choice.contains(Choice::CYCLIC);
        }
    }

    fn judge_release(&self, choice: Choice, reply: &Reply<&[u8]>) -> Judgement {
        let named = [(Choice::EXPLICIT, self.explicit), (Choice::POLL, self.poll)];
        let gone: Choice = named.iter().filter(|it| it.1.is_gone()).map(|it| it.0).collect();
        // The live cases hold an explicit connection meanwhile, so only then are their codes due.
        let is_open = self.explicit.is_there();
        let (rule, codes): (_, &[Refusal]) = match choice {
            _ if choice.is_empty() => (EMPTY_RELEASE, ANY),
            _ if choice.contains(Choice::RESERVED) => {
                let is_sole = is_open && choice - Choice::EXPLICIT == Choice::RESERVED;
                (RESERVED_RELEASE, if is_sole { &[UNAVAILABLE] } else { ANY })
            }
            _ if gone.contains(choice) => {
                (NOT_ALLOCATED, if is_open { &[REDUNDANT, UNAVAILABLE] } else { ANY })
            }
            _ => return Ok(()),
        };
        ensure_refusal(rule, format_args!("Release {choice}"), codes, reply)
    }

    fn drop_stale(&mut self) {
        if self.may_be_stale {
            *self = Self::default();
        }
    }

    fn release(&mut self, choice: Choice) {
        self.drop_stale();
        if choice.contains(Choice::EXPLICIT) {
            (self.explicit, self.owner) = (Phase::Released, None);
        }
        if choice.intersects(PRODUCERS) {
            self.producer = Phase::Released;
        }
        if choice.contains(Choice::POLL) {
            // A producer keeps the poll's identifiers for its outputs.
            self.poll = if self.producer.is_there() { Phase::Unknown } else { Phase::Released };
        }
    }

    fn set_rate(&mut self, instance: u16, asked: u16, reply: &[u8]) -> Judgement {
        self.drop_stale();
        let granted = unsigned(reply).filter(|_| reply.len() == 2).map(|it| it as u16);
        let phase = granted.map_or(Phase::Unknown, Phase::Timed);
        match instance {
            _ if instance == Connection::Explicit as u16 => self.explicit = phase,
            _ if instance == Connection::Poll as u16 => self.poll = phase,
            _ if instance == Connection::Producer as u16 => self.producer = phase,
            _ => {}
        }
        ensure_size(RATE_ECHO, "the reply to a packet rate", 2, reply).map_err(Breach::firm)?;
        let granted = granted.unwrap_or(asked);
        ensure!(
            granted >= Connection::least_granted_rate(asked),
            RATE_ECHO,
            "packet rate: expected at least {asked}, received {granted}"
        );
        Ok(())
    }
}

fn judge_format(data: &[u8]) -> Judgement {
    ensure_size(ALLOCATE_REPLY, "the reply to Allocate", 1, data)?;
    let code = data[0] & 0x0F;
    ensure!(code <= BodyFormat::PACKED_PATH, ALLOCATE_REPLY, "{code:02X} is no body format");
    Ok(())
}

/// Where several `codes` apply, the slave may name any. The first is the rule's own.
fn ensure_refusal(
    rule: &'static str,
    what: impl Display,
    codes: &[Refusal],
    reply: &Reply<&[u8]>,
) -> Judgement {
    match (reply, codes) {
        (Reply::Success { .. }, _) => {
            Err(Breach::new(rule, format!("{what}: expected an error, received success")))
        }
        (Reply::Refused(received), [expected, ..]) if !codes.contains(received) => {
            ensure_same(rule, what, expected, received)
        }
        _ => Ok(()),
    }
}
