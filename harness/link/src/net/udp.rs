//! The host's UDP sockets.

use std::{
    cell::Cell,
    io,
    net::{Ipv4Addr, SocketAddrV4},
    task::{Context, Poll, ready},
};

use socket2::{Domain, SockRef, Type};
use tokio::{io::Interest, net::UdpSocket, time::Instant};

use super::{Datagram, ipv4};

/// More than an Ethernet frame holds. The rest of a longer datagram is cut off.
const MAX_DATAGRAM: usize = 2048;
/// Seconds of the fastest traffic, where the system allows that much.
const RECEIVE_BUFFER: usize = 4 << 20;

pub(super) struct Socket {
    socket: UdpSocket,
    overflows: Cell<u32>,
    refused: Cell<bool>,
}

impl Socket {
    pub(super) fn bind(address: SocketAddrV4) -> io::Result<Self> {
        let socket = socket2::Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.bind(&address.into())?;
        // Multicast goes out where this address is, and not by the default route.
        socket.set_multicast_if_v4(address.ip())?;
        Self::new(socket)
    }

    pub(super) fn join(group: SocketAddrV4, interface: Ipv4Addr) -> io::Result<Self> {
        let socket = socket2::Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_reuse_address(true)?;
        // Windows cannot bind a group's address.
        let address = if cfg!(windows) { interface } else { *group.ip() };
        socket.bind(&SocketAddrV4::new(address, group.port()).into())?;
        socket.join_multicast_v4(group.ip(), &interface)?;
        Self::new(socket)
    }

    fn new(socket: socket2::Socket) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        socket.set_recv_buffer_size(RECEIVE_BUFFER).ok();
        #[cfg(target_os = "linux")]
        {
            use nix::sys::socket::{setsockopt, sockopt};
            setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
            setsockopt(&socket, sockopt::RxqOvfl, &1)?;
        }
        let socket = UdpSocket::from_std(socket.into())?;
        Ok(Self { socket, overflows: Cell::new(0), refused: Cell::new(false) })
    }

    pub(super) fn address(&self) -> io::Result<SocketAddrV4> {
        ipv4(self.socket.local_addr()?)
    }

    pub(super) fn associate(&self, peer: SocketAddrV4) -> io::Result<()> {
        SockRef::from(&self.socket).connect(&peer.into())
    }

    pub(super) fn send(&self, bytes: &[u8], to: SocketAddrV4) -> io::Result<()> {
        let socket = SockRef::from(&self.socket);
        let send = || socket.send_to(bytes, &to.into()).map(drop);
        match send() {
            // That was the answer to an earlier datagram.
            Err(error) if self.notes_refusal(&error) => send(),
            sent => sent,
        }
    }

    pub(super) fn poll_receive(&self, context: &mut Context<'_>) -> Poll<io::Result<Datagram>> {
        loop {
            ready!(self.socket.poll_recv_ready(context))?;
            match self.socket.try_io(Interest::READABLE, || self.receive()) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Err(error) if self.notes_refusal(&error) => {}
                received => return Poll::Ready(received),
            }
        }
    }

    #[cfg(target_os = "linux")]
    fn receive(&self) -> io::Result<Datagram> {
        use std::{os::fd::AsRawFd, time::SystemTime};

        use nix::sys::{
            socket::{ControlMessageOwned, MsgFlags, SockaddrIn, recvmsg},
            time::TimeSpec,
        };

        let (mut buffer, mut control) = ([0; MAX_DATAGRAM], nix::cmsg_space!(TimeSpec, u32));
        let mut slices = [io::IoSliceMut::new(&mut buffer)];
        let (fd, flags) = (self.socket.as_raw_fd(), MsgFlags::empty());
        let message = recvmsg::<SockaddrIn>(fd, &mut slices, Some(&mut control), flags)?;
        let mut at = Instant::now();
        for note in message.cmsgs()? {
            match note {
                ControlMessageOwned::ScmTimestampns(stamp) => {
                    let stamp = SystemTime::UNIX_EPOCH + std::time::Duration::from(stamp);
                    at = crate::timestamp::on_monotonic_clock(stamp);
                }
                ControlMessageOwned::RxqOvfl(count) => self.overflows.set(count),
                _ => {}
            }
        }
        let from = message.address.ok_or_else(|| io::Error::other("a datagram has no sender"))?;
        let length = message.bytes;
        Ok(Datagram { from: from.into(), bytes: buffer[..length].into(), at })
    }

    #[cfg(not(target_os = "linux"))]
    fn receive(&self) -> io::Result<Datagram> {
        let mut buffer = [0; MAX_DATAGRAM];
        let (length, from) = self.socket.try_recv_from(&mut buffer)?;
        Ok(Datagram { from: ipv4(from)?, bytes: buffer[..length].into(), at: Instant::now() })
    }

    /// Whether `error` only tells that an earlier datagram did not arrive.
    fn notes_refusal(&self, error: &io::Error) -> bool {
        use io::ErrorKind::{ConnectionRefused, ConnectionReset, HostUnreachable};
        let refused = matches!(error.kind(), ConnectionRefused | ConnectionReset);
        self.refused.set(self.refused.get() || refused);
        refused || error.kind() == HostUnreachable
    }

    pub(super) fn was_refused(&self) -> bool {
        if let Ok(Some(error)) = self.socket.take_error() {
            self.notes_refusal(&error);
        }
        self.refused.take()
    }

    pub(super) fn overflows(&self) -> u32 {
        self.overflows.get()
    }
}
