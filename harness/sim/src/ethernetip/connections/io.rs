//! Class 1 connections: which are granted (the manual, 3.3.1), and on what terms.

use std::{
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

use enconform_wire::{
    cip::{ClassId, InstanceId},
    ethernetip::{
        ConnectionType, ExtendedStatus, ForwardOpen, IO_PORT, IoPacket, Item, ItemType, Logical,
        Opened, Segment,
    },
};

use super::{Traffic, production::ProducerId};
use crate::ethernetip::{
    device::Device,
    model::{MILLISECOND, Multicast},
    objects::assembly::CONFIGURATION,
    router::{Refusal, Sender, narrow},
};

/// The heartbeat points. The manual names none, so these are ours.
pub(crate) const INPUT_ONLY: InstanceId = InstanceId(198);
pub(crate) const LISTEN_ONLY: InstanceId = InstanceId(199);

pub(super) const RUN_IDLE_SIZE: u16 = 4;
/// Scanners differ in whether a heartbeat has a count, and a run/idle header. The first is usual.
const HEARTBEAT_SIZES: [u16; 3] = [IoPacket::COUNT_SIZE, 0, IoPacket::COUNT_SIZE + RUN_IDLE_SIZE];
const CYCLIC: u8 = 0;

#[derive(Debug, Clone)]
pub(crate) struct Io {
    pub(crate) role: Role,
    pub(crate) input: InstanceId,
    pub(crate) producer: ProducerId,
    pub(crate) last_consumed: Option<IoPacket>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Owner,
    InputOnly,
    ListenOnly,
}

/// What a class 1 connection's path names.
#[derive(Debug, Clone)]
pub(crate) struct IoPath {
    pub(crate) consumed: InstanceId,
    pub(crate) produced: InstanceId,
    /// Empty if the originator sends none.
    pub(crate) configuration: Vec<u8>,
}

impl IoPath {
    pub(super) fn read(segments: &[Segment]) -> Result<Self, ExtendedStatus> {
        let (mut points, mut configuration) = (Vec::new(), Vec::new());
        for segment in segments {
            match *segment {
                Segment::Logical { kind: Logical::Class, value, .. } => {
                    if ClassId(narrow(value)) != ClassId::ASSEMBLY {
                        return Err(ExtendedStatus::BAD_APPLICATION_PATH);
                    }
                }
                Segment::Logical { kind: Logical::Instance | Logical::Point, value, .. } => {
                    points.push(InstanceId(narrow(value)));
                }
                Segment::Data(ref data) => configuration.clone_from(data),
                // It has no bearing on cyclic production.
                Segment::InhibitTime(_) => {}
                _ => return Err(ExtendedStatus::BAD_SEGMENT),
            }
        }
        match points[..] {
            [CONFIGURATION, consumed, produced] => Ok(Self { consumed, produced, configuration }),
            [consumed, produced] if configuration.is_empty() => {
                Ok(Self { consumed, produced, configuration })
            }
            [_, _] | [_, _, _] => Err(ExtendedStatus::BAD_CONFIGURATION_PATH),
            _ => Err(ExtendedStatus::BAD_SEGMENT),
        }
    }
}

impl Device {
    pub(crate) fn plain_open_io(
        &mut self,
        sender: Sender,
        mut request: ForwardOpen,
        path: IoPath,
    ) -> Result<Opened, Refusal> {
        let input = path.produced;
        self.check_transport(&request)?;
        let role = self.check_consumed(path.consumed, request.to_target.size)?;
        let size = self.produced_size(input).ok_or(ExtendedStatus::BAD_PRODUCING_PATH)?;
        if request.to_originator.size != size {
            return Err(Refusal::of_size(ExtendedStatus::BAD_SIZE_TO_ORIGINATOR, size));
        }
        for flow in [&mut request.to_target, &mut request.to_originator] {
            flow.interval = self.grant(flow.interval).ok_or(ExtendedStatus::RPI_UNSUPPORTED)?;
        }
        self.check_company(role, input, request.to_originator.interval)?;
        let shared = self.producer_to_share(input, &request.to_originator)?;
        // Last, so that a refused request changes nothing.
        if !path.configuration.is_empty() {
            self.configure(&path.configuration)?;
        }

        let producer =
            shared.unwrap_or_else(|| self.start_producer(sender, input, &request.to_originator));
        if self.site.io_port != IO_PORT {
            let own = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, self.site.io_port);
            self.socket_items.push(Item::of_address(ItemType::TO_TARGET_ADDRESS, own));
        }
        if let Some(multicast) = self.producer(producer).filter(|it| it.is_multicast) {
            request.to_originator.id = multicast.last.connection;
            let group = Item::of_address(ItemType::TO_ORIGINATOR_ADDRESS, multicast.to);
            self.socket_items.push(group);
        }
        let io = Io { role, input, producer, last_consumed: None };
        Ok(self.establish(sender, request, Traffic::Io(io)))
    }

    fn check_transport(&self, request: &ForwardOpen) -> Result<(), ExtendedStatus> {
        let may_multicast = match self.model.multicast {
            Multicast::Nowhere => false,
            Multicast::InMemory => !self.site.real,
            Multicast::Anywhere => true,
        };
        if request.transport.trigger() != CYCLIC {
            return Err(ExtendedStatus::BAD_TRIGGER);
        }
        if request.to_target.kind != ConnectionType::PointToPoint {
            return Err(ExtendedStatus::BAD_TYPE_TO_TARGET);
        }
        match request.to_originator.kind {
            ConnectionType::PointToPoint => Ok(()),
            ConnectionType::Multicast if may_multicast => Ok(()),
            _ => Err(ExtendedStatus::BAD_TYPE_TO_ORIGINATOR),
        }
    }

    fn check_consumed(&self, point: InstanceId, size: u16) -> Result<Role, Refusal> {
        let (role, sizes): (_, &[u16]) = match (point, self.model.assemblies.output_size(point)) {
            (INPUT_ONLY, _) => (Role::InputOnly, &HEARTBEAT_SIZES),
            (LISTEN_ONLY, _) => (Role::ListenOnly, &HEARTBEAT_SIZES),
            (_, Some(data)) => (Role::Owner, &[IoPacket::COUNT_SIZE + RUN_IDLE_SIZE + data]),
            (_, None) => return Err(ExtendedStatus::BAD_CONSUMING_PATH.into()),
        };
        match sizes.contains(&size) {
            true => Ok(role),
            false => Err(Refusal::of_size(ExtendedStatus::BAD_SIZE_TO_TARGET, sizes[0])),
        }
    }

    /// `None` if that is no input.
    pub(crate) fn produced_size(&mut self, input: InstanceId) -> Option<u16> {
        self.model.assemblies.input(input)?;
        Some(IoPacket::COUNT_SIZE + self.assemble(input)?.len() as u16)
    }

    pub(crate) fn plain_grant(&mut self, interval: Duration) -> Option<Duration> {
        let round_down = |step: Duration| step * (interval.as_micros() / step.as_micros()) as u32;
        [self.model.timing.grid, MILLISECOND].map(round_down).into_iter().find(|it| !it.is_zero())
    }

    pub(super) fn shortest_interval_on_offer(&self) -> Duration {
        match self.io_connections().next() {
            None => MILLISECOND,
            Some(_) => self.model.timing.shortest_shared_interval,
        }
    }

    /// Whether the connection can run beside those that are open.
    fn check_company(
        &self,
        role: Role,
        input: InstanceId,
        interval: Duration,
    ) -> Result<(), ExtendedStatus> {
        let others = || self.io_connections();
        let is_led = others().any(|io| io.input == input && io.role != Role::ListenOnly);
        let running = self.connections.iter().filter(|it| it.is_io());
        let fastest = running.map(|it| it.terms.to_originator.interval.min(interval)).min();
        if role == Role::Owner && others().any(|io| io.role == Role::Owner) {
            Err(ExtendedStatus::OWNERSHIP_CONFLICT)
        } else if role == Role::ListenOnly && !is_led {
            Err(ExtendedStatus::NOTHING_TO_LISTEN_TO)
        } else if others().count() >= self.model.capacity.io_connections {
            Err(ExtendedStatus::OUT_OF_CONNECTIONS)
        } else if fastest.is_some_and(|it| it < self.model.timing.shortest_shared_interval) {
            Err(ExtendedStatus::RPI_UNSUPPORTED)
        } else {
            Ok(())
        }
    }
}
