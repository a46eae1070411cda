//! Captures and text logs, and what `check` makes of them.

use std::io::{self, Read};

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_formats::capture;
use enconform_link::record::{LinkType, Packet};
use enconform_runner::{RunResult, Unobserved};
use enconform_testbed::{Bus, FOR_EVER, Setup, cases_of, run_case, within};
use enconform_watch::Style;
use serde_json::Value;

use crate::{
    names::hash,
    target::{Seeds, trace},
};

const SEED_SIZE: usize = 3000;

/// Gives at most this many bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = buffer.len().min(self.1);
        self.0.read(&mut buffer[..count])
    }
}

pub(crate) fn check(input: &[u8]) {
    let read = |size| {
        let mut records = Vec::new();
        let outline =
            capture::read("file", Trickle(input, size), |it| records.push(format!("{it:?}")));
        (records, outline)
    };
    let whole = read(usize::MAX);
    trace(&whole);
    assert_eq!(read(1 + hash(input) as usize % 40), whole, "however it is cut");
    assert!(whole.0.len() <= input.len(), "it has more records than bytes");

    let (mut output, is_json) = (Vec::new(), hash(input).is_multiple_of(2));
    let summary = enconform_watch::check(
        "file",
        input,
        &[],
        Style { json: is_json, quiet: false },
        &mut output,
    );
    assert_eq!(summary.as_ref().err(), whole.1.as_ref().err());
    let text = String::from_utf8(output).expect("it prints text");
    trace(format_args!("{text}"));
    if !is_json {
        assert!(text.chars().all(|it| it == '\n' || !it.is_control()), "text has not stayed text");
    } else if summary.is_ok() || !text.is_empty() {
        let json: Value = serde_json::from_str(&text).expect("the JSON is whole");
        assert_eq!(json["summary"]["frames"].as_u64(), summary.ok().map(|it| it.frames));
    }
}

pub(crate) fn seeds() -> Seeds {
    [
        seeds_of::<devicenet::Device>(),
        seeds_of::<ethernetip::Device>(),
        seeds_of::<profibus::Device>(),
        seeds_of::<interbus::Device>(),
    ]
    .concat()
}

/// The traffic of some of the bus's cases, in each format that can hold it.
fn seeds_of<B: Bus>() -> Seeds {
    let mut seeds = Seeds::new();
    for case in cases_of::<B>().iter().step_by(12) {
        let run = within(FOR_EVER, run_case(case, Setup::default(), &mut Unobserved));
        let mut suite = run.unwrap().unwrap();
        // INTERBUS cannot be judged without the list of stations, which comes first.
        let mut index = 0..;
        suite
            .capture
            .packets
            .retain(|it| index.next() < Some(7) || it.comment.starts_with(&case.spec().id));
        let packets = &suite.capture.packets;
        seeds.push(pcap(packets));
        if packets[0].link_type == LinkType::SOCKETCAN {
            seeds.extend(logs(packets));
        }
        let folder = tempfile::tempdir().unwrap();
        enconform_reports::write_all(
            folder.path(),
            &RunResult { suites: vec![suite], ..RunResult::default() },
        )
        .unwrap();
        seeds.push(std::fs::read(folder.path().join("traffic.pcapng")).unwrap());
    }
    seeds.iter_mut().for_each(|seed| seed.truncate(SEED_SIZE));
    seeds
}

fn pcap(packets: &[Packet]) -> Vec<u8> {
    let header = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 0xFFFF, packets[0].link_type.0.into()];
    let record = |Packet { at, bytes, .. }: &Packet| {
        let head =
            [at.as_secs() as u32, at.subsec_micros(), bytes.len() as u32, bytes.len() as u32];
        [head.map(u32::to_le_bytes).as_flattened(), bytes].concat()
    };
    header.into_iter().flat_map(u32::to_le_bytes).chain(packets.iter().flat_map(record)).collect()
}

/// candump's log and screen, ASC, and two versions of TRC.
fn logs(packets: &[Packet]) -> [Vec<u8>; 5] {
    let mut logs = [
        "",
        "",
        "base hex timestamps absolute\n",
        ";$FILEVERSION=1.1\n",
        ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n",
    ]
    .map(String::from);
    for (Packet { at, bytes, .. }, number) in packets.iter().zip(1..) {
        let (id, length) = (u16::from_be_bytes([bytes[2], bytes[3]]), bytes[4]);
        let data = enconform_wire::Hex(&bytes[8..][..length.into()]).to_string();
        let (seconds, millis) = (at.as_secs_f64(), at.as_millis());
        let lines = [
            format!("({seconds:.6}) can0 {id:03X}#{}", data.replace(' ', "")),
            format!(" can0 {id:03X} [{length}] {data}"),
            format!("{seconds:.3} 1 {id:X} Rx d {length} {data}"),
            format!("{number}) {millis}.0 Rx {id:04X} {length} {data}"),
            format!("{number} {millis}.0 DT 1 {id:04X} Rx - {length} {data}"),
        ];
        logs.iter_mut().zip(lines).for_each(|(log, line)| *log += &(line + "\n"));
    }
    logs.map(String::into_bytes)
}
