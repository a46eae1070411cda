//! The `enconform` binary: arguments in, calls out.

mod args;
mod commands;
mod exit;
mod runtime;
mod station;
mod suites;

use std::process::ExitCode;

use clap::Parser;
use enconform_reports::console::print_error;

use crate::args::Command;

fn main() -> ExitCode {
    let ended = match Command::parse() {
        Command::Run(args) => commands::run(&args),
        Command::Stress(args) => commands::stress(&args),
        Command::Sim(args) => args.suite.sim(&args),
        Command::List(args) => Ok(commands::list(&args)),
        Command::Explain { id } => commands::explain(&id),
        Command::Selfcheck { suite, json } => Ok(commands::selfcheck(suite, json)),
        Command::Check(args) => commands::check(&args),
        Command::Init { file } => commands::init(&file),
        Command::Restore(args) => commands::restore(&args),
        Command::Report(command) => commands::report(&command),
        Command::Completions { shell } => Ok(commands::completions(shell)),
        Command::ManPages { folder } => commands::man_pages(&folder),
    };
    let exit = ended.unwrap_or_else(|abort| {
        print_error(&abort.message);
        abort.exit
    });
    ExitCode::from(exit as u8)
}
