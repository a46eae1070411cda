//! Faults in the connections' watchdogs, and in what follows a timeout.

use std::time::Duration;

use enconform_wire::devicenet::{
    ALLOCATE,
    Connection::{self, Explicit, Poll},
    Port, RELEASE,
};

use super::connections::writes_rate;
use crate::devicenet::{
    catalogue::Patch,
    connections::{State, WATCHDOG_MULTIPLIER},
    device::Device,
    objects::connection_at,
    timers::Timer::Watchdog,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "explicit-watchdog-missing",
        summary: "The explicit connection never times out.",
        apply: |device| device.never_start(Watchdog(Explicit), |_| true),
    },
    Patch {
        name: "explicit-watchdog-early",
        summary: "The explicit connection times out after three times its packet rate.",
        apply: |device| multiply_by(device, Explicit, 3),
    },
    Patch {
        name: "explicit-watchdog-late",
        summary: "The explicit connection times out after five times its packet rate.",
        apply: |device| multiply_by(device, Explicit, 5),
    },
    Patch {
        name: "explicit-watchdog-not-restarted",
        summary: "Only setting the packet rate restarts the explicit watchdog.",
        apply: |device| {
            device.never_start(Watchdog(Explicit), |device| {
                device.timers.is_running(Watchdog(Explicit))
            });
        },
    },
    Patch {
        name: "default-watchdog-not-started",
        summary: "The explicit watchdog does not run until the packet rate is changed.",
        apply: |device| {
            device.never_start(Watchdog(Explicit), |device| {
                let rate_ms = device.connections.get(Explicit).map(|explicit| explicit.rate_ms);
                rate_ms == Some(device.model.timing.explicit_rate_ms)
            });
        },
    },
    Patch {
        name: "timeout-keeps-owner",
        summary: "After its last connection has timed out, a master still owns the device.",
        apply: |device| {
            device.on_expire(|device, timer| {
                let owner = device.connections.owner;
                device.expire(timer);
                device.connections.owner = owner;
            });
        },
    },
    Patch {
        name: "zero-rate-keeps-timer",
        summary: "Setting a packet rate of 0 leaves the running watchdog going.",
        apply: |device| {
            device.on_serve(|device, call| {
                let watchdog = connection_at(call.request.object).map(Watchdog);
                let deadline = watchdog.and_then(|watchdog| device.timers.deadline(watchdog));
                let data = device.serve(call)?;
                if let Some((watchdog, deadline)) = watchdog.zip(deadline)
                    && writes_rate(call)
                    && data == [0, 0]
                {
                    device.timers.set(watchdog, deadline);
                }
                Ok(data)
            });
        },
    },
    Patch {
        name: "poll-watchdog-missing",
        summary: "The poll connection never times out.",
        apply: |device| device.never_start(Watchdog(Poll), |_| true),
    },
    Patch {
        name: "first-message-watchdog-at-rate-zero",
        summary: "The 10 s that the first poll is given run out even with a packet rate of 0.",
        apply: |device| {
            device.on_serve(|device, call| {
                let outcome = device.serve(call);
                if call.writes(Poll.packet_rate()) && call.value() == [0, 0] && outcome.is_ok() {
                    device.start_timer(Watchdog(Poll), Duration::from_secs(10));
                }
                outcome
            });
        },
    },
    Patch {
        name: "poll-watchdog-early",
        summary: "The poll connection times out after three times its packet rate.",
        apply: |device| multiply_by(device, Poll, 3),
    },
    Patch {
        name: "poll-watchdog-late",
        summary: "The poll connection times out after five times its packet rate.",
        apply: |device| multiply_by(device, Poll, 5),
    },
    Patch {
        name: "poll-watchdog-not-restarted",
        summary: "The first poll starts the watchdog, and later ones do not restart it.",
        apply: |device| {
            device.on_receive(|device, port, data| {
                let was_polled =
                    device.connections.get(Poll).is_some_and(|poll| !poll.awaits_first_message);
                let deadline = device.timers.deadline(Watchdog(Poll));
                device.receive(port, data);
                if let Some(deadline) = deadline
                    && port == Port::Poll
                    && was_polled
                {
                    device.timers.set(Watchdog(Poll), deadline);
                }
            });
        },
    },
    Patch {
        name: "watchdog-survives-release",
        summary: "The poll connection's watchdog runs on through Release and Allocate.",
        apply: |device| {
            device.on_serve(|device, call| {
                let deadline = device.timers.deadline(Watchdog(Poll));
                let outcome = device.serve(call);
                if let Some(deadline) = deadline.filter(|_| call.is(RELEASE) || call.is(ALLOCATE)) {
                    device.timers.set(Watchdog(Poll), deadline);
                }
                outcome
            });
        },
    },
    Patch {
        name: "polls-refresh-explicit",
        summary: "Polls keep the explicit connection alive.",
        apply: |device| {
            device.on_receive(|device, port, data| {
                device.receive(port, data);
                if port == Port::Poll {
                    device.restart_watchdog(Explicit);
                }
            });
        },
    },
    Patch {
        name: "poll-timeout-deletes",
        summary: "A poll connection that should go to Timed Out is deleted.",
        apply: |device| delete_in(device, Poll, State::TimedOut),
    },
    Patch {
        name: "deferred-delete-immediate",
        summary: "A deferred delete does not wait for the I/O connection.",
        apply: |device| delete_in(device, Explicit, State::DeferredDelete),
    },
    Patch {
        name: "deferred-delete-never-ends",
        summary: "A deferred explicit connection outlasts the I/O connection's timeout.",
        apply: |device| {
            device.on_expire(|device, timer| {
                let mut before = device.connections.clone();
                device.expire(timer);
                if before.state(Explicit) == Some(State::DeferredDelete) {
                    device.connections.owner = before.owner;
                    *device.connections.slot(Explicit) = before.slot(Explicit).take();
                }
            });
        },
    },
];

/// The time that a first message is given stays as it is.
fn multiply_by(device: &mut Device, connection: Connection, multiplier: u32) {
    device.on_start_timer(move |device, timer, mut span| {
        let instance = device.connections.get(connection);
        if timer == Watchdog(connection) && instance.is_some_and(|it| !it.awaits_first_message) {
            span = span / WATCHDOG_MULTIPLIER * multiplier;
        }
        device.start_timer(timer, span);
    });
}

fn delete_in(device: &mut Device, connection: Connection, state: State) {
    device.on_expire(move |device, timer| {
        device.expire(timer);
        if device.connections.state(connection) == Some(state) {
            device.delete_connection(connection);
        }
    });
}
