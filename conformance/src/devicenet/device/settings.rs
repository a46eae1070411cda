//! Reading the device's settings before a case, and putting them back after it.

use enconform_link::can::CanLink;
use enconform_master::devicenet::{MAC_ID, RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::{Dut, Effects, Outcome, Stop};
use enconform_wire::{
    can::Bitrate,
    devicenet::{BITRATES, Choice, MacId},
};
use serde::{Deserialize, Serialize};

use super::{Device, Need, Setting, attribute_map::AttributeMap, presence::Place};
use crate::{
    datasheet::{self, Saved},
    oracle::Scaling,
};

const SPARES_TO_TRY: usize = 8;

/// The DeviceNet part of a restore journal, format 1.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    mac: u8,
    master: u8,
    /// The link's, in bit/s.
    bitrate: u32,
    /// Where a case may have moved the device.
    spare_mac: Option<u8>,
    /// The RM7's attributes 6F and 6E.
    address_attributes: Option<[u8; 2]>,
    encoder: Option<EncoderSettings>,
    /// Those of the device file's parameters that cases may write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<Saved>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct EncoderSettings {
    attributes: AttributeMap,
    direction: u32,
    per_turn: u32,
    total: u32,
    preset: u32,
    /// The offset that a preset leaves cannot be read, so it is kept as the position that it gives.
    position: u32,
    /// Found out only for a bench that does not bring the shaft back to the very step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offset: Option<u32>,
}

impl EncoderSettings {
    fn scaling(&self) -> Scaling {
        Scaling { per_turn: self.per_turn, total: self.total }
    }

    fn is_at(&self, position: u32, tolerance: u32) -> bool {
        self.scaling().ring().distance(self.position, position) <= tolerance
    }

    /// The preset attribute is left out: it only echoes the last write.
    fn behaves_like(&self, other: &Self, tolerance: u32) -> bool {
        (self.direction, self.scaling()) == (other.direction, other.scaling())
            && self.is_at(other.position, tolerance)
    }
}

impl Settings {
    pub(super) fn home(&self) -> Place {
        Place { mac: MacId::from_low_bits(self.mac), bitrate: Bitrate(self.bitrate) }
    }

    pub(super) fn master(&self) -> MacId {
        MacId::from_low_bits(self.master)
    }

    /// Everywhere that a case may have left the device, its own place first.
    pub(super) fn places(&self, link: &CanLink) -> Vec<Place> {
        let home = self.home();
        let moved = self.spare_mac.map(|mac| Place { mac: MacId::from_low_bits(mac), ..home });
        let retuned = self.address_attributes.filter(|_| link.can_set_bitrate());
        let retuned = retuned.map(|[_, baud]| Place { bitrate: Device::next_baud(baud).1, ..home });
        [Some(home), moved, retuned].into_iter().flatten().collect()
    }
}

impl Device {
    /// The baud rate code that cases change to from `code`, and its rate.
    pub(crate) fn next_baud(code: u8) -> (u8, Bitrate) {
        let next = (usize::from(code) + 1) % BITRATES.len();
        (next as u8, BITRATES[next])
    }

    /// A free address. A case with the effect `address` has one.
    pub(crate) fn spare_place(&self) -> Outcome<Place> {
        let mac =
            self.spare_mac.ok_or_else(|| Stop::skip("no address near the device's is free"))?;
        Ok(Place { mac, ..self.place() })
    }

    async fn find_spare_mac(&mut self) -> Outcome {
        let ours = [self.mac(), self.other_master()];
        for mac in self.slave().others().filter(|mac| !ours.contains(mac)).take(SPARES_TO_TRY) {
            if self.spare_mac.is_none() && self.is_free(mac).await? {
                self.spare_mac = Some(mac);
            }
        }
        Ok(())
    }

    async fn read_encoder_settings(
        &mut self,
        attributes: AttributeMap,
    ) -> Outcome<EncoderSettings> {
        Ok(EncoderSettings {
            attributes,
            direction: self.read(Setting::Direction).await?,
            per_turn: self.read(Setting::PerTurn).await?,
            total: self.read(Setting::Total).await?,
            preset: self.read(Setting::Preset).await?,
            position: self.position().await?,
            offset: None,
        })
    }

