//! Requests that any slave must refuse. None of them could change a lasting setting if it did not.

use enconform_runner::{Mismatch, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Service, Status},
    devicenet::{Connection, Message, Port, Reply, Request},
};

use super::{Case, clauses::ERROR_CODES, fragmented_requests::consumed_size};
use crate::checks::check_bytes;

/// The last id below the vendors' range, far above any that is assigned.
pub(super) const UNKNOWN_ATTRIBUTE: Attribute = Object::IDENTITY.attribute(0x63);
/// Above the vendors' range.
const UNKNOWN_CLASS: ClassId = ClassId(0xD0);
const RATE: Attribute = Connection::Explicit.packet_rate();

struct BadRequest {
    name: &'static str,
    what: &'static str,
    request: fn() -> Request,
    status: Status,
    faults: &'static [&'static str],
}

const BAD_REQUESTS: [BadRequest; 7] = [
    BadRequest {
        name: "unknown-class",
        what: "a class that does not exist",
        request: || Request::get(Object::new(UNKNOWN_CLASS, 1).attribute(1)),
        status: Status::NO_SUCH_OBJECT,
        faults: &["unknown-class-wrong-code"],
    },
    BadRequest {
        name: "unknown-instance",
        what: "an instance that does not exist",
        request: || Request::get(Object::new(ClassId::IDENTITY, 0x63).attribute(1)),
        status: Status::NO_SUCH_OBJECT,
        faults: &["unknown-instance-served"],
    },
    BadRequest {
        name: "unknown-attribute",
        what: "an attribute that does not exist",
        request: || Request::get(UNKNOWN_ATTRIBUTE),
        status: Status::ATTRIBUTE_UNSUPPORTED,
        faults: &["unknown-attribute-wrong-code", "error-reply-short"],
    },
    BadRequest {
        name: "unknown-service",
        what: "a service that does not exist",
        request: || Request::new(Service::UNASSIGNED, Object::IDENTITY, &[1]),
        status: Status::SERVICE_UNSUPPORTED,
        faults: &["unknown-service-ignored"],
    },
    BadRequest {
        name: "read-only",
        what: "a write to a read-only attribute",
        request: || Request::set(Connection::Explicit.state(), &[3]),
        status: Status::READ_ONLY,
        faults: &["read-only-wrong-code"],
    },
    BadRequest {
        name: "too-short",
        what: "a write with too little data",
        request: || Request::set(RATE, &[0xF0]),
        status: Status::DATA_TOO_SHORT,
        faults: &["short-data-accepted"],
    },
    BadRequest {
        name: "too-long",
        what: "a write with too much data",
        request: || Request::set(RATE, &[0xD0, 0x07, 0x00]),
        status: Status::DATA_TOO_LONG,
        faults: &["long-data-accepted"],
    },
];

pub(super) fn cases() -> Vec<Case> {
    BAD_REQUESTS.iter().map(bad_request).chain([out_of_range(), cut_off()]).collect()
}

fn bad_request(bad: &'static BadRequest) -> Case {
    Case::protocol(&format!("errors/{}", bad.name))
        .requires(format!(
            "The reply to {} is error {}, and nothing changes.",
            bad.what, bad.status
        ))
        .clause(ERROR_CODES)
        .catches(bad.faults)
        .run(async move |dut| {
            dut.open().await?;
            let rate = dut.get_u16(RATE).await?;
            let request = (bad.request)();
            // Fragmentation is optional, and a wide path must not make this case demand it.
            let length = request.emit(dut.format()).len();
            if length > Message::MAX_WHOLE
                && consumed_size(dut).await?.is_none_or(|size| size <= length)
            {
                return Err(Stop::skip("the request is longer than the device takes"));
            }
            dut.expect_error(bad.what, &request, &[bad.status]).await?;
            Ok(Mismatch::check("packet rate after the refusal", rate, dut.get_u16(RATE).await?)?)
        })
}

fn out_of_range() -> Case {
    Case::protocol("errors/out-of-range")
        .requires("The explicit connection's timeout action is 1 or 3; another value gets error 09, and changes nothing.")
        .clause(ERROR_CODES)
        .catches(&["timeout-action-unchecked"])
        .run(async |dut| {
            let attribute = Connection::Explicit.timeout_action();
            dut.open().await?;
            let action = dut.try_get(attribute).await?.unwrap_or_default();
            if let Reply::Refused(_) = dut.request(&Request::set(attribute, &action)).await? {
                return Err(Stop::skip("the device's timeout action cannot be set"));
            }
            for invalid in [0, 4] {
                let what = format!("timeout action {invalid}");
                dut.expect_error(
                    &what,
                    &Request::set(attribute, &[invalid]),
                    &[Status::BAD_ATTRIBUTE_VALUE],
                )
                .await?;
            }
            let after = dut.get(attribute).await?;
            check_bytes("timeout action after the refusals", &action, &after)
        })
}

fn cut_off() -> Case {
    Case::protocol("errors/cut-off-request")
        .requires("A request that ends inside its path is refused or ignored, and the next one is served.")
        .clause(ERROR_CODES)
        .catches(&["runt-hangs"])
        .run(async |dut| {
            dut.open().await?;
            let body = Request::get(Attribute::VENDOR).emit(dut.format());
            for length in [1, 2, body.len() - 1] {
                let data = Message::Whole(body[..length].to_vec()).emit(dut.header);
                dut.send(Port::Request, &data).await?;
                let within = dut.timing.quiet;
                let answer = dut.receive(within).await?.map(|answer| answer.frame);
                // The sources do not say what a short request gets, only what a Get must hold.
                if let Some(answer) = answer.filter(|it| it.data().get(1) != Some(&0x94)) {
                    dut.warn(
                        format!("answer to {length} of a Get's {} bytes", body.len()),
                        "an error, or none",
                        answer,
                    );
                }
                dut.prove_served().await?;
            }
            Ok(())
        })
}
