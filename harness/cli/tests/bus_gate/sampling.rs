//! How much of a long test is run.

/// Tries every fault and every moment, and gives each script an encoder of its own. That takes minutes.
pub(crate) fn is_exhaustive() -> bool {
    std::env::var_os("EXHAUSTIVE_GATE").is_some()
}

pub(crate) fn sampled<T>(all: impl Iterator<Item = T>, stride: usize) -> impl Iterator<Item = T> {
    all.step_by(if is_exhaustive() { 1 } else { stride })
}
