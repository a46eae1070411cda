//! What holds for every fault, variant and quirk.

use std::collections::HashSet;

use enconform_sim::{
    Input, Kind, UnknownName,
    ethernetip::{Ai25, mutations},
};
use enconform_wire::ethernetip::{Command, Message};

use crate::{
    monkey::Monkey,
    scanner::{SITE, Scanner},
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
    let error = |fault, variant| Ai25::new(fault, variant, SITE).err();
    assert_eq!(error(Some("slow"), None), Some(UnknownName::Fault("slow".into())));
    assert_eq!(error(None, Some("nop-closes")), Some(UnknownName::Variant("nop-closes".into())));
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
fn a_client_that_floods_the_device_is_cut_off() {
    let mut scanner = Scanner::new(None, None);
    let flood = Message::new(Command::LIST_SERVICES, &[]).emit().repeat(10_000);
    scanner.hand_in(Input::Bytes(scanner.client, flood));
    scanner.wait(1);
    assert!(!scanner.is_connected);
}
