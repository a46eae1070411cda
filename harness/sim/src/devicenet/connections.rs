//! The life of the predefined connections: their states and their watchdogs.

use enconform_wire::devicenet::{Choice, Connection, MacId};

use super::{
    device::Device,
    timers::{Timer, millis},
};

pub(crate) const CONNECTIONS: [Connection; 3] =
    [Connection::Explicit, Connection::Poll, Connection::Producer];

/// The two choices that share [`Connection::Producer`].
pub(crate) const PRODUCING: Choice = Choice::COS.union(Choice::CYCLIC);

/// A connection times out after this many times its packet rate.
pub(crate) const WATCHDOG_MULTIPLIER: u32 = 4;

/// The bits of `choice` that concern one connection.
pub(crate) fn share_of(choice: Choice, connection: Connection) -> Choice {
    match connection {
        Connection::Explicit => choice & Choice::EXPLICIT,
        Connection::Poll => choice & Choice::POLL,
        Connection::Producer if choice.intersects(PRODUCING) => {
            choice & (PRODUCING | Choice::NO_ACK)
        }
        Connection::Producer => Choice::empty(),
    }
}

pub(crate) fn chosen(choice: Choice) -> impl Iterator<Item = Connection> {
    CONNECTIONS.into_iter().filter(move |&connection| !share_of(choice, connection).is_empty())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    Configuring = 1,
    Established = 3,
    TimedOut = 4,
    DeferredDelete = 5,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct TimeoutAction(pub(crate) u8);

impl TimeoutAction {
    pub(crate) const TIME_OUT: Self = Self(0);
    pub(crate) const DELETE: Self = Self(1);
    pub(crate) const RESTART: Self = Self(2);
    pub(crate) const DEFER: Self = Self(3);
}

#[derive(Debug, Clone)]
pub(crate) struct Instance {
    /// The bits that allocated it.
    pub(crate) choice: Choice,
    pub(crate) state: State,
    pub(crate) rate_ms: u16,
    pub(crate) inhibit_ms: u16,
    pub(crate) timeout_action: TimeoutAction,
    /// An I/O connection has not heard from the master since it was established.
    pub(crate) awaits_first_message: bool,
    pub(crate) last_produced: Option<Vec<u8>>,
    pub(crate) retries_left: u8,
}

impl Instance {
    pub(crate) fn suppresses_acks(&self) -> bool {
        self.choice.contains(Choice::NO_ACK)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ConnectionSet {
    pub(crate) owner: Option<MacId>,
    explicit: Option<Instance>,
    poll: Option<Instance>,
    producer: Option<Instance>,
}

impl ConnectionSet {
    pub(crate) fn get(&self, connection: Connection) -> Option<&Instance> {
        match connection {
            Connection::Explicit => self.explicit.as_ref(),
            Connection::Poll => self.poll.as_ref(),
            Connection::Producer => self.producer.as_ref(),
        }
    }

    pub(crate) fn slot(&mut self, connection: Connection) -> &mut Option<Instance> {
        match connection {
            Connection::Explicit => &mut self.explicit,
            Connection::Poll => &mut self.poll,
            Connection::Producer => &mut self.producer,
        }
    }

    /// Does nothing if the connection does not exist.
    pub(crate) fn update(&mut self, connection: Connection, change: impl FnOnce(&mut Instance)) {
        if let Some(instance) = self.slot(connection) {
            change(instance);
        }
    }

    pub(crate) fn state(&self, connection: Connection) -> Option<State> {
        self.get(connection).map(|instance| instance.state)
    }

    pub(crate) fn is_established(&self, connection: Connection) -> bool {
        self.state(connection) == Some(State::Established)
    }

    pub(crate) fn allocated(&self) -> Choice {
        let instances = CONNECTIONS.into_iter().filter_map(|connection| self.get(connection));
        instances.map(|instance| instance.choice).collect()
    }
}

impl Device {
    pub(crate) fn create_connection(&mut self, connection: Connection, choice: Choice) {
        let (state, rate_ms, timeout_action) = match connection {
            Connection::Explicit => {
                (State::Established, self.model.timing.explicit_rate_ms, TimeoutAction::DELETE)
            }
            _ => (State::Configuring, 0, TimeoutAction::TIME_OUT),
        };
        *self.connections.slot(connection) = Some(Instance {
            choice,
            state,
            rate_ms,
            inhibit_ms: 0,
            timeout_action,
            awaits_first_message: false,
            last_produced: None,
            retries_left: 0,
        });
        self.stop_timers_of(connection);
        self.restart_watchdog(connection);
    }

    /// Puts an I/O connection to work.
    pub(crate) fn establish(&mut self, connection: Connection) {
        self.connections.update(connection, |instance| {
            instance.state = State::Established;
            instance.awaits_first_message = true;
            instance.last_produced = None;
        });
        self.restart_watchdog(connection);
        if connection == Connection::Producer {
            // By a timer, so that the first production follows the reply to the request in hand.
            self.start_timer(Timer::Production, millis(0));
        }
    }

    /// Notes that the master has used a connection.
    pub(crate) fn keep_alive(&mut self, connection: Connection) {
        self.connections.update(connection, |instance| {
            instance.state = State::Established;
            instance.awaits_first_message = false;
        });
        self.restart_watchdog(connection);
    }

    pub(crate) fn restart_watchdog(&mut self, connection: Connection) {
        let Some(instance) = self.connections.get(connection) else { return };
        // A producer without acknowledgements consumes nothing, so it has nothing to wait for.
        if instance.state != State::Established
            || instance.rate_ms == 0
            || instance.suppresses_acks()
        {
            return;
        }
        let mut span = millis(instance.rate_ms) * WATCHDOG_MULTIPLIER;
        if instance.awaits_first_message {
            span = span.max(self.model.timing.first_message_grace);
        }
        self.start_timer(Timer::Watchdog(connection), span);
    }

    pub(crate) fn time_out(&mut self, connection: Connection) {
        let Some(instance) = self.connections.get(connection) else { return };
        match instance.timeout_action {
            TimeoutAction::RESTART => self.restart_watchdog(connection),
            TimeoutAction::TIME_OUT => self.suspend(connection, State::TimedOut),
            TimeoutAction::DEFER => self.suspend(connection, State::DeferredDelete),
            _ => self.delete_connection(connection),
        }
        self.free_if_idle();
    }

    fn suspend(&mut self, connection: Connection, state: State) {
        self.connections.update(connection, |instance| instance.state = state);
        self.stop_timers_of(connection);
    }

    pub(crate) fn delete_connection(&mut self, connection: Connection) {
        if self.connections.slot(connection).take().is_none() {
            return;
        }
        self.stop_timers_of(connection);
        if connection == Connection::Explicit {
            self.abandon_transfers();
        }
    }

    /// A master owns the device only as long as one of its connections is established.
    pub(crate) fn free_if_idle(&mut self) {
        if !CONNECTIONS.into_iter().any(|connection| self.connections.is_established(connection)) {
            CONNECTIONS.into_iter().for_each(|connection| self.delete_connection(connection));
            self.connections.owner = None;
        }
    }

    fn stop_timers_of(&mut self, connection: Connection) {
        self.timers.stop(Timer::Watchdog(connection));
        if connection == Connection::Producer {
            for timer in [Timer::Production, Timer::ProductionAck, Timer::Inhibit] {
                self.timers.stop(timer);
            }
        }
    }
}
