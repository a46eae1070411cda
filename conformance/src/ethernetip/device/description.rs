//! Device files: what a device claims. docs/device-files.md describes the format.

use std::num::{NonZeroU16, NonZeroU32};

use enconform_formats::{FileError, Source};
use serde::Deserialize;

use crate::{
    DeviceFile,
    claims::Identity,
    datasheet::{Assembly, Parameter},
    description::built_in,
};

const AI25: &str = include_str!("../../../devices/ai25.toml");
const SIMULATED: &str = include_str!("../../../devices/simulated-adapter.toml");
const SIMULATED_AI25: &str = include_str!("../../../devices/simulated-ai25.toml");
/// What a Forward_Open can ask for, less the count and the run/idle header.
const MAX_DATA: usize = 505;

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    format: Option<u32>,
    suite: Option<Suite>,
    pub(crate) name: Option<String>,
    pub(crate) identity: Identity,
    pub(crate) encoder: Option<Encoder>,
    pub(crate) objects: Objects,
    pub(crate) connections: Connections,
    pub(crate) io: Io,
    pub(crate) limits: Limits,
    #[serde(rename = "connection")]
    pub(crate) listed: Vec<Listed>,
    #[serde(rename = "parameter")]
    pub(crate) parameters: Vec<Parameter>,
    #[serde(rename = "assembly")]
    pub(crate) assemblies: Vec<Assembly>,
}

/// A class 1 connection.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Listed {
    pub(crate) name: String,
    pub(crate) configuration: Option<u16>,
    pub(crate) heartbeat: u16,
    pub(crate) heartbeat_size: Option<HeartbeatSize>,
    /// With this, `heartbeat` is a point that takes so many bytes of outputs. They are marked idle.
    pub(crate) output_size: Option<NonZeroU16>,
    /// The user's word that it may be opened, though it has outputs.
    #[serde(default)]
    pub(crate) write: bool,
    pub(crate) input: u16,
    pub(crate) input_size: u16,
    pub(crate) interval_us: Option<NonZeroU32>,
    #[serde(default)]
    pub(crate) listen_only: bool,
    #[serde(default = "yes")]
    pub(crate) unicast: bool,
    #[serde(default)]
    pub(crate) has_configuration_data: bool,
}

