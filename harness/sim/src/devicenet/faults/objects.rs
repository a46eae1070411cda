//! Faults in the Identity and DeviceNet objects.

use enconform_wire::{
    cip::{Attribute, Object, Service, Status},
    devicenet::{MacId, Request},
};

use crate::devicenet::{
    catalogue::Patch,
    device::Device,
    explicit::Call,
    objects::{
        DONE, THE_CLASS,
        devicenet::{ALLOCATION, BAUD, MAC},
        identity::OWNED,
    },
    settings::Setting,
};

use super::{settings::skip_range_check, storage::keep_connections};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "revision-one-byte",
        summary: "The Identity's revision lacks its minor part.",
        apply: |device| device.misreport(Attribute::REVISION, |revision| revision.truncate(1)),
    },
    Patch {
        name: "major-revision-wrong",
        summary: "A Get of the revision gives a major one that the EDS does not have.",
        apply: |device| device.misreport(Attribute::REVISION, |revision| revision[0] += 1),
    },
    Patch {
        name: "name-length-wrong",
        summary: "The product name's length byte is one too high.",
        apply: |device| device.misreport(Attribute::PRODUCT_NAME, |name| name[0] += 1),
    },
    Patch {
        name: "owned-bit-clear",
        summary: "The Identity's status never says that the device is owned.",
        apply: |device| device.misreport(Attribute::STATUS, |status| status[0] &= !OWNED),
    },
    Patch {
        name: "identity-writable",
        summary: "The vendor id can be overwritten.",
        apply: |device| {
            device.instead_of(Status::READ_ONLY, |device, call| {
                let vendor = u16::from_le_bytes(call.value().try_into().ok()?);
                call.writes(Attribute::VENDOR).then(|| {
                    device.model.identity.vendor = vendor;
                    DONE
                })
            });
        },
    },
    Patch {
        name: "reset-without-reply",
        summary: "An Identity Reset restarts the node without a reply.",
        apply: |device| {
            device.on_answer(|device, call| {
                let outcome = device.serve(call);
                if !(is_reset(call) && outcome.is_ok()) {
                    device.conclude(call, outcome);
                }
            });
        },
    },
    Patch {
        name: "reset-ignored",
        summary: "An Identity Reset succeeds and does nothing.",
        apply: |device| {
            device.on_serve(|device, call| match call.request.data[..] {
                [] | [0..=2] if is_reset(call) && device.model.has_reset => DONE,
                _ => device.serve(call),
            });
        },
    },
    Patch {
        name: "reset-type-unchecked",
        summary: "An Identity Reset of an unknown type restarts the node.",
        apply: |device| {
            device.instead_of(Status::BAD_PARAMETER, |device, call| {
                let plain_reset = Request::new(Service::RESET, Object::IDENTITY, &[]);
                is_reset(call).then(|| device.serve(&call.with(plain_reset)))
            });
        },
    },
    Patch {
        name: "reset-keeps-connections",
        summary: "Connections outlast an Identity Reset.",
        apply: |device| keep_connections(device, is_reset),
    },
    Patch {
        name: "mac-attribute-wrong",
        summary: "The DeviceNet object always reports MAC ID 63.",
        apply: |device| device.misreport(MAC, |mac| mac[0] = MacId::MAX),
    },
    Patch {
        name: "baud-attribute-wrong",
        summary: "The DeviceNet object reports the baud rate as 125 instead of its code.",
        apply: |device| device.misreport(BAUD, |baud| baud[0] = 125),
    },
    Patch {
        name: "class-revision-zero",
        summary: "Every class reports revision 0.",
        apply: |device| {
            device.after_success(|_, call, revision| {
                if call.is(Service::GET) && call.request.object.instance == THE_CLASS {
                    revision.fill(0);
                }
            });
        },
    },
    Patch {
        name: "allocation-info-stale",
        summary: "The allocation attribute still shows connections that were released.",
        apply: keep_released_bits,
    },
    Patch {
        name: "mac-range-unchecked",
        summary: "A MAC ID above 63 is accepted, and the node then uses its low six bits.",
        apply: |device| skip_range_check(device, Setting::Mac),
    },
    Patch {
        name: "baud-range-unchecked",
        summary: "A baud rate code above 2 is accepted.",
        apply: |device| skip_range_check(device, Setting::Baud),
    },
    Patch {
        name: "mac-set-ignored",
        summary: "Setting the DeviceNet object's MAC ID succeeds and does nothing.",
        apply: |device| {
            device.on_serve(|device, call| match call.value() {
                [0..=MacId::MAX] if call.writes(MAC) && !device.model.has_terminal_cap => DONE,
                _ => device.serve(call),
            });
        },
    },
];

fn is_reset(call: &Call) -> bool {
    call.is(Service::RESET) && call.request.object == Object::IDENTITY
}

/// The bits are cleared only when the device has no owner.
fn keep_released_bits(device: &mut Device) {
    let mut ever_allocated = 0;
    device.on_serve(move |device, call| {
        ever_allocated = match device.connections.owner {
            Some(_) => ever_allocated | device.connections.allocated().bits(),
            None => 0,
        };
        let mut data = device.serve(call)?;
        if call.read_attribute() == Some(ALLOCATION) {
            data[0] = ever_allocated;
        }
        Ok(data)
    });
}
