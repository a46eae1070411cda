//! Reading the position, and what it must be by 5.2 and 6.1.1.

use std::{ops::RangeInclusive, time::Duration};

use enconform_runner::{Outcome, Stop};
use enconform_wire::interbus::{Layout, State};
use tokio::time::{Instant, sleep};

use super::{Device, Setting, Values, experiments::Findings, steps::POLL_PAUSE};
use crate::oracle::{Ring, tolerance_for};

const LONG_WATCH: Duration = Duration::from_secs(2);

pub(super) fn binary_of(gray: u32) -> u32 {
    (0..u32::BITS).fold(0, |binary, shift| binary ^ gray >> shift)
}

/// One of the six of 6.1.1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Coding(pub(crate) i64);

impl Coding {
    pub(crate) const SIGNED: Self = Self(1);
    pub(crate) const UNSIGNED: Self = Self(3);
    pub(crate) const GRAY: Self = Self(5);

    pub(crate) fn is_reversed(self) -> bool {
        self.0 % 2 == 0
    }

    /// The same in the other direction.
    pub(crate) fn mirrored(self) -> Self {
        Self(if self.is_reversed() { self.0 - 1 } else { self.0 + 1 })
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self.0, 1 | 2)
    }

    pub(crate) fn decode(self, layout: Layout, data: u32) -> i64 {
        match self.0 {
            1 | 2 => layout.signed(data),
            5 | 6 => binary_of(data).into(),
            _ => data.into(),
        }
    }

    /// The positions that so many steps give.
    pub(crate) fn range(self, steps: i64) -> RangeInclusive<i64> {
        let least = if self.is_signed() { -(steps / 2) } else { 0 };
        least..=least + steps - 1
    }
}

/// Where the shaft is, as the encoder's own resolution and coding show it with no shift.
#[derive(Debug, Clone)]
pub(crate) struct Count {
    /// Its own settings, with no zero shift and no offset.
    pub(crate) values: Values,
    pub(crate) steps: i64,
    pub(crate) coding: Coding,
    /// Clockwise.
    pub(crate) count: i64,
}

impl Count {
    /// The same with other steps and another coding, and with limits that cut nothing off.
    pub(crate) fn reshaped(&self, steps: i64, coding: Coding) -> Values {
        with_whole_range(&self.values.with(Setting::Steps, steps).with(Setting::Coding, coding.0))
    }

    pub(crate) fn is_reversed(&self) -> bool {
        self.coding.is_reversed()
    }

    pub(crate) fn with_steps(&self, steps: i64) -> Values {
        self.reshaped(steps, self.coding)
    }
}

fn with_whole_range(values: &Values) -> Values {
    let range = coding_of(values).range(values.get(Setting::Steps).unwrap_or(1));
    values.replacing(Setting::Minimum, *range.start()).replacing(Setting::Maximum, *range.end())
}

fn coding_of(values: &Values) -> Coding {
    values.get(Setting::Coding).map_or(Coding::UNSIGNED, Coding)
}

impl Device {
    /// How far two readings of a shaft at rest may lie apart.
    pub(crate) fn tolerance(&self) -> u32 {
        tolerance_for(self.description.encoder.flicker)
    }

    /// The same, but nothing for an encoder that held still to the step while it was watched.
    pub(crate) fn strict_tolerance(&self) -> u32 {
        if self.unit().spread == 0 { 0 } else { self.tolerance() }
    }

    /// The data bits in operation. Of several readings it is the middle one, against flicker.
    pub(crate) async fn position(&mut self) -> Outcome<u32> {
        let mut readings = Vec::new();
        for _ in 0..if self.unit().spread == 0 { 3 } else { 9 } {
            match self.status().await? {
                status if status.state == State::Operation => readings.push(status.data),
                status => {
                    return Err(Stop::fail(
                        "state while the position is read",
                        State::Operation,
                        status,
                    ));
                }
            }
            sleep(POLL_PAUSE).await;
        }
        self.notice_flicker(&readings);
        readings.sort_unstable();
        Ok(readings[readings.len() / 2])
    }

    fn notice_flicker(&mut self, readings: &[u32]) {
        let is_step = |pair: &[u32]| {
            pair[0].abs_diff(pair[1]) == 1 || binary_of(pair[0]).abs_diff(binary_of(pair[1])) == 1
        };
        if self.unit().spread == 0 && readings.windows(2).any(is_step) {
            self.unit_mut().spread = self.tolerance().min(1);
        }
    }

    /// Watches an encoder that has been given settings for longer, once in a run.
    pub(crate) async fn turns_out_to_flicker(&mut self) -> Outcome<bool> {
        let is_first = self.unit().findings.is_some()
            && !std::mem::replace(&mut self.unit_mut().is_watched_long, true);
        let deadline = Instant::now() + if is_first { LONG_WATCH } else { Duration::ZERO };
        while self.unit().spread == 0 && Instant::now() < deadline {
            if self.tolerating(Self::position).await?.is_none() {
                break;
            }
        }
        Ok(self.unit().spread > 0
            && self.unit().findings.is_some()
            && self.status().await?.state == State::Operation)
    }

