//! The standard Position Sensor object, and assemblies 1 to 3, as any encoder has them.

use enconform_runner::{Draft, Effects, Mismatch, Outcome, Stop};
use enconform_wire::cip::Attribute;

use super::{
    Case, Device,
    assemblies::{Layout, expect_assembly},
    clauses::{POSITION_SENSOR_OBJECT, manual},
    device::Need,
    fields::*,
    identity::expect_read_only,
};

const SINGLE_TURN: i64 = 1;
const MULTI_TURN: i64 = 2;
const ALARM_FIELDS: [Field; 3] = [ALARMS, SUPPORTED_ALARMS, ALARM_FLAG];
const WARNING_FIELDS: [Field; 3] = [WARNINGS, SUPPORTED_WARNINGS, WARNING_FLAG];

pub(super) fn cases() -> Vec<Case> {
    vec![attributes(), read_only(), sensor_type(), position_range(), flags(), assemblies()]
}

fn sensor(name: &str) -> Draft<Device> {
    Case::profile(&format!("sensor/{name}")).clause(POSITION_SENSOR_OBJECT).needs(Need::Encoder)
}

fn attributes() -> Case {
    sensor("attributes")
        .requires("The standard attributes that the encoder has or lists have their sizes, and any value that the device file claims.")
        .catches(&["sensor-type-one-byte"])
        .run(async |dut| {
            if let Some(trouble) = dut.survey.trouble.clone() {
                return Err(trouble.because("while the encoder was identified"));
            }
            let listed = dut.try_get(Attribute::ATTRIBUTE_LIST).await?.unwrap_or_default();
            for &field in STANDARD.iter().chain(OTHER_STANDARD) {
                if dut.survey.value(field.attribute()).is_some() || listed.contains(&field.id) {
                    dut.read(field).await?;
                }
            }
            dut.resolution_mismatch().map_or(Ok(()), Err)?;
            for field in [dut.plain_view().position, SENSOR_TYPE, DIRECTION] {
                if dut.survey.field(field).is_none() {
                    dut.advise(
                        Mismatch::new(field, "a value", "an error"),
                        "that it is mandatory is unverified",
                    );
                }
            }
            Ok(())
        })
}

/// The standard lets a scanner set the position format, and the AI25's manual the supported warnings.
pub(super) fn read_only_attributes(dut: &Device, fields: &[Field]) -> Vec<Attribute> {
    let is_fixed = |field: &&Field| {
        field.access == Access::Get && ![POSITION_FORMAT, SUPPORTED_WARNINGS].contains(field)
    };
    let attributes = fields.iter().filter(is_fixed).map(|field| field.attribute());
    attributes.filter(|&attribute| dut.survey.value(attribute).is_some()).collect()
}

fn read_only() -> Case {
    sensor("read-only")
        .requires("The position, and what else the encoder only reports, cannot be written.")
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["position-writable"])
        .run(async |dut| {
            let attributes = read_only_attributes(dut, &[STANDARD, OTHER_STANDARD].concat());
            expect_read_only(dut, &attributes).await
        })
}

fn sensor_type() -> Case {
    sensor("type")
        .requires("A single-turn encoder has one revolution, and a multi-turn one has more.")
        .clause(manual("2.2.2"))
        .clause(manual("2.2.18"))
        .catches(&["sensor-type-wrong"])
        .run(async |dut| {
            let (kind, spans) =
                (dut.read_if_there(SENSOR_TYPE).await?, dut.read_if_there(SPANS).await?);
            let (kind, spans) = kind
                .zip(spans)
                .ok_or_else(|| Stop::skip("the encoder lacks attribute 11 or 43"))?;
            // There are other kinds of sensor, and 65536 revolutions do not fit their attribute.
            if !dut.description.is_ai25()
                && (![SINGLE_TURN, MULTI_TURN].contains(&kind) || spans == 0)
            {
                return Err(Stop::skip(format!(
                    "no rule is known for type {kind} with {spans} revolutions"
                )));
            }
            let due = if spans > 1 { MULTI_TURN } else { SINGLE_TURN };
            Ok(Mismatch::check(format!("{SENSOR_TYPE}, with {spans} revolutions"), due, kind)?)
        })
}

fn position_range() -> Case {
    sensor("position-range")
        .requires("The position lies below the total range, or unscaled below the physical one.")
        .clause(manual("2.2.6"))
        .needs(Need::Resolution)
        .catches(&["position-out-of-range"])
        .run(async |dut| {
            for view in [dut.plain_view(), dut.scaled_view()] {
                let ring = dut.ring_of(view).await?;
                let in_range = dut.position_on(view.position, ring).await.map(drop);
                let is_scaled = ring != dut.physical()?.ring();
                match dut.survey.field(view.offset) {
                    Some(0) => in_range?,
                    _ if is_scaled && dut.has(Need::Scaling) => in_range?,
                    _ => dut.recommend(in_range, "no rule says that an offset wraps")?,
                }
            }
            Ok(())
        })
}

/// The flag is the OR of the word's bits, and only supported bits are set.
async fn expect_flag(dut: &mut Device, [word, supported, flag]: [Field; 3]) -> Outcome {
    dut.eventually(async |dut| {
        let Some(bits) = dut.read_if_there(word).await? else { return Ok(()) };
        if let Some(read) = dut.read_if_there(flag).await? {
            Mismatch::check(
                format!("{flag}, while {word} is {bits:04X}"),
                i64::from(bits != 0),
                read,
            )?;
        }
        match dut.survey.field(supported) {
            Some(known) if bits & !known != 0 => {
                Err(Stop::fail(word, format!("only bits of {known:04X}"), format!("{bits:04X}")))
            }
            _ => Ok(()),
        }
    })
    .await
}

pub(super) async fn expect_flags(dut: &mut Device) -> Outcome {
    expect_flag(dut, ALARM_FIELDS).await?;
    expect_flag(dut, WARNING_FIELDS).await
}

fn flags() -> Case {
    sensor("flags")
        .requires("The alarm flag and the warning flag each say whether their word has a bit set.")
        .clause(manual("2.2.23"))
        .catches(&["warning-flag-stuck"])
        .run(async |dut| {
            if dut.survey.field(ALARMS).or(dut.survey.field(WARNINGS)).is_none() {
                return Err(Stop::skip("the encoder has neither alarms nor warnings"));
            }
            if let Some(alarms @ 1..) = dut.read_if_there(ALARMS).await? {
                dut.advise(
                    Mismatch::new(ALARMS, "none", format!("{alarms:04X}")),
                    "this unit may be damaged",
                );
            }
            expect_flags(dut).await
        })
}

fn assemblies() -> Case {
    sensor("assemblies")
        .requires("Assembly 1 is the position, 2 adds the flags, and 3 adds the velocity.")
        .clause(manual("1.6.1"))
        .catches(&["assembly-1-big-endian", "assembly-3-swapped"])
        .run(async |dut| {
            let position = dut.plain_view().position;
            let layouts = [
                Layout { instance: 1, position, motion: &[], flags: false },
                Layout { instance: 2, position, motion: &[], flags: true },
                Layout { instance: 3, position, motion: &[VELOCITY], flags: false },
            ];
            for layout in layouts {
                match dut.try_get(layout.input().data()).await? {
                    Some(_) => expect_assembly(dut, layout).await?,
                    None if layout.instance > 1 => {}
                    None => dut.advise(
                        Mismatch::new("assembly 1", "its data", "an error"),
                        "that it is mandatory is unverified",
                    ),
                }
            }
            Ok(())
        })
}
