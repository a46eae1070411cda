use std::collections::BTreeSet;

use enconform_formats::gsd::{Gsd, Module};
use enconform_wire::profibus::{
    Frame, Parameters, Sizes,
    profile::{self, VENDOR_BITS},
};

use super::page::{Page, list, octets, quoted};

/// The standard part of every diagnosis.
const LEAST_DIAGNOSIS: u8 = 6;

pub(super) fn describe(gsd: &Gsd) -> String {
    let mut page = Page::new("GSD", "profibus", &format!("{} {}", gsd.vendor_name, gsd.model_name));
    page.table("[identity]");
    page.set("ident", format!("0x{:04X}", gsd.ident));

    page.table("[slave]");
    page.set_if_said("baud_rates", (!gsd.baud_rates.is_empty()).then(|| list(&gsd.baud_rates)));
    page.set_if_said("freeze", gsd.freeze);
    page.set_if_said("sync", gsd.sync);
    page.set_if_said("max_diagnosis", gsd.max_diagnosis.filter(|&it| it >= LEAST_DIAGNOSIS));
    page.set_if_said("max_modules", if gsd.is_modular { gsd.max_modules } else { Some(1) });
    page.comment("The parameters of every module below start with these.");
    page.set("common_parameters", octets(&gsd.parameters));
    page.unsaid("configuration, parameters (those that the machine's master sends)");

    let compact = [Module {
        name: gsd.modules.iter().map(|it| &*it.name).collect::<Vec<_>>().join(" + "),
        configuration: gsd.modules.iter().flat_map(|it| it.configuration.clone()).collect(),
        parameters: gsd.modules.iter().flat_map(|it| it.parameters.clone()).collect(),
        has_slot_number: gsd.modules.iter().any(|it| it.has_slot_number),
        is_safety: gsd.modules.iter().any(|it| it.is_safety),
    }];
    let modules = if gsd.is_modular { &gsd.modules[..] } else { &compact };
    let user_octets = |module: &Module| [&gsd.parameters[..], &module.parameters].concat();
    match gsd.encoder_class {
        Some(class) => {
            let is_plain =
                |it: &&Module| user_octets(it).get(1).is_none_or(|it| it & VENDOR_BITS == 0);
            let plain = modules.iter().filter(is_plain);
            let known = plain.filter_map(|it| profile::Module::parse(&it.configuration));
            let known = Vec::from_iter(known.map(|it| it.identifier()).collect::<BTreeSet<_>>());
            page.table("[encoder]");
            page.set("class", class);
            page.set_if_said("modules", (!known.is_empty()).then(|| octets(&known)));
            page.unsaid("steps_per_revolution, revolutions, flicker");
        }
        None => {
            page.gap();
            page.unsaid("[encoder]");
        }
    }
    for module in modules {
        list_module(&mut page, module, &user_octets(module));
    }
    page.finish()
}

fn list_module(page: &mut Page, module: &Module, user_octets: &[u8]) {
    let (name, configuration) = (quoted(&module.name), &module.configuration);
    let longest =
        Sizes::of(configuration).map(|it| it.inputs.max(it.outputs).max(configuration.len()));
    let fits = longest.is_ok_and(|it| it <= Frame::MAX_DATA)
        && user_octets.len() <= Frame::MAX_DATA - Parameters::STANDARD;
    let objections = [
        (!fits, "no telegram can hold what the GSD says"),
        (module.is_safety, "it needs PROFIsafe's parameters"),
    ];
    if let Some((_, objection)) = objections.iter().find(|(applies, _)| *applies) {
        page.gap();
        return page.comment(format!("Module {name} is not tested: {objection}."));
    }
    page.table("[[module]]");
    page.set("name", name);
    page.set("configuration", octets(configuration));
    if module.has_slot_number {
        page.comment(
            "One of these is the module's slot. The GSD does not say it, so this has the default.",
        );
    }
    page.set("parameters", octets(user_octets));
}
