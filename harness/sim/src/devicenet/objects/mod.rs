//! The object model (manual, 5.1): finds the object that a request names, and does what is common
//! to Get and Set.

pub(crate) mod ack_handler;
pub(crate) mod connection;
pub(crate) mod devicenet;
pub(crate) mod identity;
pub(crate) mod position_sensor;

use std::cmp::Ordering;

use enconform_wire::{
    cip::{self, Attribute, ClassId, InstanceId, Object, Service, Status},
    devicenet::{ALLOCATE, Connection, Port, RELEASE, Refusal, Request},
};

use super::{
    allocation::NEEDS_CONNECTION, connections::CONNECTIONS, device::Device, explicit::Call,
    model::Input,
};

/// The data of a successful reply, or the reason for an error reply.
pub(crate) type Outcome = Result<Vec<u8>, Refusal>;

pub(crate) const DONE: Outcome = Ok(Vec::new());

pub(crate) const THE_CLASS: InstanceId = InstanceId(0);
const CLASS_REVISION: u8 = 1;
const INPUT_ASSEMBLY: Attribute = Object::new(ClassId::ASSEMBLY, 1).attribute(3);

pub(crate) fn refuse<T>(status: Status) -> Result<T, Refusal> {
    Err(status.into())
}

pub(crate) fn uint(value: u16) -> Vec<u8> {
    value.to_le_bytes().to_vec()
}

fn expect_size(data: &[u8], size: usize) -> Result<(), Refusal> {
    match data.len().cmp(&size) {
        Ordering::Less => refuse(Status::DATA_TOO_SHORT),
        Ordering::Equal => Ok(()),
        Ordering::Greater => refuse(Status::DATA_TOO_LONG),
    }
}

/// The unsigned integer of exactly `size` bytes that `data` must be.
fn number(data: &[u8], size: usize) -> Result<u32, Refusal> {
    expect_size(data, size)?;
    Ok(cip::unsigned(data).unwrap_or_default())
}

/// The predefined connection that `object` stands for, whether it is allocated or not.
pub(crate) fn connection_at(object: Object) -> Option<Connection> {
    CONNECTIONS.into_iter().find(|connection| connection.object() == object)
}

impl Device {
    pub(crate) fn plain_serve(&mut self, call: &Call) -> Outcome {
        let Request { service, object, ref data } = call.request;
        if call.port == Port::Unconnected && ![ALLOCATE, RELEASE].contains(&service) {
            return Err(NEEDS_CONNECTION);
        }
        if !self.has_object(object) {
            return refuse(Status::NO_SUCH_OBJECT);
        }
        match (service, object.class) {
            (Service::GET | Service::SET, _) => self.get_or_set(&call.request),
            (_, ClassId::POSITION_SENSOR) => self.serve_position_sensor(service, data),
            _ if object.instance == THE_CLASS => refuse(Status::SERVICE_UNSUPPORTED),
            (ALLOCATE, ClassId::DEVICENET) => self.serve_allocate(data),
            (RELEASE, ClassId::DEVICENET) => self.serve_release(data),
            (Service::RESET, ClassId::IDENTITY) if self.model.has_reset => self.reset_device(data),
            (Service::RESET, ClassId::CONNECTION) if self.model.has_reset => {
                self.reset_connection(object, data)
            }
            _ => refuse(Status::SERVICE_UNSUPPORTED),
        }
    }

    /// `None` for a class that the device does not have.
    pub(crate) fn class_revision(&self, class: ClassId) -> Option<u16> {
        match class {
            ClassId::IDENTITY | ClassId::MESSAGE_ROUTER | ClassId::CONNECTION => Some(1),
            ClassId::DEVICENET | ClassId::ASSEMBLY => Some(2),
            ClassId::ACK_HANDLER if self.model.has_ack_handler => Some(1),
            ClassId::POSITION_SENSOR if self.model.input == Input::Position => {
                Some(self.model.sensor.class_revision)
            }
            _ => None,
        }
    }

    fn has_object(&self, object: Object) -> bool {
        match (object.class, object.instance) {
            (class, _) if self.class_revision(class).is_none() => false,
            (_, THE_CLASS) => true,
            (ClassId::CONNECTION, _) => self.connection_instance(object).is_some(),
            (_, instance) => instance == InstanceId(1),
        }
    }

    fn get_or_set(&mut self, request: &Request) -> Outcome {
        let (&id, data) = request.data.split_first().ok_or(Status::DATA_TOO_SHORT)?;
        let attribute = request.object.attribute(id);
        let value = self.read(attribute).ok_or(Status::ATTRIBUTE_UNSUPPORTED)?;
        if request.service == Service::SET {
            return self.write(attribute, data);
        }
        expect_size(data, 0)?;
        Ok(value)
    }

    /// `None` for an attribute that the object does not have.
    pub(crate) fn read(&mut self, attribute: Attribute) -> Option<Vec<u8>> {
        let Object { class, instance } = attribute.object;
        let id = attribute.id.0;
        match class {
            _ if instance == THE_CLASS => {
                self.class_revision(class).filter(|_| id == CLASS_REVISION).map(uint)
            }
            ClassId::IDENTITY => self.read_identity(attribute),
            ClassId::DEVICENET => self.read_devicenet(attribute),
            ClassId::CONNECTION => self.read_connection(attribute),
            ClassId::POSITION_SENSOR => self.read_position_sensor(attribute),
            ClassId::ACK_HANDLER => self.read_ack_handler(attribute),
            _ => (attribute == INPUT_ASSEMBLY).then(|| self.input()),
        }
    }

    fn write(&mut self, attribute: Attribute, data: &[u8]) -> Outcome {
        match attribute.object.class {
            _ if attribute.object.instance == THE_CLASS => refuse(Status::READ_ONLY),
            ClassId::DEVICENET => self.write_devicenet(attribute, data),
            ClassId::CONNECTION => self.write_connection(attribute, data),
            ClassId::POSITION_SENSOR => self.write_position_sensor(attribute, data),
            ClassId::ACK_HANDLER => self.write_ack_handler(attribute, data),
            _ => refuse(Status::READ_ONLY),
        }
    }
}
