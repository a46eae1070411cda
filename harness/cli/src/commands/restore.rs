use enconform_reports::{
    console::{print, print_error},
    printable,
};
use enconform_runner::{Journal, Journals};

use crate::{
    args::RestoreArgs,
    exit::{Abort, Exit},
};

pub(crate) fn restore(args: &RestoreArgs) -> Result<Exit, Abort> {
    let link = args.suite.link(&args.link);
    let mut exit = Exit::Passed;
    let mut note_failure = |abort: Abort| {
        print_error(&abort.message);
        exit = exit.max(abort.exit);
    };

    let found = match &args.journal {
        Some(path) => vec![Journal::load(path)],
        None => Journals::of_this_user().of_suite(args.suite.name()),
    };
    let journals =
        found.into_iter().filter_map(|it| it.map_err(|error| note_failure(error.into())).ok());
    let (wanted, others): (Vec<Journal>, Vec<Journal>) = journals.partition(|journal| {
        let here = args.journal.is_some() || link.name.as_ref() == Some(&journal.link);
        here && link.address.as_ref().is_none_or(|address| *address == journal.address)
    });

    for journal in &wanted {
        match args.suite.restore(journal, args) {
            Ok(device) => {
                let simulated = if device.simulated { ", simulated" } else { "" };
                print(&format!(
                    "restored the device at {} ({}){simulated}",
                    device.address, device.identity
                ));
            }
            Err(abort) => {
                let message =
                    format!("{}\nnote: {} is kept", abort.message, journal.path.display());
                note_failure(Abort { message, ..abort });
            }
        }
    }
    if wanted.is_empty() {
        print(&printable(&format!(
            "nothing to restore on {}",
            link.name.as_deref().unwrap_or(super::run::BUILT_IN)
        )));
        for Journal { link, address, path, .. } in &others {
            print(&printable(&format!(
                "note: the device at {address} on {link} has a journal; if its link has a new name, add --journal {}",
                path.display()
            )));
        }
    }
    Ok(exit)
}
