//! The binary against its built-in INTERBUS encoders: device files and usage.

use enconform_interop::Rig;
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("interbus")
}

#[rstest]
#[case("--seed 7 --only *random-settings", 0, "0 drift")]
#[case("--variant acknowledges-in-900ms --only *within-1s", 0, "acknowledged after: steps 9")]
#[case(
    "--variant acknowledges-in-1020ms --only *within-1s --strict",
    1,
    "the gateway may be what was late"
)]
#[case("--variant class2 --only class3-state", 3, "which the ID word does not name")]
#[case("--variant no-mailbox --only class4-pcp", 3, "no PCP mailbox")]
#[case("--variant turning --only class3-scaling", 3, "stop the shaft")]
#[case("--variant all-25-bits --only class3-scaling/steps", 3, "[settings] in a --device file")]
#[case("--read-only --only class3-handshake", 3, "run without --read-only")]
#[case("--mac 3", 2, "--mac is for devicenet, not interbus")]
#[case("--bench nothing.toml", 2, "nothing.toml")]
fn run_ends_as_documented(
    rig: Rig,
    #[case] arguments: &str,
    #[case] code: i32,
    #[case] words: &str,
) {
    rig.run(arguments).exits(code).says(words);
}

#[rstest]
fn the_handshake_is_judged_wherever_the_shaft_is_and_whatever_the_range(
    rig: Rig,
    #[values("turning", "shaft-at-zero", "all-25-bits")] variant: &str,
    #[values(
        ("acknowledges-in-1100ms", "handshake/within-1s"),
        ("wrong-number-acknowledged", "handshake/zero-shift"),
        ("enable-on-level", "enable/edge-only"),
        ("invalid-value-accepted", "invalid/steps"),
        ("invalid-coding-accepted", "invalid/coding"),
        ("resolution-unchecked", "handshake/example-2")
    )]
    caught: (&str, &str),
) {
    let (fault, case) = caught;
    rig.run(&format!("--variant {variant} --fault {fault} --only class3-{case}")).exits(1);
}

#[rstest]
#[case("turning", "applied-before-enable", "handshake/not-before-enable")]
#[case("all-25-bits", "gray-as-binary", "coding/gray")]
#[case("all-25-bits", "direction-ignored-unsigned", "coding/unsigned-reversed")]
#[case("shaft-at-zero", "offset-ignored", "shift/offset")]
#[case("signed-only", "set-zero-shift-accumulates", "shift/set-zero-shift")]
fn arithmetic_is_judged_with_settings_that_stay_unknown(
    rig: Rig,
    #[case] variant: &str,
    #[case] fault: &str,
    #[case] case: &str,
) {
    rig.run(&format!("--variant {variant} --fault {fault} --only class3-{case}")).exits(1);
}

#[rstest]
#[case("class = 2", "--variant class3", "id/code")]
#[case("offset = true", "--variant no-optional-parameters", "class3-handshake/offset")]
#[case("reset = true", "--variant no-optional-parameters", "class3-handshake/reset")]
#[case("codings = [3, 5]", "--variant binary-only", "class3-coding/gray")]
#[case("steps_per_revolution = 4096", "", "class1-position/binary")]
#[case("revolutions = 4096", "--variant turns-lost-at-power-up", "class2-position/power-cycle")]
fn a_claim_that_does_not_hold_fails(
    rig: Rig,
    #[case] line: &str,
    #[case] arguments: &str,
    #[case] id: &str,
) {
    rig.run(&format!("{arguments} --only {id} --only id/width")).exits(0);
    rig.write("mine.toml", format!("[encoder]\n{line}"));
    let ended = rig.run(&format!("--device mine.toml {arguments} --only {id}")).exits(1);
    assert_eq!(ended.with_verdict("fail"), [format!("interbus/{id}")]);
}

#[rstest]
fn the_bench_file_in_the_docs_passes_as_windows_saves_it(rig: Rig) {
    let docs = include_str!("../../../../docs/interbus-gateway.md");
    let example = docs.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    rig.write("bench.toml", format!("\u{FEFF}{}", example.replace('\n', "\r\n")));
    rig.run("--bench bench.toml --variant class3 --only class3-state").exits(0).says(" 0 skip");
}
