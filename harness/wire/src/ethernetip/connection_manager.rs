//! The data of Forward_Open and Forward_Close. The originator is the scanner; the target, the device.

use std::{fmt, time::Duration};

use crate::{ParseError, cip::Service, error::Reader};

pub const FORWARD_CLOSE: Service = Service(0x4E);
pub const FORWARD_OPEN: Service = Service(0x54);
pub const LARGE_FORWARD_OPEN: Service = Service(0x5B);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct ConnectionId(pub u32);

impl fmt::Display for ConnectionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

/// The three numbers that name a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Triad {
    pub connection_serial: u16,
    pub vendor: u16,
    pub originator_serial: u32,
}

impl Triad {
    fn read(reader: &mut Reader<'_>) -> Result<Self, ParseError> {
        Ok(Self {
            connection_serial: reader.u16("connection serial number")?,
            vendor: reader.u16("originator's vendor")?,
            originator_serial: reader.u32("originator's serial number")?,
        })
    }

    fn emit(self) -> Vec<u8> {
        let (serial, vendor) = (self.connection_serial.to_le_bytes(), self.vendor.to_le_bytes());
        [&serial[..], &vendor, &self.originator_serial.to_le_bytes()].concat()
    }

    /// The data of a refused Forward_Open, and of any reply to Forward_Close.
    pub fn emit_reply(self) -> Vec<u8> {
        [self.emit(), vec![0, 0]].concat()
    }

    /// What follows the ten bytes is the application's, and is passed over.
    pub fn parse_reply(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let triad = Self::read(&mut reader)?;
        reader.bytes(2, "size and reserved byte").map(|_| triad)
    }
}

impl fmt::Display for Triad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:04X}/{:04X}/{:08X}",
            self.connection_serial, self.vendor, self.originator_serial
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ConnectionType {
    Null,
    Multicast,
    PointToPoint,
    Reserved,
}

/// One direction of a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flow {
    pub id: ConnectionId,
    /// The requested packet interval, in whole microseconds.
    pub interval: Duration,
    pub kind: ConnectionType,
    /// Low, high, scheduled or urgent: 0 to 3.
    pub priority: u8,
    pub variable: bool,
    pub redundant_owner: bool,
    /// In bytes, with the sequence count and any run/idle header.
    pub size: u16,
}

impl Flow {
    const SMALL_SIZE: u16 = 0x01FF;

    /// In the large form, the flags have a word to themselves, after the size.
    fn read(reader: &mut Reader<'_>, id: ConnectionId, large: bool) -> Result<Self, ParseError> {
        use ConnectionType::{Multicast, Null, PointToPoint, Reserved};
        let interval = read_interval(reader, "RPI")?;
        let first = reader.u16("connection parameters")?;
        let (size, flags) = match large {
            true => (first, reader.u16("connection parameters")?),
            false => (first & Self::SMALL_SIZE, first),
        };
        Ok(Self {
            id,
            interval,
            kind: [Null, Multicast, PointToPoint, Reserved][usize::from(flags >> 13 & 3)],
            priority: (flags >> 10 & 3) as u8,
            variable: flags & 1 << 9 != 0,
            redundant_owner: flags & 1 << 15 != 0,
            size,
        })
    }

    fn emit(&self, large: bool) -> Vec<u8> {
        let flags = u16::from(self.redundant_owner) << 15
            | (self.kind as u16) << 13
            | u16::from(self.priority & 3) << 10
            | u16::from(self.variable) << 9;
        let parameters = match large {
            true => [self.size.to_le_bytes(), flags.to_le_bytes()].concat(),
            false => (flags | self.size & Self::SMALL_SIZE).to_le_bytes().into(),
        };
        [&emit_interval(self.interval)[..], &parameters].concat()
    }
}

fn read_interval(reader: &mut Reader<'_>, field: &'static str) -> Result<Duration, ParseError> {
    reader.u32(field).map(|micros| Duration::from_micros(micros.into()))
}

fn emit_interval(interval: Duration) -> [u8; 4] {
    u32::try_from(interval.as_micros()).unwrap_or(u32::MAX).to_le_bytes()
}

/// The server bit, the trigger and the transport class.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Transport(pub u8);

impl Transport {
    pub const CLASS_1_CYCLIC: Self = Self(0x01);
    pub const CLASS_3: Self = Self(0xA3);

    pub fn class(self) -> u8 {
        self.0 & 0x0F
    }

