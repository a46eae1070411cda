//! For a program: one object, whose conversation has an entry a line.

use std::{ops::Range, time::Duration};

use enconform_formats::FileError;
use enconform_wire::{Padded, Text};
use serde_json::json;

use super::Ending;
use crate::{
    findings::Finding,
    log::{Entry, Way},
};

const OPENING: &str = "{\"format\":1,\"conversation\":[\n";

/// By hand, since serde would double the time of a long capture.
pub(super) fn entry(output: &mut Text, entry: &Entry, is_first: bool) {
    output.push((if is_first { OPENING } else { ",\n" }, r#"{"frame":"#, entry.frame));
    if let Some(time) = entry.time {
        output.push(r#","time":"#);
        seconds(output, time);
    }
    output.push((r#","device":""#, entry.device, "\""));
    match entry.way {
        Way::ToDevice => output.push(r#","direction":"to""#),
        Way::FromDevice => output.push(r#","direction":"from""#),
        Way::Unknown => {}
    }
    if !entry.bytes.is_empty() {
        output.push((r#","bytes":""#, &entry.bytes, "\""));
    }
    let needs_escape = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    // Without a way out, the loop takes many bytes at a time.
    if entry.meaning.as_bytes().iter().fold(false, |any, &byte| any | needs_escape(byte)) {
        output.push(format_args!(r#","meaning":{}}}"#, json!(entry.meaning.as_str())));
    } else {
        output.push((r#","meaning":""#, &entry.meaning, "\"}"));
    }
}

/// To the microsecond, as serde writes a float.
fn seconds(output: &mut Text, time: Duration) {
    /// In microseconds. Outside it, a float has an exponent or is rounded.
    const PLAIN: Range<u128> = 10..10_u128.pow(15);
    if !PLAIN.contains(&time.as_micros()) {
        return output.push(json!(time.as_micros() as f64 / 1e6).to_string());
    }
    let (mut fraction, mut digits) = (time.subsec_micros(), 6);
    while digits > 1 && fraction % 10 == 0 {
        (fraction, digits) = (fraction / 10, digits - 1);
    }
    output.push((time.as_secs(), ".", Padded::Zeros(fraction.into(), digits)));
}

pub(super) fn ending(output: &mut Text, ending: &Ending<'_>, has_entries: bool) {
    output.push((if has_entries { "\n" } else { OPENING }, "],\"findings\":["));
    for (index, it) in ending.findings.iter().enumerate() {
        output.push(((index > 0).then_some(","), "\n", finding(it).to_string()));
    }
    let (notes, format, summary) = (json!(ending.notes), ending.format, json!(ending.summary));
    output.push(format_args!(
        "\n],\"notes\":{notes},\"capture\":\"{format}\",\"summary\":{summary}}}\n"
    ));
}

fn finding(finding: &Finding<'_>) -> serde_json::Value {
    json!({
        "id": finding.id,
        "verdict": finding.verdict(),
        "requirement": finding.case.map(|it| &it.requirement),
        "clause": finding.case.map(|it| &it.clause),
        "message": finding.message,
        "device": finding.device.to_string(),
        "frame": finding.entries.last().map(|it| it.frame),
        "count": finding.count,
    })
}

pub(super) fn error(output: &mut Text, error: &FileError) {
    output.push(format_args!("\n],\"error\":{}}}\n", json!(error.to_string())));
}
