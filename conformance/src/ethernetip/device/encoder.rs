//! Reading and writing the encoder's settings.

use enconform_runner::{Mismatch, Outcome, Stop};
use enconform_wire::ethernetip::{Liveness, Reply, Request};

use super::{Device, Need};
use crate::{
    ethernetip::fields::{
        DIRECTION, Field, PHYSICAL_UNITS, POSITION, SCALING, SIGNED_POSITION, SPANS, TOTAL, UNITS,
        View, WIDE_TOTAL,
    },
    oracle::{Resolution, Ring},
};

const WIDEST_RANGE: i64 = 1 << 32;
/// A position or an offset beyond this is as wrong as this one, with which sums do not overflow.
const ABSURD: i64 = 1 << 60;

impl Device {
    /// What the code disk resolves.
    pub(crate) fn physical(&self) -> Outcome<Resolution> {
        let read = self.survey.field(PHYSICAL_UNITS).zip(self.survey.field(SPANS));
        let physical = read.map(|(per_turn, turns)| Resolution::of(per_turn, turns));
        let usable =
            physical.filter(|it| it.per_turn >= 256 && (1..=WIDEST_RANGE).contains(&it.total));
        usable.ok_or_else(|| Stop::skip("attributes 42 and 43 give no resolution to work with"))
    }

    /// The standard's position. On an AI25 it is never scaled.
    pub(in crate::ethernetip) fn plain_view(&self) -> View {
        let only_signed =
            self.survey.field(POSITION).is_none() && self.survey.field(SIGNED_POSITION).is_some();
        if only_signed { View::SIGNED } else { View::STANDARD }
    }

    /// The position that scaling acts on.
    pub(in crate::ethernetip) fn scaled_view(&self) -> View {
        if self.description.is_ai25() { View::SCALED } else { self.plain_view() }
    }

    /// Attribute 17 cannot hold the widest range.
    fn total_field(&self) -> Field {
        let is_widest = self.physical().is_ok_and(|it| it.total == WIDEST_RANGE);
        if is_widest && self.description.is_ai25() { WIDE_TOTAL } else { TOTAL }
    }

    pub(crate) fn total_as_found(&self) -> Option<i64> {
        self.survey.field(self.total_field()).filter(|&total| total > 0)
    }

    /// Where the position of `view` wrapped before the first case, if the encoder tells.
    pub(in crate::ethernetip) fn ring_as_found(&self, view: View) -> Option<Ring> {
        let is_scaled = view == self.scaled_view() && self.survey.field(SCALING) != Some(0);
        let total = self.total_as_found().filter(|_| is_scaled);
        total.or(self.physical().ok().map(|it| it.total)).map(|it| Ring::new(it.unsigned_abs()))
    }

    pub(in crate::ethernetip) async fn read(&mut self, field: Field) -> Outcome<i64> {
        let bytes = self.get(field.attribute()).await?;
        let value = field
            .decode(&bytes)
            .ok_or_else(|| Stop::fail(format!("length of {field}"), field.size(), bytes.len()))?;
        Ok(if field.liveness == Liveness::Live { value.clamp(-ABSURD, ABSURD) } else { value })
    }

    /// `None` for an attribute that the encoder was not found to have.
    pub(in crate::ethernetip) async fn read_if_there(
        &mut self,
        field: Field,
    ) -> Outcome<Option<i64>> {
        match self.survey.field(field) {
            Some(_) => self.read(field).await.map(Some),
            None => Ok(None),
        }
    }

    pub(in crate::ethernetip) async fn expect(
        &mut self,
        field: Field,
        expected: i64,
        when: &str,
    ) -> Outcome {
        Ok(Mismatch::check(format!("{field} {when}"), expected, self.read(field).await?)?)
    }

    /// A Set of `value`, in the size that this encoder gives the attribute.
    pub(in crate::ethernetip) fn write_request(&self, field: Field, value: i64) -> Request {
        let found = self.survey.field(field).and(self.survey.value(field.attribute()));
        Request::set(
            field.attribute(),
            &value.to_le_bytes()[..found.map_or(field.size(), <[u8]>::len)],
        )
    }

    pub(in crate::ethernetip) async fn try_write(
        &mut self,
        field: Field,
        value: i64,
    ) -> Outcome<Reply> {
        let request = self.write_request(field, value);
        Ok(self.request(&request).await?)
    }

    pub(in crate::ethernetip) async fn write(&mut self, field: Field, value: i64) -> Outcome {
        let request = self.write_request(field, value);
        Ok(self.demand(&request).await.map(drop)?)
    }

    /// Writes only what differs, since a write may cost the encoder its offsets.
    pub(in crate::ethernetip) async fn ensure(&mut self, field: Field, value: i64) -> Outcome {
        if self.read(field).await? == value { Ok(()) } else { self.write(field, value).await }
    }

