//! A network inside one process, with no delay and no loss short of a full queue.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    io,
    net::{Ipv4Addr, SocketAddrV4},
    rc::Rc,
    task::{Context, Poll},
};

use tokio::{io::duplex, sync::mpsc, time::Instant};

use super::{Connection, Datagram, Network};

const FIRST_FREE_PORT: u16 = 49152;
const STREAM_BUFFER: usize = 1 << 17;
const QUEUE_LENGTH: usize = 4096;

pub(super) type Arrivals = mpsc::Receiver<Connection>;

/// Clones are the same network.
#[derive(Clone, Default)]
pub struct MemoryNetwork(Rc<Ports>);

#[derive(Default)]
struct Ports {
    tcp: RefCell<HashMap<SocketAddrV4, mpsc::Sender<Connection>>>,
    udp: RefCell<HashMap<SocketAddrV4, mpsc::Sender<Datagram>>>,
    given_out: Cell<u16>,
}

impl MemoryNetwork {
    pub fn host(&self, address: Ipv4Addr) -> Network {
        Network::Memory { network: self.clone(), address }
    }

    fn with_port(&self, address: SocketAddrV4) -> SocketAddrV4 {
        if address.port() != 0 {
            return address;
        }
        let count = self.0.given_out.replace(self.0.given_out.get().wrapping_add(1));
        SocketAddrV4::new(*address.ip(), FIRST_FREE_PORT | count)
    }

    fn occupy<T>(
        &self,
        table: &RefCell<HashMap<SocketAddrV4, mpsc::Sender<T>>>,
        address: SocketAddrV4,
    ) -> io::Result<(SocketAddrV4, mpsc::Receiver<T>)> {
        let (address, mut table) = (self.with_port(address), table.borrow_mut());
        table.retain(|_, queue| !queue.is_closed());
        if table.contains_key(&address) {
            return Err(io::ErrorKind::AddrInUse.into());
        }
        let (queue, receiver) = mpsc::channel(QUEUE_LENGTH);
        table.insert(address, queue);
        Ok((address, receiver))
    }

    pub(super) fn listen(&self, address: SocketAddrV4) -> io::Result<(SocketAddrV4, Arrivals)> {
        self.occupy(&self.0.tcp, address)
    }

    pub(super) fn connect(&self, from: Ipv4Addr, to: SocketAddrV4) -> io::Result<Connection> {
        let from = self.with_port(SocketAddrV4::new(from, 0));
        let (near, far) = duplex(STREAM_BUFFER);
        let arrival = Connection { stream: Box::new(far), local: to, peer: from };
        match self.0.tcp.borrow().get(&to).map(|listener| listener.try_send(arrival)) {
            Some(Ok(())) => Ok(Connection { stream: Box::new(near), local: from, peer: to }),
            _ => Err(io::ErrorKind::ConnectionRefused.into()),
        }
    }

    pub(super) fn bind(&self, address: SocketAddrV4) -> io::Result<Socket> {
        let (address, queue) = self.occupy(&self.0.udp, address)?;
        Ok(Socket { network: self.clone(), address, queue: queue.into() })
    }
}

pub(super) struct Socket {
    network: MemoryNetwork,
    pub(super) address: SocketAddrV4,
    queue: RefCell<mpsc::Receiver<Datagram>>,
}

impl Socket {
    pub(super) fn send(&self, bytes: &[u8], to: SocketAddrV4) {
        if let Some(queue) = self.network.0.udp.borrow().get(&to) {
            let datagram = Datagram { from: self.address, bytes: bytes.into(), at: Instant::now() };
            queue.try_send(datagram).ok();
        }
    }

    pub(super) fn poll_receive(&self, context: &mut Context<'_>) -> Poll<Datagram> {
        match self.queue.borrow_mut().poll_recv(context) {
            Poll::Ready(Some(datagram)) => Poll::Ready(datagram),
            _ => Poll::Pending,
        }
    }
}