fn yes() -> bool {
    true
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
enum Suite {
    #[serde(rename = "ethernetip", alias = "EtherNet/IP", alias = "EthernetIP")]
    EthernetIp,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Encoder {
    pub(crate) model: Option<Model>,
    pub(crate) steps_per_revolution: Option<NonZeroU32>,
    pub(crate) revolutions: Option<NonZeroU16>,
    /// Physical steps to either side of the true position.
    pub(crate) flicker: Option<u16>,
    /// Whether scaling shows in attribute 3, as the standard has it.
    pub(crate) scales_position: Option<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum Model {
    #[serde(rename = "ai25", alias = "AI25")]
    Ai25,
    /// Not an AI25, however much it looks like one.
    #[serde(rename = "other")]
    Other,
}

/// Here and in `Connections`, `true` is a claim; `false` leaves it untested; with neither, the
/// device is asked.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Objects {
    pub(crate) dlr: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Connections {
    pub(crate) class3: Option<bool>,
    pub(crate) multicast: Option<bool>,
}

/// Assembly instances, and what goes to them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Io {
    pub(crate) input_only: Option<NonZeroU16>,
    pub(crate) listen_only: Option<NonZeroU16>,
    pub(crate) heartbeat_size: Option<HeartbeatSize>,
    pub(crate) input: Option<NonZeroU16>,
    pub(crate) input_size: Option<u16>,
    pub(crate) configuration: Option<NonZeroU16>,
    pub(crate) output: Option<NonZeroU16>,
    pub(crate) output_data: Option<Vec<u8>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct HeartbeatSize(pub(crate) u16);

impl TryFrom<i64> for HeartbeatSize {
    type Error = String;

    fn try_from(size: i64) -> Result<Self, String> {
        match size {
            0 | 2 | 6 => Ok(Self(size as u16)),
            _ => Err(format!("a heartbeat has 0, 2 or 6 bytes, not {size}")),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    pub(crate) reply_ms: Option<NonZeroU16>,
    pub(crate) pacing_ms: Option<u16>,
    pub(crate) min_interval_us: Option<NonZeroU32>,
    /// Cases ask for no less, though the device need not refuse less.
    pub(crate) interval_us: Option<NonZeroU32>,
}

impl DeviceFile for Description {
    const SUITE: &str = "ethernetip";
    const BUILT_IN: &[(&str, &str)] = &[("ai25", AI25)];

    fn check(&self, source: &Source) -> Result<(), FileError> {
        let Some((key, cause)) = self.contradiction() else { return Ok(()) };
        let error = FileError::new(source.name(), cause);
        let is_key = |line: &&str| line.split('=').next().is_some_and(|it| it.trim() == key);
        Err(match source.text().lines().find(is_key) {
            Some(line) => error.at_piece(source.text(), line),
            None => error,
        })
    }

    fn name_mut(&mut self) -> &mut Option<String> {
        &mut self.name
    }
}

impl Description {
    /// The first key that does not go with the others or is out of bounds, and why.
    fn contradiction(&self) -> Option<(&'static str, &'static str)> {
        let Self { io, limits, .. } = self;
        let outputs = io.output_data.as_ref().map(Vec::len);
        let points = [io.input_only, io.listen_only, io.output, io.input];
        let is_shared =
            |point| points.iter().flatten().filter(|&&it| Some(it) == point).count() > 1;
        let rules = [
            (io.output.is_some() && outputs.is_none(), "output", "`output` needs `output_data`"),
            (
                io.output.is_none() && outputs.is_some(),
                "output_data",
                "`output_data` needs `output`",
            ),
            (outputs > Some(MAX_DATA), "output_data", "outputs have at most 505 bytes"),
            (
                io.input_size.is_some() && io.input.is_none(),
                "input_size",
                "`input_size` needs `input`",
            ),
            (io.input_size > Some(509), "input_size", "inputs have at most 509 bytes"),
            (
                self.listed.iter().any(|it| it.input_size > 509),
                "[[connection]]",
                "a connection's `input_size` is at most 509",
            ),
            (
                self.listed
                    .iter()
                    .filter_map(|it| it.output_size)
                    .any(|it| usize::from(it.get()) > MAX_DATA),
                "[[connection]]",
                "a connection's `output_size` is at most 505",
            ),
            (is_shared(io.input_only), "input_only", "another key of [io] has the same point"),
            (is_shared(io.listen_only), "listen_only", "another key of [io] has the same point"),
            (is_shared(io.output), "output", "another key of [io] has the same point"),
            (limits.pacing_ms > Some(1000), "pacing_ms", "the pacing is at most 1000 ms"),
            (
                limits.reply_ms.is_some_and(|it| it.get() > 5000),
                "reply_ms",
                "a reply takes at most 5000 ms",
            ),
            (
                limits.min_interval_us.is_some_and(|it| it.get() > 200_000),
                "min_interval_us",
                "intervals above 200000 us cannot be tested",
            ),
        ];
        rules.into_iter().find(|(broken, ..)| *broken).map(|(_, key, cause)| (key, cause))
    }

    /// Adds the built-in AI25's claims, where the file makes none of its own.
    pub(super) fn fall_back_on_ai25(&mut self) {
        let ai25 = built_in::<Self>(AI25);
        self.encoder.get_or_insert_default().model = Some(Model::Ai25);
        self.connections.class3 = self.connections.class3.or(ai25.connections.class3);
        self.io.configuration = self.io.configuration.or(ai25.io.configuration);
        self.limits.min_interval_us = self.limits.min_interval_us.or(ai25.limits.min_interval_us);
    }

    /// Adds the reference encoder's connection points, unless the file names a point of its own.
    pub(super) fn fall_back_on_simulator(&mut self) {
        let (io, simulated) = (&mut self.io, built_in::<Self>(SIMULATED).io);
        if io.input_only.or(io.listen_only).or(io.output).is_none() {
            (io.input_only, io.listen_only) = (simulated.input_only, simulated.listen_only);
            io.configuration = io.configuration.or(simulated.configuration);
        }
    }

    /// Adds what else its EDS would say, unless the file is such a one itself.
    pub(super) fn fall_back_on_simulators_lists(&mut self) {
        let has_lists = self.parameters.len() + self.assemblies.len() + self.listed.len() > 0;
        if self.is_ai25() && self.identity.major_revision.is_none() && !has_lists {
            let sheet = built_in::<Self>(SIMULATED_AI25);
            self.identity.major_revision = sheet.identity.major_revision;
            (self.parameters, self.assemblies) = (sheet.parameters, sheet.assemblies);
            self.listed = sheet.listed;
        }
    }

    pub(super) fn model(&self) -> Option<Model> {
        self.encoder.as_ref()?.model
    }

    pub(crate) fn is_ai25(&self) -> bool {
        self.model() == Some(Model::Ai25)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::description::parse;

    #[rstest]
    #[case("suite = \"devicenet\"", "f:1:9: unknown variant `devicenet`")]
    #[case("[io]\ninputonly = 198", "f:2:1: unknown field `inputonly`")]
    #[case("[io]\ninput_only = 0", "f:2:14: invalid value")]
    #[case("[io]\nheartbeat_size = 4", "f:2:18: a heartbeat has 0, 2 or 6 bytes")]
    #[case("[io]\ninput = 1\noutput = 150", "f:3:1: `output` needs `output_data`")]
    #[case("[io]\ninput_only = 198\nlisten_only = 198", "f:2:1: another key of [io]")]
    #[case("io = { input_size = 4 }", "f: `input_size` needs `input`")]
    #[case("[limits]\npacing_ms = 3000", "f:2:1: the pacing is at most")]
    fn a_mistake_is_named_with_its_place(#[case] source: &str, #[case] start: &str) {
        let error = parse::<Description>(&Source::new("f", source)).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
