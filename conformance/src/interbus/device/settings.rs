//! Learning the encoders' settings before a case, and putting them back after it.

use std::collections::BTreeMap;

use enconform_runner::{Effects, Outcome, Stop};
use enconform_wire::interbus::{Class, Control, State};
use serde::{Deserialize, Serialize};

use super::{
    Device, Need, Setting, Unit, Values,
    experiments::{Experiment, Findings},
};

/// The INTERBUS part of a restore journal, format 1.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    /// By their place on the ring.
    stations: BTreeMap<u16, Findings>,
}

impl Device {
    /// Those whose settings a case can change.
    fn parameterizable(&self) -> Vec<usize> {
        let takes_settings =
            |class| matches!(class, Class::Three | Class::Four) && self.has(Need::class(class));
        (0..self.units.len())
            .filter(|&index| self.units[index].station.class().is_some_and(takes_settings))
            .collect()
    }

    /// `None` where no case will change any.
    async fn first_findings(&mut self) -> Outcome<Option<Findings>> {
        if self.is_class_3() {
            if !(self.has(Need::Handshake) && self.has(Need::ShaftSteady)) {
                return Ok(None);
            }
            let first =
                if self.motion().is_some() { Experiment::InMotion } else { Experiment::ZeroShift };
            return Ok(Some(Findings::of_class_3(
                self.position().await?,
                self.description.stored(),
                first,
            )));
        }
        if !self.has(Need::PcpOperation) {
            return Ok(None);
        }
        let (values, is_narrow) = self.read_objects().await?;
        self.unit_mut().in_force = values.clone();
        Ok(Some(Findings::of_class_4(self.position().await?, values, is_narrow)))
    }

    fn has_moved(&self, findings: &Findings, position: u32) -> bool {
        self.has(Need::ShaftAtRest)
            && !self.is_within(self.displacement(), findings.position, position, 0)
            && findings.position.abs_diff(position) > self.tolerance()
    }

    /// Writes what is disturbed, and gets the encoder into operation.
    async fn put_back(&mut self, findings: Option<&Findings>) -> Outcome {
        let own = findings.map(|it| it.values.clone()).unwrap_or_default();
        let unit = self.unit_mut();
        let is_disturbed = !unit.disturbed.is_empty();
        unit.pending = Values::default();
        unit.in_force = own.only(|setting, _| !unit.disturbed.contains(&setting));
        if !is_disturbed
            && self.tolerating(Self::status).await?.is_some_and(|it| it.state == State::Operation)
        {
            return Ok(());
        }
        // Values that were refused may block a first enable, and some encoders leave a malfunction
        // only by a parameter.
        let mut position = self.tolerating(async |dut| dut.apply(&own).await).await?;
        if position.is_none() {
            self.tolerating(Self::enable).await?;
            self.unit_mut().in_force.0.remove(&Setting::ZeroShift);
            position = Some(self.apply(&own).await?);
        }
        let Some((findings, mut position)) = findings.zip(position) else { return Ok(()) };
        if let Some(setting) = findings.lost {
            return Err(Stop::fail(
                format!("the encoder's own {setting}"),
                "put back",
                "not found again: set it anew",
            ));
        }
        // A faulty encoder may take them one at a time.
        if self.has_moved(findings, position) && self.is_class_3() {
            for (setting, value) in own.iter() {
                self.unit_mut().in_force.0.remove(&setting);
                let applied = self
                    .tolerating(async |dut| dut.apply(&Values::of(setting, value)).await)
                    .await?;
                position = applied.unwrap_or(position);
            }
            position = self.apply(&own).await?;
        }
        let has_moved = self.has_moved(findings, position);
        if has_moved && own.get(Setting::ZeroShift).is_none() {
            return Err(Stop::fail("position once restored", findings.position, position));
        }
        if has_moved {
            let remark = format!(
                "with {own} put back, the position is {position} and not {}: unless the shaft has turned, set the machine's zero again",
                findings.position
            );
            self.context.warn(remark.clone());
            self.context.note(remark);
        }
        self.unit_mut().disturbed.clear();
        Ok(())
    }
}

