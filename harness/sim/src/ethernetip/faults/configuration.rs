//! Faults in the configuration assembly (the manual, 1.7 and 2.2.34).

use enconform_wire::cip::Status;

use crate::ethernetip::{
    catalogue::Patch, device::Device, objects::assembly::CONFIGURATION, patching::Memory,
    sensor::settings::Setting,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "configuration-ignored",
        summary: "Configuration data is accepted, and never applied.",
        apply: |device| assume_priority(device, 1),
    },
    Patch {
        name: "priority-ignored",
        summary: "Configuration data is applied even when the stored settings have priority.",
        apply: |device| assume_priority(device, 0),
    },
    Patch {
        name: "configuration-fields-swapped",
        summary: "The scaling type and the velocity calculation are read from each other's byte.",
        apply: |device| {
            device.misread_io(|_, _, path| {
                if let [.., scaling_type, calculation] = &mut path.configuration[..] {
                    std::mem::swap(scaling_type, calculation);
                }
            });
        },
    },
    Patch {
        name: "configuration-applied-late",
        summary: "Configuration data is applied only after the first packet.",
        apply: configure_late,
    },
    Patch {
        name: "configuration-size-unchecked",
        summary: "Configuration data that is a word too short or too long is accepted.",
        apply: |device| {
            device.on_configure(|device, data| {
                let present = device.assemble(CONFIGURATION).unwrap_or_default();
                if data.len().abs_diff(present.len()) != 2 {
                    return device.configure(data);
                }
                let common = data.len().min(present.len());
                device.configure(&[&data[..common], &present[common..]].concat())
            });
        },
    },
    Patch {
        name: "configuration-values-unchecked",
        summary: "Configuration data is applied whatever its values.",
        apply: |device| {
            device.on_configure(|device, data| match device.configure(data) {
                Err(refusal) if refusal.status == Status::BAD_ATTRIBUTE_VALUE => {
                    device.working =
                        device.working.with(&device.model.assemblies.settings_in(data));
                    Ok(())
                }
                outcome => outcome,
            });
        },
    },
    Patch {
        name: "empty-configuration-resets",
        summary: "A connection without configuration data resets those settings to the defaults.",
        apply: |device| {
            device.on_open_io(|device, sender, request, path| {
                let is_empty = path.configuration.is_empty();
                let opened = device.open_io(sender, request, path)?;
                if is_empty {
                    let fields = device.model.assemblies.configuration.iter();
                    let settings: Vec<_> = fields.filter_map(|field| field.1.setting()).collect();
                    let defaults = device.defaults();
                    device.working = device.working.taking(&settings, defaults);
                }
                Ok(opened)
            });
        },
    },
    Patch {
        name: "configuration-assembly-short",
        summary: "A Get of the configuration assembly gives 12 of its 14 bytes.",
        apply: |device| device.garble_assembly(CONFIGURATION.0, |_, data| data.truncate(12)),
    },
];

fn assume_priority(device: &mut Device, priority: i64) {
    device.on_configure(move |device, data| {
        device.assuming(&[(Setting::IgnoreConfiguration, priority)], |it| it.configure(data))
    });
}

fn configure_late(device: &mut Device) {
    let waiting = Memory::until_load(device);
    let due = waiting.clone();
    device.on_configure(move |device, data| {
        let before = device.working;
        device.configure(data)?;
        waiting.set(Some(std::mem::replace(&mut device.working, before)));
        Ok(())
    });
    device.on_transmit(move |device, to, packet| {
        device.transmit(to, packet);
        device.working = due.take().unwrap_or(device.working);
    });
}
