//! A DeviceNet master.

use std::time::Duration;

use enconform_sim::{CanNode, Encoder, devicenet::Rm7};
use enconform_testbed::USUAL_MAC;
use enconform_wire::{
    ParseError,
    can::Frame,
    devicenet::{
        ALLOCATE, BodyFormat, Choice, DuplicateCheck, Header, MacId, Message, Port, Reply, Request,
    },
};

use super::Peer;
use crate::{samples, target::trace};

const MASTER: Header = Header::new(MacId::from_low_bits(10));

pub(crate) struct CanPeer {
    encoder: Rm7,
    /// Learnt from the encoder's frames. A frame to the usual address goes here.
    slave: MacId,
    has_met_rival: bool,
    is_answered: bool,
}

impl Peer for CanPeer {
    type Suite = enconform_conformance::devicenet::Device;

    const CHANNELS: &[&str] = &["frame", "request"];
    const USUAL_PAUSE_MS: u16 = 5;

    fn new(fault: Option<&str>, variant: Option<&str>) -> Self {
        let encoder = Rm7::new(fault, variant).unwrap();
        Self { encoder, slave: USUAL_MAC, has_met_rival: false, is_answered: false }
    }

    fn encoder(&mut self) -> &mut dyn Encoder {
        &mut self.encoder
    }

    fn send(&mut self, now: Duration, channel: &str, bytes: &[u8]) {
        if channel == "request" {
            return self.send_body(now, Port::Request, bytes);
        }
        let Some((&id, data)) = bytes.split_first_chunk() else { return };
        let (id, data) = (u16::from_be_bytes(id) & Frame::MAX_ID, &data[..data.len().min(8)]);
        let port = Port::parse(id);
        self.has_met_rival |= matches!(port, Some((Port::DuplicateCheck, _)));
        let frame = match port {
            Some((port, USUAL_MAC)) => port.frame(self.slave, data),
            _ => Frame::new(id, data).unwrap(),
        };
        self.encoder.handle_frame(now, &frame);
    }

    fn receive(&mut self, now: Duration) -> Option<Result<(), String>> {
        let frame = self.encoder.poll_frame(now)?;
        trace(frame);
        let form = match Port::parse(frame.id()) {
            Some((Port::DuplicateCheck, mac)) => {
                self.slave = mac;
                DuplicateCheck::parse(frame.data()).map(drop)
            }
            Some((Port::Reply, _)) => self.take_reply(frame.data()),
            Some((Port::Production | Port::PollReply, _)) => Ok(()),
            _ => return Some(Err(format!("{frame} is on no port of a slave's"))),
        };
        Some(form.map_err(|error| format!("{frame}: {error}")))
    }

    fn next_timer(&self) -> Option<Duration> {
        self.encoder.poll_timeout()
    }

    fn probe(&mut self, now: Duration) {
        self.is_answered = false;
        let request = Request::allocate(Choice::EXPLICIT, MASTER.mac);
        self.send_body(now, Port::Unconnected, &request.emit(BodyFormat::default()));
    }

    fn is_probe_answered(&self) -> bool {
        self.is_answered
    }

    fn is_locked_out(&self) -> bool {
        self.has_met_rival
    }

    fn step_for(frame: &samples::Frame) -> (&str, Vec<u8>) {
        match &frame.bytes[..] {
            [0x04, 0x1C, 0x0A, body @ ..] => ("request", body.into()),
            bytes => ("frame", bytes.into()),
        }
    }
}

impl CanPeer {
    fn send_body(&mut self, now: Duration, port: Port, body: &[u8]) {
        for message in Message::split(body) {
            self.encoder.handle_frame(now, &port.frame(self.slave, &message.emit(MASTER)));
        }
    }

    fn take_reply(&mut self, data: &[u8]) -> Result<(), ParseError> {
        let (_, Message::Whole(body)) = Message::parse(data)? else { return Ok(()) };
        // An encoder that some master still owns is right to refuse.
        self.is_answered |= matches!(
            Reply::parse(&body)?,
            Reply::Success { service: ALLOCATE, .. } | Reply::Refused(_)
        );
        Ok(())
    }
}
