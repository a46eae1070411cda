//! What a device has made of the same request before.
//!
//! A firmware that always gets the form of a reply wrong fails the one case about that form. One that
//! does so now and then would pass it, so every reply of every case is held to those before it.

use std::{
    collections::{HashMap, HashSet},
    fmt::Display,
    hash::{BuildHasher, Hash},
};

use enconform_wire::{
    Hex,
    cip::{Attribute, ClassId, Object, Service},
};

use crate::Mismatch;

/// A stress test's requests must not fill the memory.
const MAX_HABITS: usize = 4096;
const FIRST_VENDORS_ATTRIBUTE: u8 = 100;
/// The paths come after it, and their lengths vary.
const LAST_PLAIN_CONNECTION_ATTRIBUTE: u8 = 12;

#[derive(Debug, Default)]
pub(crate) struct Habits {
    /// By the hash of a topic: the hash of its latest value, and that value as it is shown.
    latest: HashMap<u64, (u64, String)>,
    /// The forms that the latest reply of their kind has not had.
    broken: HashSet<&'static str>,
    first_lapse: Option<Mismatch>,
}

impl Habits {
    /// `value` must be the same whenever `field` and `topic` are. `of` names the reply.
    pub(crate) fn note(
        &mut self,
        field: &str,
        topic: impl Hash,
        value: impl Hash + Display,
        of: impl FnOnce() -> String,
    ) {
        let hasher = self.latest.hasher();
        let (key, hash) = (hasher.hash_one((field, topic)), hasher.hash_one(&value));
        match self.latest.get(&key) {
            Some((earlier, _)) if *earlier == hash => return,
            Some((_, earlier)) if self.first_lapse.is_none() => {
                let (field, expected) =
                    (format!("{field} {}", of()), format!("{earlier} as before"));
                self.first_lapse = Some(Mismatch::new(field, expected, &value));
            }
            None if self.latest.len() == MAX_HABITS => return,
            _ => {}
        }
        self.latest.insert(key, (hash, value.to_string()));
    }

    /// Of a form that a source lays down, so that the first reply can be a lapse too.
    pub(crate) fn note_form(&mut self, form: &'static str, checked: Result<(), Mismatch>) {
        match checked {
            Ok(()) => drop(self.broken.remove(form)),
            Err(mismatch) if self.broken.insert(form) => self.note_malformed(&mismatch),
            Err(_) => {}
        }
    }

    /// A successful Get or Set, on either CIP bus.
    pub(crate) fn note_access(&mut self, service: Service, attribute: Attribute, data: &[u8]) {
        let is_constant = attribute.object == Object::IDENTITY
            && attribute.id.0 <= Attribute::PRODUCT_NAME.id.0
            && attribute != Attribute::STATUS;
        let has_one_size = match attribute.object.class {
            ClassId::CONNECTION => attribute.id.0 <= LAST_PLAIN_CONNECTION_ATTRIBUTE,
            ClassId::IDENTITY | ClassId::DEVICENET | ClassId::POSITION_SENSOR => {
                attribute.id.0 < FIRST_VENDORS_ATTRIBUTE
            }
            _ => false,
        };
        let name = || attribute.to_string();
        match service {
            Service::GET if is_constant => self.note("value of", attribute, Hex(data), name),
            Service::GET if has_one_size => self.note("length of", attribute, data.len(), name),
            Service::SET => self.note("length of the reply to Set", attribute, data.len(), name),
            _ => {}
        }
    }

    /// A step that waits for a value to settle takes any failure for a value that has not yet.
    pub(crate) fn note_malformed(&mut self, mismatch: &Mismatch) {
        self.first_lapse.get_or_insert_with(|| mismatch.clone());
    }

    pub(crate) fn take_lapse(&mut self) -> Option<Mismatch> {
        self.first_lapse.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lapses(replies: &[(Attribute, &[u8])]) -> Vec<String> {
        let mut habits = Habits::default();
        replies.iter().for_each(|&(of, data)| habits.note_access(Service::GET, of, data));
        habits.take_lapse().iter().map(|it| format!("{}; {}", it.expected, it.received)).collect()
    }

    #[test]
    fn a_position_may_change_its_value_but_not_its_length() {
        let values: [&[u8]; 3] = [&[1, 0], &[2, 0], &[2]];
        assert_eq!(lapses(&values.map(|it| (Attribute::POSITION, it))), ["2 as before; 1"]);
    }

    #[test]
    fn a_vendor_id_may_not_change_and_a_status_may() {
        let (vendor, status) = (Attribute::VENDOR, Attribute::STATUS);
        let replies: [(_, &[u8]); 4] =
            [(vendor, &[1, 0]), (status, &[0, 0]), (status, &[1, 0]), (vendor, &[3, 0])];
        assert_eq!(lapses(&replies), ["01 00 as before; 03 00"]);
    }

    #[test]
    fn a_form_that_stays_broken_is_one_lapse() {
        let mut habits = Habits::default();
        let lapses = [3, 3, 2, 3].map(|length| {
            habits.note_form("length", Mismatch::check("length", 2, length));
            habits.take_lapse().is_some()
        });
        assert_eq!(lapses, [true, false, false, true]);
    }

    #[test]
    fn a_reply_that_is_always_wrong_is_no_lapse() {
        assert_eq!(lapses(&[(Attribute::VENDOR, &[1]), (Attribute::VENDOR, &[1])]), [""; 0]);
    }
}
