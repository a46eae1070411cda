//! Writes to the RM7's settings that it must refuse, or at least survive.

use enconform_master::devicenet::{RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::{Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Status},
    devicenet::{MacId, Reply, Request},
};

use super::{
    Case, Device,
    clauses::{ERROR_CODES, manual},
    device::{Need, Setting, unless_deferred},
    network_object::{address_out_of_range, skip_if_fixed},
};
use crate::oracle::Ring;

/// Above the 30 bits of the largest model (3.1), and still positive as a DINT.
const BEYOND_ANY_MODEL: u32 = 0x5000_0000;

pub(super) fn cases() -> Vec<Case> {
    vec![direction(), total(), preset(), zero(), length(), mac_id(), baud_rate()]
}

/// The manual names no error codes, so the near relatives of 09 only warn.
fn check_out_of_range(dut: &mut Device, what: &str, reply: &Reply) -> Outcome {
    let checked = dut.check_error(what, reply, &[Status::BAD_ATTRIBUTE_VALUE]);
    let related = [Status::BAD_PARAMETER_VALUE, Status::BAD_PARAMETER, Status::VENDOR_ERROR];
    match reply {
        Reply::Refused(refusal) if related.contains(&refusal.status) => {
            dut.recommend(checked, "the manual names no code")
        }
        _ => checked,
    }
}

/// Sends a bad write of `data`, lets `judge` see the reply, and checks that nothing changed.
async fn expect_no_change(
    dut: &mut Device,
    setting: Setting,
    data: &[u8],
    judge: impl FnOnce(&mut Device, &Reply) -> Outcome,
) -> Outcome {
    let (value, position) = (dut.read(setting).await?, dut.position().await?);
    let request = Request::set(dut.attribute_of(setting)?, data);
    let reply = dut.request(&request).await?;
    judge(dut, &reply)?;
    dut.expect_setting(setting, value, "after the refusal").await?;
    let (after, total) = (dut.position().await?, dut.read(Setting::Total).await?);
    dut.check_near("position after the refusal".into(), Ring::new(total.into()), position, after)
}

async fn expect_out_of_range(dut: &mut Device, setting: Setting, value: u32) -> Outcome {
    let what = format!("a {setting} of {value}");
    expect_no_change(dut, setting, &setting.encode(value), |dut, reply| {
        check_out_of_range(dut, &what, reply)
    })
    .await
}

