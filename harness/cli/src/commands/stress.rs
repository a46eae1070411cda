use std::{num::NonZeroU32, time::Duration};

use chrono::Utc;
use enconform_reports::Progress;
use enconform_runner::{Effects, RunResult};
use enconform_stress::Plan;

use super::{
    command_line,
    options::{flags_of, opted_in, options},
    output::{conclude, create_out_folder},
    restore::point_out_others,
};
use crate::{
    args::{DEFAULT_SEED, RunArgs, StressArgs, words_of},
    exit::{Abort, Exit},
    runtime::watch_for_interrupt,
    station::Station,
    suites::{Setup, refuse_foreign_flags},
};

const USUAL_DURATION: Duration = Duration::from_secs(30);
const USUAL_RATE: u32 = 1000;
/// On a link, waits get a third of the time that the requests take at their rate, or at this one.
const FASTEST_LINK: u32 = 30_000;
const VIRTUAL_WAITING: Duration = Duration::from_millis(5);
/// An EEPROM lasts for 100,000 writes or more, and the RM7's flash for about 1,000 saves.
const USUAL_WRITES: u32 = 1000;
const USUAL_SAVES: u32 = 50;

pub(crate) fn stress(args: &StressArgs) -> Result<Exit, Abort> {
    let (started, station, suite) = (Utc::now(), Station::new(&args.link)?, args.suite);
    refuse_foreign_flags(suite, &station.link)?;
    // What `run` must be told in order to play a script on the same device.
    let replay = RunArgs {
        device: args.device.clone(),
        read_only: args.read_only,
        allow: args.allow.clone(),
        time_slack: args.time_slack,
        seed: DEFAULT_SEED,
        mutation: args.mutation.clone(),
        ..RunArgs::default()
    };
    let mut options = options(&replay, &station, suite, watch_for_interrupt())?;
    let is_real = options.journals.is_some();
    if is_real && !args.test_device {
        return Err(Abort::usage(
            "stress may hang a device, restart it and change its position\n\
             help: if this one is yours and drives nothing, add --test-device",
        ));
    }
    // The built-in encoder gets what a real one would.
    options.allowed &= Effects::SETTINGS | opted_in(&replay);
    options.seed = args.seed;
    let usual_writes =
        if options.allowed.contains(Effects::FLASH) { USUAL_SAVES } else { USUAL_WRITES };
    let rate = args.rate.or(is_real.then_some(USUAL_RATE)).and_then(NonZeroU32::new);
    let plan = Plan {
        duration: args.duration.or(args.sequences.is_none().then_some(USUAL_DURATION)),
        sequences: args.sequences.map(Into::into),
        max_findings: args.max_findings.get(),
        rate,
        waiting: match is_real {
            true => Duration::from_secs(1) / 3 / rate.map_or(FASTEST_LINK, NonZeroU32::get),
            false => VIRTUAL_WAITING,
        },
        max_writes: args.max_writes.or(is_real.then_some(usual_writes)).unwrap_or(u32::MAX),
        folder: args.out.clone().unwrap_or_else(|| "findings".into()),
        command: command_line(
            "stress",
            suite,
            &[flags_of(&replay, &station, suite), own_flags(args)].concat(),
        ),
        replay_command: options.command.clone(),
    };
    create_out_folder(args.out.as_deref())?;
    point_out_others(suite, &options);

    let lock = station.lock();
    let setup = Setup {
        station: &station,
        device: args.device.as_deref(),
        mutation: &args.mutation,
        locked_out: lock.as_ref().err(),
    };
    let result = suite.stress(
        &setup,
        &plan,
        &options,
        &mut Progress::of_search(!station.file.has_operator()),
    )?;
    let run = RunResult {
        suites: vec![result],
        strict: args.strict,
        seed: args.seed,
        started: Some(started),
        ..RunResult::default()
    };
    conclude(&run, args.out.as_deref(), || Ok(()))
}

/// Those that bear on what is sent.
fn own_flags(args: &StressArgs) -> Vec<String> {
    let valued = [
        ("--seed", Some(args.seed)),
        ("--rate", args.rate.map(u64::from)),
        ("--max-writes", args.max_writes.map(u64::from)),
    ];
    let valued = words_of(valued.map(|(flag, value)| (flag, value.map(|it| it.to_string()))));
    args.test_device.then(|| "--test-device".into()).into_iter().chain(valued).collect()
}
