//! INTERBUS's side of scripts: a frame is one class's process data, or a PCP service.

use std::time::Duration;

use enconform_runner::{
    Effects, Outcome, Stop,
    script::{Check, Reaction, Scriptable, Slot},
};
use enconform_wire::interbus::{Class, Control, Layout, PcpRequest, Service, Status};
use tokio::time::{Instant, sleep};

use super::{Device, Setting, steps::POLL_PAUSE, stress};
use crate::stress::bytes_of;

/// After the four classes.
pub(super) const PCP: u16 = 4;
/// The profile's 1 s, and room for an encoder that only one case is to blame for being late.
pub(super) const USUAL_LIMIT: Duration = Duration::from_millis(2500);
const QUIET_WINDOW: Duration = Duration::from_millis(250);

impl Scriptable for Device {
    const PLACEHOLDERS: &'static [&'static str] = &["steps", "too-many-steps", "other-zero-shift"];
    const CHANNELS: &'static [&'static str] = &["k1", "k2", "k3", "k4", "pcp"];

    fn check_frame(frame: &[Slot], is_sent: bool) -> Result<(), (usize, &'static str)> {
        let cause = match frame {
            _ if !is_sent => return Ok(()),
            [Slot::Exactly(0 | 1), ..] => "classes 1 and 2 have no outputs",
            [.., Slot::Rest] | [Slot::Exactly(PCP), _, _, _, _, ..] | [_, _, _, _, _] => {
                return Ok(());
            }
            [Slot::Exactly(PCP), ..] => {
                "expected a service, an index of two octets, a subindex and any data"
            }
            _ => "expected four octets",
        };
        Err((0, cause))
    }

    /// Each is a whole class 3 word: the parameter's number and a value.
    fn expand(&self, placeholder: &str) -> Outcome<Vec<u16>> {
        self.demand(Effects::SETTINGS, &format!("{{{placeholder}}}"))?;
        let (setting, value) = match placeholder {
            "steps" => (Setting::Steps, self.own(Setting::Steps)?),
            "other-zero-shift" => (Setting::ZeroShift, self.other_zero_shift()),
            _ => {
                self.expect_refusal_harmless(Setting::Steps)?;
                self.expect_refusal_harmless(Setting::Revolutions)?;
                (Setting::Steps, self.too_many_steps())
            }
        };
        let word = Control::parameter(setting.parameter(), value).emit(Layout::CLASS_3);
        Ok(word.to_be_bytes().map(u16::from).into())
    }

    async fn send_words(&mut self, words: &[u16], _adapt: bool) -> Outcome {
        let (&channel, rest) = words.split_first().unwrap_or((&PCP, &[]));
        let octets = bytes_of(rest);
        self.select_channel(channel)?;
        match (channel, &octets[..]) {
            (PCP, _) => {
                let request = request_in(&octets).ok_or_else(no_frame)?;
                self.vet_service(&request).await?;
                self.confirmation = Some(self.service(&request).await?.octets());
                Ok(())
            }
            (2 | 3, &[a, b, c, d]) => {
                let control = Control::parse(u32::from_be_bytes([a, b, c, d]), self.layout());
                self.vet_outputs(control)?;
                // As in the examples, the word before must have had time to arrive.
                sleep(self.round_trip()).await;
                self.put(control).await
            }
            _ => Err(no_frame()),
        }
    }

    /// Inputs are a level, so they are polled until they are what is awaited.
    async fn receive_words(
        &mut self,
        awaited: &[Vec<Slot>],
        within: Duration,
    ) -> Outcome<Option<Vec<u16>>> {
        let Some(&[Slot::Exactly(channel), ref first @ ..]) = awaited.first().map(Vec::as_slice)
        else {
            return Ok(None);
        };
        let frame = |octets: &[u8]| {
            [channel].into_iter().chain(octets.iter().map(|&it| it.into())).collect::<Vec<u16>>()
        };
        if channel == PCP {
            return Ok(self.confirmation.take().map(|octets| frame(&octets)));
        }
        let class = self.select_channel(channel)?;
        let deadline = Instant::now() + within + self.round_trip();
        loop {
            let mut inputs = self.inputs().await?;
            // The first octet also has the vendor's bit and the top of the data.
            if let Some(layout) = Layout::of(class) {
                let status = Status::parse(inputs, layout);
                let data = if matches!(first.get(1), Some(Slot::Exactly(_))) {
                    status.data
                } else {
                    status.data & 0x00FF_FFFF
                };
                // The vendor's bit is taken to be as it is awaited.
                let vendor = matches!(first.first(), Some(Slot::Exactly(it)) if it & 0x20 != 0);
                inputs = Status { vendor, data, ..status }.emit(layout);
            }
            let words = frame(&inputs.to_be_bytes()[4 - 2 * usize::from(class.data_words())..]);
            if awaited.iter().any(|it| Slot::matches(it, &words)) || Instant::now() >= deadline {
                return Ok(Some(words));
            }
            sleep(POLL_PAUSE).await;
        }
    }

    /// The state and its number must stay as they are.
    async fn expect_nothing(&mut self, window: Option<Duration>) -> Outcome {
        let before = self.status().await?;
        match self
            .poll_until(window.unwrap_or(QUIET_WINDOW), |it| {
                (it.state, it.number) != (before.state, before.number)
            })
            .await?
        {
            Ok(other) => Err(Stop::fail("status", format!("still {before}"), other)),
            Err(_) => Ok(()),
        }
    }

    async fn pass_time(&mut self, duration: Duration) -> Outcome {
        self.wait(duration).await;
        Ok(())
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
        (format!("octet {index}"), 2)
    }
}

/// The one that the octets of a `pcp` frame stand for.
pub(super) fn request_in(octets: &[u8]) -> Option<PcpRequest> {
    let &[service, high, low, subindex, ref data @ ..] = octets else { return None };
    let (service, index) = (Service(service.into()), u16::from_be_bytes([high, low]));
    Some(PcpRequest { service, index, subindex, data: data.into() })
}

pub(super) fn no_frame() -> Stop {
    let form = "four octets to k3 or k4, or to pcp a service, an index, a subindex and data";
    Stop::Error(format!("a script sends {form}"))
}

impl Device {
    pub(super) fn select_channel(&mut self, channel: u16) -> Outcome<Class> {
        let class = Class::ALL.get(usize::from(channel)).copied().unwrap_or(Class::Four);
        self.select_class(class).map(|()| class)
    }
}
