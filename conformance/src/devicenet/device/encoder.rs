//! Steps on the encoder's settings and position.

use enconform_runner::{Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::{Attribute, unsigned},
    devicenet::{Reply, Request},
};

use super::{Device, Setting};
use crate::oracle::{Ring, Scaling, tolerance_for};

impl Device {
    /// How far two readings of a shaft at rest may lie apart.
    pub(crate) fn tolerance(&self) -> u32 {
        tolerance_for(self.description.encoder.as_ref().and_then(|encoder| encoder.flicker))
    }

    /// From the device file. The device itself does not tell it.
    pub(crate) fn physical_scaling(&self) -> Option<Scaling> {
        let encoder = self.description.encoder.as_ref()?;
        let per_turn = encoder.steps_per_revolution?.0;
        Some(Scaling { per_turn, total: per_turn * encoder.revolutions?.0 })
    }

    /// The scaling that the device had before the first case.
    pub(crate) fn own_scaling(&self) -> Scaling {
        let setting = |it| self.survey.setting(it).unwrap_or(0);
        Scaling { per_turn: setting(Setting::PerTurn), total: setting(Setting::Total) }
    }

    /// The finest scaling that the device is sure to accept. Cases scale down from it.
    pub(crate) fn full_scaling(&self) -> Scaling {
        self.physical_scaling().unwrap_or_else(|| self.own_scaling()).in_powers_of_two()
    }

    /// The manual's 2048 steps a revolution (7.3), or half of what a coarser encoder has.
    pub(crate) fn example_scaling(&self) -> Scaling {
        let full = self.full_scaling();
        full.at((full.per_turn / 2).min(2048))
    }

    pub(crate) fn attribute_of(&self, setting: Setting) -> Outcome<Attribute> {
        let ids = "70/71/72/73, 0B/2C/72/73 or 0B/2C/2D/2E";
        let map = self
            .survey
            .map
            .ok_or_else(|| Stop::fail("ids of the settings", ids, "none of these"))?;
        Ok(map.attribute(setting))
    }

    pub(crate) async fn read(&mut self, setting: Setting) -> Outcome<u32> {
        let attribute = self.attribute_of(setting)?;
        let value = self.get(attribute).await?;
        Mismatch::check(format!("length of the {setting}"), setting.size(), value.len())?;
        Ok(unsigned(&value).unwrap_or_default())
    }

    pub(crate) async fn write(&mut self, setting: Setting, value: u32) -> Outcome {
        let attribute = self.attribute_of(setting)?;
        self.set(attribute, &setting.encode(value)).await?;
        Ok(())
    }

    /// A write that the device may refuse. Says whether it took it.
    pub(crate) async fn try_write(&mut self, setting: Setting, value: u32) -> Outcome<bool> {
        let request = Request::set(self.attribute_of(setting)?, &setting.encode(value));
        Ok(matches!(self.request(&request).await?, Reply::Success { .. }))
    }

    pub(crate) async fn expect_setting(
        &mut self,
        setting: Setting,
        value: u32,
        when: &str,
    ) -> Outcome {
        Ok(Mismatch::check(format!("{setting} {when}"), value, self.read(setting).await?)?)
    }

    /// Some encoders check each value against the other, and some adjust the total by themselves.
    /// Writing the total both before and after suits them all.
    pub(crate) async fn scale(&mut self, scaling: Scaling) -> Outcome {
        self.try_write(Setting::Total, scaling.total).await?;
        self.write(Setting::PerTurn, scaling.per_turn).await?;
        if self.try_write(Setting::Total, scaling.total).await? {
            return Ok(());
        }
        // The preset must not exceed the total (7.4), which an encoder may hold against either.
        if self.read(Setting::Preset).await? > scaling.total {
            self.write(Setting::Preset, 0).await?;
        }
        self.write(Setting::Total, scaling.total).await
    }

    /// Sets a scaling of fewer revolutions than the encoder has. One formula of 7.3 allows that and
    /// the other does not, so a refusal only warns.
    pub(crate) async fn scale_to_fewer_turns(&mut self, scaling: Scaling) -> Outcome {
        self.scale(scaling).await.map_err(|stop| match &stop {
            Stop::Fail(finding) if !finding.silence => {
                stop.excused("7.3 can be read to fix the total")
            }
            _ => stop,
        })
    }

    /// Whether the position held still to the step while it was watched.
    pub(crate) fn is_steady(&self) -> bool {
        self.survey.position_spread == 0
    }

