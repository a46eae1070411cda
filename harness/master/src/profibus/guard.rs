//! The last check before octets leave: whom they address, and what they would do.
//!
//! It reads the octets themselves, and a broken telegram as a careless slave would.

use std::collections::BTreeSet;

use enconform_link::LinkError;
use enconform_wire::{
    Hex,
    profibus::{
        Address, Command, Frame, Function, GlobalControl, Parameters, Piece, Requests, Sap, Sizes,
        Splitter, Telegram,
        profile::{UserParameters, VENDOR_BITS},
    },
};
use tokio::time::Instant;

use super::Request;
use crate::{Effects, Error};

/// What tells harmless parameters from others.
#[derive(Debug, Clone, Default)]
pub struct Known {
    /// The user parameters that the device has anyway.
    pub usual: Vec<u8>,
    /// Those that the user has given for it.
    pub stated: Vec<u8>,
    pub is_encoder: bool,
    /// No parameters at all are known to be harmless.
    pub is_left_alone: bool,
}

impl Known {
    fn effects_of_parameters(&self, data: &[u8]) -> Effects {
        let Some(user) = data.get(Parameters::STANDARD..).filter(|_| !self.is_left_alone) else {
            return settings_unless(!self.is_left_alone);
        };
        let vendors = vendors_part(user);
        let is_foreign =
            [&[][..], &self.usual, &self.stated].iter().all(|it| vendors_part(it) != vendors);
        if self.is_encoder && is_foreign {
            return Effects::all();
        }
        // A slave that is locked with no user parameters may take its defaults.
        let locks = Requests::from_bits_retain(data[0]).contains(Requests::LOCK);
        settings_unless(user == self.usual || user.is_empty() && !locks)
    }
}

/// The bits of an encoder's user parameters that the profile leaves to the vendor.
fn vendors_part(user: &[u8]) -> (u8, &[u8]) {
    let octets = user.get(UserParameters::CLASS_2_LENGTH..).unwrap_or_default();
    let end = octets.iter().rposition(|&it| it != 0).map_or(0, |last| last + 1);
    (user.get(1).map_or(0, |operating| operating & VENDOR_BITS), &octets[..end])
}

fn settings_unless(is_harmless: bool) -> Effects {
    if is_harmless { Effects::empty() } else { Effects::SETTINGS }
}

#[derive(Debug, Clone)]
pub(super) struct Guard {
    pub(super) ours: [Address; 2],
    pub(super) slave: Address,
    pub(super) permitted: Effects,
    pub(super) known: Known,
    pub(super) lockers: BTreeSet<Address>,
    pub(super) commands: Command,
    pub(super) sizes: Sizes,
    pub(super) presets: u32,
    pub(super) address_changes: u32,
    pub(super) last_preset: Option<Instant>,
    outputs: Vec<u8>,
    /// The start of a telegram, which the next octets could complete.
    unfinished: Splitter,
}

impl Guard {
    pub(super) fn new(ours: [Address; 2], slave: Address) -> Self {
        Self {
            ours,
            slave,
            permitted: Effects::empty(),
            known: Known::default(),
            lockers: BTreeSet::new(),
            commands: Command::empty(),
            sizes: Sizes::default(),
            presets: 0,
            address_changes: 0,
            last_preset: None,
            outputs: Vec::new(),
            unfinished: Splitter::default(),
        }
    }

    pub(super) fn admit(&mut self, octets: &[u8]) -> Result<(), Error> {
        let mut joined = self.unfinished.clone();
        let mut alone = Splitter::default();
        let pieces = [joined.push(octets), alone.push(octets), alone.flush()].concat();
        let mut frames = Vec::from_iter(Frame::salvage(octets));
        for piece in pieces {
            match piece {
                Piece::Telegram(Telegram::Frame(frame), _) => frames.push(frame),
                Piece::Telegram(Telegram::Token { to, .. }, token) if token == octets => {
                    self.check_addressee(Address::from_low_bits(to), octets)?;
                }
                _ => {}
            }
        }
        frames.dedup();
        for frame in &frames {
            self.check_addressee(frame.to, octets)?;
            self.check_sender(frame, octets)?;
            let effects = self.effects_of(frame) - self.permitted;
            if !effects.is_empty() {
                return Err(Error::Forbidden { frame: Hex(octets).to_string(), effects });
            }
        }
        self.unfinished = joined;
        frames.iter().for_each(|frame| self.account_for(frame));
        Ok(())
    }

    /// Whether a short acknowledge is all that this request can get.
    pub(super) fn has_no_inputs(&self, request: &Request) -> bool {
        request.sap.is_none() && self.sizes.inputs == 0 && self.sizes.outputs > 0
    }

    /// Our own address is the only other one that is surely nobody else's.
    fn check_addressee(&self, to: Address, octets: &[u8]) -> Result<(), LinkError> {
        if to == self.slave || to == self.ours[0] {
            return Ok(());
        }
        Err(LinkError::new(format!(
            "{} was not sent: it does not address slave {}",
            Hex(octets),
            self.slave
        )))
    }

    /// Only the master that has locked a slave can release it.
    fn check_sender(&self, frame: &Frame, octets: &[u8]) -> Result<(), LinkError> {
        if frame.dsap != Some(Sap::SET_PRM) || self.ours.contains(&frame.from) {
            return Ok(());
        }
        let from = frame.from;
        Err(LinkError::new(format!(
            "{} was not sent: it could leave the slave locked by master {from}",
            Hex(octets)
        ))
        .remedy(format!("give --master {from}")))
    }

