//! The Connection object, class 05.

use enconform_wire::{
    cip::{Attribute, Object, Status},
    devicenet::{Choice, Connection, Port},
};

use super::{DONE, Outcome, connection_at, expect_size, number, refuse, uint};
use crate::devicenet::{
    connections::{Instance, State, TimeoutAction},
    device::Device,
    explicit::MAX_BODY,
    timers::Timer,
};

const STATE: u8 = 1;
const KIND: u8 = 2;
const CLASS_AND_TRIGGER: u8 = 3;
pub(crate) const PRODUCED_ID: u8 = 4;
pub(crate) const CONSUMED_ID: u8 = 5;
const INITIAL_CHARACTERISTICS: u8 = 6;
const PRODUCED_SIZE: u8 = 7;
const CONSUMED_SIZE: u8 = 8;
const PACKET_RATE: u8 = 9;
const TIMEOUT_ACTION: u8 = 12;
pub(crate) const PRODUCED_PATH_LENGTH: u8 = 13;
pub(crate) const PRODUCED_PATH: u8 = 14;
const CONSUMED_PATH_LENGTH: u8 = 15;
const CONSUMED_PATH: u8 = 16;
const INHIBIT_TIME: u8 = 17;

const NO_ID: u16 = 0xFFFF;
const INPUT_ASSEMBLY_PATH: &[u8] = &[0x20, 0x04, 0x24, 0x01, 0x30, 0x03];
const ACK_HANDLER_PATH: &[u8] = &[0x20, 0x2B, 0x24, 0x01];

/// The attributes that are fixed once a connection is allocated.
struct Wiring {
    class_and_trigger: u8,
    initial_characteristics: u8,
    produces_on: Port,
    consumes_on: Option<Port>,
    produced_path: &'static [u8],
    consumed_path: &'static [u8],
}

impl Wiring {
    const EXPLICIT: Self = Self {
        class_and_trigger: 0x83,
        initial_characteristics: 0x21,
        produces_on: Port::Reply,
        consumes_on: Some(Port::Request),
        produced_path: &[],
        consumed_path: &[],
    };
    const POLL: Self = Self {
        class_and_trigger: 0x82,
        initial_characteristics: 0x01,
        produces_on: Port::PollReply,
        consumes_on: Some(Port::Poll),
        produced_path: INPUT_ASSEMBLY_PATH,
        consumed_path: &[],
    };
    const ACKNOWLEDGED: Self = Self {
        class_and_trigger: 0x02,
        initial_characteristics: 0x01,
        produces_on: Port::Production,
        consumes_on: Some(Port::ProductionAck),
        produced_path: INPUT_ASSEMBLY_PATH,
        consumed_path: ACK_HANDLER_PATH,
    };
    const UNACKNOWLEDGED: Self = Self {
        class_and_trigger: 0x00,
        initial_characteristics: 0x0F,
        consumes_on: None,
        consumed_path: &[],
        ..Self::ACKNOWLEDGED
    };
    const CHANGE_OF_STATE_TRIGGER: u8 = 0x10;

    fn of(connection: Connection, instance: &Instance) -> Self {
        let mut wiring = match connection {
            Connection::Explicit => Self::EXPLICIT,
            Connection::Poll => Self::POLL,
            Connection::Producer if instance.suppresses_acks() => Self::UNACKNOWLEDGED,
            Connection::Producer => Self::ACKNOWLEDGED,
        };
        if instance.choice.contains(Choice::COS) {
            wiring.class_and_trigger += Self::CHANGE_OF_STATE_TRIGGER;
        }
        wiring
    }
}

impl Device {
    pub(super) fn connection_instance(&self, object: Object) -> Option<(Connection, Instance)> {
        let connection = connection_at(object)?;
        Some((connection, self.connections.get(connection)?.clone()))
    }

