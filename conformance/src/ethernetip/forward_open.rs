//! Forward_Open, whatever the class. These cases use class 3, which needs no device file.

use enconform_master::ethernetip::malformed;
use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Status},
    ethernetip::{
        ConnectionType, ExtendedStatus as Extended, FORWARD_OPEN, ForwardOpen, Path, Reply,
        Request, Transport, Triad,
    },
};

use super::{
    Case, Device,
    clauses::OPEN_AND_CLOSE,
    device::{Need, check_refusal},
};
use crate::checks::check_bytes;

pub(super) const OUT_OF_CONNECTIONS: [Extended; 2] =
    [Extended::OUT_OF_CONNECTIONS, Extended::OBJECT_OUT_OF_CONNECTIONS];
const FIRST_BAD_MULTIPLIER: u8 = 8;
const RESERVED_CLASS: Transport = Transport(0xA7);
/// Where the path's size is, in a Forward_Open's data.
const PATH_SIZE_AT: usize = 35;

pub(super) fn cases() -> Vec<Case> {
    vec![
        reply(),
        duplicate(),
        triad(),
        multiplier(),
        path_size(),
        unknown_object(),
        reserved_values(),
        null(),
        large(),
    ]
}

fn reply() -> Case {
    Case::protocol("forward-open/reply")
        .requires("A granted open repeats the triad and our connection id, and has no socket address on class 3.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&[
            "open-reply-wrong-triad",
            "open-reply-short",
            "originator-id-replaced",
            "class3-reply-has-address",
        ])
        .run(async |dut| {
            let open = dut.class3();
            let connection = dut.open_class3(&open).await?;
            let grant = dut.grant(connection)?;
            Mismatch::check("triad in the reply", open.triad, grant.opened.triad)?;
            Mismatch::check(
                "T->O connection id",
                open.to_originator.id,
                grant.opened.to_originator_id,
            )?;
            match grant.extras.first() {
                Some(item) => Err(Stop::fail("item after the reply", "none", item.kind)),
                None => Ok(()),
            }
        })
}

/// The data of a refused open, and of any reply to a close.
pub(super) fn check_triad(what: &str, triad: Triad, reply: &Reply) -> Outcome {
    let field = format!("triad in the reply to {what}");
    let echo = Triad::parse_reply(&reply.data).map_err(|why| malformed(&field, &why))?;
    Ok(Mismatch::check(field, triad, echo)?)
}

