//! The PROFIBUS suite: one module of cases a topic, and in `device` what they all work with.

mod alarms;
mod classes;
mod clauses;
mod damage;
mod device;
mod diagnosis;
mod direction;
mod encoder_diagnosis;
mod exchange;
mod fdl;
mod file;
mod frame_count;
mod global_control;
mod latching;
mod lock;
mod offset;
mod position;
mod preset;
mod refusals;
mod scaling;
mod services;
mod startup;
mod watchdog;

pub use device::{Description, Device, Route, Target};

type Case = enconform_runner::Case<Device>;

/// Every case, from the lowest layer up, so that the first failure is the likeliest cause.
pub fn cases() -> Vec<Case> {
    [
        fdl::cases,
        startup::cases,
        diagnosis::cases,
        frame_count::cases,
        refusals::cases,
        exchange::cases,
        services::cases,
        lock::cases,
        watchdog::cases,
        global_control::cases,
        encoder_diagnosis::cases,
        alarms::cases,
        position::cases,
        classes::cases,
        file::cases,
        direction::cases,
        scaling::cases,
        preset::cases,
        offset::cases,
        latching::cases,
        // Last, since a device that chokes on these may be gone afterwards.
        damage::cases,
    ]
    .into_iter()
    .flat_map(|topic| topic())
    .collect()
}
