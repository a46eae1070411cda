//! A PROFIBUS master.

use std::time::Duration;

use enconform_sim::{Encoder, SerialNode, profibus::DpEncoder};
use enconform_testbed::{USUAL_ADDRESS, sealed, unsealed};
use enconform_wire::{
    Hex,
    profibus::{
        Address, Control, Diagnosis, Frame, FrameCount, Function, Piece, Sap, Splitter, Telegram,
    },
};

use super::Peer;
use crate::{samples, target::trace};

const PROBER: Address = Address::from_low_bits(1);

pub(crate) struct SerialPeer {
    encoder: DpEncoder,
    slave: Address,
    splitter: Splitter,
    /// The line is then not the encoder's alone.
    is_line_noisy: bool,
    is_answered: bool,
}

impl Peer for SerialPeer {
    type Suite = enconform_conformance::profibus::Device;

    const CHANNELS: &[&str] = &["telegram", "octets"];
    const USUAL_PAUSE_MS: u16 = 20;

    fn new(fault: Option<&str>, variant: Option<&str>) -> Self {
        Self {
            encoder: DpEncoder::new(fault, variant).unwrap(),
            slave: if variant == Some("other-address") {
                Address::from_low_bits(2)
            } else {
                USUAL_ADDRESS
            },
            splitter: Splitter::default(),
            is_line_noisy: matches!(variant, Some("echoing-adapter" | "stray-octets")),
            is_answered: false,
        }
    }

    fn encoder(&mut self) -> &mut dyn Encoder {
        &mut self.encoder
    }

    fn send(&mut self, now: Duration, channel: &str, bytes: &[u8]) {
        let octets = if channel == "telegram" { sealed(bytes) } else { bytes.into() };
        self.encoder.handle_octets(now, &octets);
    }

    fn receive(&mut self, now: Duration) -> Option<Result<(), String>> {
        let octets = self.encoder.poll_octets(now)?;
        trace(&octets);
        let forms: Vec<_> =
            self.splitter.push(&octets).into_iter().map(|it| self.take(it)).collect();
        Some(forms.into_iter().filter(|_| !self.is_line_noisy).collect())
    }

    fn next_timer(&self) -> Option<Duration> {
        self.encoder.poll_timeout()
    }

    fn probe(&mut self, now: Duration) {
        self.is_answered = false;
        if self.is_line_noisy {
            self.forget_partial_output();
        }
        let control = Control::request(Function::SRD_HIGH, FrameCount::First);
        let (dsap, ssap) = (Some(Sap::SLAVE_DIAG), Some(Sap::MASTER));
        let frame = Frame { dsap, ssap, ..Frame::new(self.slave, PROBER, control) };
        self.encoder.handle_octets(now, &frame.emit());
    }

    fn is_probe_answered(&self) -> bool {
        self.is_answered
    }

    fn forget_partial_output(&mut self) {
        self.splitter = Splitter::default();
    }

    fn step_for(frame: &samples::Frame) -> (&str, Vec<u8>) {
        match unsealed(&frame.bytes).filter(|_| Telegram::parse(&frame.bytes).is_ok()) {
            Some(body) => ("telegram", body.into()),
            None => ("octets", frame.bytes.clone()),
        }
    }
}

impl SerialPeer {
    fn take(&mut self, piece: Piece) -> Result<(), String> {
        match piece {
            Piece::Telegram(Telegram::ShortAck, _) => Ok(()),
            Piece::Telegram(Telegram::Frame(it), _)
                if it.control.status().is_some() && it.from == self.slave =>
            {
                let is_diagnosis =
                    it.ssap == Some(Sap::SLAVE_DIAG) && Diagnosis::parse(&it.data).is_ok();
                self.is_answered |= is_diagnosis && it.to == PROBER;
                Ok(())
            }
            Piece::Telegram(_, octets) | Piece::Noise(octets) => {
                Err(format!("{} is no reply of this slave's", Hex(&octets)))
            }
        }
    }
}
