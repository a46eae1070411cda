//! A property, and the inputs that a search for its breach starts from.

use std::{env, fmt::Debug, fs, path::PathBuf, sync::LazyLock};

pub(crate) type Seeds = Vec<Vec<u8>>;

#[derive(Clone, Copy)]
pub struct Target {
    pub name: &'static str,
    /// Panics on an input for which the property does not hold.
    pub check: fn(&[u8]),
    pub(crate) make_seeds: fn() -> Seeds,
}

impl Target {
    pub fn seeds(&self) -> Seeds {
        let mut seeds = (self.make_seeds)();
        seeds.sort();
        seeds.dedup();
        seeds
    }

    /// Writes the seeds into the folder `FUZZ_SEEDS`, if that is set, before libFuzzer looks there.
    pub fn write_seeds(&self) {
        let Some(folder) = env::var_os("FUZZ_SEEDS").map(PathBuf::from) else { return };
        for (index, seed) in self.seeds().iter().enumerate() {
            fs::write(folder.join(index.to_string()), seed).expect("FUZZ_SEEDS is a folder");
        }
    }
}

/// Shows what an input stands for, if `FUZZ_TRACE` is set.
pub(crate) fn trace(what: impl Debug) {
    static IS_ON: LazyLock<bool> = LazyLock::new(|| env::var_os("FUZZ_TRACE").is_some());
    if *IS_ON {
        eprintln!("{what:02X?}");
    }
}

/// Makes a file of `fuzz_targets/` the libFuzzer program for one [`Target`].
#[macro_export]
macro_rules! entry_point {
    ($target:ident) => {
        libfuzzer_sys::fuzz_target!(
            init: $crate::$target.write_seeds(),
            |input| ($crate::$target.check)(input)
        );
    };
}
