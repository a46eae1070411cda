//! One suite against one device, from connecting to the last case.

use enconform_link::{LinkError, record::Recorder};
use tokio::sync::watch;

use crate::{
    Bench, Case, CaseResult, Context, DeviceSummary, Dut, Effects, Journals, Spec, SuiteResult,
    Verdict, result::NOT_RUN, session::Session,
};

#[derive(Debug, Clone)]
pub struct Options {
    /// The link in the user's words. It is part of a journal's name.
    pub link: String,
    /// The command that repeats this run, less its selection.
    pub command: String,
    /// The command that restores this device after a kill.
    pub restore_command: String,
    pub allowed: Effects,
    pub seed: u64,
    pub time_slack: f64,
    /// Known before the device is reached. The device itself may say so later.
    pub simulated: bool,
    /// `None` for a built-in encoder, which dies with the process and runs on a virtual clock.
    pub journals: Option<Journals>,
    /// Turns true on Ctrl-C.
    pub interrupt: watch::Receiver<bool>,
}

/// Follows a run as it goes, to show progress.
pub trait Observer {
    fn connecting(&mut self, _suite: &str, _link: &str, _cases: usize) {}
    fn connected(&mut self, _device: &DeviceSummary) {}
    fn started(&mut self, _case: &Spec) {}
    fn finished(&mut self, _case: &CaseResult) {}
    /// For work that is no list of cases. `done` goes from 0 to 1.
    fn advanced(&mut self, _done: f64, _status: &str) {}
    fn noted(&mut self, _remark: &str) {}
}

pub struct Unobserved;

impl Observer for Unobserved {}

/// Every case gets a result, whatever goes wrong.
pub async fn run_suite<D: Dut>(
    cases: &[Case<D>],
    target: D::Target,
    bench: Result<Bench, LinkError>,
    options: &Options,
    observer: &mut dyn Observer,
) -> SuiteResult {
    observer.connecting(D::SUITE, &options.link, cases.len());
    let run_cases = async |session: &mut Session<'_, D>, device: &DeviceSummary| {
        observer.connected(device);
        let mut results = Vec::new();
        for case in cases {
            if !session.can_go_on() {
                break;
            }
            observer.started(case.spec());
            let result = session.run(case).await;
            observer.finished(&result);
            results.push(result);
        }
        results
    };
    let mut result = with_session(target, bench, options, run_cases).await;

    let cause = result.problems.first().and_then(|problem| problem.lines().next());
    let cause = cause.unwrap_or_default();
    let unrun = |case: &Case<D>| {
        CaseResult::unrun(case.spec(), Verdict::Error, format!("{NOT_RUN}{cause}"))
    };
    result.cases.extend(cases[result.cases.len()..].iter().map(unrun));
    result
}

/// Reaches the device and lends it to `work`, which gives the results. If it is not reached, there are none.
pub async fn with_session<D: Dut>(
    target: D::Target,
    bench: Result<Bench, LinkError>,
    options: &Options,
    work: impl AsyncFnOnce(&mut Session<'_, D>, &DeviceSummary) -> Vec<CaseResult>,
) -> SuiteResult {
    let recorder = Recorder::start();
    recorder.begin("connecting");
    let connecting = async {
        let bench = bench?.recorded_by(&recorder);
        let mut context = Context::new(bench, recorder.clone(), options.time_slack);
        context.allowed = options.allowed;
        D::connect(target, context, None).await
    };

    let mut results = Vec::new();
    let mut reply_limit = None;
    let (device, problems, nonvolatile_writes) = match connecting.await {
        Err(error) => (None, vec![error.to_string()], 0),
        Ok(dut) => {
            let device = DeviceSummary {
                simulated: options.simulated || dut.summary().simulated,
                ..dut.summary()
            };
            reply_limit = Some(dut.reply_limit());
            let mut session = Session::open(dut, options).await;
            results = work(&mut session, &device).await;
            let (problems, writes) = session.close();
            (Some(device), problems, writes)
        }
    };
    SuiteResult {
        suite: D::SUITE.into(),
        link: options.link.clone(),
        simulated: device.as_ref().map_or(options.simulated, |device| device.simulated),
        device,
        cases: results,
        problems,
        baseline: None,
        uncompared: 0,
        shard: None,
        reply_limit,
        nonvolatile_writes,
        duration: recorder.elapsed(),
        capture: recorder.take_capture(),
        command: options.command.clone(),
    }
}
