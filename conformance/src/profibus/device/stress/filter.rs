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

#[cfg(test)]
mod tests {
    use enconform_wire::profibus::Address;

    use super::{super::super::Setup, *};
    use crate::stress::audit::audit;

    const OWN: [u8; 18] = [0, 2, 0, 0, 0x20, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

    /// As a slave would that checks no length and no checksum.
    fn operation(frame: &[u16]) -> Option<&'static str> {
        let head = if frame.len() <= 14 && matches!(frame[0], 0x10 | 0xA2) { 1 } else { 4 };
        let with_ending = &frame[head..];
        let data = match with_ending[..with_ending.len().saturating_sub(2)] {
            _ if with_ending[0] & 0x7F != 6 => return Some("another address"),
            _ if matches!(with_ending, [0x86, _, _, 55, ..]) => return Some("a new address"),
            [0x86, 0x80..=0xFF, _, 61, _, ref data @ ..]
            | [0x86, 0..=0x7F, _, 61, ref data @ ..] => data,
            [0x86, _, _, 52 | 56..=62, ..] => return None,
            [0x86, _, _, _, _, ..] => return Some("an unknown service"),
            [0x06, 0x80..=0xFF, _, _, ref outputs @ ..] | [0x06, 0..=0x7F, _, ref outputs @ ..] => {
                return outputs.iter().any(|&it| it != 0).then_some("write");
            }
            _ => return None,
        };
        match data.get(7..)? {
            [_, 0x40..=0xFF, ..] => Some("a vendor's mode"),
            user if user.iter().skip(18).any(|&it| it != 0) => Some("a vendor's octets"),
            [] if data[0] < 0x80 => None,
            user => (bytes_of(user) != OWN).then_some("write"),
        }
    }

    #[test]
    fn no_mutation_holds_a_forbidden_operation() {
        let setup = |identifier, user: &[u8]| Setup {
            configuration: vec![identifier],
            parameters: user.into(),
        };
        let traffic = Traffic {
            slave: Address::from_low_bits(6),
            masters: [2, 1].map(Address::from_low_bits),
            ident: 0x24,
            home: Some(setup(0xF1, &OWN)),
            others: vec![setup(0xD1, &[0, 1]), setup(0xF0, &OWN)],
            limits: [8192, 1 << 25],
            takes_presets: true,
        };
        audit(traffic, operation, &[]);
    }
}
