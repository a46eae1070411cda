//! The few wrong values of each field that are worth one sure try, whatever chance brings.

use super::{Message, Role};

/// Each round tries one value for every field, and the earlier ones break more firmware.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Round {
    /// What divides by zero, or overruns a buffer or a table.
    Worst,
    Opposite,
    Cut,
    JustBeyond,
}

impl Round {
    pub(crate) const ALL: [Self; 4] = [Self::Worst, Self::Opposite, Self::Cut, Self::JustBeyond];
}

/// A message's name, a field's, and the code or the flags that say what a value there means.
pub(crate) type Spot = (&'static str, &'static str, u64);

impl Message {
    /// Its fields that may be bent or cut, by their index. A message with none to bend is not cut either.
    pub(crate) fn spots(&self, round: Round) -> impl Iterator<Item = (usize, Spot)> {
        let is_bendable = self.open_fields().any(|index| self.fields[index].is_bendable());
        self.open_fields().filter(move |_| is_bendable).map(move |index| {
            let field = &self.fields[index];
            let is_value = matches!(field.role, Role::Number(_) | Role::Data(_));
            let mut before = self.fields[..index].iter().rev();
            let selector = before.find(|it| matches!(it.role, Role::Code(_) | Role::Flags(_)));
            let selector = selector.filter(|_| is_value && round != Round::Cut);
            (index, (self.name, field.name, selector.map_or(0, |it| self.decode(&it.bytes))))
        })
    }

    /// `None` if this round has nothing for that field.
    pub(crate) fn at_extreme(&self, index: usize, round: Round) -> Option<Self> {
        let sound = &self.fields[index].bytes;
        if round == Round::Cut {
            return (!sound.is_empty()).then(|| Self { cut: Some((index, 0)), ..self.clone() });
        }
        let bytes = self.extreme(index, round).filter(|it| it != sound)?;
        let mut bent = self.clone();
        bent.fields[index].bend_to(bytes);
        Some(bent)
    }

    fn extreme(&self, index: usize, round: Round) -> Option<Vec<u8>> {
        use Round::{JustBeyond, Opposite, Worst};
        let (role, bytes) = (&self.fields[index].role, &self.fields[index].bytes);
        if let Role::Data(most) = *role {
            let length = match round {
                Worst => most,
                Opposite => most.min(bytes.len() + 1),
                _ => bytes.len().saturating_sub(1),
            };
            return Some(bytes.iter().copied().chain(std::iter::repeat(0)).take(length).collect());
        }
        // A length field holds only its error.
        let (value, proper) = (self.decode(bytes), self.proper_value(role).unwrap_or(0));
        let extreme = match (role, round) {
            (Role::Number(_), Worst) | (Role::Code(_), Opposite) => 0,
            (Role::Number(_), Opposite) | (Role::Code(_), Worst) => u64::MAX,
            (Role::Number(limits), JustBeyond) => limits.iter().max()?.wrapping_add(1),
            (Role::Length(..), Worst) => u64::MAX - proper,
            (Role::Length(..), Opposite) => proper.wrapping_neg(),
            (Role::Length(..), JustBeyond) => 1,
            (Role::Flags(mask), Opposite) => value | mask,
            (Role::Flags(mask), JustBeyond) => value & !mask,
            (Role::Checksum(_) | Role::Delimiter, Opposite) => value ^ 1,
            (Role::Placeholder(wrong), Opposite) => *wrong.first()?,
            _ => return None,
        };
        Some(self.encode(extreme, bytes.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::{super::tests::telegram, *};

    fn sent_in(round: Round) -> Vec<Vec<u16>> {
        let message = telegram();
        let bent = message.spots(round).filter_map(|(index, _)| message.at_extreme(index, round));
        bent.map(|it| it.words()).collect()
    }

    #[test]
    fn the_first_round_has_the_largest_length_a_zero_and_the_most_data() {
        let [length, number, data] = &sent_in(Round::Worst)[..] else { panic!("three fields") };
        assert_eq!((length[0], &number[1..3], data[0]), (0xFF, &[0, 0][..], 42));
    }

    #[test]
    fn a_message_of_fixed_fields_stays_whole() {
        assert_eq!(Message::new("socket", None).fixed("number", &[1]).spots(Round::Cut).count(), 0);
    }

    #[test]
    fn the_last_round_steps_over_each_limit() {
        let [length, number, data] = &sent_in(Round::JustBeyond)[..] else {
            panic!("three fields")
        };
        assert_eq!((length[0], number[1] << 8 | number[2], data[0]), (4, 501, 2));
    }
}
