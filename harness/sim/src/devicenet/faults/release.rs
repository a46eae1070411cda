//! Faults in Release.

use enconform_wire::{
    cip::Status,
    devicenet::{Choice, Connection, Port, RELEASE},
};

use crate::devicenet::{
    allocation::{INVALID_CHOICE, REDUNDANT_CHOICE, UNSUPPORTED_CHOICE},
    catalogue::Patch,
    connections::State,
    device::Device,
    network_access::Access,
    objects::refuse,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "release-keeps-owner",
        summary: "After the last Release, the device still belongs to its master.",
        apply: |device| {
            device.on_release(|device, choice| {
                let owner = device.connections.owner;
                device.release(choice).inspect(|()| device.connections.owner = owner)
            });
        },
    },
    Patch {
        name: "release-keeps-explicit",
        summary: "A released explicit connection goes on serving requests.",
        apply: keep_serving,
    },
    Patch {
        name: "release-keeps-poll",
        summary: "A released poll connection goes on answering polls.",
        apply: |device| outlive_release(device, Choice::POLL, Connection::Poll),
    },
    Patch {
        name: "cos-survives-release",
        summary: "A released change-of-state connection goes on producing.",
        apply: |device| outlive_release(device, Choice::COS, Connection::Producer),
    },
    Patch {
        name: "release-drops-everything",
        summary: "Releasing one connection releases them all.",
        apply: |device| {
            device.on_release(|device, choice| {
                device.release(choice)?;
                match device.connections.allocated() {
                    rest if rest.is_empty() => Ok(()),
                    rest => device.release(rest),
                }
            });
        },
    },
    Patch {
        name: "connected-release-refused",
        summary: "Release is refused on the explicit connection.",
        apply: |device| {
            device.on_serve(|device, call| match call.port {
                Port::Request if call.is(RELEASE) => refuse(Status::SERVICE_UNSUPPORTED),
                _ => device.serve(call),
            });
        },
    },
    Patch {
        name: "empty-release-accepted",
        summary: "Releasing nothing succeeds.",
        apply: |device| {
            device.on_release(
                |device, choice| if choice.is_empty() { Ok(()) } else { device.release(choice) },
            );
        },
    },
    Patch {
        name: "reserved-release-accepted",
        summary: "The reserved bit of a release choice is ignored.",
        apply: |device| {
            device.on_release(|device, choice| match choice {
                Choice::RESERVED => Ok(()),
                _ => device.release(choice - Choice::RESERVED),
            });
        },
    },
    Patch {
        name: "unallocated-release-accepted",
        summary: "Releasing a connection that does not exist succeeds.",
        apply: |device| {
            device.on_release(|device, choice| match device.release(choice) {
                Err(REDUNDANT_CHOICE) => {
                    device.release(choice & device.connections.allocated()).or(Ok(()))
                }
                result => result,
            });
        },
    },
    Patch {
        name: "release-51-refused",
        summary: "The release choice 51 of the manual's 8.2.4 is refused.",
        apply: |device| {
            device.on_release(|device, choice| {
                if choice.contains(Choice::COS | Choice::NO_ACK) {
                    return Err(UNSUPPORTED_CHOICE);
                }
                device.release(choice)
            });
        },
    },
    Patch {
        name: "release-11-refused",
        summary: "What was allocated with choice 51 cannot be released with 11.",
        apply: |device| {
            device.on_release(|device, choice| {
                let left_out = device.connections.allocated() - choice;
                if choice.contains(Choice::COS) && left_out.contains(Choice::NO_ACK) {
                    return Err(INVALID_CHOICE);
                }
                device.release(choice)
            });
        },
    },
];

fn keep_serving(device: &mut Device) {
    let mut was_released = false;
    device.on_receive(move |device, port, data| {
        let existed = device.has(Connection::Explicit);
        match port {
            Port::Request if was_released && !existed => device.consume_unchecked(data),
            _ => device.receive(port, data),
        }
        if existed {
            was_released = !device.has(Connection::Explicit) && device.access == Access::Online;
        }
    });
}

/// Keeps a released connection at work, but out of sight whenever a request is served.
fn outlive_release(device: &mut Device, kind: Choice, connection: Connection) {
    let mut is_ghost = false;
    device.on_serve(move |device, call| {
        let slot = device.connections.slot(connection);
        let before = if is_ghost { slot.take() } else { slot.clone() };
        let outcome = device.serve(call);

        let is_gone = !device.has(connection) && device.access == Access::Online;
        let ghost = before.filter(|instance| {
            is_gone && instance.state == State::Established && instance.choice.contains(kind)
        });
        let is_new_ghost = ghost.is_some() && !is_ghost;
        is_ghost = ghost.is_some();
        if is_ghost {
            *device.connections.slot(connection) = ghost;
        }
        if is_new_ghost && connection == Connection::Producer {
            device.schedule_production();
        }
        outcome
    });
}
