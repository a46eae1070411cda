//! Allocating the predefined connections, properly and improperly.

use enconform_runner::{Draft, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, Status},
    devicenet::{BodyFormat, Choice, Connection, Port, Refusal, Reply, Request},
};

use super::{
    Case, Device,
    clauses::{ALLOCATION, manual},
    device::{Need, State},
};

const OWNED_BY_ANOTHER: Refusal = Refusal::new(Status::OBJECT_STATE_CONFLICT, 0x01);
pub(super) const INVALID_CHOICE: Refusal = Refusal::new(Status::BAD_ATTRIBUTE_VALUE, 0x02);
pub(super) const UNSUPPORTED_CHOICE: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 0x02);
pub(super) const ALREADY_SO: Refusal = Refusal::new(Status::ALREADY_IN_STATE, 0x02);
const WRONG_PORT: Refusal = Refusal::new(Status::RESOURCE_UNAVAILABLE, 0x03);

pub(super) fn cases() -> Vec<Case> {
    let mut cases = vec![explicit(), accumulates(), second_master(), owner_is_the_allocator()];
    cases.extend(BAD_CHOICES.iter().map(bad_choice));
    cases.extend([unsupported(), already_allocated(), refusal_changes_nothing(), other_service()]);
    cases
}

/// How well an error code is attested. The refusal itself is always demanded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Code {
    Attested(Refusal),
    /// By one stack or by none, so another code only warns.
    Likely(Refusal),
}

/// Sends `request` to the unconnected port, where it must be refused.
pub(super) async fn expect_refusal(
    dut: &mut Device,
    what: &str,
    request: &Request,
    code: Code,
) -> Outcome {
    let (Code::Attested(expected) | Code::Likely(expected)) = code;
    let Reply::Refused(refusal) = dut.exchange(Port::Unconnected, request).await? else {
        return Err(Stop::fail(format!("reply to {what}"), expected, "success"));
    };
    let field =
        if refusal.status == expected.status { "additional code" } else { "general status" };
    let checked =
        Mismatch::check(format!("{field} for {what}"), expected, refusal).map_err(Stop::from);
    match code {
        Code::Attested(_) => checked,
        Code::Likely(_) => dut.recommend(checked, "the code is weakly attested"),
    }
}

fn explicit() -> Case {
    Case::protocol("allocate/explicit")
        .requires("Allocate opens the explicit connection, and its reply is one byte that names the body format.")
        .clause(ALLOCATION)
        .clause(manual("6.2"))
        .catches(&["allocate-reply-short"])
        .run(async |dut| {
            let request = Request::allocate(Choice::EXPLICIT, dut.mac());
            let data = dut.demand(Port::Unconnected, &request).await?;
            Mismatch::check("data bytes in the reply to Allocate", 1, data.len())?;
            BodyFormat::parse(data[0] & 0x0F)
                .map_err(|_| Stop::fail("body format", "0 to 4", data[0]))?;
            dut.get(Attribute::VENDOR).await?;
            Ok(())
        })
}

fn accumulates() -> Case {
    Case::protocol("allocate/accumulates")
        .requires(
            "The owner can add a connection over the explicit one, as a PLC does, and keeps both.",
        )
        .clause(ALLOCATION)
        .needs(Need::Poll)
        .catches(&["connected-allocate-refused"])
        .run(async |dut| {
            dut.open().await?;
            let request = Request::allocate(Choice::POLL, dut.mac());
            dut.demand(Port::Request, &request).await?;
            dut.expect_state(Connection::Poll, State::CONFIGURING, "once added").await?;
            Ok(dut.release(Choice::EXPLICIT | Choice::POLL).await?)
        })
}

fn second_master() -> Case {
    Case::protocol("allocate/second-master")
        .requires("An owned slave refuses another master with 0C 01, and stays with its owner.")
        .clause(ALLOCATION)
        .catches(&[
            "second-master-accepted",
            "second-master-wrong-code",
            "refused-master-takes-over",
        ])
        .run(async |dut| {
            let (owner, other) = (dut.mac(), dut.other_master());
            dut.open().await?;
            dut.speak_as(other);
            // What the owner has, then what it has left free.
            let free = dut.has(Need::Poll).then_some(Choice::POLL);
            for choice in [Some(Choice::EXPLICIT), free].into_iter().flatten() {
                let request = Request::allocate(choice, other);
                expect_refusal(dut, "a second master", &request, Code::Attested(OWNED_BY_ANOTHER))
                    .await?;
            }
            dut.speak_as(owner);
            dut.prove_served().await
        })
}

fn owner_is_the_allocator() -> Case {
    Case::protocol("allocate/owner-is-the-allocator")
        .requires("The owner is the master named in the last byte of Allocate, whoever sent it.")
        .clause(ALLOCATION)
        .clause(manual("8.1.1"))
        .catches(&["owner-from-header"])
        .run(async |dut| {
            let (sender, owner) = (dut.mac(), dut.other_master());
            dut.demand(Port::Unconnected, &Request::allocate(Choice::EXPLICIT, owner)).await?;
            let request = Request::allocate(Choice::EXPLICIT, sender);
            expect_refusal(
                dut,
                "a master that is not the allocator",
                &request,
                Code::Attested(OWNED_BY_ANOTHER),
            )
            .await?;
            dut.speak_as(owner);
            dut.prove_served().await
        })
}

