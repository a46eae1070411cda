//! Identifies the device by reading only, and chooses its description.

use std::{collections::HashMap, time::Duration};

use enconform_master::{Error, ethernetip::IDLE_TIMEOUT};
use enconform_runner::{Dut, Outcome, Stop};
use enconform_wire::{
    SIMULATED_SERIAL,
    cip::{Attribute, ClassId, Object, unsigned},
    ethernetip::{OTHER_SIMULATED_SERIAL, Request},
};
use tokio::time::Instant;

use super::{Device, Input};
use crate::ethernetip::fields::{
    Field, OTHER_STANDARD, SCALED_POSITION, STANDARD, VENDOR, WIDE_POSITION,
};

pub(crate) const ENCODER_DEVICE_TYPE: u32 = 0x22;
/// The id in the manual's figure 21, and Hengstler's, whose design the AI25 is.
const AI25_VENDORS: [u32; 2] = [1505, 442];
/// Where inputs usually are, for a device file that does not say.
const USUAL_INPUTS: [u16; 3] = [1, 100, 101];
/// A device that leaves more reads unanswered is not asked for the rest.
const MAX_SILENCES: usize = 4;

/// What bits 4 to 7 of the Identity status say of I/O connections.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum IoState {
    None,
    Open,
    Untold,
}

impl IoState {
    pub(crate) fn of(status: u16) -> Self {
        match status >> 4 & 0xF {
            3 => Self::None,
            6 | 7 => Self::Open,
            _ => Self::Untold,
        }
    }
}

/// What the device said of itself before the first case.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// The assembly that class 1 cases consume.
    pub(crate) input: Option<Input>,
    /// How far the position moved while it was watched, in physical steps.
    pub(crate) position_spread: i64,
    /// The first read of an encoder's attribute that got no proper answer, though asked twice.
    pub(crate) trouble: Option<Stop>,
    values: HashMap<Attribute, Vec<u8>>,
    silences: usize,
    pub(super) slowest_reply: Duration,
}

impl Survey {
    pub(crate) fn value(&self, attribute: Attribute) -> Option<&[u8]> {
        self.values.get(&attribute).map(Vec::as_slice)
    }

    pub(super) fn is_simulated(&self) -> bool {
        matches!(self.number(Attribute::SERIAL), Some(SIMULATED_SERIAL | OTHER_SIMULATED_SERIAL))
    }

    pub(crate) fn number(&self, attribute: Attribute) -> Option<u32> {
        unsigned(self.value(attribute)?)
    }

    /// The value of one of the encoder's attributes, if it has the right size.
    pub(in crate::ethernetip) fn field(&self, field: Field) -> Option<i64> {
        field.decode(self.value(field.attribute())?)
    }

    /// The manual has no identity values, so an AI25 is known by the sizes of its own attributes.
    /// Most are enough: a firmware that gets some wrong must fail as an AI25, not pass as a stranger.
    pub(super) fn looks_like_an_ai25(&self) -> bool {
        let fitting = VENDOR.iter().filter(|&&field| self.field(field).is_some());
        let (all, wide) = (fitting.clone().count(), fitting.filter(|it| it.size() == 8).count());
        let by_maker = self.number(Attribute::VENDOR).is_some_and(|it| AI25_VENDORS.contains(&it));
        all >= 10 && wide >= 4 || by_maker && all >= 7
    }
}

impl Device {
    pub(super) async fn take_survey(&mut self) -> Outcome {
        for id in 1..=7 {
            self.read_into_survey(Object::IDENTITY.attribute(id)).await?;
        }
        for attribute in [Object::TCP_IP.attribute(3), IDLE_TIMEOUT, Object::DLR.attribute(1)] {
            self.read_into_survey(attribute).await?;
        }
        self.survey_encoder().await?;
        self.choose_description();
        self.survey_input().await?;
        match self.watch_shaft().await {
            Err(stop @ Stop::Fail(_)) => {
                self.survey.trouble = self.survey.trouble.take().or(Some(stop))
            }
            watched => watched?,
        }
        for consumer in [self.input_only(), self.listen_only(), self.owner()].into_iter().flatten()
        {
            self.add_consumer(consumer);
        }
        for listed in self.description.listed.clone() {
            if self.objection_to_opening(&listed).is_none() {
                self.add_consumer(listed.consumer());
            }
        }
        self.timing.quiet =
            self.timing.quiet.max(3 * self.survey.slowest_reply).min(self.timing.reply);
        Ok(())
    }

