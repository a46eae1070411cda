//! Every fuzz target's property without libFuzzer: on its seeds, and on seeds that proptest has changed.

use std::{fs, panic::catch_unwind, path::Path};

use enconform_fuzz::*;
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::{RngSeed, TestRunner},
};
use rstest::rstest;

/// The second value is how many seeds it gets at most, and how many changed ones.
/// Those that run a case are slow.
#[rstest]
#[case::devicenet(DEVICENET, 300)]
#[case::slcan(SLCAN, 500)]
#[case::encapsulation(ENCAPSULATION, 2000)]
#[case::cip(CIP, 2000)]
#[case::profibus(PROFIBUS, 1000)]
#[case::interbus(INTERBUS, 2000)]
#[case::text(TEXT, 300)]
#[case::script(SCRIPT, 200)]
#[case::toml_files(TOML_FILES, 200)]
#[case::json_files(JSON_FILES, 200)]
#[case::vendor_files(VENDOR_FILES, 500)]
#[case::captures(CAPTURES, 500)]
#[case::devicenet_encoder(DEVICENET_ENCODER, 1000)]
#[case::ethernetip_encoder(ETHERNETIP_ENCODER, 1000)]
#[case::profibus_encoder(PROFIBUS_ENCODER, 1000)]
#[case::interbus_encoder(INTERBUS_ENCODER, 500)]
#[case::devicenet_master(DEVICENET_MASTER, 50)]
#[case::ethernetip_master(ETHERNETIP_MASTER, 30)]
#[case::profibus_master(PROFIBUS_MASTER, 30)]
#[case::interbus_master(INTERBUS_MASTER, 25)]
fn the_property_holds(#[case] target: Target, #[case] cases: u32) {
    let seeds = target.seeds();
    assert!(seeds.len() >= 5, "the files that its seeds come from have moved");
    for seed in seeds.iter().step_by(seeds.len().div_ceil(cases as usize)) {
        assert!(catch_unwind(|| (target.check)(seed)).is_ok(), "on b\"{}\"", seed.escape_ascii());
    }
    let rng_seed = RngSeed::Fixed(1);
    let config =
        ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() };
    let outcome = TestRunner::new(config).run(&changed(seeds), |input| {
        (target.check)(&input);
        Ok(())
    });
    outcome.unwrap();
}

/// A seed, at times with the end of another, and with a few stretches replaced.
fn changed(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), select(&b"\x00\x01\x02\x7F\x80\xFF\n -09"[..])];
    let edit = (any::<Index>(), vec(byte, 0..4), prop::bool::weighted(0.8));
    let tail = prop::option::of(any::<(Index, Index)>());
    (any::<Index>(), tail, vec(edit, 1..4)).prop_map(move |(seed, tail, edits)| {
        let mut input = seed.get(&seeds).clone();
        if let Some((other, from)) = tail {
            let other = other.get(&seeds);
            input.extend(&other[from.index(other.len() + 1)..]);
        }
        for (place, bytes, keeps_length) in edits {
            let start = place.index(input.len() + 1);
            let end = input.len().min(start + if keeps_length { bytes.len() } else { 1 });
            input.splice(start..end, bytes);
        }
        input
    })
}

#[test]
fn every_target_has_its_program_and_its_test_and_is_in_the_manual() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    for Target { name, .. } in TARGETS {
        let constant = name.to_uppercase();
        let program = format!("fuzz_targets/{name}.rs");
        for (file, words) in [
            (&*program, format!("({constant})")),
            (".cargo-fuzz/Cargo.toml", format!("\"{name}\", path = \"../{program}\"")),
            ("tests/properties.rs", format!("{name}({constant},")),
            ("../docs/fuzzing.md", format!("`{name}`")),
        ] {
            let text = fs::read_to_string(package.join(file)).unwrap_or_default();
            assert!(text.contains(&words), "fuzz/{file} lacks {words}");
        }
    }
}
