//! A Modbus/TCP client of the INTERBUS gateway.

use std::{collections::VecDeque, time::Duration};

use enconform_sim::{
    Client, Encoder, Input, IpNode, Output,
    interbus::{Gateway, Ring},
};
use enconform_testbed::{ENCODER, HOST};
use enconform_wire::{
    interbus::Mailbox,
    modbus::{Function, Packet, Request, words_of},
};

use super::Peer;
use crate::{codecs::interbus::pcp_request, samples, target::trace};

/// The registers of a ring of all four classes, as docs/interbus-gateway.md maps them.
const STATION_COUNT: u16 = 1400;
const INPUTS: u16 = 8000;
const CLASS_3_OUTPUTS: u16 = 8008;
const CLASS_4_OUTPUTS: u16 = 8011;

pub(crate) struct ModbusPeer {
    gateway: Gateway,
    client: Client,
    /// What the gateway makes of all that this client has sent, and has not answered yet.
    unframed: Vec<u8>,
    unanswered: VecDeque<Packet>,
    sequence: u16,
    is_answered: bool,
}

impl Peer for ModbusPeer {
    type Suite = enconform_conformance::interbus::Device;

    const CHANNELS: &[&str] = &["k3", "k4", "pcp", "message", "tcp"];
    const USUAL_PAUSE_MS: u16 = 35;

    fn new(fault: Option<&str>, variant: Option<&str>) -> Self {
        let mut peer = Self {
            gateway: Gateway::new(fault, variant, Ring::EveryClass).unwrap(),
            client: Client(0),
            unframed: Vec::new(),
            unanswered: VecDeque::new(),
            sequence: 0,
            is_answered: false,
        };
        peer.reconnect(Duration::ZERO);
        peer
    }

    fn encoder(&mut self) -> &mut dyn Encoder {
        &mut self.gateway
    }

    /// What the last step brought about is read first.
    fn send(&mut self, now: Duration, channel: &str, bytes: &[u8]) {
        let (start, values) = match (channel, pcp_request(bytes)) {
            ("tcp", _) => return self.write(now, bytes.into()),
            ("message", _) => return self.ask(now, bytes.into()),
            ("pcp", None) => return,
            ("pcp", Some(request)) => {
                self.read(now, Mailbox::USUAL_BASE, Mailbox::WORDS);
                self.sequence += 1;
                (Mailbox::USUAL_BASE + Mailbox::REQUEST, request.emit(self.sequence))
            }
            _ => {
                self.read(now, INPUTS, CLASS_3_OUTPUTS - INPUTS);
                let start = if channel == "k3" { CLASS_3_OUTPUTS } else { CLASS_4_OUTPUTS };
                (start, words_of(&bytes[..bytes.len().min(4)]))
            }
        };
        self.ask(now, Request::Write { function: Function::WRITE_MANY, start, values }.emit());
    }

    fn receive(&mut self, now: Duration) -> Option<Result<(), String>> {
        let output = self.gateway.poll_output(now)?;
        trace(&output);
        match &output {
            Output::Bytes(client, bytes) if *client == self.client => {
                return Some(self.take(bytes.clone()).ok_or_else(|| format!("{output:02X?}")));
            }
            Output::Close(client) if *client == self.client => self.reconnect(now),
            _ => {}
        }
        Some(Ok(()))
    }

    fn next_timer(&self) -> Option<Duration> {
        self.gateway.poll_timeout()
    }

    fn probe(&mut self, now: Duration) {
        self.reconnect(now);
        self.is_answered = false;
        self.read(now, STATION_COUNT, 1);
    }

    fn is_probe_answered(&self) -> bool {
        self.is_answered
    }

    fn step_for(frame: &samples::Frame) -> (&str, Vec<u8>) {
        (&frame.channel, frame.bytes.clone())
    }
}

impl ModbusPeer {
    fn reconnect(&mut self, now: Duration) {
        self.gateway.handle_input(now, Input::Disconnected(self.client));
        self.client.0 += 1;
        (self.unframed, self.unanswered) = Default::default();
        self.gateway
            .handle_input(now, Input::Connected { client: self.client, from: HOST, to: ENCODER });
    }

    fn write(&mut self, now: Duration, bytes: Vec<u8>) {
        self.unframed.extend(&bytes);
        self.unanswered.extend(std::iter::from_fn(|| Packet::take(&mut self.unframed).ok()?));
        self.gateway.handle_input(now, Input::Bytes(self.client, bytes));
    }

    fn ask(&mut self, now: Duration, message: Vec<u8>) {
        self.write(now, Packet { transaction: self.sequence, unit: 0, message }.emit());
    }

    fn read(&mut self, now: Duration, start: u16, count: u16) {
        self.ask(now, Request::Read { function: Function::READ_INPUT, start, count }.emit());
    }

    /// `None` unless `bytes` are one packet, and a reply to the oldest request.
    fn take(&mut self, mut bytes: Vec<u8>) -> Option<()> {
        let (reply, asked) = (Packet::take(&mut bytes).ok()??, self.unanswered.pop_front()?);
        let is_its_own = (reply.transaction, reply.unit) == (asked.transaction, asked.unit);
        let fits = match Request::parse(&asked.message) {
            Ok(request) => {
                self.is_answered |= request.parse_reply(&reply.message).ok()?.is_ok();
                true
            }
            Err(_) => matches!(reply.message[..], [code, _] if code == asked.message[0] | 0x80),
        };
        (bytes.is_empty() && is_its_own && fits).then_some(())
    }
}
