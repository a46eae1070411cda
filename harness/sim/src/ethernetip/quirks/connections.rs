//! Quirks in connections.

use enconform_wire::{
    cip::{ClassId, Object},
    ethernetip::{
        ConnectionType, ExtendedStatus, ForwardOpen, IO_PORT, Logical, Path, Segment, Transport,
    },
};

use crate::ethernetip::{
    catalogue::Patch, connections::Ending, model::MILLISECOND, router::Sender,
};

pub(super) const QUIRKS: &[Patch] = &[
    Patch {
        name: "class3-any-path",
        summary: "A class 3 connection is granted whatever object its path leads to.",
        apply: |device| {
            device.misread_open(|request| {
                if request.transport.class() == 3
                    && request.to_target.kind != ConnectionType::Null
                    && let Ok(path) = Path::parse(&request.path)
                {
                    let key = path.key().map(Segment::Key);
                    let Path(router) = Object::MESSAGE_ROUTER.into();
                    request.path = Path(key.into_iter().chain(router).collect()).emit();
                }
            });
        },
    },
    Patch {
        name: "full-reply-too-long",
        summary: "A class 3 reply that just fills its connection is refused as too long.",
        apply: |device| {
            device.misread_open(|request| {
                if request.transport.class() == 3 {
                    request.to_originator.size = request.to_originator.size.saturating_sub(1);
                }
            });
        },
    },
    Patch {
        name: "reserved-open-values-accepted",
        summary: "A reserved connection type or transport class is taken for a usual one.",
        apply: |device| device.misread_open(replace_reserved_values),
    },
    Patch {
        name: "null-open-odd-code",
        summary: "A null Forward_Open is refused with 0108.",
        apply: |device| {
            device.model.dialect.has_null_open = false;
            device.miscode(
                ExtendedStatus::NULL_OPEN_UNSUPPORTED,
                ExtendedStatus::BAD_NETWORK_PARAMETER,
            );
        },
    },
    Patch {
        name: "io-ends-with-session",
        summary: "A class 1 connection ends with the session that opened it.",
        apply: |device| {
            device.on_end_session(|device, client| {
                device.end_session(client);
                device.end_all(Ending::SessionEnded, |it| it.opener.client == client);
            });
        },
    },
    Patch {
        name: "originator-port-ignored",
        summary: "Class 1 data goes to port 2222, whichever the originator asks for.",
        apply: |device| {
            device.on_open(|device, sender, request| {
                device.open(Sender { io_port: IO_PORT, ..sender }, request)
            });
        },
    },
    Patch {
        name: "listener-outlives-owner",
        summary: "A listen-only connection goes on when the one that it listens to has ended.",
        apply: |device| device.on_dismiss_listeners(|_| {}),
    },
    Patch {
        name: "multicast-clash-odd-code",
        summary: "A second interval for a running multicast is refused with 0100.",
        apply: |device| {
            device.miscode(ExtendedStatus::INCOMPATIBLE_MULTICAST_RPI, ExtendedStatus::DUPLICATE);
        },
    },
    Patch {
        name: "more-connections",
        summary: "There is room for eight class 1 connections, all at 1 ms.",
        apply: |device| {
            device.model.capacity.io_connections = 8;
            device.model.timing.shortest_shared_interval = MILLISECOND;
        },
    },
];

fn replace_reserved_values(request: &mut ForwardOpen) {
    for flow in [&mut request.to_target, &mut request.to_originator] {
        if flow.kind == ConnectionType::Reserved {
            flow.kind = ConnectionType::PointToPoint;
        }
    }
    if request.transport.class() > 3 {
        let path = Path::parse(&request.path).unwrap_or_default();
        let is_io = path.values(Logical::Class).eq([ClassId::ASSEMBLY.0.into()]);
        request.transport = if is_io { Transport::CLASS_1_CYCLIC } else { Transport::CLASS_3 };
    }
}
