use rstest::rstest;

use crate::{findings, log, report, survives_mutation};

const ALLOCATE: &str = "41E#0A4B0301030A 41B#0ACB00";
const VENDOR: &str = "41C#0A0E010101 41B#0A8E4201";
const UNACKNOWLEDGED_END: &str = "41C#8A00102301130100 41B#8AC000 41C#8A810000 41B#0A90";
const WHOLE: &str = "41E#0A4B0301030A 41B#0ACB00 41C#4A0E010106 41B#4A8E01020304 \
    41C#0A0E010107 41B#8A008E0641424344 41C#8AC000 41B#8A814546 41C#8AC100 \
    41C#8A00102301130100 41B#8AC000 41C#8A810000 41B#8AC100 41B#0A90 \
    41C#4A10050209E803 41B#4A90E803 41D# 3C3#01020304 41D# 3C3#02020304 \
    41E#0A4C030103 41B#0ACC 41E#0B4B0301010B 41B#0BCB00 41C#0B0E010101 41B#0B8E4201";

#[rstest]
#[case("41C#4A0E010101 41B#0A8E4201", "fail explicit/xid-echo")]
#[case("41C#0A0E010101 41B#0B8E4201", "fail explicit/header-names-the-master")]
#[case("41C#0A0E010101 41B#0A8E42", "fail identity/attributes")]
#[case("41C#0A0E010101 41B#0A9414", "fail explicit/identification")]
#[case("41E#0B4B0301010B 41B#0BCB00", "fail allocate/second-master")]
#[case("41D# 3C3#01020304", "fail connection/poll-before-established")]
#[case("41C#0A10050209E803 41B#0A90E003", "fail connection/rate-echo")]
#[case("41C#0A0E010107 41B#8A018E0641424344", "fail fragmented-reply/in-order")]
#[case("41C#0A0E010101 41B#0A8E4201 41B#0A8E4201", "warn explicit/one-reply")]
#[case("41C#0A0E010101 41B#0A", "fail explicit/identification")]
#[case("41C#0A0E010101 41B#", "fail explicit/identification")]
#[case("41C#8A00102301130100 41B#8AC0", "fail fragmented-request/acknowledged")]
#[case(
    "41C#0A0E010107 41B#8A008E0641424344 41C#8AC000 41B#8A824546",
    "warn fragmented-reply/in-order"
)]
#[case("41C#0A0E010101 41B#0A9414FF", "warn identity/attributes")]
#[case("41C#0A0E010107 41B#0A9414FF", "warn identity/name")]
#[case("41C#0A0E010101 41B#0A8E4201 41C#0A0E010101 41B#0A8E4301", "warn identity/attributes")]
#[case("41C#0A1005010C03 41B#0A90 41E#0B4B0301010B 41B#0BCB00", "fail allocate/second-master")]
#[case("41E#0A4B0301020A 41B#0ACB00", "fail allocate/already-allocated")]
#[case("41E#0A4B0301030A 41B#0A940C01", "fail allocate/already-allocated")]
#[case("41E#0A4C030103 41B#0ACC 41E#0A4C030103 41B#0ACC", "fail release/not-allocated")]
#[case("41E#0A4C030102 41B#0ACC 41E#0A4C030102 41B#0A9409FF", "fail release/not-allocated")]
#[case("41E#0B4B0301020B 41B#0B940B02", "fail allocate/second-master")]
#[case("41E#0A4B0301800A 41B#0A9420FF", "fail allocate/reserved-bit")]
#[case("41E#0A4C030181 41B#0A940902", "fail release/reserved-bit")]
#[case("41C#8A00102301130100 41B#8BC000", "fail explicit/header-names-the-master")]
#[case("41C#0A0E010107 41B#8A408E0641424344", "fail fragmented-reply/in-order")]
#[case(
    "41C#0A0E010107 41B#8A008E0641424344 41C#8AC000 41B#8A804546",
    "fail fragmented-reply/in-order"
)]
#[case(UNACKNOWLEDGED_END, "warn fragmented-request/acknowledged")]
#[case(&[UNACKNOWLEDGED_END; 3].join(" "), "fail fragmented-request/acknowledged")]
fn a_broken_rule_is_found(#[case] frames: &str, #[case] expected: &str) {
    assert_eq!(findings(&log(&format!("{ALLOCATE} {frames}"))), [expected]);
}

#[rstest]
#[case::lost_fragment("41C#0A0E010107 41B#8A008E0C41424344 41C#8AC000 41C#8AC100 41B#8A824B4C")]
#[case::optional_attribute("41C#0A0E010108 41B#0A9414FF")]
#[case::other_device("41C#0A0E010101 41B#0A8E4201 41F#00430101020304 41C#0A0E010101 41B#0A8E4301")]
fn what_the_capture_explains_is_no_finding(#[case] frames: &str) {
    assert_eq!(findings(&log(&format!("{ALLOCATE} {frames}"))), [""; 0]);
}

#[test]
fn a_short_check_is_judged_once_the_node_has_spoken_devicenet() {
    let short = "41F#004201785634";
    assert_eq!(findings(&log(short)), [""; 0]);
    assert_eq!(findings(&log(&format!("{short} {ALLOCATE}"))), ["warn duplicate-mac/start-up"]);
}

