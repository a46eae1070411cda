//! What a device has shown at earlier checks, and must show again.

use enconform_runner::Outcome;

use crate::Symptom;

/// One setting's value.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reading {
    name: &'static str,
    value: i128,
    flicker: u32,
}

impl Reading {
    pub fn exact(name: &'static str, value: impl Into<i128>) -> Self {
        Self { name, value: value.into(), flicker: 0 }
    }

    /// It shows an offset that cannot be read.
    pub fn position(value: u32, flicker: u32) -> Self {
        Self { name: "position", value: value.into(), flicker }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        // Where a position wraps is not known, so one near zero agrees with any.
        let may_wrap = self.flicker > 0 && self.value.min(other.value) <= self.flicker.into();
        may_wrap || self.value.abs_diff(other.value) <= self.flicker.into()
    }
}

#[derive(Debug, Default)]
pub struct Ledger {
    /// `None` once the device may have taken a write.
    settings: Option<Vec<Reading>>,
    has_seen_write: bool,
    slots: Vec<(&'static str, usize)>,
}

impl Ledger {
    /// A write goes out.
    pub fn note_write(&mut self) {
        self.has_seen_write = true;
    }

    /// The device has taken a write, or may have. Any setting may follow from that.
    pub fn note_change(&mut self) {
        self.settings = None;
    }

    /// Whether reading the settings now would tell anything.
    pub fn wants_settings(&self) -> bool {
        self.has_seen_write || self.settings.is_none()
    }

    pub fn has_settings(&self) -> bool {
        self.settings.is_some()
    }

    pub fn compare_settings(&mut self, now: Vec<Reading>) -> Outcome {
        self.has_seen_write = false;
        for before in self.settings.iter().flatten() {
            if let Some(after) = now.iter().find(|it| it.name == before.name)
                && !before.agrees_with(after)
            {
                return Err(Symptom::Changed.fail(before.name, before.value, after.value));
            }
        }
        self.settings.get_or_insert(now);
        Ok(())
    }

    /// How many of these the device gave when they were first counted.
    pub fn slots(&self, name: &str) -> Option<usize> {
        self.slots.iter().find(|(it, _)| *it == name).map(|&(_, count)| count)
    }

    pub fn compare_slots(&mut self, name: &'static str, count: usize) -> Outcome {
        match self.slots(name) {
            Some(before) if count < before => {
                return Err(Symptom::Leak.fail(name, format!("{before} as before"), count));
            }
            Some(_) => {}
            None => self.slots.push((name, count)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[test]
    fn a_setting_may_change_only_after_a_write_that_was_taken() {
        let (mut ledger, total) = (Ledger::default(), |it: u8| vec![Reading::exact("total", it)]);
        ledger.compare_settings(total(1)).unwrap();
        ledger.note_change();
        ledger.compare_settings(total(2)).unwrap();
        ledger.note_write();
        let error = ledger.compare_settings(total(3)).unwrap_err().to_string();
        assert!(error.ends_with("no write accepted: total: expected 2, received 3"), "{error}");
    }

    #[rstest]
    #[case(500, 502, true)]
    #[case(500, 503, false)]
    #[case(1, 4095, true)]
    fn a_position_may_flicker(#[case] before: u32, #[case] after: u32, #[case] agrees: bool) {
        assert_eq!(Reading::position(before, 2).agrees_with(&Reading::position(after, 2)), agrees);
    }

    #[test]
    fn slots_are_held_to_their_first_count() {
        let mut ledger = Ledger::default();
        let counts = [4, 5, 4, 3].map(|count| ledger.compare_slots("sessions", count).is_ok());
        assert_eq!(counts, [true, true, true, false]);
    }
}
