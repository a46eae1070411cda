//! Robustness bugs. No conformance case triggers them, and a power cycle clears each.

use std::time::Duration;

use enconform_wire::{
    cip::{Object, Status},
    ethernetip::{Command, ConnectionId, Envelope, ExtendedStatus},
};

use super::{catalogue::Patch, device::Device, encapsulation::Origin, patching::Memory};

/// An address, the data and two socket addresses.
const ITEM_TABLE: u16 = 4;
const ITEM_COUNT_AT: usize = 6;
/// In a connected message, behind the address item and the data item's type.
const DATA_LENGTH_AT: usize = 18;
const RECEIVE_QUEUE: usize = 16;

pub(super) const STRESS_FAULTS: &[Patch] = &[
    Patch {
        name: "item-count-trusted",
        summary: "A message's item count is not checked against the table that takes the items.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                let has_items =
                    [Command::SEND_RR_DATA, Command::SEND_UNIT_DATA].contains(&request.command);
                let session = device.peer(origin).and_then(|peer| peer.session);
                let count = request.data.get(ITEM_COUNT_AT..).and_then(<[u8]>::first_chunk);
                let is_past_table = count.is_some_and(|&it| u16::from_le_bytes(it) > ITEM_TABLE);
                if has_items && session == Some(request.session) && is_past_table {
                    crash(device);
                    return None;
                }
                device.answer(origin, request)
            });
        },
    },
    Patch {
        name: "receive-queue-overrun",
        summary: "More messages at once than the receive queue holds overwrite what is behind it.",
        apply: |device| {
            let queue = Memory::<(Duration, usize)>::until_boot(device);
            device.on_answer(move |device, origin, request| {
                let (filled_at, waiting) = queue.get();
                let waiting = if filled_at == device.now { waiting } else { 0 };
                if origin != Origin::Udp {
                    if waiting == RECEIVE_QUEUE {
                        crash(device);
                        return None;
                    }
                    queue.set((device.now, waiting + 1));
                }
                device.answer(origin, request)
            });
        },
    },
    Patch {
        name: "connection-freed-in-use",
        summary: "A class 3 connection is used for the reply to the request that has closed it.",
        apply: |device| {
            let hang = hanger(device);
            device.on_converse(move |device, sender, request| {
                let id = request.id;
                let reply = device.converse(sender, request)?;
                if device.connection(id).is_none() {
                    hang(device);
                }
                Ok(reply)
            });
        },
    },
    Patch {
        name: "refused-open-leaks-slot",
        summary: "A class 3 connection that is refused for its size keeps its slot.",
        apply: |device| {
            let leaked = Memory::<usize>::until_boot(device);
            device.on_open(move |device, sender, request| {
                if request.transport.class() != 3 {
                    return device.open(sender, request);
                }
                let slots = device.model.capacity.explicit_connections;
                device.model.capacity.explicit_connections = slots.saturating_sub(leaked.get());
                let outcome = device.open(sender, request);
                device.model.capacity.explicit_connections = slots;
                outcome.inspect_err(|refusal| {
                    if refusal.is(ExtendedStatus::BAD_SIZE_TO_TARGET)
                        || refusal.is(ExtendedStatus::BAD_SIZE_TO_ORIGINATOR)
                    {
                        leaked.edit(|count| *count += 1);
                    }
                })
            });
        },
    },
    Patch {
        name: "repeated-reply-wrong-length",
        summary: "A class 3 reply that is sent again is off by as much as the request has grown.",
        apply: |device| {
            let last = Memory::<Option<(ConnectionId, u16, usize)>>::until_boot(device);
            device.on_answer(move |device, origin, request| {
                let envelope = Envelope::parse(&request.data).ok();
                let mut reply = device.answer(origin, request)?;
                if reply.command == Command::SEND_UNIT_DATA
                    && let Some(Ok((id, count, message))) =
                        envelope.as_ref().map(Envelope::as_connected)
                    && let Some(field) =
                        reply.data.get_mut(DATA_LENGTH_AT..).and_then(<[u8]>::first_chunk_mut)
                {
                    match last.get().filter(|last| (last.0, last.1) == (id, count)) {
                        Some((.., size)) => {
                            let growth = message.len().wrapping_sub(size) as u16;
                            *field = u16::from_le_bytes(*field).wrapping_add(growth).to_le_bytes();
                        }
                        None => last.set(Some((id, count, message.len()))),
                    }
                }
                Some(reply)
            });
        },
    },
    Patch {
        name: "connected-write-checked-late",
        summary: "On a class 3 connection, a value is stored before it is refused as too long.",
        apply: |device| {
            let is_connected = Memory::<bool>::default();
            let enter = is_connected.clone();
            device.on_converse(move |device, sender, request| {
                enter.set(true);
                let reply = device.converse(sender, request);
                enter.set(false);
                reply
            });
            device.on_write(move |device, attribute, data| {
                let outcome = device.write(attribute, data);
                if outcome == Err(Status::DATA_TOO_LONG)
                    && is_connected.get()
                    && attribute.object == Object::POSITION_SENSOR
                    && let Some(value) = device.read(attribute).and_then(|it| data.get(..it.len()))
                {
                    device.write(attribute, value)?;
                }
                outcome
            });
        },
    },
];

/// Gives a way to stop the firmware. TCP connections stay open, as they do on a real hang.
pub(super) fn hanger(device: &mut Device) -> impl Fn(&mut Device) + Send + use<> {
    let is_hung = Memory::<bool>::until_boot(device);
    let stop = is_hung.clone();
    device.on_answer(move |device, origin, request| match is_hung.get() {
        true => None,
        false => device.answer(origin, request).filter(|_| !is_hung.get()),
    });
    move |device| {
        stop.set(true);
        device.connections.clear();
        device.producers.clear();
    }
}

/// A reset by the processor's watchdog.
pub(super) fn crash(device: &mut Device) {
    device.set_power(false);
    device.set_power(true);
}
