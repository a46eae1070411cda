//! Finds the request that a reply answers. Several may be under way, and come back in any order.

use std::collections::VecDeque;

use enconform_wire::{
    cip::Service,
    ethernetip::{Command, ConnectionId, EncapsulationStatus, Message, Request, Routed},
};

use super::encapsulation::Registration;
use crate::kept::Kept;

/// With its items, a Get or a Set of a number is shorter.
const USUAL_REQUEST: usize = 46;
const MAX_WAITING: usize = 32;
/// After so many replies that fit, no request from before a gap is taken to be under way.
const FITS_NEEDED: u8 = 2;

pub(super) struct Asked {
    pub(super) message: Message<Kept<USUAL_REQUEST>>,
    /// That of the router's request in it.
    pub(super) service: Option<Service>,
    /// The connection and the sequence count, in SendUnitData.
    pub(super) connected: Option<(ConnectionId, u16)>,
    /// The id with which that connection's replies come, if its opening was seen.
    pub(super) reply_id: Option<ConnectionId>,
    pub(super) registration: Registration,
    /// A device may, or must, drop it.
    pub(super) may_go_unanswered: bool,
}

impl Asked {
    pub(super) fn new(message: &Message<&[u8]>, registration: Registration) -> Self {
        let routed = Routed::of(message);
        let service = routed.and_then(|it| Request::view(it.bytes).ok()).map(|it| it.service);
        let is_sound = match message.command {
            Command::SEND_RR_DATA | Command::SEND_UNIT_DATA => service.is_some(),
            command => ![Command::NOP, Command::UNREGISTER_SESSION].contains(&command),
        };
        let is_plain = message.options == 0 && message.status == EncapsulationStatus::SUCCESS;
        Self {
            message: message.keep(),
            service,
            connected: routed.and_then(|it| it.connected),
            reply_id: None,
            registration,
            may_go_unanswered: !is_sound || !is_plain,
        }
    }

    pub(super) fn request(&self) -> Option<Request<&[u8]>> {
        Request::view(Routed::of(&self.message.as_view())?.bytes).ok()
    }

    fn fits(&self, reply: &Message<&[u8]>, connected: Option<(ConnectionId, u16)>) -> bool {
        self.message.command == reply.command
            && match self.connected.zip(connected) {
                Some((asked, (id, count))) => {
                    asked.1 == count && self.reply_id.is_none_or(|it| it == id)
                }
                None => {
                    reply.command == Command::SEND_UNIT_DATA
                        || self.message.context == reply.context
                }
            }
    }
}

#[derive(Default)]
pub(super) struct Requests {
    waiting: VecDeque<Asked>,
    fits: u8,
    /// What the latest reply that fitted no request had for a context or a count, and how many in a
    /// row had the same.
    misfits: ([u8; 8], u8),
}

impl Requests {
    /// Whether every request that is under way has been seen.
    pub(super) fn is_in_step(&self) -> bool {
        self.fits >= FITS_NEEDED
    }

    pub(super) fn start(&mut self) {
        self.fits = FITS_NEEDED;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub(super) fn bytes_held(&self) -> usize {
        self.waiting.iter().map(|it| size_of::<Asked>() + 2 * it.message.data.len()).sum()
    }

    pub(super) fn push(&mut self, asked: Asked) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
            self.fits = 0;
        }
        self.waiting.push_back(asked);
    }

    /// Takes the one request that waits, if `reply` is its reply but for the command.
    pub(super) fn pair_by_context(
        &mut self,
        reply: &Message<&[u8]>,
        is_connected: bool,
    ) -> Option<Asked> {
        // A device may send these unasked, or late.
        let is_own =
            is_connected || [Command::NOP, Command::UNREGISTER_SESSION].contains(&reply.command);
        let asked = sole(self.waiting.iter()).filter(|it| !is_own && !it.may_go_unanswered)?;
        let is_its =
            asked.message.context == reply.context && asked.message.command != reply.command;
        is_its.then(|| self.waiting.pop_front())?
    }

    /// The likeliest request, and whether it can be no other.
    pub(super) fn pair(
        &mut self,
        reply: &Message<&[u8]>,
        connected: Option<(ConnectionId, u16)>,
    ) -> Option<(Asked, bool)> {
        let waiting = || self.waiting.iter().enumerate();
        let fitting = || waiting().filter(|(_, it)| it.fits(reply, connected));
        let is_due = |(_, it): &(usize, &Asked)| !it.may_go_unanswered;
        let fits = fitting().count();
        let likeliest = match fits {
            0 => {
                sole(waiting().filter(|(_, it)| it.message.command == reply.command)).filter(is_due)
            }
            _ => fitting().find(is_due).or_else(|| fitting().next()),
        };
        let (Some((place, _)), is_sure) = (likeliest, fits < 2) else {
            self.fits = 0;
            return None;
        };
        let mark = connected.map_or(reply.context, |(_, count)| u64::from(count).to_le_bytes());
        let run = if self.misfits.0 == mark { self.misfits.1.saturating_add(1) } else { 1 };
        self.misfits = (mark, if fits == 0 { run } else { 0 });
        // Replies to requests from before the capture would differ among themselves, as those do.
        let is_stuck = self.misfits.1 > 1;
        if (fits == 1 || is_stuck) && self.waiting.len() == 1 {
            self.fits = FITS_NEEDED.min(self.fits + 1);
        }
        let asked = self.waiting.remove(place)?;
        // Those that it has passed over will get no reply now.
        let mut places = 0..;
        self.waiting.retain(|it| {
            let is_superseded = it.connected.zip(asked.connected).is_some_and(|(a, b)| a.0 == b.0);
            places.next() >= Some(place) || !(it.may_go_unanswered || is_superseded && is_sure)
        });
        Some((asked, is_sure))
    }
}

fn sole<T>(mut all: impl Iterator<Item = T>) -> Option<T> {
    all.next().filter(|_| all.next().is_none())
}
