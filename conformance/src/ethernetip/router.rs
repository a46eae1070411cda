//! The message router: paths, and the status for each way in which a request can be wrong.

use enconform_master::{Error, ethernetip::Heard};
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Service, Status},
    ethernetip::{Logical, Named, Path, Reply, Request},
};

use super::{
    Case, Device,
    clauses::ROUTER,
    device::{Need, check_refusal},
};
use crate::checks::check_bytes;

/// In a range that is kept for later use.
const UNKNOWN_CLASS: ClassId = ClassId(0xEE);
const UNKNOWN_INSTANCE: u16 = 0xEE;
/// The last id before the vendors' own.
const UNKNOWN_ATTRIBUTE: u8 = 99;
/// Its low byte is that of the Identity class, its instance and its vendor id.
const WIDE_ID: u16 = 0x7F01;
const RESERVED_SEGMENT: [u8; 2] = [0xE0, 0x00];
const NO_OBJECT: [Status; 2] = [Status::PATH_UNKNOWN, Status::NO_SUCH_OBJECT];

pub(super) fn cases() -> Vec<Case> {
    vec![
        reply(),
        wide_paths(),
        wide_ids(),
        class_revision(),
        unknown_class(),
        unknown_instance(),
        next_instance(),
        unknown_attribute(),
        unknown_service(),
        service_before_instance(),
        get_with_data(),
        broken_path(),
    ]
}

fn reply() -> Case {
    Case::protocol("router/reply")
        .requires(
            "A reply has the request's service with bit 7 set, a zero byte, and then its status.",
        )
        .clause(ROUTER)
        .catches(&["reply-reserved-set", "reply-bit-missing-on-errors"])
        .run(async |dut| {
            for attribute in [Attribute::VENDOR, Object::IDENTITY.attribute(UNKNOWN_ATTRIBUTE)] {
                let reply = dut.request(&Request::get(attribute)).await?;
                Mismatch::check("reserved byte of the reply", 0, reply.reserved)?;
            }
            Ok(())
        })
}

/// A Get of class, instance and attribute, each in 16 bits where `wide` says so.
fn get(ids: [u16; 3], wide: [bool; 3]) -> Request {
    let kinds = [Logical::Class, Logical::Instance, Logical::Attribute];
    let segment = |index: usize| match wide[index] {
        true => kinds[index].wide(ids[index]),
        false => kinds[index].of(ids[index]),
    };
    Request::new(Service::GET, Path((0..3).map(segment).collect()), &[])
}

const EACH_PART: [(&str, [bool; 3]); 3] = [
    ("class", [true, false, false]),
    ("instance", [false, true, false]),
    ("attribute", [false, false, true]),
];

fn wide_paths() -> Case {
    Case::protocol("router/16-bit-paths")
        .requires("Class, instance and attribute mean the same in 16 bits as in 8.")
        .clause(ROUTER)
        .catches(&["wide-class-refused", "wide-instance-refused", "wide-attribute-refused"])
        .run(async |dut| {
            let expected = dut.get(Attribute::PRODUCT_CODE).await?;
            for (part, wide) in EACH_PART.into_iter().chain([("path", [true; 3])]) {
                let read = dut.demand(&get([1, 1, 3], wide)).await.map_err(Stop::from);
                let read =
                    read.map_err(|stop| stop.because(&format!("with the {part} in 16 bits")))?;
                check_bytes(format!("product code, with the {part} in 16 bits"), &expected, &read)?;
            }
            Ok(())
        })
}

fn wide_ids() -> Case {
    Case::protocol("router/16-bit-ids")
        .requires("The high byte of a 16-bit class, instance or attribute counts.")
        .clause(ROUTER)
        .catches(&["wide-ids-truncated"])
        .run(async |dut| {
            for (part, wide) in EACH_PART {
                let ids = wide.map(|wide| if wide { WIDE_ID } else { 1 });
                match dut.request(&get(ids, wide)).await {
                    Ok(reply) if reply.is_success() => {
                        return Err(Stop::fail(
                            format!("reply for {part} {WIDE_ID:04X}"),
                            "an error",
                            reply,
                        ));
                    }
                    Err(error @ (Error::Link(_) | Error::Silent { .. })) => {
                        return Err(error.into());
                    }
                    // How it is refused is the matter of other cases.
                    Err(_) => dut.forget_session(),
                    Ok(_) => {}
                }
            }
            dut.await_online().await
        })
}

fn class_revision() -> Case {
    Case::protocol("router/class-revision")
        .requires(
            "Instance 0 is the class, whose attribute 1 is a 16-bit revision where it exists.",
        )
        .clause(ROUTER)
        .catches(&["class-revision-one-byte"])
        .run(async |dut| {
            let mut found = 0;
            for class in [ClassId::IDENTITY, ClassId::TCP_IP, ClassId::ETHERNET_LINK] {
                let revision = Object::new(class, 0).attribute(1);
                if let Some(value) = dut.try_get(revision).await? {
                    Mismatch::check(format!("length of {}", Named(revision)), 2, value.len())?;
                    found += 1;
                }
            }
            if found == 0 { Err(Stop::skip("the device has no class attributes")) } else { Ok(()) }
        })
}

fn unknown_class() -> Case {
    Case::protocol("router/unknown-class")
        .requires("A request to an unknown class gets error 05.")
        .clause(ROUTER)
        .catches(&["unknown-class-wrong-code"])
        .run(async |dut| {
            let request = Request::get(Object::new(UNKNOWN_CLASS, 1).attribute(1));
            dut.expect_refusal("an unknown class", &request, &[Status::PATH_UNKNOWN]).await
        })
}

