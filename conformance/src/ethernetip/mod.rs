//! The EtherNet/IP suite: one module of cases a topic, and in `device` what they all work with.

mod assemblies;
mod capacity;
mod class1;
mod class1_open;
mod class1_watchdog;
mod class3;
mod clauses;
mod configuration;
mod device;
mod direction;
mod discovery;
mod encapsulation;
mod fields;
mod file;
mod forward_close;
mod forward_open;
mod identity;
mod intervals;
mod keys;
mod limits;
mod link;
mod preset;
mod ranges;
mod router;
mod scaling;
mod sensor;
mod services;
mod session;
mod shared_inputs;
mod status;
mod storage;
mod stream;
mod table;
mod tcpip;
mod velocity;
mod views;
mod warnings;

pub use device::{Description, Device, Route, Target};

type Case = enconform_runner::Case<Device>;

/// Every case, from the lowest layer up, so that the first failure is the likeliest cause.
pub fn cases() -> Vec<Case> {
    [
        session::cases,
        encapsulation::cases,
        stream::cases,
        discovery::cases,
        router::cases,
        identity::cases,
        tcpip::cases,
        link::cases,
        forward_open::cases,
        forward_close::cases,
        keys::cases,
        class3::cases,
        class1_open::cases,
        class1::cases,
        class1_watchdog::cases,
        shared_inputs::cases,
        file::cases,
        sensor::cases,
        table::cases,
        ranges::cases,
        views::cases,
        status::cases,
        direction::cases,
        scaling::cases,
        preset::cases,
        limits::cases,
        warnings::cases,
        velocity::cases,
        assemblies::cases,
        configuration::cases,
        capacity::cases,
        services::cases,
        storage::cases,
        session::last_cases,
    ]
    .into_iter()
    .flat_map(|topic| topic())
    .collect()
}
