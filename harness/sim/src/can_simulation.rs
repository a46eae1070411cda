//! A reference encoder that runs: on tokio's clock, real or paused, and on a bus that others join.

use std::{cell::RefCell, rc::Rc, time::Duration};

use enconform_link::{LinkError, can::CanLink, control::ControlPort, stream::ByteStream};
use enconform_wire::can::{Bitrate, Frame};
use tokio::{
    sync::{Notify, broadcast},
    task::spawn_local,
    time::{Instant, sleep, timeout_at},
};

use crate::{CanNode, Encoder};

/// Every variant has finished its duplicate MAC ID check by then.
const START_UP: Duration = Duration::from_millis(2200);
/// A listener that falls further behind loses frames, as a real adapter does.
const BUS_BACKLOG: usize = 1024;
const IDLE: Duration = Duration::from_secs(1);

/// A frame on the simulated bus.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transmission {
    pub(crate) frame: Frame,
    /// The adapter that sent it, or `None` for the encoder.
    pub(crate) adapter: Option<u64>,
}

/// A handle on a running encoder. It must live in a [`LocalSet`](tokio::task::LocalSet).
pub struct CanSimulation<N>(Rc<Shared<N>>);

struct Shared<N> {
    node: RefCell<N>,
    started: Instant,
    /// How long the encoder had been on at `started`.
    head_start: Duration,
    factory_bitrate: Bitrate,
    bus: broadcast::Sender<Transmission>,
    input: Notify,
}

impl<N> Clone for CanSimulation<N> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<N: CanNode + Encoder + 'static> CanSimulation<N> {
    /// Starts an encoder that was switched on a while ago, alone on its bus.
    pub fn online(mut node: N) -> Self {
        while node.poll_frame(START_UP).is_some() {}
        Self::start(node, START_UP)
    }

    /// Switches the encoder on, on a bus that others may share, and waits until it is online.
    /// The second value ends when the link does.
    pub async fn powered_up_on(node: N, link: CanLink) -> (Self, impl Future<Output = LinkError>) {
        let simulation = Self::start(node, Duration::ZERO);
        let bridge = spawn_local(simulation.bridge(link));
        sleep(START_UP).await;
        (simulation, async {
            bridge.await.unwrap_or_else(|error| LinkError::new(error.to_string()))
        })
    }

    fn start(node: N, head_start: Duration) -> Self {
        let simulation = Self(Rc::new(Shared {
            factory_bitrate: node.bitrate(),
            node: RefCell::new(node),
            started: Instant::now(),
            head_start,
            bus: broadcast::Sender::new(BUS_BACKLOG),
            input: Notify::new(),
        }));
        spawn_local(simulation.clone().keep_time());
        simulation
    }

    /// The far end of an in-memory bus, and of a control port.
    pub fn connect_in_memory(&self) -> (CanLink, ControlPort) {
        let (near, far) = CanLink::pair(self.bitrate());
        spawn_local(self.bridge(near));
        let (near_control, far_control) = tokio::io::duplex(256);
        spawn_local(self.clone().serve_control(near_control));
        (far, ControlPort::new(far_control))
    }

    pub async fn serve_control(self, stream: impl ByteStream + 'static) {
        let execute = |command| self.with_node(|node, now| node.obey(now, command));
        ControlPort::new(stream).serve(execute).await;
    }

    pub(crate) fn bitrate(&self) -> Bitrate {
        self.0.node.borrow().bitrate()
    }

    pub(crate) fn is_at_factory_bitrate(&self) -> bool {
        self.bitrate() == self.0.factory_bitrate
    }

    pub(crate) fn listen(&self) -> broadcast::Receiver<Transmission> {
        self.0.bus.subscribe()
    }

    /// Puts an adapter's frame on the bus.
    pub(crate) fn transmit(&self, adapter: u64, frame: Frame) {
        self.0.bus.send(Transmission { frame, adapter: Some(adapter) }).ok();
        self.with_node(|node, now| node.handle_frame(now, &frame));
    }

    fn now(&self) -> Duration {
        self.0.head_start + self.0.started.elapsed()
    }

    fn with_node<T>(&self, act: impl FnOnce(&mut N, Duration) -> T) -> T {
        self.0.input.notify_one();
        act(&mut self.0.node.borrow_mut(), self.now())
    }

    /// Runs the encoder's timers, and puts what it sends on the bus.
    async fn keep_time(self) {
        loop {
            let now = self.now();
            while let Some(frame) = self.0.node.borrow_mut().poll_frame(now) {
                // With no one listening, a frame is simply gone.
                self.0.bus.send(Transmission { frame, adapter: None }).ok();
            }
            let due = self.0.node.borrow().poll_timeout().unwrap_or(now + IDLE);
            let deadline = self.0.started + due.saturating_sub(self.0.head_start);
            timeout_at(deadline, self.0.input.notified()).await.ok();
        }
    }

    /// Joins the encoder to `link`, for as long as that lasts.
    fn bridge(&self, mut link: CanLink) -> impl Future<Output = LinkError> + use<N> {
        let (simulation, mut bus) = (self.clone(), self.listen());
        async move {
            loop {
                let step = tokio::select! {
                    biased;
                    Ok(sent) = bus.recv() => simulation.forward(&mut link, &sent.frame).await,
                    heard = link.receive_until(Instant::now() + IDLE) => heard.map(|heard| {
                        let Some(heard) = heard else { return };
                        simulation.with_node(|node, now| node.handle_frame(now, &heard.frame));
                    }),
                };
                if let Err(error) = step {
                    return error;
                }
            }
        }
    }

    /// The encoder's rate changes only as it restarts, and its first act then is to send.
    async fn forward(&self, link: &mut CanLink, frame: &Frame) -> Result<(), LinkError> {
        if link.can_set_bitrate() {
            link.set_bitrate(self.bitrate()).await?;
        }
        link.send(frame).await
    }
}
