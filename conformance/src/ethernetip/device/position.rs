//! Comparing positions, which flicker and wrap.

use std::fmt::Display;

use enconform_runner::{Outcome, Stop};

use super::Device;
use crate::{
    ethernetip::fields::{Field, SIGNED_POSITION, View},
    oracle::{Ring, USUAL_FLICKER},
};

/// The AI25 repeats a position to 10 arc seconds, which is many steps of a fine disk.
const REPEATABILITY_A_TURN: i64 = 360 * 3600 / 10;

impl Device {
    /// How far two readings of a shaft at rest may lie apart.
    pub(crate) fn flicker(&self) -> i64 {
        let stated = self.description.encoder.as_ref().and_then(|encoder| encoder.flicker);
        let repeatability = self.physical().map_or(0, |it| it.per_turn / REPEATABILITY_A_TURN);
        2 * stated.map_or(repeatability.max(USUAL_FLICKER.into()), i64::from)
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.survey.position_spread <= self.flicker()
    }

    pub(crate) fn is_steady(&self) -> bool {
        self.survey.position_spread == 0
    }

    /// How far two readings in a row may lie apart, whether the shaft turns or not.
    pub(crate) fn tolerance(&self) -> i64 {
        let per_turn = self.physical().map_or(0, |it| it.per_turn) as f64;
        let gap = 2 * (self.timing.quiet / 3 + self.timing.pacing);
        let spun = (self.spinning.abs() * gap.as_secs_f64() * per_turn) as i64;
        self.flicker() + spun + if self.is_at_rest() { 0 } else { self.survey.position_spread }
    }

    /// The position less its offset, which is the same before and after any preset.
    pub(in crate::ethernetip) async fn count(&mut self, view: View) -> Outcome<i64> {
        Ok(self.read(view.position).await?.wrapping_sub(self.read(view.offset).await?))
    }

    /// A position, which must lie on `ring`.
    pub(in crate::ethernetip) async fn position_on(
        &mut self,
        field: Field,
        ring: Ring,
    ) -> Outcome<i64> {
        let position = self.read(field).await?;
        // A signed position may count either way from its zero.
        let lowest = if field == SIGNED_POSITION { -ring.size() } else { 0 };
        match (lowest..ring.size()).contains(&position) {
            true => Ok(position),
            false => Err(Stop::fail(field, format!("below {}", ring.size()), position)),
        }
    }

    pub(crate) fn check_near(
        &self,
        field: impl Display,
        ring: Ring,
        expected: i64,
        received: i64,
    ) -> Outcome {
        check_within(field, ring, expected, received, self.tolerance())
    }

    /// Two readings of one position. Off the ring, whole laps between them are a difference too.
    pub(crate) fn check_same_position(
        &self,
        field: impl Display,
        ring: Ring,
        expected: i64,
        received: i64,
    ) -> Outcome {
        match (0..ring.size()).contains(&received) {
            true => self.check_near(field, ring, expected, received),
            false if expected.abs_diff(received) <= self.tolerance().unsigned_abs() => Ok(()),
            false => Err(Stop::fail(field, expected, received)),
        }
    }

    pub(in crate::ethernetip) async fn expect_position(
        &mut self,
        field: Field,
        ring: Ring,
        expected: i64,
        when: &str,
    ) -> Outcome {
        self.eventually(async |dut| {
            let position = dut.position_on(field, ring).await?;
            dut.check_near(format!("{field} {when}"), ring, expected, position)
        })
        .await
    }
}

pub(super) fn check_within(
    field: impl Display,
    ring: Ring,
    expected: i64,
    received: i64,
    tolerance: i64,
) -> Outcome {
    match i64::from(ring.gap(received.wrapping_sub(expected))) <= tolerance {
        true => Ok(()),
        false => Err(Stop::fail(
            field,
            format!("{}, give or take {tolerance}", ring.wrap(expected)),
            received,
        )),
    }
}
