//! Faults in class 1 traffic, and in its watchdog.

use enconform_wire::{cip::InstanceId, ethernetip::IoPacket};

use crate::ethernetip::{
    catalogue::Patch,
    connections::{Connection, Ending, Traffic},
    device::{Device, Timer},
    model::MILLISECOND,
    patching::Memory,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "produces-wrong-id",
        summary: "Class 1 data carries the O->T id.",
        apply: |device| {
            device
                .edit_producers(|producer, opened| producer.last.connection = opened.to_target_id);
        },
    },
    Patch {
        name: "produces-short",
        summary: "Class 1 data lacks its last byte.",
        apply: |device| {
            device.on_transmit(|device, to, mut packet| {
                packet.data.pop();
                device.transmit(to, packet);
            });
        },
    },
    Patch {
        name: "sequence-stuck",
        summary: "The sequence number of class 1 data never rises.",
        apply: |device| {
            device.on_transmit(|device, to, packet| {
                device.transmit(to, IoPacket { sequence: 1, ..packet });
            });
        },
    },
    Patch {
        name: "count-stuck",
        summary: "The 16-bit count stays the same when the data changes.",
        apply: |device| {
            device.on_transmit(|device, to, packet| {
                device.transmit(to, IoPacket { count: 1, ..packet });
            });
        },
    },
    Patch {
        name: "produced-data-stale",
        summary: "Class 1 data stays as it was when the connection opened.",
        apply: |device| {
            device.on_sample(|device, id| {
                device.producer(id).map(|producer| producer.last.data.clone()).unwrap_or_default()
            });
        },
    },
    Patch {
        name: "produces-wrong-assembly",
        summary: "A class 1 connection to assembly 100 carries assembly 1.",
        apply: |device| {
            device.on_sample(|device, id| {
                match device.producer(id).map(|producer| producer.input) {
                    Some(InstanceId(100)) => device.assemble(InstanceId(1)).unwrap_or_default(),
                    _ => device.sample(id),
                }
            });
        },
    },
    Patch {
        name: "production-peters-out",
        summary: "After 40 packets, a class 1 connection gets no more.",
        apply: |device| {
            let mut sent = (None, 0);
            device.on_transmit(move |device, to, packet| {
                let id = Some(packet.connection);
                sent = (id, if sent.0 == id { sent.1 + 1 } else { 1_u64 });
                if sent.1 <= 40 {
                    device.transmit(to, packet);
                }
            });
        },
    },
    Patch {
        name: "produces-half-rate",
        summary: "Data comes half as often as was granted.",
        apply: |device| device.edit_producers(|producer, _| producer.interval *= 2),
    },
    Patch {
        name: "produces-double-rate",
        summary: "Data comes twice as often as was granted.",
        apply: |device| device.edit_producers(|producer, _| producer.interval /= 2),
    },
    Patch {
        name: "one-millisecond-slow",
        summary: "An interval of 1 ms is granted, but data comes every 2 ms.",
        apply: |device| {
            device.edit_producers(|producer, _| {
                producer.interval = producer.interval.max(2 * MILLISECOND);
            });
        },
    },
    Patch {
        name: "several-connections-slow",
        summary: "With more than one connection, data comes every 4 ms at best.",
        apply: |device| {
            device.on_expire(|device, timer| {
                device.expire(timer);
                let earliest = device.now + 4 * MILLISECOND;
                if let Timer::Production(id) = timer
                    && device.io_connections().count() > 1
                    && let Some(producer) = device.producer(id)
                {
                    producer.due = producer.due.max(earliest);
                }
            });
        },
    },
    Patch {
        name: "io-never-times-out",
        summary: "A class 1 connection never times out.",
        apply: |device| device.spare(Ending::TimedOut, Connection::is_io),
    },
    Patch {
        name: "io-multiplier-ignored",
        summary: "A class 1 connection times out after four intervals, whatever was asked.",
        apply: |device| device.misread_io(|_, request, _| request.multiplier = 0),
    },
    Patch {
        name: "heartbeats-ignored",
        summary: "Only its first heartbeat feeds a connection's watchdog.",
        apply: |device| pass_over_heartbeats(device, |_, _| true),
    },
    Patch {
        name: "stale-heartbeats-accepted",
        summary: "A heartbeat with an old sequence number feeds the watchdog.",
        apply: |device| {
            device.on_consume(|device, packet| {
                if let Some(Connection { traffic: Traffic::Io(io), .. }) =
                    device.connection(packet.connection)
                {
                    io.last_consumed = None;
                }
                device.consume(packet);
            });
        },
    },
    Patch {
        name: "constant-count-ignored",
        summary: "A heartbeat feeds the watchdog only if its 16-bit count has changed.",
        apply: |device| pass_over_heartbeats(device, |last, new| last.count == new.count),
    },
    Patch {
        name: "no-initial-grace",
        summary: "The first heartbeat gets no more time than any other.",
        apply: |device| {
            device.after_open(|device, connection, _| {
                let deadline = device.now + connection.timeout;
                if let Some(connection) = device.connection(connection.id).filter(|it| it.is_io()) {
                    connection.deadline = Some(deadline);
                }
            });
        },
    },
    Patch {
        name: "initial-grace-endless",
        summary: "A class 1 connection waits for its first heartbeat for ever.",
        apply: |device| {
            device.after_open(|device, connection, _| {
                if let Some(connection) = device.connection(connection.id).filter(|it| it.is_io()) {
                    connection.deadline = None;
                }
            });
        },
    },
    Patch {
        name: "timed-out-triad-kept",
        summary: "The triad of the class 1 connection that last timed out stays in use.",
        apply: |device| {
            let kept = Memory::until_boot(device);
            let in_use = kept.clone();
            device.after_end(Ending::TimedOut, move |_, connection| {
                if connection.is_io() {
                    kept.set(Some(connection.terms.triad));
                }
            });
            device.on_is_in_use(move |device, triad| {
                in_use.get() == Some(triad) || device.is_in_use(triad)
            });
        },
    },
];

/// Keeps a heartbeat from the watchdog if `is_passed_over` holds for the one before it, and it.
fn pass_over_heartbeats(device: &mut Device, is_passed_over: fn(&IoPacket, &IoPacket) -> bool) {
    device.on_consume(move |device, packet| {
        let id = packet.connection;
        match device.connection(id).and_then(|it| it.io()?.last_consumed.as_ref()) {
            Some(last) if is_passed_over(last, &packet) => {
                device.starving(id, |device| device.consume(packet))
            }
            _ => device.consume(packet),
        }
    });
}
