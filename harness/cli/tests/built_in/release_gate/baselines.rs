use std::fs;

use enconform_interop::Rig;
use rstest::rstest;

use crate::common::{FAULT, files_in, rig};

#[rstest]
fn a_case_that_no_longer_runs_is_drift_until_that_is_blessed(rig: Rig) {
    let cases = "--only identity/name --only preset/sets-position --golden trusted";
    rig.run(&format!("{cases} --bless")).exits(0);
    rig.run(&format!("{cases} --read-only")).exits(1).says("+it is skipped: changes the device");
    rig.run(&format!("{cases} --read-only --bless")).exits(0).says("1 were removed");
    rig.run(&format!("{cases} --read-only")).exits(0).says("0 drift");
}

#[rstest]
fn blessing_keeps_what_it_was_not_asked_about_and_records_no_waived_case(rig: Rig) {
    rig.run("--only allocate/second-master --only identity/name --golden trusted --bless").exits(0);
    rig.write("trusted/devicenet/notes.txt", "firmware 1.0");
    let before = files_in(&rig, "trusted");
    rig.write("w.toml", "[[waiver]]\ncase = 'allocate'\nreason = 'known'");
    rig.run(&format!(
        "{FAULT} --only allocate/second-master --waivers w.toml --golden trusted --bless"
    ))
    .exits(0);
    assert_eq!(files_in(&rig, "trusted"), before);
}

#[rstest]
fn a_snapshot_of_the_first_release_still_holds(rig: Rig) {
    fs::create_dir_all(rig.path("old/devicenet/identity")).unwrap();
    rig.write(
        "old/devicenet/identity/read-only.snap",
        include_str!("../../stored/snapshot-1.snap"),
    );
    rig.run("--only identity/read-only --golden old").exits(0).says("0 drift");
}
