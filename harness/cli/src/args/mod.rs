//! The command line. Every name here is a promise.

mod link;
mod values;

use std::{
    num::{NonZeroU64, NonZeroUsize},
    path::PathBuf,
    time::Duration,
};

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;
use enconform_link::stream::HostPort;
use enconform_runner::{Effects, Shard};

pub(crate) use self::link::{LinkArgs, mac_id};
use self::values::{duration, effect, listen_address, rate, slack};
use crate::suites::{self, Suite, Suites};

pub(crate) const DEFAULT_SEED: u64 = 1;

/// Protocol conformance tests for fieldbus rotary encoders
#[derive(Parser)]
#[command(name = "enconform", version, args_override_self = true)]
#[command(
    after_help = "Exit codes: 0 passed, 1 a failure, drift or finding, 2 wrong usage or a bad file, 3 no verdict"
)]
pub(crate) enum Command {
    /// Test a device; with no link, the built-in reference encoder
    Run(Box<RunArgs>),
    /// Fuzz a device of your own, and get a minimal script for whatever breaks it
    Stress(Box<StressArgs>),
    /// Run a reference encoder on a real link
    Sim(SimArgs),
    /// List the cases, or the reference encoders' faults or variants
    List(ListArgs),
    /// Show what a case requires, and the frames that it exchanges
    Explain {
        /// A case id, as `list` shows it
        id: String,
    },
    /// Show that every fault is caught, every case catches something, and no legal device fails
    Selfcheck {
        #[arg(value_parser = suites::parse_some, default_value = "all")]
        suite: Suites,
        #[arg(long)]
        json: bool,
    },
    /// Decode and judge recorded traffic, with no device
    Check(CheckArgs),
    /// Print a commented device file, made from a vendor's EDS or GSD
    Init {
        /// An EDS for DeviceNet or EtherNet/IP, or a GSD for PROFIBUS DP
        file: PathBuf,
    },
    /// Put a device's settings back after a run was killed
    Restore(RestoreArgs),
    /// Join or compare the reports of earlier runs
    #[command(subcommand)]
    Report(ReportCommand),
    /// Print the script that completes these commands in a shell
    Completions { shell: Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    ManPages { folder: PathBuf },
}

#[derive(Args)]
pub(crate) struct CheckArgs {
    /// A candump log, or a Vector ASC, PEAK TRC, pcap or pcapng file
    pub(crate) capture: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    pub(crate) json: bool,
    /// Leave out the conversation, and print only the findings
    #[arg(long)]
    pub(crate) quiet: bool,
    /// Fail on warnings too
    #[arg(long)]
    pub(crate) strict: bool,
}

#[derive(Subcommand)]
pub(crate) enum ReportCommand {
    /// Join the shards of a run, or runs of different suites, and give the verdict of the whole
    Merge {
        /// Each a report.json, or its folder
        #[arg(value_name = "REPORT", required = true)]
        reports: Vec<PathBuf>,
        /// Write the joined reports here
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// List what regressed, what was mended and which timings moved. A regression is exit code 1
    Diff {
        /// A report.json, or its folder
        old: PathBuf,
        /// The same, of the later run
        new: PathBuf,
    },
}

#[derive(Args, Default, Clone)]
pub(crate) struct MutationArgs {
    /// Give the reference encoder a firmware bug (see `list --faults` and `list --stress-faults`)
    #[arg(long, value_name = "NAME")]
    pub(crate) fault: Option<String>,
    /// Make the reference encoder a different, legal device (see `list --variants`)
    #[arg(long, value_name = "NAME")]
    pub(crate) variant: Option<String>,
}

#[derive(Args, Default)]
pub(crate) struct RunArgs {
    /// devicenet, ethernetip, profibus, interbus, or all
    #[arg(value_parser = suites::parse_some)]
    pub(crate) suite: Suites,
    /// What the device claims: a built-in description (rm7, ai25, class1, class2), or an EDS, GSD or TOML file
    #[arg(long, value_name = "NAME|FILE")]
    pub(crate) device: Option<PathBuf>,
    /// Run this .scn file, or those in this folder, in place of the suite's own cases. May be repeated
    #[arg(long, value_name = "FILE|DIR")]
    pub(crate) script: Vec<PathBuf>,
    /// Run only these cases: an id, a folder of ids, a glob, or layer:NAME. May be repeated
    #[arg(long, value_name = "GLOB")]
    pub(crate) only: Vec<String>,
    /// Leave these cases out. May be repeated
    #[arg(long, value_name = "GLOB")]
    pub(crate) skip: Vec<String>,
    /// Run the I-th of N equal shares of the cases. `report merge` joins them
    #[arg(long, value_name = "I/N")]
    pub(crate) shard: Option<Shard>,
    /// Run the cases in the order that this number draws
    #[arg(long, value_name = "N")]
    pub(crate) shuffle: Option<u64>,
    /// Change no setting, not even to restore it afterwards
    #[arg(long, conflicts_with = "allow")]
    pub(crate) read_only: bool,
    /// Also run cases that save (flash), change address or baud rate (address), or restart (reset)
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = effect)]
    pub(crate) allow: Vec<Effects>,
    /// Fail on warnings
    #[arg(long)]
    pub(crate) strict: bool,
    /// A TOML file of known failures, which are let through
    #[arg(long, value_name = "FILE")]
    pub(crate) waivers: Option<PathBuf>,
    /// Compare each case's frames with the snapshots in this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) golden: Option<PathBuf>,
    /// Write the snapshots instead, if the run passes
    #[arg(long, requires = "golden")]
    pub(crate) bless: bool,
    /// Stretch every time limit, for a slow link or a busy host
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = slack)]
    pub(crate) time_slack: f64,
    /// For the cases that draw random settings
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub(crate) seed: u64,
    /// Write report.html, report.json, junit.xml, summary.md and traffic.pcapng here
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) mutation: MutationArgs,
    #[command(flatten)]
    pub(crate) link: LinkArgs,
}

