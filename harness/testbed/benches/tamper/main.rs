//! Drops, cuts, lengthens and flips a bit of each reply of each passing case, one at a time, and
//! counts what the verdict and the snapshot notice. The arguments are suites, `--list`,
//! `--one-in=N` for a sample of the replies, and `--lasting` to harm a reply's repeats too.

mod tally;
mod trial;

use std::{env, path::Path};

use enconform_conformance::{devicenet, ethernetip, interbus, profibus};
use enconform_runner::{Baseline, Spec};
use enconform_testbed::{Bus, cases_of};
use fastrand::Rng;

use self::{
    tally::Tally,
    trial::{Harm, Plan, Reference},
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
    let one_in = flags.iter().find_map(|it| it.strip_prefix("--one-in="));
    let one_in: usize = one_in.map_or(1, |it| it.parse().expect("--one-in takes a number"));
    let [lists, lasts] = ["--list", "--lasting"].map(|flag| flags.iter().any(|it| it == flag));
    let cases = cases_of::<B>();
    let specs: Vec<Spec> = cases.iter().map(|case| case.spec().clone()).collect();
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../golden").join(B::REFERENCE);
    let baseline = Baseline::load(&golden, &specs).expect("golden/ is sound");
    let (mut tally, mut rng) = (Tally::default(), Rng::with_seed(SEED));
    for case in cases.iter() {
        let reference = Reference::of(case, &baseline);
        let sample: Vec<usize> =
            (0..reference.replies).filter(|_| rng.usize(..one_in) == 0).collect();
        for reply in sample {
            for harm in Harm::ALL {
                let Some(trial) = reference.tamper(Plan { reply, harm, lasts }, &mut rng) else {
                    continue;
                };
                if lists && trial.verdict.is_none() {
                    println!("{} reply {reply}: {harm:?}: {trial}", case.spec().id);
                }
                tally.add(harm, trial);
            }
        }
    }
    println!("{}\n{tally}", B::SUITE);
}
