//! The Common Industrial Protocol's vocabulary: services, status codes, objects and attributes.

use crate::{Hex, HexDigits, Spell, Text, codes::codes, display_as_spelled, text::aside};

codes! {
    /// A service code, without the response bit.
    Service(u8) {
        GET_ALL = 0x01, "Get all";
        SET_ALL = 0x02, "Set all";
        RESET = 0x05, "Reset";
        GET = 0x0E, "Get";
        SET = 0x10, "Set";
        ERROR = 0x14, "Error";
        RESTORE = 0x15, "Restore";
        SAVE = 0x16, "Save";
    }
}

impl Service {
    /// Just below the vendors' range, where no service is defined.
    pub const UNASSIGNED: Self = Self(0x31);
}

codes! {
    /// A general status code.
    Status(u8) {
        SUCCESS = 0x00, "success";
        CONNECTION_FAILURE = 0x01, "connection failure";
        RESOURCE_UNAVAILABLE = 0x02, "resource unavailable";
        BAD_PARAMETER_VALUE = 0x03, "bad parameter value";
        BAD_PATH_SEGMENT = 0x04, "path segment error";
        PATH_UNKNOWN = 0x05, "path destination unknown";
        SERVICE_UNSUPPORTED = 0x08, "service not supported";
        BAD_ATTRIBUTE_VALUE = 0x09, "bad attribute value";
        ALREADY_IN_STATE = 0x0B, "already in that state";
        OBJECT_STATE_CONFLICT = 0x0C, "object state conflict";
        READ_ONLY = 0x0E, "attribute is read-only";
        NOT_PERMITTED = 0x0F, "not permitted";
        DEVICE_STATE_CONFLICT = 0x10, "device state conflict";
        REPLY_TOO_LONG = 0x11, "reply too long";
        DATA_TOO_SHORT = 0x13, "data too short";
        ATTRIBUTE_UNSUPPORTED = 0x14, "attribute not supported";
        DATA_TOO_LONG = 0x15, "data too long";
        NO_SUCH_OBJECT = 0x16, "no such object";
        STORE_FAILED = 0x19, "store failed";
        VENDOR_ERROR = 0x1F, "vendor error";
        BAD_PARAMETER = 0x20, "bad parameter";
        KEY_FAILURE = 0x25, "key failure in path";
        BAD_PATH_SIZE = 0x26, "path size invalid";
        SMALL_SERVER_FAILURE = 0x2A, "Group 2 only server failure";
    }
}

codes! {
    ClassId(u16) {
        IDENTITY = 0x01, "Identity";
        MESSAGE_ROUTER = 0x02, "Message Router";
        DEVICENET = 0x03, "DeviceNet";
        ASSEMBLY = 0x04, "Assembly";
        CONNECTION = 0x05, "Connection";
        CONNECTION_MANAGER = 0x06, "Connection Manager";
        POSITION_SENSOR = 0x23, "Position Sensor";
        ACK_HANDLER = 0x2B, "Acknowledge Handler";
        DLR = 0x47, "DLR";
        TCP_IP = 0xF5, "TCP/IP";
        ETHERNET_LINK = 0xF6, "Ethernet Link";
    }
}

/// Instance 0 is the class itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct InstanceId(pub u16);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AttributeId(pub u8);

/// One instance of one class.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Object {
    pub class: ClassId,
    pub instance: InstanceId,
}

impl Object {
    pub const IDENTITY: Self = Self::new(ClassId::IDENTITY, 1);
    pub const MESSAGE_ROUTER: Self = Self::new(ClassId::MESSAGE_ROUTER, 1);
    pub const CONNECTION_MANAGER: Self = Self::new(ClassId::CONNECTION_MANAGER, 1);
    pub const POSITION_SENSOR: Self = Self::new(ClassId::POSITION_SENSOR, 1);
    pub const DLR: Self = Self::new(ClassId::DLR, 1);
    pub const TCP_IP: Self = Self::new(ClassId::TCP_IP, 1);

    pub const fn new(class: ClassId, instance: u16) -> Self {
        Self { class, instance: InstanceId(instance) }
    }

    pub const fn attribute(self, id: u8) -> Attribute {
        Attribute { object: self, id: AttributeId(id) }
    }
}

impl Spell for Object {
    fn spell(&self, text: &mut Text) {
        match self.class.name() {
            Some(name) => text.push((name, " ")),
            None => text.push(("class ", HexDigits(self.class.0.into(), 2), " instance ")),
        }
        text.push(self.instance.0);
    }
}

display_as_spelled!(Object);

/// One attribute of one object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Attribute {
    pub object: Object,
    pub id: AttributeId,
}

impl Attribute {
    pub const VENDOR: Self = Object::IDENTITY.attribute(1);
    pub const DEVICE_TYPE: Self = Object::IDENTITY.attribute(2);
    pub const PRODUCT_CODE: Self = Object::IDENTITY.attribute(3);
    pub const REVISION: Self = Object::IDENTITY.attribute(4);
    pub const STATUS: Self = Object::IDENTITY.attribute(5);
    pub const SERIAL: Self = Object::IDENTITY.attribute(6);
    pub const PRODUCT_NAME: Self = Object::IDENTITY.attribute(7);
    pub const ATTRIBUTE_COUNT: Self = Object::POSITION_SENSOR.attribute(1);
    pub const ATTRIBUTE_LIST: Self = Object::POSITION_SENSOR.attribute(2);
    pub const POSITION: Self = Object::POSITION_SENSOR.attribute(3);

    /// The name that the attribute has in every device, if it has one.
    pub fn name(self) -> Option<&'static str> {
        let names: &[&str] = match self.object.class {
            _ if self.object.instance.0 == 0 => &["revision"],
            ClassId::IDENTITY => {
                &["vendor", "device type", "product code", "revision", "status", "serial", "name"]
            }
            ClassId::DEVICENET => {
                &["MAC ID", "baud rate", "bus-off action", "bus-off count", "allocation"]
            }
            ClassId::CONNECTION => &[
                "state",
                "kind",
                "class and trigger",
                "produced id",
                "consumed id",
                "initial characteristics",
                "produced size",
                "consumed size",
                "packet rate",
                "",
                "",
                "timeout action",
                "produced path length",
                "produced path",
                "consumed path length",
                "consumed path",
                "inhibit time",
            ],
            ClassId::POSITION_SENSOR => &["attribute count", "attribute list", "position"],
            ClassId::ACK_HANDLER => &["ack wait", "retry limit", "producing instance"],
            _ => &[],
        };
        names.get(usize::from(self.id.0).checked_sub(1)?).copied().filter(|name| !name.is_empty())
    }
}

impl Spell for Attribute {
    fn spell(&self, text: &mut Text) {
        text.push((self.object, " attribute ", Hex(&[self.id.0]), aside(self.name())));
    }
}

display_as_spelled!(Attribute);

/// The value of an unsigned little-endian integer of one to four bytes.
pub fn unsigned(bytes: &[u8]) -> Option<u32> {
    (1..=4)
        .contains(&bytes.len())
        .then(|| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u32::from(byte)))
}
