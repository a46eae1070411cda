//! Identifies the device by reading only, and chooses its description.

use std::{collections::HashMap, time::Duration};

use enconform_master::{
    Error,
    devicenet::{RM7_BAUD_RATE, RM7_MAC_ID},
};
use enconform_runner::{Dut, Outcome, Stop};
use enconform_wire::{
    SIMULATED_SERIAL,
    cip::{Attribute, Object, unsigned},
    devicenet::{Choice, Connection, OTHER_SIMULATED_SERIAL, Port, Reply, Request},
};

use super::{Device, Setting, attribute_map::AttributeMap};
use crate::oracle::Ring;

const ENCODER_DEVICE_TYPE: u16 = 0x22;
/// ifm, and FRABA Posital, whose design the RM7 is.
const RM7_VENDORS: [u16; 2] = [322, 354];
/// The standard object's own units per revolution and total range, which an RM7 lacks.
const STANDARD_SCALING: [Attribute; 2] =
    [Object::POSITION_SENSOR.attribute(0x10), Object::POSITION_SENSOR.attribute(0x11)];
const SIGNED_POSITION: Attribute = Object::POSITION_SENSOR.attribute(0x0A);

const TRIES: usize = 3;
const REST_SAMPLES: usize = 6;
const SAMPLE_GAP: Duration = Duration::from_millis(50);

/// What is read from every device before any case.
pub(crate) const IDENTIFYING_READS: [Attribute; 8] = [
    Attribute::VENDOR,
    Attribute::DEVICE_TYPE,
    Attribute::PRODUCT_CODE,
    Attribute::SERIAL,
    Attribute::POSITION,
    SIGNED_POSITION,
    Attribute::PRODUCT_NAME,
    Attribute::ATTRIBUTE_LIST,
];

/// What the device said of itself before the first case.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// How the RM7's settings are numbered, if this is one.
    pub(crate) map: Option<AttributeMap>,
    /// Each I/O choice that the device accepts, with the size that it then produces.
    pub(crate) offered: Vec<(Choice, Option<u16>)>,
    /// The size of the outputs that a poll would carry.
    pub(crate) poll_outputs: u16,
    /// How far the position moved while it was watched.
    pub(crate) position_spread: u32,
    /// The usual time from a request to its reply.
    pub(crate) latency: Duration,
    /// The first read that the device would not answer properly, however often it was asked.
    pub(crate) trouble: Option<Stop>,
    values: HashMap<Attribute, Vec<u8>>,
    latencies: Vec<Duration>,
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

    pub(crate) fn word(&self, attribute: Attribute) -> Option<u16> {
        self.number(attribute).map(|value| value as u16)
    }

    /// Where the position is read, if this is an encoder.
    pub(crate) fn position(&self) -> Option<Attribute> {
        [Attribute::POSITION, SIGNED_POSITION].into_iter().find(|&it| self.value(it).is_some())
    }

    /// The value of one of the RM7's settings, if it has the right size.
    pub(crate) fn setting(&self, setting: Setting) -> Option<u32> {
        self.setting_in(self.map?, setting)
    }

    fn setting_in(&self, map: AttributeMap, setting: Setting) -> Option<u32> {
        unsigned(self.value(map.attribute(setting)).filter(|value| value.len() == setting.size())?)
    }

    pub(crate) fn lists(&self, attribute: Attribute) -> bool {
        self.value(Attribute::ATTRIBUTE_LIST).is_some_and(|ids| ids.contains(&attribute.id.0))
    }

    pub(crate) fn is_encoder(&self) -> bool {
        self.position().is_some() || self.word(Attribute::DEVICE_TYPE) == Some(ENCODER_DEVICE_TYPE)
    }

    /// The manual has no identity values, so an RM7 is known by its settings. Three of the four are
    /// enough: a firmware that gets one wrong must fail as an RM7, not pass as a stranger.
    fn recognise_map(&self) -> Option<AttributeMap> {
        let by_maker =
            self.word(Attribute::VENDOR).is_some_and(|vendor| RM7_VENDORS.contains(&vendor));
        let is_standard = STANDARD_SCALING.iter().all(|&attribute| self.value(attribute).is_some());
        if is_standard && !by_maker {
            return None;
        }
        let count = |test: &dyn Fn(Setting) -> bool| {
            Setting::ALL.into_iter().filter(|&it| test(it)).count()
        };
        let fit = |map: AttributeMap| {
            (
                count(&|it| self.setting_in(map, it).is_some()),
                count(&|it| self.lists(map.attribute(it))),
            )
        };
        // Of equals, `max_by_key` takes the last, and section 6.1 is the best supported.
        let best = AttributeMap::ALL.into_iter().rev().max_by_key(|&map| fit(map))?;
        let (well_sized, listed) = fit(best);
        (well_sized >= 3 || listed >= 3 && by_maker && !is_standard).then_some(best)
    }
}

