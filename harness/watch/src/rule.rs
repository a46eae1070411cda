//! How a broken rule is told.

use std::fmt::Display;

/// How far a capture proves a breach.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Proof {
    /// The live case only warns, or one lost frame would explain it.
    Doubtful,
    /// It rests on other frames, so it holds only where the capture shows no sign of loss.
    UnlessLost,
    Firm,
}

#[derive(Debug)]
pub(crate) struct Breach {
    /// A live case's id.
    pub(crate) rule: &'static str,
    pub(crate) message: String,
    pub(crate) proof: Proof,
    /// Bytes are missing at the end, as they also are where a file was cut off.
    pub(crate) is_shortness: bool,
}

pub(crate) type Judgement = Result<(), Breach>;

impl Breach {
    pub(crate) fn new(rule: &'static str, message: impl Display) -> Self {
        Self { rule, message: message.to_string(), proof: Proof::UnlessLost, is_shortness: false }
    }

    pub(crate) fn firm(self) -> Self {
        Self { proof: Proof::Firm, ..self }
    }

    pub(crate) fn doubtful(self) -> Self {
        self.doubted_if(true)
    }

    pub(crate) fn doubted_if(self, has_doubt: bool) -> Self {
        Self { proof: if has_doubt { Proof::Doubtful } else { self.proof }, ..self }
    }
}

pub(crate) fn ensure_size(
    rule: &'static str,
    what: impl Display,
    expected: usize,
    data: &[u8],
) -> Judgement {
    let received = data.len();
    if received == expected {
        return Ok(());
    }
    let message = format!("size of {what}: expected {expected} bytes, received {received}");
    Err(Breach { is_shortness: received < expected, ..Breach::new(rule, message) })
}

pub(crate) fn ensure_same<T: PartialEq + Display>(
    rule: &'static str,
    what: impl Display,
    expected: T,
    received: T,
) -> Judgement {
    ensure!(expected == received, rule, "{what}: expected {expected}, received {received}");
    Ok(())
}

/// Ends the judgement with a breach of `$rule` unless `$holds`.
macro_rules! ensure {
    ($holds:expr, $rule:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::rule::Breach::new($rule, format_args!($($message)+)));
        }
    };
}

/// The same, for a breach that only warns.
macro_rules! advise {
    ($holds:expr, $rule:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::rule::Breach::new($rule, format_args!($($message)+)).doubtful());
        }
    };
}

/// Declares a bus's rules, and `ALL` of them.
macro_rules! rules {
    ($bus:literal: $($name:ident = $id:literal;)+) => {
        $(pub(crate) const $name: &str = concat!($bus, "/", $id);)+
        pub(crate) const ALL: &[&str] = &[$($name),+];
    };
}

pub(crate) use advise;
pub(crate) use ensure;
pub(crate) use rules;
