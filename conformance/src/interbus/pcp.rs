//! Class 4's parameter channel: the connection, and requests that must be refused.

use enconform_runner::{Draft, Effects, Outcome, Stop};
use enconform_wire::interbus::{Class, Description, PROFILE, PcpError, PcpRequest, Service};

use super::{
    Case, Device,
    device::{Need, Object, Setting},
    on, profile,
};
use crate::checks::check_bytes;

const CLASS: Class = Class::Four;

pub(super) fn cases() -> Vec<Case> {
    vec![initiate(), abort(), zero_object(), write_length(), subindex(), subindex_beyond()]
}

fn pcp_case(name: &str) -> Draft<Device> {
    Case::protocol(&format!("class4-pcp/{name}")).needs(Need::Pcp)
}

/// The profile names no error codes, so another one than the drives' manuals have only warns.
pub(super) fn expect_refusal<T>(
    dut: &mut Device,
    answer: Result<T, PcpError>,
    what: &str,
    usual: [u8; 2],
) -> Outcome {
    let Err(error) = answer else {
        return Err(Stop::fail(format!("confirmation of {what}"), "negative", "positive"));
    };
    if [error.class, error.code] == usual {
        return Ok(());
    }
    let other = Err(Stop::fail(
        format!("error for {what}"),
        format!("error {}/{}", usual[0], usual[1]),
        error,
    ));
    dut.recommend(other, "the profile names no codes")
}

fn initiate() -> Case {
    pcp_case("initiate")
        .requires("Initiate is confirmed with the profile number 0071.")
        .clause(profile("5.3.1"))
        .catches(&["profile-number-wrong"])
        .run(on(CLASS, async |dut| {
            let data = dut.initiate().await?.ok_or_else(|| {
                Stop::skip("a connection is open already, and Abort does not close it")
            })?;
            let named = check_bytes(
                "profile number",
                &PROFILE.to_be_bytes(),
                data.get(..2).unwrap_or(&data),
            );
            dut.recommend(named, "the profile demands it only of the initiator")
        }))
}

fn abort() -> Case {
    pcp_case("abort")
        .requires("After Abort no object can be read, until a new Initiate.")
        .clause(profile("5.3.1"))
        .clause(profile("8.3"))
        .catches(&["abort-ignored", "second-initiate-needs-power"])
        .run(on(CLASS, async |dut| {
            dut.initiate().await?;
            dut.disconnect().await?;
            if dut.can_read().await? {
                let read = Stop::fail(
                    "confirmation of a Read after Abort",
                    "none, or a negative one",
                    "positive",
                );
                return dut.recommend(Err(read), "the profile leaves Abort to profile 12");
            }
            dut.initiate().await.map_err(|stop| stop.because("after Abort"))?;
            dut.read(Object::STATUS_WORD).await.map(drop)
        }))
}

fn zero_object() -> Case {
    pcp_case("zero-object")
        .requires(
            "Index 603E has no object: it cannot be read, and is described as the zero object.",
        )
        .clause(profile("6"))
        .catches(&["unknown-object-read", "zero-object-described", "other-pcp-errors"])
        .run(on(CLASS, async |dut| {
            let read = dut.ask(&PcpRequest::new(Service::READ, Object::ZERO.0)).await?;
            expect_refusal(dut, read, "a Read of 603E", [6, 7])?;
            let described = match dut.ask(&PcpRequest::new(Service::GET_OD, Object::ZERO.0)).await {
                Err(Stop::Skip(_)) => return Ok(()),
                described => described?,
            };
            match described.ok().and_then(|data| Description::parse(&data).ok()) {
                Some(Description { object_code: code @ 1.., .. }) => {
                    Err(Stop::fail("object code of 603E", 0, code))
                }
                _ => Ok(()),
            }
        }))
}

fn write_length() -> Case {
    pcp_case("write-length")
        .requires("A Write with too few or too many octets is refused.")
        .clause(profile("5.2.4"))
        .clause(profile("8.3"))
        .needs(Need::PcpOperation)
        .effects(Effects::SETTINGS)
        .catches(&["write-length-unchecked"])
        .run(on(CLASS, async |dut| {
            dut.own(Setting::Preset)?;
            for length in [2, 6] {
                let written = dut.try_write(Object::PRESET, &vec![0; length]).await?;
                expect_refusal(
                    dut,
                    written,
                    &format!("a Write of {length} octets to 604F"),
                    [6, 5],
                )?;
            }
            Ok(())
        }))
}

fn subindex() -> Case {
    pcp_case("subindex")
        .requires("Subindices 1 and 2 of the resolution are its steps and its revolutions.")
        .clause(profile("2"))
        .clause(profile("5.2.2"))
        .advisory()
        .catches(&["subindex-ignored"])
        .run(on(CLASS, async |dut| {
            let whole = dut.read(Object::RESOLUTION).await?;
            let halves = whole.split_at(whole.len() / 2);
            for (subindex, expected) in [(1, halves.0), (2, halves.1)] {
                let element = dut
                    .ask(&PcpRequest {
                        subindex,
                        ..PcpRequest::new(Service::READ, Object::RESOLUTION.0)
                    })
                    .await?;
                let field = format!("subindex {subindex} of 604B");
                check_bytes(
                    &field,
                    expected,
                    &element.map_err(|error| Stop::fail(&field, "its value", error))?,
                )?;
            }
            Ok(())
        }))
}

fn subindex_beyond() -> Case {
    pcp_case("subindex-beyond")
        .requires("A Read of an element beyond the end of an array is refused.")
        .clause(profile("2"))
        .advisory()
        .catches(&["subindex-unchecked"])
        .run(on(CLASS, async |dut| {
            let whole = PcpRequest::new(Service::READ, Object::RESOLUTION.0);
            let element = dut.ask(&PcpRequest { subindex: 3, ..whole }).await?;
            expect_refusal(dut, element, "a Read of subindex 3 of 604B", [6, 5])
        }))
}
