//! The Position Sensor object: the attributes and services by which the sensor is reached.

use enconform_wire::cip::{AttributeId, Object, Service, Status};

use crate::ethernetip::{
    device::Device,
    router::{Call, exactly},
    sensor::{
        fields::{DataType, Field},
        settings::Setting,
        storage::{Scope, Transfer},
    },
};

/// The manual, 2.3.
pub(crate) const STORE_SINGLE: Service = Service(0x66);
pub(crate) const RESTORE_SINGLE: Service = Service(0x67);
pub(crate) const RESET_SINGLE: Service = Service(0x68);

/// The two types of Reset.
const TO_STORED: u8 = 0;
const TO_FACTORY: u8 = 1;

impl Device {
    pub(super) fn read_sensor(&mut self, id: AttributeId) -> Option<Vec<u8>> {
        let field = *self.model.sensor.attributes.get(&id.0)?;
        Some(self.encode(&[field]))
    }

    pub(super) fn write_sensor(&mut self, id: AttributeId, data: &[u8]) -> Result<(), Status> {
        let (kind, setting) = self.setting_at(id)?;
        self.change(setting, kind.decode(data)?)
    }

    pub(crate) fn setting_at(&self, id: AttributeId) -> Result<(DataType, Setting), Status> {
        let &Field(kind, value) =
            self.model.sensor.attributes.get(&id.0).ok_or(Status::ATTRIBUTE_UNSUPPORTED)?;
        Ok((kind, value.setting().ok_or(Status::READ_ONLY)?))
    }

    pub(super) fn manage_storage(&mut self, call: &Call) -> Result<(), Status> {
        let object = call.target.object;
        let is_for_all = object.instance == self.model.sensor.storage_instance;
        let is_for_one = object == Object::POSITION_SENSOR;
        let (transfer, scope) = match call.service {
            Service::RESET if is_for_all => (self.reset_type(&call.data)?, Scope::All),
            Service::SAVE if is_for_all => (Transfer::Save, all(call)?),
            Service::RESTORE if is_for_all => (Transfer::Restore, all(call)?),
            STORE_SINGLE if is_for_one => (Transfer::Save, self.one(call)?),
            RESTORE_SINGLE if is_for_one => (Transfer::Restore, self.one(call)?),
            RESET_SINGLE if is_for_one => (Transfer::Reset, self.one(call)?),
            _ => return Err(Status::SERVICE_UNSUPPORTED),
        };
        self.transfer(transfer, scope);
        Ok(())
    }

    fn reset_type(&self, data: &[u8]) -> Result<Transfer, Status> {
        if data.is_empty() && !self.model.sensor.reset_needs_type {
            return Ok(Transfer::Reset);
        }
        match exactly(data)? {
            [TO_STORED] => Ok(Transfer::Restore),
            [TO_FACTORY] => Ok(Transfer::Reset),
            _ => Err(Status::BAD_PARAMETER),
        }
    }

    fn one(&self, call: &Call) -> Result<Scope, Status> {
        let (_, setting) = self.setting_at(call.attribute()?.id)?;
        exactly(&call.data).map(|[]| Scope::One(setting))
    }
}

fn all(call: &Call) -> Result<Scope, Status> {
    exactly(&call.data).map(|[]| Scope::All)
}
