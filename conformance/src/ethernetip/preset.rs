//! Presets: each makes the present shaft angle read as a chosen position, by way of an offset.
//!
//! The encoder stores every offset, so these cases preset as seldom as they can.

use enconform_runner::{Ability, Draft, Effects, Outcome, Stop, script};

use super::{
    Case, Device,
    clauses::{POSITION_SENSOR_OBJECT, manual},
    device::{Need, unless_inert},
    fields::*,
    table::writing,
};
use crate::oracle::Ring;

/// For an encoder that does not tell its range.
const SURE_RANGE: i64 = 256;
const SIGNED_RANGE: i64 = 1 << 31;

pub(super) fn cases() -> Vec<Case> {
    let source = include_str!("../../scripts/ethernetip/preset.scn");
    let example = script::compile("manual/preset", "preset.scn", source);
    let example = example.unwrap_or_else(|error| panic!("a built-in script is wrong: {error}"));
    vec![
        sets_position(),
        follows_shaft(),
        example,
        unscaled(),
        wide(),
        offsets(),
        reversed(),
        independent(),
        out_of_range(),
    ]
}

/// Where the position of `view` wraps, and the first value that its preset need not take.
pub(super) async fn reach(dut: &mut Device, view: View) -> Outcome<(Ring, i64)> {
    let ring = dut.ring_of(view).await?;
    // Other makers bound every preset by the total range, and the AI25's manual does not say.
    let total = match dut.total_as_found() {
        Some(_) if dut.survey.field(UNITS).is_some() => dut.resolution().await?.total,
        _ => dut.physical().map_or(SURE_RANGE, |physical| physical.total),
    };
    let is_unscaled = view != dut.scaled_view();
    let found = dut.survey.field(POSITION).unwrap_or(0);
    if is_unscaled
        && dut.total_as_found().is_some_and(|total| found >= total)
        && total < ring.size()
    {
        let position = dut.read(POSITION).await?;
        if !dut.try_write(WIDE_PRESET, position).await?.is_success() {
            return Err(Stop::skip(
                "the position is beyond a preset's reach, so one could not be undone",
            ));
        }
    }
    Ok((ring, ring.size().min(total).min(if view == View::WIDE { i64::MAX } else { SIGNED_RANGE })))
}

/// Puts the unscaled position into the middle of a preset's reach, and gives it.
pub(super) async fn park(dut: &mut Device) -> Outcome<i64> {
    let (ring, reach) = reach(dut, View::STANDARD).await?;
    dut.try_write(PRESET, reach / 2).await?;
    // Whether presets work is the matter of other cases.
    let position = match dut.expect_position(POSITION, ring, reach / 2, "").await {
        Ok(()) => reach / 2,
        Err(_) => dut.read(POSITION).await?,
    };
    let room = 4 * dut.tolerance() + 4;
    match (room..ring.size().min(SIGNED_RANGE) - room).contains(&position) {
        true => Ok(position),
        false => Err(Stop::skip("the position cannot be brought away from the ends of its range")),
    }
}

/// Presets both ends of the range, which are neighbours, and so a value within it between them.
///
/// Flicker hides an error of a step or two in any one reading, but not the same error in all.
async fn expect_presets_hold(dut: &mut Device, view: View) -> Outcome {
    let (ring, reach) = reach(dut, view).await?;
    let mut errors = Vec::new();
    for preset in [reach - 1, reach / 3, 0] {
        dut.write(view.preset, preset).await?;
        dut.expect_position(view.position, ring, preset, &format!("after a preset of {preset}"))
            .await?;
        errors.push(ring.wrap(dut.read(view.position).await? - preset));
    }
    if errors[0] != 0 && errors.iter().all(|&error| error == errors[0]) && dut.is_steady() {
        let off = format!("always {} off", ring.gap(errors[0].into()));
        return Err(Stop::fail(
            format!("{} after each of three presets", view.position),
            "the preset",
            off,
        ));
    }
    Ok(())
}

fn standard(name: &str) -> Draft<Device> {
    Case::profile(&format!("preset/{name}"))
        .clause(POSITION_SENSOR_OBJECT)
        .clause(manual("2.2.37"))
        .clause(manual("3.2"))
        .needs(Need::Preset)
        .effects(Effects::SETTINGS)
}

/// Where the encoder can scale, so that a preset in the wrong steps shows.
async fn scale_if_possible(dut: &mut Device) -> Outcome {
    match dut.has(Need::Scaling) {
        true => dut.use_scaling(dut.coarse_scaling()?).await,
        false if dut.description.is_ai25() => dut.ensure(SCALING, 1).await,
        false => Ok(()),
    }
}

fn sets_position() -> Case {
    standard("sets-position")
        .requires("After each preset, from 0 to one below the total range, the scaled position is that value.")
        .catches(&[
            "scaled-preset-ignored",
            "scaled-preset-accumulates",
            "scaled-preset-before-scaling",
        ])
        .run(unless_inert(async |dut| {
            scale_if_possible(dut).await?;
            expect_presets_hold(dut, dut.scaled_view()).await
        }))
}

