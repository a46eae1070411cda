//! What the flags allow a run, and the commands that repeat it.

use enconform_runner::{Effects, Journals, Options};
use tokio::sync::watch;

use crate::{
    args::{DEFAULT_SEED, RunArgs, words_of},
    commands::{BUILT_IN, command_line},
    exit::Abort,
    station::Station,
    suites::Suite,
};

pub(super) fn options(
    args: &RunArgs,
    station: &Station,
    suite: &dyn Suite,
    interrupt: watch::Receiver<bool>,
) -> Result<Options, Abort> {
    let link = suite.link(&station.link);
    let real = link.name.is_some();
    let means_built_in = args.mutation.fault.is_some() || args.mutation.variant.is_some();
    if real && means_built_in {
        return Err(Abort::usage(
            "--fault and --variant are for the built-in encoder\nhelp: over a link, give them to `enconform sim`",
        ));
    }
    // A gate whose bench file has lost its link must not pass on the built-in encoder.
    let has_bench = station.file.has_actions() || station.link.bench.is_some() && !means_built_in;
    if !real && (station.link.control.is_some() || has_bench) {
        return Err(Abort::usage(
            "a bench or a control port needs a link\nhelp: give one as a flag, or under [link] in the bench file",
        ));
    }
    let flags = link_flags(station, suite);
    let allowed = match (args.read_only, real) {
        (true, _) => Effects::empty(),
        (false, true) => Effects::SETTINGS | opted_in(args),
        (false, false) => Effects::all(),
    };
    Ok(Options {
        command: command_line("run", suite, &flags_of(args, station, suite)),
        restore_command: command_line("restore", suite, &flags),
        link: link.name.unwrap_or_else(|| BUILT_IN.into()),
        allowed,
        seed: args.seed,
        time_slack: args.time_slack,
        simulated: !real || station.link.control.is_some(),
        journals: real.then(Journals::of_this_user),
        interrupt,
    })
}

fn link_flags(station: &Station, suite: &dyn Suite) -> Vec<String> {
    let bench = station.link.bench.as_ref().map(|path| path.display().to_string());
    [suite.link(&station.link).flags, words_of([("--bench", bench)])].concat()
}

/// Those that repeat the run, less its selection.
pub(super) fn flags_of(args: &RunArgs, station: &Station, suite: &dyn Suite) -> Vec<String> {
    [link_flags(station, suite), rerun_flags(args, station)].concat()
}

pub(super) fn opted_in(args: &RunArgs) -> Effects {
    args.allow.iter().copied().collect()
}

/// The flags that bear on what one case does.
fn rerun_flags(args: &RunArgs, station: &Station) -> Vec<String> {
    let valued = [
        ("--device", args.device.as_ref().map(|path| path.display().to_string())),
        ("--control", station.link.control.as_ref().map(ToString::to_string)),
        ("--allow", (!args.allow.is_empty()).then(|| opted_in(args).to_string())),
        (
            "--golden",
            args.golden.as_ref().filter(|_| !args.bless).map(|path| path.display().to_string()),
        ),
        ("--time-slack", (args.time_slack != 1.0).then(|| args.time_slack.to_string())),
        ("--seed", (args.seed != DEFAULT_SEED).then(|| args.seed.to_string())),
        ("--fault", args.mutation.fault.clone()),
        ("--variant", args.mutation.variant.clone()),
    ];
    let scripts = args.script.iter().map(|path| ("--script", Some(path.display().to_string())));
    let valued = words_of(valued.into_iter().chain(scripts)).into_iter();
    let switches = [("--read-only", args.read_only), ("--strict", args.strict)];
    valued.chain(switches.into_iter().filter(|(_, on)| *on).map(|(flag, _)| flag.into())).collect()
}