/// What is known of the encoders' own settings so far.
pub(super) fn known(dut: &Device) -> Settings {
    let known = |unit: &Unit| Some((unit.station.place, unit.findings.clone()?));
    Settings { stations: dut.units.iter().filter_map(known).collect() }
}

pub(super) async fn read(dut: &mut Device) -> Outcome<Settings> {
    let mut settings = Settings::default();
    for index in dut.parameterizable() {
        dut.select_unit(index);
        // Whoever came before may have left a command standing.
        if dut.unit().outputs != Control::IDLE {
            dut.put(Control::IDLE).await?;
        }
        dut.expect_presence().await?;
        let findings = match dut.unit().findings.clone() {
            Some(mut known) => {
                known.position = dut.position().await?;
                Some(known)
            }
            None => dut.tolerating(Device::first_findings).await?.flatten(),
        };
        settings.stations.extend(findings.clone().map(|it| (dut.unit().station.place, it)));
        dut.unit_mut().findings = findings;
    }
    dut.tolerating(Device::disconnect).await?;
    Ok(settings)
}

pub(super) async fn learn(dut: &mut Device, settings: &mut Settings) -> Outcome<bool> {
    for index in dut.parameterizable() {
        dut.select_unit(index);
        let Some(findings) = settings.stations.get_mut(&dut.unit().station.place) else { continue };
        let Some(experiment) = findings.next else { continue };
        dut.master.start_over(Effects::SETTINGS);
        if experiment == Experiment::Return {
            findings.next = None;
            dut.context.note(format!(
                "the class 3 encoder's own settings, as given or found by experiment: {}",
                findings.values
            ));
            if let Some(doubt) = findings.doubt {
                dut.context.note(format!(
                    "the shaft turns, so the zero shift is put back only to within {doubt} steps"
                ));
            }
            dut.tolerating(async |dut| dut.put_back(Some(findings)).await).await?;
        } else {
            // What an encoder has seemed to show while it hung is no finding.
            let mut further = findings.clone();
            dut.experiment(&mut further, experiment).await?;
            dut.probe_if_in_doubt().await?;
            *findings = further;
        }
        dut.unit_mut().findings = Some(findings.clone());
        return Ok(true);
    }
    Ok(false)
}

/// Class 3's cannot be read, so only a restore settles those.
pub(super) async fn are_in_place(dut: &mut Device, settings: &Settings) -> Outcome<bool> {
    for index in dut.parameterizable() {
        dut.select_unit(index);
        let Some(findings) = settings.stations.get(&dut.unit().station.place) else { continue };
        if dut.is_class_3()
            || !dut.has(Need::PcpOperation)
            || dut.read_objects().await?.0 != findings.values
        {
            return Ok(false);
        }
    }
    dut.disconnect().await.map(|()| true)
}

pub(super) async fn restore(dut: &mut Device, settings: &Settings, effects: Effects) -> Outcome {
    dut.master.start_over(Effects::SETTINGS);
    let mut settings = settings.clone();
    for index in dut.parameterizable() {
        dut.select_unit(index);
        let findings = settings.stations.get(&dut.unit().station.place).cloned();
        // After a kill, nothing is known of what the run did.
        if findings.is_some() && dut.unit().findings.is_none() {
            dut.unit_mut().disturb_all();
            dut.unit_mut().findings = findings;
            dut.lower_enable().await?;
        } else if dut.unit().outputs != Control::IDLE {
            dut.put(Control::IDLE).await?;
        }
        dut.allow_for_restart(effects).await?;
        dut.tolerating(Device::spoil_ventured).await?;
    }
    while learn(dut, &mut settings).await? {}
    for index in dut.parameterizable() {
        dut.select_unit(index);
        let findings = settings.stations.get(&dut.unit().station.place);
        if findings.is_some() || dut.unit().is_in_operation {
            let restored = dut.put_back(findings).await;
            match dut.probe_if_in_doubt().await? {
                true => dut.put_back(findings).await?,
                false => restored?,
            }
        }
    }
    dut.let_go().await
}
