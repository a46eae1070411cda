//! Drops, cuts, lengthens and flips a bit of each reply of each passing case, one at a time, and
//! counts what the verdict and the snapshot notice. The arguments are suites, and `--list`.

mod tally;
mod trial;

use std::{env, path::Path};

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_runner::{Baseline, Spec};
use enconform_testbed::{Bus, cases_of};
use fastrand::Rng;

use self::{
    tally::Tally,
    trial::{Harm, Reference},
};

const SEED: u64 = 1;

fn main() {
    measure::<devicenet::Device>();
    measure::<ethernetip::Device>();
    measure::<profibus::Device>();
    measure::<interbus::Device>();
}

fn measure<B: Bus>() {
    let (flags, suites): (Vec<_>, Vec<_>) = env::args().skip(1).partition(|it| it.starts_with('-'));
    if !suites.is_empty() && !suites.iter().any(|it| it == B::SUITE) {
        return;
    }
    let cases = cases_of::<B>();
    let specs: Vec<Spec> = cases.iter().map(|case| case.spec().clone()).collect();
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden").join(B::REFERENCE);
    let baseline = Baseline::load(&golden, &specs).expect("golden/ is sound");
    let mut tally = Tally::default();
    for case in cases.iter() {
        let (reference, mut rng) = (Reference::of(case, &baseline), Rng::with_seed(SEED));
        for reply in 0..reference.replies {
            for harm in Harm::ALL {
                let Some(trial) = reference.tamper(reply, harm, &mut rng) else { continue };
                if flags.iter().any(|it| it == "--list") && trial.verdict.is_none() {
                    println!("{} reply {reply}: {harm:?}: {trial}", case.spec().id);
                }
                tally.add(harm, trial);
            }
        }
    }
    println!("{}\n{tally}", B::SUITE);
}
