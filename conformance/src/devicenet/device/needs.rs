//! What a case can need of the device, and what to tell the user where it is missing.

use enconform_master::devicenet::{RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::Effects;
use enconform_wire::{
    can::Frame,
    cip::Attribute,
    devicenet::{Choice, Message},
};

use super::{Device, Setting};
use crate::{datasheet::unlisted, needs::needs};

needs! {
    Poll = "poll",
    /// A poll connection that carries no outputs, so that an empty poll must be answered.
    InputPoll = "input-poll",
    /// Without acknowledgements, as the manual has it.
    ChangeOfState = "change-of-state",
    AcknowledgedChangeOfState = "acknowledged-change-of-state",
    Cyclic = "cyclic",
    /// An attribute whose value does not fit one frame.
    LongAttribute = "long-attribute",
    Encoder = "encoder",
    ShaftAtRest = "shaft-at-rest",
    Rm7 = "rm7",
    /// An RM7 whose settings can be written without guessing, and put back.
    Settings = "settings",
    /// An RM7 that lists its MAC ID and baud rate attributes.
    AddressSettings = "address-settings",
    /// A link whose bit rate we can change.
    BitrateChange = "bitrate-change",
    /// A device file with a revision, as one from an EDS has.
    Revision = "listed-revision",
    Parameters = "listed-parameters",
    ListedIo = "listed-connections",
}

impl Need {
    pub(super) fn unmet_by(self, dut: &Device) -> Option<String> {
        let claims = &dut.description.connections;
        let unless = |met: bool, reason: &str| (!met).then(|| reason.to_owned());
        match self {
            Self::Poll => self.connection(dut, Choice::POLL, claims.poll),
            Self::InputPoll => Self::Poll.unmet_by(dut).or_else(|| {
                let inputs_only = dut.survey.poll_outputs == 0 || dut.description.is_rm7();
                unless(inputs_only, "the device has outputs, which no case drives")
            }),
            Self::ChangeOfState => {
                self.connection(dut, Choice::COS | Choice::NO_ACK, claims.change_of_state)
            }
            Self::AcknowledgedChangeOfState => {
                self.connection(dut, Choice::COS, claims.acknowledged_change_of_state)
            }
            Self::Cyclic => self.connection(dut, Choice::CYCLIC, claims.cyclic),
            Self::LongAttribute => unless(
                dut.long_attribute().is_some(),
                "the device has no name or attribute list that is longer than a frame",
            ),
            Self::Encoder => unless(
                dut.survey.is_encoder() || dut.description.encoder.is_some(),
                "the device is no encoder: an [encoder] table in a --device file claims that it is",
            ),
            Self::ShaftAtRest => (dut.survey.position_spread > dut.tolerance()).then(|| {
                let spread = dut.survey.position_spread;
                format!("the position moved by {spread} steps: stop the shaft, or raise `flicker` in a --device file")
            }),
            Self::Rm7 => unless(
                dut.description.is_rm7(),
                "the device was not recognised as an RM7: --device rm7 claims that it is",
            ),
            Self::Settings => Self::Rm7
                .unmet_by(dut)
                .or_else(|| why_settings_are_unsafe(dut))
                .or_else(|| Self::ShaftAtRest.unmet_by(dut)),
            Self::AddressSettings => Self::Settings.unmet_by(dut).or_else(|| {
                let known = |it| {
                    dut.survey.lists(it)
                        && dut.survey.value(it).is_some_and(|value| value.len() == 1)
                };
                unless(
                    known(RM7_MAC_ID) && known(RM7_BAUD_RATE),
                    "the encoder lacks attributes 6E and 6F, as one with a terminal cap may",
                )
            }),
            Self::Revision => unless(dut.description.identity.major_revision.is_some(), &unlisted("a revision")),
            Self::Parameters => unless(!dut.description.parameters.is_empty(), &unlisted("parameters with paths")),
            Self::ListedIo => unless(!dut.description.io.is_empty(), &unlisted("connections")),
            Self::BitrateChange => unless(
                dut.link().can_set_bitrate(),
                "only an administrator can change a SocketCAN bit rate: use --slcan",
            ),
        }
    }

    /// A claimed connection is tested even if the device refused it, so that its absence fails.
    fn connection(self, dut: &Device, choice: Choice, claim: Option<bool>) -> Option<String> {
        let key = self.to_string().replace('-', "_");
        // An RM7 produces four bytes, whatever it says.
        let follows_any_size = self == Self::Poll || dut.description.is_rm7();
        let offer = dut.survey.offered.iter().find(|(offered, _)| *offered == choice);
        match (claim, offer) {
            (Some(false), _) => Some(format!("the device file says `{key} = false`")),
            (None, None) => Some(format!(
                "the device refuses choice {choice}: `{key} = true` in a --device file demands it"
            )),
            (_, Some(&(_, Some(size))))
                if !follows_any_size && usize::from(size) > Frame::MAX_DATA =>
            {
                Some("the device produces in fragments, which these cases do not follow".into())
            }
            _ => None,
        }
    }
}

/// What the built-in cases with these effects need. Only an encoder has settings that we know.
pub(super) fn of_script(dut: &Device, effects: Effects) -> Vec<Need> {
    let writes = dut.has(Need::Encoder) && effects.intersects(Effects::SETTINGS | Effects::FLASH);
    let moves = dut.description.is_rm7() && effects.contains(Effects::ADDRESS);
    [writes.then_some(Need::Settings), moves.then_some(Need::AddressSettings)]
        .into_iter()
        .flatten()
        .collect()
}

/// In the standard object, 0B and 2C to 2E mean other things. Nothing is written blind.
fn why_settings_are_unsafe(dut: &Device) -> Option<String> {
    let survey = &dut.survey;

    let Some(map) = survey.map else {
        return Some("the settings are at none of the manual's ids, so nothing is written".into());
    };
    let unsure = |&it: &Setting| !survey.lists(map.attribute(it)) || survey.setting(it).is_none();
    if let Some(setting) = Setting::ALL.into_iter().find(unsure) {
        return Some(format!(
            "the {setting} is not listed with its proper size, so nothing is written"
        ));
    }
    let position = survey.value(Attribute::POSITION).filter(|value| value.len() == 4);
    if position.is_none() {
        return Some("the position cannot be read, so a preset could not be undone".into());
    }
    // 65536 steps do not fit their attribute, and what writing 0 does is unknown.
    let zero =
        [Setting::PerTurn, Setting::Total].into_iter().find(|&it| survey.setting(it) == Some(0));
    zero.map(|setting| format!("the {setting} reads 0, which could not be written back"))
}

impl Device {
    pub(crate) fn has(&self, need: Need) -> bool {
        need.unmet_by(self).is_none()
    }

    /// An attribute whose value comes in fragments, the longest that we know.
    pub(crate) fn long_attribute(&self) -> Option<Attribute> {
        let length = |attribute| self.survey.value(attribute).map_or(0, <[u8]>::len);
        let candidates = [Attribute::ATTRIBUTE_LIST, Attribute::PRODUCT_NAME];
        candidates
            .into_iter()
            .max_by_key(|&it| length(it))
            .filter(|&it| length(it) >= Message::MAX_WHOLE)
    }
}
