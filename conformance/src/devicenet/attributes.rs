//! The Position Sensor object's attributes: those it lists against those it has.

use enconform_master::devicenet::{RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Object, Status},
    devicenet::{BITRATES, MacId, Reply, Request},
};

use super::{
    Case, Device,
    clauses::{POSITION_SENSOR_OBJECT, manual},
    device::{Need, Setting},
};

pub(super) fn cases() -> Vec<Case> {
    vec![listed(), unlisted(), directory()]
}

/// The list is part of the RM7's manual, and optional for other encoders.
async fn read_list(dut: &mut Device) -> Outcome<Vec<u8>> {
    dut.open().await?;
    match dut.request(&Request::get(Attribute::ATTRIBUTE_LIST)).await? {
        Reply::Success { data, .. } => Ok(data),
        Reply::Refused(refusal) if dut.description.is_rm7() => {
            Err(Stop::fail(Attribute::ATTRIBUTE_LIST, "a list", refusal))
        }
        Reply::Refused(_) => Err(Stop::skip("the encoder has no attribute list")),
    }
}

fn listed() -> Case {
    Case::profile("attributes/listed")
        .requires(
            "The attribute list is as long as its count says, and each attribute in it exists.",
        )
        .clause(manual("6.1"))
        .clause(POSITION_SENSOR_OBJECT)
        .needs(Need::Encoder)
        .catches(&["attribute-count-off-by-one", "lists-missing-attribute"])
        .run(async |dut| {
            let ids = read_list(dut).await?;
            if dut.description.is_rm7() || dut.try_get(Attribute::ATTRIBUTE_COUNT).await?.is_some()
            {
                let count = dut.get_u8(Attribute::ATTRIBUTE_COUNT).await?;
                Mismatch::check(
                    "attribute count, against the list's length",
                    ids.len(),
                    count.into(),
                )?;
            }
            for (index, &id) in ids.iter().enumerate() {
                let attribute = Object::POSITION_SENSOR.attribute(id);
                if ids[..index].contains(&id) {
                    return Err(Stop::fail(format!("entries for {attribute}"), 1, "more"));
                }
                // One that is there may still refuse to be read.
                if let Reply::Refused(refusal) = dut.request(&Request::get(attribute)).await?
                    && matches!(
                        refusal.status,
                        Status::ATTRIBUTE_UNSUPPORTED | Status::SMALL_SERVER_FAILURE
                    )
                {
                    return Err(Stop::fail(
                        format!("{attribute}, which is listed"),
                        "a value",
                        refusal,
                    ));
                }
            }
            Ok(())
        })
}

fn unlisted() -> Case {
    Case::profile("attributes/unlisted")
        .requires("No attribute answers that the list leaves out.")
        .clause(manual("6.1"))
        .clause(POSITION_SENSOR_OBJECT)
        .needs(Need::Encoder)
        .catches(&["hides-attribute"])
        .run(async |dut| {
            let ids = read_list(dut).await?;
            // The standard's ids and the first of the vendors'. A list may leave out its own two.
            for id in (0x03..=0x33).chain(0x64..=0x7F).filter(|id| !ids.contains(id)) {
                let attribute = Object::POSITION_SENSOR.attribute(id);
                if dut.try_get(attribute).await?.is_some() {
                    let stop = Stop::fail(
                        format!("{attribute}, which is not listed"),
                        "an error",
                        "a value",
                    );
                    let rm7 = dut.description.is_rm7();
                    return Err(if rm7 {
                        stop
                    } else {
                        stop.excused("another maker may keep attributes to itself")
                    });
                }
            }
            Ok(())
        })
}

fn directory() -> Case {
    Case::vendor("attributes/directory")
        .requires("The four settings are listed with their sizes, and direction, total, MAC ID and baud rate are in range.")
        .clause(manual("6.1"))
        .clause(manual("3.2"))
        .needs(Need::Rm7)
        .catches(&["per-turn-four-bytes"])
        .run(async |dut| {
            let ids = read_list(dut).await?;
            let mut values = [0; 4];
            for setting in Setting::ALL {
                let attribute = dut.attribute_of(setting)?;
                if !ids.contains(&attribute.id.0) {
                    return Err(Stop::fail(
                        format!("{setting} in the list"),
                        attribute,
                        "no such entry",
                    ));
                }
                values[setting as usize] = dut.read(setting).await?;
            }
            let [direction, _, total, _] = values;
            let physical = dut.physical_scaling().map_or(1 << 30, |physical| physical.total);
            let mut ranges =
                vec![("direction", direction, 0..=1), ("total resolution", total, 1..=physical)];
            // An encoder with a terminal cap may lack these two.
            for (attribute, name, highest) in [
                (RM7_MAC_ID, "MAC ID", MacId::MAX.into()),
                (RM7_BAUD_RATE, "baud rate", BITRATES.len() as u32 - 1),
            ] {
                if ids.contains(&attribute.id.0) {
                    ranges.push((name, dut.get_u8(attribute).await?.into(), 0..=highest));
                }
            }
            match ranges.into_iter().find(|(_, value, range)| !range.contains(value)) {
                Some((name, value, range)) => {
                    Err(Stop::fail(name, format!("{} to {}", range.start(), range.end()), value))
                }
                None => Ok(()),
            }
        })
}
