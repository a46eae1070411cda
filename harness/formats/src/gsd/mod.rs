//! Device databases of PROFIBUS DP slaves.

mod syntax;
mod user_data;

use self::{
    syntax::{Statement, number_of, single},
    user_data::Fields,
};
use crate::{FileError, error::Mistake};

const BAUD_RATES: [(&str, u32); 11] = [
    ("9.6_supp", 9_600),
    ("19.2_supp", 19_200),
    ("31.25_supp", 31_250),
    ("45.45_supp", 45_450),
    ("93.75_supp", 93_750),
    ("187.5_supp", 187_500),
    ("500_supp", 500_000),
    ("1.5M_supp", 1_500_000),
    ("3M_supp", 3_000_000),
    ("6M_supp", 6_000_000),
    ("12M_supp", 12_000_000),
];
const MAX_MODULES: usize = 10_000;
const ONLY_DP_V0: &str = "enconform tests the DP-V0 classes 1 and 2";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Gsd {
    pub vendor_name: String,
    pub model_name: String,
    pub ident: u16,
    pub baud_rates: Vec<u32>,
    pub freeze: Option<bool>,
    pub sync: Option<bool>,
    pub max_diagnosis: Option<u8>,
    pub encoder_class: Option<u8>,
    /// A compact station has all its modules at once.
    pub is_modular: bool,
    pub max_modules: Option<u16>,
    /// The user octets of Set_Prm that go before those of the modules.
    pub parameters: Vec<u8>,
    pub modules: Vec<Module>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Module {
    pub name: String,
    /// Its octets of Chk_Cfg.
    pub configuration: Vec<u8>,
    /// Its own user octets of Set_Prm, with every default in place.
    pub parameters: Vec<u8>,
    /// One of them is the number of its slot, for which the default stands.
    pub has_slot_number: bool,
    /// It takes PROFIsafe's parameters too, which are not among them.
    pub is_safety: bool,
}

/// Whether this is the line with which every GSD starts.
pub fn is_marker(line: &str) -> bool {
    let code = line.split(';').next().unwrap_or(line).trim();
    code.strip_prefix('#').is_some_and(|it| it.trim_start().eq_ignore_ascii_case("Profibus_DP"))
}

/// `file` is the name that errors show. A master, and an encoder of class 3 or 4, are refused.
pub fn parse(file: &str, text: &str) -> Result<Gsd, FileError> {
    read(text).map_err(|mistake| mistake.in_file(file, text))
}

fn read(text: &str) -> Result<Gsd, Mistake<'_>> {
    let statements = syntax::statements(text)?;
    let (station, blocks) = split_off_modules(&statements)?;
    let name = |keyword| station.iter().find(|it| it.is(keyword)).map_or("", |it| it.text);
    let flag = |keyword| Ok(number_of::<u8>(&station, keyword)?.map(|it| it != 0));
    if let Some(kind) = single(&station, "Station_Type")?
        && kind.number::<u8>(0)? != 0
    {
        return Err(kind.mistake("this is a master, and enconform tests slaves"));
    }
    let encoder_class = number_of(&station, "DP_Encoder_class")?;
    if let (Some(class @ 3..), Some(line)) = (encoder_class, single(&station, "DP_Encoder_class")?)
    {
        let model = name("Model_Name");
        return Err(line.mistake(&format!("{model:?} is a class {class} encoder; {ONLY_DP_V0}")));
    }
    let mut baud_rates = Vec::new();
    for (keyword, rate) in BAUD_RATES {
        baud_rates.extend((flag(keyword)? == Some(true)).then_some(rate));
    }
    let fields = Fields::of(&statements)?;
    let modules =
        blocks.iter().map(|block| module(block, &fields)).collect::<Result<Vec<_>, _>>()?;
    if is_of_class_3(&modules) {
        let cause = format!("telegrams 81 to 84 are those of a class 3 or 4 encoder; {ONLY_DP_V0}");
        return Err(blocks[0][0].mistake(&cause));
    }
    let ident = number_of(&station, "Ident_Number")?
        .ok_or_else(|| Mistake::of_the_whole("it has no Ident_Number"))?;
    if modules.is_empty() {
        return Err(Mistake::of_the_whole("it has no Module, so it may be cut off"));
    }
    let max_modules: Option<u16> = number_of(&station, "Max_Module")?;
    let is_choice = max_modules.is_some_and(|most| (1..modules.len()).contains(&most.into()));
    let longest = modules.iter().map(|it| it.parameters.len()).max().unwrap_or(0);
    Ok(Gsd {
        vendor_name: name("Vendor_Name").into(),
        model_name: name("Model_Name").into(),
        ident,
        baud_rates,
        freeze: flag("Freeze_Mode_supp")?,
        sync: flag("Sync_Mode_supp")?,
        max_diagnosis: number_of(&station, "Max_Diag_Data_Len")?,
        encoder_class: encoder_class.filter(|&class| class > 0),
        is_modular: flag("Modular_Station")? == Some(true) || is_choice,
        max_modules,
        parameters: fields.of_station(&station, longest)?,
        modules,
    })
}

type Parts<'s, 'a> = (Vec<Statement<'a>>, Vec<&'s [Statement<'a>]>);

/// What stands outside any module, and each module from its first line on.
fn split_off_modules<'s, 'a>(mut rest: &'s [Statement<'a>]) -> Result<Parts<'s, 'a>, Mistake<'a>> {
    let (mut station, mut blocks) = (Vec::new(), Vec::new());
    while let [first, others @ ..] = rest {
        rest = if first.is("Module") {
            let end = others.iter().position(|it| it.is("EndModule") || it.is("Module"));
            let end = end.filter(|&end| others[end].is("EndModule"));
            let end = end.ok_or_else(|| first.mistake("it has no EndModule"))?;
            if blocks.len() == MAX_MODULES {
                return Err(first.mistake(&format!("the file has more than {MAX_MODULES} modules")));
            }
            blocks.push(&rest[..=end]);
            &others[end + 1..]
        } else if first.is("EndModule") {
            return Err(first.mistake("no Module starts before it"));
        } else {
            station.push(first.clone());
            others
        };
    }
    Ok((station, blocks))
}

fn module<'a>(block: &[Statement<'a>], fields: &Fields<'_, 'a>) -> Result<Module, Mistake<'a>> {
    let (heading, configuration) = (&block[0], block[0].octets(0)?);
    if configuration.is_empty() {
        return Err(heading.mistake("expected a name in quotes, and then its identifiers"));
    }
    Ok(Module {
        name: heading.text.into(),
        configuration,
        parameters: fields.of_module(block)?,
        has_slot_number: fields.has_slot_number(block),
        is_safety: block.iter().any(|it| it.is("F_Ext_Module_Prm_Data_Len")),
    })
}

/// A vendor's telegrams have higher numbers than an encoder's, and a drive has lower ones too.
fn is_of_class_3(modules: &[Module]) -> bool {
    let telegram = |module: &Module| match module.configuration[..] {
        [0xC3, _, _, 0xFD, high, low] => Some(u16::from_be_bytes([high, low])),
        _ => None,
    };
    // `None` is the least, so every module must be a telegram.
    matches!(modules.iter().map(telegram).min(), Some(Some(81..=84)))
}
