//! Releasing the predefined connections, properly and improperly.

use enconform_wire::devicenet::{Choice, Connection, Port, Reply, Request};

use super::{
    Case,
    allocate::{ALREADY_SO, BadChoice, Code, INVALID_CHOICE, UNSUPPORTED_CHOICE, expect_refusal},
    clauses::{ALLOCATION, manual},
    device::{Need, State},
};

pub(super) fn cases() -> Vec<Case> {
    let mut cases =
        vec![frees_the_device(), connected(), partial(), standard_cos_choice(), by_second_master()];
    cases.extend(BAD_CHOICES.iter().map(bad_choice));
    cases
}

fn frees_the_device() -> Case {
    Case::protocol("release/frees-the-device")
        .requires("After Release the connection is gone, and another master can allocate.")
        .clause(ALLOCATION)
        .catches(&["release-keeps-owner", "release-keeps-explicit"])
        .run(async |dut| {
            dut.open().await?;
            dut.release(Choice::EXPLICIT).await?;
            dut.expect_request_ignored("after Release").await?;
            dut.speak_as(dut.other_master());
            dut.open().await
        })
}

fn connected() -> Case {
    Case::protocol("release/connected")
        .requires("Release also works over the explicit connection.")
        .clause(ALLOCATION)
        .needs(Need::Poll)
        .catches(&["connected-release-refused"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::POLL).await?;
            dut.demand(Port::Request, &Request::release(Choice::POLL)).await?;
            Ok(dut.allocate(Choice::POLL).await?)
        })
}

fn partial() -> Case {
    Case::protocol("release/partial")
        .requires("Releasing the poll connection ends polling, and leaves the explicit connection.")
        .clause(ALLOCATION)
        .needs(Need::Poll)
        .catches(&["release-drops-everything", "release-keeps-poll"])
        .run(async |dut| {
            dut.establish(Choice::POLL, 0).await?;
            dut.release(Choice::POLL).await?;
            dut.expect_poll_ignored("after its Release").await?;
            dut.expect_state(Connection::Poll, State::NONEXISTENT, "after its Release").await
        })
}

fn standard_cos_choice() -> Case {
    Case::protocol("release/standard-cos-choice")
        .requires("What choice 51 allocated, choice 11 releases: bit 40 has no part in a Release.")
        .clause(ALLOCATION)
        .clause(manual("8.2.4"))
        .needs(Need::ChangeOfState)
        .catches(&["release-11-refused"])
        .run(async |dut| {
            dut.allocate(Choice::EXPLICIT | Choice::COS | Choice::NO_ACK).await?;
            dut.release(Choice::EXPLICIT | Choice::COS).await?;
            Ok(dut.allocate(Choice::EXPLICIT | Choice::COS | Choice::NO_ACK).await?)
        })
}

fn by_second_master() -> Case {
    Case::protocol("release/by-second-master")
        .requires(
            "A slave may take or refuse a Release from another master, and does what it answers.",
        )
        .clause(ALLOCATION)
        .catches(&["release-keeps-explicit"])
        .run(async |dut| {
            dut.open().await?;
            dut.speak_as(dut.other_master());
            let reply =
                dut.exchange(Port::Unconnected, &Request::release(Choice::EXPLICIT)).await?;
            dut.speak_as(dut.mac());
            match reply {
                Reply::Success { .. } => dut.prove_unallocated("after an accepted Release").await,
                Reply::Refused(_) => dut.prove_served().await,
            }
        })
}

const BAD_CHOICES: [BadChoice; 3] = [
    BadChoice {
        name: "empty-choice",
        what: "no connection at all",
        choice: 0x00,
        code: Code::Likely(INVALID_CHOICE),
        needs: &[],
        fault: "empty-release-accepted",
    },
    BadChoice {
        name: "reserved-bit",
        what: "the reserved bit",
        choice: 0x81,
        code: Code::Attested(UNSUPPORTED_CHOICE),
        needs: &[],
        fault: "reserved-release-accepted",
    },
    BadChoice {
        name: "not-allocated",
        what: "a connection that is not allocated",
        choice: 0x02,
        code: Code::Attested(ALREADY_SO),
        needs: &[Need::Poll],
        fault: "unallocated-release-accepted",
    },
];

fn bad_choice(bad: &'static BadChoice) -> Case {
    bad.draft("Release").run(async move |dut| {
        dut.open().await?;
        let request = Request::release(Choice::from_bits_retain(bad.choice));
        expect_refusal(dut, bad.what, &request, bad.code).await?;
        dut.prove_served().await
    })
}
