//! The values of the parameters that cases may change, and putting them back.

use enconform_formats::eds::Address;
use enconform_runner::{Outcome, Stop};
use enconform_wire::{Hex, cip::Attribute};
use serde::{Deserialize, Serialize};

use super::{Access, CipDevice, attribute_at};

/// One value may be refused until another is back.
const PASSES: usize = 3;

/// Part of a restore journal.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Saved {
    path: Address,
    value: Vec<u8>,
}

/// Leaves out those that the journal `holds` already, as the encoder's settings.
pub(crate) async fn read_saved(
    dut: &mut impl CipDevice,
    holds: impl Fn(Attribute) -> bool,
) -> Outcome<Vec<Saved>> {
    let mut saved = Vec::new();
    for it in dut.parameters().to_vec() {
        if it.access == Some(Access::ReadWrite)
            && it.why_unwritten(dut).is_none()
            && !holds(it.attribute())
            && let Some(Ok(value)) = dut.ask(it.attribute()).await?
        {
            saved.push(Saved { path: it.path, value });
        }
    }
    Ok(saved)
}

async fn changed<'a>(dut: &mut impl CipDevice, saved: &'a [Saved]) -> Outcome<Vec<&'a Saved>> {
    let mut changed = Vec::new();
    for it in saved {
        if dut.ask(attribute_at(it.path)).await? != Some(Ok(it.value.clone())) {
            changed.push(it);
        }
    }
    Ok(changed)
}

pub(crate) async fn are_in_place(dut: &mut impl CipDevice, saved: &[Saved]) -> Outcome<bool> {
    Ok(changed(dut, saved).await?.is_empty())
}

pub(crate) async fn restore(dut: &mut impl CipDevice, saved: &[Saved]) -> Outcome {
    let mut owed = changed(dut, saved).await?;
    for _ in 0..PASSES {
        if owed.is_empty() {
            break;
        }
        for it in owed {
            dut.tell(attribute_at(it.path), &it.value).await?.ok();
        }
        owed = changed(dut, saved).await?;
    }
    owed.first().map_or(Ok(()), |it| {
        let field = format!("{} once restored", attribute_at(it.path));
        Err(Stop::fail(field, Hex(&it.value), "another value"))
    })
}
