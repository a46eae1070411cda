use enconform_reports::{
    console::{print, print_error},
    printable,
};
use enconform_runner::{DeviceSummary, Journal, Journals, Options, Restored};

use super::BUILT_IN;
use crate::{
    args::RestoreArgs,
    exit::{Abort, Exit},
    station::Station,
    suites::{Suite, refuse_foreign_flags},
};

pub(crate) fn restore(args: &RestoreArgs) -> Result<Exit, Abort> {
    let station = Station::new(&args.link)?;
    refuse_foreign_flags(args.suite, &station.link)?;
    let link = args.suite.link(&station.link);
    if args.journal.is_some() && link.name.is_none() {
        return Err(Abort::usage("--journal needs a link"));
    }
    // The journal of a run that is still going is not ours to act on.
    let _lock = station.lock()?;
    let found = match &args.journal {
        Some(path) => vec![Ok(Journal::load(path)?)],
        None => Journals::of_this_user().of_suite(args.suite.name()),
    };
    let mut failures = Vec::new();
    let readable =
        found.into_iter().filter_map(|it| it.map_err(|error| failures.push(error.into())).ok());
    let (wanted, others): (Vec<Journal>, Vec<Journal>) = readable.partition(|journal| {
        let here = args.journal.is_some() || link.name.as_ref() == Some(&journal.link);
        here && link.address.as_ref().is_none_or(|address| *address == journal.address)
    });

    for journal in &wanted {
        match args.suite.restore(journal, &station, args.time_slack) {
            Ok(Restored { device, notes }) => {
                print(&format!("restored {}", describe(&device)));
                notes.iter().for_each(|note| print(&format!("note: {note}")));
            }
            Err(abort) => {
                let message =
                    format!("{}\nnote: {} is kept", abort.message, journal.path.display());
                failures.push(Abort { message, ..abort });
            }
        }
    }
    if wanted.is_empty() {
        let name = link.name.as_deref().unwrap_or(BUILT_IN);
        print(&printable(&format!("nothing to restore on {name}")));
        others.iter().for_each(point_out);
        match link.name.is_some().then(|| args.suite.release(&station, args.time_slack)) {
            Some(Ok(device)) => print(&format!("{} has no connection open", describe(&device))),
            Some(Err(abort)) => failures.push(abort),
            None => {}
        }
    }
    failures.iter().for_each(|abort| print_error(&abort.message));
    Ok(failures.iter().map(|abort| abort.exit).max().unwrap_or(Exit::Passed))
}

/// An adapter that is plugged in again may get a new name, and its journal would go unnoticed.
pub(super) fn point_out_others(suite: &dyn Suite, options: &Options) {
    let journals = options.journals.iter().flat_map(|it| it.of_suite(suite.name())).flatten();
    journals.filter(|journal| journal.link != options.link).for_each(|it| point_out(&it));
}

fn point_out(Journal { link, address, path, .. }: &Journal) {
    print(&printable(&format!(
        "note: a run left the device at {address} on {link} unrestored; if that link has a new name, \
         give `enconform restore` that and --journal {}",
        path.display()
    )));
}

fn describe(device: &DeviceSummary) -> String {
    let simulated = if device.simulated { "simulated " } else { "" };
    printable(&format!("the {simulated}device at {} ({})", device.address, device.identity))
}
