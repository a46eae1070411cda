//! Which of an EDS's parameters cases may write. An EDS gives a parameter's meaning only in words,
//! so the words decide, and any doubt means no.

use enconform_formats::eds::Parameter;

use crate::datasheet::{attribute_at, is_standard_setting, why_never_written};

/// Parts of words, in English, German and French.
const ACTIONS: &str = "reset restart reboot boot save store storing restore factory default flash \
    eeprom volatile firmware update erase clear delete apply execute command trigger start stop \
    calibrat learn teach preset offset zero homing test lock password address baud bitrate \
    node dhcp network assembly output setpoint override force motor valve relay power \
    speicher neustart rücksetz werks adresse ausgang befehl sauveg enregistr démarr sortie";
/// Too short to look for inside a word.
const SHORT_ACTIONS: [&str; 6] = ["mac", "ip", "run", "nv", "cmd", "init"];
const SMOOTHING: &str = "filter debounce averag";
/// On a drive or an I/O module, the same words may move something.
const ENCODER_SETTINGS: &str = "direction sequence resolution scal range unit format limit \
    threshold hysteresis delay window gate sampl interval steps revolution richtung auflösung grenz";

/// `None` if it may be written.
pub(super) fn objection(
    parameter: &Parameter,
    is_in_outputs: bool,
    is_encoder: bool,
) -> Option<&'static str> {
    let attribute = attribute_at(parameter.address?);
    if let Some(reason) = why_never_written(attribute, !parameter.is_read_only) {
        return Some(reason);
    }
    if is_in_outputs {
        return Some("it is part of the outputs");
    }
    let (name, help) = (parameter.name.to_lowercase(), parameter.help.to_lowercase());
    let has = |text: &str, parts: &str| parts.split_whitespace().any(|part| text.contains(part));
    let acts = |text: &str| {
        has(text, ACTIONS)
            || text.split(|it: char| !it.is_alphanumeric()).any(|it| SHORT_ACTIONS.contains(&it))
    };
    let is_standard = is_standard_setting(attribute);
    if acts(&name) || !is_standard && acts(&help.replace("default", "")) {
        Some("by its name or its help, a write may do more than set it")
    } else if parameter.is_read_only {
        None
    } else if parameter.is_monitored {
        Some("it changes by itself, so it could not be put back")
    } else {
        let is_plain = has(&name, SMOOTHING) || is_encoder && has(&name, ENCODER_SETTINGS);
        (!is_standard && !is_plain).then_some("the EDS does not say what a write does")
    }
}
