//! Each stress fault's trigger, and the symptom that the plain encoder does not show.

use std::time::Duration;

use enconform_sim::{
    CanNode, Encoder, Kind,
    devicenet::{Rm7, mutations},
};

use crate::{Bench, CHECK};

const EXPLICIT: &str = "41E 0A 4B 03 01 01 0A";
const WITH_POLL: &str = "41E 0A 4B 03 01 03 0A";
const START_POLL: &str = "41C 0A 10 05 02 09 00 00";
const GRANTED: &str = "41B 0A CB 00";

/// The frames to send, and all that the faulty encoder says in the 2 s after the last.
const TRIGGERS: &[(&str, &[&str], &[&str])] = &[
    (
        "reassembly-overrun",
        &[
            EXPLICIT,
            "41C 8A 00 10 23 01 72 00 00",
            "41C 8A 41 00 00 00 00 00 00",
            "41C 8A 42 00 00 00 00 00 00",
            "41C 8A 43 00 00 00 00 00 00",
            "41C 8A 44 00 00 00 00 00 00",
            "41C 8A 45 00 00 00 00 00 00",
            "41C 8A 46 00 00 00 00 00 00",
            "41C 8A 87 00",
            EXPLICIT,
        ],
        &[],
    ),
    (
        "reply-used-after-release",
        &[EXPLICIT, "41C 0A 0E 01 01 07", "41E 0A 4C 03 01 01"],
        &[CHECK, CHECK],
    ),
    ("connection-index-unchecked", &[EXPLICIT, "41C 0A 0E 05 08 01"], &[CHECK, CHECK]),
    (
        "live-resolution-not-rolled-back",
        &[WITH_POLL, START_POLL, "41C 0A 10 23 01 71 FF FF", "41C 0A 0E 23 01 71"],
        &["41B 0A 8E FF FF"],
    ),
    (
        "explicit-connection-leaked",
        &[WITH_POLL, START_POLL, "41E 0A 4C 03 01 01", "41E 0A 4C 03 01 02", EXPLICIT],
        &["41B 0A 94 02 FF"],
    ),
    ("poll-length-trusted", &[WITH_POLL, START_POLL, "41D AA"], &["3C3 00 14 00 00 AA"]),
];

impl Bench {
    fn after(fault: Option<&str>, frames: &[&str]) -> Self {
        let mut bench = Self { encoder: Rm7::new(fault, None).unwrap(), now: Duration::ZERO };
        bench.expect_within(2100, &[CHECK, CHECK]);
        bench.turn_to(1.25, &[]);
        for frame in frames {
            bench.sent_within(5);
            bench.encoder.handle_frame(bench.now, &frame.parse().unwrap());
        }
        bench
    }
}

#[test]
fn each_trigger_upsets_its_fault_alone_until_a_power_cycle() {
    let faults = mutations().into_iter().filter(|it| it.kind == Kind::StressFault);
    assert!(faults.map(|it| it.name).eq(TRIGGERS.iter().map(|it| it.0)));
    for &(fault, frames, symptom) in TRIGGERS {
        assert_ne!(Bench::after(None, frames).sent_within(2000), symptom, "{fault}");
        let mut bench = Bench::after(Some(fault), frames);
        assert_eq!(bench.sent_within(2000), symptom, "{fault}");

        bench.encoder.set_power(bench.now, false);
        bench.encoder.set_power(bench.now, true);
        bench.expect_within(2100, &[CHECK, CHECK]);
        bench.exchange(WITH_POLL, &[GRANTED]);
        bench.exchange("41C 0A 0E 23 01 71", &["41B 0A 8E 00 10"]);
    }
}