pub(super) struct BadChoice {
    pub(super) name: &'static str,
    pub(super) what: &'static str,
    pub(super) choice: u8,
    pub(super) code: Code,
    pub(super) needs: &'static [Need],
    pub(super) fault: &'static str,
}

impl BadChoice {
    /// The case for this misuse of `service`, still without its steps.
    pub(super) fn draft(&self, service: &str) -> Draft<Device> {
        let (Code::Attested(refusal) | Code::Likely(refusal)) = self.code;
        let draft = Case::protocol(&format!("{}/{}", service.to_lowercase(), self.name))
            .requires(format!(
                "{service} of {} is refused with {refusal}, and changes nothing.",
                self.what
            ))
            .clause(ALLOCATION)
            .catches(&[self.fault]);
        self.needs.iter().fold(draft, |draft, &need| draft.needs(need))
    }
}

/// Each has one thing wrong with it, since the order of a slave's checks is not known.
const BAD_CHOICES: [BadChoice; 5] = [
    BadChoice {
        name: "empty-choice",
        what: "no connection at all",
        choice: 0x00,
        code: Code::Attested(INVALID_CHOICE),
        needs: &[],
        fault: "empty-allocate-accepted",
    },
    BadChoice {
        name: "reserved-bit",
        what: "the reserved bit",
        choice: 0x81,
        code: Code::Attested(UNSUPPORTED_CHOICE),
        needs: &[],
        fault: "reserved-choice-accepted",
    },
    BadChoice {
        name: "suppress-without-producer",
        what: "suppressed acknowledgements without change of state or cyclic",
        choice: 0x41,
        code: Code::Likely(INVALID_CHOICE),
        needs: &[],
        fault: "lone-suppress-accepted",
    },
    BadChoice {
        name: "io-without-explicit",
        what: "an I/O connection without the explicit one",
        choice: 0x02,
        code: Code::Attested(INVALID_CHOICE),
        needs: &[Need::Poll],
        fault: "io-without-explicit-accepted",
    },
    BadChoice {
        name: "cos-with-cyclic",
        what: "change of state together with cyclic",
        choice: 0x31,
        code: Code::Likely(INVALID_CHOICE),
        needs: &[Need::AcknowledgedChangeOfState, Need::Cyclic],
        fault: "cos-with-cyclic-accepted",
    },
];

fn bad_choice(bad: &'static BadChoice) -> Case {
    bad.draft("Allocate").run(async move |dut| {
        let request = Request::allocate(Choice::from_bits_retain(bad.choice), dut.mac());
        expect_refusal(dut, bad.what, &request, bad.code).await?;
        dut.open().await
    })
}

fn unsupported() -> Case {
    Case::protocol("allocate/unsupported-connection")
        .requires("A connection that the slave lacks is refused with 02 02.")
        .clause(ALLOCATION)
        .catches(&["unsupported-choice-wrong-code"])
        .run(async |dut| {
            dut.open().await?;
            for choice in [Choice::MULTICAST, Choice::STROBE] {
                let request = Request::allocate(choice, dut.mac());
                if let Reply::Refused(refusal) = dut.exchange(Port::Unconnected, &request).await? {
                    return Ok(Mismatch::check(
                        format!("reply to choice {choice}"),
                        UNSUPPORTED_CHOICE,
                        refusal,
                    )?);
                }
            }
            Err(Stop::skip("the device accepts both multicast polls and strobes"))
        })
}

fn already_allocated() -> Case {
    Case::protocol("allocate/already-allocated")
        .requires("An owner that asks for what it already has gets 0B 02, and keeps it.")
        .clause(ALLOCATION)
        .catches(&["repeat-allocate-accepted"])
        .run(async |dut| {
            dut.open().await?;
            let request = Request::allocate(Choice::EXPLICIT, dut.mac());
            expect_refusal(dut, "a repeated Allocate", &request, Code::Attested(ALREADY_SO))
                .await?;
            if dut.has(Need::Poll) {
                dut.allocate(Choice::POLL).await?;
                let request = Request::allocate(Choice::POLL, dut.mac());
                expect_refusal(
                    dut,
                    "polling allocated twice",
                    &request,
                    Code::Attested(ALREADY_SO),
                )
                .await?;
            }
            dut.prove_served().await
        })
}

fn refusal_changes_nothing() -> Case {
    Case::protocol("allocate/refusal-changes-nothing")
        .requires("A refused Allocate creates none of its connections, not even the valid ones.")
        .clause(ALLOCATION)
        .catches(&["refused-allocate-partly-applied"])
        .run(async |dut| {
            let request = Request::allocate(Choice::EXPLICIT | Choice::RESERVED, dut.mac());
            if let Reply::Success { .. } = dut.exchange(Port::Unconnected, &request).await? {
                return Err(Stop::skip("the device accepts the choice that it should refuse"));
            }
            dut.prove_unallocated("after a refused Allocate").await
        })
}

fn other_service() -> Case {
    Case::protocol("allocate/other-service")
        .requires("The unconnected port refuses every service but Allocate and Release with 02 03.")
        .clause(ALLOCATION)
        .catches(&["unconnected-get-served"])
        .run(async |dut| {
            let request = Request::get(Attribute::VENDOR);
            expect_refusal(
                dut,
                "a Get on the unconnected port",
                &request,
                Code::Attested(WRONG_PORT),
            )
            .await
        })
}