    /// Cyclic, change of state or application: 0 to 2.
    pub fn trigger(self) -> u8 {
        self.0 >> 4 & 7
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForwardOpen {
    /// Whether this is a Large_Forward_Open.
    pub large: bool,
    /// The tick and the number of ticks after which routers give the request up.
    pub patience: [u8; 2],
    pub triad: Triad,
    /// The connection times out after `4 << multiplier` intervals.
    pub multiplier: u8,
    pub to_target: Flow,
    pub to_originator: Flow,
    pub transport: Transport,
    pub path: Vec<u8>,
}

impl ForwardOpen {
    pub fn service(&self) -> Service {
        if self.large { LARGE_FORWARD_OPEN } else { FORWARD_OPEN }
    }

    /// A path that is shorter than it says is `Truncated`, and a longer one has the wrong `Length`.
    pub fn parse(service: Service, bytes: &[u8]) -> Result<Self, ParseError> {
        let (mut reader, large) = (Reader::new(bytes), service == LARGE_FORWARD_OPEN);
        let patience = reader.array("time-out ticks")?;
        let ids = [reader.u32("O->T id")?, reader.u32("T->O id")?].map(ConnectionId);
        let triad = Triad::read(&mut reader)?;
        let [multiplier, _, _, _] = reader.array("timeout multiplier")?;
        let to_target = Flow::read(&mut reader, ids[0], large)?;
        let to_originator = Flow::read(&mut reader, ids[1], large)?;
        let transport = Transport(reader.u8("transport")?);
        let words = usize::from(reader.u8("path size")?);
        let path = reader.bytes(2 * words, "path")?.into();
        reader.finish("a Forward_Open with that path size")?;
        Ok(Self { large, patience, triad, multiplier, to_target, to_originator, transport, path })
    }

    pub fn emit(&self) -> Vec<u8> {
        [
            &self.patience[..],
            &self.to_target.id.0.to_le_bytes(),
            &self.to_originator.id.0.to_le_bytes(),
            &self.triad.emit(),
            &[self.multiplier, 0, 0, 0],
            &self.to_target.emit(self.large),
            &self.to_originator.emit(self.large),
            &[self.transport.0, (self.path.len() / 2) as u8],
            &self.path,
        ]
        .concat()
    }
}

/// The data of a granted Forward_Open.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Opened {
    pub to_target_id: ConnectionId,
    pub to_originator_id: ConnectionId,
    pub triad: Triad,
    pub to_target_interval: Duration,
    pub to_originator_interval: Duration,
    /// Whole words.
    pub application_reply: Vec<u8>,
}

impl Opened {
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let opened = Self {
            to_target_id: ConnectionId(reader.u32("O->T id")?),
            to_originator_id: ConnectionId(reader.u32("T->O id")?),
            triad: Triad::read(&mut reader)?,
            to_target_interval: read_interval(&mut reader, "O->T interval")?,
            to_originator_interval: read_interval(&mut reader, "T->O interval")?,
            application_reply: {
                let [words, _] = reader.array("application reply's size")?;
                reader.bytes(2 * usize::from(words), "application reply")?.into()
            },
        };
        reader.finish("a Forward_Open reply").map(|()| opened)
    }

    pub fn emit(&self) -> Vec<u8> {
        [
            &self.to_target_id.0.to_le_bytes()[..],
            &self.to_originator_id.0.to_le_bytes(),
            &self.triad.emit(),
            &emit_interval(self.to_target_interval),
            &emit_interval(self.to_originator_interval),
            &[(self.application_reply.len() / 2) as u8, 0],
            &self.application_reply,
        ]
        .concat()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ForwardClose {
    pub patience: [u8; 2],
    pub triad: Triad,
    pub path: Vec<u8>,
}

impl ForwardClose {
    /// Unlike Forward_Open, it has a reserved byte before its path.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let patience = reader.array("time-out ticks")?;
        let triad = Triad::read(&mut reader)?;
        let [words, _] = reader.array("path size")?;
        let path = reader.bytes(2 * usize::from(words), "path")?.into();
        reader.finish("a Forward_Close with that path size")?;
        Ok(Self { patience, triad, path })
    }

    pub fn emit(&self) -> Vec<u8> {
        let size = [(self.path.len() / 2) as u8, 0];
        [&self.patience[..], &self.triad.emit(), &size, &self.path].concat()
    }
}
