//! Values that a setting must refuse.

use enconform_runner::{Mismatch, Outcome};
use enconform_wire::cip::Status;

use super::{
    Case, Device,
    device::{Need, check_refusal},
    fields::*,
    table::writing,
};

const UNKNOWN_FORMAT: i64 = 0x1F06;
/// What is left of a 64-bit value that is cut to 32 bits.
const BEYOND_32_BITS: i64 = 1 << 32;

pub(super) fn cases() -> Vec<Case> {
    let format_faults = ["format-unchecked", "refused-value-kept", "range-error-wrong-code"];
    vec![
        switches(),
        choice("velocity-format", "2.2.10", VELOCITY_FORMAT, UNKNOWN_FORMAT, &format_faults),
        choice("velocity-calculation", "2.2.33", VELOCITY_SOURCE, 3, &["calculation-unchecked"]),
        choice("priority", "2.2.34", PRIORITY, 2, &["priority-unchecked"]),
        units(),
        total(),
        zero(),
        length(),
    ]
}

/// Error 09, and the old value stays.
async fn expect_rejected(dut: &mut Device, field: Field, value: i64) -> Outcome {
    let before = dut.read(field).await?;
    let reply = dut.try_write(field, value).await?;
    check_refusal(&format!("{value} in {field}"), &reply, &[Status::BAD_ATTRIBUTE_VALUE])?;
    dut.expect(field, before, "after a refused write").await
}

fn switches() -> Case {
    writing("range/switches", &["2.2.3", "2.2.4", "2.2.29"], Need::Scaling)
        .requires("Direction, scaling and scaling type never hold another value than 0 or 1.")
        .catches(&["direction-unchecked"])
        .run(async |dut| {
            for field in [DIRECTION, SCALING, SCALING_TYPE] {
                let rejected = expect_rejected(dut, field, 2).await;
                match dut.read(field).await? {
                    _ if field == SCALING_TYPE => {
                        dut.recommend(rejected, "only bit 0 is defined")?
                    }
                    0 | 1 => dut.recommend(rejected, "any value but 0 may be taken for true")?,
                    _ => rejected?,
                }
            }
            Ok(())
        })
}

fn choice(name: &str, section: &'static str, field: Field, wrong: i64, catches: &[&str]) -> Case {
    writing(&format!("range/{name}"), &[section], Need::Settings)
        .requires(format!(
            "A value that {field} does not define gets error 09, and the old one stays."
        ))
        .catches(catches)
        .run(async move |dut| expect_rejected(dut, field, wrong).await)
}

/// Goes to the physical resolution from a coarser one, so that the limit itself is written.
async fn use_physical(dut: &mut Device) -> Outcome {
    dut.use_scaling(dut.coarse_scaling()?).await?;
    dut.scale(dut.physical()?).await
}

fn units() -> Case {
    writing("range/units", &["2.2.5", "2.2.26"], Need::Scaling)
        .requires("The units a revolution may be the physical ones, and no more.")
        .catches(&["units-limit-off-by-one", "units-limit-exclusive", "wide-units-truncated"])
        .run(async |dut| {
            use_physical(dut).await?;
            // Standard scaling might refuse one more only for being no power of two.
            dut.ensure(SCALING_TYPE, 1).await?;
            let most = dut.physical()?.per_turn;
            for (field, value) in [
                (UNITS, most + 1),
                (UNITS, 2 * most),
                (WIDE_UNITS, most + 1),
                (WIDE_UNITS, BEYOND_32_BITS + most),
            ] {
                expect_rejected(dut, field, value).await?;
            }
            Ok(())
        })
}

fn total() -> Case {
    writing("range/total", &["2.2.6", "2.2.27"], Need::Scaling)
        .requires("The total range may be the physical one, 2^32 included, and no more.")
        .catches(&["total-unchecked", "wide-total-unchecked"])
        .run(async |dut| {
            use_physical(dut).await?;
            dut.ensure(SCALING_TYPE, 1).await?;
            let most = dut.physical()?.total;
            for value in [most + 1, 2 * most, BEYOND_32_BITS + most] {
                if value < BEYOND_32_BITS {
                    expect_rejected(dut, TOTAL, value).await?;
                }
                expect_rejected(dut, WIDE_TOTAL, value).await?;
            }
            Ok(())
        })
}

fn zero() -> Case {
    writing("range/zero", &["2.2.5", "2.2.6"], Need::Scaling)
        .requires(
            "After a write of 0 units or a total range of 0, the encoder still gives a position.",
        )
        .catches(&["zero-units-crashes"])
        .run(async |dut| {
            dut.ensure(SCALING, 1).await?;
            for field in [UNITS, TOTAL] {
                // In the widest range, a total of 0 may stand for 2^32.
                if dut.try_write(field, 0).await?.is_success() && field == UNITS {
                    let taken =
                        Mismatch::new(format!("reply to 0 in {field}"), "error 09", "success");
                    dut.advise(taken, "the manual gives no lower limit");
                }
                let position = dut.read(SCALED_POSITION).await;
                position
                    .map_err(|stop| stop.because(&format!("after 0 was written to {field}")))?;
            }
            Ok(())
        })
}

fn length() -> Case {
    writing("range/length", &["2.1.1"], Need::Settings)
        .requires("A write that is too short gets error 13, one that is too long gets 15, and neither acts.")
        .advisory()
        .catches(&["long-writes-accepted"])
        .run(async |dut| {
            let before = dut.read(MAX_VELOCITY).await?;
            for (size, code) in [(3, Status::DATA_TOO_SHORT), (5, Status::DATA_TOO_LONG)] {
                let mut request = dut.write_request(MAX_VELOCITY, 0x7000_0001);
                request.data.resize(size, 0);
                dut.expect_refusal(&format!("{size} bytes in {MAX_VELOCITY}"), &request, &[code])
                    .await?;
            }
            dut.expect(MAX_VELOCITY, before, "after the refused writes").await
        })
}
