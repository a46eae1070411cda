//! The ways in which a device gives way, each the breach of one invariant.

use std::fmt::Display;

use enconform_runner::{Clause, Finding, Stop};

pub(crate) const INVARIANTS: Clause =
    Clause { document: "Robustness rules (docs/stress.md)", section: "Invariants" };

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Symptom {
    Hang,
    Restart,
    Malformed,
    Changed,
    Leak,
}

impl Symptom {
    pub(crate) const ALL: [Self; 5] =
        [Self::Hang, Self::Restart, Self::Malformed, Self::Changed, Self::Leak];

    /// For ids and files, the words that a failure starts with, and the invariant.
    const fn words(self) -> [&'static str; 3] {
        match self {
            Self::Hang => [
                "hang",
                "the device hangs",
                "Whatever it was sent, the device goes on serving a master.",
            ],
            Self::Restart => [
                "restart",
                "the device has restarted",
                "The device restarts only when it is told to.",
            ],
            Self::Malformed => [
                "malformed-reply",
                "a reply is malformed",
                "Every reply is well-formed, and fits a request.",
            ],
            Self::Changed => [
                "changed-setting",
                "a setting has changed with no write accepted",
                "A write that is refused or unfinished changes nothing.",
            ],
            Self::Leak => [
                "leak",
                "something that was closed is still taken",
                "Once all is closed, a master gets the connections that it got before.",
            ],
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.words()[0]
    }

    pub(crate) fn invariant(self) -> &'static str {
        self.words()[2]
    }

    /// The same, with this symptom in front if it is a failure that has none yet.
    pub fn shown_by(self, stop: impl Into<Stop>) -> Stop {
        match stop.into() {
            Stop::Fail(finding) if Self::named_in(&finding.message).is_none() => {
                Stop::Fail(finding).because(self.words()[1])
            }
            other => other,
        }
    }

    pub fn fail(self, field: impl Display, expected: impl Display, received: impl Display) -> Stop {
        self.shown_by(Stop::fail(field, expected, received))
    }

    /// For the failure of a sound exchange: silence is a hang, and a wrong reply is this.
    pub fn unless_silent(self, stop: impl Into<Stop>) -> Stop {
        match stop.into() {
            silent @ Stop::Fail(Finding { silence: true, .. }) => Self::Hang.shown_by(silent),
            other => self.shown_by(other),
        }
    }

    fn named_in(message: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|symptom| message.starts_with(symptom.words()[1]))
    }

    /// That of a failed case. One that names none has failed since the device was gone afterwards.
    pub(crate) fn of(message: &str) -> Self {
        Self::named_in(message).unwrap_or(Self::Hang)
    }
}
