//! PROFIBUS's side of scripts: a frame is a whole telegram, octet for octet.

use std::time::Duration;

use enconform_runner::{
    Outcome,
    script::{Check, Reaction, Scriptable, Slot},
};
use enconform_wire::profibus::{Sap, checksum};

use super::{Device, stress};

/// The addresses and the ident number of the reference encoder, for which `adapt` scripts are written.
const EXAMPLE_SLAVE: u16 = 6;
const EXAMPLE_MASTER: u16 = 2;
const EXAMPLE_IDENT: [Slot; 2] = [Slot::Exactly(0x00), Slot::Exactly(0x24)];
/// Stands for `{fcs}` until the telegram is whole. No octet has this value.
const CHECKSUM: u16 = 0x100;

impl Scriptable for Device {
    const PLACEHOLDERS: &'static [&'static str] = &["ident", "fcs"];

    fn expand(&self, placeholder: &str) -> Outcome<Vec<u16>> {
        Ok(match placeholder {
            "ident" => self.survey.ident.to_be_bytes().map(u16::from).into(),
            _ => vec![CHECKSUM],
        })
    }

    async fn send_words(&mut self, words: &[u16], adapt: bool) -> Outcome {
        // A script's turns go straight to the bench.
        self.keeper.may_have_turned = true;
        let mut slots: Vec<Slot> = words.iter().copied().map(Slot::Exactly).collect();
        if adapt {
            self.adapt_awaited(&mut slots);
        }
        Ok(self.send(&octets_of(slots)).await?)
    }

    /// Also fits a telegram that is sent. A checksum that was wrong stays as wrong.
    fn adapt_awaited(&self, frame: &mut [Slot]) {
        let Some((body, written)) = body_of(frame) else { return };
        let before = sum_of(body);
        for slot in body.iter_mut().take(2) {
            let Slot::Exactly(octet) = slot else { continue };
            let address = match *octet & 0x7F {
                EXAMPLE_SLAVE => self.slave(),
                EXAMPLE_MASTER => self.address(),
                _ => continue,
            };
            *octet = *octet & 0x80 | u16::from(address.get());
        }
        let sap = |at: usize, sap: Sap| body.get(at) == Some(&Slot::Exactly(sap.0.into()));
        // Set_Prm and the diagnosis both have it in their octets 5 and 6.
        if (sap(3, Sap::SET_PRM) || sap(4, Sap::SLAVE_DIAG))
            && let Some(ident) = body.get_mut(9..11).filter(|ident| **ident == EXAMPLE_IDENT)
        {
            ident.copy_from_slice(
                &self.survey.ident.to_be_bytes().map(|it| Slot::Exactly(it.into())),
            );
        }
        if let Some(written) = written {
            *written = match (*written, before.zip(sum_of(body))) {
                (Slot::Exactly(sum @ ..CHECKSUM), Some((before, after))) => {
                    Slot::Exactly((sum as u8).wrapping_add(after.wrapping_sub(before)).into())
                }
                (Slot::Exactly(..CHECKSUM), None) => Slot::Any,
                (other, _) => other,
            };
        }
    }

    async fn receive_words(
        &mut self,
        awaited: &[Vec<Slot>],
        within: Duration,
    ) -> Outcome<Option<Vec<u16>>> {
        let Some(octets) = self.receive(within).await? else { return Ok(None) };
        let mut words: Vec<u16> = octets.into_iter().map(u16::from).collect();
        // It would not have been received with a wrong checksum.
        if let [.., sum, _] = &mut words[..]
            && awaited.iter().flatten().any(|&it| it == Slot::Exactly(CHECKSUM))
        {
            *sum = CHECKSUM;
        }
        Ok(Some(words))
    }

    async fn expect_nothing(&mut self, window: Option<Duration>) -> Outcome {
        let window = window.unwrap_or(self.timing.quiet);
        Ok(self.expect_silence_for(window, "the telegram before").await?)
    }

    async fn pass_time(&mut self, duration: Duration) -> Outcome {
        Ok(self.wait(duration).await?)
    }

    async fn provoke(&mut self, words: &[u16]) -> Outcome {
        stress::provoke(self, words).await
    }

    async fn take_any(&mut self) -> Outcome<Reaction> {
        stress::take_any(self).await
    }

    async fn check(&mut self, check: Check) -> Outcome {
        stress::check(self, check).await
    }

    fn word_at(index: usize) -> (String, usize) {
        (format!("octet {}", index + 1), 2)
    }
}

/// With the checksum in place of `{fcs}`.
pub(super) fn octets_of(mut slots: Vec<Slot>) -> Vec<u8> {
    let sum = body_of(&mut slots).and_then(|(body, _)| sum_of(body)).unwrap_or(0);
    let octet = |slot| match slot {
        Slot::Exactly(word) => u8::try_from(word).unwrap_or(sum),
        Slot::Any | Slot::Rest => 0,
    };
    slots.into_iter().map(octet).collect()
}

/// What the checksum covers, and the checksum, unless the telegram ends in `...`.
fn body_of(telegram: &mut [Slot]) -> Option<(&mut [Slot], Option<&mut Slot>)> {
    let header = match telegram.first()? {
        Slot::Exactly(0x68) => 4,
        Slot::Exactly(0x10 | 0xA2) => 1,
        _ => return None,
    };
    match telegram.get_mut(header..)? {
        [body @ .., Slot::Rest] => Some((body, None)),
        [body @ .., sum, _] => Some((body, Some(sum))),
        _ => None,
    }
}

fn sum_of(body: &[Slot]) -> Option<u8> {
    let octet = |slot: &Slot| if let Slot::Exactly(word) = slot { Some(*word as u8) } else { None };
    body.iter().map(octet).collect::<Option<Vec<u8>>>().map(|octets| checksum(&octets))
}
