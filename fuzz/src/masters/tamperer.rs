//! What happens to each reply.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    time::Duration,
};

use arbitrary::{Arbitrary, Unstructured};

use super::framing::Framing;
use crate::target::trace;

const MAX_TAMPERS: usize = 32;

#[derive(Debug, Arbitrary)]
struct Tamper {
    /// Replies that pass unharmed first.
    spared: u8,
    /// Further replies that meet the same fate. The largest is all that follow.
    repeats: u8,
    action: Action,
}

#[derive(Debug, Clone, Arbitrary)]
enum Action {
    Drop,
    Double,
    Delay {
        centiseconds: u8,
    },
    /// Lengths and checksums are made to fit, so that it gets past the codec.
    EditInside(Edit),
    Edit(Edit),
    /// From another CAN port, station or UDP port; on TCP, the connection ends instead.
    Misdirect(u8),
}

/// Places count from the end, where the values are.
#[derive(Debug, Clone, Arbitrary)]
pub(super) enum Edit {
    Flip { place: u8, bits: u8 },
    Fill { count: u8, byte: u8, last: u8 },
    Overwrite { place: u8, bytes: Vec<u8> },
    Shorten(u8),
    Append(Vec<u8>),
    Replace(Vec<u8>),
}

impl Edit {
    pub(super) fn apply(&self, bytes: &[u8]) -> Vec<u8> {
        let mut edited = bytes.to_vec();
        let at =
            |place: &u8| bytes.len().saturating_sub(1 + usize::from(*place) % bytes.len().max(1));
        match self {
            Self::Flip { place, bits } => {
                edited[at(place)..].iter_mut().take(1).for_each(|it| *it ^= bits)
            }
            Self::Fill { count, byte, last } => {
                edited[at(count)..].fill(*byte);
                edited.last_mut().into_iter().for_each(|it| *it = *last);
            }
            Self::Overwrite { place, bytes } => {
                edited[at(place)..].iter_mut().zip(bytes).for_each(|(old, new)| *old = *new);
            }
            Self::Shorten(count) => edited.truncate(at(count)),
            Self::Append(more) => edited.extend(more),
            Self::Replace(other) => edited.clone_from(other),
        }
        edited
    }
}

#[derive(Default)]
pub(crate) struct Tamperer {
    plan: RefCell<VecDeque<Tamper>>,
    has_begun: Cell<bool>,
    has_acted: Cell<bool>,
    delivered: Cell<usize>,
}

impl Tamperer {
    pub(super) fn new(mut input: Unstructured<'_>) -> Self {
        let next = || if input.is_empty() { None } else { input.arbitrary().ok() };
        let plan: VecDeque<Tamper> = std::iter::from_fn(next).take(MAX_TAMPERS).collect();
        plan.iter().for_each(trace);
        Self { plan: plan.into(), ..Self::default() }
    }

    pub(super) fn begin(&self) {
        self.has_begun.set(true);
    }

    pub(super) fn has_acted(&self) -> bool {
        self.has_acted.get()
    }

    pub(super) fn delivered(&self) -> usize {
        self.delivered.get()
    }

    pub(super) fn note_delivery(&self) {
        self.delivered.update(|count| count + 1);
    }

    /// What goes out in place of `reply`, and how much later.
    pub(super) fn tamper<R: Clone>(&self, reply: R, framing: &Framing<R>) -> (Vec<R>, Duration) {
        let Some(action) = self.next_action() else { return (vec![reply], Duration::ZERO) };
        self.has_acted.set(true);
        let replies = match action {
            Action::Drop => vec![],
            Action::Double => vec![reply; 2],
            Action::Delay { centiseconds } => {
                return (vec![reply], Duration::from_millis(10) * centiseconds.into());
            }
            Action::EditInside(edit) => {
                let inside = |bytes: &[u8]| (framing.inside)(bytes, &edit).unwrap_or(bytes.into());
                vec![(framing.with_bytes)(reply, &inside)]
            }
            Action::Edit(edit) => vec![(framing.with_bytes)(reply, &|bytes| edit.apply(bytes))],
            Action::Misdirect(how) => vec![(framing.misdirect)(reply, how)],
        };
        (replies, Duration::ZERO)
    }

    fn next_action(&self) -> Option<Action> {
        let mut plan = self.plan.borrow_mut();
        let next = plan.front_mut().filter(|_| self.has_begun.get())?;
        if next.spared > 0 {
            next.spared -= 1;
            return None;
        }
        let action = next.action.clone();
        match next.repeats {
            0 => drop(plan.pop_front()),
            u8::MAX => {}
            _ => next.repeats -= 1,
        }
        Some(action)
    }
}
