//! Faults in Allocate, and in the unconnected port that it arrives on.

use enconform_wire::{
    cip::{Service, Status},
    devicenet::{ALLOCATE, Choice, MacId, Port, Refusal},
};

use crate::devicenet::{
    allocation::{
        INVALID_CHOICE, OWNED_BY_ANOTHER, REDUNDANT_CHOICE, UNSUPPORTED_CHOICE, suppresses_nothing,
    },
    catalogue::Patch,
    connections::{PRODUCING, chosen},
    device::Device,
    explicit::Call,
    objects::{devicenet::ALLOCATION, refuse},
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "combined-allocation-refused",
        summary: "Explicit and I/O connections cannot be allocated in one request.",
        apply: |device| {
            refuse_as_unsupported(device, |choice| {
                choice.contains(Choice::EXPLICIT) && choice != Choice::EXPLICIT
            });
        },
    },
    Patch {
        name: "cos-refused",
        summary: "A change-of-state connection cannot be allocated.",
        apply: |device| refuse_as_unsupported(device, |choice| choice.contains(Choice::COS)),
    },
    Patch {
        name: "allocate-reply-short",
        summary: "The reply to Allocate lacks the body format.",
        apply: |device| {
            device.after_success(|_, call, data| {
                if call.is(ALLOCATE) {
                    data.clear();
                }
            });
        },
    },
    Patch {
        name: "connected-allocate-refused",
        summary: "Allocate is refused on the explicit connection.",
        apply: |device| {
            device.on_serve(|device, call| match call.port {
                Port::Request if call.is(ALLOCATE) => refuse(Status::SERVICE_UNSUPPORTED),
                _ => device.serve(call),
            });
        },
    },
    Patch {
        name: "allocate-replaces-choice",
        summary: "A later Allocate drops earlier I/O connections instead of adding to them.",
        apply: replace_choice,
    },
    Patch {
        name: "second-master-accepted",
        summary: "A second master can allocate a device that is owned.",
        apply: |device| overlook(device, OWNED_BY_ANOTHER, |choice| !choice.is_empty()),
    },
    Patch {
        name: "second-master-wrong-code",
        summary: "A second master is refused with 0B 02 instead of 0C 01.",
        apply: |device| {
            device.on_allocate(|device, choice, master| match device.allocate(choice, master) {
                Err(OWNED_BY_ANOTHER) => Err(REDUNDANT_CHOICE),
                result => result,
            });
        },
    },
    Patch {
        name: "refused-master-takes-over",
        summary: "A second master is refused, but is recorded as the owner.",
        apply: |device| {
            device.on_allocate(|device, choice, master| {
                let result = device.allocate(choice, master);
                if result == Err(OWNED_BY_ANOTHER) {
                    device.connections.owner = Some(master);
                }
                result
            });
        },
    },
    Patch {
        name: "owner-from-header",
        summary: "The owner is taken from the header instead of the allocator byte.",
        apply: |device| {
            device.on_serve(|device, call| {
                let mut request = call.request.clone();
                if let (ALLOCATE, [_, allocator]) = (request.service, &mut request.data[..]) {
                    *allocator = call.header.mac.get();
                }
                device.serve(&call.with(request))
            });
        },
    },
    Patch {
        name: "empty-allocate-accepted",
        summary: "Allocating nothing succeeds.",
        apply: |device| overlook(device, INVALID_CHOICE, |choice| choice.is_empty()),
    },
    Patch {
        name: "reserved-choice-accepted",
        summary: "The reserved bit of an allocation choice is ignored.",
        apply: |device| ignore_bit(device, Choice::RESERVED, |_| true),
    },
    Patch {
        name: "unsupported-choice-wrong-code",
        summary: "A connection that the device lacks is refused as an invalid choice.",
        apply: |device| {
            device.on_allocate(|device, choice, master| {
                let lacked = choice.intersects(Choice::STROBE | Choice::MULTICAST);
                device
                    .allocate(choice, master)
                    .map_err(|it| if lacked { INVALID_CHOICE } else { it })
            });
        },
    },
    Patch {
        name: "lone-suppress-accepted",
        summary: "Acknowledgements can be suppressed without COS or cyclic.",
        apply: |device| ignore_bit(device, Choice::NO_ACK, suppresses_nothing),
    },
    Patch {
        name: "io-without-explicit-accepted",
        summary: "An I/O connection can be allocated with no explicit one.",
        apply: |device| {
            overlook(device, INVALID_CHOICE, |choice| {
                !choice.is_empty() && !choice.contains(PRODUCING) && !suppresses_nothing(choice)
            });
        },
    },
    Patch {
        name: "repeat-allocate-accepted",
        summary: "The owner can allocate what it already has.",
        apply: |device| overlook(device, REDUNDANT_CHOICE, |_| true),
    },
    Patch {
        name: "cos-with-cyclic-accepted",
        summary: "COS and cyclic can be allocated together.",
        apply: |device| ignore_bit(device, Choice::CYCLIC, |choice| choice.contains(PRODUCING)),
    },
    Patch {
        name: "refused-allocate-partly-applied",
        summary: "A refused Allocate still allocates the valid part of its choice.",
        apply: |device| {
            device.on_allocate(|device, choice, master| {
                device
                    .allocate(choice, master)
                    .inspect_err(|_| allocate_valid_bits(device, choice, master))
            });
        },
    },
    Patch {
        name: "unconnected-get-served",
        summary: "Get works on the unconnected port.",
        apply: |device| {
            device.on_serve(|device, call| {
                let port = if call.is(Service::GET) { Port::Request } else { call.port };
                device.serve(&Call { port, ..call.clone() })
            });
        },
    },
];

fn refuse_as_unsupported(device: &mut Device, is_refused: fn(Choice) -> bool) {
    device.on_allocate(move |device, choice, master| {
        if is_refused(choice) && device.check_allocation(choice, master).is_ok() {
            return Err(UNSUPPORTED_CHOICE);
        }
        device.allocate(choice, master)
    });
}

/// Grants the choices that pass `filter` although they deserve `refusal`.
fn overlook(device: &mut Device, refusal: Refusal, filter: fn(Choice) -> bool) {
    device.on_allocate(move |device, choice, master| {
        let result = device.allocate(choice, master);
        if result != Err(refusal) || !filter(choice) {
            return result;
        }
        if !choice.is_empty() {
            device.grant(choice & device.model.choices, master);
        }
        Ok(())
    });
}

fn ignore_bit(device: &mut Device, bit: Choice, filter: fn(Choice) -> bool) {
    device.on_allocate(move |device, choice, master| match choice {
        _ if !filter(choice) => device.allocate(choice, master),
        _ if choice == bit => Ok(()),
        _ => device.allocate(choice - bit, master),
    });
}

fn allocate_valid_bits(device: &mut Device, choice: Choice, master: MacId) {
    for bit in choice.iter() {
        if device.check_allocation(bit, master).is_ok() {
            device.grant(bit, master);
        }
    }
}

fn replace_choice(device: &mut Device) {
    let mut newest = Choice::empty();
    device.after_success(move |device, call, data| {
        if let Some(choice) = call.choice(ALLOCATE) {
            newest = choice;
            let earlier = device.connections.allocated() - choice - Choice::EXPLICIT;
            chosen(earlier).for_each(|connection| device.delete_connection(connection));
        } else if call.read_attribute() == Some(ALLOCATION) {
            data[0] &= newest.bits();
        }
    });
}
