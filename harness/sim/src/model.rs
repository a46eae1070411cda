//! What every reference encoder offers. Time is the span since the simulation began.

use std::{net::SocketAddrV4, time::Duration};

use enconform_link::control::Command;
use enconform_wire::can::{Bitrate, Frame};
use thiserror::Error;

/// The parts of an encoder that a bench can reach.
pub trait Encoder {
    fn set_power(&mut self, now: Duration, on: bool);

    /// Revolutions clockwise from the code disk's zero, not wrapped.
    fn shaft_angle(&self, now: Duration) -> f64;

    /// Moves the shaft at once, and leaves it at rest. It also turns while the power is off.
    fn set_shaft_angle(&mut self, now: Duration, revolutions: f64);

    /// Keeps the shaft turning at `speed` revolutions a second, and `gain` more each second.
    /// `false` if this encoder has no use for that.
    fn spin(&mut self, _now: Duration, _speed: f64, _gain: f64) -> bool {
        false
    }

    /// Starts or ends the malfunction that raises the alarm. `false` if this encoder has none.
    fn set_malfunction(&mut self, _now: Duration, _on: bool) -> bool {
        false
    }

    /// Has the next start-up find the stored parameters damaged, or not. `false` if this encoder
    /// does not check them.
    fn set_corrupt(&mut self, _on: bool) -> bool {
        false
    }

    /// Carries out a control port's command, and gives the shaft's angle after it.
    fn obey(&mut self, now: Duration, command: Command) -> Option<f64> {
        match command {
            Command::Power(on) => self.set_power(now, on),
            Command::Turn(by) => self.set_shaft_angle(now, self.shaft_angle(now) + by),
            Command::TurnTo(angle) => self.set_shaft_angle(now, angle),
            Command::Angle => {}
            Command::Spin { speed, gain } => self.spin(now, speed, gain).then_some(())?,
            Command::Fault(on) => self.set_malfunction(now, on).then_some(())?,
            Command::Corrupt(on) => self.set_corrupt(on).then_some(())?,
        }
        Some(self.shaft_angle(now))
    }
}

/// A node on a CAN bus. After each input, call [`poll_frame`](Self::poll_frame) until it is dry.
pub trait CanNode {
    fn handle_frame(&mut self, now: Duration, frame: &Frame);

    /// Runs the timers that are due, and gives the next frame to send.
    fn poll_frame(&mut self, now: Duration) -> Option<Frame>;

    /// When `poll_frame` next has work. Once that is dry at `now`, this is later than `now`.
    fn poll_timeout(&self) -> Option<Duration>;

    fn bitrate(&self) -> Bitrate;
}

/// A station on a serial line. After each input, call [`poll_octets`](Self::poll_octets) until it is dry.
pub trait SerialNode {
    /// Takes any piece of what is on the line.
    fn handle_octets(&mut self, now: Duration, octets: &[u8]);

    /// Runs the timers that are due, and gives the next piece to send.
    fn poll_octets(&mut self, now: Duration) -> Option<Vec<u8>>;

    /// When `poll_octets` next has work. Once that is dry at `now`, this is later than `now`.
    fn poll_timeout(&self) -> Option<Duration>;
}

/// Where a node on an IP network is, and what it may do there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Site {
    /// For TCP and UDP alike. Where the address is unspecified, each client's connection tells it.
    pub address: SocketAddrV4,
    pub io_port: u16,
    /// Packets can leave the machine from here, so only a variant that is made for it may multicast.
    pub real: bool,
}

/// One TCP connection. No two ever have the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Client(pub u64);

/// Which of a site's two UDP ports.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UdpPort {
    Main,
    Io,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    Connected {
        client: Client,
        from: SocketAddrV4,
        to: SocketAddrV4,
    },
    /// Any piece of the stream.
    Bytes(Client, Vec<u8>),
    /// Also follows the node's own [`Output::Close`].
    Disconnected(Client),
    Datagram {
        port: UdpPort,
        from: SocketAddrV4,
        bytes: Vec<u8>,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    Bytes(Client, Vec<u8>),
    Close(Client),
    Datagram { port: UdpPort, to: SocketAddrV4, bytes: Vec<u8> },
}

/// A server on an IP network. After each input, call [`poll_output`](Self::poll_output) until it is dry.
pub trait IpNode {
    fn handle_input(&mut self, now: Duration, input: Input);

    /// Runs the timers that are due, and gives the next thing to do.
    fn poll_output(&mut self, now: Duration) -> Option<Output>;

    /// When `poll_output` next has work. Once that is dry at `now`, this is later than `now`.
    fn poll_timeout(&self) -> Option<Duration>;
}

/// A named way in which a reference encoder can differ from the plain one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mutation {
    pub name: &'static str,
    pub kind: Kind,
    pub summary: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A firmware bug: it breaks a sourced requirement.
    Fault,
    /// A robustness bug, which no conformance case triggers.
    StressFault,
    /// A different device that keeps every rule.
    Variant,
    /// A variant that departs only from a rule that is unverified or ambiguous.
    Quirk,
}

impl Kind {
    /// Whether an encoder takes it as its fault, and not as its variant.
    pub fn is_fault(self) -> bool {
        matches!(self, Self::Fault | Self::StressFault)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Error)]
pub enum UnknownName {
    #[error("no fault is called `{0}`")]
    Fault(String),
    #[error("no variant is called `{0}`")]
    Variant(String),
}