/// The objects that every adapter has, and an encoder's own.
fn usual_objects(dut: &Device) -> Vec<Object> {
    let encoder = dut.has(Need::Encoder).then_some(Object::POSITION_SENSOR);
    [Object::IDENTITY, Object::TCP_IP].into_iter().chain(encoder).collect()
}

fn unknown_instance() -> Case {
    Case::protocol("router/unknown-instance")
        .requires("A request to an unknown instance gets error 05 or 16.")
        .clause(ROUTER)
        .catches(&["unknown-instance-served"])
        .run(async |dut| {
            for Object { class, .. } in usual_objects(dut) {
                let unknown = Object::new(class, UNKNOWN_INSTANCE);
                dut.expect_refusal(
                    &unknown.to_string(),
                    &Request::get(unknown.attribute(3)),
                    &NO_OBJECT,
                )
                .await?;
            }
            Ok(())
        })
}

fn next_instance() -> Case {
    Case::protocol("router/next-instance")
        .requires(
            "A second Identity or TCP/IP instance has its attribute 1, or gets error 05 or 16.",
        )
        .clause(ROUTER)
        .advisory()
        .catches(&["one-instance-too-many"])
        .run(async |dut| {
            for class in [ClassId::IDENTITY, ClassId::TCP_IP] {
                let second = Object::new(class, 2);
                let reply = dut.request(&Request::get(second.attribute(1))).await?;
                if !reply.is_success() {
                    dut.check_any_refusal(&second.to_string(), &reply, &NO_OBJECT)?;
                }
            }
            Ok(())
        })
}

fn unknown_attribute() -> Case {
    Case::protocol("router/unknown-attribute")
        .requires("A Get of an unknown attribute gets error 14.")
        .clause(ROUTER)
        .catches(&["unknown-attribute-wrong-code"])
        .run(async |dut| {
            for object in usual_objects(dut) {
                let unknown = object.attribute(UNKNOWN_ATTRIBUTE);
                let (what, request) = (Named(unknown).to_string(), Request::get(unknown));
                dut.expect_refusal(&what, &request, &[Status::ATTRIBUTE_UNSUPPORTED]).await?;
            }
            Ok(())
        })
}

fn unknown_service() -> Case {
    Case::protocol("router/unknown-service")
        .requires("An unknown service gets error 08.")
        .clause(ROUTER)
        .catches(&["unknown-service-succeeds"])
        .run(async |dut| {
            for object in usual_objects(dut) {
                let (what, request) = (
                    format!("an unknown service of {object}"),
                    Request::new(Service::UNASSIGNED, object, &[]),
                );
                dut.expect_refusal(&what, &request, &[Status::SERVICE_UNSUPPORTED]).await?;
            }
            Ok(())
        })
}

fn service_before_instance() -> Case {
    Case::protocol("router/service-before-instance")
        .requires("An unknown service of an unknown instance gets the service's error, 08.")
        .clause(ROUTER)
        .advisory()
        .catches(&["instance-before-service"])
        .run(async |dut| {
            let unknown = Object::new(ClassId::IDENTITY, UNKNOWN_INSTANCE);
            let request = Request::new(Service::UNASSIGNED, unknown, &[]);
            dut.expect_refusal("two mistakes at once", &request, &[Status::SERVICE_UNSUPPORTED])
                .await
        })
}

fn get_with_data() -> Case {
    Case::protocol("router/get-with-data")
        .requires("Data after a Get is ignored, or gets error 15.")
        .clause(ROUTER)
        .catches(&["get-with-data-wrong-code"])
        .run(async |dut| {
            let expected = dut.get(Attribute::VENDOR).await?;
            let reply =
                dut.request(&Request::new(Service::GET, Attribute::VENDOR, &[0, 0])).await?;
            match reply.is_success() {
                true => check_bytes("vendor id", &expected, &reply.data),
                false => check_refusal("a Get with data", &reply, &[Status::DATA_TOO_LONG]),
            }
        })
}

fn broken_path() -> Case {
    Case::protocol("router/broken-path")
        .requires(
            "A path with an unknown segment, or one that is longer than its request, is refused.",
        )
        .clause(ROUTER)
        .advisory()
        .catches(&["bad-segments-ignored"])
        .run(async |dut| {
            let mut unknown = Request::get(Attribute::VENDOR);
            let mut overlong = unknown.emit();
            unknown.path.extend(RESERVED_SEGMENT);
            overlong[1] += 2;
            let usual = [Status::BAD_PATH_SEGMENT, Status::BAD_PATH_SIZE, Status::DATA_TOO_SHORT];
            for (what, bytes) in
                [("an unknown segment", unknown.emit()), ("a path that is cut short", overlong)]
            {
                match router_reply(dut, &bytes).await? {
                    Some(reply) => check_refusal(what, &reply, &usual)?,
                    None => dut.forget_session(),
                }
            }
            Ok(())
        })
}

/// `None` where the encapsulation layer has refused the request already.
async fn router_reply(dut: &mut Device, request: &[u8]) -> Outcome<Option<Reply>> {
    dut.send_unconnected(request).await?;
    let within = dut.timing.reply;
    match dut.hear(within).await? {
        Heard::Message(message) => {
            Ok(dut.open_unconnected(&message).ok().and_then(|(bytes, _)| Reply::parse(&bytes).ok()))
        }
        Heard::Closed => Err(Error::Closed { awaited: "reply to a broken path".into() })?,
        Heard::Nothing => Err(Error::Silent { awaited: "reply to a broken path".into(), within })?,
    }
}
