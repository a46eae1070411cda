//! TCP and UDP over IPv4, on the host's own stack or inside this process.

mod host;
mod memory;
mod packets;
mod udp;

use std::{
    io,
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
    task::{Context, Poll},
};

use tokio::{
    net::{TcpListener, TcpStream},
    time::Instant,
};

pub use self::{
    host::Host,
    memory::MemoryNetwork,
    packets::{TcpTrace, udp_packet},
};
use crate::stream::ByteStream;

/// One host's way onto a network.
#[derive(Clone)]
pub enum Network {
    Real,
    Memory { network: MemoryNetwork, address: Ipv4Addr },
}

/// One end of a TCP connection.
pub struct Connection {
    pub stream: Box<dyn ByteStream>,
    pub local: SocketAddrV4,
    pub peer: SocketAddrV4,
}

impl Connection {
    fn real(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let (local, peer) = (ipv4(stream.local_addr()?)?, ipv4(stream.peer_addr()?)?);
        Ok(Self { stream: Box::new(stream), local, peer })
    }
}

fn ipv4(address: SocketAddr) -> io::Result<SocketAddrV4> {
    match address {
        SocketAddr::V4(address) => Ok(address),
        SocketAddr::V6(_) => Err(io::Error::other("it is no IPv4 address")),
    }
}

impl Network {
    pub async fn connect(&self, to: SocketAddrV4) -> io::Result<Connection> {
        match self {
            Self::Real => Connection::real(TcpStream::connect(to).await?),
            Self::Memory { network, address } => network.connect(*address, to),
        }
    }

    /// Port 0 is any free one.
    pub async fn listen(&self, address: SocketAddrV4) -> io::Result<Listener> {
        Ok(match self {
            Self::Real => {
                let listener = TcpListener::bind(address).await?;
                Listener { address: ipv4(listener.local_addr()?)?, door: Door::Real(listener) }
            }
            Self::Memory { network, .. } => {
                let (address, arrivals) = network.listen(address)?;
                Listener { address, door: Door::Memory(arrivals) }
            }
        })
    }

    /// Port 0 is any free one.
    pub fn bind(&self, address: SocketAddrV4) -> io::Result<Datagrams> {
        match self {
            Self::Real => Datagrams::real(udp::Socket::bind(address)?),
            Self::Memory { network, .. } => network.bind(address).map(Datagrams::memory),
        }
    }

    /// A socket that hears `group` on the interface that has the address `interface`.
    pub fn join(&self, group: SocketAddrV4, interface: Ipv4Addr) -> io::Result<Datagrams> {
        match self {
            Self::Real => Datagrams::real(udp::Socket::join(group, interface)?),
            Self::Memory { .. } => self.bind(group),
        }
    }
}

pub struct Listener {
    pub address: SocketAddrV4,
    door: Door,
}

enum Door {
    Real(TcpListener),
    Memory(memory::Arrivals),
}

impl Listener {
    pub async fn accept(&mut self) -> io::Result<Connection> {
        match &mut self.door {
            Door::Real(listener) => Connection::real(listener.accept().await?.0),
            Door::Memory(arrivals) => arrivals.recv().await.ok_or(io::ErrorKind::BrokenPipe.into()),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Datagram {
    pub from: SocketAddrV4,
    pub bytes: Vec<u8>,
    /// The kernel's timestamp on Linux, else the moment of reading.
    pub at: Instant,
}

/// A UDP socket.
pub struct Datagrams {
    pub address: SocketAddrV4,
    socket: Socket,
}

enum Socket {
    Real(udp::Socket),
    Memory(memory::Socket),
}

impl Datagrams {
    fn real(socket: udp::Socket) -> io::Result<Self> {
        Ok(Self { address: socket.address()?, socket: Socket::Real(socket) })
    }

    fn memory(socket: memory::Socket) -> Self {
        Self { address: socket.address, socket: Socket::Memory(socket) }
    }

    /// Never waits: a datagram that finds no room is an error.
    pub fn send(&self, bytes: &[u8], to: SocketAddrV4) -> io::Result<()> {
        match &self.socket {
            Socket::Real(socket) => socket.send(bytes, to),
            Socket::Memory(socket) => {
                socket.send(bytes, to);
                Ok(())
            }
        }
    }

    pub fn poll_receive(&self, context: &mut Context<'_>) -> Poll<io::Result<Datagram>> {
        match &self.socket {
            Socket::Real(socket) => socket.poll_receive(context),
            Socket::Memory(socket) => socket.poll_receive(context).map(Ok),
        }
    }

    /// From now on hears only `peer`, and learns when nothing listens there.
    pub fn associate(&self, peer: SocketAddrV4) -> io::Result<()> {
        match &self.socket {
            Socket::Real(socket) => socket.associate(peer),
            Socket::Memory(_) => Ok(()),
        }
    }

    /// Whether the associated peer's host has said, since the last call, that its port is closed.
    pub fn was_refused(&self) -> bool {
        matches!(&self.socket, Socket::Real(socket) if socket.was_refused())
    }

    /// How many datagrams this host has thrown away because we read too slowly.
    pub fn overflows(&self) -> u32 {
        match &self.socket {
            Socket::Real(socket) => socket.overflows(),
            Socket::Memory(_) => 0,
        }
    }
}
