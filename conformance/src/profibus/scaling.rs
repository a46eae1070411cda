//! Measuring units per revolution, and the total measuring range.
//!
//! With the shaft at rest, a scaling is judged against the position without it. No source says what
//! becomes of a preset's offset meanwhile, so each thing that an encoder can do with it passes.

use enconform_runner::{Ability, Draft, Effects, Outcome, Stop};
use enconform_wire::profibus::profile::{Module, Operating};

use super::{
    Case, Device,
    clauses::{SCALING, profile},
    device::{Mode, Need, Reading},
};
use crate::oracle::Resolution;

/// Rounding, once for the count and once for the offset, and a mirror about -1/2 in place of 0.
const ROUNDING: u32 = 2;
const MAX_LAPS: usize = 1 << 16;

pub(super) fn cases() -> Vec<Case> {
    vec![
        per_revolution(),
        free(),
        total(),
        uneven_total(),
        limits(),
        out_of_range(),
        off(),
        needs_class_2(),
        follows_shaft(),
    ]
}

/// Where the position can be in `now.mode`, the likeliest first. `base` is from a plain mode.
fn possible_positions(dut: &Device, base: Reading, now: Reading) -> Vec<i64> {
    let (full, target) = (dut.full(), now.mode.scaling.unwrap_or(dut.full()));
    let scale = |steps: i64| full.convert(if now.mode.reversed { -steps } else { steps }, target);
    let (offset, makers) =
        (base.offset.unwrap_or(0), dut.survey.class2().map_or(0, |it| it.makers_offset.into()));
    let count = i64::from(dut.ring(base.mode).wrap(i64::from(base.position) - offset));
    // The maker's offset may be added before or after the mirror.
    let counts = [count, if now.mode.reversed { count - 2 * makers } else { count }];
    // A module that is too narrow for the range does not tell the revolution.
    let known = dut.resolution(base.mode).total;
    let laps = (0..dut.limit(base.mode) / known).map(|lap| lap * known).take(MAX_LAPS);
    let counts = laps.flat_map(|lap| counts.map(|count| scale(count + lap)));
    // As shown now; kept as a number; kept in steps, mirrored or not; or cleared.
    let offsets = [now.offset.unwrap_or(offset), offset, scale(offset), -scale(offset), 0];
    counts.flat_map(|count| offsets.map(|offset| count + offset)).collect()
}

fn is_among(dut: &Device, mode: Mode, positions: &[i64], position: u32) -> bool {
    // The tolerance is in physical steps, of which a coarse scaling shows fewer.
    let flicker =
        dut.full().convert(dut.tolerance().into(), mode.scaling.unwrap_or(dut.full())) as u32;
    positions.iter().any(|it| dut.ring(mode).gap(it - i64::from(position)) <= flicker + ROUNDING)
}

fn unjudged() -> Stop {
    Stop::skip(
        "the position is not the expected one, but the diagnosis has no offset to judge it by",
    )
}

/// Starts the encoder in `mode`, where its position must be that of `base` in the new units.
pub(super) async fn expect_rescaled(dut: &mut Device, base: Reading, mode: Mode) -> Outcome {
    rescale(dut, base, mode).await?.map(drop).ok_or_else(unjudged)
}

/// `None` if it is not, and an offset that the diagnosis does not show may be why.
async fn rescale(dut: &mut Device, base: Reading, mode: Mode) -> Outcome<Option<Reading>> {
    dut.enter(mode).await?;
    dut.soon(async |dut| {
        let now = dut.reading(mode).await?;
        let possible = possible_positions(dut, base, now);
        if is_among(dut, mode, &possible, now.position) {
            return Ok(Some(now));
        }
        let counts_alike = !mode.reversed && mode.scaling.is_none();
        if base.offset.is_none() && (base.mode.module.class2 || !counts_alike) {
            return Ok(None);
        }
        let field = format!("position with {mode}, after {} with {}", base.position, base.mode);
        Err(Stop::fail(field, format!("about {}", dut.ring(mode).wrap(possible[0])), now.position))
    })
    .await
}

/// The same, and the setting in which `mode` differs from `without` must be seen to act.
pub(super) async fn expect_change(dut: &mut Device, without: Mode, mode: Mode) -> Outcome {
    if shows_change(dut, without, mode).await? {
        return Ok(());
    }
    // Only some angles need this, so snapshots leave it out.
    let mark = dut.mark();
    if move_on(dut, without, mode).await? && shows_change(dut, without, mode).await? {
        dut.forget_since(mark);
        return Ok(());
    }
    Err(Stop::inconclusive(
        "at this angle the setting need not change the position: turn the shaft a little",
    ))
}

