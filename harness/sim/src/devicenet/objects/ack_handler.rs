//! The Acknowledge Handler object, class 2B.

use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    devicenet::Connection,
};

use super::{DONE, Outcome, number, refuse, uint};
use crate::devicenet::device::Device;

const ACK_HANDLER: Object = Object::new(ClassId::ACK_HANDLER, 1);
const ACK_WAIT: Attribute = ACK_HANDLER.attribute(1);
const RETRY_LIMIT: Attribute = ACK_HANDLER.attribute(2);
pub(crate) const PRODUCING_INSTANCE: Attribute = ACK_HANDLER.attribute(3);

impl Device {
    pub(super) fn read_ack_handler(&self, attribute: Attribute) -> Option<Vec<u8>> {
        match attribute {
            ACK_WAIT => Some(uint(self.ack_handler.wait_ms)),
            RETRY_LIMIT => Some(vec![self.ack_handler.retry_limit]),
            PRODUCING_INSTANCE => Some(uint(Connection::Producer as u16)),
            _ => None,
        }
    }

    pub(super) fn write_ack_handler(&mut self, attribute: Attribute, data: &[u8]) -> Outcome {
        match attribute {
            ACK_WAIT => match number(data, 2)? {
                0 => return refuse(Status::BAD_ATTRIBUTE_VALUE),
                wait_ms => self.ack_handler.wait_ms = wait_ms as u16,
            },
            RETRY_LIMIT => self.ack_handler.retry_limit = number(data, 1)? as u8,
            _ => return refuse(Status::READ_ONLY),
        }
        DONE
    }
}
