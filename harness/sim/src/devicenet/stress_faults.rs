//! Robustness bugs. No conformance case triggers them, and a power cycle clears each.

use enconform_wire::{
    can::Frame,
    cip::{ClassId, Status},
    devicenet::{Connection, FragmentKind, Message, Port},
};

use super::{
    catalogue::Patch, device::Device, explicit::MAX_BODY, network_access::Access,
    settings::Setting, timers::Timer,
};
use crate::memory::Memory;

/// Room for the predefined set's instances, which are numbered from 1.
const CONNECTION_TABLE: u16 = 8;

pub(super) const STRESS_FAULTS: &[Patch] = &[
    Patch {
        name: "reassembly-overrun",
        summary: "Fragments are still copied once a request has been refused as too long.",
        apply: |device| {
            let overflowed_at = memory::<Option<u8>>(device);
            device.on_consume(move |device, header, message| {
                let refused = overflowed_at.take();
                if let Message::Fragment(fragment) = &message
                    && matches!(fragment.kind, FragmentKind::Middle | FragmentKind::Last)
                {
                    if refused.is_some_and(|count| fragment.count == count + 1) {
                        return hang(device);
                    }
                    let request = &device.transfers.request;
                    if request.next_count() == Some(fragment.count)
                        && request.partial().len() + fragment.data.len() > MAX_BODY
                    {
                        overflowed_at.set(Some(fragment.count));
                    }
                }
                device.consume(header, message);
            });
        },
    },
    Patch {
        name: "reply-used-after-release",
        summary: "A fragmented reply goes on using a connection that has been released.",
        apply: |device| {
            device.on_answer(|device, call| {
                let was_sending = device.transfers.reply.is_some();
                device.answer(call);
                if was_sending && !device.has(Connection::Explicit) {
                    crash(device);
                }
            });
        },
    },
    Patch {
        name: "connection-index-unchecked",
        summary: "A Connection instance indexes the connection table without a check.",
        apply: |device| {
            device.on_answer(|device, call| {
                let object = call.request.object;
                let is_past_table =
                    object.class == ClassId::CONNECTION && object.instance.0 >= CONNECTION_TABLE;
                match call.port == Port::Request && is_past_table {
                    true => crash(device),
                    false => device.answer(call),
                }
            });
        },
    },
    Patch {
        name: "live-resolution-not-rolled-back",
        summary: "While I/O runs, a resolution that is refused as too high stays in force.",
        apply: |device| {
            device.on_configure(|device, setting, value| {
                let outcome = device.configure(setting, value);
                let is_resolution = matches!(setting, Setting::PerTurn | Setting::Total);
                if outcome.is_err() && is_resolution && value != 0 && runs_io(device) {
                    device.store(setting, value);
                }
                outcome
            });
        },
    },
    Patch {
        name: "explicit-connection-leaked",
        summary: "An explicit connection that is released before the running I/O is never freed.",
        apply: |device| {
            let is_lost = memory::<bool>(device);
            let lose = is_lost.clone();
            device.on_release(move |device, choice| {
                device.release(choice)?;
                if runs_io(device) && !device.has(Connection::Explicit) {
                    lose.set(true);
                }
                Ok(())
            });
            device.on_allocate(move |device, choice, master| match is_lost.get() {
                true => Err(Status::RESOURCE_UNAVAILABLE.into()),
                false => device.allocate(choice, master),
            });
        },
    },
    Patch {
        name: "poll-length-trusted",
        summary: "A poll's data stays in the buffer, and is sent behind the inputs.",
        apply: |device| {
            device.on_receive(|device, port, data| {
                let is_poll =
                    port == Port::Poll && device.connections.is_established(Connection::Poll);
                if !is_poll || data.is_empty() {
                    return device.receive(port, data);
                }
                let reply = [&device.input(), data].concat();
                device.send(Port::PollReply, reply.into_iter().take(Frame::MAX_DATA).collect());
            });
        },
    },
];

/// A variable that a restart resets.
fn memory<T: Clone + Default + Send + 'static>(device: &mut Device) -> Memory<T> {
    let memory = Memory::default();
    let forgotten = memory.clone();
    device.on_expire(move |device, timer| {
        if timer == Timer::Boot {
            forgotten.take();
        }
        device.expire(timer);
    });
    memory
}

fn runs_io(device: &Device) -> bool {
    device.connections.is_established(Connection::Poll) || device.producer().is_some()
}

/// From outside, this state is the same as a firmware that has stopped.
pub(super) fn hang(device: &mut Device) {
    device.fall_silent(Access::CommunicationFault);
}

/// A reset by the processor's watchdog.
pub(super) fn crash(device: &mut Device) {
    device.outbox.clear();
    device.restart();
}
