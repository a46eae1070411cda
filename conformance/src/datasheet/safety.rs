//! What is never written, whatever a file says.

use enconform_wire::cip::{Attribute, ClassId};

use super::{Access, CipDevice, Parameter};

/// Discrete Input, Analog Input and Parameter.
const PLAIN_CLASSES: [u16; 3] = [0x08, 0x0A, 0x0F];
const BOOTLOADER: u8 = 0x67;
/// The Position Sensor's direction, scaling, format and ranges. A change may clear the offset.
const MOVING: [u8; 6] = [12, 14, 15, 16, 17, 18];
/// Its limits, and the formats of velocity and acceleration.
const RESTING: [u8; 10] = [22, 23, 25, 26, 27, 28, 30, 31, 32, 33];
/// Its zero offset and its preset.
const ZEROING: [u8; 2] = [6, 19];

fn is_sensors(attribute: Attribute, ids: &[u8]) -> bool {
    attribute.object.class == ClassId::POSITION_SENSOR && ids.contains(&attribute.id.0)
}

pub(crate) fn is_standard_setting(attribute: Attribute) -> bool {
    is_sensors(attribute, &MOVING) || is_sensors(attribute, &RESTING)
}

pub(crate) fn why_never_written(attribute: Attribute, is_settable: bool) -> Option<&'static str> {
    let class = attribute.object.class;
    let is_vendors = matches!(class.0, 0x64..=0xC7 | 0x300..=0x4FF) && class.0 as u8 != BOOTLOADER;
    let is_plain = is_vendors
        || class == ClassId::POSITION_SENSOR
        || PLAIN_CLASSES.contains(&class.0)
        || class == ClassId::IDENTITY && !is_settable;
    if !is_plain || attribute.object.instance.0 == 0 {
        return Some("its object may hold outputs, connections, addresses or firmware");
    }
    is_sensors(attribute, &ZEROING).then_some("it moves the zero")
}

impl Parameter {
    pub(super) fn why_unwritten(&self, dut: &impl CipDevice) -> Option<&'static str> {
        let (attribute, is_settable) = (self.attribute(), self.access == Some(Access::ReadWrite));
        if !self.write {
            Some("the file does not say `write = true`")
        } else if !matches!(self.access, Some(Access::ReadOnly | Access::ReadWrite)) {
            Some("the file does not say that it can be read, so it could not be put back")
        } else if dut.may_lose_its_zero()
            && attribute.object.class != ClassId::IDENTITY
            && !is_sensors(attribute, &RESTING)
        {
            Some("it may clear the encoder's zero, which could not be put back")
        } else {
            why_never_written(attribute, is_settable).or(dut.objection_to_writing(attribute))
        }
    }
}
