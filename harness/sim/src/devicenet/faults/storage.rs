//! Faults in saving settings, and in the restart that follows (manual, 8.3).

use enconform_wire::cip::{ClassId, Service, Status};

use crate::devicenet::{
    catalogue::Patch,
    connections::CONNECTIONS,
    device::Device,
    explicit::Call,
    model::Storage,
    network_access::Access,
    objects::{
        devicenet::{BAUD, MAC},
        position_sensor::VENDOR_SAVE,
        refuse,
    },
    position::Scaling,
    settings::Station,
    timers::Timer,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "save-refused",
        summary: "Every save fails with status 19.",
        apply: |device| {
            device.on_serve(|device, call| {
                if is_save(device, call) {
                    refuse(Status::STORE_FAILED)
                } else {
                    device.serve(call)
                }
            });
        },
    },
    Patch {
        name: "save-skips-mac-check",
        summary: "A save drops the connections, but no duplicate check follows.",
        apply: |device| {
            device.on_answer(|device, call| {
                device.answer(call);
                if call.is(VENDOR_SAVE) && device.access == Access::Booting {
                    device.timers.stop(Timer::Boot);
                    device.withhold(|device| device.expire(Timer::Boot));
                    device.go_online();
                }
            });
        },
    },
    Patch {
        name: "save-keeps-connections",
        summary: "Connections outlast the restart after a save.",
        apply: |device| keep_connections(device, |call| call.is(VENDOR_SAVE)),
    },
    Patch {
        name: "unsaved-settings-kept",
        summary: "Every setting goes to the flash as soon as it is written.",
        apply: |device| {
            device.on_configure(|device, setting, value| {
                device
                    .configure(setting, value)
                    .inspect(|()| device.flash.scaling = device.working.scaling)
            });
        },
    },
    Patch {
        name: "release-loses-settings",
        summary: "A Release reloads the settings from the flash.",
        apply: |device| {
            device.on_release(|device, choice| {
                device.release(choice).inspect(|()| device.working.scaling = device.flash.scaling)
            });
        },
    },
    Patch {
        name: "save-loses-direction",
        summary: "A save leaves out the direction.",
        apply: |device| {
            leave_unsaved(device, |old, new| Scaling { direction: old.direction, ..new })
        },
    },
    Patch {
        name: "save-loses-total",
        summary: "A save leaves out the total.",
        apply: |device| leave_unsaved(device, |old, new| Scaling { total: old.total, ..new }),
    },
    Patch {
        name: "save-loses-preset",
        summary: "A save leaves out the preset and its offset.",
        apply: |device| {
            leave_unsaved(device, |old, new| Scaling {
                preset: old.preset,
                offset: old.offset,
                ..new
            });
        },
    },
    Patch {
        name: "saved-mac-not-applied",
        summary: "A saved MAC ID reads back, but the node stays at its old address.",
        apply: |device| {
            boot_with(device, |in_use, saved| Station { mac: in_use.mac, ..saved });
            // The DeviceNet object's own way of moving the node still works.
            device.on_answer(|device, call| {
                device.answer(call);
                if call.writes(MAC) && device.access == Access::Booting {
                    device.station.mac = device.flash.station.mac;
                }
            });
        },
    },
    Patch {
        name: "saved-baud-not-applied",
        summary: "A saved baud rate reads back, but the node stays at its old one.",
        apply: |device| {
            boot_with(device, |in_use, saved| Station { baud: in_use.baud, ..saved });
            device.after_success(|device, call, baud| {
                if call.read_attribute() == Some(BAUD) {
                    baud[0] = device.station.baud;
                }
            });
        },
    },
];

fn is_save(device: &Device, call: &Call) -> bool {
    let service = match device.model.sensor.storage {
        Storage::Vendor { .. } => VENDOR_SAVE,
        Storage::Standard => Service::SAVE,
    };
    call.is(service) && call.request.object.class == ClassId::POSITION_SENSOR
}

/// Puts the connections back after a request that has restarted the node.
pub(super) fn keep_connections(device: &mut Device, filter: fn(&Call) -> bool) {
    device.on_serve(move |device, call| {
        let before = device.connections.clone();
        let data = device.serve(call)?;
        if filter(call) {
            device.connections = before;
            CONNECTIONS.into_iter().for_each(|connection| device.restart_watchdog(connection));
        }
        Ok(data)
    });
}

/// `merge` makes what is saved from what the flash held and what it should hold.
fn leave_unsaved(device: &mut Device, merge: fn(Scaling, Scaling) -> Scaling) {
    device.on_serve(move |device, call| {
        let old = device.flash.scaling;
        let data = device.serve(call)?;
        if is_save(device, call) {
            device.flash.scaling = merge(old, device.flash.scaling);
        }
        Ok(data)
    });
}

/// `merge` makes the station to come up with from the one in use and the saved one.
fn boot_with(device: &mut Device, merge: fn(Station, Station) -> Station) {
    device.on_expire(move |device, timer| {
        if timer != Timer::Boot {
            return device.expire(timer);
        }
        let saved = device.flash.station;
        device.flash.station = merge(device.station, saved);
        device.expire(timer);
        device.flash.station = saved;
        device.working.station = saved;
    });
}
