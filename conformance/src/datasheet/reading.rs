//! The claims that reading alone can test.

use enconform_runner::{Case, Draft, Mismatch, Outcome, Stop};
use enconform_wire::cip::{Attribute, ClassId, Object, Status};

use super::{Access, Assembly, CipDevice, Parameter};
use crate::{claims::short_string, tally::Tally};

/// The refusals that say that there is no such thing. Others may pass with the device's state.
const ABSENT: [Status; 4] = [
    Status::BAD_PATH_SEGMENT,
    Status::PATH_UNKNOWN,
    Status::ATTRIBUTE_UNSUPPORTED,
    Status::NO_SUCH_OBJECT,
];
/// Their instances exist only while a connection does.
const TRANSIENT: [ClassId; 2] = [ClassId::CONNECTION, ClassId::ACK_HANDLER];
const OUT_OF_REACH: &str = "its path is too wide for this bus";

pub(crate) fn identity<D: CipDevice>(draft: Draft<D>) -> Case<D> {
    draft.requires("The device has the vendor, type, product code and revision of its EDS.").run(
        async |dut| {
            dut.begin().await?;
            let claims = dut.identity().clone();
            dut.differs_from_file().map_or(Ok(()), Err)?;
            let revision = dut.ask(Attribute::REVISION).await?.and_then(Result::ok);
            let Some(&[major, minor]) = revision.as_deref() else {
                return Err(Stop::fail(Attribute::REVISION, "two bytes", "something else"));
            };
            Mismatch::check("major revision", claims.major_revision.unwrap_or(major), major)?;
            // An EDS also serves the later minor revisions.
            if let Some(least) = claims.minor_revision.filter(|&least| minor < least) {
                dut.context().warn(Mismatch::new(
                    "minor revision",
                    format!("at least {least}"),
                    minor,
                ));
            }
            let name = dut.ask(Attribute::PRODUCT_NAME).await?.and_then(Result::ok);
            let name = name.as_deref().and_then(short_string).unwrap_or_default();
            match claims.listed_name {
                Some(listed) if !listed.eq_ignore_ascii_case(name.trim_matches([' ', '\0'])) => {
                    Err(Stop::fail("product name", format!("{listed:?}"), format!("{name:?}"))
                        .excused("no scanner compares the names"))
                }
                _ => Ok(()),
            }
        },
    )
}

pub(crate) fn sizes<D: CipDevice>(draft: Draft<D>) -> Case<D> {
    draft.requires("Each parameter of the EDS can be read, and has its size.").run(async |dut| {
        dut.begin().await?;
        let mut tally = Tally::default();
        for parameter in dut.parameters().to_vec() {
            let checked = check_size(dut, &parameter).await;
            tally.add(dut.context(), parameter, checked)?;
        }
        tally.close(dut.context())
    })
}

async fn check_size(dut: &mut impl CipDevice, parameter: &Parameter) -> Outcome {
    if parameter.access == Some(Access::WriteOnly) {
        return Err(Stop::skip("it is write-only"));
    }
    let attribute = parameter.attribute();
    let refused = |status| Stop::fail(format!("reply to a read of {parameter}"), "success", status);
    match dut.ask(attribute).await?.ok_or_else(|| Stop::skip(OUT_OF_REACH))? {
        Ok(value) => parameter.size.map_or(Ok(()), |size| {
            Ok(Mismatch::check(format!("bytes of {parameter}"), size.into(), value.len())?)
        }),
        Err(_)
            if TRANSIENT.contains(&attribute.object.class) && attribute.object.instance.0 > 0 =>
        {
            Err(Stop::skip("it exists only with an I/O connection"))
        }
        Err(status) if ABSENT.contains(&status) => Err(refused(status)),
        Err(status) => Err(refused(status).excused("it may depend on the device's state")),
    }
}

pub(crate) async fn check_assemblies(dut: &mut impl CipDevice, tally: &mut Tally) -> Outcome {
    for assembly in dut.assemblies().to_vec() {
        let checked = check_assembly(dut, &assembly).await;
        tally.add(dut.context(), format!("assembly {}", assembly.instance), checked)?;
    }
    Ok(())
}

async fn check_assembly(dut: &mut impl CipDevice, assembly: &Assembly) -> Outcome {
    let Assembly { name, instance, size } = assembly;
    let data = Object::new(ClassId::ASSEMBLY, *instance).attribute(3);
    match dut.ask(data).await?.ok_or_else(|| Stop::skip(OUT_OF_REACH))? {
        Ok(value) => {
            let field = format!("bytes of assembly {instance} ({name:?})");
            Ok(Mismatch::check(field, usize::from(*size), value.len())?)
        }
        // An assembly need only serve its connection.
        Err(status) => Err(Stop::skip(format!("a read gets {status}"))),
    }
}
