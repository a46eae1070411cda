//! What holds for every fault, variant and quirk.

use std::collections::HashSet;

use enconform_sim::{
    Kind, SerialNode, UnknownName,
    profibus::{DpEncoder, mutations},
};
use enconform_wire::profibus::{
    Requests, SIMULATED_IDENT, Sap, is_simulated_serial, profile::EncoderDiagnosis,
};
use rstest::rstest;

use crate::{
    master::{Master, scaled},
    monkey::Monkey,
};

fn names(is_wanted: fn(Kind) -> bool) -> Vec<&'static str> {
    mutations().iter().filter(|it| is_wanted(it.kind)).map(|it| it.name).collect()
}

#[test]
fn names_are_unique_and_summaries_are_sentences() {
    let mut seen = HashSet::new();
    for mutation in mutations() {
        assert!(seen.insert(mutation.name), "{} comes twice", mutation.name);
        assert!(mutation.summary.ends_with('.'), "{}", mutation.name);
    }
}

#[test]
fn a_name_of_the_wrong_kind_is_unknown() {
    let error = |fault, variant| DpEncoder::new(fault, variant).err();
    assert_eq!(error(Some("slow"), None), Some(UnknownName::Fault("slow".into())));
    assert_eq!(error(None, Some("never-ready")), Some(UnknownName::Variant("never-ready".into())));
}

#[test]
fn every_variant_says_that_it_is_simulated() {
    for variant in names(|it| !it.is_fault()) {
        let diagnosis = Master::new(None, Some(variant)).diagnosis();
        let serial = EncoderDiagnosis::of(&diagnosis).and_then(|it| Some(it.class2?.serial));
        assert!(
            serial.is_some_and(is_simulated_serial) || diagnosis.ident == SIMULATED_IDENT,
            "{variant}"
        );
    }
}

#[rstest]
fn a_preset_is_exact(
    #[values("offset-in-steps", "rounds-to-nearest", "mirror-below-zero", "full-range")]
    variant: &str,
    #[values(0, 1, 99_999)] value: u32,
) {
    let mut master = Master::new(None, Some(variant));
    master.start(Requests::empty(), scaled(3600, 100_000));
    master.preset(value);
    assert_eq!(master.exchange(0), Some(value));
}

#[test]
fn no_input_upsets_the_plain_device() {
    (0..10).for_each(|seed| Monkey::run(None, None, seed, 2000));
}

#[test]
fn no_input_upsets_a_mutation_alone_or_with_another() {
    let (faults, variants) = (names(Kind::is_fault), names(|it| !it.is_fault()));
    for (seed, variant) in (0..).zip(&variants) {
        Monkey::run(None, Some(variant), seed, 400);
    }
    for ((seed, fault), variant) in (0..).zip(faults).zip(variants.iter().cycle()) {
        Monkey::run(Some(fault), None, seed, 300);
        Monkey::run(Some(fault), Some(variant), seed, 100);
    }
}

#[test]
fn a_flood_of_requests_loses_replies_in_place_of_piling_them_up() {
    let mut master = Master::new(None, None);
    let request = master.next_request(Some(Sap::SET_PRM), &[]).emit();
    master.encoder.handle_octets(master.now, &request.repeat(10_000));
    assert!((1..10_000).contains(&master.wait(1).len()));
}
