//! What `stress` finds, and what it does not. These need the release binary's speed.

use std::{env, fs};

use enconform_interop::Rig;
use rstest::rstest;

/// Each bug is found well within this many, with any of the first five seeds.
const SEQUENCES: u32 = 20_000;

/// `STRESS_SEEDS=5` tries more.
fn seeds() -> std::ops::RangeInclusive<u32> {
    1..=env::var("STRESS_SEEDS").map_or(1, |it| it.parse().unwrap())
}

/// The script without its `index`th frame.
fn without_frame(script: &str, index: usize) -> Option<String> {
    let mut lines: Vec<&str> = script.lines().collect();
    let (at, _) = lines.iter().enumerate().filter(|(_, it)| it.starts_with('>')).nth(index)?;
    lines.remove(at);
    Some(lines.join("\n"))
}

#[rstest]
fn each_planted_bug_gives_a_minimal_script_that_only_the_faulty_device_fails(
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    let rig = Rig::release().for_suite(suite);
    let play = |flags: &str| rig.call(&format!("run {suite} --script played.scn {flags}"));
    for seed in seeds() {
        let mut lengths = Vec::new();
        for fault in rig.names("--stress-faults") {
            let fault = format!("--fault {fault}");
            let found = rig
                .stress(&format!("{fault} --seed {seed} --sequences {SEQUENCES} --max-findings 1"))
                .exits(1);
            let script = fs::read_to_string(rig.path(&found.scripts()[0])).unwrap();
            rig.write("played.scn", &script);
            play(&fault).exits(1);
            play("").exits(0);

            let shorter: Vec<String> =
                (0..).map_while(|index| without_frame(&script, index)).collect();
            for shorter in &shorter {
                rig.write("played.scn", shorter);
                assert_eq!(play(&fault).code, Some(0), "{fault} needs less than:\n{script}");
            }
            lengths.push(shorter.len());
        }
        assert!(
            lengths.len() >= 5 && lengths.iter().filter(|&&it| it >= 3).count() >= 2,
            "{lengths:?}"
        );
    }
}

#[rstest]
fn no_legal_variant_draws_a_finding(
    #[values("devicenet", "ethernetip", "profibus", "interbus")] suite: &'static str,
) {
    let rig = Rig::release().for_suite(suite);
    for (variant, seed) in
        rig.names("--variants").iter().flat_map(|it| seeds().map(move |seed| (it, seed)))
    {
        let takes_nothing = suite == "interbus" && matches!(&**variant, "class1" | "class2");
        let run = rig.stress(&format!("--variant {variant} --seed {seed} --sequences 40 --strict"));
        run.exits(if takes_nothing { 3 } else { 0 });
    }
}
