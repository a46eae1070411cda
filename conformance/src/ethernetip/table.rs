//! The AI25's objects, and the sizes and access of the attributes in its tables 16 and 17.

use enconform_runner::{Draft, Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    ethernetip::Request,
};

use super::{
    Case, Device,
    clauses::manual,
    device::{ENCODER_DEVICE_TYPE, Need},
    fields::*,
    identity::expect_read_only,
    sensor::read_only_attributes,
};

/// Bits a revolution, from table 1. The ordering table adds 10 for single-turn.
const MULTI_TURN_BITS: [u32; 8] = [12, 13, 14, 16, 17, 18, 19, 20];
const SINGLE_TURN_BITS: [u32; 10] = [10, 12, 13, 14, 16, 17, 18, 19, 20, 22];
const REVOLUTIONS: i64 = 4096;
/// Table 2's, less the bootloader, which no case addresses.
const OTHER_CLASSES: [ClassId; 4] =
    [ClassId::MESSAGE_ROUTER, ClassId::CONNECTION_MANAGER, ClassId(0x64), ClassId(0x65)];

pub(super) fn cases() -> Vec<Case> {
    vec![
        device_type(),
        two_links(),
        other_objects(),
        sizes(),
        resolution(),
        read_only(),
        writable(),
        switches(),
    ]
}