fn direction() -> Case {
    Case::vendor("range/direction")
        .requires("A direction other than 0 or 1 is refused, and changes nothing.")
        .clause(manual("7.1"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["direction-range-unchecked"])
        .run(async |dut| {
            dut.open().await?;
            let outcome = expect_out_of_range(dut, Setting::Direction, 2).await;
            let Err(stop @ Stop::Fail(_)) = outcome else { return outcome };
            // Section 7.1 also speaks of "bit 0", so taking any byte as a Boolean can be defended.
            let taken = dut.try_write(Setting::Direction, 2).await?;
            let coerced = taken && dut.read(Setting::Direction).await? <= 1;
            Err(if coerced { stop.excused("it was taken as a Boolean") } else { stop })
        })
}

fn total() -> Case {
    Case::vendor("range/total-resolution")
        .requires("A total resolution above the physical one is refused, and changes nothing.")
        .clause(manual("7.3"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["total-range-unchecked", "refused-write-applied"])
        .run(async |dut| {
            dut.open().await?;
            expect_out_of_range(dut, Setting::Total, BEYOND_ANY_MODEL).await?;
            match dut.physical_scaling().and_then(|physical| physical.total.checked_mul(2)) {
                Some(twice) => expect_out_of_range(dut, Setting::Total, twice).await,
                None => {
                    dut.context
                        .note("the limit itself is tried once a --device file gives the physical resolution");
                    Ok(())
                }
            }
        })
}

fn preset() -> Case {
    Case::vendor("range/preset")
        .requires("A preset above the total resolution in force is refused, and changes nothing.")
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["preset-range-unchecked", "preset-range-uses-physical", "refused-write-applied"])
        .run(unless_deferred(async |dut| {
            let scaling = dut.example_scaling();
            dut.open().await?;
            dut.scale(scaling).await?;
            dut.write(Setting::Preset, scaling.total / 3).await?;
            // The total itself is in the manual's range, though it is no position: not graded.
            expect_out_of_range(dut, Setting::Preset, scaling.total + 1).await?;
            // A DINT's -1, which a signed comparison lets through.
            expect_out_of_range(dut, Setting::Preset, u32::MAX).await
        }))
}

fn zero() -> Case {
    Case::vendor("range/zero-resolution")
        .requires("A resolution of 0, which is in the manual's ranges, may be taken or refused, but stops nothing.")
        .clause(manual("7.2"))
        .clause(manual("7.3"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["zero-resolution-hangs"])
        .run(async |dut| {
            dut.open().await?;
            for setting in [Setting::PerTurn, Setting::Total] {
                dut.try_write(setting, 0).await?;
                dut.try_get(Attribute::POSITION).await?;
                dut.scale(dut.own_scaling()).await?;
            }
            Ok(())
        })
}

fn length() -> Case {
    Case::vendor("range/length")
        .requires("A setting written with too few or too many bytes gets error 13 or 15, and changes nothing.")
        .clause(manual("6.1"))
        .clause(ERROR_CODES)
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["setting-length-unchecked"])
        .run(async |dut| {
            // Each would be a legal value if it were padded or cut.
            let writes: [(Setting, &[u8], Status); 5] = [
                (Setting::Direction, &[0, 0], Status::DATA_TOO_LONG),
                (Setting::PerTurn, &[0x40], Status::DATA_TOO_SHORT),
                (Setting::PerTurn, &[0x40, 0, 0], Status::DATA_TOO_LONG),
                (Setting::Total, &[0, 1, 0], Status::DATA_TOO_SHORT),
                (Setting::Preset, &[0x21, 0], Status::DATA_TOO_SHORT),
            ];
            dut.open().await?;
            for (setting, data, status) in writes {
                let what = format!("a {setting} of {} bytes", data.len());
                expect_no_change(dut, setting, data, |dut, reply| {
                    dut.check_error(&what, reply, &[status])
                })
                .await?;
            }
            Ok(())
        })
}

async fn expect_address_refused(
    dut: &mut Device,
    attribute: Attribute,
    what: &str,
    value: u8,
) -> Outcome {
    let before = dut.get_u8(attribute).await?;
    let reply = dut.request(&Request::set(attribute, &[value])).await?;
    skip_if_fixed(&reply)?;
    check_out_of_range(dut, &format!("a {what} of {value}"), &reply)?;
    Ok(Mismatch::check(format!("{what} after the refusal"), before, dut.get_u8(attribute).await?)?)
}

fn mac_id() -> Case {
    Case::vendor("range/mac-id")
        .requires("A MAC ID above 63 is refused, and changes nothing.")
        .clause(manual("7.5"))
        .needs(Need::AddressSettings)
        .effects(Effects::ADDRESS)
        .catches(&["mac-range-unchecked"])
        .run(async |dut| {
            dut.open().await?;
            // The boundary itself goes last, once the device has shown that it checks at all.
            for mac in [address_out_of_range(dut), MacId::MAX + 1] {
                expect_address_refused(dut, RM7_MAC_ID, "MAC ID", mac).await?;
            }
            Ok(())
        })
}

fn baud_rate() -> Case {
    Case::vendor("range/baud-rate")
        .requires("A baud rate code above 2 is refused, and changes nothing.")
        .clause(manual("7.6"))
        .needs(Need::AddressSettings)
        .effects(Effects::ADDRESS)
        .catches(&["baud-range-unchecked"])
        .run(async |dut| {
            dut.open().await?;
            expect_address_refused(dut, RM7_BAUD_RATE, "baud rate code", 3).await
        })
}
