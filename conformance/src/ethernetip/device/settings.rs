//! Reading the device's settings before a case, and putting them back after it.

use std::collections::BTreeMap;

use enconform_master::ethernetip::IDLE_TIMEOUT;
use enconform_runner::{Effects, Outcome, Stop};
use enconform_wire::{cip::Service, ethernetip::Request};
use serde::{Deserialize, Serialize};

use super::{Device, Need, zero::Zero};
use crate::{
    datasheet::{self, Saved},
    ethernetip::fields::*,
    oracle::Resolution,
};

/// What cases write on any encoder.
pub(super) const STANDARD_SETTINGS: [Field; 4] = [DIRECTION, SCALING, UNITS, TOTAL];
/// What they write on an AI25. A setting comes before those that a change of it may disturb, and
/// a 64-bit view before the narrow one, which cannot hold every value.
pub(super) const AI25_SETTINGS: [Field; 18] = [
    DIRECTION,
    SCALING_TYPE,
    SCALING,
    UNITS,
    WIDE_UNITS,
    WIDE_TOTAL,
    TOTAL,
    VELOCITY_FORMAT,
    VELOCITY_SOURCE,
    PRIORITY,
    WIDE_LOW_LIMIT,
    WIDE_HIGH_LIMIT,
    LOW_LIMIT,
    HIGH_LIMIT,
    MIN_VELOCITY,
    MAX_VELOCITY,
    MIN_ACCELERATION,
    MAX_ACCELERATION,
];
/// One setting may be refused until another is back.
const PASSES: usize = 3;

/// The EtherNet/IP part of a restore journal, format 1.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    ai25: bool,
    /// The Position Sensor's, by attribute id.
    attributes: BTreeMap<u8, i64>,
    zeros: Vec<Zero>,
    /// TCP/IP attribute 13.
    idle_timeout: Option<u16>,
    /// Those of the device file's parameters that cases may write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<Saved>,
}

impl Settings {
    fn fields(&self) -> Vec<(Field, i64)> {
        let value = |field: Field| Some((field, *self.attributes.get(&field.id)?));
        AI25_SETTINGS.into_iter().filter_map(value).collect()
    }

    fn resolution(&self) -> Option<Resolution> {
        let value = |field: Field| self.attributes.get(&field.id).copied();
        let widest = value(WIDE_TOTAL).filter(|&total| total == 1 << 32);
        Some(Resolution { per_turn: value(UNITS)?, total: widest.or(value(TOTAL))? })
    }
}

pub(super) async fn read(dut: &mut Device, effects: Effects) -> Outcome<Settings> {
    let mut settings = match dut.first_reading.clone() {
        Some(first) if dut.has_not_moved_from(first.zeros.first()).await? => first,
        Some(_) => read_after_a_move(dut).await?,
        None => read_encoder(dut).await?,
    };
    dut.first_reading = Some(settings.clone());
    let held: Vec<_> = settings.fields().into_iter().map(|(field, _)| field.attribute()).collect();
    settings.parameters = datasheet::read_saved(dut, |it| held.contains(&it)).await?;
    if effects.contains(Effects::FLASH) && dut.has(Need::IdleTimeout) {
        settings.idle_timeout = Some(u16::from_le_bytes(dut.get_sized(IDLE_TIMEOUT).await?));
    }
    Ok(settings)
}

/// The case's needs were judged before this showed, so it does not run if the shaft still turns.
async fn read_after_a_move(dut: &mut Device) -> Outcome<Settings> {
    let was_at_rest = dut.is_at_rest();
    dut.watch_shaft().await?;
    dut.first_reading = None;
    match was_at_rest && !dut.is_at_rest() {
        true => Err(Stop::skip("the shaft has begun to turn")),
        false => read_encoder(dut).await,
    }
}

async fn read_encoder(dut: &mut Device) -> Outcome<Settings> {
    let ai25 = dut.description.is_ai25();
    let mut settings = Settings {
        ai25,
        attributes: BTreeMap::new(),
        zeros: Vec::new(),
        idle_timeout: None,
        parameters: Vec::new(),
    };
    if !dut.has(Need::Settings) {
        return Ok(settings);
    }
    for &field in if ai25 { &AI25_SETTINGS[..] } else { &STANDARD_SETTINGS } {
        settings.attributes.extend(dut.read_if_there(field).await?.map(|value| (field.id, value)));
    }
    let views = [dut.plain_view(), View::SCALED];
    for &view in &views[..1 + usize::from(ai25)] {
        settings.zeros.extend(dut.read_zero(view).await?);
    }
    Ok(settings)
}

pub(super) async fn are_in_place(dut: &mut Device, settings: &Settings) -> Outcome<bool> {
    let mut same = datasheet::are_in_place(dut, &settings.parameters).await?;
    for (field, value) in settings.fields() {
        same = same && dut.read(field).await? == value;
    }
    for zero in &settings.zeros {
        same = same && dut.has_zero(zero).await?;
    }
    Ok(same)
}

pub(super) async fn restore(dut: &mut Device, settings: &Settings, effects: Effects) -> Outcome {
    // A restart loses unsaved settings, so writing them may be needed after any effect.
    dut.permit(effects | Effects::SETTINGS);
    (dut.effects, dut.spinning) = (effects, 0.0);
    dut.tidy().await;
    dut.await_online().await?;
    if settings.ai25 {
        dut.description.fall_back_on_ai25();
    }
    if let Some(seconds) = settings.idle_timeout.map(u16::to_le_bytes)
        && dut.get_sized(IDLE_TIMEOUT).await? != seconds
    {
        dut.demand(&Request::set(IDLE_TIMEOUT, &seconds)).await?;
    }
    // The zero matters most, so it is put back even if a setting is not.
    let parameters_written = datasheet::restore(dut, &settings.parameters).await;
    let written = write_attributes(dut, settings).await;
    if !matches!(&written, Err(Stop::Fail(finding)) if finding.silence) {
        dut.restore_zeros(&settings.zeros).await?;
    }
    written.and(parameters_written)?;
    if settings.ai25 && effects.contains(Effects::FLASH) && *dut.storage_touched() {
        dut.call_service(Service::SAVE, &[]).await?;
        *dut.storage_touched() = false;
    }
    Ok(())
}

async fn write_attributes(dut: &mut Device, settings: &Settings) -> Outcome {
    let mut doubtful = settings.fields();
    for _ in 0..PASSES {
        let mut written = Vec::new();
        for (field, value) in doubtful {
            if dut.read(field).await? == value {
                continue;
            }
            if let (UNITS | TOTAL | WIDE_TOTAL, Some(resolution)) = (field, settings.resolution()) {
                // The next pass shows whether it worked.
                dut.scale(resolution).await.ok();
            }
            if !matches!(field, UNITS | TOTAL) {
                dut.try_write(field, value).await?;
            }
            written.push((field, value));
        }
        doubtful = written;
    }
    for (field, value) in doubtful {
        dut.expect(field, value, "once restored").await?;
    }
    Ok(())
}
