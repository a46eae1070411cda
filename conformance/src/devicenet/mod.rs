//! The DeviceNet suite: one module of cases a topic, and in `device` what they all work with.

mod acknowledgement;
mod allocate;
mod attributes;
mod clauses;
mod connection;
mod device;
mod duplicate_mac;
mod errors;
mod explicit;
mod file;
mod fragmented_replies;
mod fragmented_requests;
mod identity;
mod manual;
mod network_object;
mod position;
mod preset;
mod production;
mod ranges;
mod release;
mod scaling;
mod scaling_at_rest;
mod storage;
mod watchdog;

pub use device::{Description, Device, Route, Target};

type Case = enconform_runner::Case<Device>;

/// Every case, from the lowest layer up, so that the first failure is the likeliest cause.
pub fn cases() -> Vec<Case> {
    [
        allocate::cases,
        release::cases,
        duplicate_mac::cases,
        explicit::cases,
        errors::cases,
        fragmented_requests::cases,
        fragmented_replies::cases,
        connection::cases,
        watchdog::cases,
        production::cases,
        acknowledgement::cases,
        identity::cases,
        network_object::cases,
        file::cases,
        manual::cases,
        attributes::cases,
        position::cases,
        ranges::cases,
        scaling_at_rest::cases,
        scaling::cases,
        preset::cases,
        storage::cases,
    ]
    .into_iter()
    .flat_map(|topic| topic())
    .collect()
}
