//! Faults in the Connection object's attributes, and in polling.

use std::collections::HashMap;

use enconform_wire::{
    can::Frame,
    cip::Service,
    devicenet::{
        ALLOCATE,
        Connection::{Explicit, Poll},
        Port, RELEASE, Request,
    },
};

use crate::devicenet::{
    catalogue::Patch,
    connections::{CONNECTIONS, State, chosen},
    device::Device,
    explicit::Call,
    objects::{
        DONE,
        connection::{CONSUMED_ID, PRODUCED_ID},
        connection_at, uint,
    },
    timers::Timer,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "explicit-ids-swapped",
        summary: "The explicit connection swaps its produced and consumed ids.",
        apply: |device| {
            device.on_serve(|device, call| {
                let mut request = call.request.clone();
                if call.is(Service::GET) && request.object == Explicit.object() {
                    match &mut request.data[..] {
                        [id @ PRODUCED_ID] => *id = CONSUMED_ID,
                        [id @ CONSUMED_ID] => *id = PRODUCED_ID,
                        _ => {}
                    }
                }
                device.serve(&call.with(request))
            });
        },
    },
    Patch {
        name: "default-rate-wrong",
        summary: "The explicit connection starts with a packet rate of 250 ms, not 2500.",
        apply: |device| device.model.timing.explicit_rate_ms = 250,
    },
    Patch {
        name: "poll-id-wrong",
        summary: "The poll connection reports the wrong produced id.",
        apply: |device| device.misreport(Poll.object().attribute(PRODUCED_ID), |id| id[0] ^= 0x40),
    },
    Patch {
        name: "poll-size-wrong",
        summary: "The poll connection reports a produced size of 2.",
        apply: |device| device.misreport(Poll.produced_size(), |size| *size = uint(2)),
    },
    Patch {
        name: "poll-starts-established",
        summary: "A new poll connection skips the Configuring state.",
        apply: |device| {
            device.on_allocate(|device, choice, master| {
                device.allocate(choice, master)?;
                if device.connections.state(Poll) == Some(State::Configuring) {
                    device.establish(Poll);
                }
                Ok(())
            });
        },
    },
    Patch {
        name: "poll-answered-while-configuring",
        summary: "Polls are answered before the packet rate is set.",
        apply: |device| answer_polls_in(device, State::Configuring),
    },
    Patch {
        name: "timed-out-poll-answered",
        summary: "Polls are answered after the connection has timed out.",
        apply: |device| answer_polls_in(device, State::TimedOut),
    },
    Patch {
        name: "poll-reply-padded",
        summary: "Poll replies are padded to eight bytes.",
        apply: |device| device.garble(Port::PollReply, |data| data.resize(Frame::MAX_DATA, 0)),
    },
    Patch {
        name: "every-other-poll-dropped",
        summary: "Every second poll gets no reply.",
        apply: |device| {
            let mut is_dropped = true;
            device.on_receive(move |device, port, data| {
                is_dropped ^= port == Port::Poll;
                if port == Port::Poll && is_dropped {
                    device.withhold(|device| device.receive(port, data));
                } else {
                    device.receive(port, data);
                }
            });
        },
    },
    Patch {
        name: "rate-reply-empty",
        summary: "Setting a packet rate does not give the rate in force.",
        apply: |device| {
            device.after_success(|_, call, data| {
                if writes_rate(call) {
                    data.clear();
                }
            });
        },
    },
    Patch {
        name: "rate-rounded-down",
        summary: "Packet rates are rounded down to the tick instead of up.",
        apply: |device| {
            device.on_serve(|device, call| match (call.written_attribute(), call.value()) {
                (Some(attribute), &[low, high]) if writes_rate(call) => {
                    let wish = u16::from_le_bytes([low, high]);
                    let rate = wish - wish % device.model.timing.tick_ms;
                    device.serve(&call.with(Request::set(attribute, &uint(rate))))
                }
                _ => device.serve(call),
            });
        },
    },
    Patch {
        name: "rate-echo-unrounded",
        summary: "Setting a packet rate echoes the request, not the rate in force.",
        apply: |device| {
            device.after_success(|_, call, data| {
                if writes_rate(call) {
                    *data = call.value().to_vec();
                }
            });
        },
    },
    Patch {
        name: "rate-survives-release",
        summary: "A new connection starts with the packet rate of the released one.",
        apply: keep_rates,
    },
    Patch {
        name: "connection-reset-ignored",
        summary: "Reset succeeds, but leaves a connection timed out.",
        apply: |device| {
            device.on_serve(|device, call| {
                let state = connection_at(call.request.object)
                    .and_then(|connection| device.connections.state(connection));
                if call.is(Service::RESET)
                    && device.model.has_reset
                    && state == Some(State::TimedOut)
                {
                    return DONE;
                }
                device.serve(call)
            });
        },
    },
];

pub(super) fn writes_rate(call: &Call) -> bool {
    connection_at(call.request.object)
        .is_some_and(|connection| call.writes(connection.packet_rate()))
}

fn answer_polls_in(device: &mut Device, state: State) {
    device.on_receive(move |device, port, data| match port {
        Port::Poll if device.connections.state(Poll) == Some(state) => device.answer_poll(),
        _ => device.receive(port, data),
    });
}

fn keep_rates(device: &mut Device) {
    let mut rates = HashMap::new();
    device.on_serve(move |device, call| {
        if call.is(RELEASE) {
            for connection in CONNECTIONS {
                if let Some(instance) = device.connections.get(connection) {
                    rates.insert(connection.object(), instance.rate_ms);
                }
            }
        }
        let data = device.serve(call)?;
        for connection in chosen(call.choice(ALLOCATE).unwrap_or_default()) {
            if let Some(rate_ms) = rates.remove(&connection.object()) {
                device.connections.update(connection, |instance| instance.rate_ms = rate_ms);
                device.timers.stop(Timer::Watchdog(connection));
                device.restart_watchdog(connection);
            }
        }
        Ok(data)
    });
}