    /// An encoder that does not flicker gets its zero back to the very step.
    pub(super) fn flicker_seen(&self) -> u32 {
        if self.is_steady() { 0 } else { self.tolerance() }
    }

    pub(crate) async fn position(&mut self) -> Outcome<u32> {
        let attribute = self.survey.position().unwrap_or(Attribute::POSITION);
        Ok(self.get_u32(attribute).await?)
    }

    /// The position, which must be below the total resolution.
    pub(crate) async fn position_in(&mut self, scaling: Scaling) -> Outcome<u32> {
        let position = self.position().await?;
        if position >= scaling.total {
            let expected = format!("less than the total resolution of {}", scaling.total);
            return Err(Stop::fail("position", expected, position));
        }
        Ok(position)
    }

    pub(crate) async fn expect_position(
        &mut self,
        scaling: Scaling,
        expected: u32,
        when: &str,
    ) -> Outcome {
        let position = self.position_in(scaling).await?;
        self.check_near(format!("position {when}"), scaling.ring(), expected, position)
    }

    pub(crate) fn check_near(
        &self,
        field: String,
        ring: Ring,
        expected: u32,
        position: u32,
    ) -> Outcome {
        check_within(field, ring, expected, position, self.tolerance())
    }

    /// Compares a position from an I/O message with the position attribute.
    pub(crate) fn check_same_position(
        &mut self,
        field: &str,
        attribute: u32,
        sent: u32,
    ) -> Outcome {
        if self.description.is_rm7() {
            return self.check_near(field.into(), self.own_scaling().ring(), attribute, sent);
        }
        let checked =
            self.check_near(field.into(), Ring::around(&[attribute, sent]), attribute, sent);
        self.recommend(checked, "another maker's I/O data may be scaled or laid out otherwise")
    }

    /// The position in an I/O message (RM7 device manual, 9).
    pub(crate) fn position_of(&self, what: &str, data: &[u8]) -> Outcome<u32> {
        // Other encoders' assemblies have flags or a speed after the position.
        match data.first_chunk() {
            Some(&bytes) if data.len() == 4 || !self.description.is_rm7() => {
                Ok(u32::from_le_bytes(bytes))
            }
            None if !self.description.is_rm7() => {
                Err(Stop::skip(format!("the {what} is too short for a position")))
            }
            _ => Err(Stop::fail(format!("length of the {what}"), 4, data.len())),
        }
    }

    /// Whether neither a preset nor a scaling has any effect on the position.
    async fn defers_settings(&mut self) -> Outcome<bool> {
        self.start_over(Effects::SETTINGS);
        self.await_online().await?;
        self.open().await?;
        let (own, tolerance) = (self.own_scaling(), self.tolerance());
        self.scale(own).await?;
        let before = self.position().await?;
        self.write(Setting::Preset, own.ring().wrap(i64::from(before) + i64::from(own.total / 3)))
            .await?;
        let after_preset = self.position().await?;
        self.scale(Scaling { per_turn: 16, total: 16 }).await?;
        let after_scaling = self.position().await?;
        Ok([after_preset, after_scaling]
            .iter()
            .all(|&after| own.ring().distance(before, after) <= tolerance))
    }
}

pub(crate) fn check_within(
    field: String,
    ring: Ring,
    expected: u32,
    position: u32,
    tolerance: u32,
) -> Outcome {
    if ring.distance(expected, position) > tolerance {
        return Err(Stop::fail(field, format!("{expected} +/- {tolerance}"), position));
    }
    Ok(())
}

/// Wraps steps that expect settings to act at once. Section 8.3 of the manual implies that they do,
/// but 11.4 says that they must be saved first. An encoder that applies none of them follows 11.4,
/// and only draws a warning; one that applies some follows neither.
pub(crate) fn unless_deferred(
    steps: impl AsyncFn(&mut Device) -> Outcome,
) -> impl AsyncFn(&mut Device) -> Outcome {
    async move |dut| {
        let outcome = steps(dut).await;
        let Err(stop @ Stop::Fail(_)) = outcome else { return outcome };
        // The probe's frames would hide those of the failure.
        let aside = dut.context.recorder.set_aside();
        let deferred = dut.defers_settings().await == Ok(true);
        drop(aside);
        Err(if deferred {
            stop.excused("no setting acts before a save, as 11.4 can be read")
        } else {
            stop
        })
    }
}
