//! The slave against its GSD.

use enconform_runner::{Effects, Mismatch, Outcome, Stop};
use enconform_wire::{
    Hex,
    profibus::{
        Sap, Sizes, Station,
        profile::{Module, UserParameters},
    },
};

use super::{
    Case, Device,
    clauses::DEVICE_DATABASE,
    device::{FileModule, Need},
};
use crate::tally::Tally;

pub(super) fn cases() -> Vec<Case> {
    vec![modules()]
}

fn modules() -> Case {
    Case::protocol("file/modules")
        .requires("The slave starts with each module of the GSD, with its default parameters.")
        .clause(DEVICE_DATABASE)
        .needs(Need::ListedModules)
        .effects(Effects::SETTINGS)
        .catches(&["class1-refused"])
        .run(async |dut| {
            let (baud, rates) = (dut.baud(), &dut.description.slave.baud_rates);
            if rates.as_ref().is_some_and(|rates| !rates.contains(&baud)) {
                dut.context
                    .note(format!("it answers at {baud} baud, which the file does not list"));
            }
            if dut.description.slave.max_modules != Some(1) {
                return check_station(dut).await;
            }
            let mut tally = Tally::default();
            for module in dut.description.modules.clone() {
                let checked = check_module(dut, &module).await;
                tally.add(&mut dut.context, format!("{:?}", module.name), checked)?;
            }
            tally.close(&mut dut.context)
        })
}

/// A station of several modules takes only those that are plugged in.
async fn check_station(dut: &mut Device) -> Outcome {
    dut.start().await?;
    let configuration = dut.read(Sap::GET_CFG).await?;
    match dut.description.setups_for(&configuration).is_empty() {
        true => Err(Stop::fail("Get_Cfg", "a row of the file's modules", Hex(&configuration))
            .excused("a slave may report its modules in another form")),
        false => Ok(()),
    }
}

async fn check_module(dut: &mut Device, module: &FileModule) -> Outcome {
    let (name, configuration) = (&module.name, &module.configuration.0);
    if configuration.iter().all(|&identifier| identifier == 0) {
        return Err(Stop::skip("it is an empty slot, or a heading in the list of modules"));
    }
    let user = match (&module.parameters, Module::parse(configuration)) {
        (Some(octets), _) => octets.0.clone(),
        (None, Some(known)) if dut.survey.is_encoder => dut.usual_parameters(known).await?,
        (None, _) => Vec::new(),
    };
    let is_stated = dut.description.slave.parameters.as_ref().is_some_and(|it| it.0 == user);
    if dut.survey.is_encoder && module.is_in_vendors_mode() && !is_stated {
        return Err(Stop::skip(
            "nobody can say what a vendor's mode changes: its `parameters` under [slave] start it",
        ));
    }
    let verdict = dut.attempt(&dut.parameters_with(&user), configuration).await?;
    let is_cfg_fault = verdict.as_ref().is_err_and(|it| {
        it.station.contains(Station::CFG_FAULT) && !it.station.contains(Station::PRM_FAULT)
    });
    match dut.expect_ready(verdict, &format!("a start-up with {name:?}")).await {
        Err(stop) if !is_cfg_fault && may_be_for_another_model(dut, &user) => {
            return Err(stop.excused("its defaults may be for a larger model of the family"));
        }
        started => started?,
    };
    let sizes = Sizes::of(configuration).unwrap_or_default();
    if sizes.inputs == 0 {
        return Ok(());
    }
    let inputs = dut.poll().await?;
    Ok(Mismatch::check(format!("octets of input with {name:?}"), sizes.inputs, inputs.len())?)
}

fn may_be_for_another_model(dut: &Device, user: &[u8]) -> bool {
    let UserParameters { per_revolution, total, .. } = UserParameters::parse(user);
    let (units, total) = (i64::from(per_revolution), i64::from(total));
    let fits = dut.physical().is_some_and(|it| units <= it.per_turn && total <= units * it.turns());
    dut.survey.is_encoder && total > 0 && !fits
}
