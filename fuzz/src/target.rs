//! A property, and the inputs that a search for its breach starts from.

use std::{cell::Cell, env, fmt::Debug, fs, path::PathBuf, process::ExitCode};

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

    /// Checks each file on the command line, and shows what it stands for.
    pub fn replay(&self) -> ExitCode {
        IS_TRACED.set(true);
        for path in env::args_os().skip(1).map(PathBuf::from) {
            match fs::read(&path) {
                Ok(input) => (self.check)(&input),
                Err(error) => {
                    eprintln!("error: {}: {error}", path.display());
                    return ExitCode::from(2);
                }
            }
            println!("{}: the property holds", path.display());
        }
        ExitCode::SUCCESS
    }
}

thread_local!(static IS_TRACED: Cell<bool> = const { Cell::new(false) });

/// Says what an input stands for, in a replay.
pub(crate) fn trace(what: impl Debug) {
    if IS_TRACED.get() {
        println!("{what:02X?}");
    }
}

/// Makes a file of `fuzz_targets/` the program for one [`Target`]: libFuzzer if cargo-fuzz builds
/// it, and else a replay.
#[macro_export]
macro_rules! entry_point {
    ($target:ident) => {
        #[cfg(fuzzing)]
        libfuzzer_sys::fuzz_target!(
            init: $crate::$target.write_seeds(),
            |input| ($crate::$target.check)(input)
        );

        #[cfg(not(fuzzing))]
        fn main() -> std::process::ExitCode {
            $crate::$target.replay()
        }
    };
}