    async fn read_address_attributes(&mut self) -> Outcome<[u8; 2]> {
        Ok([self.get_u8(RM7_MAC_ID).await?, self.get_u8(RM7_BAUD_RATE).await?])
    }
}

pub(super) async fn read(dut: &mut Device, effects: Effects) -> Outcome<Settings> {
    let moves = effects.contains(Effects::ADDRESS);
    if moves {
        dut.find_spare_mac().await?;
    }
    dut.open().await?;
    if let Some(map) = dut.survey.map.filter(|_| dut.has(Need::Settings)) {
        let position = dut.position().await?;
        let is_there = |first: EncoderSettings| {
            first.is_at(position, dut.tolerance_after_turns(first.scaling()))
        };
        if !dut.first_reading.is_some_and(is_there) {
            dut.has_sought_offset = false;
            dut.first_reading = Some(dut.read_encoder_settings(map).await?);
        }
    }
    let address_attributes = match moves && dut.has(Need::AddressSettings) {
        true => Some(dut.read_address_attributes().await?),
        false => None,
    };
    let held =
        dut.first_reading.map(|it| Setting::ALL.map(|setting| it.attributes.attribute(setting)));
    let parameters =
        datasheet::read_saved(dut, |it| held.is_some_and(|all| all.contains(&it))).await?;
    dut.release(Choice::EXPLICIT).await?;

    Ok(Settings {
        mac: dut.slave().get(),
        master: dut.mac().get(),
        bitrate: dut.bitrate.0,
        spare_mac: dut.spare_mac.filter(|_| moves).map(MacId::get),
        address_attributes,
        encoder: dut.first_reading,
        parameters,
    })
}

/// A shaft that comes back inexactly would take the machine's zero with it, unless the offset is known.
pub(super) async fn learn(dut: &mut Device, settings: &mut Settings) -> Outcome<bool> {
    let is_inexact = dut.context.bench.drive().is_some_and(|drive| drive.accuracy > 0.0);
    let is_due =
        is_inexact && !dut.has_sought_offset && dut.context.allowed.contains(Effects::SETTINGS);
    let Some(found) = settings.encoder.as_mut().filter(|_| is_due) else { return Ok(false) };
    dut.has_sought_offset = true;
    dut.start_over(Effects::SETTINGS);
    dut.open().await?;
    let (ring, position) = (found.scaling().ring(), dut.position().await?);
    let count = dut.bare_count(found.scaling()).await?;
    let offset = count.map(|count| ring.wrap(i64::from(position) - i64::from(count)));
    // As delivered there is none, whatever a flicker makes of it.
    let is_none =
        found.preset == 0 && offset.is_some_and(|it| ring.gap(it.into()) <= dut.flicker_seen());
    if !is_none {
        dut.preset_back(position).await?;
    }
    dut.release(Choice::EXPLICIT).await?;
    found.offset = if is_none { Some(0) } else { offset };
    dut.first_reading = Some(*found);
    Ok(true)
}

pub(super) async fn are_in_place(dut: &mut Device, settings: &Settings) -> Outcome<bool> {
    dut.open().await?;
    let mut same = dut.slave() == settings.home().mac;
    if let Some(wanted) = settings.encoder {
        same = same
            && dut.survey.map == Some(wanted.attributes)
            && wanted.behaves_like(
                &dut.read_encoder_settings(wanted.attributes).await?,
                dut.tolerance(),
            );
    }
    if let Some(wanted) = settings.address_attributes {
        same = same && dut.read_address_attributes().await? == wanted;
    }
    same = same && datasheet::are_in_place(dut, &settings.parameters).await?;
    dut.release(Choice::EXPLICIT).await?;
    Ok(same)
}

