//! The user octets of Set_Prm: constants, and over them the default of each field.

use std::collections::{HashMap, HashSet};

use super::syntax::{Statement, number_of, single};
use crate::{error::Mistake, number};

const MAX_OCTETS: usize = 237;

pub(super) struct Fields<'s, 'a> {
    /// The line of each `ExtUserPrmData` that gives its type and default, by its number.
    kinds: HashMap<u32, Result<&'s Statement<'a>, &'s Statement<'a>>>,
    /// Those that a configuration tool fills in with the module's slot.
    slot_numbers: HashSet<u32>,
}

impl<'s, 'a> Fields<'s, 'a> {
    pub(super) fn of(statements: &'s [Statement<'a>]) -> Result<Self, Mistake<'a>> {
        let (mut kinds, mut slot_numbers) = (HashMap::new(), HashSet::new());
        for pair in statements.windows(2).filter(|pair| pair[0].is("ExtUserPrmData")) {
            let (heading, kind) = (&pair[0], &pair[1]);
            let number = heading.number(0)?;
            if heading.text.eq_ignore_ascii_case("[SlotNumber]") {
                slot_numbers.insert(number);
            }
            let known = kinds.entry(number).or_insert(Ok(kind));
            if known.is_ok_and(|first| !first.is(kind.keyword) || first.words != kind.words) {
                *known = Err(heading);
            }
        }
        Ok(Self { kinds, slot_numbers })
    }

    pub(super) fn has_slot_number(&self, module: &[Statement<'a>]) -> bool {
        let mut references = module.iter().filter(|it| it.is("Ext_User_Prm_Data_Ref"));
        references.any(|it| it.number(1).is_ok_and(|number| self.slot_numbers.contains(&number)))
    }

    /// The part that goes before those of the modules, of which the longest has `longest` octets.
    pub(super) fn of_station(
        &self,
        statements: &[Statement<'a>],
        longest: usize,
    ) -> Result<Vec<u8>, Mistake<'a>> {
        // The plain form is for masters that know no constants, where a file has both.
        let mut octets = Vec::new();
        if !statements.iter().any(|it| it.is("Ext_User_Prm_Data_Const")) {
            if let Some(plain) = single(statements, "User_Prm_Data")? {
                let given = plain.octets(0)?;
                place(&mut octets, 0, given.len(), plain)?.copy_from_slice(&given);
            }
            fit(&mut octets, statements, "User_Prm_Data_Len")?;
        }
        // So it is where it leaves no room for the modules' own.
        let most = number_of::<usize>(statements, "Max_User_Prm_Data_Len")?;
        if longest > 0 && most.is_some_and(|most| octets.len() + longest > most) {
            octets.clear();
        }
        self.lay_over(octets, statements)
    }

    pub(super) fn of_module(&self, statements: &[Statement<'a>]) -> Result<Vec<u8>, Mistake<'a>> {
        let mut octets = self.lay_over(Vec::new(), statements)?;
        fit(&mut octets, statements, "Ext_Module_Prm_Data_Len")?;
        Ok(octets)
    }

    fn lay_over(
        &self,
        mut octets: Vec<u8>,
        statements: &[Statement<'a>],
    ) -> Result<Vec<u8>, Mistake<'a>> {
        let mut offsets = HashMap::<u16, Vec<u8>>::new();
        for constant in statements.iter().filter(|it| it.is("Ext_User_Prm_Data_Const")) {
            let (offset, given) = (constant.number(0)?, constant.octets(1)?);
            place(&mut octets, offset, given.len(), constant)?.copy_from_slice(&given);
            let earlier = offsets.insert(offset, given.clone()).unwrap_or_default();
            if earlier.iter().zip(&given).any(|(earlier, later)| earlier != later) {
                return Err(constant.mistake("it is given twice, and differently"));
            }
        }
        for reference in statements.iter().filter(|it| it.is("Ext_User_Prm_Data_Ref")) {
            let field = match self.kinds.get(&reference.number(1)?) {
                Some(Ok(kind)) => Field::read(kind)?,
                Some(Err(rival)) => return Err(rival.mistake("it is given twice, and differently")),
                None => return Err(reference.mistake("no ExtUserPrmData has this number")),
            };
            let target = place(&mut octets, reference.number(0)?, field.octets, reference)?;
            for (index, octet) in target.iter_mut().rev().enumerate() {
                let [mask, bits] = [field.mask, field.bits].map(|it| it.to_le_bytes()[index]);
                *octet = *octet & !mask | bits;
            }
        }
        Ok(octets)
    }
}

/// A default, shifted to its place among big-endian octets.
struct Field {
    octets: usize,
    mask: u32,
    bits: u32,
}

impl Field {
    fn read<'a>(kind: &Statement<'a>) -> Result<Self, Mistake<'a>> {
        let name = kind.keyword.to_ascii_lowercase();
        let (first, last, default_at) = match name.trim_start_matches("un") {
            "signed8" => (0, 7, 0),
            "signed16" => (0, 15, 0),
            "signed32" => (0, 31, 0),
            "bit" | "bitarea" => bit_span(kind)?,
            _ => return Err(kind.mistake("expected Bit, BitArea, or a type such as Unsigned16")),
        };
        let (default, count): (i64, i64) = (kind.number(default_at)?, 1 << (last - first + 1));
        let least = if name.starts_with("signed") { -count / 2 } else { 0 };
        if !(least..count).contains(&default) {
            return Err(kind.mistake("the default does not fit this type"));
        }
        let [mask, bits] = [count - 1, default & (count - 1)].map(|it| (it as u32) << first);
        Ok(Self { octets: last / 8 + 1, mask, bits })
    }
}

/// The first and the last bit, and the word that holds the default. Blanks may surround the dash.
fn bit_span<'a>(kind: &Statement<'a>) -> Result<(usize, usize, usize), Mistake<'a>> {
    let (mut span, mut taken) = (String::new(), 0);
    for word in kind.words.iter().take(3) {
        if span.is_empty() || span.ends_with('-') || word.starts_with('-') {
            span += word;
            taken += 1;
        } else {
            break;
        }
    }
    let (first, last) = span.split_once('-').unwrap_or((&span, &span));
    match [first, last].map(number::integer) {
        [Some(first @ 0..8), Some(last @ 0..8)] if first <= last => {
            Ok((first as usize, last as usize, taken))
        }
        _ => Err(kind.mistake("expected bits from 0 to 7, the lower one first")),
    }
}

fn place<'o, 'a>(
    octets: &'o mut Vec<u8>,
    offset: u16,
    length: usize,
    statement: &Statement<'a>,
) -> Result<&'o mut [u8], Mistake<'a>> {
    let end = usize::from(offset) + length;
    if end > MAX_OCTETS {
        return Err(statement.mistake(&format!("Set_Prm holds {MAX_OCTETS} user octets at most")));
    }
    octets.resize(end.max(octets.len()), 0);
    Ok(&mut octets[offset.into()..end])
}

/// To the length that `keyword` states. Only zeros may be cut off.
fn fit<'a>(
    octets: &mut Vec<u8>,
    statements: &[Statement<'a>],
    keyword: &str,
) -> Result<(), Mistake<'a>> {
    let (Some(statement), Some(length)) =
        (single(statements, keyword)?, number_of::<u16>(statements, keyword)?)
    else {
        return Ok(());
    };
    place(octets, 0, length.into(), statement)?;
    if octets.drain(usize::from(length)..).any(|octet| octet != 0) {
        return Err(statement.mistake("the data is longer than this"));
    }
    Ok(())
}
