//! Finds the request that a reply answers. Several may be under way, and come back in any order.

use std::collections::VecDeque;

use enconform_wire::ethernetip::{
    Command, ConnectionId, EncapsulationStatus, Envelope, Message, Request,
};

use super::encapsulation::Registration;

const MAX_WAITING: usize = 32;
/// After so many replies that fit, no request from before a gap is taken to be under way.
const FITS_NEEDED: u8 = 2;

pub(super) struct Asked {
    pub(super) message: Message,
    pub(super) request: Option<Request>,
    /// The connection and the sequence count, in SendUnitData.
    pub(super) connected: Option<(ConnectionId, u16)>,
    /// The id with which that connection's replies come, if its opening was seen.
    pub(super) reply_id: Option<ConnectionId>,
    pub(super) registration: Registration,
    /// A device may, or must, drop it.
    pub(super) may_go_unanswered: bool,
}

impl Asked {
    pub(super) fn new(message: Message, registration: Registration) -> Self {
        let (connected, routed) = routed(&message).unzip();
        let request = routed.and_then(|it| Request::parse(&it).ok());
        let is_sound = match message.command {
            Command::SEND_RR_DATA | Command::SEND_UNIT_DATA => request.is_some(),
            command => ![Command::NOP, Command::UNREGISTER_SESSION].contains(&command),
        };
        let is_plain = message.options == 0 && message.status == EncapsulationStatus::SUCCESS;
        let (connected, may_go_unanswered) = (connected.flatten(), !is_sound || !is_plain);
        Self { message, request, connected, reply_id: None, registration, may_go_unanswered }
    }

    fn fits(&self, reply: &Message, connected: Option<(ConnectionId, u16)>) -> bool {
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

/// The connection and count, where there are such, and the router's message.
pub(super) type Routed = (Option<(ConnectionId, u16)>, Vec<u8>);

pub(super) fn routed(message: &Message) -> Option<Routed> {
    let envelope = Envelope::parse(&message.data).ok()?;
    match message.command {
        Command::SEND_RR_DATA => envelope.as_unconnected().ok().map(|it| (None, it.0.into())),
        Command::SEND_UNIT_DATA => {
            envelope.as_connected().ok().map(|(id, count, it)| (Some((id, count)), it.into()))
        }
        _ => None,
    }
}

#[derive(Default)]
pub(super) struct Requests {
    waiting: VecDeque<Asked>,
    fits: u8,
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

    /// The likeliest request, and whether it can be no other.
    pub(super) fn pair(
        &mut self,
        reply: &Message,
        connected: Option<(ConnectionId, u16)>,
    ) -> Option<(Asked, bool)> {
        let places = |test: &dyn Fn(&Asked) -> bool| -> Vec<usize> {
            (0..self.waiting.len()).filter(|&place| test(&self.waiting[place])).collect()
        };
        let fitting = places(&|it| it.fits(reply, connected));
        let is_due = |place: &usize| !self.waiting[*place].may_go_unanswered;
        let (place, is_sure) = match fitting[..] {
            [] => match places(&|it| it.message.command == reply.command)[..] {
                [place] if is_due(&place) => (place, true),
                _ => {
                    self.fits = 0;
                    return None;
                }
            },
            [first, ref others @ ..] => {
                (fitting.iter().copied().find(is_due).unwrap_or(first), others.is_empty())
            }
        };
        if fitting.len() == 1 && self.waiting.len() == 1 {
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
