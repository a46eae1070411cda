//! For a person.

use enconform_wire::{Padded, Text};

use super::Ending;
use crate::{
    Summary,
    findings::Finding,
    log::{Entry, Way},
    rule::Breach,
};

/// That of a full CAN frame.
const BYTES_WIDTH: usize = 27;

pub(super) fn entry(output: &mut Text, entry: &Entry) {
    output.push(Padded::Spaces(entry.frame, 7));
    if let Some(time) = entry.time {
        let micros = Padded::Zeros(time.subsec_micros().into(), 6);
        output.push((" ", Padded::Spaces(time.as_secs(), 5), ".", micros));
    }
    match entry.way {
        Way::ToDevice => output.push("  > "),
        Way::FromDevice => output.push("  < "),
        Way::Unknown => output.push("    "),
    }
    output.push((entry.device, "  "));
    if !entry.bytes.is_empty() {
        let end = output.len() + BYTES_WIDTH;
        output.push(&entry.bytes);
        output.pad_to(end);
        output.push("  ");
    }
    output.push((&entry.meaning, "\n"));
}

pub(super) fn breach(output: &mut Text, breach: &Breach) {
    output.push(("      ^ ", breach.rule, ": ", &breach.message, "\n"));
}

pub(super) fn ending(output: &mut Text, ending: &Ending<'_>) {
    ending.findings.iter().for_each(|it| finding(output, it));
    output.push("\n");
    ending.notes.iter().for_each(|note| output.push(("note: ", note, "\n")));
    let Summary { frames, judged, fail, warn } = ending.summary;
    let headline = match (fail, warn, judged) {
        (1.., _, _) => "rules broken",
        (_, 1.., _) => "no failure",
        (_, _, 0) => "no verdict, since no device's message could be judged",
        _ => "no rule broken",
    };
    let format = ending.format;
    output.push(format_args!(
        "{headline}: {frames} frames ({format}), {judged} judged, {fail} fail, {warn} warn\n"
    ));
}

fn finding(output: &mut Text, finding: &Finding<'_>) {
    let Finding { id, device, count, message, .. } = finding;
    output.push(format_args!("\n{}  {id}\n  {message}\n", finding.verdict()));
    output.push(("  = where:    ", device));
    if let Some(last) = finding.entries.last() {
        output.push((", frame ", last.frame, last.line.map(|line| (", line ", line as u64))));
    }
    output.push(((*count > 1).then_some(("; ", count, " times in all")), "\n"));
    if let Some(case) = finding.case {
        output.push(("  = requires: ", &case.requirement, "\n  = clause:   ", &case.clause, "\n"));
    }
    for shown in &finding.entries {
        output.push("  |");
        entry(output, shown);
    }
}
