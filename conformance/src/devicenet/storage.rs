//! Working memory and flash: what lasts, and what a save brings into force.

use enconform_master::devicenet::{RM7_BAUD_RATE, RM7_MAC_ID};
use enconform_runner::{Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    cip::Attribute,
    devicenet::{Choice, Reply, Request},
};

use super::{
    Case, Device,
    clauses::manual,
    device::{Need, Place, Setting},
    network_object::skip_if_fixed,
};
use crate::oracle::Scaling;

pub(super) fn cases() -> Vec<Case> {
    vec![outlives_connection(), unsaved_lost(), saved_kept(), mac_change(), baud_change()]
}

/// The settings, and the position that stands for the preset's offset.
#[derive(Debug, Clone, Copy)]
struct Setup {
    direction: u32,
    scaling: Scaling,
    position: u32,
}

impl Setup {
    async fn read(dut: &mut Device) -> Outcome<Self> {
        let direction = dut.read(Setting::Direction).await?;
        let scaling = Scaling {
            per_turn: dut.read(Setting::PerTurn).await?,
            total: dut.read(Setting::Total).await?,
        };
        Ok(Self { direction, scaling, position: dut.position().await? })
    }

    /// Writes a setup that differs from this one in everything, and gives it.
    async fn change(self, dut: &mut Device) -> Outcome<Self> {
        let example = dut.example_scaling();
        let scaling = if example.per_turn == self.scaling.per_turn {
            example.at(example.per_turn / 2)
        } else {
            example
        };
        let changed = Self {
            direction: u32::from(self.direction == 0),
            scaling,
            position: scaling.total / 3,
        };
        dut.write(Setting::Direction, changed.direction).await?;
        dut.scale(scaling).await?;
        dut.write(Setting::Preset, changed.position).await?;
        Ok(changed)
    }

    /// Allocates, and expects this setup.
    async fn expect(self, dut: &mut Device, when: &str) -> Outcome {
        dut.open().await?;
        dut.expect_setting(Setting::Direction, self.direction, when).await?;
        dut.expect_setting(Setting::PerTurn, self.scaling.per_turn, when).await?;
        dut.expect_setting(Setting::Total, self.scaling.total, when).await?;
        dut.expect_position(self.scaling, self.position, when).await?;
        Ok(dut.release(Choice::EXPLICIT).await?)
    }
}

fn outlives_connection() -> Case {
    Case::vendor("storage/outlives-connection")
        .requires("Settings stay in working memory when the master goes.")
        .clause(manual("8.3"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS)
        .catches(&["release-loses-settings"])
        .run(async |dut| {
            dut.open().await?;
            Setup::read(dut).await?.change(dut).await?;
            let changed = Setup::read(dut).await?;
            dut.release(Choice::EXPLICIT).await?;
            dut.open().await?;
            let after = Setup::read(dut).await?;
            Mismatch::check("direction after Release", changed.direction, after.direction)?;
            Mismatch::check("scaling after Release", changed.scaling, after.scaling)?;
            dut.check_near(
                "position after Release".into(),
                changed.scaling.ring(),
                changed.position,
                after.position,
            )
        })
}

fn unsaved_lost() -> Case {
    Case::vendor("storage/unsaved-lost")
        .requires("Settings that were not saved are gone after a power cycle, so writing them wears nothing.")
        .clause(manual("8.3"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS | Effects::RESET)
        .catches(&["unsaved-settings-kept"])
        .run(async |dut| {
            // The settings in force may be unsaved ones themselves.
            dut.restart().await?;
            dut.sit_out_start_up().await?;
            dut.open().await?;
            let saved = Setup::read(dut).await?;
            saved.change(dut).await?;
            dut.release(Choice::EXPLICIT).await?;

            let restart = dut.restart().await?;
            dut.sit_out_start_up().await?;
            saved
                .expect(dut, "after a restart with no save")
                .await
                .map_err(|stop| restart.weigh(stop))
        })
}

fn saved_kept() -> Case {
    Case::vendor("storage/saved-kept")
        .requires("Direction, scaling and preset that were saved are in force after the save, and after a power cycle.")
        .clause(manual("8.3"))
        .clause(manual("10.7"))
        .clause(manual("11.4"))
        .needs(Need::Settings)
        .effects(Effects::SETTINGS | Effects::FLASH | Effects::RESET)
        .catches(&["save-loses-direction", "save-loses-total", "save-loses-preset"])
        .run(async |dut| {
            dut.open().await?;
            let changed = Setup::read(dut).await?.change(dut).await?;
            dut.save(dut.place()).await?;
            changed.expect(dut, "after the save").await?;
            dut.restart().await?;
            dut.sit_out_start_up().await?;
            changed.expect(dut, "after the save and a restart").await
        })
}

/// Writes `value`, saves, and expects the encoder at `place`.
async fn expect_move(dut: &mut Device, attribute: Attribute, value: u8, place: Place) -> Outcome {
    let home = dut.place();
    dut.open().await?;
    let reply = dut.request(&Request::set(attribute, &[value])).await?;
    skip_if_fixed(&reply)?;
    if let Reply::Refused(refusal) = reply {
        return Err(Stop::fail(format!("reply to Set {attribute}"), "success", refusal));
    }
    // That it waits for the save is inferred, so it may have moved already.
    dut.await_online_at(&[home, place]).await?;
    dut.open().await?;
    Mismatch::check(format!("{attribute} read back"), value, dut.get_u8(attribute).await?)?;
    dut.save(place)
        .await
        .map_err(|stop| stop.because("the saved value did not come into force"))?;
    dut.open().await?;
    Ok(Mismatch::check(format!("{attribute} after the save"), value, dut.get_u8(attribute).await?)?)
}

fn mac_change() -> Case {
    Case::vendor("storage/mac-change")
        .requires("Once a new MAC ID is saved, the encoder answers at that address.")
        .clause(manual("7.5"))
        .clause(manual("10.6"))
        .needs(Need::AddressSettings)
        .effects(Effects::ADDRESS | Effects::FLASH)
        .catches(&["saved-mac-not-applied"])
        .run(async |dut| {
            let spare = dut.spare_place()?;
            expect_move(dut, RM7_MAC_ID, spare.mac.get(), spare).await
        })
}

fn baud_change() -> Case {
    Case::vendor("storage/baud-change")
        .requires("Once a new baud rate is saved, the encoder answers at that rate.")
        .clause(manual("7.6"))
        .clause(manual("10.5"))
        .needs(Need::AddressSettings)
        .needs(Need::BitrateChange)
        .effects(Effects::ADDRESS | Effects::FLASH)
        .catches(&["saved-baud-not-applied", "baud-write-ignored"])
        .run(async |dut| {
            let code = dut.survey.number(RM7_BAUD_RATE).unwrap_or_default() as u8;
            let (code, bitrate) = Device::next_baud(code);
            expect_move(dut, RM7_BAUD_RATE, code, Place { bitrate, ..dut.place() }).await
        })
}
