//! Forward_Close.

use enconform_runner::Stop;
use enconform_wire::{
    cip::Attribute,
    ethernetip::{ExtendedStatus as Extended, ForwardOpen},
};

use super::{
    Case,
    clauses::OPEN_AND_CLOSE,
    device::{Need, check_refusal},
    forward_open::{check_triad, neighbours},
};

/// More than a small device has connections.
const ROUNDS: usize = 16;

pub(super) fn cases() -> Vec<Case> {
    vec![reply(), unknown(), whole_triad(), frees_the_place()]
}

fn reply() -> Case {
    Case::protocol("forward-close/reply")
        .requires(
            "A close is confirmed with the connection's triad, and a second one finds nothing.",
        )
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["close-reply-empty", "close-keeps-connection"])
        .run(async |dut| {
            let open = dut.class3();
            dut.open_class3(&open).await?;
            let reply = dut.try_close(&open).await?;
            if !reply.is_success() {
                return Err(Stop::fail("reply to Forward_Close", "success", reply));
            }
            check_triad("Forward_Close", open.triad, &reply)?;
            check_refusal("a second close", &dut.try_close(&open).await?, &[Extended::NOT_FOUND])
        })
}

fn unknown() -> Case {
    Case::protocol("forward-close/unknown")
        .requires("A close of a connection that was never opened gets 01/0107 and the triad.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["close-unknown-succeeds", "close-unknown-wrong-code"])
        .run(async |dut| {
            dut.prove_class3().await?;
            let never_opened = dut.class3();
            let reply = dut.try_close(&never_opened).await?;
            check_refusal("an unknown connection", &reply, &[Extended::NOT_FOUND])?;
            check_triad("a close of an unknown connection", never_opened.triad, &reply)
        })
}

fn whole_triad() -> Case {
    Case::protocol("forward-close/whole-triad")
        .requires("A close whose triad differs in any one number closes nothing.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["close-only-serial"])
        .run(async |dut| {
            let open = dut.class3();
            let connection = dut.open_class3(&open).await?;
            for (number, triad) in neighbours(open.triad) {
                let reply = dut.try_close(&ForwardOpen { triad, ..open.clone() }).await?;
                check_refusal(
                    &format!("a close with another {number}"),
                    &reply,
                    &[Extended::NOT_FOUND],
                )?;
            }
            dut.get_connected(connection, 1, Attribute::VENDOR).await.map(drop)
        })
}

fn frees_the_place() -> Case {
    Case::protocol("forward-close/frees-the-place")
        .requires("A closed connection's place and triad can be used again, time after time.")
        .clause(OPEN_AND_CLOSE)
        .needs(Need::Class3)
        .catches(&["closed-slots-leak"])
        .run(async |dut| {
            let open = dut.class3();
            let mut connection = dut.open_class3(&open).await?;
            for round in 2..=ROUNDS {
                dut.close(connection).await?;
                let refused =
                    |reply| Stop::fail(format!("reply to open number {round}"), "success", reply);
                connection = dut.try_open(&open).await?.map_err(refused)?;
            }
            Ok(())
        })
}
