//! For a program: one object, whose conversation has an entry a line.

use std::io::{self, Write};

use enconform_formats::FileError;
use serde::Serialize;
use serde_json::{json, to_writer};

use super::{Ending, Output};
use crate::{
    findings::Finding,
    log::{Entry, Way},
};

const OPENING: &[u8] = b"{\"format\":1,\"conversation\":[\n";

#[derive(Serialize)]
struct Message<'a> {
    frame: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<f64>,
    device: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    direction: Option<&'static str>,
    #[serde(skip_serializing_if = "str::is_empty")]
    bytes: &'a str,
    meaning: &'a str,
}

pub(super) fn entry(
    output: &mut Output<'_>,
    entry: &Entry,
    device: &str,
    is_first: bool,
) -> io::Result<()> {
    output.write_all(if is_first { OPENING } else { b",\n" })?;
    let direction = match entry.way {
        Way::ToDevice => Some("to"),
        Way::FromDevice => Some("from"),
        Way::Unknown => None,
    };
    let Entry { frame, bytes, meaning, .. } = entry;
    let time = entry.time.map(|it| it.as_micros() as f64 / 1e6);
    Ok(to_writer(output, &Message { frame: *frame, time, device, direction, bytes, meaning })?)
}

pub(super) fn ending(
    output: &mut Output<'_>,
    ending: &Ending<'_>,
    has_entries: bool,
) -> io::Result<()> {
    output.write_all(if has_entries { b"\n" } else { OPENING })?;
    output.write_all(b"],\"findings\":[")?;
    for (index, it) in ending.findings.iter().enumerate() {
        write!(output, "{}\n{}", if index == 0 { "" } else { "," }, finding(it))?;
    }
    let (notes, format, summary) = (json!(ending.notes), ending.format, json!(ending.summary));
    writeln!(output, "\n],\"notes\":{notes},\"capture\":\"{format}\",\"summary\":{summary}}}")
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

pub(super) fn error(output: &mut Output<'_>, error: &FileError) -> io::Result<()> {
    writeln!(output, "\n],\"error\":{}}}", json!(error.to_string()))
}
