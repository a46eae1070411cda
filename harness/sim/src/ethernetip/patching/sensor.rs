//! Patching of the Position Sensor.

use enconform_wire::cip::{Attribute, Object};

use super::Memory;
use crate::ethernetip::{
    device::Device,
    sensor::{fields::Value, settings::Setting},
};

/// An attribute of the Position Sensor, by the number that the manual knows it by.
pub(crate) const fn sensor(id: u8) -> Attribute {
    Object::POSITION_SENSOR.attribute(id)
}

impl Device {
    /// Runs `action` as if some settings had other values.
    pub(crate) fn assuming<T>(
        &mut self,
        assumed: &[(Setting, i64)],
        action: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let actual = self.working;
        self.working = actual.with(assumed);
        let result = action(self);
        assumed.iter().for_each(|&(setting, _)| self.working[setting] = actual[setting]);
        result
    }

    /// Edits `wrong` in every attribute and assembly, but not where the device itself uses it.
    pub(crate) fn misshow(&mut self, wrong: Value, edit: fn(&mut Self, i64) -> i64) {
        self.on_value(move |device, value| {
            let number = device.value(value);
            if value == wrong { edit(device, number) } else { number }
        });
    }

    pub(crate) fn leave_unchecked(&mut self, unchecked: Setting) {
        self.on_permits(move |device, setting, value| {
            setting == unchecked || device.permits(setting, value)
        });
    }

    /// Keeps `view` from showing what is written to `twin`, the other view of its setting.
    pub(crate) fn keep_own_copy(&mut self, view: Attribute, twin: Attribute) {
        let copy = Memory::<Option<Vec<u8>>>::until_load(self);
        let shown = copy.clone();
        self.on_read(move |device, attribute| {
            shown.get().filter(|_| attribute == view).or_else(|| device.read(attribute))
        });
        self.on_write(move |device, attribute, data| {
            let before = device.read(view);
            device.write(attribute, data)?;
            if attribute == twin {
                copy.set(before);
            } else if attribute == view {
                copy.set(None);
            }
            Ok(())
        });
    }

    /// Gives the values that settings had before they were last written through a wide view.
    pub(crate) fn remember_narrow_values(&mut self, wide: [u8; 2]) -> Memory<Vec<(Setting, i64)>> {
        let memory = Memory::<Vec<(Setting, i64)>>::until_load(self);
        let (written, configured) = (memory.clone(), memory.clone());
        self.on_write(move |device, attribute, data| {
            let before = device.working.with(&written.get());
            device.write(attribute, data)?;
            if attribute.object == Object::POSITION_SENSOR
                && let Ok((_, setting)) = device.setting_at(attribute.id)
            {
                written.edit(|values| {
                    values.retain(|&(other, _)| other != setting);
                    values
                        .extend(wide.contains(&attribute.id.0).then(|| (setting, before[setting])));
                });
            }
            Ok(())
        });
        self.on_configure(move |device, data| {
            device.configure(data).inspect(|()| configured.set(Vec::new()))
        });
        memory
    }
}
