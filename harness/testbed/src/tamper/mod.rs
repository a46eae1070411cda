//! What can happen to a reply on its way.

pub(crate) mod framing;
mod node;

use std::time::Duration;

use arbitrary::Arbitrary;

use self::framing::Framing;
pub use self::framing::{sealed, unsealed};
pub(crate) use self::node::Tampered;

/// Decides the fate of each reply.
pub trait Tamperer {
    /// `None` lets the next reply pass.
    fn next_action(&self, reply: &[u8]) -> Option<Action>;

    /// The last action has made a difference. A full CAN frame, for one, cannot be lengthened.
    fn note_change(&self);

    fn note_delivery(&self) {}
}

#[derive(Debug, Clone, Arbitrary)]
pub enum Action {
    Drop,
    Double,
    Delay {
        centiseconds: u8,
    },
    /// Lengths and checksums are made to fit, so that it gets past the codec. A reply with no inside
    /// is edited whole.
    EditInside(Edit),
    Edit(Edit),
    /// From another CAN port, station or UDP port; on TCP, the connection ends instead.
    Misdirect(u8),
}

/// Places count from the end, where the values are.
#[derive(Debug, Clone, Arbitrary)]
pub enum Edit {
    Flip { place: u8, bits: u8 },
    Fill { count: u8, byte: u8, last: u8 },
    Overwrite { place: u8, bytes: Vec<u8> },
    Shorten(u8),
    Append(Vec<u8>),
    Replace(Vec<u8>),
}

impl Edit {
    fn apply(&self, bytes: &[u8]) -> Vec<u8> {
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

impl Action {
    /// What goes out in place of `reply`, and how much later.
    fn apply<R: Clone>(self, reply: R, framing: &Framing<R>) -> (Vec<R>, Duration) {
        let replies = match self {
            Self::Drop => vec![],
            Self::Double => vec![reply; 2],
            Self::Delay { centiseconds } => {
                return (vec![reply], Duration::from_millis(10) * centiseconds.into());
            }
            Self::EditInside(edit) => {
                let inside = |bytes: &[u8]| {
                    (framing.inside)(bytes, &edit).unwrap_or_else(|| edit.apply(bytes))
                };
                vec![(framing.with_bytes)(reply, &inside)]
            }
            Self::Edit(edit) => vec![(framing.with_bytes)(reply, &|bytes| edit.apply(bytes))],
            Self::Misdirect(how) => vec![(framing.misdirect)(reply, how)],
        };
        (replies, Duration::ZERO)
    }
}
