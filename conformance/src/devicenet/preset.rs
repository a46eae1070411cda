//! The preset: it makes the present shaft angle read as a chosen position.

use enconform_runner::{Ability, Effects, Outcome, Stop};

use super::{
    Case, Device,
    clauses::manual,
    device::{Need, Setting, unless_deferred},
    scaling::expect_travel,
};
use crate::oracle::Scaling;

pub(super) fn cases() -> Vec<Case> {
    vec![sets_position(), scaled(), reversed(), stays_in_range(), follows_shaft()]
}

/// Presets the ends of the range and values between, one after the other.
///
/// Flicker hides an error of a step or two in any one reading, but it does not give the same error
/// in every reading of every preset.
async fn expect_presets_hold(dut: &mut Device, scaling: Scaling) -> Outcome {
    let total = scaling.total;
    let mut errors = Vec::new();
    for preset in [total / 3, total - 1, 0, total / 5 * 3] {
        dut.write(Setting::Preset, preset).await?;
        for _ in 0..2 {
            let position = dut.position_in(scaling).await?;
            dut.check_near("position after a preset".into(), scaling.ring(), preset, position)?;
            errors.push(scaling.ring().wrap(i64::from(position) - i64::from(preset)));
        }
    }
    if errors[0] != 0 && errors.iter().all(|&error| error == errors[0]) && dut.is_steady() {
        let off = scaling.ring().gap(errors[0].into());
        return Err(Stop::fail(
            "position after each of four presets",
            "the preset",
            format!("always {off} off"),
        ));
    }
    Ok(())
}

fn sets_position() -> Case {
    Case::vendor("preset/sets-position")
        .requires("After each preset, from 0 to one below the total, the position is that value.")
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&[
            "preset-off-by-one",
            "preset-accumulates",
            "preset-upper-half-lost",
            "settings-wait-for-save",
        ])
        .run(unless_deferred(async |dut| {
            dut.open().await?;
            expect_presets_hold(dut, dut.own_scaling()).await
        }))
}

fn scaled() -> Case {
    Case::vendor("preset/scaled")
        .requires("A preset counts in the steps of the scaling in force.")
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["preset-before-scaling"])
        .run(unless_deferred(async |dut| {
            let scaling = dut.example_scaling();
            dut.open().await?;
            dut.scale(scaling).await?;
            expect_presets_hold(dut, scaling).await
        }))
}

fn reversed() -> Case {
    Case::vendor("preset/reversed")
        .requires("A preset works in the other direction too.")
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["preset-wrong-when-reversed"])
        .run(unless_deferred(async |dut| {
            dut.open().await?;
            let direction = dut.read(Setting::Direction).await?;
            dut.write(Setting::Direction, u32::from(direction == 0)).await?;
            expect_presets_hold(dut, dut.own_scaling()).await
        }))
}

fn stays_in_range() -> Case {
    Case::vendor("preset/stays-in-range")
        .requires("A count that a preset's offset takes past either end of the range wraps.")
        .clause(manual("7.3"))
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["position-goes-negative"])
        .run(async |dut| {
            let own = dut.own_scaling();
            dut.open().await?;
            // With the shaft at rest, reversing is what moves the count: up one way, down the other.
            for preset in [0, own.total - 1] {
                for direction in [0, 1] {
                    dut.write(Setting::Direction, direction).await?;
                    dut.position_in(own).await?;
                    dut.write(Setting::Preset, preset).await?;
                }
                dut.write(Setting::Direction, 0).await?;
                dut.position_in(own).await?;
            }
            Ok(())
        })
}

fn follows_shaft() -> Case {
    Case::vendor("preset/follows-shaft")
        .requires("From a preset on, the position follows the shaft.")
        .clause(manual("7.4"))
        .needs(Need::Settings)
        .bench(Ability::Shaft)
        .effects(Effects::SETTINGS)
        .catches(&["preset-freezes-position"])
        .run(unless_deferred(async |dut| {
            let full = dut.full_scaling();
            let turn = i64::from(full.per_turn);
            dut.open().await?;
            dut.scale(full).await?;
            let sense = dut.sense(full).await?;
            dut.write(Setting::Preset, full.total / 3).await?;
            dut.expect_position(full, full.total / 3, "after a preset").await?;
            expect_travel(dut, full, sense, &[turn / 8, -turn / 2]).await
        }))
}
