//! The plain reference RM7 against the frames that its manual prints, and a few that it implies.

mod stress_faults;

use std::time::Duration;

use enconform_sim::{CanNode, Encoder, devicenet::Rm7};
use enconform_wire::can::{Bitrate, Frame};
use rstest::rstest;

const CHECK: &str = "41F 00 42 01 55 4D 49 53";
const SET_OK: &str = "41B 0A 90";
const GET_POSITION: &str = "41C 0A 0E 23 01 03";
const SAVE: &str = "41C 0A 32 23 01";

struct Bench {
    encoder: Rm7,
    now: Duration,
}

impl Bench {
    /// An encoder that has passed its duplicate check, with the shaft at 1.25 turns.
    fn online(variant: Option<&str>) -> Self {
        let mut bench = Self { encoder: Rm7::new(None, variant).unwrap(), now: Duration::ZERO };
        bench.expect_within(2100, &[CHECK, CHECK]);
        bench.turn_to(1.25, &[]);
        bench
    }

    /// Manual, 8.1.1.
    fn polled(variant: Option<&str>) -> Self {
        let mut bench = Self::online(variant);
        bench.exchange("41E 0A 4B 03 01 03 0A", &["41B 0A CB 00"]);
        bench.exchange("41C 0A 10 05 01 09 00 00", &["41B 0A 90 00 00"]);
        bench.exchange("41C 0A 10 05 02 09 00 00", &["41B 0A 90 00 00"]);
        bench
    }

    fn sent_within(&mut self, millis: u64) -> Vec<String> {
        let end = self.now + Duration::from_millis(millis);
        let mut sent = Vec::new();
        while let Some(due) = self.encoder.poll_timeout().filter(|&due| due <= end) {
            sent.extend(self.encoder.poll_frame(due).map(|frame| frame.to_string()));
        }
        self.now = end;
        sent
    }

    #[track_caller]
    fn expect_within(&mut self, millis: u64, expected: &[&str]) {
        assert_eq!(self.sent_within(millis), expected);
    }

    #[track_caller]
    fn exchange(&mut self, frame: &str, expected: &[&str]) {
        self.encoder.handle_frame(self.now, &frame.parse::<Frame>().unwrap());
        self.expect_within(5, expected);
    }

    #[track_caller]
    fn turn_to(&mut self, revolutions: f64, expected: &[&str]) {
        self.encoder.set_shaft_angle(self.now, revolutions);
        self.expect_within(5, expected);
    }

    /// Manual, 10.3 and 10.4.
    #[track_caller]
    fn set_in_fragments(&mut self, attribute: &str, low: &str, high: &str) {
        self.exchange(&format!("41C 8A 00 10 23 01 {attribute} {low}"), &["41B 8A C0 00"]);
        self.exchange(&format!("41C 8A 81 {high}"), &["41B 8A C1 00", SET_OK]);
    }
}

#[test]
fn polled_mode_follows_chapters_8_1_and_9() {
    let mut bench = Bench::polled(None);
    bench.exchange("41D", &["3C3 00 14 00 00"]);
    bench.exchange("41E 0A 4C 03 01 03", &["41B 0A CC"]);
    bench.exchange("41D", &[]);
    bench.exchange(GET_POSITION, &[]);
}

#[test]
fn change_of_state_mode_follows_chapter_8_2() {
    let mut bench = Bench::online(None);
    bench.exchange("41E 0A 4B 03 01 51 0A", &["41B 0A CB 00"]);
    bench.exchange("41C 0A 10 05 01 09 00 00", &["41B 0A 90 00 00"]);
    bench.exchange("41C 0A 10 05 04 09 00 00", &["41B 0A 90 00 00", "343 00 14 00 00"]);
    bench.expect_within(60_000, &[]);
    bench.turn_to(1.5, &["343 00 18 00 00"]);
    bench.exchange("41E 0A 4C 03 01 51", &["41B 0A CC"]);
    bench.turn_to(2.0, &[]);
}