/// Takes the position away from where the two modes agree, if there is a way.
async fn move_on(dut: &mut Device, without: Mode, mode: Mode) -> Outcome<bool> {
    if dut.context.bench.can(Ability::Shaft) {
        return dut.turn(1.3).await.map(|()| true);
    }
    // Only a smaller total acts on an offset too.
    let is_cut = dut.resolution(mode).per_turn == dut.resolution(without).per_turn
        && dut.resolution(mode).total < dut.resolution(without).total;
    if is_cut && dut.has(Need::Preset) {
        return dut.preset_in(without, 3).await.map(|_| true);
    }
    Ok(false)
}

/// `false` if the position is right, and would be without the setting too.
async fn shows_change(dut: &mut Device, without: Mode, mode: Mode) -> Outcome<bool> {
    dut.template(mode.module).await?;
    let base = dut.reading_in(dut.plain()).await?;
    let before = if without == base.mode { base } else { dut.reading_in(without).await? };
    let now = match rescale(dut, base, mode).await? {
        Some(now) => now,
        None if dut.position(mode).await?.abs_diff(before.position) > dut.tolerance() => {
            return Err(unjudged());
        }
        None => {
            let field = format!("position with {mode}");
            return Err(Stop::fail(
                field,
                "a new one",
                format!("{}, as with {without}", before.position),
            ));
        }
    };
    Ok(now.position.abs_diff(before.position) > dut.tolerance() + ROUNDING)
}

fn scaling_case(id: &str) -> Draft<Device> {
    Case::profile(&format!("scaling/{id}"))
        .clause(SCALING)
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
}

fn with_units(dut: &Device, per_turn: i64) -> Mode {
    dut.plain().scaled(dut.finest(dut.home().module, per_turn))
}

fn per_revolution() -> Case {
    scaling_case("per-revolution")
        .requires("The count is in proportion to the measuring units per revolution.")
        .clause(profile("1.1"))
        .catches(&["scaling-ignored", "units-ignored", "scaling-overflows"])
        .run(async |dut| expect_change(dut, dut.plain(), dut.coarse(dut.home().module)).await)
}

fn free() -> Case {
    scaling_case("free")
        .requires("Scaling works for any number of units up to the physical resolution, such as 360 and one drawn by the seed.")
        .seeded()
        .catches(&["scaling-rounded", "free-scaling-refused"])
        .run(async |dut| {
            let steps = dut.full().per_turn;
            let drawn = dut.context.rng.i64(steps / 8..=steps * 3 / 4) | 1;
            for per_turn in [360.min(steps / 2), drawn] {
                expect_change(dut, dut.plain(), with_units(dut, per_turn)).await?;
            }
            Ok(())
        })
}

fn total() -> Case {
    scaling_case("total")
        .requires(
            "A total of fewer revolutions than the encoder has makes the position wrap there.",
        )
        .needs(Need::Multiturn)
        .catches(&["total-ignored", "total-inclusive"])
        .run(async |dut| {
            let all = dut.coarse(dut.home().module);
            let (base, whole) = (dut.reading_in(dut.plain()).await?, dut.resolution(all));
            expect_rescaled(
                dut,
                base,
                all.scaled(Resolution::of(whole.per_turn, (whole.turns() / 16).max(1))),
            )
            .await?;
            expect_change(dut, all, all.scaled(Resolution::of(whole.per_turn, 1))).await
        })
}

fn uneven_total() -> Case {
    scaling_case("uneven-total")
        .requires("If the encoder takes a total that is not the units times a power of two, the position stays below it.")
        .catches(&["total-ignored"])
        .run(async |dut| {
            let whole = dut.resolution(dut.coarse(dut.home().module));
            let mode = dut.plain().scaled(Resolution {
                total: (whole.total / 10).max(whole.per_turn.min(whole.total * 3 / 4)).max(1),
                ..whole
            });
            dut.enter(dut.plain().scaled(whole)).await?;
            if dut.try_enter(mode).await?.is_err() {
                dut.context.note(format!("the encoder refuses {mode}"));
                return Ok(());
            }
            dut.catch_up().await?;
            dut.position(mode).await.map(drop)
        })
}

