//! The scanner's state, and the one loop in which it waits.

use std::{
    collections::BTreeMap,
    future::poll_fn,
    net::{Ipv4Addr, SocketAddrV4},
    task::{Context, Poll},
    time::{Duration, SystemTime},
};

use enconform_link::{
    LinkError,
    net::{Datagrams, Network},
    record::Recorder,
};
use enconform_wire::ethernetip::{Decoder, SessionHandle};
use tokio::time::{Instant, timeout_at};

use super::{
    Consumer, SocketId, connections::Entry, guard::Guard, log::Log, sockets::Socket, udp::Discovery,
};
use crate::{Effects, Mismatch, habits::Habits};

#[derive(Debug, Clone, Copy)]
pub struct Timing {
    /// After this, there is held to be no reply.
    pub reply: Duration,
    /// How long to listen to show that nothing comes.
    pub quiet: Duration,
    /// The least time from one explicit request to the next.
    pub pacing: Duration,
}

pub struct Scanner {
    pub timing: Timing,
    pub(super) network: Network,
    pub(super) device: SocketAddrV4,
    /// Our address as the device sees it, once a TCP connection has shown it.
    pub(super) local: Ipv4Addr,
    pub(super) log: Log,
    pub(super) guard: Guard,
    pub(super) habits: Habits,
    pub(super) sockets: BTreeMap<SocketId, Socket>,
    pub(super) current: SocketId,
    pub(super) discovery: Option<Discovery>,
    /// The one for unicast first, then one for each multicast group.
    pub(super) io_sockets: Vec<Datagrams>,
    /// Another program has the usual port for class 1.
    pub(super) io_port_is_taken: bool,
    /// The device has shown that it sends to another one if told to.
    pub(super) follows_io_port: bool,
    /// Every Forward_Open since `start_over`.
    pub(super) connections: Vec<Entry>,
    /// Is in each triad and connection id, and new for each case, so that what an earlier case or
    /// another run left behind is not taken for this one's.
    pub(super) tag: u16,
    pub(super) connection_serial: u16,
    pub(super) messages_sent: u16,
    pub(super) last_request: Option<Instant>,
    pub(super) last_production: Option<Instant>,
    pub(super) last_session: SessionHandle,
    /// Those of sockets that are gone.
    pub(super) past_overflows: u64,
}

impl Scanner {
    pub fn new(network: Network, device: SocketAddrV4, recorder: Recorder, timing: Timing) -> Self {
        let tag = match network {
            Network::Real => SystemTime::UNIX_EPOCH.elapsed().map_or(0, |it| it.as_micros() as u16),
            Network::Memory { .. } => 0x1000,
        };
        Self {
            timing,
            network,
            device,
            local: Ipv4Addr::UNSPECIFIED,
            log: Log::new(recorder),
            guard: Guard::default(),
            habits: Habits::default(),
            sockets: BTreeMap::new(),
            current: SocketId::OWN,
            discovery: None,
            io_sockets: Vec::new(),
            io_port_is_taken: false,
            follows_io_port: false,
            connections: Vec::new(),
            tag,
            connection_serial: 0,
            messages_sent: 0,
            last_request: None,
            last_production: None,
            last_session: SessionHandle::default(),
            past_overflows: 0,
        }
    }

    pub fn device(&self) -> SocketAddrV4 {
        self.device
    }

    pub fn decoder(&mut self) -> &mut Decoder {
        &mut self.log.decoder
    }

    /// From now on sends only what has no other effects than these.
    pub fn permit(&mut self, effects: Effects) {
        self.guard.permitted = effects;
    }

    /// Names a point that takes our heartbeats, or our outputs. No other gets any data.
    pub fn add_consumer(&mut self, consumer: Consumer) {
        self.guard.consumers.push(consumer);
    }

    /// Where the device has first answered otherwise than before, since this was last asked.
    pub fn take_lapse(&mut self) -> Option<Mismatch> {
        self.habits.take_lapse()
    }

    pub fn nonvolatile_writes(&self) -> u32 {
        self.guard.nonvolatile_writes
    }

    /// Whether the encoder's stored settings may have changed since this was last cleared.
    pub fn storage_touched(&mut self) -> &mut bool {
        &mut self.guard.storage_touched
    }

    /// How many class 1 packets this host has dropped.
    pub fn losses(&self) -> u64 {
        let present = self.io_sockets.iter().map(|socket| u64::from(socket.overflows()));
        self.past_overflows + present.sum::<u64>()
    }

    /// Forgets the last case. What that left open is for [`tidy`](Self::tidy) to close first.
    pub fn start_over(&mut self, effects: Effects) {
        self.permit(effects);
        self.connections.clear();
        self.tag = self.tag.wrapping_add(1).max(1);
        (self.connection_serial, self.messages_sent) = (0, 0);
    }

    /// Closes every connection, and every socket but a sound session of our own.
    pub async fn tidy(&mut self) {
        self.discovery = None;
        self.current = SocketId::OWN;
        let doubtful =
            self.sockets.iter().filter(|&(&id, it)| id != SocketId::OWN || it.is_spoilt());
        for id in doubtful.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.leave(id).await;
        }
        self.close_all().await;
        self.close_io_ports();
    }

    pub async fn wait(&mut self, duration: Duration) -> Result<(), LinkError> {
        self.log.recorder.timed_action("wait", duration);
        self.until(duration, |_| None::<()>).await.map(drop)
    }

    /// Serves all sockets until `ready` gives something, or for as long as `within`.
    pub(super) async fn until<T>(
        &mut self,
        within: Duration,
        mut ready: impl FnMut(&mut Self) -> Option<T>,
    ) -> Result<Option<T>, LinkError> {
        let deadline = Instant::now() + within;
        loop {
            if let Some(value) = ready(self) {
                return Ok(Some(value));
            }
            if Instant::now() >= deadline {
                return Ok(None);
            }
            let wake = self.send_heartbeats().map_or(deadline, |due| due.min(deadline));
            if let Ok(taken) = timeout_at(wake, poll_fn(|it| self.poll_input(it))).await {
                taken?;
            }
        }
    }

    /// Takes in one piece of input, from whichever socket has one.
    fn poll_input(&mut self, context: &mut Context<'_>) -> Poll<Result<(), LinkError>> {
        if self.poll_tcp(context).is_ready() {
            return Poll::Ready(Ok(()));
        }
        let taken = match self.poll_discovery(context) {
            Poll::Pending => self.poll_io(context),
            taken => taken,
        };
        taken.map_err(|error| LinkError::new(format!("cannot read from a UDP socket: {error}")))
    }
}
