//! Finds an encoder's faults, variants and quirks by name, and builds a device that has them.

use crate::{Kind, Mutation, UnknownName};

/// A named change to a `T`.
pub(crate) struct Change<T> {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) apply: fn(&mut T),
}

/// One table a topic.
pub(crate) type Tables<T> = &'static [&'static [Change<T>]];

pub(crate) struct Catalogue<Model: 'static, Device: 'static> {
    pub(crate) faults: Tables<Device>,
    pub(crate) stress_faults: Tables<Device>,
    /// A variant sees only the model, so it cannot bend the protocol.
    pub(crate) variants: Tables<Model>,
    pub(crate) quirks: Tables<Device>,
}

impl<Model, Device> Catalogue<Model, Device> {
    pub(crate) fn mutations(&self) -> Vec<Mutation> {
        describe(self.faults, Kind::Fault)
            .chain(describe(self.stress_faults, Kind::StressFault))
            .chain(describe(self.variants, Kind::Variant))
            .chain(describe(self.quirks, Kind::Quirk))
            .collect()
    }

    /// The model as `variant` leaves it. Any other name changes nothing.
    pub(crate) fn vary(&self, variant: Option<&str>, mut model: Model) -> Model {
        if let Some(name) = variant {
            apply(self.variants, name, &mut model);
        }
        model
    }

    /// Makes a device from the plain `model`. `variant` may also name a quirk.
    pub(crate) fn build(
        &self,
        fault: Option<&str>,
        variant: Option<&str>,
        mut model: Model,
        assemble: impl FnOnce(Model) -> Device,
    ) -> Result<Device, UnknownName> {
        let quirk = variant.filter(|name| !apply(self.variants, name, &mut model));
        let mut device = assemble(model);
        if let Some(name) = quirk
            && !apply(self.quirks, name, &mut device)
        {
            return Err(UnknownName::Variant(name.into()));
        }
        if let Some(name) = fault
            && !apply(self.faults, name, &mut device)
            && !apply(self.stress_faults, name, &mut device)
        {
            return Err(UnknownName::Fault(name.into()));
        }
        Ok(device)
    }
}

fn describe<T>(tables: Tables<T>, kind: Kind) -> impl Iterator<Item = Mutation> {
    let changes = tables.iter().copied().flatten();
    changes.map(move |change| Mutation { name: change.name, kind, summary: change.summary })
}

/// `false` if no change has that name.
fn apply<T>(tables: Tables<T>, name: &str, target: &mut T) -> bool {
    let change = tables.iter().copied().flatten().find(|change| change.name == name);
    change.map(|change| (change.apply)(target)).is_some()
}
