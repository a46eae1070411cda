mod plan;

use chrono::Utc;
use enconform_formats::{FileError, guessed_letter};
use enconform_reports::{Progress, console};
use enconform_runner::{Baseline, Blessed, Conclusion, RunResult, Spec, bless};

use self::plan::Plan;
use super::{
    built_in_baseline,
    init::point_out_flaws,
    options::options,
    output::{conclude, create_out_folder},
    restore::point_out_others,
};
use crate::{
    args::RunArgs,
    exit::{Abort, Exit},
    runtime::watch_for_interrupt,
    station::Station,
    suites::{Setup, Suite},
};

pub(crate) fn run(args: &RunArgs) -> Result<Exit, Abort> {
    let (started, station) = (Utc::now(), Station::new(&args.link)?);
    // A pipe can be read only once.
    let typed = [&args.device, &args.waivers, &args.link.bench]
        .into_iter()
        .flatten()
        .filter(|it| it.is_file());
    typed
        .filter_map(|path| guessed_letter(path))
        .for_each(|it| console::print_note(&it.to_string()));
    args.device.as_deref().into_iter().for_each(point_out_flaws);
    let plan = Plan::new(args, &station.link)?;
    let users_baseline = users_baseline(args, &plan)?;
    create_out_folder(args.out.as_deref())?;
    let lock = station.lock();

    let interrupt = watch_for_interrupt();
    let mut run = RunResult {
        strict: args.strict,
        seed: args.seed,
        started: Some(started),
        waivers: plan.waivers.clone(),
        unselected: plan.unselected.clone(),
        share: plan.share.clone(),
        ..RunResult::default()
    };
    for part in &plan.parts {
        let options = options(args, &station, part.suite, interrupt.clone())?;
        point_out_others(part.suite, &options);
        let setup = Setup {
            station: &station,
            device: args.device.as_deref(),
            mutation: &args.mutation,
            locked_out: lock.as_ref().err(),
        };
        // A bar would draw over the operator's prompts.
        let mut progress = Progress::new(!station.file.has_operator(), &plan.waivers);
        let mut result = part.cases.run(&setup, &options, &mut progress)?;
        result.shard = args.shard;

        let built_in =
            is_as_recorded(args, &station, part.suite).then(|| built_in_baseline(part.suite));
        let built_in = built_in.transpose()?;
        let baseline = users_baseline.as_ref().or(built_in.as_ref());
        // One that was recorded for some suites says nothing of the others.
        if let Some(baseline) = baseline.filter(|it| it.has_any_of(&part.specs)) {
            baseline.compare(&mut result, args.seed);
            if users_baseline.is_some() {
                baseline.notice_skips(&mut result);
            }
        }
        for waiver in &plan.waivers {
            result.cases.iter_mut().for_each(|case| waiver.apply(case));
        }
        run.suites.push(result);
    }

    conclude(&run, args.out.as_deref(), || bless_if_asked(args, &run))
}

fn bless_if_asked(args: &RunArgs, run: &RunResult) -> Result<(), FileError> {
    let Some(folder) = args.golden.as_ref().filter(|_| args.bless) else { return Ok(()) };
    if run.conclusion() != Conclusion::Passed {
        console::print_error("nothing was blessed, since the run did not pass");
        return Ok(());
    }
    let Blessed { written, changed, removed } = bless(folder, run)?;
    console::print(&format!(
        "blessed {written} snapshots: {changed} changed, and {removed} were removed"
    ));
    Ok(())
}

fn users_baseline(args: &RunArgs, plan: &Plan) -> Result<Option<Baseline>, FileError> {
    let specs: Vec<Spec> = plan.parts.iter().flat_map(|part| part.specs.clone()).collect();
    args.golden
        .as_ref()
        .filter(|_| !args.bless)
        .map(|folder| Baseline::load(folder, &specs))
        .transpose()
}

/// The built-in baseline describes the plain reference encoder, tested in the usual way; a fault is
/// a change to that same encoder. A real device is compared only with a baseline of its own.
fn is_as_recorded(args: &RunArgs, station: &Station, suite: &dyn Suite) -> bool {
    args.golden.is_none()
        && suite.link(&station.link).flags.is_empty()
        && station.link.bench.is_none()
        && args.mutation.variant.is_none()
        && args.device.is_none()
        && args.script.is_empty()
        && args.waivers.is_none()
        && args.time_slack == 1.0
}
