//! What the modules of a device file give to start the slave with.

use enconform_runner::Outcome;
use enconform_wire::profibus::{
    Frame, Parameters,
    profile::{Module, UserParameters, VENDOR_BITS},
};

use super::{Description, Device, FileModule, Setup};

/// Many modules share their identifiers, and each row of them costs a start-up.
const MAX_ROWS: usize = 8;

impl FileModule {
    /// For an encoder: the parameters have bits or octets that the profile leaves to the vendor.
    pub(crate) fn is_in_vendors_mode(&self) -> bool {
        let user = self.parameters.as_ref().map_or(&[][..], |it| &it.0);
        user.get(1).is_some_and(|operating| operating & VENDOR_BITS != 0)
            || user.iter().skip(UserParameters::CLASS_2_LENGTH).any(|&octet| octet != 0)
    }
}

impl Description {
    /// The rows of modules that have this configuration, each with its default parameters.
    pub(crate) fn setups_for(&self, configuration: &[u8]) -> Vec<Setup> {
        let common = self.slave.common_parameters.clone().map(|it| it.0).unwrap_or_default();
        // At each index, the parameters of the rows that have so many octets of the configuration.
        let mut rows = vec![Vec::new(); configuration.len() + 1];
        rows[0].push(common.clone());
        for start in 0..configuration.len() {
            for module in self
                .modules
                .iter()
                .filter(|it| configuration[start..].starts_with(&it.configuration.0))
            {
                let own = module.parameters.as_ref().and_then(|it| it.0.get(common.len()..));
                let end = start + module.configuration.0.len();
                for before in rows[start].clone() {
                    let row = [&before, own.unwrap_or_default()].concat();
                    let fits = row.len() <= Frame::MAX_DATA - Parameters::STANDARD;
                    if fits && rows[end].len() < MAX_ROWS && !rows[end].contains(&row) {
                        rows[end].push(row);
                    }
                }
            }
        }
        let whole = rows.pop().filter(|_| !self.modules.is_empty()).unwrap_or_default();
        let setup = |parameters| Setup { configuration: configuration.into(), parameters };
        whole.into_iter().map(setup).collect()
    }

    /// The default parameters of the entries for one of the profile's own modules.
    pub(super) fn defaults_for(&self, module: Module) -> impl Iterator<Item = Vec<u8>> {
        let is_meant = move |it: &&FileModule| {
            it.configuration.0 == [module.identifier()] && !it.is_in_vendors_mode()
        };
        self.modules
            .iter()
            .filter(is_meant)
            .filter_map(|it| Some(it.parameters.clone()?.0))
            .take(MAX_ROWS)
    }
}

impl Device {
    /// Those that the encoder takes with `module`, or else the likeliest.
    pub(crate) async fn usual_parameters(&mut self, module: Module) -> Outcome<Vec<u8>> {
        let taken = self.template_of(module).await?;
        Ok(taken.unwrap_or_else(|| self.templates_for(module).swap_remove(0)))
    }
}