#[derive(Args)]
pub(crate) struct StressArgs {
    /// devicenet, ethernetip, profibus or interbus
    #[arg(value_parser = suites::parse_one)]
    pub(crate) suite: &'static dyn Suite,
    /// Your word that the device at the link is yours and drives nothing. It may hang, restart and lose its settings
    #[arg(long)]
    pub(crate) test_device: bool,
    /// How long to search, such as 90s, 10m or 8h. Shrinking a finding may take longer [default: 30s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(crate) duration: Option<Duration>,
    /// Stop after this many sequences, with no time limit unless one is given
    #[arg(long, value_name = "N")]
    pub(crate) sequences: Option<NonZeroU64>,
    /// Stop after this many findings
    #[arg(long, value_name = "N", default_value = "10")]
    pub(crate) max_findings: NonZeroUsize,
    /// Requests a second, or 0 for no limit [default: 1000 on a link]
    #[arg(long, value_name = "N", value_parser = rate)]
    pub(crate) rate: Option<u32>,
    /// Write no setting after this many non-volatile writes [default: on a link 1000, or 50 with --allow flash]
    #[arg(long, value_name = "N")]
    pub(crate) max_writes: Option<u32>,
    /// The same seed gives the same sequences
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SEED)]
    pub(crate) seed: u64,
    /// What the device claims: a built-in description or a file, as for `run`
    #[arg(long, value_name = "NAME|FILE")]
    pub(crate) device: Option<PathBuf>,
    /// Write no setting, and never switch the power
    #[arg(long, conflicts_with = "allow")]
    pub(crate) read_only: bool,
    /// Also send a few saves (flash) or restarts (reset). No address is ever changed
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = effect)]
    pub(crate) allow: Vec<Effects>,
    /// Also fail on what was seen once and did not come again
    #[arg(long)]
    pub(crate) strict: bool,
    /// Stretch every time limit, for a slow link or a busy host
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = slack)]
    pub(crate) time_slack: f64,
    /// Write the reports and the scripts here [default: only the scripts, to findings/]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) mutation: MutationArgs,
    #[command(flatten)]
    pub(crate) link: LinkArgs,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("where").required(true))]
pub(crate) struct SimArgs {
    /// devicenet, ethernetip, profibus or interbus
    #[arg(value_parser = suites::parse_one)]
    pub(crate) suite: &'static dyn Suite,
    /// Speak over TCP what the link of the suite does. A bare PORT is on loopback, and port 0 is any free one
    #[arg(long, value_name = "HOST:PORT", group = "where", value_parser = listen_address)]
    pub(crate) listen: Option<HostPort>,
    /// Join a SocketCAN interface (DeviceNet)
    #[arg(long, value_name = "NAME", group = "where")]
    pub(crate) iface: Option<String>,
    /// Speak slcan (DeviceNet) or PROFIBUS on a new pseudo-terminal
    #[arg(long, group = "where")]
    pub(crate) pty: bool,
    /// Also listen here for commands to the shaft and the power
    #[arg(long, value_name = "HOST:PORT", value_parser = listen_address)]
    pub(crate) control: Option<HostPort>,
    #[command(flatten)]
    pub(crate) mutation: MutationArgs,
}

#[derive(Args)]
pub(crate) struct ListArgs {
    #[arg(value_parser = suites::parse_some, default_value = "all")]
    pub(crate) suite: Suites,
    /// List the names that --fault takes
    #[arg(long, conflicts_with = "variants")]
    pub(crate) faults: bool,
    /// List the further names that --fault takes: robustness bugs, which only `stress` finds
    #[arg(long, conflicts_with_all = ["faults", "variants"])]
    pub(crate) stress_faults: bool,
    /// List the names that --variant takes
    #[arg(long)]
    pub(crate) variants: bool,
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct RestoreArgs {
    /// devicenet, ethernetip, profibus or interbus
    #[arg(value_parser = suites::parse_one)]
    pub(crate) suite: &'static dyn Suite,
    /// This journal, even if it was written for another link
    #[arg(long, value_name = "FILE")]
    pub(crate) journal: Option<PathBuf>,
    /// Stretch every time limit, for a slow link or a busy host
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = slack)]
    pub(crate) time_slack: f64,
    #[command(flatten)]
    pub(crate) link: LinkArgs,
}

/// The words of those flags that have a value, for a command line that gives them again.
pub(crate) fn words_of(
    flags: impl IntoIterator<Item = (&'static str, Option<String>)>,
) -> Vec<String> {
    flags.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().collect()
}