    /// With the same coding as `expected` was read in. On a turning shaft, any will do.
    pub(crate) async fn expect_position(&mut self, expected: u32, when: &str) -> Outcome {
        match self.position().await? {
            position if self.motion().is_some() || self.is_same_position(expected, position) => {
                Ok(())
            }
            position => Err(Stop::fail(format!("position {when}"), expected, position)),
        }
    }

    /// On a ring of `steps`, give or take the flicker.
    pub(crate) fn is_near(&self, steps: i64, a: i64, b: i64) -> bool {
        Ring::new(steps.unsigned_abs()).gap(a - b) <= self.tolerance()
    }

    /// Skips a case that may set the encoder back to its defaults, unless that can be undone.
    pub(crate) fn expect_all_settings_known(&self) -> Outcome {
        let needed = [Setting::Steps, Setting::Revolutions, Setting::Coding, Setting::Preset];
        let mut units = self
            .units
            .iter()
            .filter(|unit| unit.station.class().is_some_and(|class| class.has_outputs()));
        needed.into_iter().try_for_each(|it| self.own(it).map(drop))?;
        if !self.description.encoder.vendor_parameters.is_empty() {
            return Err(Stop::skip("the encoder's vendor parameters would be lost"));
        }
        match units.all(|unit| needed.iter().all(|&it| unit.own(it).is_some())) {
            true => Ok(()),
            false => Err(Stop::skip("another encoder on this bench would lose its settings")),
        }
    }

    /// The encoder's own value of `setting`. A case that would lose it is skipped.
    pub(crate) fn own(&self, setting: Setting) -> Outcome<i64> {
        let findings = self.unit().findings.as_ref();
        self.unit().own(setting).ok_or_else(|| {
            Stop::skip(match findings.and_then(|it| it.why_unknown(setting)) {
                Some(why) => why,
                None => format!("the encoder has no {setting} that can be read"),
            })
        })
    }

    /// Skips a case that sends an invalid value for `setting`, if that could cost its own.
    pub(crate) fn expect_refusal_harmless(&self, setting: Setting) -> Outcome {
        let drops_refused = self.unit().findings.as_ref().is_some_and(|it| it.drops_refused);
        if drops_refused { Ok(()) } else { self.own(setting).map(drop) }
    }

    /// The encoder's own steps, or half of them if they fill the data bits. A wrap at the end of those would hide itself.
    pub(crate) fn telling_steps(&self, at: &Count) -> i64 {
        if self.unit().own(Setting::Steps) == Some(1 << self.layout().bits) {
            at.steps / 2
        } else {
            at.steps
        }
    }

    /// A position, as far as the encoder's own coding is known.
    pub(crate) fn decode(&self, data: u32) -> Option<i64> {
        Some(self.unit().findings.as_ref()?.code()?.decode(self.layout(), data))
    }

    /// Skips a case on the offset, unless the encoder has one or the device file says so.
    pub(crate) fn expect_offset(&self) -> Outcome<i64> {
        let is_denied = self.unit().findings.as_ref().is_some_and(Findings::denies_offset);
        if is_denied && self.description.encoder.offset == Some(true) {
            Ok(0)
        } else {
            self.own(Setting::Offset)
        }
    }

    pub(crate) fn own_values(&self) -> Values {
        self.unit().findings.as_ref().map(|it| it.values.clone()).unwrap_or_default()
    }

    /// The physical ones, by the device file or by what the encoder takes.
    pub(crate) fn steps_per_revolution(&self) -> Option<i64> {
        let claimed = self.description.encoder.steps_per_revolution.map(|it| it.get().into());
        claimed.or_else(|| self.unit().findings.as_ref()?.steps_per_revolution())
    }

    /// A zero shift that the encoder does not have, and that moves its position by little, but visibly.
    pub(crate) fn other_zero_shift(&self) -> i64 {
        let range = self.unit().findings.as_ref().and_then(|it| it.range).unwrap_or(i64::MAX);
        let shift = self.motion().map_or((range / 3).min(100), |it| it.reach / 3).max(1);
        let own = self.unit().own(Setting::ZeroShift).unwrap_or(0);
        if Ring::new(range.unsigned_abs()).gap(own - shift) > self.tolerance() {
            shift
        } else {
            2 * shift
        }
    }

    /// Whether two readings are the same position, in binary or in Gray code.
    pub(crate) fn is_same_position(&self, a: u32, b: u32) -> bool {
        self.has_moved_by(a, b, 0)
    }

    /// Whether `to` is `steps` on from `from`, as far as the encoder's own coding and range are known.
    pub(crate) fn has_moved_by(&self, from: u32, to: u32, steps: i64) -> bool {
        self.is_within(0, from, to, steps)
    }

