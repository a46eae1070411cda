//! The connections that cases ask for.

use std::time::Duration;

use enconform_master::ethernetip::{Connection, Consumer};
use enconform_runner::{Dut, Effects, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    ethernetip::{
        ConnectionId, ConnectionType, ExtendedStatus, Flow, ForwardOpen, IoPacket, Logical, Path,
        Reply, Request, Transport,
    },
};

use super::{Device, Listed, Need, description::HeartbeatSize, millis};

/// 155 ticks of 32 ms, as a PLC gives a request.
const PATIENCE: [u8; 2] = [5, 155];
const CLASS_3_SIZE: u16 = 504;
const USUAL_INTERVAL: Duration = Duration::from_millis(10);
/// Long enough to ride out a busy host, and short enough that a killed run's connections soon lapse.
const LEAST_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_MULTIPLIER: u8 = 7;
const SCHEDULED: u8 = 2;
/// A run/idle header that says idle.
const IDLE: [u8; 4] = [0; 4];

/// An input assembly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Input {
    pub(crate) instance: u16,
    pub(crate) size: u16,
}

impl Input {
    pub(crate) fn data(self) -> Attribute {
        Object::new(ClassId::ASSEMBLY, self.instance).attribute(3)
    }
}

pub(crate) fn timeout_of(interval: Duration, multiplier: u8) -> Duration {
    interval * (4 << multiplier)
}

pub(crate) fn edit_path(open: &mut ForwardOpen, edit: impl FnOnce(&mut Path)) {
    let mut path = Path::parse(&open.path).unwrap_or_default();
    edit(&mut path);
    open.path = path.emit();
}

fn heartbeat(point: u16, size: Option<HeartbeatSize>) -> Consumer {
    let size = size.map_or(IoPacket::COUNT_SIZE, |it| it.0);
    Consumer { point, size, data: IDLE[..size.saturating_sub(IoPacket::COUNT_SIZE).into()].into() }
}

fn idle_outputs(point: u16, outputs: &[u8]) -> Consumer {
    let data = [&IDLE[..], outputs].concat();
    Consumer { point, size: IoPacket::COUNT_SIZE + data.len() as u16, data }
}

impl Listed {
    pub(crate) fn consumer(&self) -> Consumer {
        match self.output_size {
            Some(size) => idle_outputs(self.heartbeat, &vec![0; size.get().into()]),
            None => heartbeat(self.heartbeat, self.heartbeat_size),
        }
    }
}

impl Device {
    /// A class 3 connection that lasts 16 s unused.
    pub(crate) fn class3(&mut self) -> ForwardOpen {
        let (triad, id) = self.new_triad();
        let flow = Flow {
            id,
            interval: Duration::from_secs(1),
            kind: ConnectionType::PointToPoint,
            priority: 0,
            variable: true,
            redundant_owner: false,
            size: CLASS_3_SIZE,
        };
        ForwardOpen {
            large: false,
            patience: PATIENCE,
            triad,
            multiplier: 2,
            to_target: Flow { id: ConnectionId(0), ..flow },
            to_originator: flow,
            transport: Transport::CLASS_3,
            path: Path::from(Object::MESSAGE_ROUTER).emit(),
        }
    }

    /// Opens a class 3 connection. Where the device has none and claims none, this ends the case.
    pub(crate) async fn open_class3(&mut self, open: &ForwardOpen) -> Outcome<Connection> {
        use ExtendedStatus as Extended;
        let refusal = match self.try_open(open).await? {
            Ok(connection) => return Ok(connection),
            Err(refusal) => refusal,
        };
        let lacks_it = matches!(
            refusal.status,
            Status::SERVICE_UNSUPPORTED | Status::PATH_UNKNOWN | Status::NO_SUCH_OBJECT
        ) || matches!(
            refusal.extended_status(),
            Some(Extended::BAD_TRANSPORT | Extended::BAD_CLASS)
        );
        Err(match lacks_it && self.description.connections.class3.is_none() {
            true => Stop::skip(format!(
                "the device has no class 3 ({refusal}): `class3 = true` under [connections] demands it"
            )),
            false => Stop::fail("reply to a Forward_Open for class 3", "success", refusal),
        })
    }

    /// Shows that class 3 is there, so that a refusal which follows is for the fault in the request.
    pub(crate) async fn prove_class3(&mut self) -> Outcome {
        let open = self.class3();
        let connection = self.open_class3(&open).await?;
        Ok(self.close(connection).await?)
    }

    /// The data of a successful read over class 3.
    pub(crate) async fn get_connected(
        &mut self,
        connection: Connection,
        count: u16,
        attribute: Attribute,
    ) -> Outcome<Vec<u8>> {
        match self.ask_connected(connection, count, &Request::get(attribute)).await?.reply {
            reply if reply.is_success() => Ok(reply.data),
            refusal => Err(Stop::fail("reply to a connected read", "success", refusal)),
        }
    }

    fn heartbeat_to(&self, point: u16) -> Consumer {
        heartbeat(point, self.description.io.heartbeat_size)
    }

    pub(crate) fn input_only(&self) -> Option<Consumer> {
        Some(self.heartbeat_to(self.description.io.input_only?.get()))
    }

    pub(crate) fn listen_only(&self) -> Option<Consumer> {
        Some(self.heartbeat_to(self.description.io.listen_only?.get()))
    }

