//! The 32-bit and the 64-bit attribute for one value agree.

use enconform_runner::{Mismatch, Outcome, Stop};

use super::{
    Case, Device,
    device::Need,
    fields::*,
    limits::set_limits,
    preset::reach,
    table::{ai25, writing},
};
use crate::oracle::Resolution;

pub(super) fn cases() -> Vec<Case> {
    vec![as_found(), positions(), scaling(), offsets(), limits()]
}

async fn expect_positions_agree(dut: &mut Device) -> Outcome {
    for (view, wide) in [(View::STANDARD, WIDE_POSITION), (View::SCALED, WIDE_SCALED_POSITION)] {
        let ring = dut.ring_of(view).await?;
        dut.eventually(async |dut| {
            let (narrow, read) = (dut.read(view.position).await?, dut.read(wide).await?);
            let field = format!("{wide}, against attribute {}", view.position.id);
            dut.check_same_position(field, ring, narrow, read)
        })
        .await?;
    }
    Ok(())
}

/// What the narrow one cannot hold is not compared.
async fn expect_equal(dut: &mut Device, narrow: Field, wide: Field) -> Outcome {
    match dut.read(wide).await? {
        value if value == 1 << 32 => Ok(()),
        value => dut.expect(narrow, value, &format!("against attribute {}", wide.id)).await,
    }
}

fn as_found() -> Case {
    ai25("views/as-found", &["1.6.3", "1.7.2", "2.2.30"])
        .requires("Both views of the positions, the scaling and the revolutions agree.")
        .catches(&["wide-position-garbage", "wide-spans-wrong"])
        .run(async |dut| {
            for (narrow, wide) in [(UNITS, WIDE_UNITS), (TOTAL, WIDE_TOTAL), (SPANS, WIDE_SPANS)] {
                expect_equal(dut, narrow, wide).await?;
            }
            expect_positions_agree(dut).await
        })
}

fn positions() -> Case {
    writing("views/positions", &["1.6.3", "2.2.4", "2.2.35"], Need::Scaling)
        .requires("Both views of each position agree while the two positions differ.")
        .catches(&["wide-scaled-position-unscaled"])
        .run(async |dut| {
            dut.use_scaling(dut.coarse_scaling()?).await?;
            expect_positions_agree(dut).await
        })
}

fn scaling() -> Case {
    writing("views/scaling", &["1.7.2", "2.2.26", "2.2.27"], Need::Scaling)
        .requires("Units and total range read the same in both views, whichever was written.")
        .catches(&["wide-units-separate", "wide-total-separate"])
        .run(async |dut| {
            let coarse = dut.coarse_scaling()?;
            let finer = Resolution::of(2 * coarse.per_turn, coarse.turns());
            dut.ensure(SCALING, 1).await?;
            let (narrow, wide) = ([UNITS, TOTAL], [WIDE_UNITS, WIDE_TOTAL]);
            for (written, [units, total], resolution) in
                [(narrow, wide, coarse), (wide, narrow, finer)]
            {
                dut.scale_through(written, resolution).await?;
                dut.expect(units, resolution.per_turn, "after a write to the other view").await?;
                dut.expect(total, resolution.total, "after a write to the other view").await?;
            }
            Ok(())
        })
}

fn offsets() -> Case {
    writing("views/offsets", &["2.2.25", "2.2.31"], Need::Scaling)
        .requires("After a preset, both views of the offset shift the position alike.")
        .catches(&["wide-offset-stuck", "wide-offset-unsigned"])
        .run(async |dut| {
            dut.ensure(SCALING, 0).await?;
            let (ring, _) = reach(dut, View::STANDARD).await?;
            // The lowest preset that is not the default, since it leaves a negative offset.
            dut.write(PRESET, 1).await?;
            dut.expect_position(POSITION, ring, 1, "after a preset").await?;
            let (narrow, wide) = (dut.read(OFFSET).await?, dut.read(WIDE_OFFSET).await?);
            Mismatch::check(
                format!("{WIDE_OFFSET}, within the range"),
                ring.wrap(narrow),
                ring.wrap(wide),
            )?;
            if wide.unsigned_abs() > 2 * ring.size().unsigned_abs() {
                return Err(Stop::fail(WIDE_OFFSET, "a preset less a position", wide));
            }
            let same = expect_equal(dut, PRESET, WIDE_PRESET).await;
            dut.recommend(same, "the manual does not tie the two presets together")
        })
}

fn limits() -> Case {
    writing("views/limits", &["2.2.8", "2.2.28"], Need::Settings)
        .requires("The limits read the same in both views, whichever was written.")
        .advisory()
        .catches(&["limit-views-separate"])
        .run(async |dut| {
            let (narrow, wide) = ([LOW_LIMIT, HIGH_LIMIT], [WIDE_LOW_LIMIT, WIDE_HIGH_LIMIT]);
            for (written, read, limits) in [(narrow, wide, [11, 201]), (wide, narrow, [22, 102])] {
                set_limits(dut, written, limits).await?;
                for (field, value) in read.into_iter().zip(limits) {
                    dut.expect(field, value, "after a write to the other view").await?;
                }
            }
            Ok(())
        })
}
