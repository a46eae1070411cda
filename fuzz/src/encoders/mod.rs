//! Frames, time and bench actions into a reference encoder. An input is the keys of a fault and of
//! a variant, and then [`Step`]s.

mod devicenet;
mod ethernetip;
mod interbus;
mod profibus;
mod seeds;
mod step;

use std::time::Duration;

use arbitrary::Unstructured;
use enconform_link::control::Command;
use enconform_sim::{Encoder, Kind, Mutation};
use enconform_testbed::Bus;

use self::step::{Act, Step};
pub(crate) use self::{
    devicenet::CanPeer, ethernetip::IpPeer, interbus::ModbusPeer, profibus::SerialPeer,
    seeds::seeds,
};
use crate::{names::choose_mutation, samples::Frame, target::trace};

/// A pause ends early after so many outputs, since a fast connection would make it slow.
const ENOUGH: usize = 64;
/// The slowest variant restarts within half of these.
const PROBES: usize = 16;

/// Just enough of a master to put bytes to one encoder, and to judge the form of what comes back.
pub(crate) trait Peer {
    type Suite: Bus;

    /// The ways to send bytes. Those with more framing added reach deeper.
    const CHANNELS: &[&str];

    /// How long the plain encoder needs for a frame.
    const USUAL_PAUSE_MS: u16;

    fn new(fault: Option<&str>, variant: Option<&str>) -> Self;

    fn encoder(&mut self) -> &mut dyn Encoder;

    fn send(&mut self, now: Duration, channel: &str, bytes: &[u8]);

    /// Takes the encoder's next output. The error says how it is malformed.
    fn receive(&mut self, now: Duration) -> Option<Result<(), String>>;

    fn next_timer(&self) -> Option<Duration>;

    /// Asks for something that every encoder gives, as a master that has just arrived.
    fn probe(&mut self, now: Duration);

    fn is_probe_answered(&self) -> bool;

    /// Whether the protocol has the encoder stay silent until its power is cycled.
    fn is_locked_out(&self) -> bool {
        false
    }

    /// A power cut may end the encoder's output anywhere.
    fn forget_partial_output(&mut self) {}

    /// The channel and the bytes for a frame of a transcript.
    fn step_for(frame: &Frame) -> (&str, Vec<u8>);
}

pub(crate) fn check<P: Peer>(input: &[u8]) {
    let (mut input, mutations) = (Unstructured::new(input), P::Suite::mutations());
    let fault = choose_mutation(&mut input, &mutations, &[Kind::Fault]);
    let variant = choose_mutation(&mut input, &mutations, &[Kind::Variant, Kind::Quirk]);
    let name = |mutation: Option<Mutation>| mutation.map(|it| it.name);
    let mut session = Session {
        peer: P::new(name(fault), name(variant)),
        now: Duration::ZERO,
        outputs_earned: 0,
        keeps_rules: fault.is_none() && variant.is_none_or(|it| it.kind == Kind::Variant),
    };
    session.pause(2500);
    while let Some(step) = Step::read(&mut input) {
        session.take(&step);
    }
    if session.keeps_rules {
        assert!(session.still_serves(), "the encoder serves no master any more");
    }
}

struct Session<P> {
    peer: P,
    now: Duration,
    outputs_earned: usize,
    /// A fault or a quirk may say anything or nothing, but must not panic, spin or flood.
    keeps_rules: bool,
}

impl<P: Peer> Session<P> {
    fn take(&mut self, Step { act, pause_ms }: &Step<'_>) {
        match *act {
            Act::Send { channel, bytes } => {
                let channel = P::CHANNELS[usize::from(channel) % P::CHANNELS.len()];
                trace((self.now, channel, bytes));
                // A peer may make two requests of one step.
                self.outputs_earned += 2 + bytes.len();
                self.peer.send(self.now, channel, bytes);
            }
            Act::Bench(command) => self.obey(command),
        }
        self.pause(*pause_ms);
    }

    fn obey(&mut self, command: Command) {
        trace((self.now, command));
        self.peer.encoder().obey(self.now, command);
        if command == Command::Power(false) {
            self.peer.forget_partial_output();
        }
    }

    fn pause(&mut self, millis: u16) {
        let (end, mut outputs) = (self.now + Duration::from_millis(millis.into()), 0);
        loop {
            outputs += self.drain();
            let due = self.peer.next_timer().unwrap_or(Duration::MAX);
            assert!(due > self.now, "the encoder has run dry, yet says that it has work");
            if self.now == end || outputs > ENOUGH {
                return;
            }
            self.now = due.min(end);
        }
    }

    fn drain(&mut self) -> usize {
        let mut outputs = 0;
        while let Some(form) = self.peer.receive(self.now) {
            outputs += 1;
            assert!(outputs <= ENOUGH + self.outputs_earned, "the encoder floods the link");
            if let (true, Err(why)) = (self.keeps_rules, form) {
                panic!("the encoder's output is malformed: {why}");
            }
        }
        outputs
    }

    fn still_serves(&mut self) -> bool {
        if self.peer.is_locked_out() {
            self.obey(Command::Power(false));
        }
        self.obey(Command::Power(true));
        (0..PROBES).any(|_| {
            self.peer.probe(self.now);
            self.pause(1000);
            self.peer.is_probe_answered()
        })
    }
}
