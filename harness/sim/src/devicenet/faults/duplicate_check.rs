//! Faults in the duplicate MAC ID check.

use std::time::Duration;

use enconform_wire::devicenet::{DuplicateCheck, Port};

use crate::devicenet::{
    catalogue::Patch, connections::CONNECTIONS, device::Device, network_access::Access,
    timers::Timer,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "single-start-up-check",
        summary: "The node goes online after one duplicate check instead of two.",
        apply: |device| {
            device.on_expire(|device, timer| match timer {
                Timer::AddressCheck => device.go_online(),
                _ => device.expire(timer),
            });
        },
    },
    Patch {
        name: "start-up-checks-back-to-back",
        summary: "The two start-up checks are only 100 ms apart.",
        apply: |device| {
            device.on_start_timer(|device, timer, span| {
                let is_gap = timer == Timer::AddressCheck && device.access == Access::FirstCheck;
                device.start_timer(timer, if is_gap { Duration::from_millis(100) } else { span });
            });
        },
    },
    Patch {
        name: "online-during-start-up",
        summary: "The node serves a master while it is still checking its address.",
        apply: |device| {
            device.on_hear(|device, port, mac, data| {
                if is_checking(device) && mac == device.mac() && port != Port::DuplicateCheck {
                    device.receive(port, data);
                } else {
                    device.hear(port, mac, data);
                }
            });
        },
    },
    Patch {
        name: "challenge-ignored",
        summary: "Once online, the node does not defend its address.",
        apply: |device| {
            ignore_checks(device, |device, check| !is_checking(device) && !check.response)
        },
    },
    Patch {
        name: "challenge-answered-as-request",
        summary: "The node defends its address with the response bit clear.",
        apply: |device| garble_checks(device, |check| check.response = false),
    },
    Patch {
        name: "challenge-serial-swapped",
        summary: "Duplicate checks carry the serial number big-endian.",
        apply: |device| garble_checks(device, |check| check.serial = check.serial.swap_bytes()),
    },
    Patch {
        name: "challenge-vendor-wrong",
        summary: "Duplicate checks carry another vendor id than the Identity object.",
        apply: |device| garble_checks(device, |check| check.vendor += 1),
    },
    Patch {
        name: "challenge-drops-connections",
        summary: "Defending the address drops every connection.",
        apply: |device| {
            device.on_hear(|device, port, mac, data| {
                device.hear(port, mac, data);
                if mac == device.mac() && is_challenge(port, data) {
                    CONNECTIONS
                        .into_iter()
                        .for_each(|connection| device.delete_connection(connection));
                    device.free_if_idle();
                }
            });
        },
    },
    Patch {
        name: "answers-every-challenge",
        summary: "The node claims every address that anyone checks.",
        apply: |device| {
            device.on_hear(|device, port, mac, data| {
                if device.access == Access::Online && is_challenge(port, data) {
                    device.enqueue(port.frame(mac, &device.address_check(true).emit()));
                } else {
                    device.hear(port, mac, data);
                }
            });
        },
    },
    Patch {
        name: "start-up-conflict-ignored",
        summary: "The node goes online although another one has its address.",
        apply: |device| ignore_checks(device, |device, _| is_checking(device)),
    },
    Patch {
        name: "online-conflict-ignored",
        summary: "The node stays online when another one claims its address.",
        apply: |device| {
            ignore_checks(device, |device, check| !is_checking(device) && check.response)
        },
    },
];

fn is_checking(device: &Device) -> bool {
    matches!(device.access, Access::FirstCheck | Access::SecondCheck)
}

fn check_in(port: Port, data: &[u8]) -> Option<DuplicateCheck> {
    DuplicateCheck::parse(data).ok().filter(|_| port == Port::DuplicateCheck)
}

fn is_challenge(port: Port, data: &[u8]) -> bool {
    check_in(port, data).is_some_and(|check| !check.response)
}

fn ignore_checks(device: &mut Device, is_ignored: fn(&Device, DuplicateCheck) -> bool) {
    device.on_hear(move |device, port, mac, data| {
        if !check_in(port, data).is_some_and(|check| is_ignored(device, check)) {
            device.hear(port, mac, data);
        }
    });
}

fn garble_checks(device: &mut Device, edit: fn(&mut DuplicateCheck)) {
    device.garble(Port::DuplicateCheck, move |data| {
        if let Ok(mut check) = DuplicateCheck::parse(data) {
            edit(&mut check);
            *data = check.emit();
        }
    });
}
