//! The Assembly object: inputs, the configuration, and any output.

use enconform_wire::{
    cip::{AttributeId, InstanceId, Status},
    ethernetip::ExtendedStatus,
};

use crate::ethernetip::{
    device::Device,
    router::Refusal,
    sensor::{
        fields::{
            DataType::{Bool, Byte, Dint, EngUnit, Udint, Ulint, Usint},
            Field, Value,
        },
        settings::Setting,
    },
};

const DATA: AttributeId = AttributeId(3);
pub(crate) const SIZE: AttributeId = AttributeId(4);

pub(crate) const CONFIGURATION: InstanceId = InstanceId(110);

pub(crate) const POSITION: Field = Field(Udint, Value::Position);
pub(crate) const SCALED: Field = Field(Udint, Value::ScaledPosition);
const WIDE_SCALED: Field = Field(Ulint, Value::ScaledPosition);
pub(crate) const VELOCITY: Field = Field(Dint, Value::Velocity);
const ACCELERATION: Field = Field(Dint, Value::Acceleration);
pub(crate) const FLAGS: Field = Field(Byte, Value::Flags);

/// The manual, 1.6.
const INPUTS: &[(u16, &[Field])] = &[
    (1, &[POSITION]),
    (100, &[SCALED]),
    (101, &[SCALED, FLAGS]),
    (102, &[SCALED, VELOCITY, FLAGS]),
    (103, &[SCALED, VELOCITY, ACCELERATION, FLAGS]),
    (104, &[WIDE_SCALED]),
    (105, &[WIDE_SCALED, FLAGS]),
    (106, &[WIDE_SCALED, VELOCITY, FLAGS]),
    (107, &[WIDE_SCALED, VELOCITY, ACCELERATION, FLAGS]),
];

/// The manual, 1.7.
const CONFIGURED: &[Field] = &[
    Field(Bool, Value::Setting(Setting::Direction)),
    Field(Bool, Value::Setting(Setting::Scaling)),
    Field(Udint, Value::Setting(Setting::UnitsPerTurn)),
    Field(Udint, Value::Setting(Setting::TotalRange)),
    Field(EngUnit, Value::Setting(Setting::VelocityFormat)),
    Field(Usint, Value::Setting(Setting::FreeScaling)),
    Field(Usint, Value::Setting(Setting::VelocitySource)),
];

#[derive(Debug, Clone)]
pub(crate) struct Assemblies {
    /// Each instance's number and layout.
    pub(crate) inputs: Vec<(u16, &'static [Field])>,
    /// The layout of [`CONFIGURATION`].
    pub(crate) configuration: &'static [Field],
    /// The instance that an exclusive owner writes to, and its size.
    pub(crate) output: Option<(InstanceId, u16)>,
}

impl Assemblies {
    pub(crate) fn of_ai25() -> Self {
        Self { inputs: INPUTS.into(), configuration: CONFIGURED, output: None }
    }

    pub(crate) fn input(&self, instance: InstanceId) -> Option<&'static [Field]> {
        self.inputs.iter().find(|&&(number, _)| number == instance.0).map(|&(_, fields)| fields)
    }

    pub(crate) fn output_size(&self, instance: InstanceId) -> Option<u16> {
        self.output.filter(|&(output, _)| output == instance).map(|(_, size)| size)
    }

    pub(super) fn has(&self, instance: InstanceId) -> bool {
        instance == CONFIGURATION
            || self.input(instance).is_some()
            || self.output_size(instance).is_some()
    }

    pub(crate) fn configuration_size(&self) -> usize {
        self.configuration.iter().map(|Field(kind, _)| kind.size()).sum()
    }

    /// The settings in configuration data, as far as it goes.
    pub(crate) fn settings_in(&self, mut data: &[u8]) -> Vec<(Setting, i64)> {
        let decode = |&Field(kind, value): &Field| {
            Some((value.setting()?, kind.decode(data.split_off(..kind.size())?).ok()?))
        };
        self.configuration.iter().map_while(decode).collect()
    }
}

impl Device {
    pub(super) fn read_assembly(
        &mut self,
        instance: InstanceId,
        id: AttributeId,
    ) -> Option<Vec<u8>> {
        let data = self.assemble(instance)?;
        match id {
            DATA => Some(data),
            SIZE => Some((data.len() as u16).to_le_bytes().into()),
            _ => None,
        }
    }

    pub(crate) fn plain_assemble(&mut self, instance: InstanceId) -> Option<Vec<u8>> {
        let assemblies = &self.model.assemblies;
        if let Some(size) = assemblies.output_size(instance) {
            return Some(self.outputs(size.into()));
        }
        let fields = match instance {
            CONFIGURATION => assemblies.configuration,
            _ => assemblies.input(instance)?,
        };
        Some(self.encode(fields))
    }

    /// All of the settings are taken, or none.
    pub(crate) fn plain_configure(&mut self, data: &[u8]) -> Result<(), Refusal> {
        let size = self.model.assemblies.configuration_size();
        if data.len() != size {
            return Err(Refusal::of_size(ExtendedStatus::BAD_CONFIGURATION_SIZE, size as u16));
        }
        // The manual, 2.2.34.
        if self.working.is_on(Setting::IgnoreConfiguration) {
            return Ok(());
        }
        let changes = self.model.assemblies.settings_in(data);
        if !changes.iter().all(|&(setting, value)| self.permits(setting, value)) {
            return Err(Status::BAD_ATTRIBUTE_VALUE.into());
        }
        Ok(self.adopt(self.working.with(&changes))?)
    }
}
