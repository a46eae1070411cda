//! What a case can need of the device, and what to tell the user where it is missing.

use enconform_master::ethernetip::IDLE_TIMEOUT;
use enconform_runner::{Ability, Dut, Effects, Outcome, Stop};
use enconform_wire::cip::{Attribute, Object};

use super::{Device, zero::MAX_FAILED_ZEROINGS};
use crate::{
    datasheet::unlisted,
    ethernetip::fields::{DIRECTION, Field, SCALED_OFFSET, SCALED_POSITION, SCALING, TOTAL, UNITS},
    needs::needs,
};

/// The preset in the manual's section 5.5.3.
const EXAMPLE_PRESET: i64 = 500;
/// How far its script lets the position be from that: two steps at the preset, and two at the read.
const EXAMPLE_FLICKER: i64 = 4;
/// In bits 0 to 3 of TCP/IP attribute 3.
const BOOTP: u32 = 1;

needs! {
    Class3 = "class3",
    /// An assembly whose data can be read.
    Assembly = "assembly",
    /// A class 1 connection of any kind.
    Io = "io",
    InputOnly = "input-only",
    ListenOnly = "listen-only",
    Multicast = "multicast",
    Dlr = "dlr",
    IdleTimeout = "idle-timeout",
    /// A device that keeps its address over a restart.
    Restart = "restart",
    Encoder = "encoder",
    /// An encoder that tells its physical resolution.
    Resolution = "resolution",
    Ai25 = "ai25",
    /// An encoder whose attributes can be written without guessing.
    Settings = "settings",
    /// One whose zero can be put back after a change of direction or scaling: its shaft is at rest.
    Zero = "zero",
    Direction = "direction",
    Scaling = "scaling",
    /// One whose scaled position can be preset, and preset back.
    Preset = "preset",
    /// One on which a preset of 500 reads that, give or take four.
    ExamplePreset = "example-preset",
    /// A bench that spins the shaft, or a shaft that turns by itself.
    Motion = "motion",
    /// A device file with a revision, as one from an EDS has.
    Revision = "listed-revision",
    Parameters = "listed-parameters",
    ListedIo = "listed-connections",
    ListedAssemblies = "listed-assemblies",
}

impl Need {
    /// For a need that a case has only on some devices.
    pub(crate) fn demand(self, dut: &Device) -> Outcome {
        self.unmet_by(dut).map_or(Ok(()), |reason| Err(Stop::skip(reason)))
    }

    pub(super) fn unmet_by(self, dut: &Device) -> Option<String> {
        let (claims, survey) = (&dut.description, &dut.survey);
        let unless = |met: bool, reason: &str| (!met).then(|| reason.to_owned());
        let after = |need: Self, unmet: Option<String>| need.unmet_by(dut).or(unmet);
        let unclaimed = |claim: Option<bool>, key: &str| {
            (claim == Some(false)).then(|| format!("the device file says `{key} = false`"))
        };
        match self {
            Self::Class3 => unclaimed(claims.connections.class3, "class3"),
            Self::Assembly => unless(
                survey.input.is_some_and(|input| survey.value(input.data()).is_some()),
                "no assembly was found: name one as `input` under [io] in a --device file",
            ),
            Self::Io => why_no_io(dut),
            Self::InputOnly => after(Self::Io, unless(dut.input_only().is_some(), NO_HEARTBEAT)),
            Self::ListenOnly => after(
                Self::Io,
                unless(
                    dut.listen_only().is_some(),
                    "needs the EDS's listen-only point: give `listen_only` under [io] in a --device file",
                ),
            ),
            Self::Multicast => {
                after(Self::Io, unclaimed(claims.connections.multicast, "multicast"))
            }
            Self::Dlr => unclaimed(claims.objects.dlr, "dlr").or(unless(
                claims.objects.dlr.is_some()
                    || claims.is_ai25()
                    || survey.value(Object::DLR.attribute(1)).is_some(),
                "the device has no DLR object: `dlr = true` under [objects] in a --device file demands it",
            )),
            Self::IdleTimeout => unless(
                survey.value(IDLE_TIMEOUT).is_some_and(|value| value.len() == 2),
                "the device has no TCP/IP attribute 13",
            ),
            Self::Restart => unless(
                survey.number(Object::TCP_IP.attribute(3)).is_none_or(|it| it & 0xF != BOOTP)
                    || dut.context.allowed.contains(Effects::ADDRESS)
                    || dut.device().ip().is_loopback(),
                "a restart loses an address from BOOTP: if a server will give it back, add --allow address",
            ),
            Self::Encoder => unless(
                dut.claims_to_be_an_encoder(),
                "the device is no encoder: an [encoder] table in a --device file claims that it is",
            ),
            Self::Resolution => after(
                Self::Encoder,
                unless(
                    dut.physical().is_ok(),
                    "attributes 42 and 43 give no resolution to work with",
                ),
            ),
            Self::Ai25 => unless(
                claims.is_ai25(),
                "the device was not recognised as an AI25: --device ai25 claims that it is",
            ),
            Self::Settings => after(Self::Encoder, why_settings_are_unsafe(dut)),
            Self::Zero => after(Self::Settings, why_the_zero_is_at_risk(dut)),
            Self::Direction => after(Self::Zero, lacking(dut, &[DIRECTION])),
            Self::Scaling => after(Self::Zero, lacking(dut, &[SCALING, UNITS, TOTAL]))
                .or_else(|| Self::Resolution.unmet_by(dut))
                .or_else(|| unclaimed(claims.encoder.as_ref()?.scales_position, "scales_position")),
            Self::Preset => {
                after(Self::Zero, lacking(dut, &[dut.scaled_view().preset])).or(unless(
                    !is_beyond_presets(dut),
                    "the position is beyond a preset's reach, so one could not be undone: turn the shaft",
                ))
            }
            Self::ExamplePreset => after(
                Self::Preset,
                unless(
                    (dut.is_steady() || dut.flicker() <= EXAMPLE_FLICKER)
                        && dut
                            .total_as_found()
                            .is_some_and(|it| it > EXAMPLE_PRESET + EXAMPLE_FLICKER),
                    "needs a position that flickers by at most 2 steps, and a total range above 500",
                ),
            ),
            Self::Revision => unless(claims.identity.major_revision.is_some(), &unlisted("a revision")),
            Self::Parameters => unless(!claims.parameters.is_empty(), &unlisted("parameters with paths")),
            Self::ListedIo => unless(!claims.listed.is_empty(), &unlisted("connections without outputs")),
            Self::ListedAssemblies => unless(!claims.assemblies.is_empty(), &unlisted("assemblies")),
            Self::Motion => after(
                Self::Resolution,
                unless(
                    dut.context.bench.can(Ability::Spin) || !dut.is_at_rest(),
                    "needs a shaft that turns steadily, or a bench that can spin it: give --control",
                ),
            ),
        }
    }
}

