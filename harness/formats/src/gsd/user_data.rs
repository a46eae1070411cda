//! The user octets of Set_Prm: constants, and over them the default of each field.

use std::collections::HashMap;

use super::syntax::{Statement, number_of, single};
use crate::{error::Mistake, number};

const MAX_OCTETS: usize = 237;

/// The line of each `ExtUserPrmData` that gives its type and default, by its number.
pub(super) struct Fields<'s, 'a>(HashMap<u32, Result<&'s Statement<'a>, &'s Statement<'a>>>);

impl<'s, 'a> Fields<'s, 'a> {
    pub(super) fn of(statements: &'s [Statement<'a>]) -> Result<Self, Mistake<'a>> {
        let mut fields = HashMap::new();
        for pair in statements.windows(2).filter(|pair| pair[0].is("ExtUserPrmData")) {
            let (heading, kind) = (&pair[0], &pair[1]);
            let known = fields.entry(heading.number(0)?).or_insert(Ok(kind));
            if known.is_ok_and(|first| !first.is(kind.keyword) || first.words != kind.words) {
                *known = Err(heading);
            }
        }
        Ok(Self(fields))
    }

    /// The part that goes before those of the modules.
    pub(super) fn of_station(&self, statements: &[Statement<'a>]) -> Result<Vec<u8>, Mistake<'a>> {
        // The plain form is for masters that know no constants, where a file has both.
        let mut octets = Vec::new();
        if !statements.iter().any(|it| it.is("Ext_User_Prm_Data_Const")) {
            if let Some(plain) = single(statements, "User_Prm_Data")? {
                let given = plain.octets(0)?;
                place(&mut octets, 0, given.len(), plain)?.copy_from_slice(&given);
            }
            fit(&mut octets, statements, "User_Prm_Data_Len")?;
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
        for constant in statements.iter().filter(|it| it.is("Ext_User_Prm_Data_Const")) {
            let given = constant.octets(1)?;
            place(&mut octets, constant.number(0)?, given.len(), constant)?.copy_from_slice(&given);
        }
        for reference in statements.iter().filter(|it| it.is("Ext_User_Prm_Data_Ref")) {
            let field = match self.0.get(&reference.number(1)?) {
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
