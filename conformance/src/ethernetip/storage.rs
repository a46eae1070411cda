//! What outlives a restart: a power cycle if the bench can do that, or else an Identity Reset.

use enconform_runner::{Draft, Effects, Outcome, Stop};
use enconform_wire::cip::Service;

use super::{
    Case, Device,
    device::Need,
    fields::{OFFSET, OPERATING_TIME, View},
    preset::park,
    services::{PAIR, expect_all, expect_pair, mark, save_first_set, storing, write_pair},
    table::{ai25, writing},
};

pub(super) fn cases() -> Vec<Case> {
    vec![saved(), restore(), offsets(), position()]
}

fn restarting(draft: Draft<Device>) -> Draft<Device> {
    draft.needs(Need::Restart).effects(Effects::RESET)
}

fn saved() -> Case {
    restarting(storing("storage/saved", Need::Scaling))
        .requires("Every setting that has been saved is in force after a restart.")
        .catches(&["save-does-nothing", "save-skips-setpoints"])
        .run(async |dut| {
            let saved = save_first_set(dut).await?;
            dut.restart().await?;
            expect_all(dut, &saved, "after Save and a restart").await
        })
}

fn restore() -> Case {
    restarting(storing("storage/restore", Need::Zero))
        .requires("After a write that was not saved, Restore gives what a restart gives.")
        .catches(&["restore-does-nothing"])
        .run(async |dut| {
            write_pair(dut, 1).await?;
            dut.call_service(Service::SAVE, &[]).await?;
            write_pair(dut, 2).await?;
            dut.restart().await?;
            let stored = [dut.read(PAIR[0]).await?, dut.read(PAIR[1]).await?];
            if stored == [mark(2); 2] {
                dut.context
                    .note("the encoder stores each write at once, which the count of non-volatile writes leaves out");
                return Ok(());
            }
            write_pair(dut, 3).await?;
            dut.call_service(Service::RESTORE, &[]).await?;
            expect_pair(dut, stored, "after Restore, against what a restart gave").await
        })
}

fn offsets() -> Case {
    restarting(writing("storage/offset", &["2.2.25", "2.2.31"], Need::Scaling))
        .requires("A preset's offset outlives a restart without a Save.")
        .catches(&["offset-not-stored"])
        .run(async |dut| {
            park(dut).await?;
            let offset = dut.read(OFFSET).await?;
            dut.restart().await?;
            dut.expect(OFFSET, offset, "after a restart").await
        })
}

fn position() -> Case {
    restarting(ai25("storage/position", &["2.2.1", "2.2.24"]))
        .requires("A restart loses neither the absolute position nor the operating time.")
        .needs(Need::Zero)
        .needs(Need::Resolution)
        .catches(&["position-lost-at-power-up", "operating-time-lost"])
        .run(async |dut| {
            let ring = dut.physical()?.ring();
            // The restart may bring back another direction, which was not saved over.
            let clockwise = async |dut: &mut Device| {
                Outcome::Ok(dut.count(View::STANDARD).await? * dut.sense().await?)
            };
            let (before, time) = (clockwise(dut).await?, dut.read(OPERATING_TIME).await?);
            dut.restart().await?;
            let after = ring.wrap(clockwise(dut).await?).into();
            dut.check_near("the shaft's count after a restart", ring, before, after)?;
            match dut.read(OPERATING_TIME).await? {
                // It may be stored only once an hour.
                later if later + 10 < time => {
                    Err(Stop::fail(format!("{OPERATING_TIME} after a restart"), time, later))
                }
                _ => Ok(()),
            }
        })
}
