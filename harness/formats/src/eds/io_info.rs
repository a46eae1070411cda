//! DeviceNet's section `[IO_Info]`.

use super::{
    Assembly, path,
    syntax::{Document, Entry},
};
use crate::{error::Mistake, number};

const SECTION: &str = "io_info";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trigger {
    Poll,
    Strobe,
    ChangeOfState,
    Cyclic,
}

/// A kind of I/O connection, with the sizes that it can have. The default is the first, and a
/// list is empty where the file names no default.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IoConnection {
    pub trigger: Trigger,
    pub input_sizes: Vec<u16>,
    pub output_sizes: Vec<u16>,
}

pub(super) fn connections<'a>(document: &Document<'a>) -> Result<Vec<IoConnection>, Mistake<'a>> {
    let kinds = [
        (Trigger::Poll, "PollInfo", 1),
        (Trigger::Strobe, "StrobeInfo", 2),
        (Trigger::ChangeOfState, "COSInfo", 4),
        (Trigger::Cyclic, "CyclicInfo", 8),
    ];
    let mut connections = Vec::new();
    for (trigger, key, bit) in kinds {
        let Some(entry) = document.get(SECTION, key)? else { continue };
        let [mask, input, output] = [entry.number(0)?, entry.number(1)?, entry.number(2)?];
        // Files made from a template keep the entries that they lack, filled with zeros.
        if [mask, input, output].iter().all(|it| it.unwrap_or(0) == 0) {
            continue;
        }
        connections.push(IoConnection {
            trigger,
            input_sizes: sizes(document, "input", input, bit)?,
            output_sizes: sizes(document, "output", output, bit)?,
        });
    }
    Ok(connections)
}

pub(super) fn inputs<'a>(document: &Document<'a>) -> Result<Vec<Assembly>, Mistake<'a>> {
    let inputs = document.numbered(SECTION, "input")?.into_values().map(|entry| Assembly {
        name: entry.text(3).into(),
        instance: path::assembly(entry.text(5)),
        size: size(entry),
        members: Vec::new(),
    });
    Ok(inputs.collect())
}

fn size(entry: &Entry<'_>) -> Option<u16> {
    number::integer(entry.word(0)?)?.try_into().ok()
}

fn sizes<'a>(
    document: &Document<'a>,
    stem: &str,
    default: Option<u32>,
    trigger_bit: u32,
) -> Result<Vec<u16>, Mistake<'a>> {
    let entries = document.numbered(SECTION, stem)?;
    let Some(default) = default.and_then(|number| size(entries.get(&number)?)) else {
        return Ok(Vec::new());
    };
    let mut others = std::collections::BTreeSet::new();
    for entry in entries.values() {
        if entry.number::<u32>(2)?.is_none_or(|mask| mask & trigger_bit != 0) {
            others.extend(size(entry).filter(|&size| size != default));
        }
    }
    Ok([default].into_iter().chain(others).collect())
}