fn follows_shaft() -> Case {
    standard("follows-shaft")
        .requires(
            "From a preset on, the position follows the shaft, through the end of the range too.",
        )
        .needs(Need::Resolution)
        .bench(Ability::Shaft)
        .catches(&["preset-freezes-position"])
        .run(unless_inert(async |dut| {
            scale_if_possible(dut).await?;
            let view = dut.scaled_view();
            let (resolution, sense) = (dut.resolution_of(view).await?, dut.sense().await?);
            dut.write(view.preset, 1).await?;
            dut.expect_position(view.position, resolution.ring(), 1, "after a preset").await?;
            dut.expect_travel(view.position, resolution, sense, &[0.25, -0.5, 0.5]).await
        }))
}

fn unscaled() -> Case {
    writing("preset/unscaled", &["2.2.7"], Need::Scaling)
        .requires("After each write to attribute 19, attribute 3 is that value, however many went before.")
        .catches(&["preset-ignored", "preset-off-by-one", "preset-accumulates"])
        .run(async |dut| {
            dut.ensure(SCALING, 0).await?;
            expect_presets_hold(dut, View::STANDARD).await
        })
}

fn wide() -> Case {
    writing("preset/64-bit", &["2.2.32"], Need::Scaling)
        .requires("Attribute 109 presets attribute 100, up to the top of the physical range.")
        .catches(&["preset-ignored", "preset-accumulates", "wide-preset-truncated"])
        .run(async |dut| {
            dut.ensure(SCALING, 0).await?;
            reach(dut, View::WIDE).await?;
            dut.use_scaling(dut.physical()?).await?;
            dut.write(SCALING, 0).await?;
            expect_presets_hold(dut, View::WIDE).await
        })
}

fn offsets() -> Case {
    writing("preset/offsets", &["2.2.7", "2.2.25", "2.2.36"], Need::Scaling)
        .requires("A preset reads back, and its offset is the preset less the encoder's own count.")
        .needs(Need::Preset)
        .catches(&["offset-sign-inverted", "preset-not-kept", "scaled-offset-stuck"])
        .run(async |dut| {
            for (view, scaling) in [(View::STANDARD, 0), (View::SCALED, 1)] {
                dut.ensure(SCALING, scaling).await?;
                let (ring, reach) = reach(dut, view).await?;
                let count = dut.count(view).await?;
                for preset in [reach / 5, reach / 7 * 4] {
                    dut.write(view.preset, preset).await?;
                    dut.expect(view.preset, preset, "as read back").await?;
                    dut.eventually(async |dut| {
                        let offset = ring.wrap(dut.read(view.offset).await?).into();
                        let field =
                            format!("{} after a preset of {preset}, within the range", view.offset);
                        dut.check_near(field, ring, preset - count, offset)
                    })
                    .await?;
                }
            }
            Ok(())
        })
}

fn reversed() -> Case {
    writing("preset/reversed", &["2.2.3", "2.2.7", "2.2.37"], Need::Scaling)
        .requires("Both presets work in the other direction too.")
        .needs(Need::Preset)
        .needs(Need::Direction)
        .catches(&["preset-wrong-when-reversed"])
        .run(async |dut| {
            let other = i64::from(dut.read(DIRECTION).await? == 0);
            dut.write(DIRECTION, other).await?;
            for (view, scaling) in [(View::STANDARD, 0), (View::SCALED, 1)] {
                dut.ensure(SCALING, scaling).await?;
                let (ring, reach) = reach(dut, view).await?;
                dut.write(view.preset, reach / 3).await?;
                dut.expect_position(
                    view.position,
                    ring,
                    reach / 3,
                    &format!("after a preset in direction {other}"),
                )
                .await?;
            }
            Ok(())
        })
}

fn independent() -> Case {
    writing("preset/independent", &["2.2.7", "2.2.37"], Need::Scaling)
        .requires(
            "With scaling on, attribute 119 leaves attribute 3 alone, and 19 still presets it.",
        )
        .needs(Need::Preset)
        .advisory()
        .catches(&["scaled-preset-moves-both"])
        .run(async |dut| {
            dut.ensure(SCALING, 1).await?;
            let (ring, reach) = reach(dut, View::STANDARD).await?;
            dut.write(PRESET, reach / 3).await?;
            dut.expect_position(POSITION, ring, reach / 3, "after a preset with scaling on")
                .await?;
            dut.write(SCALED_PRESET, 1).await?;
            dut.expect_position(POSITION, ring, reach / 3, "after a scaled preset").await
        })
}

fn out_of_range() -> Case {
    writing("preset/out-of-range", &["2.2.7", "2.2.37"], Need::Scaling)
        .requires("A preset outside the range is refused, or leaves the position within it.")
        .needs(Need::Preset)
        .advisory()
        .catches(&["preset-unchecked"])
        .run(async |dut| {
            for (view, scaling) in [(View::STANDARD, 0), (View::SCALED, 1)] {
                dut.ensure(SCALING, scaling).await?;
                let (ring, _) = reach(dut, view).await?;
                if ring.size() < SIGNED_RANGE - 64 {
                    dut.try_write(view.preset, ring.size() + 64).await?;
                }
                dut.position_on(view.position, ring).await?;
            }
            Ok(())
        })
}
