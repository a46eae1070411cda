//! Device files: what a device claims. docs/device-files.md describes the format.

use std::num::NonZeroU32;

use enconform_formats::{FileError, Source};
use serde::Deserialize;

use super::{Setting, Values};
use crate::DeviceFile;

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    format: Option<u32>,
    suite: Option<Suite>,
    pub(crate) name: Option<String>,
    pub(crate) encoder: Encoder,
    settings: Stored,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
enum Suite {
    #[serde(rename = "interbus", alias = "INTERBUS", alias = "Interbus")]
    Interbus,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Encoder {
    pub(crate) class: Option<u8>,
    pub(crate) steps_per_revolution: Option<NonZeroU32>,
    pub(crate) revolutions: Option<NonZeroU32>,
    pub(crate) codings: Option<Vec<u8>>,
    /// Whether it has these optional parameters.
    pub(crate) offset: Option<bool>,
    pub(crate) reset: Option<bool>,
    pub(crate) vendor_parameters: Vec<u8>,
    /// Steps to either side of the true position.
    pub(crate) flicker: Option<u8>,
}

/// The settings that a class 3 encoder has, since they cannot be read from it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Stored {
    steps: Option<i64>,
    revolutions: Option<i64>,
    coding: Option<i64>,
    preset: Option<i64>,
    offset: Option<i64>,
}

impl DeviceFile for Description {
    const SUITE: &str = "interbus";
    const BUILT_IN: &[(&str, &str)] = &[];

    fn check(&self, source: &Source) -> Result<(), FileError> {
        let (encoder, stored) = (&self.encoder, &self.settings);
        let outside =
            |value: Option<i64>, least, most| value.is_some_and(|it| !(least..=most).contains(&it));
        let (count, signed) = ((1 << 25) - 1, 1 << 24);
        let mistakes = [
            ("class", outside(encoder.class.map(i64::from), 1, 4), "expected 1 to 4"),
            (
                "codings",
                encoder.codings.iter().flatten().any(|it| !(1..=6).contains(it)),
                "each is 1 to 6",
            ),
            (
                "vendor_parameters",
                encoder.vendor_parameters.iter().any(|it| !(8..=15).contains(it)),
                "each is 8 to 15",
            ),
            ("steps", outside(stored.steps, 1, count), "expected 1 to 2^25 - 1"),
            ("revolutions", outside(stored.revolutions, 1, count), "expected 1 to 2^25 - 1"),
            ("coding", outside(stored.coding, 1, 6), "expected 1 to 6"),
            ("preset", outside(stored.preset, -signed, count), "it does not fit 25 bits"),
            ("offset", outside(stored.offset, -signed, count), "it does not fit 25 bits"),
        ];
        match mistakes.into_iter().find(|(_, is_wrong, _)| *is_wrong) {
            Some((key, _, cause)) => Err(source.mistake_at_key(key, cause)),
            None => Ok(()),
        }
    }

    fn name_mut(&mut self) -> &mut Option<String> {
        &mut self.name
    }
}

impl Description {
    pub(super) fn stored(&self) -> Values {
        let Stored { steps, revolutions, coding, preset, offset } = self.settings;
        let given =
            Setting::PARAMETERS.into_iter().zip([steps, revolutions, coding, preset, None, offset]);
        Values(given.filter_map(|(setting, value)| Some((setting, value?))).collect())
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::description::parse;

    #[rstest]
    #[case("[encoder]\nclass = 5", "f:2:1: class: expected 1 to 4")]
    #[case("[encoder]\ncodings = [3, 7]", "f:2:1: codings: each is 1 to 6")]
    #[case(
        "[encoder]\nrevolutions = 1\n[settings]\nrevolutions = 0",
        "f:4:1: revolutions: expected"
    )]
    #[case("[settings]\nsteps = 33554432", "f:2:1: steps: expected 1 to 2^25 - 1")]
    #[case("[settings]\nzero_shift = 1", "f:2:1: unknown field `zero_shift`")]
    fn a_mistake_is_named_with_its_place(#[case] source: &str, #[case] start: &str) {
        let error = parse::<Description>(&Source::new("f", source)).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
