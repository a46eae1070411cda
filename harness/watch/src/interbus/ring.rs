//! Finds the encoders' words among a gateway's registers, by its list of stations.

use enconform_wire::interbus::{Class, IdWord, Layout};

use super::{encoder::Encoder, rules::*};
use crate::{
    log::Moment,
    rule::{Judgement, ensure},
};

const STATION_COUNT: u16 = 1400;
const FIRST_ID: u16 = 1401;
const FIRST_INPUT: u16 = 8000;

struct Station {
    number: usize,
    class: Class,
    /// The registers of its first data words.
    inputs: u16,
    outputs: u16,
    encoder: Option<Encoder>,
}

#[derive(Default)]
pub(super) struct Ring {
    count: Option<u16>,
    ids: Vec<IdWord>,
    stations: Vec<Station>,
}

/// The `count` registers at `wanted` as one number, if `values`, which begin at `start`, have them.
fn value_at(wanted: u16, count: u16, start: u16, values: &[u16]) -> Option<u32> {
    let words = values.get(usize::from(wanted.checked_sub(start)?)..)?.get(..count.into())?;
    Some(words.iter().fold(0, |value, &word| value << 16 | u32::from(word)))
}

impl Ring {
    pub(super) fn lose_track(&mut self) {
        self.stations.iter_mut().filter_map(|it| it.encoder.as_mut()).for_each(Encoder::lose_track);
    }

    /// Says what it means to the encoders.
    pub(super) fn write(&mut self, start: u16, values: &[u16]) -> String {
        let mut meaning = String::new();
        for Station { number, outputs, encoder, .. } in &mut self.stations {
            let Some(encoder) = encoder else { continue };
            match value_at(*outputs, 2, start, values) {
                Some(word) => meaning += &format!(", station {number}: {}", encoder.command(word)),
                None => encoder.lose_track(),
            }
        }
        meaning
    }

    pub(super) fn confirm_write(&mut self, start: u16, now: Moment) {
        let written = self.stations.iter_mut().filter(|it| it.outputs == start);
        written.filter_map(|it| it.encoder.as_mut()).for_each(|it| it.confirm_command(now));
    }

    /// What the registers mean, and a judgement for each encoder among them.
    pub(super) fn read(
        &mut self,
        start: u16,
        values: &[u16],
        now: Moment,
    ) -> (String, Vec<Judgement>) {
        self.count = value_at(STATION_COUNT, 1, start, values).map(|it| it as u16).or(self.count);
        let listed = FIRST_ID.checked_sub(start).zip(self.count.filter(|&it| it > 0));
        if let Some(ids) =
            listed.and_then(|(at, count)| values.get(at.into()..)?.get(..count.into()))
        {
            return self.list(ids.iter().copied().map(IdWord).collect());
        }
        let (mut parts, mut judgements) = (Vec::new(), Vec::new());
        for Station { number, class, inputs, encoder, .. } in &mut self.stations {
            let Some(word) = value_at(*inputs, class.data_words(), start, values) else { continue };
            let shown = encoder.as_ref().map_or(format!("position {word}"), |it| it.describe(word));
            parts.push(format!("station {number}: {shown}"));
            judgements.extend(encoder.as_mut().map(|it| it.judge(word, now)));
        }
        (if parts.is_empty() { "registers".into() } else { parts.join("; ") }, judgements)
    }

    fn list(&mut self, ids: Vec<IdWord>) -> (String, Vec<Judgement>) {
        if ids != self.ids {
            self.stations = stations(&ids);
            self.ids = ids;
        }
        let name =
            |id: &IdWord| id.class().map_or(id.to_string(), |class| format!("{id} ({class})"));
        let names: Vec<String> = self.ids.iter().map(name).collect();
        let encoders = self.ids.iter().filter(|id| !id.classes_by_code().is_empty());
        (format!("ID words {}", names.join(", ")), encoders.map(|&id| judge_width(id)).collect())
    }
}

fn judge_width(id: IdWord) -> Judgement {
    ensure!(id.class().is_some(), WIDTH, "ID word {id} has an encoder's code, but not its width");
    Ok(())
}

/// All inputs come first, in the stations' order, and then all outputs.
fn stations(ids: &[IdWord]) -> Vec<Station> {
    let mut inputs = FIRST_INPUT;
    let mut outputs = ids.iter().fold(inputs, |at, id| at.saturating_add(id.input_words()));
    let mut stations = Vec::new();
    for (number, id) in (1..).zip(ids) {
        if let Some(class) = id.class() {
            let pcp_word = u16::from(class == Class::Four);
            stations.push(Station {
                number,
                class,
                inputs: inputs.saturating_add(pcp_word),
                outputs: outputs.saturating_add(pcp_word),
                encoder: Layout::of(class).map(Encoder::new),
            });
        }
        inputs = inputs.saturating_add(id.input_words());
        outputs = outputs.saturating_add(id.output_words());
    }
    stations
}
