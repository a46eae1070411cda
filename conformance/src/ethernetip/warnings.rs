//! The setpoints' warnings, and the alarm.

use enconform_runner::{Ability, Mismatch, Outcome, Stop};

use super::{
    Case, Device,
    assemblies::{LAYOUTS, expect_assembly},
    device::Need,
    fields::*,
    sensor::expect_flags,
    table::{ai25, writing},
};

/// Bits 6 to 9 of table 23.
const SETPOINT_BITS: i64 = 0x03C0;
const TABLE_24: &str = "table 24 has each minimum and maximum that way round";
const CHECKSUM_ALARM: i64 = 1 << 12;
/// Beyond any velocity or acceleration, so that it trips whether the shaft turns or not.
const FAR: i64 = 1 << 30;

#[derive(Debug, Clone, Copy)]
struct Setpoint {
    field: Field,
    bit: u8,
    /// The default, which nothing can pass.
    widest: i64,
    tripping: i64,
}

const fn minimum(field: Field, bit: u8) -> Setpoint {
    Setpoint { field, bit, widest: i32::MIN as i64, tripping: FAR }
}

const fn maximum(field: Field, bit: u8) -> Setpoint {
    Setpoint { field, bit, widest: i32::MAX as i64, tripping: -FAR }
}

const SETPOINTS: [Setpoint; 4] = [
    minimum(MIN_VELOCITY, 6),
    maximum(MAX_VELOCITY, 7),
    minimum(MIN_ACCELERATION, 8),
    maximum(MAX_ACCELERATION, 9),
];

pub(super) fn cases() -> Vec<Case> {
    let first_faults = [
        "minimum-velocity-ignored",
        "velocity-flags-swapped",
        "warnings-latch",
        "warning-flag-missing",
    ];
    vec![
        setpoint(SETPOINTS[0], "2.2.11", &first_faults),
        setpoint(SETPOINTS[1], "2.2.12", &["maximum-velocity-ignored", "velocity-flags-swapped"]),
        setpoint(SETPOINTS[2], "2.2.14", &["minimum-acceleration-ignored"]),
        setpoint(
            SETPOINTS[3],
            "2.2.15",
            &["maximum-acceleration-ignored", "warnings-as-in-table-24"],
        ),
        at_the_setpoint(),
        in_motion(),
        alarm(),
    ]
}

/// Has velocity worked out from physical steps, with no setpoint in its way.
async fn widen_setpoints(dut: &mut Device) -> Outcome {
    dut.ensure(VELOCITY_SOURCE, 1).await?;
    for Setpoint { field, widest, .. } in SETPOINTS {
        dut.ensure(field, widest).await?;
    }
    Ok(())
}

/// Raises a warning that needs neither motion nor a preset, if the encoder lets us.
pub(super) async fn raise_warning(dut: &mut Device) -> Outcome {
    dut.ensure(VELOCITY_SOURCE, 1).await?;
    dut.ensure(MAX_VELOCITY, i32::MAX.into()).await?;
    dut.try_write(MIN_VELOCITY, FAR).await.map(drop)
}

async fn expect_warnings(dut: &mut Device, bits: i64, when: &str) -> Outcome {
    dut.eventually(async |dut| {
        let read = dut.read(WARNINGS).await? & SETPOINT_BITS;
        Ok(Mismatch::check(
            format!("bits 6 to 9 of {WARNINGS} {when}"),
            format!("{bits:04X}"),
            format!("{read:04X}"),
        )?)
    })
    .await?;
    expect_flags(dut).await
}

