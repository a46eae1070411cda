//! What an adapter has said of itself.

use std::time::Duration;

use enconform_wire::{
    Hex,
    cip::{Attribute, unsigned},
    ethernetip::IdentityItem,
};

use super::rules::IDENTITY;
use crate::{
    cip::judge_same_vendor,
    kept::Kept,
    log::Moment,
    rule::{Breach, Judgement},
};

const ATTRIBUTES: usize = 7;
/// Later, another device or firmware may have the address.
const LIFE: Duration = Duration::from_secs(60);
/// No device is exchanged for another in less.
const QUICKEST_SWAP: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Identity {
    /// Attributes 1 to 7, as they have been read one by one.
    read: [Option<(Kept, Moment)>; ATTRIBUTES],
    /// The same in the latest ListIdentity, with the rule about that reply.
    listed: Option<(Vec<Vec<u8>>, &'static str, Moment)>,
}

impl Identity {
    pub(super) fn value(&self, attribute: Attribute, now: Moment) -> Option<&[u8]> {
        let (value, at) = self.read[place(attribute)?].as_ref()?;
        now.is_within(LIFE, *at).then_some(value)
    }

    /// As it was read, or else listed just now.
    pub(super) fn told(&self, attribute: Attribute, now: Moment) -> Option<&[u8]> {
        let listed = self.listed.as_ref().filter(|it| now.is_within(QUICKEST_SWAP, it.2));
        self.value(attribute, now).or_else(|| Some(listed?.0.get(place(attribute)?)?))
    }

    /// `attribute` is one of the seven, and `value` has its size.
    pub(super) fn read(&mut self, attribute: Attribute, value: &[u8], now: Moment) -> Judgement {
        let Some(place) = place(attribute) else { return Ok(()) };
        let judgement = self.judge_against_list(attribute, value, now).and_then(|()| {
            let before = self.value(attribute, now).filter(|_| attribute == Attribute::VENDOR);
            before.map_or(Ok(()), |it| judge_same_vendor(IDENTITY, vendor_in(it), vendor_in(value)))
        });
        self.read[place] = Some((value.into(), now));
        judgement
    }

    pub(super) fn list(
        &mut self,
        rule: &'static str,
        item: &IdentityItem,
        now: Moment,
    ) -> Judgement {
        match self.listed.replace((item.attributes().into(), rule, now)) {
            Some((before, _, at)) if now.is_within(LIFE, at) => {
                judge_same_vendor(rule, vendor_in(&before[0]), item.vendor)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn judge_against_list(
        &self,
        attribute: Attribute,
        value: &[u8],
        now: Moment,
    ) -> Judgement {
        let Some((all, rule, at)) = self.listed.as_ref().filter(|it| now.is_within(LIFE, it.2))
        else {
            return Ok(());
        };
        let listed = place(attribute).filter(|_| attribute != Attribute::STATUS).map(|it| &all[it]);
        let Some(listed) = listed.filter(|listed| *listed != value) else { return Ok(()) };
        let message =
            format!("{attribute} reads [{}], and was listed as [{}]", Hex(value), Hex(listed));
        Err(Breach::new(rule, message).doubted_if(now.is_beyond(QUICKEST_SWAP, *at)))
    }
}

fn place(attribute: Attribute) -> Option<usize> {
    usize::from(attribute.id.0).checked_sub(1).filter(|&it| it < ATTRIBUTES)
}

fn vendor_in(value: &[u8]) -> u16 {
    unsigned(value).unwrap_or_default() as u16
}
