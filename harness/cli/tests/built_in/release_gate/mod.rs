//! Baselines, waivers, scripts, shards and reports, as a pipeline uses them.

mod baselines;
mod reports;
mod scripts;
mod waivers;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{FAILING, FAULT, rig};

#[rstest]
fn the_docs_waiver_drift_and_script_are_real(rig: Rig) {
    let (gate, scripts) = (
        include_str!("../../../../../docs/release-gate.md"),
        include_str!("../../../../../docs/scripts.md"),
    );
    let block = |page: &'static str, start: &str| {
        page.split("```")
            .find_map(|it| it.split_once('\n').filter(|it| it.1.starts_with(start)))
            .unwrap()
            .1
    };
    rig.write("w.toml", block(gate, "[[waiver]]"));
    rig.run(&format!("{FAULT} --only {FAILING} --waivers w.toml")).exits(0);
    let run = "--only connection/rate-echo --golden conformance/baseline";
    rig.run(&format!("{run} --bless")).exits(0);
    rig.run(&format!("{run} --variant tick-50ms")).exits(1).says(block(gate, "drift "));
    rig.write("a.scn", block(scripts, "# The direction"));
    rig.run("--script a.scn --variant address-63").exits(0);
    rig.run("--script a.scn --fault direction-write-ignored").exits(1);
}
