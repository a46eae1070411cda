//! The tampering that an input stands for.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
};

use arbitrary::{Arbitrary, Unstructured};
use enconform_testbed::{Action, Tamperer};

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

#[derive(Default)]
pub(crate) struct Plan {
    plan: RefCell<VecDeque<Tamper>>,
    has_begun: Cell<bool>,
    has_acted: Cell<bool>,
    delivered: Cell<usize>,
}

impl Plan {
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
}

impl Tamperer for Plan {
    fn note_change(&self) {
        self.has_acted.set(true);
    }

    fn note_delivery(&self) {
        self.delivered.update(|count| count + 1);
    }

    fn next_action(&self, _reply: &[u8]) -> Option<Action> {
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