pub(super) async fn restore(dut: &mut Device, settings: &Settings, effects: Effects) -> Outcome {
    // A restart loses unsaved settings, so writing them may be needed after any effect.
    dut.start_over(effects | Effects::SETTINGS);
    let (home, mut places) = (settings.home(), settings.places(dut.link()));
    let scripted: Vec<Place> =
        dut.script_places.iter().copied().filter(|it| !places.contains(it)).collect();
    places.extend(scripted);
    places.sort_by_key(|&place| place != dut.place());
    dut.await_online_at(&places).await?;
    dut.open().await?;

    let saves = effects.contains(Effects::FLASH)
        && effects.intersects(Effects::SETTINGS | Effects::ADDRESS);
    if dut.slave() != home.mac && !saves {
        dut.set(MAC_ID, &[home.mac.get()]).await?;
        dut.move_to(home).await?;
        dut.sit_out_start_up().await?;
        dut.open().await?;
    }
    if let Some(wanted) = settings.address_attributes {
        for (attribute, value) in [RM7_MAC_ID, RM7_BAUD_RATE].into_iter().zip(wanted) {
            if dut.get_u8(attribute).await? != value {
                dut.set(attribute, &[value]).await?;
                // Some firmware moves at once, without waiting for a save.
                dut.await_online_at(&places).await?;
                dut.open().await?;
            }
        }
    }
    let parameters_written = datasheet::restore(dut, &settings.parameters).await;
    let written = match &settings.encoder {
        Some(wanted) => write_encoder_settings(dut, wanted).await,
        None => Ok(()),
    };
    // Even after a failure: the saved address matters more than the settings, for trying again.
    if saves {
        dut.save(home).await?;
        dut.open().await?;
    }
    written.and(parameters_written)?;
    if dut.place() == home {
        dut.script_places.clear();
    }
    if let Some(wanted) = &settings.encoder {
        let position = dut.position().await?;
        if !wanted.is_at(position, dut.tolerance_after_turns(wanted.scaling())) {
            return Err(Stop::fail("position once restored", wanted.position, position));
        }
    }
    Ok(dut.release(Choice::EXPLICIT).await?)
}

/// `false` if the offset is unknown, or gives a position that the bench does not explain.
async fn write_offset(dut: &mut Device, wanted: &EncoderSettings) -> Outcome<bool> {
    let (Some(offset), scaling) = (wanted.offset, wanted.scaling()) else { return Ok(false) };
    let Some(count) = dut.bare_count(scaling).await? else { return Ok(false) };
    let position = scaling.ring().wrap(i64::from(count) + i64::from(offset));
    let is_plausible = wanted.is_at(position, dut.tolerance_after_turns(scaling));
    if is_plausible && offset != 0 {
        dut.preset_back(position).await?;
    }
    Ok(is_plausible)
}

/// A preset sets both its attribute and a hidden offset. The offset is the machine's zero, so where
/// both cannot be put back, the attribute gives way.
async fn write_encoder_settings(dut: &mut Device, wanted: &EncoderSettings) -> Outcome {
    dut.survey.map = Some(wanted.attributes);
    let found = dut.read_encoder_settings(wanted.attributes).await?;
    let doubt = dut.context.bench.doubt(wanted.per_turn.into());
    let tolerance = dut.flicker_seen().saturating_add(doubt);
    let was_preset = ![wanted.preset, wanted.position].contains(&found.preset);
    // A preset that has not moved the position may be waiting for a save, and must be replaced by
    // one that does no harm then.
    let is_pending = was_preset && wanted.is_at(found.position, tolerance);
    let rewinds = was_preset && !is_pending && wanted.preset == 0;

    if found.direction != wanted.direction {
        dut.write(Setting::Direction, wanted.direction).await?;
        dut.expect_setting(Setting::Direction, wanted.direction, "once restored").await?;
    }
    if write_offset(dut, wanted).await? {
        return Ok(());
    }
    // As delivered, the preset and the offset are both 0.
    if rewinds {
        dut.clear_offset().await?;
    }
    if rewinds || found.scaling() != wanted.scaling() {
        dut.scale(wanted.scaling()).await?;
        dut.expect_setting(Setting::PerTurn, wanted.per_turn, "once restored").await?;
        dut.expect_setting(Setting::Total, wanted.total, "once restored").await?;
    }
    let position = dut.position().await?;
    if is_pending || !wanted.is_at(position, tolerance) {
        dut.preset_back(wanted.position).await?;
        dut.context.note(format!(
            "the position read {position}, and was preset to {} as before the run; if the shaft has \
             turned since, set the machine's zero again",
            wanted.position
        ));
    }
    Ok(())
}
