//! Lets an input choose among names so that it keeps its choice when other names come and go.

use arbitrary::Unstructured;
use enconform_sim::{Kind, Mutation};

use crate::target::trace;

/// FNV-1a, which no release of Rust changes.
pub(crate) fn hash(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0x811C_9DC5, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// The bytes with which an input chooses `name`. The empty name is no choice.
pub(crate) fn key_of(name: &str) -> [u8; 4] {
    if name.is_empty() { [0; 4] } else { hash(name.as_bytes()).to_le_bytes() }
}

/// The item whose name has the key nearest to `key`.
pub(crate) fn nearest<T>(
    key: u32,
    items: impl IntoIterator<Item = T>,
    name: impl Fn(&T) -> &str,
) -> T {
    let distance = |item: &T| hash(name(item).as_bytes()) ^ key;
    let chosen = items.into_iter().min_by_key(distance).expect("there is something to choose from");
    trace(name(&chosen));
    chosen
}

/// Takes a key from the input.
pub(crate) fn choose_mutation(
    input: &mut Unstructured<'_>,
    mutations: &[Mutation],
    kinds: &[Kind],
) -> Option<Mutation> {
    let key = input.arbitrary().ok().filter(|&key: &u32| key != 0)?;
    let candidates = mutations.iter().filter(|it| kinds.contains(&it.kind));
    Some(*nearest(key, candidates, |it| it.name))
}
