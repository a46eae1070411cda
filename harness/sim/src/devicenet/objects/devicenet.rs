//! The DeviceNet object, class 03.

use enconform_wire::{
    cip::{Attribute, Status},
    devicenet::{Choice, DEVICENET_OBJECT, MacId},
};

use super::{DONE, Outcome, expect_size, number, refuse};
use crate::devicenet::{device::Device, settings::Setting};

pub(crate) const MAC: Attribute = DEVICENET_OBJECT.attribute(1);
pub(crate) const BAUD: Attribute = DEVICENET_OBJECT.attribute(2);
const BUS_OFF_ACTION: Attribute = DEVICENET_OBJECT.attribute(3);
const BUS_OFF_COUNT: Attribute = DEVICENET_OBJECT.attribute(4);
pub(crate) const ALLOCATION: Attribute = DEVICENET_OBJECT.attribute(5);
const MAC_SWITCH_CHANGED: Attribute = DEVICENET_OBJECT.attribute(6);
const BAUD_SWITCH_CHANGED: Attribute = DEVICENET_OBJECT.attribute(7);
const MAC_SWITCH: Attribute = DEVICENET_OBJECT.attribute(8);
const BAUD_SWITCH: Attribute = DEVICENET_OBJECT.attribute(9);

const NO_OWNER: u8 = 0xFF;

impl Device {
    pub(super) fn read_devicenet(&self, attribute: Attribute) -> Option<Vec<u8>> {
        let has_switches = self.model.has_terminal_cap;
        Some(match attribute {
            MAC => vec![self.station.mac],
            BAUD => vec![self.flash.station.baud],
            BUS_OFF_ACTION | BUS_OFF_COUNT => vec![0],
            ALLOCATION => {
                let owner = self.connections.owner.map_or(NO_OWNER, MacId::get);
                vec![self.connections.allocated().bits(), owner]
            }
            MAC_SWITCH_CHANGED | BAUD_SWITCH_CHANGED if has_switches => vec![0],
            MAC_SWITCH if has_switches => vec![self.model.station.mac],
            BAUD_SWITCH if has_switches => vec![self.model.station.baud],
            _ => return None,
        })
    }

    /// Unlike their twins in the Position Sensor object, these attributes need no save. A new
    /// address applies at once, and a new bit rate at the next restart.
    pub(super) fn write_devicenet(&mut self, attribute: Attribute, data: &[u8]) -> Outcome {
        match attribute {
            MAC => {
                self.configure(Setting::Mac, number(data, 1)?)?;
                self.flash.station.mac = self.working.station.mac;
                self.restart();
            }
            BAUD => {
                self.configure(Setting::Baud, number(data, 1)?)?;
                self.flash.station.baud = self.working.station.baud;
            }
            _ => return refuse(Status::READ_ONLY),
        }
        DONE
    }

    pub(super) fn serve_allocate(&mut self, data: &[u8]) -> Outcome {
        expect_size(data, 2)?;
        let master = MacId::new(data[1]).map_err(|_| Status::BAD_PARAMETER)?;
        self.allocate(Choice::from_bits_retain(data[0]), master)?;
        Ok(vec![self.model.body_format as u8])
    }

    pub(super) fn serve_release(&mut self, data: &[u8]) -> Outcome {
        expect_size(data, 1)?;
        self.release(Choice::from_bits_retain(data[0]))?;
        DONE
    }
}
