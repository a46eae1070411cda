//! Faults in change-of-state and cyclic production.

use std::time::Duration;

use enconform_wire::{
    cip::{Object, Service},
    devicenet::{Choice, Connection::Producer, Port},
};

use crate::devicenet::{
    catalogue::Patch,
    connections::{Instance, State},
    device::Device,
    objects::connection::PRODUCED_ID,
    timers::Timer,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "cos-id-wrong",
        summary: "The change-of-state connection reports the wrong produced id.",
        apply: |device| {
            device.misreport(Producer.object().attribute(PRODUCED_ID), |id| id[0] ^= 0x80)
        },
    },
    Patch {
        name: "cos-produces-while-configuring",
        summary: "Changes of state are sent before the packet rate is set.",
        apply: |device| {
            device.on_watch_input(|device| {
                device.watch_input();
                if is(device, Choice::COS)
                    && device.connections.state(Producer) == Some(State::Configuring)
                {
                    let input = device.input();
                    if device.last_produced() != Some(&input) {
                        device.produce(input);
                    }
                }
            });
        },
    },
    Patch {
        name: "cos-repeats-at-rest",
        summary: "With a packet rate of 0, the position is still repeated every 300 ms.",
        apply: |device| {
            device.on_produce(|device, data| {
                device.produce(data);
                if is(device, Choice::COS) && !device.timers.is_running(Timer::Production) {
                    device.start_timer(Timer::Production, Duration::from_millis(300));
                }
            });
        },
    },
    Patch {
        name: "cos-never-sent",
        summary: "A change-of-state connection produces nothing.",
        apply: |device| {
            device.on_produce(|device, data| {
                if !is(device, Choice::COS) {
                    device.produce(data);
                }
            });
        },
    },
    Patch {
        name: "cos-sends-stale-value",
        summary: "A change of state is reported with the value from before it.",
        apply: |device| {
            device.on_produce(|device, data| match device.last_produced().map(<[u8]>::to_vec) {
                Some(stale) if is(device, Choice::COS) => {
                    device.withhold(|device| device.produce(data));
                    device.send_io(Port::Production, stale);
                }
                _ => device.produce(data),
            });
        },
    },
    Patch {
        name: "cos-misses-preset",
        summary: "Only the shaft causes a change of state; a preset does not.",
        apply: |device| {
            device.after_success(|device, call, _| {
                if call.is(Service::SET)
                    && call.request.object == Object::POSITION_SENSOR
                    && has_produced(device)
                {
                    let input = device.input();
                    device
                        .connections
                        .update(Producer, |producer| producer.last_produced = Some(input));
                }
            });
        },
    },
    Patch {
        name: "cos-retries-when-suppressed",
        summary: "Productions are retried although acknowledgements are suppressed.",
        apply: |device| {
            device.on_produce(|device, data| {
                device.produce(data);
                if device.producer().is_some_and(Instance::suppresses_acks) {
                    device.await_production_ack();
                }
            });
        },
    },
    Patch {
        name: "cos-ack-ignored",
        summary: "A production is retried although the master has acknowledged it.",
        apply: |device| {
            device.on_receive(|device, port, data| {
                if port != Port::ProductionAck {
                    device.receive(port, data);
                }
            });
        },
    },
    Patch {
        name: "cos-no-retry",
        summary: "A production that is not acknowledged is not retried.",
        apply: |device| device.never_start(Timer::ProductionAck, |_| true),
    },
    Patch {
        name: "cos-retries-for-ever",
        summary: "A production is retried until it is acknowledged, whatever the limit.",
        apply: |device| {
            device.on_expire(|device, timer| {
                if timer == Timer::ProductionAck {
                    device.connections.update(Producer, |producer| producer.retries_left = 1);
                }
                device.expire(timer);
            });
        },
    },
    Patch {
        name: "cos-heartbeat-missing",
        summary: "At rest, a change-of-state connection is silent whatever its packet rate.",
        apply: |device| {
            device.never_start(Timer::Production, |device| {
                is(device, Choice::COS) && has_produced(device)
            });
        },
    },
    Patch {
        name: "inhibit-ignored",
        summary: "Changes of state are sent without regard to the inhibit time.",
        apply: |device| device.never_start(Timer::Inhibit, |_| true),
    },
    Patch {
        name: "cyclic-period-doubled",
        summary: "A cyclic connection produces half as often as it should.",
        apply: |device| {
            device.on_start_timer(|device, timer, span| {
                let is_period = timer == Timer::Production && is(device, Choice::CYCLIC);
                device.start_timer(timer, if is_period { 2 * span } else { span });
            });
        },
    },
    Patch {
        name: "cyclic-only-on-change",
        summary: "A cyclic connection skips the periods in which nothing has changed.",
        apply: |device| {
            device.on_produce(|device, data| {
                if is(device, Choice::CYCLIC) && device.last_produced() == Some(&data) {
                    device.schedule_production();
                } else {
                    device.produce(data);
                }
            });
        },
    },
];

fn is(device: &Device, kind: Choice) -> bool {
    device.connections.allocated().contains(kind)
}

fn has_produced(device: &Device) -> bool {
    device.last_produced().is_some()
}
