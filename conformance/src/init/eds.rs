//! What the device files of both CIP buses take from an EDS.

use std::collections::BTreeSet;

use enconform_formats::eds::{Assembly, Eds, Number, Parameter};

use super::{
    page::{Page, quoted},
    writing,
};

const ENCODER: u16 = 0x22;

pub(super) fn begin(eds: &Eds, suite: &str) -> Page {
    let name = eds.product_name.as_deref().filter(|name| !name.trim().is_empty());
    let mut page = Page::new("EDS", suite, name.unwrap_or("an EDS with no product name"));
    if !eds.flaws.is_empty() {
        page.comment(
            "Some fields of the EDS cannot be right, and count as unsaid. `init` has named them.",
        );
    }
    page.table("[identity]");
    page.comment("Nothing is written to a device that differs in one of these four.");
    page.set("vendor", eds.vendor);
    page.set("device_type", format!("0x{:02X}", eds.device_type));
    page.set("product_code", eds.product_code);
    page.set_if_said("major_revision", eds.major_revision);
    page.comment("These two only warn.");
    page.set_if_said("minor_revision", eds.minor_revision);
    page.set_if_said("listed_name", name.map(quoted));
    if eds.device_type == ENCODER {
        page.table("[encoder]");
        page.unsaid("steps_per_revolution, revolutions, flicker");
    }
    page
}

pub(super) fn assembly(page: &mut Page, assembly: &Assembly) {
    let name = quoted(&assembly.name);
    let Some((instance, size)) = assembly.instance.zip(assembly.size) else {
        page.gap();
        return page
            .comment(format!("Assembly {name}: the EDS gives no instance with a fixed size"));
    };
    page.table("[[assembly]]");
    page.set("name", name);
    page.set("instance", instance);
    page.set("size", size);
}

/// `outputs` are the numbers of those that an output assembly holds.
pub(super) fn parameters(page: &mut Page, eds: &Eds, outputs: &BTreeSet<u32>) {
    for (number, it) in &eds.parameters {
        let Some((class, instance, attribute)) = it.address else { continue };
        page.table("[[parameter]]");
        page.set("name", quoted(&it.name));
        page.set("path", format!("[0x{class:02X}, {instance}, 0x{attribute:02X}]"));
        page.set_if_said("type", it.data_type.map(|it| quoted(&it.to_string())));
        page.set_if_said("size", it.size);
        page.set("access", quoted(access(it)));
        for (key, value) in values(it) {
            page.set_if_said(key, value);
        }
        match writing::objection(it, outputs.contains(number), eds.device_type == ENCODER) {
            None => page.set("write", true),
            Some(reason) => page.set("write", format!("false  # {reason}")),
        }
    }
    let pathless: Vec<_> = eds.parameters.values().filter(|it| it.address.is_none()).collect();
    if !pathless.is_empty() {
        page.gap();
        page.comment(
            "The EDS gives these parameters no path to an attribute, so they are not tested.",
        );
    }
    for it in pathless {
        let kind = it.data_type.map(|it| it.to_string());
        let values = values(it).into_iter().filter_map(|(key, it)| Some(format!("{key} {}", it?)));
        let facts: Vec<String> =
            kind.into_iter().chain([access(it).into()]).chain(values).collect();
        page.comment(format!("{}: {}", quoted(&it.name), facts.join(", ")));
    }
}

fn values(parameter: &Parameter) -> [(&'static str, Option<Number>); 3] {
    [("min", parameter.min), ("max", parameter.max), ("default", parameter.default)]
}

fn access(parameter: &Parameter) -> &'static str {
    match (parameter.is_read_only, parameter.is_write_only) {
        (true, _) => "read-only",
        (_, true) => "write-only",
        _ => "read-write",
    }
}
