//! The binary against its built-in PROFIBUS encoder: device files and usage.

use enconform_interop::Rig;
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("profibus")
}

#[rstest]
#[case("--seed 7 --only scaling/free", 0, "0 drift")]
#[case("--address 6 --master 0x7D --baud 1.5M --only lock", 0, "5 pass")]
#[case("--variant other-address --only fdl", 0, "at 2")]
#[case("--variant valve-terminal --only startup", 0, "it is no encoder")]
#[case("--variant valve-terminal --only layer:profile", 3, "every case was skipped")]
#[case("--variant 16-bit-only --only class --strict", 1, "32 bits mandatory")]
#[case("--variant turning --only preset", 3, "stop the shaft")]
#[case("--read-only --only preset", 3, "run without --read-only")]
#[case("--read-only --variant sd3 --only startup", 3, "others may clear its offset")]
#[case("--variant sd3 --only startup", 0, "its own direction and scaling are not known")]
#[case("--only exchange/steady", 0, "bit times at 19200 baud")]
#[case("--address 7", 3, "no slave answers at address 7")]
#[case("--address 126", 2, "0 to 125")]
#[case("--address 6 --master 6", 2, "must differ")]
#[case("--baud 115200", 2, "PROFIBUS runs at 9600, 19200")]
#[case("--mac 3", 2, "--mac is for devicenet, not profibus")]
#[case("--serial /dev/null@9600", 2, "--baud 9600")]
#[case("--serial no-such-port", 3, "cannot open the serial port no-such-port")]
#[case("--device rm7", 2, "there is `class1` or `class2`")]
fn run_ends_as_documented(
    rig: Rig,
    #[case] arguments: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig.run(arguments).exits(code).says(words);
}

#[rstest]
#[case("[identity]\nident = 0x0E75", "", &["diagnosis/ident"])]
#[case("[slave]\nmax_diagnosis = 57", "--variant diagnosis-59 --only diagnosis", &["diagnosis/blocks"])]
#[case("[slave]\nfreeze = true", "--variant no-freeze-or-sync --only */mode", &["freeze/mode"])]
#[case("[slave]\nsync = true", "--variant sync-accepted-and-ignored --only */mode", &["sync/mode"])]
#[case("[slave]\nconfiguration = [0xF1]\nparameters = [0, 2, 0]", "", &["startup/sequence"])]
#[case("[encoder]\nrevolutions = 8192", "--only encoder-diagnosis", &["encoder-diagnosis/resolution"])]
#[case("[encoder]\nclass = 2", "--variant class1-only --only class", &["class/class2"])]
#[case("[encoder]\nclass = 2", "--variant class1-with-preset --only class/class2", &["class/class2"])]
#[case("[encoder]\nmodules = [0xF1, 0xD1, 0xD0]", "--variant 32-bit-only --only class", &["class/class1-16-bits", "class/configuration"])]
fn a_claim_that_does_not_hold_fails(
    rig: Rig,
    #[case] file: &str,
    #[case] arguments: &str,
    #[case] ids: &[&str],
) {
    rig.write("mine.toml", file);
    let ended = rig.run(&format!("--device mine.toml {arguments}")).exits(1);
    assert_eq!(
        ended.with_verdict("fail"),
        ids.iter().map(|id| format!("profibus/{id}")).collect::<Vec<_>>()
    );
}

#[rstest]
fn sixteen_bits_of_a_larger_range_are_judged_within_a_revolution(rig: Rig) {
    rig.write("mine.toml", "[encoder]\nmodules = [0xD0, 0xF0]");
    rig.run("--device mine.toml --only scaling --only direction").exits(0);
    rig.run("--device mine.toml --only direction/scaled --fault direction-ignored-when-scaled")
        .exits(1);
}

#[rstest]
fn a_file_for_class_1_does_not_keep_the_zero_from_being_put_back(rig: Rig) {
    rig.write(
        "mine.toml",
        "[slave]\nconfiguration = [0xD1]\nparameters = [0, 0]\n[encoder]\nclass = 2",
    );
    rig.run("--device mine.toml --variant offset-cleared --only class --only direction")
        .exits(0)
        .says("0 warn, 0 skip");
}

#[rstest]
fn nothing_is_preset_on_a_device_that_is_not_the_files(rig: Rig) {
    rig.write("mine.toml", "[identity]\nident = 0x0E75");
    let ended = rig.run("--device mine.toml").exits(1);
    assert_eq!(ended.report["suites"][0]["nonvolatile_writes"], 0);
}

#[rstest]
fn the_files_parameters_are_the_ones_that_the_encoder_is_started_with(rig: Rig) {
    let scaled = "0, 0x0B, 0, 0, 0x0E, 0x10, 0, 0x0E, 0x10, 0, 0, 0, 0, 0, 0, 0, 0, 0";
    rig.write("mine.toml", format!("[slave]\nconfiguration = [0xF1]\nparameters = [{scaled}]"));
    let ended = rig.run("--device mine.toml").exits(0).says("0 warn, 0 skip");
    let steps = ended.case("startup/sequence")["transcript"].to_string();
    assert!(steps.contains("reversed, scaled to 3600 and 921600"), "{steps}");
}
