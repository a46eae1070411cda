//! A bench file's `[gateway]`: how to reach the encoder through its gateway. docs/interbus-gateway.md has the format.

use std::{num::NonZeroU16, time::Duration};

use enconform_formats::FileError;
use enconform_master::interbus::Map;
use enconform_runner::BenchFile;
use enconform_wire::{interbus::Mailbox, modbus::Function};
use serde::Deserialize;

const LONGEST_DELAY_MS: u16 = 1000;

/// The file's other tables are the same on every bus, and the runner checks them.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Tables {
    gateway: GatewayTable,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GatewayTable {
    unit: u8,
    read_function: Option<u8>,
    station: Option<NonZeroU16>,
    id: Option<u16>,
    inputs: Option<u16>,
    outputs: Option<u16>,
    word_order: Option<WordOrder>,
    swap_octets: bool,
    mailbox: Option<u16>,
    delay_ms: Option<u16>,
    on_connect: Vec<[u16; 2]>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum WordOrder {
    HighFirst,
    LowFirst,
}

impl GatewayTable {
    pub fn of(bench: &BenchFile) -> Result<Self, FileError> {
        let Tables { gateway: it } = bench.tables()?;
        let last_mailbox = u16::MAX - Mailbox::REQUEST - Mailbox::REQUEST_WORDS;
        let mistakes = [
            (
                "read_function",
                it.read_function.is_some_and(|code| !matches!(code, 3 | 4)),
                "expected 3 or 4".into(),
            ),
            (
                "station",
                it.station.is_some() && it.id.is_some(),
                "with `id`, there is no list of stations".into(),
            ),
            (
                "id",
                it.id.is_some() && it.inputs.is_none(),
                "with `id`, `inputs` is needed too".into(),
            ),
            (
                "mailbox",
                it.mailbox.is_some_and(|base| base > last_mailbox),
                format!("expected {last_mailbox} at most"),
            ),
            (
                "delay_ms",
                it.delay_ms.is_some_and(|ms| !(1..=LONGEST_DELAY_MS).contains(&ms)),
                format!("expected 1 to {LONGEST_DELAY_MS}"),
            ),
        ];
        match mistakes.into_iter().find(|(_, is_wrong, _)| *is_wrong) {
            Some((key, _, cause)) => Err(bench.mistake_at_key(key, &cause)),
            None => Ok(it),
        }
    }

    pub(super) fn map(&self) -> Map {
        let (it, usual) = (self.clone(), Map::default());
        Map {
            unit: it.unit,
            read_function: it.read_function.map_or(usual.read_function, Function),
            station: it.station.map(NonZeroU16::get),
            id: it.id,
            inputs: it.inputs,
            outputs: it.outputs,
            low_word_first: it.word_order == Some(WordOrder::LowFirst),
            swap_octets: it.swap_octets,
            mailbox: it.mailbox.unwrap_or(usual.mailbox),
            delay: it.delay_ms.map_or(usual.delay, |ms| Duration::from_millis(ms.into())),
            on_connect: it.on_connect,
        }
    }
}

#[cfg(test)]
mod tests {
    use enconform_formats::Source;
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("[gateway]\nread_function = 5", "f:2:1: read_function: expected 3 or 4")]
    #[case("[gateway]\n# id = 1\n  id = 10", "f:3:3: id: with `id`, `inputs` is needed too")]
    #[case("[gateway]\nword_order = 'little'", "f:2:14: unknown variant `little`")]
    #[case("[gateway]\nunit = 256", "f:2:8: invalid value")]
    #[case("[gateway]\ndelay_ms = 0", "f:2:1: delay_ms: expected 1 to 1000")]
    #[case("format = 2", "f:1:10: this release reads formats up to 1, not 2")]
    fn a_mistake_is_named_with_its_place(#[case] source: &str, #[case] start: &str) {
        let bench = BenchFile::parse(Source::new("f", source), "/f".into());
        let error = bench.and_then(|it| GatewayTable::of(&it)).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
