//! The DeviceNet object.

use enconform_master::devicenet::{BAUD_RATE, MAC_ID};
use enconform_runner::{Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    devicenet::{BITRATES, Choice, DEVICENET_OBJECT, MacId, Reply, Request},
};

use super::{Case, Device, clauses::DEVICENET_OBJECT_RULES, device::Need};
use crate::checks::check_bytes;

const CLASS_REVISION: Attribute = Object::new(ClassId::DEVICENET, 0).attribute(1);
const ALLOCATION: Attribute = DEVICENET_OBJECT.attribute(5);

pub(super) fn cases() -> Vec<Case> {
    vec![revision(), address(), allocation(), mac_range(), set_mac()]
}

fn revision() -> Case {
    Case::protocol("devicenet-object/revision")
        .requires("The class has a two-byte revision of 1 or more.")
        .clause(DEVICENET_OBJECT_RULES)
        .catches(&["class-revision-zero"])
        .run(async |dut| {
            dut.open().await?;
            if dut.get_usual(CLASS_REVISION).await?.is_some() {
                match dut.get_u16(CLASS_REVISION).await? {
                    0 => return Err(Stop::fail(CLASS_REVISION, "1 or 2", 0)),
                    1 | 2 => {}
                    later => dut.warn(CLASS_REVISION, "1 or 2", later),
                }
            }
            Ok(())
        })
}

fn address() -> Case {
    Case::protocol("devicenet-object/address")
        .requires("Attribute 1 is the address at which the slave answers, and attribute 2 a baud rate code of 0 to 2.")
        .clause(DEVICENET_OBJECT_RULES)
        .catches(&["mac-attribute-wrong", "baud-attribute-wrong"])
        .run(async |dut| {
            dut.open().await?;
            if let Some(mac) = dut.get_usual(MAC_ID).await? {
                check_bytes(MAC_ID, &[dut.slave().get()], &mac)?;
            }
            match dut.get_usual(BAUD_RATE).await?.as_deref() {
                None => Ok(()),
                Some(&[code]) if usize::from(code) < BITRATES.len() => Ok(()),
                Some(other) => Err(Stop::fail(BAUD_RATE, "0, 1 or 2", format!("{other:?}"))),
            }
        })
}

async fn expect_allocation(dut: &mut Device, choice: Choice, when: &str) -> Outcome {
    let [allocated, owner] = dut.get_array(ALLOCATION).await?;
    Mismatch::check(
        format!("allocation choice {when}"),
        choice,
        Choice::from_bits_retain(allocated),
    )?;
    Ok(Mismatch::check(format!("owner {when}"), dut.mac().get(), owner)?)
}

fn allocation() -> Case {
    Case::protocol("devicenet-object/allocation")
        .requires("Attribute 5 shows the connections that are allocated, and their owner.")
        .clause(DEVICENET_OBJECT_RULES)
        .catches(&["allocation-info-stale", "allocate-replaces-choice"])
        .run(async |dut| {
            dut.open().await?;
            if dut.get_usual(ALLOCATION).await?.is_none() {
                return Ok(());
            }
            expect_allocation(dut, Choice::EXPLICIT, "after Allocate").await?;
            if dut.has(Need::Poll) {
                dut.allocate(Choice::POLL).await?;
                expect_allocation(dut, Choice::EXPLICIT | Choice::POLL, "with polling added")
                    .await?;
                dut.release(Choice::POLL).await?;
                expect_allocation(dut, Choice::EXPLICIT, "with polling released").await?;
            }
            Ok(())
        })
}

/// An address of 64 or more that leaves a careless device, which keeps six bits, where it is.
pub(super) fn address_out_of_range(dut: &Device) -> u8 {
    dut.slave().get() + MacId::MAX + 1
}

/// An address that switches set cannot be written. The code for that is unverified, so any will do
/// that does not blame the value.
pub(super) fn skip_if_fixed(reply: &Reply) -> Outcome {
    let about_the_value =
        [Status::BAD_ATTRIBUTE_VALUE, Status::BAD_PARAMETER_VALUE, Status::BAD_PARAMETER];
    match reply {
        Reply::Refused(refusal) if !about_the_value.contains(&refusal.status) => Err(Stop::skip(
            format!("the device does not let it be written, as with switches: {refusal}"),
        )),
        _ => Ok(()),
    }
}

fn mac_range() -> Case {
    Case::protocol("devicenet-object/mac-range")
        .requires("A MAC ID above 63 is refused with error 09.")
        .clause(DEVICENET_OBJECT_RULES)
        .effects(Effects::ADDRESS)
        .catches(&["mac-range-unchecked"])
        .run(async |dut| {
            dut.open().await?;
            let request = Request::set(MAC_ID, &[address_out_of_range(dut)]);
            let reply = dut.request(&request).await?;
            skip_if_fixed(&reply)?;
            dut.check_error("a MAC ID above 63", &reply, &[Status::BAD_ATTRIBUTE_VALUE])?;
            Ok(Mismatch::check(MAC_ID, dut.slave().get(), dut.get_u8(MAC_ID).await?)?)
        })
}

fn set_mac() -> Case {
    Case::protocol("devicenet-object/set-mac")
        .requires("A slave that accepts a new MAC ID restarts at that address.")
        .clause(DEVICENET_OBJECT_RULES)
        .effects(Effects::ADDRESS | Effects::RESET)
        .catches(&["mac-set-ignored"])
        .run(async |dut| {
            let spare = dut.spare_place()?;
            dut.open().await?;
            let reply = dut.request(&Request::set(MAC_ID, &[spare.mac.get()])).await?;
            skip_if_fixed(&reply)?;
            if let Reply::Refused(refusal) = reply {
                return Err(Stop::fail("reply to a free MAC ID", "success", refusal));
            }
            dut.move_to(spare).await?;
            dut.sit_out_start_up()
                .await
                .map_err(|stop| stop.because("the slave is not at its new address"))?;
            dut.open().await?;
            Ok(Mismatch::check(MAC_ID, spare.mac.get(), dut.get_u8(MAC_ID).await?)?)
        })
}
