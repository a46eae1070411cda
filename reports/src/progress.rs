//! A line for each case as it ends, and on a terminal a bar below them.

use std::{
    borrow::Cow,
    time::{Duration, Instant},
};

use enconform_runner::{CaseResult, DeviceSummary, Observer, Spec, Verdict, Waiver};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{
    console::{print, print_note, verdict_label},
    overview,
    text::one_line,
};

const BAR: &str = "{spinner} [{bar:24}] {pos}/{len} {elapsed} {wide_msg}";
const SEARCH_BAR: &str = "{spinner} [{bar:24}] {elapsed} {wide_msg}";
const SEARCH_STEPS: u64 = 1000;
/// How often a search tells how it stands, where there is no bar.
const STATUS_EVERY: Duration = Duration::from_secs(10);

/// The bar is drawn on standard error, and only if that is a terminal.
pub struct Progress<'a> {
    may_draw: bool,
    bar: Option<ProgressBar>,
    waivers: &'a [Waiver],
    /// When a search last told how it stands. `None` for a list of cases.
    told: Option<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(may_draw: bool, waivers: &'a [Waiver]) -> Self {
        Self { may_draw, bar: None, waivers, told: None }
    }

    /// For work that has no list of cases.
    pub fn of_search(may_draw: bool) -> Self {
        Self { may_draw, bar: None, waivers: &[], told: Some(Instant::now()) }
    }

    fn print(&self, line: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| print(line)),
            None => print(line),
        }
    }
}

impl Observer for Progress<'_> {
    fn connecting(&mut self, suite: &str, link: &str, cases: usize) {
        let plural = if cases == 1 { "" } else { "s" };
        let (work, template, length) = match self.told {
            Some(_) => ("stress".into(), SEARCH_BAR, SEARCH_STEPS),
            None => (format!("{cases} case{plural}"), BAR, cases as u64),
        };
        self.print(&format!("{suite} on {}: {work}", one_line(link)));
        if !self.may_draw {
            return;
        }
        let style = ProgressStyle::with_template(template).expect("the template is a constant");
        let bar = ProgressBar::new(length).with_style(style.progress_chars("=> "));
        bar.set_message("looking for the device");
        bar.enable_steady_tick(Duration::from_millis(120));
        self.bar = Some(bar);
    }

    fn connected(&mut self, device: &DeviceSummary) {
        let DeviceSummary { name, address, description, simulated, .. } = device;
        let simulated = if *simulated { ", simulated" } else { "" };
        self.print(&format!(
            "device       \"{}\" at {address} ({}){simulated}",
            one_line(name),
            one_line(&overview::identity(device))
        ));
        self.print(&format!("description  {}\n", one_line(description)));
    }

    fn started(&mut self, case: &Spec) {
        if let Some(bar) = &self.bar {
            bar.set_message(one_line(&case.id));
        }
    }

    fn finished(&mut self, case: &CaseResult) {
        let mut case = Cow::Borrowed(case);
        for waiver in self.waivers {
            waiver.apply(case.to_mut());
        }
        let remark = match case.verdict {
            Verdict::Pass => case.notes.join("; "),
            Verdict::Waived => case.waiver.clone().unwrap_or_default(),
            // In full after the last case.
            Verdict::Fail | Verdict::Warn => String::new(),
            Verdict::Skip | Verdict::Error => {
                case.message.lines().next().unwrap_or_default().into()
            }
        };
        let line = format!(
            "{} {:<48} {}",
            verdict_label(case.verdict),
            one_line(&case.spec.id),
            one_line(&remark)
        );
        self.print(line.trim_end());
        if let Some(bar) = &self.bar {
            bar.inc(1);
        }
    }

    fn advanced(&mut self, done: f64, status: &str) {
        match self.bar.as_ref().filter(|bar| !bar.is_hidden()) {
            Some(bar) => {
                bar.set_position((done * SEARCH_STEPS as f64) as u64);
                bar.set_message(one_line(status));
            }
            None if self.told.is_some_and(|at| at.elapsed() >= STATUS_EVERY) => {
                self.told = Some(Instant::now());
                print_note(&format!("{:.0}%: {status}", 100.0 * done));
            }
            None => {}
        }
    }

    fn noted(&mut self, remark: &str) {
        self.print(&format!("      {}", one_line(remark)));
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