fn limits() -> Case {
    scaling_case("limits")
        .requires("The physical resolution and one unit a revolution are both valid scalings.")
        .catches(&["physical-limit-refused", "coarsest-refused"])
        .run(async |dut| {
            let base = dut.reading_in(dut.plain()).await?;
            for per_turn in [dut.full().per_turn, 1] {
                expect_rescaled(dut, base, with_units(dut, per_turn)).await?;
            }
            Ok(())
        })
}

fn out_of_range() -> Case {
    scaling_case("out-of-range")
        .requires("Units or a total of 0, or beyond the physical ones, are refused.")
        .advisory()
        .catches(&["scaling-clamped"])
        .run(async |dut| {
            let (full, good) = (dut.full(), dut.resolution(dut.coarse(dut.home().module)));
            dut.enter(dut.plain().scaled(good)).await?;
            let wrong = [
                Resolution::of(2 * full.per_turn, 1),
                Resolution { total: 2 * full.total, ..full },
                Resolution { per_turn: 0, ..good },
                Resolution { total: 0, ..good },
            ];
            for scaling in wrong.into_iter().filter(|it| u32::try_from(it.total).is_ok()) {
                if let Ok(ready) = dut.try_enter(dut.plain().scaled(scaling)).await? {
                    return Err(Stop::fail(
                        format!("diagnosis after a start-up with {scaling}"),
                        "Prm_Fault",
                        ready,
                    ));
                }
            }
            Ok(())
        })
}

/// The numbers of a scaling must do nothing once `bit` is taken from its parameters.
async fn expect_unscaled_without(
    dut: &mut Device,
    module: Module,
    bit: Operating,
    name: &str,
) -> Outcome {
    let (plain, scaled) = (Mode::plain(module), dut.coarse(module));
    let mut setup = scaled.setup(&dut.template(module).await?);
    setup.parameters[1] &= !bit.bits();
    let base = dut.reading_in(dut.plain()).await?;
    dut.enter(dut.coarse(dut.home().module)).await?;
    if dut.attempt(&dut.parameters_with(&setup.parameters), &setup.configuration).await?.is_err() {
        dut.context
            .note(format!("the encoder refuses the numbers of a scaling without the {name} bit"));
        return Ok(());
    }
    dut.catch_up().await?;
    dut.soon(async |dut| {
        let now = dut.reading(plain).await?;
        let possible = possible_positions(dut, base, now);
        // An offset that is not shown may have changed, but then the position is not the scaled one either.
        let as_scaled = possible_positions(dut, base, Reading { mode: scaled, ..now });
        if is_among(dut, plain, &possible, now.position)
            || base.offset.is_none() && !is_among(dut, scaled, &as_scaled, now.position)
        {
            return Ok(());
        }
        Err(Stop::fail(
            format!("position without the {name} bit"),
            format!("about {}, as unscaled", base.position),
            now.position,
        ))
    })
    .await
}

fn off() -> Case {
    scaling_case("off")
        .requires("Without the scaling bit the position is in physical steps, whatever the two numbers and the last start-up say.")
        .catches(&["scaling-always-on", "scaling-sticks"])
        .run(async |dut| {
            expect_unscaled_without(dut, dut.home().module, Operating::SCALING, "scaling").await
        })
}

fn needs_class_2() -> Case {
    scaling_case("needs-class2")
        .requires("The scaling bit does nothing without the class 2 bit.")
        .catches(&["scaling-without-class2"])
        .run(async |dut| {
            let module = Module { class2: false, ..dut.home().module };
            expect_unscaled_without(dut, module, Operating::CLASS_2, "class 2").await
        })
}

fn follows_shaft() -> Case {
    scaling_case("follows-shaft")
        .requires("A scaled position moves by the measuring units in each revolution, and wraps at the total.")
        .bench(Ability::Shaft)
        .catches(&["scaling-ignored", "scaling-rounded", "total-ignored"])
        .run(async |dut| {
            let whole = dut.finest(dut.home().module, dut.full().per_turn * 3 / 8);
            let turns = whole.turns().min(4);
            let mode = dut.plain().scaled(Resolution::of(whole.per_turn, turns));
            dut.enter(mode).await?;
            let half = turns as f64 / 2.0;
            dut.expect_travel(mode, &[0.25, half, half, -0.75]).await
        })
}