/// A case for the AI25, from these sections of its manual.
pub(super) fn ai25(id: &str, sections: &[&'static str]) -> Draft<Device> {
    sections
        .iter()
        .fold(Case::vendor(id), |draft, section| draft.clause(manual(section)))
        .needs(Need::Ai25)
}

/// The same, for one that writes settings which take this `need`.
pub(super) fn writing(id: &str, sections: &[&'static str], need: Need) -> Draft<Device> {
    ai25(id, sections).needs(need).effects(Effects::SETTINGS)
}

fn device_type() -> Case {
    ai25("objects/device-type", &["1.3"])
        .requires("The device type is 22 hex, an encoder.")
        .catches(&["device-type-wrong"])
        .run(async |dut| {
            let read = u16::from_le_bytes(dut.get_sized(Attribute::DEVICE_TYPE).await?);
            Ok(Mismatch::check("device type", ENCODER_DEVICE_TYPE, read.into())?)
        })
}

fn two_links() -> Case {
    ai25("objects/two-links", &["1.3", "1.4"])
        .requires("Each of the two ports has an Ethernet Link instance.")
        .catches(&["second-link-missing"])
        .run(async |dut| {
            for port in [1, 2] {
                dut.get(Object::new(ClassId::ETHERNET_LINK, port).attribute(2)).await?;
            }
            Ok(())
        })
}

fn other_objects() -> Case {
    ai25("objects/others", &["1.4"])
        .requires("The other classes of table 2 exist, whatever attributes they have.")
        .advisory()
        .catches(&["no-vendor-classes"])
        .run(async |dut| {
            for class in OTHER_CLASSES {
                let mut is_known = false;
                for instance in [0, 1] {
                    let reply = dut
                        .request(&Request::get(Object::new(class, instance).attribute(1)))
                        .await?;
                    is_known |= reply.status != Status::PATH_UNKNOWN;
                }
                if !is_known {
                    return Err(Stop::fail(
                        format!("class {class}"),
                        "any answer but error 05",
                        "error 05",
                    ));
                }
            }
            Ok(())
        })
}

fn sizes() -> Case {
    ai25("attributes/sizes", &["2.1.1", "6.1"])
        .requires("Every attribute of tables 16 and 17 can be read, and has the size of its type.")
        .catches(&["attribute-50-missing", "attribute-108-short"])
        .run(async |dut| {
            for field in Field::of_the_ai25() {
                dut.read(field).await?;
            }
            Ok(())
        })
}

fn resolution() -> Case {
    ai25("attributes/resolution", &["1.2", "2.2.17", "2.2.18"])
        .requires("The physical resolution is one of table 1.")
        .catches(&["resolution-not-in-table"])
        .run(async |dut| {
            let (units, spans) = (dut.read(PHYSICAL_UNITS).await?, dut.read(SPANS).await?);
            let bits: &[u32] = match spans {
                1 => &SINGLE_TURN_BITS,
                REVOLUTIONS => &MULTI_TURN_BITS,
                _ => return Err(Stop::fail(SPANS, "1 or 4096", spans)),
            };
            if !bits.iter().any(|bits| units == 1 << bits) {
                return Err(Stop::fail(
                    PHYSICAL_UNITS,
                    format!("2 to the power of one of {bits:?}"),
                    units,
                ));
            }
            Ok(())
        })
}

fn read_only() -> Case {
    writing("attributes/read-only", &["2.1.1"], Need::Settings)
        .requires("The AI25's own attributes that are marked Get cannot be written, nor its position format.")
        .catches(&["attribute-118-writable"])
        .run(async |dut| {
            let attributes =
                [vec![POSITION_FORMAT.attribute()], read_only_attributes(dut, VENDOR)].concat();
            expect_read_only(dut, &attributes).await
        })
}

async fn expect_kept(dut: &mut Device, field: Field, values: &[i64]) -> Outcome {
    for &value in values {
        dut.write(field, value).await?;
        dut.expect(field, value, "as read back").await?;
    }
    Ok(())
}

fn writable() -> Case {
    writing("attributes/writable", &["2.1.1", "2.2.10", "2.2.34"], Need::Settings)
        .requires(
            "The format, the setpoints and the priority take their values, and read them back.",
        )
        .catches(&["setpoint-read-only", "setpoint-write-lost", "format-refused"])
        .run(async |dut| {
            expect_kept(dut, VELOCITY_FORMAT, &format::ALL).await?;
            expect_kept(dut, VELOCITY_SOURCE, &[0, 1]).await?;
            expect_kept(dut, PRIORITY, &[1, 0]).await?;
            for [min, max] in [[MIN_VELOCITY, MAX_VELOCITY], [MIN_ACCELERATION, MAX_ACCELERATION]] {
                expect_kept(dut, min, &[i32::MIN.into()]).await?;
                expect_kept(dut, max, &[i32::MAX.into()]).await?;
                // Every byte differs, and each setpoint from the others.
                let value = 0x0403_0200 + i64::from(max.id);
                for (field, value) in [(min, -value), (max, value)] {
                    let reply = dut.try_write(field, value).await?;
                    if reply.status == Status::BAD_ATTRIBUTE_VALUE {
                        let refused =
                            Stop::fail(format!("reply to {value} in {field}"), "success", reply);
                        return Err(refused.excused("the manual gives the setpoints no range"));
                    }
                }
                dut.expect(min, -value, "as read back").await?;
                dut.expect(max, value, "as read back").await?;
            }
            Ok(())
        })
}

fn switches() -> Case {
    writing("attributes/switches", &["2.2.16", "2.2.29"], Need::Scaling)
        .requires(
            "Direction, scaling and scaling type read back, and show in the operating status.",
        )
        .catches(&["status-scaling-stuck", "status-type-stuck", "direction-bit-follows-motion"])
        .run(async |dut| {
            // Standard scaling may hold only for powers of two.
            dut.use_scaling(dut.coarse_scaling()?).await?;
            for (field, bit) in [(SCALING_TYPE, 6), (DIRECTION, 0), (SCALING, 1)] {
                for value in [1, 0] {
                    expect_kept(dut, field, &[value]).await?;
                    let shown = dut
                        .eventually(async |dut| {
                            let what = format!(
                                "bit {bit} of {OPERATING_STATUS}, while {field} is {value}"
                            );
                            Ok(Mismatch::check(
                                what,
                                value,
                                dut.read(OPERATING_STATUS).await? >> bit & 1,
                            )?)
                        })
                        .await;
                    match field {
                        DIRECTION => dut.recommend(shown, "the bit may tell of motion")?,
                        _ => shown?,
                    }
                }
            }
            expect_kept(dut, SCALING, &[1]).await?;
            expect_kept(dut, VELOCITY_SOURCE, &[2]).await
        })
}
