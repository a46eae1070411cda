//! Faults in saving, restoring and resetting settings (the manual, 2.3).

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    sensor::{
        settings::Setting,
        storage::{
            Scope,
            Transfer::{self, Reset, Restore, Save},
        },
    },
};

const SETPOINTS: &[Setting] = &[
    Setting::MinimumVelocity,
    Setting::MaximumVelocity,
    Setting::MinimumAcceleration,
    Setting::MaximumAcceleration,
];

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "save-does-nothing",
        summary: "Save succeeds, and stores nothing.",
        apply: |device| replace_whole(device, Save, |_| {}),
    },
    Patch {
        name: "save-skips-setpoints",
        summary: "Save leaves out the velocity and acceleration setpoints.",
        apply: |device| {
            replace_whole(device, Save, |device| {
                device.flash = device.working.taking(SETPOINTS, device.flash);
            });
        },
    },
    Patch {
        name: "restore-does-nothing",
        summary: "Restore succeeds, and changes nothing.",
        apply: |device| replace_whole(device, Restore, |_| {}),
    },
    Patch {
        name: "restore-loads-defaults",
        summary: "Restore loads the factory's settings, and not the stored ones.",
        apply: |device| {
            replace_whole(device, Restore, |device| {
                let defaults = device.defaults();
                device
                    .load(defaults.taking(&[Setting::Offset, Setting::ScaledOffset], device.flash));
            });
        },
    },
    Patch {
        name: "store-single-does-nothing",
        summary: "Store_Attribute_Single succeeds, and stores nothing.",
        apply: |device| replace_single(device, Save, None),
    },
    Patch {
        name: "store-single-stores-all",
        summary: "Store_Attribute_Single stores every setting.",
        apply: |device| replace_single(device, Save, Some(Scope::All)),
    },
    Patch {
        name: "restore-single-restores-all",
        summary: "Restore_Attribute_Single restores every setting.",
        apply: |device| replace_single(device, Restore, Some(Scope::All)),
    },
    Patch {
        name: "reset-single-does-nothing",
        summary: "Reset_Attribute_Single succeeds, and changes nothing.",
        apply: |device| replace_single(device, Reset, None),
    },
    Patch {
        name: "reset-single-resets-all",
        summary: "Reset_Attribute_Single resets every setting.",
        apply: |device| replace_single(device, Reset, Some(Scope::All)),
    },
    Patch {
        name: "reset-keeps-direction",
        summary: "Reset leaves the direction as it was.",
        apply: |device| {
            replace_whole(device, Reset, |device| {
                device.flash = device.defaults().taking(&[Setting::Direction], device.working);
                device.load(device.flash);
            });
        },
    },
    Patch {
        name: "default-scaling-off",
        summary: "A reset switches scaling off.",
        apply: |device| {
            device.on_defaults(|device| device.defaults().with(&[(Setting::Scaling, 0)]));
        },
    },
    Patch {
        name: "default-minimum-zero",
        summary: "A reset sets the minimum velocity to 0.",
        apply: |device| {
            device.on_defaults(|device| device.defaults().with(&[(Setting::MinimumVelocity, 0)]));
        },
    },
];

/// Runs `instead` in place of one kind of transfer of all settings.
fn replace_whole(device: &mut Device, meant: Transfer, instead: fn(&mut Device)) {
    device.on_transfer(move |device, transfer, scope| match scope {
        Scope::All if transfer == meant => instead(device),
        _ => device.transfer(transfer, scope),
    });
}

/// Gives one kind of transfer of a single setting another scope, or none.
fn replace_single(device: &mut Device, meant: Transfer, instead: Option<Scope>) {
    device.on_transfer(move |device, transfer, scope| {
        let is_meant = transfer == meant && scope != Scope::All;
        if let Some(scope) = if is_meant { instead } else { Some(scope) } {
            device.transfer(transfer, scope);
        }
    });
}