    pub(super) fn claims_to_be_an_encoder(&self) -> bool {
        self.survey.number(Attribute::DEVICE_TYPE) == Some(ENCODER_DEVICE_TYPE)
            || self.description.encoder.is_some()
    }

    async fn survey_encoder(&mut self) -> Outcome {
        // An AI25 with a wrong device type is still one.
        let mut is_encoder = self.claims_to_be_an_encoder();
        for field in [WIDE_POSITION, SCALED_POSITION] {
            if !is_encoder {
                self.read_into_survey(field.attribute()).await?;
                is_encoder = self.survey.field(field).is_some();
            }
        }
        self.survey.trouble = None;
        for field in Field::all().filter(|_| is_encoder) {
            self.read_into_survey(field.attribute()).await?;
        }
        Ok(())
    }

    fn choose_description(&mut self) {
        let recognised = self.description.model().is_none() && self.survey.looks_like_an_ai25();
        if recognised || self.description.is_ai25() {
            self.description.fall_back_on_ai25();
        }
        if self.survey.is_simulated() {
            self.description.fall_back_on_simulator();
            if self.differs_from_file().is_none() {
                self.description.fall_back_on_simulators_lists();
            }
        }
        let why = "since the device has its attributes 100 to 119";
        self.choice_of_description = match (&self.description.name, recognised) {
            (Some(name), false) => format!("{name}, as --device says"),
            (Some(name), true) => format!("{name}, and ai25 (built in), {why}"),
            (None, true) => format!("ai25 (built in), {why}"),
            (None, false) if self.claims_to_be_an_encoder() => {
                "none fits this encoder: only the protocol and profile layers run".into()
            }
            (None, false) => "none, and this is no encoder: only the protocol layer runs".into(),
        };
        let vendors = if self.description.is_ai25() { VENDOR } else { &[] };
        for field in [STANDARD, OTHER_STANDARD, vendors].concat() {
            self.decoder().name_attribute(field.attribute(), field.name, field.liveness);
        }
    }

    async fn survey_input(&mut self) -> Outcome {
        let trouble = self.survey.trouble.take();
        let (named, stated) = (self.description.io.input, self.description.io.input_size);
        let candidates = named.map_or(USUAL_INPUTS.to_vec(), |named| vec![named.get()]);
        for instance in candidates {
            let data = Object::new(ClassId::ASSEMBLY, instance).attribute(3);
            self.read_into_survey(data).await?;
            let read = self.survey.value(data).map(|value| value.len() as u16);
            if let Some(size) = stated.or(read.filter(|size| (1..=509).contains(size))) {
                self.survey.input = Some(Input { instance, size });
                break;
            }
        }
        self.survey.trouble = trouble;
        Ok(())
    }

    /// A lost connection must not pass for a missing feature, so a bad exchange is repeated.
    async fn read_into_survey(&mut self, attribute: Attribute) -> Outcome {
        for is_last_try in [false, true] {
            if self.survey.silences >= MAX_SILENCES {
                break;
            }
            let started = Instant::now();
            match self.request(&Request::get(attribute)).await {
                Ok(reply) => {
                    let took = started.elapsed().saturating_sub(self.timing.pacing);
                    self.survey.slowest_reply = self.survey.slowest_reply.max(took);
                    self.survey
                        .values
                        .extend(reply.is_success().then_some((attribute, reply.data)));
                    break;
                }
                Err(error @ Error::Link(_)) => return Err(error.into()),
                Err(error) => {
                    self.forget_session();
                    let waited = matches!(error, Error::Silent { .. } | Error::Unreachable { .. });
                    self.survey.silences += usize::from(waited);
                    if is_last_try || self.survey.silences >= MAX_SILENCES {
                        self.survey.trouble.get_or_insert(error.into());
                    }
                }
            }
        }
        Ok(())
    }
}