#[rstest]
#[case::object_directory(None, ["70", "71", "72", "73"])]
#[case::chapter_7(Some("mixed-attributes"), ["0B", "2C", "72", "73"])]
#[case::chapter_10(Some("set-up-attributes"), ["0B", "2C", "2D", "2E"])]
fn the_set_up_of_chapter_10_shapes_the_position(
    #[case] variant: Option<&str>,
    #[case] ids: [&str; 4],
) {
    let [direction, per_turn, total, preset] = ids;
    let mut bench = Bench::polled(variant);
    bench.exchange(&format!("41C 0A 10 23 01 {direction} 00"), &[SET_OK]);
    bench.exchange(&format!("41C 0A 10 23 01 {per_turn} 00 08"), &[SET_OK]);
    bench.set_in_fragments(total, "00 00", "80 00");
    bench.set_in_fragments(preset, "00 04", "00 00");
    bench.exchange("41D", &["3C3 00 04 00 00"]);
    // One turn clockwise is 2048 steps down, which wraps at 2^23.
    bench.turn_to(2.25, &[]);
    bench.exchange(GET_POSITION, &["41B 0A 8E 00 FC 7F 00"]);
}

#[test]
fn a_save_moves_the_node_to_its_new_address_and_bit_rate() {
    let mut bench = Bench::polled(None);
    bench.exchange("41C 0A 10 23 01 6E 02", &[SET_OK]);
    bench.exchange("41C 0A 10 23 01 6F 04", &[SET_OK]);
    bench.exchange(SAVE, &["41B 0A B2"]);
    assert_eq!(bench.encoder.bitrate(), Bitrate(125_000));
    bench.expect_within(2200, &["427 00 42 01 55 4D 49 53"; 2]);
    assert_eq!(bench.encoder.bitrate(), Bitrate(500_000));
    bench.exchange("426 0A 4B 03 01 01 0A", &["423 0A CB 00"]);
}

#[test]
fn a_power_cycle_loses_only_what_is_unsaved() {
    let mut bench = Bench::polled(None);
    bench.set_in_fragments("73", "07 00", "00 00");
    bench.exchange(SAVE, &["41B 0A B2"]);
    bench.expect_within(2200, &[CHECK, CHECK]);
    bench.exchange("41E 0A 4B 03 01 01 0A", &["41B 0A CB 00"]);
    bench.set_in_fragments("73", "09 00", "00 00");
    bench.encoder.set_power(bench.now, false);
    bench.encoder.set_power(bench.now, true);
    bench.expect_within(2100, &[CHECK, CHECK]);
    bench.exchange("41E 0A 4B 03 01 01 0A", &["41B 0A CB 00"]);
    bench.exchange(GET_POSITION, &["41B 0A 8E 07 00 00 00"]);
}

#[test]
fn a_reply_fragment_waits_for_its_acknowledgement_and_is_resent_once() {
    let mut bench = Bench::polled(None);
    bench.exchange("41C 0A 0E 23 01 02", &["41B 8A 00 8E 01 02 03 70 71"]);
    bench.exchange("41C 8A C0 00", &["41B 8A 81 72 73 6E 6F"]);
    bench.expect_within(5000, &["41B 8A 81 72 73 6E 6F"]);
}

#[test]
fn a_poll_connection_times_out_after_four_packet_times_and_can_be_reset() {
    let mut bench = Bench::polled(None);
    bench.exchange("41C 0A 10 05 02 09 4B 00", &["41B 0A 90 50 00"]);
    bench.expect_within(9000, &[]);
    bench.exchange("41D", &["3C3 00 14 00 00"]);
    bench.expect_within(310, &[]);
    bench.exchange("41C 0A 0E 05 02 01", &["41B 0A 8E 03"]);
    bench.exchange("41D", &[]);
    bench.exchange("41C 0A 05 05 02", &["41B 0A 85"]);
    bench.exchange("41D", &["3C3 00 14 00 00"]);
}

#[test]
fn an_unacknowledged_production_is_retried_once() {
    let mut bench = Bench::polled(None);
    bench.exchange("41C 0A 4B 03 01 10 0A", &["41B 0A CB 00"]);
    bench.exchange("41C 0A 10 05 04 09 00 00", &["41B 0A 90 00 00", "343 00 14 00 00"]);
    bench.expect_within(1000, &["343 00 14 00 00"]);
    bench.turn_to(1.5, &["343 00 18 00 00"]);
    bench.exchange("41A", &[]);
    bench.expect_within(1000, &[]);
}

#[test]
fn the_node_defends_its_address_but_yields_to_a_response() {
    let mut bench = Bench::polled(None);
    bench.exchange("41F 00 01 00 01 00 00 00", &["41F 80 42 01 55 4D 49 53"]);
    bench.exchange("41F 80 01 00 01 00 00 00", &[]);
    bench.exchange("41D", &[]);
}