/// Whether all four bits are the other way round. One swapped pair agrees with neither table.
async fn follows_table_24(dut: &mut Device) -> Outcome<bool> {
    let _aside = dut.context.recorder.set_aside();
    widen_setpoints(dut).await?;
    for Setpoint { field, bit, widest, tripping } in SETPOINTS {
        dut.try_write(field, tripping).await?;
        let swapped = expect_warnings(dut, 1 << (bit ^ 1), "").await.is_ok();
        dut.write(field, widest).await?;
        if !swapped {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Table 24 has each minimum where table 23 has the maximum, so both of a pair must be supported.
async fn demand_support(dut: &mut Device, bit: u8) -> Outcome {
    let pair = 0b11 << (bit & !1);
    let supported = dut.read(SUPPORTED_WARNINGS).await? & SETPOINT_BITS;
    // The manual lets some of the warnings be missing, but promises that setpoints work.
    match supported & pair == pair || supported == 0 {
        true => Ok(()),
        false => Err(Stop::skip("the encoder does not support this warning")),
    }
}

fn setpoint(
    Setpoint { field, bit, widest, tripping }: Setpoint,
    section: &'static str,
    catches: &[&str],
) -> Case {
    writing(
        &format!("warnings/{}", field.name.replace(' ', "-")),
        &[section, "2.2.21", "2.2.23"],
        Need::Settings,
    )
    .requires(format!(
        "Bit {bit} of the warnings and the flag are set for as long as the {} is passed.",
        field.name
    ))
    .catches(catches)
    .run(async move |dut| {
        demand_support(dut, bit).await?;
        widen_setpoints(dut).await?;
        expect_warnings(dut, 0, "with the widest setpoints").await?;
        let written = dut.write(field, tripping).await;
        written.map_err(|stop| stop.excused("the manual gives the setpoints no range"))?;
        let tripped = expect_warnings(dut, 1 << bit, &format!("with {tripping} in {field}")).await;
        dut.write(field, widest).await?;
        match tripped.is_err() && follows_table_24(dut).await? {
            true => dut.recommend(tripped, TABLE_24)?,
            false => tripped?,
        }
        expect_warnings(dut, 0, "once the setpoint is wide again").await
    })
}

/// It only warns, since an encoder may compare more digits than it shows.
fn at_the_setpoint() -> Case {
    writing("warnings/at-the-setpoint", &["2.2.11", "2.2.12", "2.2.14", "2.2.15"], Need::Settings)
        .requires("A velocity or an acceleration that equals its setpoints raises no warning.")
        .advisory()
        .catches(&["warns-at-the-setpoint"])
        .run(async |dut| {
            if !dut.is_steady() {
                return Err(Stop::inconclusive("the position moves or flickers"));
            }
            widen_setpoints(dut).await?;
            for Setpoint { field, .. } in SETPOINTS {
                if !dut.try_write(field, 0).await?.is_success() {
                    return Err(Stop::skip(format!("the encoder takes no 0 in {field}")));
                }
            }
            expect_warnings(dut, 0, "at rest, with every setpoint at 0").await
        })
}

fn in_motion() -> Case {
    writing("warnings/in-motion", &["2.1.1", "2.2.11", "2.2.12"], Need::Settings)
        .requires("The velocity setpoints are in the velocity's format, and trip on either side of the speed.")
        .needs(Need::Motion)
        .catches(&["velocity-setpoint-unit-fixed", "maximum-velocity-ignored"])
        .run(async |dut| {
            demand_support(dut, 6).await?;
            dut.write(VELOCITY_FORMAT, format::RPM).await?;
            widen_setpoints(dut).await?;
            let rpm = (dut.turning_upwards().await? * 60.0) as i64;
            if rpm < 8 {
                return Err(Stop::skip(
                    "needs a position that rises by 8 revolutions a minute or more",
                ));
            }
            for (min, max, bits) in
                [(rpm / 2, 2 * rpm, 0), (rpm / 4, rpm / 2, 1 << 7), (2 * rpm, 3 * rpm, 1 << 6)]
            {
                dut.write(MAX_VELOCITY, max).await?;
                dut.write(MIN_VELOCITY, min).await?;
                let when = format!("at {rpm} rpm, with setpoints {min} and {max}");
                if let Err(stop) = expect_warnings(dut, bits, &when).await {
                    return Err(if follows_table_24(dut).await? {
                        stop.excused(TABLE_24)
                    } else {
                        stop
                    });
                }
            }
            Ok(())
        })
}

fn alarm() -> Case {
    ai25("warnings/alarm", &["2.2.19", "1.6.2"])
        .requires("A checksum error sets alarm bit 12 and the flag, in the assemblies too, until it is over.")
        .bench(Ability::Fault)
        .catches(&[
            "alarm-flag-missing",
            "alarm-wrong-bit",
            "alarm-latches",
            "assembly-alarm-missing",
        ])
        .run(async |dut| {
            for (on, alarms, when) in
                [(true, CHECKSUM_ALARM, "during a fault"), (false, 0, "after the fault")]
            {
                dut.use_bench(async |bench| bench.provoke(on).await).await?;
                dut.eventually(async |dut| dut.expect(ALARMS, alarms, when).await).await?;
                expect_flags(dut).await?;
                for layout in LAYOUTS.into_iter().filter(|layout| layout.flags) {
                    expect_assembly(dut, layout).await?;
                }
            }
            Ok(())
        })
}
