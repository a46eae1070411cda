//! What an adapter has said of itself.

use std::time::Duration;

use enconform_wire::cip::{Attribute, unsigned};

use super::rules::IDENTITY;
use crate::{
    cip::judge_same_vendor,
    kept::Kept,
    log::Moment,
    rule::{Breach, Judgement},
};

/// Later, another device or firmware may have the address.
const LIFE: Duration = Duration::from_secs(60);
/// No device is exchanged for another in less.
const QUICKEST_SWAP: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Identity {
    /// Attributes 1 to 7, as they have been read one by one.
    read: [Option<(Kept, Moment)>; 7],
    /// The vendor in the latest ListIdentity, with the rule about that reply.
    listed: Option<(u16, &'static str, Moment)>,
}

impl Identity {
    pub(super) fn value(&self, attribute: Attribute, now: Moment) -> Option<&[u8]> {
        let (value, at) = self.read.get(usize::from(attribute.id.0).checked_sub(1)?)?.as_ref()?;
        now.is_within(LIFE, *at).then_some(value)
    }

    /// `attribute` is one of the seven, and `value` has its size.
    pub(super) fn read(&mut self, attribute: Attribute, value: &[u8], now: Moment) -> Judgement {
        let judgement = match unsigned(value) {
            Some(vendor) if attribute == Attribute::VENDOR => self.judge_vendor(vendor as u16, now),
            _ => Ok(()),
        };
        self.read[usize::from(attribute.id.0) - 1] = Some((value.into(), now));
        judgement
    }

    pub(super) fn list(&mut self, rule: &'static str, vendor: u16, now: Moment) -> Judgement {
        match self.listed.replace((vendor, rule, now)) {
            Some((before, _, at)) if now.is_within(LIFE, at) => {
                judge_same_vendor(rule, before, vendor)
            }
            _ => Ok(()),
        }
    }

    fn judge_vendor(&self, vendor: u16, now: Moment) -> Judgement {
        match self.listed {
            Some((listed, rule, at)) if listed != vendor && now.is_within(LIFE, at) => {
                let message = format!("the vendor reads {vendor}, and was listed as {listed}");
                Err(Breach::new(rule, message).doubted_if(now.is_beyond(QUICKEST_SWAP, at)))
            }
            _ => {
                let before = self.value(Attribute::VENDOR, now).and_then(unsigned);
                before.map_or(Ok(()), |it| judge_same_vendor(IDENTITY, it as u16, vendor))
            }
        }
    }
}
