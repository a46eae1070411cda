use std::io::{self, ErrorKind, Write};

use enconform_watch::{Case, Style, check};

use crate::{log, report};

const WRONG_XID: &str = "41C#4A0E010101 41B#0A8E4201";

#[test]
fn a_finding_has_its_place_its_requirement_and_the_frames_before_it() {
    let case = Case {
        id: "devicenet/explicit/xid-echo".into(),
        requirement: "It is copied.".into(),
        clause: "1.2".into(),
        advisory: false,
    };
    let mut text = Vec::new();
    let quiet = Style { json: false, quiet: true };
    check("file", &log(WRONG_XID)[..], &[case], quiet, &mut text).unwrap();
    let expected = "
fail  devicenet/explicit/xid-echo
  XID bit: expected 1, received 0
  = where:    MAC 3, frame 2, line 2
  = requires: It is copied.
  = clause:   1.2
  |      1     0.000000  > MAC 3  41C 4A 0E 01 01 01           Get Identity 1 attribute 01 (vendor)
  |      2     0.001000  < MAC 3  41B 0A 8E 42 01              value 322, of Identity 1 attribute 01 (vendor)

rules broken: 2 frames (candump), 1 judged, 1 fail, 0 warn
";
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

#[test]
fn a_rule_that_is_broken_again_and_again_is_one_finding() {
    let report = report(&log(&[WRONG_XID; 500].join(" ")));
    assert_eq!([&report["summary"]["fail"], &report["findings"][0]["count"]], [1, 500]);
}

#[test]
fn a_devices_name_cannot_act_on_a_terminal() {
    let mut text = Vec::new();
    let capture = log("41C#0A0E010107 41B#0A8E041B5B324A");
    check("file", &capture[..], &[], Style::default(), &mut text).unwrap();
    assert!(String::from_utf8(text).unwrap().contains(r#"value "\x1b[2J""#));
}

#[test]
fn a_time_in_the_json_is_the_seconds_since_the_first_frame() {
    let times = ["0.0", "0.000001", "0.00001", "0.25", "1.0", "12.000305", "123456789.5"];
    let capture: String = times.iter().map(|time| format!("({time}) can0 41D#\n")).collect();
    let report = report(capture.as_bytes());
    for (index, time) in times.iter().enumerate() {
        assert_eq!(report["conversation"][index]["time"], time.parse::<f64>().unwrap());
    }
}

struct Failing(ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_closed_pipe_keeps_the_verdict_and_a_full_disk_is_an_error() {
    let checked = |kind| check("file", &log(WRONG_XID)[..], &[], Style::default(), Failing(kind));
    assert_eq!(checked(ErrorKind::BrokenPipe).unwrap().fail, 1);
    assert!(checked(ErrorKind::StorageFull).is_err());
}
