//! Fields that the readers leave out because they cannot be right. Real files have some, so they
//! are no reason to refuse one, but the user must hear of them.

use super::{
    Number, Parameter, Parameters, path,
    syntax::{Document, Entry, reference},
};
use crate::{error::Mistake, number};

/// Finding each one's line takes a pass over the file.
const MAX_FLAWS: usize = 20;
const VALUES: [(usize, &str); 3] = [(9, "minimum"), (10, "maximum"), (11, "default")];

pub(super) fn find<'a>(
    document: &Document<'a>,
    parameters: &Parameters,
) -> Result<impl Iterator<Item = Mistake<'a>> + use<'a>, Mistake<'a>> {
    let mut flaws = Vec::new();
    for (entry, parameter) in
        document.numbered("params", "param")?.values().zip(parameters.values())
    {
        flaws.extend(of_parameter(entry, parameter));
    }
    let assemblies = document.numbered("assembly", "assem")?;
    let is_undefined = |word: &&str| {
        reference(word, "param").is_some_and(|it| !parameters.contains_key(&it))
            || reference(word, "assem").is_some_and(|it| !assemblies.contains_key(&it))
    };
    let connections = document.numbered("connectionmanager", "connection")?;
    for entry in assemblies.values().chain(connections.values()) {
        let undefined = (0..entry.len()).filter_map(|at| entry.word(at)).find(is_undefined);
        flaws.extend(undefined.map(|word| left_out(entry, word, "no entry has this name")));
    }
    let inputs = document.numbered("io_info", "input")?;
    for key in ["PollInfo", "StrobeInfo", "COSInfo", "CyclicInfo"] {
        let Some(entry) = document.get("io_info", key)? else { continue };
        if entry.number(1)?.is_some_and(|it| it > 0 && !inputs.contains_key(&it)) {
            flaws.push(left_out(entry, entry.key, "no entry has the number of its input"));
        }
    }
    Ok(flaws.into_iter().take(MAX_FLAWS))
}

/// The first only, since a missing comma shifts every field after it.
fn of_parameter<'a>(entry: &Entry<'a>, parameter: &Parameter) -> Option<Mistake<'a>> {
    let flaw = |at, cause: &str| Some(left_out(entry, entry.word(at).unwrap_or(entry.key), cause));
    if path::bytes(entry.text(2), &Parameters::new()).is_none() {
        return flaw(2, "its path is not bytes in hex");
    }
    let Some(data_type) = parameter.data_type else {
        let is_code = entry.word(4).is_none_or(|it| number::integer(it).is_some());
        return if is_code { None } else { flaw(4, "its data type is no number") };
    };
    if let (Some(size), None) = (data_type.size(), parameter.size) {
        return flaw(5, &format!("its size is not the {size} of a {data_type}"));
    }
    let is_unfit = |at| entry.word(at).is_some_and(|word| !data_type.admits(word));
    if let Some((at, name)) = VALUES.into_iter().find(|&(at, _)| is_unfit(at)) {
        return flaw(at, &format!("its {name} is no {data_type}"));
    }
    let [min, max] = [parameter.min, parameter.max].map(|it| it.and_then(Number::whole));
    if min? > max? { flaw(9, "its minimum is above its maximum") } else { None }
}

fn left_out<'a>(entry: &Entry<'a>, piece: &'a str, cause: &str) -> Mistake<'a> {
    Mistake::at(piece, format!("{}: {cause}, so that claim is not tested", entry.key))
}
