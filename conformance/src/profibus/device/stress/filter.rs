//! Which bent telegrams may go out. It knows a few harmless ones, and keeps back all others.
//!
//! A damaged telegram is judged as a slave would read it that checks no length and no checksum.

use enconform_runner::Effects;
use enconform_wire::profibus::{
    Frame, Parameters, Piece, Requests, SD1, SD2, SD3, Sap, Splitter, Telegram,
    profile::{UserParameters, VENDOR_BITS},
};

use super::grammar::Traffic;
use crate::stress::bytes_of;

const HARMLESS: Option<Effects> = Some(Effects::empty());
/// In bit times. A slave that replies sooner may be too fast for an adapter to turn round.
const LEAST_MIN_TSDR: u8 = 11;

impl Traffic {
    pub(super) fn judge(&self, frame: &[u16]) -> Option<Effects> {
        let octets = bytes_of(frame);
        let body = match octets[..] {
            [SD1 | SD3, ref body @ ..] if body.len() <= 13 => body,
            [_, _, _, _, ref body @ ..] if body.len() <= Telegram::MAX_LENGTH => body,
            _ => return None,
        };
        // Where it stops short, the checksum may be read as the SAP.
        if matches!(*body, [0x80..=0xFF, _, _, sap, ..] if Sap(sap & 0x3F) == Sap::SET_SLAVE_ADD) {
            return None;
        }
        let reframed = [&[SD2, 0, 0, SD2], body].concat();
        let mut splitter = Splitter::default();
        let inner =
            [splitter.push(&octets), splitter.flush()].concat().into_iter().filter_map(|piece| {
                match piece {
                    Piece::Telegram(Telegram::Frame(frame), _) => Some(frame),
                    _ => None,
                }
            });
        let is_for_slave = body.first().is_some_and(|&it| it & 0x7F == self.slave.get());
        let effects = Frame::salvage(&reframed)
            .into_iter()
            .chain(inner)
            .map(|frame| self.judge_frame(&frame));
        effects.collect::<Option<Effects>>().filter(|_| is_for_slave)
    }

    fn judge_frame(&self, frame: &Frame) -> Option<Effects> {
        if frame.to != self.slave || !self.masters.contains(&frame.from) {
            return None;
        }
        match frame.dsap {
            // Zeros are the safe state of any outputs.
            None if frame.data.iter().all(|&it| it == 0) => HARMLESS,
            None => self.takes_presets.then_some(Effects::SETTINGS),
            Some(Sap::SET_PRM) => self.judge_parameters(&frame.data),
            Some(Sap::UNASSIGNED) if frame.data.is_empty() => HARMLESS,
            Some(
                Sap::RD_INP
                | Sap::RD_OUTP
                | Sap::GLOBAL_CONTROL
                | Sap::GET_CFG
                | Sap::SLAVE_DIAG
                | Sap::CHK_CFG,
            ) => HARMLESS,
            Some(_) => None,
        }
    }

    fn judge_parameters(&self, data: &[u8]) -> Option<Effects> {
        let own = &self.home.as_ref()?.parameters[..];
        if data.get(3).is_some_and(|tsdr| (1..LEAST_MIN_TSDR).contains(tsdr)) {
            return None;
        }
        let Some(user) = data.get(Parameters::STANDARD..) else { return HARMLESS };
        let locks = Requests::from_bits_retain(data[0]).contains(Requests::LOCK);
        if user == own || user.is_empty() && !locks {
            return HARMLESS;
        }
        let is_profiles = |user: &[u8]| {
            let further = user.get(UserParameters::CLASS_2_LENGTH..).unwrap_or_default();
            user.get(1).is_none_or(|it| it & VENDOR_BITS == 0) && further.iter().all(|&it| it == 0)
        };
        let keeps_vendors_part = user.len() == own.len()
            && user.get(1).map(|it| it & VENDOR_BITS) == own.get(1).map(|it| it & VENDOR_BITS)
            && user.get(UserParameters::CLASS_2_LENGTH..)
                == own.get(UserParameters::CLASS_2_LENGTH..);
        (!self.others.is_empty() && (is_profiles(user) || keeps_vendors_part))
            .then_some(Effects::SETTINGS)
    }
}