    /// The outputs that the device file asks for. They are always marked idle.
    pub(crate) fn owner(&self) -> Option<Consumer> {
        let io = &self.description.io;
        let owner = idle_outputs(io.output?.get(), io.output_data.as_ref()?);
        self.may_own_outputs().then_some(owner)
    }

    fn may_own_outputs(&self) -> bool {
        self.context.allowed.contains(Effects::SETTINGS) && self.differs_from_file().is_none()
    }

    pub(crate) fn objection_to_opening(&self, listed: &Listed) -> Option<&'static str> {
        if self.differs_from_file().is_some() {
            return Some("on a device that is not the file's, the point may be an output");
        }
        listed.output_size?;
        match (listed.write, self.may_own_outputs()) {
            (false, _) => Some("it has outputs: `write = true` opens it, with those marked idle"),
            (true, false) => Some("it has outputs: run without --read-only"),
            (true, true) => None,
        }
    }

    /// Where class 1 cases send to: outputs only where there is no other way.
    pub(crate) fn consumer(&self) -> Option<Consumer> {
        self.input_only().or_else(|| self.owner())
    }

    /// The shortest interval that the device claims.
    pub(crate) fn min_interval(&self) -> Option<Duration> {
        self.description.limits.min_interval_us.map(|it| Duration::from_micros(it.get().into()))
    }

    /// `nominal`, or more for a slow device or link.
    pub(crate) fn interval(&self, nominal: Duration) -> Duration {
        let stretched = self.context.slack(nominal).as_millis() as u64;
        let usual =
            self.description.limits.interval_us.map(|it| Duration::from_micros(it.get().into()));
        millis(stretched).max(self.min_interval().max(usual).unwrap_or_default())
    }

    /// A unicast class 1 connection to the usual input, at the usual interval.
    pub(crate) fn class1(&mut self) -> Outcome<ForwardOpen> {
        self.class1_every(self.interval(USUAL_INTERVAL))
    }

    pub(crate) fn class1_every(&mut self, interval: Duration) -> Outcome<ForwardOpen> {
        self.class1_between(self.consumer(), self.survey.input, interval)
    }

    pub(crate) fn class1_of(&mut self, input: Input) -> Outcome<ForwardOpen> {
        self.class1_between(self.consumer(), Some(input), self.interval(USUAL_INTERVAL))
    }

    pub(crate) fn listener(&mut self) -> Outcome<ForwardOpen> {
        self.class1_between(self.listen_only(), self.survey.input, self.interval(USUAL_INTERVAL))
    }

    pub(crate) fn class1_between(
        &mut self,
        consumer: Option<Consumer>,
        input: Option<Input>,
        interval: Duration,
    ) -> Outcome<ForwardOpen> {
        let (consumer, input) = consumer
            .zip(input)
            .ok_or_else(|| Stop::skip(Need::Io.unmet_by(self).unwrap_or_default()))?;
        let configuration =
            self.description.io.configuration.map(|it| Logical::Instance.of(it.get()));
        let points = [consumer.point, input.instance].map(|point| Logical::Point.of(point));
        let path =
            [Logical::Class.of(ClassId::ASSEMBLY.0)].into_iter().chain(configuration).chain(points);

        let usual = self.class3();
        let cyclic =
            |flow, size| Flow { interval, priority: SCHEDULED, variable: false, size, ..flow };
        let lasts = |&multiplier: &u8| {
            timeout_of(interval, multiplier) >= self.context.slack(LEAST_TIMEOUT)
        };
        Ok(ForwardOpen {
            multiplier: (0..MAX_MULTIPLIER).find(lasts).unwrap_or(MAX_MULTIPLIER),
            to_target: cyclic(usual.to_target, consumer.size),
            to_originator: cyclic(usual.to_originator, IoPacket::COUNT_SIZE + input.size),
            transport: Transport::CLASS_1_CYCLIC,
            path: Path(path.collect()).emit(),
            ..usual
        })
    }

    /// Waits for data that the device sends from now on, and gives the newest.
    pub(crate) async fn next_input(&mut self, connection: Connection) -> Outcome<IoPacket> {
        self.take_productions(connection)?;
        let within = self.timing.reply;
        // The first may have been on its way already.
        let mut productions = self.await_productions(connection, 2, within).await?;
        Ok(productions.swap_remove(productions.len() - 1).packet)
    }

    /// Shows that `connection` gets no more data, and that the device is still there.
    pub(crate) async fn prove_stopped(&mut self, connection: Connection, when: &str) -> Outcome {
        let window = self
            .timing
            .quiet
            .max(3 * self.grant(connection)?.opened.to_originator_interval)
            .min(self.timing.reply);
        self.wait(window / 2).await?;
        self.take_productions(connection)?;
        self.watch_productions(connection, 1, window).await?;
        match self.take_productions(connection)?.is_empty() {
            true => self.await_online().await,
            false => Err(Stop::fail(format!("class 1 data {when}"), "none", "a packet")),
        }
    }

    /// The reply to `open`. Should the device grant it, it is closed again at once.
    pub(crate) async fn probe_open(&mut self, open: &ForwardOpen) -> Outcome<Reply> {
        let reply = self.request_open(open).await?;
        if reply.is_success() {
            self.try_close(open).await?;
        }
        Ok(reply)
    }
}
