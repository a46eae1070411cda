//! The Identity object, which is the same on both CIP buses.

use std::ops::RangeInclusive;

use enconform_wire::cip::{Attribute, Object};

use crate::rule::{Judgement, advise, ensure_size};

const SIZES: [usize; 6] = [2, 2, 2, 2, 2, 4];
const MAX_NAME: usize = 32;
/// Between the standard's types of Reset and the vendors'.
pub(crate) const UNDEFINED_RESETS: RangeInclusive<u8> = 3..=99;

/// That of attributes 1 to 6.
pub(crate) fn identity_size(attribute: Attribute) -> Option<usize> {
    let index = usize::from(attribute.id.0).checked_sub(1)?;
    SIZES.get(index).copied().filter(|_| attribute.object == Object::IDENTITY)
}

pub(crate) fn is_identity(attribute: Attribute) -> bool {
    identity_size(attribute).is_some() || attribute == Attribute::PRODUCT_NAME
}

pub(crate) fn judge_name(rule: &'static str, data: &[u8]) -> Judgement {
    let length = data.first().map_or(0, |&it| usize::from(it));
    ensure_size(rule, "the name with its length byte", 1 + length, data)?;
    advise!(length <= MAX_NAME, rule, "the name has {length} characters, more than {MAX_NAME}");
    Ok(())
}

/// It only warns, since the device may have been exchanged unseen.
pub(crate) fn judge_same_vendor(rule: &'static str, before: u16, now: u16) -> Judgement {
    advise!(before == now, rule, "the vendor was {before}, and is now {now}");
    Ok(())
}
