//! Firmware bugs, one table a topic. Each breaks one requirement and leaves the rest alone.

mod allocate;
mod connections;
mod duplicate_check;
mod explicit;
mod fragments;
mod objects;
mod position;
mod production;
mod release;
mod settings;
mod storage;
mod watchdogs;

use super::catalogue::Patch;

pub(crate) const FAULTS: &[&[Patch]] = &[
    duplicate_check::FAULTS,
    allocate::FAULTS,
    release::FAULTS,
    explicit::FAULTS,
    fragments::FAULTS,
    connections::FAULTS,
    watchdogs::FAULTS,
    production::FAULTS,
    objects::FAULTS,
    position::FAULTS,
    settings::FAULTS,
    storage::FAULTS,
];