impl Device {
    pub(super) async fn take_survey(&mut self) -> Outcome {
        let read = self.read_everything().await;
        self.let_go(Choice::empty()).await?;
        match read {
            Err(Stop::Fail(finding)) if self.link().health().losses == 0 => {
                self.survey.trouble.get_or_insert(Stop::Fail(finding));
            }
            Err(Stop::Fail(finding)) => {
                let symptom = self.link().health().symptom.unwrap_or_default();
                return Err(Stop::Error(format!("{symptom}, and {}", finding.message)));
            }
            other => other?,
        }
        self.choose_description();

        self.survey.latencies.sort();
        let latencies = &self.survey.latencies;
        self.survey.latency = latencies.get(latencies.len() / 2).copied().unwrap_or_default();
        self.timing.quiet = self.timing.quiet.max(2 * self.survey.latency);
        Ok(())
    }

    async fn read_everything(&mut self) -> Outcome {
        self.insist(Port::Unconnected, &Request::allocate(Choice::EXPLICIT, self.mac())).await?;
        for attribute in IDENTIFYING_READS {
            self.read_into_survey(attribute).await?;
        }
        if self.description.identity.major_revision.is_some() {
            self.read_into_survey(Attribute::REVISION).await?;
        }
        if self.survey.is_encoder() || self.survey.value(Attribute::ATTRIBUTE_LIST).is_some() {
            self.survey_encoder().await?;
        }
        let manual_cos = Choice::COS | Choice::NO_ACK;
        for choice in [Choice::POLL, manual_cos, Choice::COS, Choice::CYCLIC] {
            self.survey_connection(choice).await?;
        }
        Ok(())
    }

    async fn survey_encoder(&mut self) -> Outcome {
        let maps = [AttributeMap::Directory, AttributeMap::SetUp];
        let settings = maps.into_iter().flat_map(|map| Setting::ALL.map(|it| map.attribute(it)));
        for attribute in settings.chain(STANDARD_SCALING).chain([RM7_BAUD_RATE, RM7_MAC_ID]) {
            self.read_into_survey(attribute).await?;
        }
        let claimed = self.description.encoder.as_ref().and_then(|encoder| encoder.attributes);
        self.survey.map = claimed.or_else(|| self.survey.recognise_map());

        let Some(position) = self.survey.position() else { return Ok(()) };
        let mut samples = Vec::new();
        for _ in 0..REST_SAMPLES {
            samples.extend(self.survey.number(position));
            self.wait(SAMPLE_GAP).await?;
            self.read_into_survey(position).await?;
        }
        let total = self.survey.setting(Setting::Total).filter(|&total| total > 0);
        let ring = total.map_or(Ring::around(&samples), |total| Ring::new(total.into()));
        let pairs = samples.iter().flat_map(|&a| samples.iter().map(move |&b| ring.distance(a, b)));
        self.survey.position_spread = pairs.max().unwrap_or(0);
        Ok(())
    }

