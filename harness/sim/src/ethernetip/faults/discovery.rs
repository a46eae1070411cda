//! Faults in the three List commands.

use std::net::Ipv4Addr;

use enconform_wire::ethernetip::{Command, EncapsulationStatus, IdentityItem, ServicesItem};

use crate::ethernetip::{catalogue::Patch, device::Device, encapsulation::Origin};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "list-identity-serial-differs",
        summary: "ListIdentity has another serial number than the Identity object.",
        apply: |device| misidentify(device, |_, item| item.serial ^= 1),
    },
    Patch {
        name: "list-identity-port-swapped",
        summary: "ListIdentity has the port in little-endian order.",
        apply: |device| {
            misidentify(device, |_, item| item.address.set_port(item.address.port().swap_bytes()));
        },
    },
    Patch {
        name: "list-identity-address-reversed",
        summary: "ListIdentity has the IP address in little-endian order.",
        apply: |device| {
            misidentify(device, |_, item| {
                item.address.set_ip(Ipv4Addr::from_bits(item.address.ip().to_bits().swap_bytes()));
            });
        },
    },
    Patch {
        name: "list-identity-name-padded",
        summary: "ListIdentity has a pad byte between the name and the state.",
        apply: |device| {
            device.garble_listing(Command::LIST_IDENTITY, |_, item| item.insert(item.len() - 1, 0));
        },
    },
    Patch {
        name: "udp-list-identity-silent",
        summary: "ListIdentity over UDP gets no reply.",
        apply: |device| {
            device.on_answer(|device, origin, request| match (origin, request.command) {
                (Origin::Udp, Command::LIST_IDENTITY) => None,
                _ => device.answer(origin, request),
            });
        },
    },
    Patch {
        name: "udp-list-identity-stale",
        summary: "ListIdentity over UDP names an earlier revision.",
        apply: |device| {
            misidentify(device, |origin, item| {
                if origin == Origin::Udp {
                    item.revision[1] -= 1;
                }
            });
        },
    },
    Patch {
        name: "list-services-no-tcp-flag",
        summary: "ListServices does not offer CIP over TCP.",
        apply: |device| {
            device.garble_listing(Command::LIST_SERVICES, |_, item| {
                item[2] &= !(ServicesItem::CIP_OVER_TCP as u8);
            });
        },
    },
    Patch {
        name: "list-services-short",
        summary: "The name in ListServices is not padded to 16 bytes.",
        apply: |device| {
            device.garble_listing(Command::LIST_SERVICES, |_, item| item.truncate(item.len() - 2));
        },
    },
    Patch {
        name: "list-interfaces-no-count",
        summary: "ListInterfaces succeeds without an item count.",
        apply: |device| {
            device.after_reply(
                Command::LIST_INTERFACES,
                EncapsulationStatus::SUCCESS,
                |_, _, reply| reply.data.clear(),
            );
        },
    },
];

fn misidentify(device: &mut Device, edit: fn(Origin, &mut IdentityItem)) {
    device.garble_listing(Command::LIST_IDENTITY, move |origin, bytes| {
        if let Ok(mut item) = IdentityItem::parse(bytes) {
            edit(origin, &mut item);
            *bytes = item.emit();
        }
    });
}