    fn effects_of(&self, frame: &Frame) -> Effects {
        match frame.dsap {
            // Zeros are the safe state of any outputs.
            None => settings_unless(frame.data.iter().all(|&octet| octet == 0)),
            Some(Sap::SET_PRM) => self.known.effects_of_parameters(&frame.data),
            Some(Sap::SET_SLAVE_ADD) => Effects::ADDRESS | Effects::FLASH,
            Some(sap) if sap.name().is_some() => Effects::empty(),
            Some(Sap::UNASSIGNED) if frame.data.is_empty() => Effects::empty(),
            // Nobody can say what another service does.
            Some(_) => Effects::all(),
        }
    }

    fn account_for(&mut self, frame: &Frame) {
        match frame.dsap {
            None if frame.control.function() != Some(Function::FDL_STATUS) => {
                let has_top_bit = frame.data.first().is_some_and(|&octet| octet >= 0x80);
                self.presets +=
                    u32::from(self.known.is_encoder && has_top_bit && frame.data != self.outputs);
                self.last_preset = has_top_bit.then(Instant::now).or(self.last_preset);
                self.outputs.clone_from(&frame.data);
            }
            // Whatever it asks for, a faulty slave may be locked by it.
            Some(Sap::SET_PRM) => {
                self.lockers.insert(frame.from);
                self.outputs.clear();
            }
            Some(Sap::SET_SLAVE_ADD) => self.address_changes += 1,
            Some(Sap::CHK_CFG) if self.lockers.contains(&frame.from) => {
                self.sizes = Sizes::of(&frame.data).unwrap_or_default();
            }
            Some(Sap::GLOBAL_CONTROL) => {
                let command =
                    GlobalControl::parse(&frame.data).map_or(Command::empty(), |it| it.command);
                if command.contains(Command::CLEAR) {
                    self.outputs.clear();
                }
                self.commands |= command;
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn guard(permitted: Effects) -> Guard {
        let [master, other, slave] = [2, 1, 6].map(Address::from_low_bits);
        Guard {
            permitted,
            known: Known { usual: vec![0, 2], is_encoder: true, ..Known::default() },
            ..Guard::new([master, other], slave)
        }
    }

    fn admit(guard: &mut Guard, hex: &str) -> Result<(), Error> {
        let octets: Vec<u8> =
            hex.split(' ').map(|it| u8::from_str_radix(it, 16).unwrap()).collect();
        guard.admit(&octets)
    }

    #[rstest]
    #[case::poll("68 07 07 68 06 02 7D 00 00 00 00 85 16", Effects::empty())]
    #[case::preset("68 07 07 68 06 02 5D 80 00 03 E8 D0 16", Effects::SETTINGS)]
    #[case::damaged_preset("68 07 08 68 06 02 5D 80 00 03 E8 00 00", Effects::SETTINGS)]
    #[case::behind_stray_octets("00 FF 68 07 07 68 06 02 5D 80 00 03 E8 D0 16", Effects::SETTINGS)]
    #[case::usual("68 0E 0E 68 86 82 5D 3D 3E 80 01 01 00 00 24 00 00 02 88 16", Effects::empty())]
    #[case::reversed(
        "68 0E 0E 68 86 82 5D 3D 3E 80 01 01 00 00 24 00 00 03 89 16",
        Effects::SETTINGS
    )]
    #[case::defaults("68 0C 0C 68 86 82 5D 3D 3E 80 01 01 00 00 24 00 86 16", Effects::SETTINGS)]
    #[case::vendor_bit(
        "68 0E 0E 68 86 82 5D 3D 3E 80 01 01 00 00 24 00 00 42 C8 16",
        Effects::all()
    )]
    #[case::new_address("68 09 09 68 86 82 6D 37 3E 07 00 24 00 15 16", Effects::ADDRESS | Effects::FLASH)]
    #[case::acyclic_write("68 06 06 68 86 82 6D 33 33 5F 3A 16", Effects::all())]
    fn a_telegram_is_stopped_for_its_effects(#[case] hex: &str, #[case] expected: Effects) {
        let stopped_for = match admit(&mut guard(Effects::empty()), hex) {
            Ok(()) => Effects::empty(),
            Err(Error::Forbidden { effects, .. }) => effects,
            Err(other) => panic!("{other}"),
        };
        assert_eq!(stopped_for, expected);
    }

    #[test]
    fn a_preset_cannot_go_out_in_halves() {
        let mut guard = guard(Effects::empty());
        assert_eq!(admit(&mut guard, "68 07 07 68 06"), Ok(()));
        assert!(matches!(
            admit(&mut guard, "02 5D 80 00 03 E8 D0 16"),
            Err(Error::Forbidden { .. })
        ));
    }

    #[rstest]
    #[case::another_slave("10 08 02 49 53 16")]
    #[case::broadcast("68 07 07 68 FF 82 44 3A 3E 00 00 3D 16")]
    #[case::token("DC 05 02")]
    fn nothing_goes_to_another_station(#[case] hex: &str) {
        assert!(matches!(admit(&mut guard(Effects::all()), hex), Err(Error::Link(_))));
    }

    #[test]
    fn a_pulse_counts_once_however_long_it_is() {
        let mut guard = guard(Effects::all());
        let (preset, poll) =
            ("68 07 07 68 06 02 5D 80 00 03 E8 D0 16", "68 07 07 68 06 02 7D 00 00 00 00 85 16");
        for hex in [poll, preset, preset, poll, preset] {
            admit(&mut guard, hex).unwrap();
        }
        assert_eq!(guard.presets, 2);
    }
}