    pub(super) fn is_within(&self, leeway: u32, from: u32, to: u32, steps: i64) -> bool {
        let findings = self.unit().findings.as_ref();
        let ring = Ring::new(
            findings.and_then(|it| it.range).unwrap_or(1 << self.layout().bits).unsigned_abs(),
        );
        let known = findings.and_then(|it| it.code());
        let codings = known.map_or(vec![Coding::UNSIGNED, Coding::GRAY], |coding| vec![coding]);
        codings.into_iter().any(|coding| {
            let [from, to] = [from, to].map(|data| coding.decode(self.layout(), data));
            ring.gap(to - from - steps) <= self.strict_tolerance().saturating_add(leeway)
        })
    }

    /// Whether the end of a range that is not known may lie between the two.
    pub(crate) fn may_have_wrapped(&self, from: u32, to: u32, steps: i64) -> bool {
        let is_unknown = self.unit().findings.as_ref().is_none_or(|it| it.range.is_none());
        let lower = if steps < 0 { from } else { to };
        is_unknown && u64::from(lower) < 2 * steps.unsigned_abs()
    }

    /// Takes any shift off, and reads where the shaft is.
    pub(crate) async fn count(&mut self) -> Outcome<Count> {
        let stand_in = |setting| self.unit().findings.as_ref()?.stand_in(setting);
        let reckoned =
            |setting| self.own(setting).or_else(|unknown| stand_in(setting).ok_or(unknown));
        let (steps, coding) = (reckoned(Setting::Steps)?, Coding(reckoned(Setting::Coding)?));
        if !(1..=6).contains(&coding.0) || !(16..=1 << self.layout().bits).contains(&steps) {
            return Err(Stop::skip(format!(
                "the encoder has a vendor's coding, or too few or too many steps: {}",
                self.own_values()
            )));
        }
        self.own(Setting::ZeroShift)?;
        let own = self.own_values().with(Setting::Steps, steps).with(Setting::Coding, coding.0);
        let values =
            with_whole_range(&own.with(Setting::ZeroShift, 0).replacing(Setting::Offset, 0));
        let shown = coding.decode(self.layout(), self.apply_unrecorded(&values).await?);
        let count = if coding.is_reversed() { -1 - shown } else { shown }.rem_euclid(steps);
        Ok(Count { values, steps, coding, count })
    }

    /// `data` must be the position that `values` give with the shaft at `at`. They have its revolutions.
    pub(crate) fn check_position(&self, at: &Count, values: &Values, data: u32) -> Outcome {
        let (steps, coding) = (values.get(Setting::Steps).unwrap_or(at.steps), coding_of(values));
        let scaled = (i128::from(at.count) * i128::from(steps) / i128::from(at.steps)) as i64;
        let shifts = [Setting::ZeroShift, Setting::Offset].map(|it| values.get(it).unwrap_or(0));
        let expected =
            if coding.is_reversed() { -1 - scaled } else { scaled } + shifts[0] + shifts[1];
        // The profile says neither how to round, nor whether a mirror is about 0 or about -1/2.
        let leeway = u32::from(steps != at.steps)
            + u32::from(coding.is_reversed() != at.coding.is_reversed());
        self.check_value(values, expected, leeway, data)
    }

    /// `data` must be `expected` in the coding and the range of `values`.
    pub(crate) fn check_value(
        &self,
        values: &Values,
        expected: i64,
        leeway: u32,
        data: u32,
    ) -> Outcome {
        let (steps, coding) = (values.get(Setting::Steps).unwrap_or(1), coding_of(values));
        let (range, position) = (coding.range(steps), coding.decode(self.layout(), data));
        let field = format!(
            "position with {}",
            values.only(|setting, value| setting < Setting::Minimum && value != 0)
        );
        if self.ring(steps, coding)?.gap(expected - position) > leeway + self.strict_tolerance() {
            let wrapped = range.start() + (expected - range.start()).rem_euclid(steps.max(1));
            return Err(Stop::fail(field, wrapped, format!("{position} (bits {data:07X})")));
        }
        if range.contains(&position) || !self.wraps_at_its_steps() {
            return Ok(());
        }
        Err(Stop::fail(field, format!("{} to {}", range.start(), range.end()), position))
    }

    /// A mirror or a sign depends on the true steps. Where those are not known, many revolutions divide them.
    fn ring(&self, steps: i64, coding: Coding) -> Outcome<Ring> {
        let is_own = self.unit().own(Setting::Coding).is_none_or(|own| own == coding.0);
        let steps = match self.own(Setting::Steps) {
            Err(unknown) if !is_own => {
                self.unit().own(Setting::Revolutions).filter(|&it| it >= 256).ok_or(unknown)?
            }
            _ => steps,
        };
        Ok(Ring::new(steps.unsigned_abs()))
    }

    /// The profile's formula has no wrap, so an encoder is held to the one that it has shown.
    pub(crate) fn wraps_at_its_steps(&self) -> bool {
        let wraps = |it: &Findings| it.range.is_some() && it.range == it.values.get(Setting::Steps);
        self.unit().own(Setting::Maximum).is_some()
            || self.unit().findings.as_ref().is_some_and(wraps)
    }
}
