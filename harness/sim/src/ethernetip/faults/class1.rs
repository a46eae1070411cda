//! Faults in which class 1 connections are granted, and on what terms.

use std::time::Duration;

use enconform_wire::{
    cip::InstanceId,
    ethernetip::{ConnectionType, ExtendedStatus, IoPacket, ItemType},
};

use crate::ethernetip::{
    catalogue::Patch,
    connections::{
        Ending,
        io::{INPUT_ONLY, LISTEN_ONLY, Role},
    },
    model::MILLISECOND,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "input-size-unchecked",
        summary: "Any T->O size is granted.",
        apply: |device| {
            device.misread_io(|device, request, path| {
                request.to_originator.size =
                    device.produced_size(path.produced).unwrap_or_default();
            });
        },
    },
    Patch {
        name: "heartbeat-size-unchecked",
        summary: "Any O->T size is granted.",
        apply: |device| {
            device.misread_io(|_, request, _| request.to_target.size = IoPacket::COUNT_SIZE);
        },
    },
    Patch {
        name: "size-hint-wrong",
        summary: "The size that a refusal with 0128 names leaves out the sequence count.",
        apply: |device| {
            device.on_open_io(|device, sender, request, path| {
                device.open_io(sender, request, path).map_err(|mut refusal| {
                    if refusal.is(ExtendedStatus::BAD_SIZE_TO_ORIGINATOR) {
                        refusal.extra[1] -= IoPacket::COUNT_SIZE;
                    }
                    refusal
                })
            });
        },
    },
    Patch {
        name: "unknown-point-accepted",
        summary: "An unknown input is granted at any size, and carries assembly 1.",
        apply: |device| {
            device.misread_io(|device, request, path| {
                if device.produced_size(path.produced).is_none() {
                    path.produced = InstanceId(1);
                    request.to_originator.size =
                        device.produced_size(path.produced).unwrap_or_default();
                }
            });
        },
    },
    Patch {
        name: "short-interval-accepted",
        summary: "Any interval is granted as asked, though 1 ms is the best that is kept.",
        apply: |device| {
            device.on_grant(|_, interval| Some(interval));
            device.edit_producers(|producer, _| {
                producer.interval = producer.interval.max(MILLISECOND)
            });
        },
    },
    Patch {
        name: "interval-rounded-up",
        summary: "Intervals are rounded up to a multiple of 4 ms.",
        apply: |device| {
            device.on_grant(|device, interval| {
                let rounded =
                    Duration::from_micros(interval.as_micros().next_multiple_of(4000) as u64);
                device.grant(interval).and(Some(rounded))
            });
        },
    },
    Patch {
        name: "one-millisecond-refused",
        summary: "An interval of 1 ms is refused, even for a lone connection.",
        apply: |device| {
            device
                .on_grant(|device, interval| device.grant(interval).filter(|&it| it > MILLISECOND));
        },
    },
    Patch {
        name: "four-io-connections",
        summary: "There is room for four class 1 connections, and not five.",
        apply: |device| device.model.capacity.io_connections = 4,
    },
    Patch {
        name: "second-input-only-refused",
        summary: "A second input-only connection is refused as an ownership conflict.",
        apply: |device| {
            device.on_open_io(|device, sender, request, path| {
                let is_second = device.io_connections().any(|io| io.role == Role::InputOnly);
                match path.consumed {
                    INPUT_ONLY if is_second => Err(ExtendedStatus::OWNERSHIP_CONFLICT.into()),
                    _ => device.open_io(sender, request, path),
                }
            });
        },
    },
    Patch {
        name: "listen-only-alone-accepted",
        summary: "A listen-only connection is granted with nothing to listen to.",
        apply: |device| {
            device.misread_io(|device, _, path| {
                let is_alone = device.io_connections().all(|io| io.input != path.produced);
                if path.consumed == LISTEN_ONLY && is_alone {
                    path.consumed = INPUT_ONLY;
                }
            });
        },
    },
    Patch {
        name: "listen-only-silent",
        summary: "A listen-only connection is granted, but no data comes under its id.",
        apply: |device| {
            device.after_open(|device, connection, opened| {
                let Some(io) = connection.io().filter(|io| io.role == Role::ListenOnly) else {
                    return;
                };
                match connection.terms.to_originator.kind {
                    ConnectionType::Multicast => opened.to_originator_id = connection.id,
                    _ => device.producers.retain(|producer| producer.id != io.producer),
                }
            });
        },
    },
    Patch {
        name: "multicast-group-missing",
        summary: "The reply that grants a multicast connection does not name the group.",
        apply: |device| {
            device.after_open(|device, _, _| {
                device.socket_items.retain(|item| item.kind != ItemType::TO_ORIGINATOR_ADDRESS);
            });
        },
    },
    Patch {
        name: "multicast-ends-with-first",
        summary: "A multicast stops when the first of its consumers closes.",
        apply: |device| {
            device.after_end(Ending::Closed, |device, connection| {
                if let Some(io) = connection.io() {
                    device.producers.retain(|producer| producer.id != io.producer);
                }
            });
        },
    },
    Patch {
        name: "multicast-never-ends",
        summary: "A multicast goes on when the last of its consumers has gone.",
        apply: |device| {
            device.on_end(|device, id, ending| {
                let before = device.producers.clone();
                device.end(id, ending);
                device.producers.retain(|producer| !producer.is_multicast);
                device
                    .producers
                    .extend(before.into_iter().filter(|producer| producer.is_multicast));
            });
            // A new connection still gets the interval that it asks for.
            device.misread_io(|device, _, _| device.stop_unwanted_producers());
        },
    },
];
