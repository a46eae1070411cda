//! What holds for every fault, variant and quirk.

use std::collections::HashSet;

use enconform_sim::{
    Kind, UnknownName,
    interbus::{Gateway, Ring, mutations},
};

use crate::monkey::Monkey;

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
    let error = |fault, variant| Gateway::new(fault, variant, Ring::Single).err();
    assert_eq!(error(Some("flicker"), None), Some(UnknownName::Fault("flicker".into())));
    assert_eq!(
        error(None, Some("words-swapped")),
        Some(UnknownName::Variant("words-swapped".into()))
    );
}

#[test]
fn no_input_upsets_the_plain_encoders() {
    (0..4).for_each(|seed| Monkey::run(None, None, seed, 1000));
}

#[test]
fn no_input_upsets_a_variant() {
    for (seed, variant) in (0..).zip(names(|it| !it.is_fault())) {
        Monkey::run(None, Some(variant), seed, 100);
    }
}

#[test]
fn no_input_upsets_a_fault_alone_or_in_a_variant() {
    let (faults, variants) = (names(Kind::is_fault), names(|it| !it.is_fault()));
    for ((seed, fault), variant) in (0..).zip(faults).zip(variants.iter().cycle()) {
        Monkey::run(Some(fault), None, seed, 80);
        Monkey::run(Some(fault), Some(variant), seed + 1, 80);
    }
}
