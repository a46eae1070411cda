//! What a case can need of the device, and what to tell the user where it is missing.

use enconform_runner::Dut;
use enconform_wire::profibus::Sizes;

use super::Device;
use crate::needs::needs;

needs! {
    /// Parameters that we may start the slave with.
    Parameters = "parameters",
    /// A slave that we can bring into data exchange.
    Started = "started",
    Outputs = "outputs",
    Freeze = "freeze",
    Sync = "sync",
    Encoder = "encoder",
    /// An encoder whose diagnosis has the class 2 fields.
    LongDiagnosis = "long-diagnosis",
    /// An absolute rotary encoder whose resolution is known, with no alarm.
    Resolution = "resolution",
    Multiturn = "multiturn",
    ShaftAtRest = "shaft-at-rest",
    /// An encoder that can be given other parameters without losing its zero for good.
    Settings = "settings",
    /// One that takes presets, and whose zero can be put back.
    Preset = "preset",
    /// A device file with modules, as one from a GSD has, and a slave that may be given them.
    ListedModules = "listed-modules",
}

impl Need {
    pub(super) fn unmet_by(self, dut: &Device) -> Option<String> {
        let (survey, slave) = (&dut.survey, &dut.description.slave);
        let unless = |met: bool, reason: &str| (!met).then(|| reason.to_owned());
        let (base, own) = match self {
            Self::Parameters if dut.differs_from_file().is_some() => (
                None,
                Some(
                    "a slave that is not the file's is not started: see profibus/diagnosis/ident"
                        .into(),
                ),
            ),
            Self::Parameters => (
                None,
                unless(
                    !survey.is_left_alone,
                    "the diagnosis does not show its parameters, and others may clear its offset: give `parameters` in a --device file, or run without --read-only",
                ),
            ),
            Self::Started => (
                Some(Self::Parameters),
                unless(
                    survey.has_started,
                    "the slave does not start: see profibus/startup/sequence",
                ),
            ),
            Self::Outputs => (
                Some(Self::Started),
                unless(dut.home_sizes().outputs > 0, "the slave has no outputs"),
            ),
            Self::Freeze => (
                Some(Self::Started),
                unless(slave.freeze != Some(false), "the device file says `freeze = false`"),
            ),
            Self::Sync => (
                Some(Self::Started),
                unless(slave.sync != Some(false), "the device file says `sync = false`"),
            ),
            Self::Encoder => (Some(Self::Started), why_no_encoder(dut)),
            Self::LongDiagnosis => (
                Some(Self::Encoder),
                unless(
                    survey.class2().is_some(),
                    "the encoder's diagnosis has only the class 1 fields",
                ),
            ),
            Self::Resolution => (Some(Self::Encoder), why_no_position(dut)),
            Self::Multiturn => (
                Some(Self::Resolution),
                unless(
                    dut.resolution(dut.plain()).turns() > 1,
                    "the position covers one revolution only",
                ),
            ),
            Self::ShaftAtRest => (
                Some(Self::Resolution),
                (survey.position_spread > dut.tolerance()).then(|| {
                    let spread = survey.position_spread;
                    format!(
                        "the position moved by {spread} steps: stop the shaft, or raise `flicker` in a --device file"
                    )
                }),
            ),
            Self::Settings => (Some(Self::ShaftAtRest), why_settings_are_unsafe(dut)),
            Self::ListedModules => (
                Some(if survey.is_encoder { Self::Settings } else { Self::Started }),
                unless(!dut.description.modules.is_empty(), "needs the slave's GSD: give it with --device"),
            ),
            Self::Preset => (Some(Self::Settings), why_no_preset(dut)),
        };
        base.and_then(|base| base.unmet_by(dut)).or(own)
    }
}

fn why_no_encoder(dut: &Device) -> Option<String> {
    if !dut.survey.is_encoder {
        return Some(
            "the slave is no encoder: an [encoder] table in a --device file claims that it is"
                .into(),
        );
    }
    dut.home_mode()
        .is_none()
        .then(|| "it runs in a vendor's mode, and not in the profile's D0, D1, F0 or F1".into())
}

fn why_no_position(dut: &Device) -> Option<String> {
    if dut.survey.report.as_ref().is_some_and(|it| it.alarms != 0) {
        return Some("the encoder has an alarm, so its position means nothing".into());
    }
    dut.physical()
        .is_none()
        .then(|| "its diagnosis does not show an absolute rotary encoder and its resolution".into())
}

const BEYOND_A_PRESET: &str = "the position is beyond what a preset can bring back: turn the shaft, or give \
                               `parameters` with a smaller range in a --device file";

/// Some encoders clear their offset when direction or scaling changes.
fn why_settings_are_unsafe(dut: &Device) -> Option<String> {
    if dut.survey.position.is_none_or(|position| i64::from(position) >= dut.limit(dut.home())) {
        return Some("the position is not sound: see profibus/position/in-range".into());
    }
    let has_no_offset =
        !dut.home().module.class2 || dut.survey.class2().is_some_and(|it| it.offset == 0);
    (!has_no_offset && !dut.can_undo_presets()).then(|| BEYOND_A_PRESET.into())
}

fn why_no_preset(dut: &Device) -> Option<String> {
    if !dut.home().module.class2 {
        return Some("the encoder runs in a module without outputs, so it takes no preset".into());
    }
    if dut.keeper.has_given_up() {
        return Some("the encoder has not taken its zero back after earlier presets".into());
    }
    // A preset would leave this offset larger by our range, which the machine's own may not divide.
    let offset = dut.survey.class2().map_or(0, |it| i64::from(it.offset.cast_signed()));
    let count = dut.survey.position.map_or(0, i64::from) - offset;
    if dut.survey.home_is_guessed && count >= dut.limit(dut.home()) {
        return Some(
            "its offset can be put back only in its own scaling: give `parameters` in a --device file".into(),
        );
    }
    (!dut.can_undo_presets()).then(|| BEYOND_A_PRESET.into())
}

impl Device {
    pub(crate) fn has(&self, need: Need) -> bool {
        need.unmet_by(self).is_none()
    }

    pub(crate) fn home_sizes(&self) -> Sizes {
        Sizes::of(&self.survey.home.configuration).unwrap_or_default()
    }
}