/// What the built-in cases with these effects need. Only an encoder has settings that we know.
pub(super) fn of_script(dut: &Device, effects: Effects) -> Vec<Need> {
    let on_encoder = |effect| dut.has(Need::Encoder) && effects.intersects(effect);
    let has_preset = dut.survey.field(dut.scaled_view().preset).is_some();
    let needs = [
        (effects.contains(Effects::RESET), Need::Restart),
        (on_encoder(Effects::SETTINGS), if has_preset { Need::Preset } else { Need::Zero }),
        (on_encoder(Effects::FLASH), Need::Ai25),
    ];
    needs.into_iter().filter_map(|(applies, need)| applies.then_some(need)).collect()
}

const NO_HEARTBEAT: &str =
    "needs the EDS's heartbeat point: give `input_only` under [io] in a --device file";

fn why_no_io(dut: &Device) -> Option<String> {
    let reason = match (dut.consumer(), dut.survey.input) {
        (Some(_), Some(_)) => return None,
        (Some(_), None) => "no input was found: give `input` and `input_size` under [io]",
        (None, _) if dut.description.io.output.is_some() && dut.differs_from_file().is_some() => {
            "no outputs are sent to a device that is not the file's"
        }
        (None, _) if dut.description.io.output.is_some() => {
            "sends outputs: run without --read-only"
        }
        (None, _) => NO_HEARTBEAT,
    };
    Some(reason.into())
}

fn why_settings_are_unsafe(dut: &Device) -> Option<String> {
    // Other makers' encoders have other things at these ids.
    let is_alien = dut.description.is_ai25() && !dut.survey.looks_like_an_ai25();
    let is_unknown = dut.survey.value(Attribute::SERIAL).is_none();
    (is_alien || is_unknown).then(|| match is_alien {
        true => "attributes 100 to 119 are not the AI25's, so nothing is written".into(),
        false => "the device does not tell its serial number, so nothing is written".into(),
    })
}

fn why_the_zero_is_at_risk(dut: &Device) -> Option<String> {
    if let Some(reason) = lacking(dut, &[dut.plain_view().position, dut.scaled_view().position]) {
        return Some(reason);
    }
    if !dut.is_at_rest() {
        return Some(format!(
            "the position moved by {} steps: stop the shaft, or raise `flicker` in a --device file",
            dut.survey.position_spread
        ));
    }
    if dut.failed_zeroings >= MAX_FAILED_ZEROINGS {
        return Some("the zero could not be put back after earlier cases".into());
    }
    let (view, position) = (dut.plain_view(), dut.survey.field(dut.plain_view().position)?);
    if dut.ring_as_found(view).is_some_and(|ring| position >= ring.size()) {
        return Some("the position is beyond its range, where no preset could put it back".into());
    }
    let offset = if dut.description.is_ai25() { SCALED_OFFSET } else { dut.plain_view().offset };
    let has_preset = dut.survey.field(dut.scaled_view().preset).is_some();
    (has_preset && is_beyond_presets(dut) && dut.survey.field(offset) != Some(0))
        .then(|| "a lost offset could not be put back at this position: turn the shaft".into())
}

/// A preset is a signed 32-bit number below the total range.
fn is_beyond_presets(dut: &Device) -> bool {
    let position = dut.survey.field(dut.scaled_view().position).unwrap_or(0);
    let total = dut.total_as_found().unwrap_or(1 << 32);
    let highest = match dut.scaled_view().position {
        SCALED_POSITION => position.min(total - 1),
        _ if position >= total => return true,
        _ => position,
    };
    !(0..=i32::MAX.into()).contains(&highest)
}

fn lacking(dut: &Device, fields: &[Field]) -> Option<String> {
    let missing = fields.iter().find(|&&field| dut.survey.field(field).is_none())?;
    Some(format!("the encoder has no {missing} of the proper size"))
}

impl Device {
    pub(crate) fn has(&self, need: Need) -> bool {
        need.unmet_by(self).is_none()
    }
}