    pub(crate) async fn resolution(&mut self) -> Outcome<Resolution> {
        Ok(Resolution {
            per_turn: self.read(UNITS).await?,
            total: self.read(self.total_field()).await?.clamp(1, WIDEST_RANGE),
        })
    }

    /// Where the position of `view` wraps now.
    pub(in crate::ethernetip) async fn ring_of(&mut self, view: View) -> Outcome<Ring> {
        let is_scaled = view == self.scaled_view() && self.read_if_there(SCALING).await? != Some(0);
        let total = if is_scaled { self.read_if_there(self.total_field()).await? } else { None };
        let size = total.filter(|&it| it > 0).or(self.physical().ok().map(|it| it.total));
        Ok(Ring::new(size.unwrap_or(WIDEST_RANGE).unsigned_abs()))
    }

    /// The steps in which the position of `view` counts now.
    pub(in crate::ethernetip) async fn resolution_of(&mut self, view: View) -> Outcome<Resolution> {
        let has_scaling = self.survey.field(UNITS).and(self.total_as_found()).is_some();
        if has_scaling
            && view == self.scaled_view()
            && self.read_if_there(SCALING).await? != Some(0)
        {
            return self.resolution().await;
        }
        self.physical()
    }

    pub(crate) async fn scale(&mut self, wanted: Resolution) -> Outcome {
        let total = if wanted.total > u32::MAX.into() { WIDE_TOTAL } else { TOTAL };
        self.scale_through([UNITS, total], wanted).await
    }

    /// An encoder may check each of the two against the other, and no order is laid down. So a
    /// refused one is tried again, at last by way of a total that fits the old and the new.
    pub(in crate::ethernetip) async fn scale_through(
        &mut self,
        [units, total]: [Field; 2],
        wanted: Resolution,
    ) -> Outcome {
        let units_taken = self.try_write(units, wanted.per_turn).await?.is_success();
        let total_taken = self.try_write(total, wanted.total).await?.is_success();
        if !units_taken {
            if !total_taken {
                let between = self.read(UNITS).await?.max(wanted.per_turn);
                self.try_write(total, between).await?;
            }
            self.write(units, wanted.per_turn).await?;
        }
        if !units_taken || !total_taken {
            self.write(total, wanted.total).await?;
        }
        let read = Resolution { per_turn: self.read(units).await?, total: self.read(total).await? };
        Ok(Mismatch::check("scaling as read back", wanted, read)?)
    }

    /// Turns scaling on, with this resolution.
    pub(crate) async fn use_scaling(&mut self, resolution: Resolution) -> Outcome {
        self.ensure(SCALING, 1).await?;
        self.scale(resolution).await
    }

    /// A quarter of the steps over all revolutions, which every reading of the manuals allows.
    pub(crate) fn coarse_scaling(&self) -> Outcome<Resolution> {
        let physical = self.physical()?;
        Ok(Resolution::of(physical.per_turn / 4, physical.turns()))
    }

    /// Whether neither direction nor scaling moves the position; or a preset, where it has neither.
    async fn is_inert(&mut self) -> Outcome<bool> {
        let (view, mut changes) = (self.scaled_view(), Vec::new());
        let mut readings = vec![self.read(view.position).await?];
        if let Some(direction) = self.read_if_there(DIRECTION).await? {
            changes.push((DIRECTION, i64::from(direction == 0)));
        }
        if self.has(Need::Scaling) {
            changes.extend([(SCALING, 1), (UNITS, self.physical()?.per_turn / 8)]);
        }
        if changes.is_empty() && self.has(Need::Preset) {
            changes.push((view.preset, if readings[0] < 64 { 128 } else { 0 }));
        }
        for (field, value) in changes {
            self.try_write(field, value).await?;
            readings.push(self.read(view.position).await?);
        }
        Ok(readings.iter().all(|it| (it - readings[0]).abs() <= self.flicker()))
    }
}

/// Some makers' encoders hold their settings back until they get an Apply, which these cases do not
/// send. So on an unknown encoder on which they do not act, a failure of `steps` only warns.
pub(crate) fn unless_inert(
    steps: impl AsyncFn(&mut Device) -> Outcome,
) -> impl AsyncFn(&mut Device) -> Outcome {
    async move |dut| match steps(dut).await {
        Err(Stop::Fail(finding)) if !finding.silence && !dut.description.is_ai25() => {
            let (stop, _aside) = (Stop::Fail(finding), dut.context.recorder.set_aside());
            let is_inert = dut.is_inert().await?;
            Err(if is_inert {
                stop.excused("no setting acts, so the encoder may wait for Apply")
            } else {
                stop
            })
        }
        ended => ended,
    }
}
