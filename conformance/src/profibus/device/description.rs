//! Device files: what a device claims. docs/device-files.md describes the format.

use std::num::{NonZeroU16, NonZeroU32};

use enconform_formats::{FileError, Source};
use enconform_wire::profibus::{Frame, Parameters, Sizes, profile::Module};
use serde::Deserialize;

use crate::{DeviceFile, description::built_in};

const CLASS_1: &str = include_str!("../../../devices/class1.toml");
const CLASS_2: &str = include_str!("../../../devices/class2.toml");
const SIMULATED: &str = include_str!("../../../devices/simulated-dp.toml");

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    format: Option<u32>,
    suite: Option<Suite>,
    pub(crate) name: Option<String>,
    pub(crate) identity: Identity,
    pub(crate) slave: Slave,
    pub(crate) encoder: Option<Encoder>,
    pub(crate) limits: Limits,
    #[serde(rename = "module")]
    pub(crate) modules: Vec<FileModule>,
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct FileModule {
    pub(crate) name: String,
    pub(crate) configuration: Configuration,
    /// All the user octets, for a slave with this module alone.
    pub(crate) parameters: Option<UserOctets>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
enum Suite {
    #[serde(rename = "profibus", alias = "PROFIBUS", alias = "Profibus")]
    Profibus,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Identity {
    pub(crate) ident: Option<u16>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Slave {
    pub(crate) configuration: Option<Configuration>,
    pub(crate) parameters: Option<UserOctets>,
    /// `true` is a claim; `false` leaves the mode untested; with neither, the device is asked.
    pub(crate) freeze: Option<bool>,
    pub(crate) sync: Option<bool>,
    pub(crate) max_diagnosis: Option<u8>,
    pub(crate) baud_rates: Option<Vec<u32>>,
    pub(crate) max_modules: Option<u16>,
    /// What the parameters of every module start with.
    pub(crate) common_parameters: Option<UserOctets>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Encoder {
    pub(crate) class: Option<Class>,
    pub(crate) modules: Option<Vec<Listed>>,
    pub(crate) steps_per_revolution: Option<NonZeroU32>,
    pub(crate) revolutions: Option<NonZeroU32>,
    /// Steps to either side of the true position.
    pub(crate) flicker: Option<u8>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Limits {
    pub(crate) reply_ms: Option<ReplyTime>,
}

/// Declares a value that is checked as it is read, so that a mistake is shown at its line.
macro_rules! checked {
    ($name:ident($inner:ty) from $raw:ty = $text:literal, $check:expr) => {
        #[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
        #[serde(try_from = $text)]
        pub(crate) struct $name(pub(crate) $inner);

        impl TryFrom<$raw> for $name {
            type Error = String;

            fn try_from(raw: $raw) -> Result<Self, String> {
                let check: fn($raw) -> Result<$inner, String> = $check;
                check(raw).map(Self)
            }
        }
    };
}

checked!(Class(u8) from u8 = "u8", |class| match class {
    1 | 2 => Ok(class),
    _ => Err(format!("the classes of DP-V0 are 1 and 2, not {class}")),
});

checked!(Listed(Module) from u8 = "u8", |identifier| {
    Module::parse(&[identifier]).ok_or(format!("0x{identifier:02X} is none of 0xD0, 0xD1, 0xF0 and 0xF1"))
});

checked!(Configuration(Vec<u8>) from Vec<u8> = "Vec<u8>", |identifiers| {
    let sizes = Sizes::of(&identifiers).map_err(|error| format!("these are no identifiers: {error}"))?;
    let fits = sizes.inputs.max(sizes.outputs).max(identifiers.len()) <= Frame::MAX_DATA;
    (fits && !identifiers.is_empty()).then_some(identifiers)
        .ok_or("a configuration has 1 to 244 identifiers, for up to 244 octets each way".into())
});

checked!(UserOctets(Vec<u8>) from Vec<u8> = "Vec<u8>", |octets| {
    let most = Frame::MAX_DATA - Parameters::STANDARD;
    (octets.len() <= most).then_some(octets).ok_or(format!("Set_Prm holds {most} user octets at most"))
});

checked!(ReplyTime(NonZeroU16) from NonZeroU16 = "NonZeroU16", |time| {
    (time.get() <= 1000).then_some(time).ok_or("expected 1000 at most".into())
});

impl DeviceFile for Description {
    const SUITE: &str = "profibus";
    const BUILT_IN: &[(&str, &str)] = &[("class1", CLASS_1), ("class2", CLASS_2)];

    fn check(&self, source: &Source) -> Result<(), FileError> {
        if self.slave.parameters.is_some() && self.slave.configuration.is_none() {
            let cause = "[slave] has parameters, and needs the configuration that they are for";
            return Err(FileError::new(source.name(), cause));
        }
        Ok(())
    }

    fn name_mut(&mut self) -> &mut Option<String> {
        &mut self.name
    }
}

impl Description {
    /// Adds the reference encoder's modules, unless the file has its own.
    pub(super) fn fall_back_on_simulator(&mut self) {
        if self.modules.is_empty() && self.lists(Module::D1) != Some(false) {
            let sheet = built_in::<Self>(SIMULATED);
            (self.modules, self.slave.max_modules) = (sheet.modules, sheet.slave.max_modules);
        }
    }

    pub(crate) fn claims_class_2(&self) -> bool {
        self.encoder.as_ref().is_some_and(|it| it.class == Some(Class(2)))
    }

    /// `None` if the file does not list the modules.
    pub(crate) fn lists(&self, module: Module) -> Option<bool> {
        Some(self.encoder.as_ref()?.modules.as_ref()?.contains(&Listed(module)))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::description::parse;

    #[rstest]
    #[case("[encoder]\nclass = 3", "f:2:9: the classes of DP-V0 are 1 and 2, not 3")]
    #[case("[encoder]\nmodules = [0xF1, 0xD3]", "0xD3 is none of")]
    #[case("[encoder]\nrevolutions = 0", "f:2:15: invalid value")]
    #[case("[slave]\nconfiguration = []", "f:2:17: a configuration has 1 to 244")]
    #[case("[slave]\nconfiguration = [0xC0, 0x01]", "f:2:17: these are no identifiers")]
    #[case("[slave]\nparameters = [0, 2]", "needs the configuration")]
    #[case("[slave]\nfreez = true", "f:2:1: unknown field `freez`")]
    #[case("[identity]\nident = 0x10000", "f:2:9: invalid value")]
    #[case("suite = \"devicenet\"", "f:1:9: unknown variant `devicenet`")]
    fn a_mistake_is_named_with_its_place(#[case] source: &str, #[case] words: &str) {
        let error = parse::<Description>(&Source::new("f", source)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