#[rstest]
#[case("41C#0A0E010101 41B#0A904201", &["fail explicit/identification"])]
#[case("41C#0A100502094B00 41B#0A904600", &["fail connection/rate-echo"])]
#[case("41C#8A00102301130100 41B#8AC500", &["warn fragmented-request/acknowledged"])]
#[case("41C#0A0E050207 41B#0A8E0400 41D# 3C3#010203", &["fail connection/polls-are-answered"])]
#[case("41E#0A4B0301000A 41B#0A940802", &["fail allocate/empty-choice"])]
#[case::perhaps_owned("41E#0A4B0301000A 41B#0A940C01", &[])]
#[case::outputs_acknowledged("41E#0A4C030102 41B#0ACC 41D#01 3C3#", &[])]
fn a_capture_that_starts_late_is_judged(#[case] frames: &str, #[case] expected: &[&str]) {
    assert_eq!(findings(&log(frames)), expected);
}

/// The check comes twice, a second apart, and then the identity is read.
#[rstest]
#[case::sound("00420101020304", &[])]
#[case::short("004201010203", &["fail duplicate-mac/start-up"])]
#[case::other_vendor("00430101020304", &["fail duplicate-mac/start-up"])]
#[case::other_serial("00420101020305", &["fail duplicate-mac/start-up"])]
fn a_start_up_announces_the_identity(#[case] check: &str, #[case] expected: &[&str]) {
    let later = log(&format!("{ALLOCATE} {VENDOR} 41C#0A0E010106 41B#0A8E01020304"));
    let later = String::from_utf8(later).unwrap().replace("(0.", "(3.");
    let capture = format!("(0.0) can0 41F#{check}\n(1.0) can0 41F#{check}\n{later}");
    assert_eq!(findings(capture.as_bytes()), expected);
}

#[rstest]
#[case("450#00 383#01", "strobe reply")]
#[case(
    "41E#0A4B0301010A 41B#0ACB04 41C#0A0E200124013001",
    "a request in a body format that is not decoded"
)]
fn what_is_not_judged_is_still_not_misnamed(#[case] frames: &str, #[case] meaning: &str) {
    let report = report(&log(frames));
    assert_eq!(report["conversation"].as_array().unwrap().last().unwrap()["meaning"], meaning);
}

#[test]
fn no_start_end_or_lost_frame_fails_a_sound_slave() {
    assert_eq!(findings(&log(WHOLE)), [""; 0]);
    let text = String::from_utf8(log(WHOLE)).unwrap();
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let lost = (0..lines.len()).map(|at| [&lines[..at], &lines[at + 1..]].concat().concat());
    let late = (0..lines.len()).map(|at| lines[at..].concat());
    let cut = (lines[0].len()..text.len()).map(|end| text[..end].to_owned());
    for capture in lost.chain(late).chain(cut) {
        assert_eq!(report(capture.as_bytes())["summary"]["fail"], 0, "{capture}");
    }
}

#[rstest]
#[case("41E#0A4C030102 41D# 41B#0ACC 3C3#01020000", &[])]
#[case("41E#0A4C030102 41B#0ACC 41D# 3C3#01020000", &["fail"])]
#[case("41E#0A4B0301100A 41B#0ACB00 41E#0A4C030102 41B#0ACC 41D# 3C3#", &[])]
fn a_poll_is_unwanted_only_after_its_release(#[case] frames: &str, #[case] verdicts: &[&str]) {
    let found = findings(&log(&format!("{ALLOCATE} {frames}")));
    assert_eq!(found.iter().map(|it| &it[..4]).collect::<Vec<_>>(), verdicts, "{found:?}");
}

#[test]
fn a_breach_near_a_lost_frame_only_warns() {
    let frames = format!("{ALLOCATE} 41B#0A90 41C#4A0E010101 41B#0A8E4201");
    assert_eq!(findings(&log(&frames)), ["warn explicit/xid-echo"]);
}

#[test]
fn a_pause_that_could_hide_a_release_excuses_a_second_allocate() {
    let frames = log(&format!("{ALLOCATE} {} {ALLOCATE}", [VENDOR; 12].join(" ")));
    assert_eq!(findings(&frames), ["fail allocate/already-allocated"]);
    let paused = String::from_utf8(frames).unwrap().replace(".026", ".028").replace(".027", ".029");
    assert_eq!(findings(paused.as_bytes()), ["warn allocate/already-allocated"]);
}

#[test]
fn slaves_and_buses_are_judged_apart() {
    let capture = "can0 41C#0A0E010101\ncan0 424#4A0E010106\ncan1 41C#0A0E010106\n\
        can1 41B#0A8E01020304\ncan0 423#4A8E0102\ncan0 41B#0A8E4201\n";
    let report = report(capture.as_bytes());
    assert_eq!(report["summary"]["fail"], 1);
    assert_eq!(report["findings"][0]["device"], "MAC 4");
}

#[test]
fn another_protocol_on_the_same_identifiers_is_not_judged() {
    let summary =
        &report(&log("41C#0102030405 41B#0177 41B#0177 41F#01 343#00 41B#C1C2"))["summary"];
    assert_eq!([&summary["judged"], &summary["fail"], &summary["warn"]], [0; 3]);
}

#[test]
fn a_get_tells_the_body_format_where_allocate_is_missing() {
    let report = report(&log("41C#0A0E0100010001 41B#0A8E4201"));
    let meaning = &report["conversation"][1]["meaning"];
    assert_eq!(meaning, "value 322, of Identity 1 attribute 01 (vendor)");
}

#[test]
fn changed_frames_cause_no_panic() {
    survives_mutation(&log(WHOLE), b"0123456789ABCDEF");
}