    pub(super) fn read_connection(&mut self, attribute: Attribute) -> Option<Vec<u8>> {
        let (connection, instance) = self.connection_instance(attribute.object)?;
        let wiring = Wiring::of(connection, &instance);
        let is_io = connection != Connection::Explicit;
        Some(match attribute.id.0 {
            STATE => vec![instance.state as u8],
            KIND => vec![is_io.into()],
            CLASS_AND_TRIGGER => vec![wiring.class_and_trigger],
            PRODUCED_ID => uint(wiring.produces_on.id(self.mac())),
            CONSUMED_ID => uint(wiring.consumes_on.map_or(NO_ID, |port| port.id(self.mac()))),
            INITIAL_CHARACTERISTICS => vec![wiring.initial_characteristics],
            PRODUCED_SIZE if is_io => uint(self.input().len() as u16),
            CONSUMED_SIZE if is_io => uint(0),
            PRODUCED_SIZE | CONSUMED_SIZE => uint(MAX_BODY as u16),
            PACKET_RATE => uint(instance.rate_ms),
            TIMEOUT_ACTION => vec![instance.timeout_action.0],
            PRODUCED_PATH_LENGTH => uint(wiring.produced_path.len() as u16),
            PRODUCED_PATH => wiring.produced_path.to_vec(),
            CONSUMED_PATH_LENGTH => uint(wiring.consumed_path.len() as u16),
            CONSUMED_PATH => wiring.consumed_path.to_vec(),
            INHIBIT_TIME => uint(instance.inhibit_ms),
            _ => return None,
        })
    }

    pub(super) fn write_connection(&mut self, attribute: Attribute, data: &[u8]) -> Outcome {
        let (connection, instance) =
            self.connection_instance(attribute.object).ok_or(Status::NO_SUCH_OBJECT)?;
        match attribute.id.0 {
            PACKET_RATE => self.set_packet_rate(connection, &instance, number(data, 2)? as u16),
            TIMEOUT_ACTION => {
                self.set_timeout_action(connection, TimeoutAction(number(data, 1)? as u8))
            }
            INHIBIT_TIME if connection == Connection::Producer => {
                let inhibit_ms = number(data, 2)? as u16;
                if instance.state != State::Configuring {
                    return refuse(Status::OBJECT_STATE_CONFLICT);
                }
                self.connections.update(connection, |instance| instance.inhibit_ms = inhibit_ms);
                DONE
            }
            _ => refuse(Status::READ_ONLY),
        }
    }

    /// The reply tells the master which rate the device's timer can keep.
    fn set_packet_rate(
        &mut self,
        connection: Connection,
        before: &Instance,
        wish_ms: u16,
    ) -> Outcome {
        let rate_ms = wish_ms
            .checked_next_multiple_of(self.model.timing.tick_ms)
            .filter(|&rate_ms| rate_ms == 0 || rate_ms >= before.inhibit_ms)
            .ok_or(Status::BAD_ATTRIBUTE_VALUE)?;
        self.connections.update(connection, |instance| instance.rate_ms = rate_ms);
        if before.state == State::Configuring {
            self.establish(connection);
        } else {
            self.timers.stop(Timer::Watchdog(connection));
            self.restart_watchdog(connection);
            if connection == Connection::Producer {
                self.schedule_production();
            }
        }
        Ok(uint(rate_ms))
    }

    fn set_timeout_action(&mut self, connection: Connection, action: TimeoutAction) -> Outcome {
        let allowed: &[TimeoutAction] = match connection {
            Connection::Explicit => &[TimeoutAction::DELETE, TimeoutAction::DEFER],
            _ => &[TimeoutAction::TIME_OUT, TimeoutAction::DELETE, TimeoutAction::RESTART],
        };
        if !allowed.contains(&action) {
            return refuse(Status::BAD_ATTRIBUTE_VALUE);
        }
        self.connections.update(connection, |instance| instance.timeout_action = action);
        DONE
    }

    pub(super) fn reset_connection(&mut self, object: Object, data: &[u8]) -> Outcome {
        expect_size(data, 0)?;
        let (connection, instance) =
            self.connection_instance(object).ok_or(Status::NO_SUCH_OBJECT)?;
        match instance.state {
            State::Configuring => return refuse(Status::OBJECT_STATE_CONFLICT),
            State::TimedOut => self.establish(connection),
            State::Established | State::DeferredDelete => self.restart_watchdog(connection),
        }
        DONE
    }
}
