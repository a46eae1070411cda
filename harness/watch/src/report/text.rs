//! For a person.

use std::io::{self, Write};

use super::{Ending, Output};
use crate::{
    Summary,
    findings::Finding,
    log::{Entry, Way},
    rule::Breach,
};

/// That of a full CAN frame.
const BYTES_WIDTH: usize = 27;

/// Without `write!`, whose padding would take most of the time of a long capture.
pub(super) fn entry(output: &mut Output<'_>, entry: &Entry, device: &str) -> io::Result<()> {
    digits(output, entry.frame, 7, b' ')?;
    if let Some(time) = entry.time {
        output.write_all(b" ")?;
        digits(output, time.as_secs(), 5, b' ')?;
        output.write_all(b".")?;
        digits(output, time.subsec_micros().into(), 6, b'0')?;
    }
    let arrow = match entry.way {
        Way::ToDevice => "  > ",
        Way::FromDevice => "  < ",
        Way::Unknown => "    ",
    };
    [arrow, device, "  "].iter().try_for_each(|it| output.write_all(it.as_bytes()))?;
    if !entry.bytes.is_empty() {
        output.write_all(entry.bytes.as_bytes())?;
        output.write_all(&[b' '; BYTES_WIDTH + 2][entry.bytes.len().min(BYTES_WIDTH)..])?;
    }
    output.write_all(entry.meaning.as_bytes())?;
    output.write_all(b"\n")
}

fn digits(output: &mut Output<'_>, mut number: u64, width: usize, fill: u8) -> io::Result<()> {
    let mut text = [fill; 20];
    let mut start = text.len();
    while number > 0 || start == text.len() {
        start -= 1;
        text[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    output.write_all(&text[start.min(text.len() - width)..])
}

pub(super) fn breach(output: &mut Output<'_>, breach: &Breach) -> io::Result<()> {
    writeln!(output, "      ^ {}: {}", breach.rule, breach.message)
}

pub(super) fn ending(output: &mut Output<'_>, ending: &Ending<'_>) -> io::Result<()> {
    ending.findings.iter().try_for_each(|it| finding(output, it))?;
    writeln!(output)?;
    ending.notes.iter().try_for_each(|note| writeln!(output, "note: {note}"))?;
    let Summary { frames, judged, fail, warn } = ending.summary;
    let headline = match (fail, warn, judged) {
        (1.., _, _) => "rules broken",
        (_, 1.., _) => "no failure",
        (_, _, 0) => "no verdict, since no device's message could be judged",
        _ => "no rule broken",
    };
    let format = ending.format;
    writeln!(
        output,
        "{headline}: {frames} frames ({format}), {judged} judged, {fail} fail, {warn} warn"
    )
}

fn finding(output: &mut Output<'_>, finding: &Finding<'_>) -> io::Result<()> {
    let Finding { id, device, count, message, .. } = finding;
    writeln!(output, "\n{}  {id}\n  {message}", finding.verdict())?;
    write!(output, "  = where:    {device}")?;
    if let Some(last) = finding.entries.last() {
        write!(output, ", frame {}", last.frame)?;
        last.line.map_or(Ok(()), |line| write!(output, ", line {line}"))?;
    }
    if *count > 1 {
        write!(output, "; {count} times in all")?;
    }
    writeln!(output)?;
    if let Some(case) = finding.case {
        writeln!(output, "  = requires: {}\n  = clause:   {}", case.requirement, case.clause)?;
    }
    finding.entries.iter().try_for_each(|shown| {
        output.write_all(b"  |")?;
        entry(output, shown, &device.to_string())
    })
}
