//! How a CIP device's identity is claimed and shown.

use std::fmt::Debug;

use enconform_runner::{DeviceSummary, Mismatch};
use enconform_wire::{
    SIMULATED_SERIAL,
    cip::{Attribute, unsigned},
};
use serde::Deserialize;

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Identity {
    vendor: Option<u16>,
    device_type: Option<u16>,
    product_code: Option<u16>,
    product_name: Option<String>,
    pub(crate) major_revision: Option<u8>,
    /// This and the name in an EDS do not tell one device from another.
    pub(crate) minor_revision: Option<u8>,
    pub(crate) listed_name: Option<String>,
}

impl Identity {
    /// The first claim that differs from the device's `value` of that attribute.
    pub(crate) fn mismatch<'a>(
        &self,
        value: impl Fn(Attribute) -> Option<&'a [u8]>,
    ) -> Option<Mismatch> {
        let numbers = [
            (Attribute::VENDOR, self.vendor),
            (Attribute::DEVICE_TYPE, self.device_type),
            (Attribute::PRODUCT_CODE, self.product_code),
        ];
        let name = value(Attribute::PRODUCT_NAME).and_then(short_string);
        let mut numbers =
            numbers.into_iter().map(|(of, claim)| differs(of, claim, word(value(of))));
        let number = numbers.find_map(|mismatch| mismatch);
        let major = match value(Attribute::REVISION) {
            Some(&[major, _]) => self.major_revision.zip(Some(major)),
            _ => None,
        };
        number
            .or_else(|| differs(Attribute::PRODUCT_NAME, self.product_name.clone(), name))
            .or_else(|| {
                major.and_then(|(claim, read)| Mismatch::check("major revision", claim, read).err())
            })
    }
}

fn differs<T: PartialEq + Debug>(
    of: Attribute,
    claim: Option<T>,
    read: Option<T>,
) -> Option<Mismatch> {
    let claim = claim.filter(|claim| Some(claim) != read.as_ref())?;
    let read = read.map_or("none".into(), |value| format!("{value:?}"));
    Some(Mismatch::new(of, format!("{claim:?}"), read))
}

fn word(value: Option<&[u8]>) -> Option<u16> {
    unsigned(value?).map(|number| number as u16)
}

/// CIP's short strings are a length byte and ISO 8859-1.
pub(crate) fn short_string(value: &[u8]) -> Option<String> {
    Some(value.get(1..)?.iter().copied().map(char::from).collect())
}

/// From the device's `value` of each Identity attribute.
pub(crate) fn summary<'a>(
    value: impl Fn(Attribute) -> Option<&'a [u8]>,
    address: String,
    description: String,
) -> DeviceSummary {
    let serial = value(Attribute::SERIAL).and_then(unsigned);
    let or_unknown = |value: Option<String>| value.unwrap_or_else(|| "unknown".into());
    let number = |attribute| or_unknown(word(value(attribute)).map(|it| it.to_string()));
    let name = value(Attribute::PRODUCT_NAME).and_then(short_string);
    DeviceSummary {
        name: name.unwrap_or_else(|| "unnamed device".into()),
        address,
        identity: format!(
            "vendor {}, product {}, serial {}",
            number(Attribute::VENDOR),
            number(Attribute::PRODUCT_CODE),
            or_unknown(serial.map(|serial| format!("{serial:08X}"))),
        ),
        firmware: match value(Attribute::REVISION) {
            Some([major, minor]) => Some(format!("{major}.{minor}")),
            _ => None,
        },
        description,
        simulated: serial == Some(SIMULATED_SERIAL),
    }
}
