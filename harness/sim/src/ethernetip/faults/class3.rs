//! Faults in class 3 connections.

use std::net::{Ipv4Addr, SocketAddrV4};

use enconform_wire::{
    cip::{Service, Status},
    ethernetip::{IO_PORT, Item, ItemType},
};

use crate::ethernetip::{
    catalogue::Patch,
    connections::{Ending, Traffic, explicit::Packet},
    device::Device,
    encapsulation::Unserved,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "class3-reply-has-address",
        summary: "The reply that grants a class 3 connection has a socket address item.",
        apply: |device| {
            device.after_open(|device, connection, _| {
                if !connection.is_io() {
                    let address = SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, IO_PORT);
                    device
                        .socket_items
                        .push(Item::of_address(ItemType::TO_TARGET_ADDRESS, address));
                }
            });
        },
    },
    Patch {
        name: "class3-reply-wrong-id",
        summary: "Class 3 replies carry the O->T id.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                Ok(Packet { id: request.id, ..device.converse(sender, request)? })
            });
        },
    },
    Patch {
        name: "class3-count-not-echoed",
        summary: "A class 3 reply has the next sequence count, and not its request's.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let count = request.count.wrapping_add(1);
                Ok(Packet { count, ..device.converse(sender, request)? })
            });
        },
    },
    Patch {
        name: "class3-errors-unanswered",
        summary: "A class 3 request that fails gets no reply.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let reply = device.converse(sender, request)?;
                if Status(reply.message[2]) == Status::SUCCESS {
                    Ok(reply)
                } else {
                    Err(Unserved::Ignored)
                }
            });
        },
    },
    Patch {
        name: "repeat-executed",
        summary: "A request with a repeated count is carried out like a new one.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                device.last_reply(request.id).map(Option::take);
                device.converse(sender, request)
            });
        },
    },
    Patch {
        name: "repeat-unanswered",
        summary: "A request with a repeated count gets no reply.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let is_repeat = last_count(device, &request) == Some(request.count);
                let reply = device.converse(sender, request)?;
                if is_repeat { Err(Unserved::Ignored) } else { Ok(reply) }
            });
        },
    },
    Patch {
        name: "repeat-executed-silently",
        summary: "A Set with a repeated count is carried out, but gets the previous reply.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let is_repeat = last_count(device, &request) == Some(request.count);
                if is_repeat && request.message.starts_with(&[Service::SET.0]) {
                    device.route(sender, &request.message);
                }
                device.converse(sender, request)
            });
        },
    },
    Patch {
        name: "count-wrap-ignored",
        summary: "A count that is lower than the last one is taken for a repeat.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let count = request.count;
                let highest = last_count(device, &request).map_or(count, |last| last.max(count));
                let reply = device.converse(sender, Packet { count: highest, ..request })?;
                Ok(Packet { count, ..reply })
            });
        },
    },
    Patch {
        name: "count-shared",
        summary: "All class 3 connections share one last count and one last reply.",
        apply: share_last_reply,
    },
    Patch {
        name: "unknown-connection-served",
        summary: "A request on a connection that does not exist is served.",
        apply: |device| {
            device.on_converse(|device, sender, request| match device.connection(request.id) {
                Some(_) => device.converse(sender, request),
                None => Ok(Packet { message: device.route(sender, &request.message), ..request }),
            });
        },
    },
    Patch {
        name: "class3-never-times-out",
        summary: "A class 3 connection never times out.",
        apply: |device| device.spare(Ending::TimedOut, |connection| !connection.is_io()),
    },
    Patch {
        name: "class3-timeout-not-fed",
        summary: "Only its first request feeds a class 3 connection's watchdog.",
        apply: |device| {
            device.on_converse(|device, sender, request| {
                let id = request.id;
                match last_count(device, &request) {
                    None => device.converse(sender, request),
                    Some(_) => device.starving(id, |device| device.converse(sender, request)),
                }
            });
        },
    },
    Patch {
        name: "class3-timeout-early",
        summary: "A class 3 connection times out after one interval.",
        apply: |device| {
            device.after_open(|device, _, opened| {
                if let Some(connection) = device.connection(opened.to_target_id)
                    && !connection.is_io()
                {
                    connection.timeout = opened.to_target_interval;
                }
            });
        },
    },
    Patch {
        name: "class3-outlives-session",
        summary: "A class 3 connection keeps its triad when its session has ended.",
        apply: |device| device.spare(Ending::SessionEnded, |_| true),
    },
    Patch {
        name: "five-explicit-connections",
        summary: "There is room for five class 3 connections, and not six.",
        apply: |device| device.model.capacity.explicit_connections = 5,
    },
];

fn last_count(device: &mut Device, request: &Packet) -> Option<u16> {
    device.last_reply(request.id)?.as_ref().map(|reply| reply.count)
}

/// The shared reply is forgotten only when the last of the connections has gone.
fn share_last_reply(device: &mut Device) {
    fn share(device: &mut Device, reply: &Packet) {
        for connection in device.connections.iter_mut().filter(|it| !it.is_io()) {
            connection.traffic = Traffic::Explicit { last_reply: Some(reply.clone()) };
        }
    }
    device.on_converse(|device, sender, request| {
        let shared = device.connections.iter().find_map(|it| match &it.traffic {
            Traffic::Explicit { last_reply } => last_reply.clone(),
            Traffic::Io(_) => None,
        });
        shared.inspect(|reply| share(device, reply));
        device.converse(sender, request).inspect(|reply| share(device, reply))
    });
}
