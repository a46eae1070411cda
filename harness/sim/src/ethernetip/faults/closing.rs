//! Faults in Forward_Close.

use enconform_wire::ethernetip::{ExtendedStatus, FORWARD_CLOSE};

use crate::ethernetip::{catalogue::Patch, connections::Ending};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "close-keeps-connection",
        summary: "Forward_Close succeeds, but the connection goes on.",
        apply: |device| device.spare(Ending::Closed, |_| true),
    },
    Patch {
        name: "close-reply-empty",
        summary: "A Forward_Close that succeeds has no data.",
        apply: |device| {
            device.after_success(|_, call, reply| {
                if call.service == FORWARD_CLOSE {
                    reply.clear();
                }
            });
        },
    },
    Patch {
        name: "close-unknown-succeeds",
        summary: "Forward_Close succeeds for a connection that does not exist.",
        apply: |device| {
            device.on_close(|device, sender, triad| match device.close(sender, triad) {
                Err(refusal) if refusal.is(ExtendedStatus::NOT_FOUND) => Ok(()),
                outcome => outcome,
            });
        },
    },
    Patch {
        name: "close-unknown-wrong-code",
        summary: "Forward_Close of a connection that does not exist is refused with 0100.",
        apply: |device| device.miscode(ExtendedStatus::NOT_FOUND, ExtendedStatus::DUPLICATE),
    },
    Patch {
        name: "close-only-serial",
        summary: "Forward_Close finds its connection by the connection serial number alone.",
        apply: |device| {
            device.on_close(|device, sender, triad| {
                let mut open = device.connections.iter().map(|it| it.terms.triad);
                let found = open.find(|it| it.connection_serial == triad.connection_serial);
                device.close(sender, found.unwrap_or(triad))
            });
        },
    },
    Patch {
        name: "closed-slots-leak",
        summary: "The place of a closed class 3 connection is never free again.",
        apply: |device| {
            device.after_end(Ending::Closed, |device, connection| {
                if !connection.is_io() {
                    device.model.capacity.explicit_connections -= 1;
                }
            });
        },
    },
    Patch {
        name: "close-stops-all-producers",
        summary: "Closing one class 1 connection stops the data of all.",
        apply: |device| {
            device.after_end(Ending::Closed, |device, connection| {
                if connection.is_io() {
                    device.producers.clear();
                }
            });
        },
    },
];
