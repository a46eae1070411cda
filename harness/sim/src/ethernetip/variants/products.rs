//! Other makers' devices, for which the suite must be of use too.

use enconform_wire::{
    cip::{ClassId, InstanceId, Service},
    ethernetip::{FORWARD_CLOSE, FORWARD_OPEN, LARGE_FORWARD_OPEN},
};

use crate::ethernetip::{
    catalogue::Variant,
    model::{Identity, Model},
    objects::{
        assembly::{Assemblies, FLAGS, POSITION, VELOCITY},
        classes::VENDOR_CLASSES,
        position_sensor::{RESET_SINGLE, RESTORE_SINGLE, STORE_SINGLE},
    },
    sensor::{
        attributes::{self, Row},
        fields::{
            DataType::{Dint, Udint, Uint, Ulint, Usint},
            Field, Value,
        },
        model::Scaling,
        motion::{FROM_SCALED, PROFILE_FORMATS},
        settings::Setting,
    },
};

/// A vendor id that stands for no real maker.
const ANOTHER_VENDOR: u16 = 65000;
const COMMUNICATIONS_ADAPTER: u16 = 0x0C;

/// Ids from 100 on are each maker's own, and these have nothing to do with the AI25's.
const ANOTHER_MAKERS_ATTRIBUTES: &[Row] = &[
    (1, Usint, Value::AttributeCount),
    (2, Usint, Value::AttributeList),
    (10, Dint, Value::Position),
    (100, Uint, Value::Constant(412)),
    (101, Udint, Value::Constant(20_260_114)),
    (102, Uint, Value::Constant(7)),
    (103, Udint, Value::Constant(86_400)),
];

const ADAPTER_INPUT: Field = Field(Ulint, Value::Constant(0x8877_6655_4433_2211_u64 as i64));

pub(super) const VARIANTS: &[Variant] = &[
    Variant {
        name: "profile-encoder",
        summary: "Another maker's encoder has only the profile's features, and scales attribute 3.",
        apply: profile_encoder,
    },
    Variant {
        name: "minimal-encoder",
        summary: "Another maker's encoder has only attributes 10, 11 and 12, and assembly 1.",
        apply: |model| {
            profile_encoder(model);
            rebrand(model, 2, "Minimal encoder (simulated)");
            model.sensor.attributes.retain(|id, _| (10..=12).contains(id));
            model.assemblies.inputs.truncate(1);
        },
    },
    Variant {
        name: "plain-adapter",
        summary: "The device is no encoder, but has 8 bytes of input and 4 of output.",
        apply: |model| {
            no_encoder(model, 3, "I/O adapter (simulated)");
            model.assemblies = Assemblies {
                inputs: vec![(100, &[ADAPTER_INPUT])],
                configuration: &[],
                output: Some((InstanceId(150), 4)),
            };
        },
    },
    Variant {
        name: "explicit-only",
        summary: "The device is no encoder, takes no connections and has nothing optional.",
        apply: |model| {
            no_encoder(model, 4, "Message server (simulated)");
            model.remove_classes(&[ClassId::ASSEMBLY]);
            model.remove_services(
                ClassId::CONNECTION_MANAGER,
                &[FORWARD_OPEN, LARGE_FORWARD_OPEN, FORWARD_CLOSE],
            );
            model.remove_services(ClassId::IDENTITY, &[Service::RESET]);
            model.identity.state = None;
            model.dialect.lists_interfaces = false;
        },
    },
];

pub(crate) fn profile_encoder(model: &mut Model) {
    rebrand(model, 1, "Profile encoder (simulated)");
    model.remove_classes(&[ClassId::DLR]);
    model.edit_class(ClassId::ETHERNET_LINK, |class| class.instances = 1);
    model.remove_services(ClassId::POSITION_SENSOR, &[STORE_SINGLE, RESTORE_SINGLE, RESET_SINGLE]);
    model.assemblies = Assemblies {
        inputs: vec![(1, &[POSITION]), (2, &[POSITION, FLAGS]), (3, &[POSITION, VELOCITY])],
        configuration: &[],
        output: None,
    };
    model.sensor.attributes = attributes::map(&[attributes::STANDARD, ANOTHER_MAKERS_ATTRIBUTES]);
    model.sensor.formats = PROFILE_FORMATS;
    model.sensor.scaling = Scaling::InPlace;
    model.sensor.own_defaults = &[(Setting::Scaling, 0), (Setting::VelocitySource, FROM_SCALED)];
}

fn no_encoder(model: &mut Model, product_code: u16, name: &'static str) {
    rebrand(model, product_code, name);
    model.identity.device_type = COMMUNICATIONS_ADAPTER;
    model.remove_classes(&[ClassId::POSITION_SENSOR]);
}

fn rebrand(model: &mut Model, product_code: u16, name: &'static str) {
    model.identity = Identity { vendor: ANOTHER_VENDOR, product_code, name, ..model.identity };
    model.remove_classes(&VENDOR_CLASSES);
}
