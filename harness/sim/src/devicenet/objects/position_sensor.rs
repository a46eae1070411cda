//! The Position Sensor object, class 23 (manual, 6.1).

use enconform_wire::cip::{Attribute, Object, Service, Status};

use super::{DONE, Outcome, expect_size, number, refuse};
use crate::devicenet::{
    device::Device,
    model::Storage,
    settings::Setting::{self, Baud, Direction, Mac, PerTurn, Preset, ScalingEnabled, Total},
};

/// Manual, 8.3.
pub(crate) const VENDOR_SAVE: Service = Service(0x32);

const SINGLETURN: u32 = 1;
const MULTITURN: u32 = 2;

/// What an attribute holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Setting(Setting),
    Position,
    SensorType,
    PhysicalPerTurn,
    PhysicalTurns,
    /// The device raises no alarms, and supports none.
    Alarms,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    id: u8,
    /// In bytes.
    size: usize,
    content: Content,
}

/// The attributes after the count and the list, which every map starts with.
pub(crate) type AttributeMap = &'static [Entry];

const fn read_only(id: u8, size: usize, content: Content) -> Entry {
    Entry { id, size, content }
}

const fn setting(id: u8, size: usize, setting: Setting) -> Entry {
    Entry { id, size, content: Content::Setting(setting) }
}

/// The manual numbers the same four settings in three ways.
const fn rm7_map([direction, per_turn, total, preset]: [u8; 4]) -> [Entry; 7] {
    [
        read_only(0x03, 4, Content::Position),
        setting(direction, 1, Direction),
        setting(per_turn, 2, PerTurn),
        setting(total, 4, Total),
        setting(preset, 4, Preset),
        setting(0x6E, 1, Baud),
        setting(0x6F, 1, Mac),
    ]
}

/// Manual, 6.1.
pub(crate) const OBJECT_DIRECTORY: AttributeMap = &rm7_map([0x70, 0x71, 0x72, 0x73]);
/// Manual, 7.
pub(crate) const CONFIGURATION_CHAPTER: AttributeMap = &rm7_map([0x0B, 0x2C, 0x72, 0x73]);
/// Manual, 10.
pub(crate) const SET_UP_CHAPTER: AttributeMap = &rm7_map([0x0B, 0x2C, 0x2D, 0x2E]);

/// CIP's own Position Sensor object.
pub(crate) const STANDARD: AttributeMap = &[
    read_only(0x03, 4, Content::Position),
    read_only(0x0A, 4, Content::Position),
    read_only(0x0B, 2, Content::SensorType),
    setting(0x0C, 1, Direction),
    setting(0x0E, 1, ScalingEnabled),
    setting(0x10, 4, PerTurn),
    setting(0x11, 4, Total),
    setting(0x13, 4, Preset),
    read_only(0x2A, 4, Content::PhysicalPerTurn),
    read_only(0x2B, 2, Content::PhysicalTurns),
    read_only(0x2C, 2, Content::Alarms),
    read_only(0x2D, 2, Content::Alarms),
    read_only(0x2E, 1, Content::Alarms),
];

impl Device {
    pub(super) fn read_position_sensor(&mut self, attribute: Attribute) -> Option<Vec<u8>> {
        match attribute {
            Attribute::ATTRIBUTE_COUNT => Some(vec![self.attribute_list().len() as u8]),
            Attribute::ATTRIBUTE_LIST => Some(self.attribute_list()),
            _ => {
                let entry = self.entry(attribute)?;
                Some(self.value_of(entry.content).to_le_bytes()[..entry.size].to_vec())
            }
        }
    }

    pub(super) fn write_position_sensor(&mut self, attribute: Attribute, data: &[u8]) -> Outcome {
        let Some(Entry { size, content: Content::Setting(setting), .. }) = self.entry(attribute)
        else {
            return refuse(Status::READ_ONLY);
        };
        self.configure(setting, number(data, size)?)?;
        DONE
    }

    pub(super) fn serve_position_sensor(&mut self, service: Service, data: &[u8]) -> Outcome {
        let action: fn(&mut Self) = match (self.model.sensor.storage, service) {
            (Storage::Vendor { .. }, VENDOR_SAVE) => |device| {
                device.flash = device.working;
                device.restart();
            },
            (Storage::Standard, Service::SAVE) => |device| device.flash = device.working,
            (Storage::Standard, Service::RESTORE) => |device| device.working = device.flash,
            _ => return refuse(Status::SERVICE_UNSUPPORTED),
        };
        expect_size(data, 0)?;
        action(self);
        DONE
    }

    /// The attribute that holds `setting` in this model, if one does.
    pub(crate) fn attribute_of(&self, setting: Setting) -> Option<Attribute> {
        let mut entries = self.model.sensor.attributes.iter();
        let entry = entries.find(|entry| entry.content == Content::Setting(setting))?;
        Some(Object::POSITION_SENSOR.attribute(entry.id))
    }

    fn entry(&self, attribute: Attribute) -> Option<Entry> {
        self.model.sensor.attributes.iter().copied().find(|entry| entry.id == attribute.id.0)
    }

    fn attribute_list(&self) -> Vec<u8> {
        let own = [Attribute::ATTRIBUTE_COUNT.id.0, Attribute::ATTRIBUTE_LIST.id.0];
        own.into_iter().chain(self.model.sensor.attributes.iter().map(|entry| entry.id)).collect()
    }

    fn value_of(&mut self, content: Content) -> u32 {
        let sensor = &self.model.sensor;
        match content {
            Content::Setting(setting) => self.working.get(setting),
            Content::Position => self.current_position(),
            Content::SensorType if sensor.turns == 1 => SINGLETURN,
            Content::SensorType => MULTITURN,
            Content::PhysicalPerTurn => sensor.steps_per_turn,
            Content::PhysicalTurns => sensor.turns,
            Content::Alarms => 0,
        }
    }
}
