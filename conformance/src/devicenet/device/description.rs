//! Device files: what a device claims. docs/device-files.md describes the format.

use enconform_formats::{FileError, Source};
use serde::Deserialize;

use super::attribute_map::AttributeMap;
use crate::{
    DeviceFile,
    claims::Identity,
    datasheet::{Assembly, Parameter},
    description::built_in,
};

const RM7: &str = include_str!("../../../devices/rm7.toml");
const SIMULATED: &str = include_str!("../../../devices/simulated-rm7.toml");

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    format: Option<u32>,
    suite: Option<Suite>,
    pub(crate) name: Option<String>,
    pub(crate) identity: Identity,
    pub(crate) encoder: Option<Encoder>,
    pub(crate) connections: Connections,
    pub(crate) limits: Limits,
    pub(crate) io: Vec<Io>,
    #[serde(rename = "parameter")]
    pub(crate) parameters: Vec<Parameter>,
    #[serde(rename = "assembly")]
    pub(crate) assemblies: Vec<Assembly>,
}

/// An I/O connection, and the sizes that it may have. An empty list claims nothing.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Io {
    pub(crate) trigger: Trigger,
    #[serde(default)]
    pub(crate) input_sizes: Vec<u16>,
    #[serde(default)]
    pub(crate) output_sizes: Vec<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Trigger {
    Poll,
    Strobe,
    ChangeOfState,
    Cyclic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
enum Suite {
    #[serde(rename = "devicenet", alias = "DeviceNet")]
    DeviceNet,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Encoder {
    pub(crate) model: Option<Model>,
    pub(crate) attributes: Option<AttributeMap>,
    pub(crate) steps_per_revolution: Option<Count>,
    pub(crate) revolutions: Option<Count>,
    /// Steps to either side of the true position.
    pub(crate) flicker: Option<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum Model {
    #[serde(rename = "rm7", alias = "RM7", alias = "rn7", alias = "RN7")]
    Rm7,
    /// Not an RM7, however much it looks like one.
    #[serde(rename = "other")]
    Other,
}

/// A physical resolution, as a type label gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "i64")]
pub(crate) struct Count(pub(crate) u32);

impl TryFrom<i64> for Count {
    type Error = String;

    fn try_from(value: i64) -> Result<Self, String> {
        let count = u32::try_from(value).ok().filter(|n| n.is_power_of_two() && *n <= 1 << 16);
        count.map(Self).ok_or_else(|| format!("{value} is not a power of two from 1 to 65536"))
    }
}

/// `true` is a claim; `false` leaves the connection untested; with neither, the device is asked.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Connections {
    pub(crate) poll: Option<bool>,
    pub(crate) change_of_state: Option<bool>,
    pub(crate) acknowledged_change_of_state: Option<bool>,
    pub(crate) cyclic: Option<bool>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    pub(crate) reply_ms: Option<std::num::NonZeroU16>,
}

impl DeviceFile for Description {
    const SUITE: &str = "devicenet";
    const BUILT_IN: &[(&str, &str)] = &[("rm7", RM7)];

    fn check(&self, source: &Source) -> Result<(), FileError> {
        let Some(encoder) = &self.encoder else { return Ok(()) };
        let cause = match (encoder.steps_per_revolution, encoder.revolutions) {
            (Some(steps), Some(turns)) if steps.0.ilog2() + turns.0.ilog2() > 31 => {
                "steps_per_revolution times revolutions does not fit 31 bits"
            }
            (Some(_), None) | (None, Some(_)) => {
                "[encoder] needs both steps_per_revolution and revolutions, or neither"
            }
            _ => return Ok(()),
        };
        Err(FileError::new(source.name(), cause))
    }

    fn name_mut(&mut self) -> &mut Option<String> {
        &mut self.name
    }
}

impl Description {
    /// Adds the built-in RM7's claims, where the file makes none of its own.
    pub(super) fn fall_back_on_rm7(&mut self) {
        let rm7 = built_in::<Self>(RM7).connections;
        self.encoder.get_or_insert_default().model = Some(Model::Rm7);
        self.connections.poll = self.connections.poll.or(rm7.poll);
        self.connections.change_of_state = self.connections.change_of_state.or(rm7.change_of_state);
    }

    /// Adds what the reference encoder's EDS would say, unless the file is such a one itself.
    pub(super) fn fall_back_on_simulator(&mut self) {
        if self.identity.major_revision.is_none()
            && self.parameters.is_empty()
            && self.io.is_empty()
        {
            let sheet = built_in::<Self>(SIMULATED);
            self.identity.major_revision = sheet.identity.major_revision;
            (self.parameters, self.io) = (sheet.parameters, sheet.io);
        }
    }

    pub(super) fn model(&self) -> Option<Model> {
        self.encoder.as_ref()?.model
    }

    pub(crate) fn is_rm7(&self) -> bool {
        self.model() == Some(Model::Rm7)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::description::parse;

    #[test]
    fn a_file_may_leave_out_everything() {
        let description = parse::<Description>(&Source::new("mine.toml", "# nothing yet")).unwrap();
        assert_eq!(description.name.as_deref(), Some("mine.toml"));
        assert!(!description.is_rm7());
    }

    #[rstest]
    #[case("[encoder]\nmodle = \"rm7\"", "f:2:1: unknown field `modle`")]
    #[case("format = 2\nnew_key = 1", "f:1:10: this release reads formats up to 1, not 2")]
    #[case("suite = \"profibus\"", "f:1:9: unknown variant `profibus`")]
    #[case("[identity]\nvendor = 70000", "f:2:10: invalid value: integer `70000`")]
    #[case("[encoder]\nrevolutions = 3600", "f:2:15: 3600 is not a power of two")]
    #[case("[encoder]\nrevolutions = 4096", "f: [encoder] needs both")]
    #[case("[encoder]\nrevolutions = 65536\nsteps_per_revolution = 65536", "f: steps_per")]
    #[case(" \n", "f: it is empty")]
    #[case("[limits]\nreply_ms = 0", "f:2:12: invalid value")]
    fn a_mistake_is_named_with_its_place(#[case] source: &str, #[case] start: &str) {
        let error = parse::<Description>(&Source::new("f", source)).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