    /// Both ways of allocating are tried, so that a bug in one does not pass for a missing feature.
    async fn survey_connection(&mut self, choice: Choice) -> Outcome {
        self.let_go(Choice::empty()).await?;
        let master = self.mac();
        for steps in [&[Choice::EXPLICIT | choice][..], &[Choice::EXPLICIT, choice]] {
            let mut granted = false;
            for &step in steps {
                granted = self
                    .insist(Port::Unconnected, &Request::allocate(step, master))
                    .await?
                    .is_some();
            }
            if granted {
                let connection =
                    if choice == Choice::POLL { Connection::Poll } else { Connection::Producer };
                let produced = self.read_size(connection.produced_size()).await?;
                self.survey.offered.push((choice, produced));
                if choice == Choice::POLL {
                    self.survey.poll_outputs =
                        self.read_size(connection.consumed_size()).await?.unwrap_or(0);
                }
                break;
            }
        }
        Ok(())
    }

    async fn read_size(&mut self, attribute: Attribute) -> Outcome<Option<u16>> {
        let value = self.insist(Port::Request, &Request::get(attribute)).await?;
        Ok(value.and_then(|value| value.try_into().ok()).map(u16::from_le_bytes))
    }

    async fn read_into_survey(&mut self, attribute: Attribute) -> Outcome {
        if let Some(value) = self.insist(Port::Request, &Request::get(attribute)).await? {
            self.survey.values.insert(attribute, value);
        }
        Ok(())
    }

    /// The reply's data, if the request succeeds. A lost frame must not pass for a missing feature,
    /// so a bad exchange is repeated, and then kept as `trouble`. The second such ends the survey.
    async fn insist(&mut self, port: Port, request: &Request) -> Outcome<Option<Vec<u8>>> {
        let mut tries_left = TRIES;
        loop {
            self.discard();
            tries_left -= 1;
            match self.exchange(port, request).await {
                Ok(reply) => {
                    let latency = self.latency();
                    self.survey.latencies.push(latency);
                    return Ok(if let Reply::Success { data, .. } = reply {
                        Some(data)
                    } else {
                        None
                    });
                }
                Err(Error::Silent { .. } | Error::Unexpected(_)) if tries_left > 0 => {
                    let quiet = self.timing.quiet;
                    self.wait(quiet).await?;
                }
                Err(error @ (Error::Silent { .. } | Error::Unexpected(_)))
                    if self.survey.trouble.is_none() =>
                {
                    self.survey.trouble = Some(error.into());
                    return Ok(None);
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn choose_description(&mut self) {
        let recognised = self.survey.map.filter(|_| self.description.model().is_none());
        if recognised.is_some() {
            self.description.fall_back_on_rm7();
        }
        self.choice_of_description = match (&self.description.name, recognised) {
            (Some(name), None) => format!("{name}, as --device says"),
            (Some(name), Some(map)) => {
                format!("{name}, and rm7 (built in), since the device has its settings at {map}")
            }
            (None, Some(map)) => {
                format!("rm7 (built in), since the device has its settings at {map}")
            }
            (None, None) if self.survey.is_encoder() => {
                "none fits this encoder: only the protocol and profile layers run".into()
            }
            (None, None) => "none, and this is no encoder: only the protocol layer runs".into(),
        };
        let map = self.survey.map.filter(|_| self.description.is_rm7());
        self.survey.map = map;
        if self.survey.is_simulated()
            && map == Some(AttributeMap::Directory)
            && self.differs_from_file().is_none()
        {
            self.description.fall_back_on_simulator();
        }

        let decoder = self.decoder();
        decoder.name_attribute(SIGNED_POSITION, "signed position", true);
        let Some(map) = map else { return };
        for setting in Setting::ALL {
            // Restoring a position writes the preset, so its value depends on the shaft.
            decoder.name_attribute(
                map.attribute(setting),
                setting.name(),
                setting == Setting::Preset,
            );
        }
        decoder.name_attribute(RM7_BAUD_RATE, "baud rate", false);
        decoder.name_attribute(RM7_MAC_ID, "MAC ID", false);
    }
}
