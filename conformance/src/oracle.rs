//! What an encoder's position must do. The reference encoders share none of this.
//!
//! An encoder's zero is unknown, so everything here is about differences between positions.

use std::fmt;

/// Steps to either side of the true position, where the device file does not say.
pub(crate) const USUAL_FLICKER: u8 = 2;

/// How far two readings of a shaft at rest may lie apart.
pub(crate) fn tolerance_for(flicker: Option<u8>) -> u32 {
    2 * u32::from(flicker.unwrap_or(USUAL_FLICKER))
}

/// The circle on which positions lie: 0 to `size - 1`, and then 0 again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ring {
    size: i64,
}

impl Ring {
    pub(crate) fn new(size: u64) -> Self {
        Self { size: size.clamp(1, 1 << 32) as i64 }
    }

    /// The smallest ring of 2^n positions that holds these, for an encoder whose own is unknown.
    pub(crate) fn around(positions: &[u32]) -> Self {
        let largest = positions.iter().copied().max().unwrap_or(0);
        Self::new((u64::from(largest) + 1).next_power_of_two().max(256))
    }

    pub(crate) fn size(self) -> i64 {
        self.size
    }

    pub(crate) fn wrap(self, steps: i64) -> u32 {
        steps.rem_euclid(self.size) as u32
    }

    /// How far `steps` is from a whole number of laps.
    pub(crate) fn gap(self, steps: i64) -> u32 {
        self.wrap(steps).min(self.wrap(steps.wrapping_neg()))
    }

    /// The shorter way between two positions.
    pub(crate) fn distance(self, a: u32, b: u32) -> u32 {
        self.gap(i64::from(a) - i64::from(b))
    }
}

/// Steps in one revolution, and steps before the position wraps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scaling {
    pub(crate) per_turn: u32,
    pub(crate) total: u32,
}

impl Scaling {
    /// Any encoder of this family resolves 8 bits, and the 16-bit attribute holds 15.
    const PER_TURN: (u32, u32) = (1 << 8, 1 << 15);

    pub(crate) fn ring(self) -> Ring {
        Ring::new(self.total.into())
    }

    pub(crate) fn turns(self) -> u32 {
        (self.total / self.per_turn.max(1)).max(1)
    }

    /// The finest scaling in powers of two that an encoder must accept if it accepts this one.
    /// The manual's formulas agree only for powers of two.
    pub(crate) fn in_powers_of_two(self) -> Self {
        let (coarsest, finest) = Self::PER_TURN;
        let per_turn = 1 << self.per_turn.clamp(coarsest, finest).ilog2();
        let turns = 1 << self.turns().min(self.total.clamp(per_turn, 1 << 30) / per_turn).ilog2();
        Self { per_turn, total: per_turn * turns }
    }

    /// The same revolutions in fewer steps: GA = PGA * AU / PAU (RM7 device manual, 7.3).
    pub(crate) fn at(self, per_turn: u32) -> Self {
        Self { per_turn, total: per_turn * self.turns() }
    }

    /// The turn of the shaft that is worth `steps`.
    pub(crate) fn revolutions(self, steps: i64) -> f64 {
        steps as f64 / f64::from(self.per_turn)
    }
}

impl fmt::Display for Scaling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} steps a revolution, {} in all", self.per_turn, self.total)
    }
}

/// A scaling of up to 2^32 steps, as the Position Sensor object has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Resolution {
    pub(crate) per_turn: i64,
    pub(crate) total: i64,
}

impl Resolution {
    pub(crate) fn of(per_turn: i64, turns: i64) -> Self {
        Self { per_turn, total: per_turn * turns }
    }

    pub(crate) fn ring(self) -> Ring {
        Ring::new(self.total.unsigned_abs())
    }

    pub(crate) fn turns(self) -> i64 {
        (self.total / self.per_turn.max(1)).max(1)
    }

    /// `steps` of this resolution in those of `other`, rounded down.
    pub(crate) fn convert(self, steps: i64, other: Self) -> i64 {
        let exact = i128::from(steps) * i128::from(other.per_turn);
        exact.div_euclid(self.per_turn.max(1).into()) as i64
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} steps a revolution and {} in all", self.per_turn, self.total)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[test]
    fn the_manuals_example_holds() {
        let physical = Scaling { per_turn: 4096, total: 16_777_216 };
        assert_eq!(physical.at(2048).total, 8_388_608);
    }

    #[rstest]
    #[case(4096, 1 << 24, 4096, 1 << 24)]
    #[case(3600, 3600 * 4096, 2048, 2048 * 4096)]
    #[case(360, 360, 256, 256)]
    #[case(4096, 100, 4096, 4096)]
    #[case(100, 1 << 24, 256, 1 << 24)]
    #[case(65_536, 1 << 30, 32_768, 1 << 29)]
    #[case(0, u32::MAX, 256, 1 << 30)]
    fn any_scaling_leads_to_a_safe_one(
        #[case] per_turn: u32,
        #[case] total: u32,
        #[case] safe_per_turn: u32,
        #[case] safe_total: u32,
    ) {
        let safe = Scaling { per_turn, total }.in_powers_of_two();
        assert_eq!(safe, Scaling { per_turn: safe_per_turn, total: safe_total });
    }

    #[test]
    fn the_largest_count_converts_without_overflow() {
        let (full, coarse) = (Resolution::of(1 << 20, 4096), Resolution::of(1000, 4096));
        assert_eq!(full.convert(full.total - 1, coarse), coarse.total - 1);
        assert_eq!(full.convert(-1, coarse), -1);
    }

    #[test]
    fn the_last_position_is_next_to_zero() {
        assert_eq!(Ring::new(4096).distance(4095, 1), 2);
        assert_eq!(Ring::new(4096).wrap(-1), 4095);
        assert_eq!(Ring::around(&[u32::MAX, 0]).distance(u32::MAX, 0), 1);
    }
}
