//! The ways in which a field of each role goes wrong, and putting it right again.

use fastrand::Rng;

use super::{Field, Message, Role};
use crate::grammar::{Pick, index_below};

/// What a message that stops short has in place of a field's name.
const CUT: &str = "end";

impl Message {
    /// Changes one field, or cuts the message short.
    pub(crate) fn bend(&mut self, rng: &mut Rng) {
        let fields = self.open_fields();
        let bendable: Vec<usize> =
            fields.clone().filter(|&index| self.fields[index].is_bendable()).collect();
        if bendable.is_empty() {
            return;
        }
        if rng.one_in(7) {
            // Most parsers look at their first bytes anyway.
            let at =
                fields.start + index_below(rng, fields.len()).max(index_below(rng, fields.len()));
            self.cut = Some((at, index_below(rng, self.fields[at].bytes.len().max(1))));
            return;
        }
        let index = rng.pick(&bendable);
        let bytes = self.bent(&self.fields[index], rng);
        self.fields[index].bend_to(bytes);
    }

    fn bent(&self, Field { role, bytes, .. }: &Field, rng: &mut Rng) -> Vec<u8> {
        let (value, size) = (self.decode(bytes), bytes.len());
        let value = match role {
            Role::Data(most) => return bent_data(bytes, *most, rng),
            Role::Code(others) if !others.is_empty() && !rng.one_in(3) => rng.pick(others),
            Role::Code(limits) | Role::Number(limits) => rng.boundary(value, size, limits),
            Role::Flags(mask) if rng.one_in(4) => value ^ rng.u64(..) & mask,
            Role::Flags(mask) => {
                let bits: Vec<u32> = (0..64).filter(|bit| mask >> bit & 1 != 0).collect();
                value ^ 1 << rng.pick(&bits)
            }
            Role::Length(..) => {
                let proper = self.proper_value(role).unwrap_or(0);
                rng.boundary(proper, size, &[]).wrapping_sub(proper)
            }
            Role::Checksum(_) | Role::Delimiter => value ^ 1 << rng.u32(..8),
            Role::Placeholder(wrong) => rng.pick(wrong),
            Role::Fixed => value,
        };
        self.encode(value, size)
    }

    pub(crate) fn is_bent(&self) -> bool {
        self.bends().next().is_some()
    }

    /// The names of all that is bent.
    pub(crate) fn bends(&self) -> impl Iterator<Item = &'static str> {
        let bent = self.fields.iter().filter(|field| field.sound.is_some());
        bent.map(|field| field.name).chain(self.cut.map(|_| CUT))
    }

    /// Messages that are each one step nearer to a sound one.
    pub(crate) fn simplifications(&self) -> Vec<Self> {
        let mut simpler = Vec::new();
        simpler.extend(self.split.map(|_| Self { split: None, ..self.clone() }));
        simpler.extend(self.cut.map(|_| Self { cut: None, ..self.clone() }));
        for (index, Field { role, bytes, sound, .. }) in self.fields.iter().enumerate() {
            let Some(sound) = sound else { continue };
            let mut offer = |bytes: &[u8], sound: Option<Vec<u8>>| {
                let mut message = self.clone();
                let field = &mut message.fields[index];
                (field.bytes, field.sound) = (bytes.into(), sound);
                simpler.push(message);
            };
            offer(sound, None);
            let surplus = bytes.len().saturating_sub(sound.len());
            let halves = (1..).map(|halvings| surplus >> halvings).take_while(|&less| less > 0);
            for less in halves.filter(|_| matches!(role, Role::Data(_))) {
                offer(&bytes[..bytes.len() - less], Some(sound.clone()));
            }
        }
        simpler
    }
}

impl Field {
    pub(super) fn bend_to(&mut self, bytes: Vec<u8>) {
        let before = std::mem::replace(&mut self.bytes, bytes);
        self.sound.get_or_insert(before);
    }

    pub(super) fn is_bendable(&self) -> bool {
        !matches!(self.role, Role::Fixed | Role::Placeholder([]) | Role::Data(0) | Role::Flags(0))
    }
}

fn bent_data(bytes: &[u8], most: usize, rng: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    if !bytes.is_empty() && rng.one_in(3) {
        let index = index_below(rng, bytes.len());
        bytes[index] = rng.boundary(bytes[index].into(), 1, &[]) as u8;
        return bytes;
    }
    let length = match rng.u8(..5) {
        0 if !bytes.is_empty() => index_below(rng, bytes.len()),
        0 | 1 => bytes.len() + rng.pick(&[1, 1, 2, 4]),
        2 => (1_usize << rng.u32(..=most.ilog2())) + rng.pick(&[0, 1]),
        3 => index_below(rng, most + 1),
        _ => most,
    };
    let filler = rng.pick(&[Some(0), Some(0), Some(0xFF), None]);
    bytes.resize_with(length.min(most), || filler.unwrap_or_else(|| rng.u8(..)));
    bytes
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{super::tests::telegram, *};

    fn bent(count: usize) -> impl Iterator<Item = Message> {
        let mut rng = Rng::with_seed(1);
        (0..2000).map(move |_| {
            let mut message = telegram();
            (0..count).for_each(|_| message.bend(&mut rng));
            message
        })
    }

    #[test]
    fn a_number_meets_its_own_limit_and_those_of_its_type() {
        let bent = bent(1).filter(|it| it.bends().eq(["value"])).map(|it| it.words());
        let values: BTreeSet<u16> = bent.map(|words| words[1] << 8 | words[2]).collect();
        assert!(values.is_superset(&[0, 499, 500, 501, 0x7FFF, 0x8000, 0xFFFF].into()));
    }

    #[test]
    fn the_length_is_wrong_only_if_it_is_what_was_bent() {
        let (wrong, right): (Vec<_>, Vec<_>) =
            bent(1).partition(|it| usize::from(it.words()[0]) + 3 != it.words().len());
        assert!(wrong.iter().all(|it| it.bends().eq(["length"]) || it.bends().eq([CUT])));
        assert!(wrong.len() > 100 && right.iter().any(|it| it.words()[0] == 42));
    }

    #[test]
    fn simplifying_ends_at_the_sound_message() {
        for mut message in bent(3).take(200) {
            while let Some(simpler) = message.simplifications().pop() {
                message = simpler;
            }
            assert_eq!(message, telegram());
        }
    }
}
