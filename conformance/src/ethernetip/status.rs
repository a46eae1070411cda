//! What the AI25 reports of itself.

use std::time::Duration;

use enconform_runner::{Mismatch, Stop};

use super::{Case, fields::*, table::ai25};

/// Tables 22 and 24.
const LISTED_ALARMS: i64 = 0x1000;
const LISTED_WARNINGS: i64 = 0x07C8;
const COUNTS: i64 = 0x1001;
/// Table 20's reserved bits.
const RESERVED_STATUS: i64 = 0x9C;
/// Long enough for a counter of seconds to go up by two.
const WATCH: Duration = Duration::from_millis(2100);

pub(super) fn cases() -> Vec<Case> {
    vec![supported(), operating_time()]
}

fn supported() -> Case {
    ai25("status/supported", &["2.2.16", "2.2.20", "2.2.22"])
        .requires("No alarm and no warning is supported that the tables mark as not used.")
        .catches(&["supported-alarms-extra", "supported-warnings-extra"])
        .run(async |dut| {
            for (field, listed) in
                [(SUPPORTED_ALARMS, LISTED_ALARMS), (SUPPORTED_WARNINGS, LISTED_WARNINGS)]
            {
                let read = dut.read(field).await?;
                let mismatch = Mismatch::new(field, format!("{listed:04X}"), format!("{read:04X}"));
                if read & !listed != 0 {
                    return Err(mismatch.into());
                } else if read != listed {
                    dut.advise(mismatch, "the manual says that not all that it lists is supported");
                }
            }
            let counts = dut.expect(POSITION_FORMAT, COUNTS, "for counts").await;
            dut.recommend(counts, "the manual gives no code")?;
            let reserved = dut.read(OPERATING_STATUS).await? & RESERVED_STATUS;
            let clear =
                Mismatch::check(format!("reserved bits of {OPERATING_STATUS}"), 0, reserved);
            dut.recommend(clear, "the manual gives them no value")
        })
}

fn operating_time() -> Case {
    ai25("status/operating-time", &["2.2.24"])
        .requires("The operating time counts tenths of an hour, so in two seconds it rises by one at most.")
        .catches(&["operating-time-in-seconds"])
        .run(async |dut| {
            let before = dut.read(OPERATING_TIME).await?;
            dut.wait(WATCH).await?;
            match dut.read(OPERATING_TIME).await? {
                after if (before..=before + 1).contains(&after) => Ok(()),
                after => Err(Stop::fail(
                    format!("{OPERATING_TIME} after 2 s"),
                    format!("{before} or one more"),
                    after,
                )),
            }
        })
}