fn duplicate() -> Case {
    Case::protocol("forward-open/duplicate")
        .requires("An open with the triad of an open connection gets 01/0100 and the triad, and harms nothing.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["duplicate-accepted", "duplicate-wrong-code", "refusal-lacks-triad"])
        .run(async |dut| {
            let open = dut.class3();
            let connection = dut.open_class3(&open).await?;
            let reply = dut.request_open(&open).await?;
            check_refusal("a duplicate", &reply, &[Extended::DUPLICATE])?;
            dut.get_connected(connection, 1, Attribute::VENDOR).await?;
            check_triad("a duplicate", open.triad, &reply)
        })
}

/// Triads that differ from `triad` in one number each.
pub(super) fn neighbours(triad: Triad) -> [(&'static str, Triad); 3] {
    [
        (
            "connection serial number",
            Triad { connection_serial: triad.connection_serial ^ 0x100, ..triad },
        ),
        ("vendor", Triad { vendor: triad.vendor ^ 1, ..triad }),
        (
            "originator serial number",
            Triad { originator_serial: triad.originator_serial ^ 1 << 24, ..triad },
        ),
    ]
}

fn triad() -> Case {
    Case::protocol("forward-open/triad")
        .requires("An open whose triad differs in any one number is no duplicate.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["triad-only-serial"])
        .run(async |dut| {
            let first = dut.class3();
            dut.open_class3(&first).await?;
            for (number, triad) in neighbours(first.triad) {
                let other = ForwardOpen { triad, ..dut.class3() };
                let reply = dut.probe_open(&other).await?;
                if reply.extended_status().is_some_and(|code| OUT_OF_CONNECTIONS.contains(&code)) {
                    return Err(Stop::skip("the device has room for one connection only"));
                }
                if !reply.is_success() {
                    return Err(Stop::fail(
                        format!("reply for another {number}"),
                        "success",
                        reply,
                    ));
                }
            }
            Ok(())
        })
}

fn multiplier() -> Case {
    Case::protocol("forward-open/multiplier")
        .requires("A timeout multiplier of 7 is granted, and one above it is refused with 01/0133.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["multiplier-unchecked"])
        .run(async |dut| {
            let highest = ForwardOpen { multiplier: FIRST_BAD_MULTIPLIER - 1, ..dut.class3() };
            let connection = dut.open_class3(&highest).await?;
            dut.close(connection).await?;
            let beyond = ForwardOpen { multiplier: FIRST_BAD_MULTIPLIER, ..dut.class3() };
            let reply = dut.probe_open(&beyond).await?;
            dut.check_any_refusal("multiplier 8", &reply, &[Extended::BAD_MULTIPLIER])
        })
}

fn path_size() -> Case {
    Case::protocol("forward-open/path-size")
        .requires(
            "A path that is longer than its size says gets error 15, and a shorter one gets 13.",
        )
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["open-length-unchecked"])
        .run(async |dut| {
            dut.prove_class3().await?;
            for (what, more_bytes, more_words, code) in [
                ("bytes after the path", 2, 0, Status::DATA_TOO_LONG),
                ("a path that is cut short", 0, 2, Status::DATA_TOO_SHORT),
            ] {
                let open = dut.class3();
                let mut data = [open.emit(), vec![0; more_bytes]].concat();
                data[PATH_SIZE_AT] += more_words;
                let reply = dut
                    .request(&Request::new(FORWARD_OPEN, Object::CONNECTION_MANAGER, &data))
                    .await?;
                if reply.is_success() {
                    dut.try_close(&open).await?;
                }
                dut.check_any_refusal(what, &reply, &[code])?;
            }
            Ok(())
        })
}

async fn expect_refused(dut: &mut Device, what: &str, open: &ForwardOpen) -> Outcome {
    match dut.probe_open(open).await? {
        reply if reply.is_success() => {
            Err(Stop::fail(format!("reply to {what}"), "an error", reply))
        }
        _ => Ok(()),
    }
}

fn unknown_object() -> Case {
    Case::protocol("forward-open/unknown-object")
        .requires("A class 3 connection to an object that does not exist is refused.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .advisory()
        .catches(&["class3-any-path"])
        .run(async |dut| {
            dut.prove_class3().await?;
            let path = Path::from(Object::new(ClassId(0xEE), 1)).emit();
            let open = ForwardOpen { path, ..dut.class3() };
            expect_refused(dut, "a path to an unknown class", &open).await
        })
}

fn reserved_values() -> Case {
    Case::protocol("forward-open/reserved-values")
        .requires("A reserved connection type or transport class is refused.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .advisory()
        .catches(&["reserved-open-values-accepted"])
        .run(async |dut| {
            dut.prove_class3().await?;
            let mut open = dut.class3();
            open.to_target.kind = ConnectionType::Reserved;
            expect_refused(dut, "a reserved connection type", &open).await?;
            let open = ForwardOpen { transport: RESERVED_CLASS, ..dut.class3() };
            expect_refused(dut, "transport class 7", &open).await
        })
}

fn null() -> Case {
    Case::protocol("forward-open/null")
        .requires("A null open is granted and opens nothing, or is refused with 01/0132.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .advisory()
        .catches(&["null-open-odd-code"])
        .run(async |dut| {
            dut.prove_class3().await?;
            let mut ping =
                ForwardOpen { path: Path::from(Object::IDENTITY).emit(), ..dut.class3() };
            for flow in [&mut ping.to_target, &mut ping.to_originator] {
                (flow.kind, flow.size, flow.variable) = (ConnectionType::Null, 0, false);
            }
            let reply = dut.request_open(&ping).await?;
            if !reply.is_success() {
                return check_refusal("a null open", &reply, &[Extended::NULL_OPEN_UNSUPPORTED]);
            }
            check_refusal(
                "a close after a null open",
                &dut.try_close(&ping).await?,
                &[Extended::NOT_FOUND],
            )
        })
}

fn large() -> Case {
    Case::protocol("forward-open/large")
        .requires("Large_Forward_Open opens a connection like any other, or gets error 08.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["large-open-misread"])
        .run(async |dut| {
            dut.prove_class3().await?;
            let open = ForwardOpen { large: true, ..dut.class3() };
            match dut.try_open(&open).await? {
                Ok(connection) => {
                    Mismatch::check(
                        "triad in the reply",
                        open.triad,
                        dut.grant(connection)?.opened.triad,
                    )?;
                    let expected = dut.get(Attribute::VENDOR).await?;
                    check_bytes(
                        "vendor id",
                        &expected,
                        &dut.get_connected(connection, 1, Attribute::VENDOR).await?,
                    )
                }
                Err(refusal) => {
                    dut.context.note("the device has no Large_Forward_Open");
                    dut.check_any_refusal(
                        "Large_Forward_Open",
                        &refusal,
                        &[Status::SERVICE_UNSUPPORTED],
                    )
                }
            }
        })
}
