//! The runner on a bus of its own: it needs no edit for a new one, and its rules show without a protocol.

use std::{cell::RefCell, collections::VecDeque, rc::Rc, time::Duration};

use enconform_link::LinkError;
use enconform_master::Error;
use enconform_runner::{
    Ability, Baseline, Bench, Case, Conclusion, Context, DeviceSummary, Dut, Effects, Journals,
    Options, Outcome, RunResult, Selection, Stop, SuiteResult, Unobserved, Verdict, run_suite,
    script::{self, Scriptable, Slot},
    selfcheck::{Findings, Subject},
};
use rstest::rstest;
use tokio::sync::watch;

/// A device with one setting, which echoes what it is sent.
#[derive(Default)]
struct Hardware {
    setting: u8,
    dead: bool,
    keeps_changes: bool,
    losses: u64,
    echoes: VecDeque<Vec<u16>>,
}

struct Toy(Rc<RefCell<Hardware>>, Context);

fn silence() -> Stop {
    Error::Silent { awaited: "reply".into(), within: Duration::ZERO }.into()
}

impl Dut for Toy {
    const SUITE: &'static str = "toy";
    type Target = Rc<RefCell<Hardware>>;
    type Need = Never;
    type Settings = u8;

    async fn connect(
        target: Self::Target,
        context: Context,
        _: Option<&u8>,
    ) -> Result<Self, LinkError> {
        let dead = target.borrow().dead;
        if dead { Err(LinkError::new("nobody there")) } else { Ok(Self(target, context)) }
    }
    fn context(&mut self) -> &mut Context {
        &mut self.1
    }
    fn summary(&self) -> DeviceSummary {
        let text = || "toy".to_owned();
        DeviceSummary {
            name: text(),
            address: text(),
            identity: text(),
            firmware: None,
            description: text(),
            simulated: false,
        }
    }
    fn lacks(&self, _: Never) -> Option<String> {
        Some("it never has it".into())
    }
    fn reply_limit(&self) -> Duration {
        Duration::from_secs(1)
    }
    fn start_over(&mut self, _: Effects) {}
    async fn recover(&mut self) -> Outcome {
        if self.0.borrow().dead { Err(silence()) } else { Ok(()) }
    }
    async fn read_settings(&mut self, _: Effects) -> Outcome<u8> {
        Ok(self.0.borrow().setting)
    }
    async fn has_settings(&mut self, settings: &u8) -> Outcome<bool> {
        Ok(self.0.borrow().setting == *settings)
    }
    async fn restore(&mut self, settings: &u8, _: Effects) -> Outcome {
        let mut hardware = self.0.borrow_mut();
        if hardware.keeps_changes {
            return Err(Stop::fail("setting", settings, hardware.setting));
        }
        hardware.setting = *settings;
        Ok(())
    }
    fn link_losses(&self) -> (u64, Option<&'static str>) {
        (self.0.borrow().losses, Some("the wire crackled"))
    }
    fn nonvolatile_writes(&self) -> u32 {
        0
    }
}

impl Scriptable for Toy {
    const PLACEHOLDERS: &'static [&'static str] = &["pair"];

    fn expand(&self, _: &str) -> Outcome<Vec<u16>> {
        Ok(vec![1, 2])
    }
    async fn send_words(&mut self, words: &[u16], _: bool) -> Outcome {
        self.0.borrow_mut().echoes.push_back(words.into());
        Ok(())
    }
    async fn receive_words(&mut self, _: &[Vec<Slot>], _: Duration) -> Outcome<Option<Vec<u16>>> {
        Ok(self.0.borrow_mut().echoes.pop_front())
    }
    async fn expect_nothing(&mut self, _: Option<Duration>) -> Outcome {
        self.0
            .borrow_mut()
            .echoes
            .pop_front()
            .map_or(Ok(()), |_| Err(Stop::fail("frame", "none", "one")))
    }
    async fn pass_time(&mut self, _: Duration) -> Outcome {
        Ok(())
    }
    fn word_at(index: usize) -> (String, usize) {
        (format!("byte {index}"), 2)
    }
}

#[derive(Clone, Copy)]
struct Never;

impl std::fmt::Display for Never {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("never")
    }
}

impl std::str::FromStr for Never {
    type Err = String;
    fn from_str(_: &str) -> Result<Self, String> {
        Ok(Self)
    }
}

fn options(journals: Option<Journals>) -> Options {
    Options {
        link: "wire".into(),
        command: "run".into(),
        restore_command: "restore".into(),
        allowed: Effects::SETTINGS,
        seed: 1,
        time_slack: 1.0,
        simulated: false,
        journals,
        interrupt: watch::channel(false).1,
    }
}

async fn run_on(
    hardware: &Rc<RefCell<Hardware>>,
    cases: &[Case<Toy>],
    options: &Options,
) -> SuiteResult {
    run_suite(cases, hardware.clone(), Ok(Bench::default()), options, &mut Unobserved).await
}

async fn run(cases: &[Case<Toy>]) -> SuiteResult {
    run_on(&Rc::default(), cases, &options(None)).await
}

fn verdicts(result: &SuiteResult) -> Vec<Verdict> {
    result.cases.iter().map(|case| case.verdict).collect()
}

fn conclusion(result: SuiteResult, strict: bool) -> Conclusion {
    RunResult { suites: vec![result], strict, ..RunResult::default() }.conclusion()
}

fn passing(name: &str) -> Case<Toy> {
    Case::protocol(name).run(async |_| Ok(()))
}

/// Changes the setting, and then ends as `end` says.
fn changing(end: impl AsyncFn(&mut Toy) -> Outcome + 'static) -> Case<Toy> {
    Case::protocol("change").effects(Effects::SETTINGS).run(async move |dut: &mut Toy| {
        dut.0.borrow_mut().setting += 1;
        end(dut).await
    })
}

#[tokio::test(start_paused = true)]
async fn a_skip_says_what_would_enable_the_case_and_all_skipped_is_no_verdict() {
    let result = run(&[
        Case::protocol("a").needs(Never).run(async |_| Ok(())),
        Case::protocol("b").bench(Ability::Shaft).run(async |_| Ok(())),
        Case::protocol("c").effects(Effects::all()).run(async |_| Ok(())),
    ])
    .await;
    let messages: Vec<_> = result.cases.iter().map(|case| &*case.message).collect();
    let bench = "needs a bench that can turn the shaft: give --bench or --control";
    assert_eq!(messages, ["it never has it", bench, "needs --allow flash,address,reset"]);
    assert_eq!(conclusion(result, false), Conclusion::NoVerdict);
}

#[tokio::test(start_paused = true)]
async fn an_advisory_case_only_warns_unless_the_run_is_strict() {
    let result =
        run(&[Case::protocol("a").advisory().run(async |_| Err(Stop::fail("x", 1, 2)))]).await;
    assert_eq!(verdicts(&result), [Verdict::Warn]);
    assert_eq!(conclusion(result.clone(), false), Conclusion::Passed);
    assert_eq!(conclusion(result, true), Conclusion::Failed);
}

#[tokio::test(start_paused = true)]
async fn a_device_that_dies_fails_that_case_and_the_rest_are_errors() {
    let killer = Case::protocol("b").advisory().run(async |dut: &mut Toy| {
        dut.0.borrow_mut().dead = true;
        Ok(())
    });
    let result = run(&[passing("a"), killer, passing("c")]).await;
    assert_eq!(verdicts(&result), [Verdict::Pass, Verdict::Fail, Verdict::Error]);
    assert_eq!(conclusion(result, false), Conclusion::Failed);
}

#[tokio::test(start_paused = true)]
async fn a_device_that_was_never_reached_is_no_verdict() {
    let hardware = Rc::new(RefCell::new(Hardware { dead: true, ..Hardware::default() }));
    let result = run_on(&hardware, &[passing("a")], &options(None)).await;
    assert_eq!(result.cases[0].message, "not run: nobody there");
    assert_eq!(conclusion(result, false), Conclusion::NoVerdict);
}

#[rstest]
#[case::once(1, true, Verdict::Pass)]
#[case::every_time(9, true, Verdict::Error)]
#[case::the_same_wrong_bytes_twice(9, false, Verdict::Fail)]
#[tokio::test(start_paused = true)]
async fn a_failure_on_a_lossy_link_is_tried_again(
    #[case] times: u64,
    #[case] silent: bool,
    #[case] verdict: Verdict,
) {
    let case = Case::protocol("a").run(async move |dut: &mut Toy| {
        if dut.0.borrow().losses == times {
            return Ok(());
        }
        dut.0.borrow_mut().losses += 1;
        Err(if silent { silence() } else { Stop::fail("x", 1, 2) })
    });
    assert_eq!(verdicts(&run(&[case]).await), [verdict]);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_host_does_not_blame_the_device() {
    let folder = tempfile::tempdir().unwrap();
    let case = Case::protocol("a").timed().run(async |_| {
        tokio::time::advance(Duration::from_secs(1)).await;
        Err(Stop::fail("time", 1, 2))
    });
    let result =
        run_on(&Rc::default(), &[case], &options(Some(Journals::in_folder(folder.path())))).await;
    assert_eq!(verdicts(&result), [Verdict::Error]);
    assert!(result.cases[0].message.contains("this host stalled"));
}

#[rstest]
#[case::failure(changing(async |_| Err(Stop::fail("x", 1, 2))), Verdict::Fail)]
#[case::time_out(changing(async |_| std::future::pending().await), Verdict::Error)]
#[tokio::test(start_paused = true)]
async fn settings_are_restored_however_a_case_ends(
    #[case] case: Case<Toy>,
    #[case] verdict: Verdict,
) {
    let hardware = Rc::default();
    assert_eq!(verdicts(&run_on(&hardware, &[case], &options(None)).await), [verdict]);
    assert_eq!(hardware.borrow().setting, 0);
}

#[tokio::test(start_paused = true)]
async fn a_failed_restore_keeps_the_first_originals_and_stops_the_next_run() {
    let folder = tempfile::tempdir().unwrap();
    let journals = Journals::in_folder(folder.path());
    let options = options(Some(journals.clone()));
    let hardware =
        Rc::new(RefCell::new(Hardware { setting: 7, keeps_changes: true, ..Hardware::default() }));
    let cases = [changing(async |_| Ok(())), changing(async |_| Ok(()))];
    assert_eq!(conclusion(run_on(&hardware, &cases, &options).await, false), Conclusion::NoVerdict);

    hardware.borrow_mut().keeps_changes = false;
    let refused = run_on(&hardware, &cases, &options).await;
    assert!(refused.problems[0].contains("an earlier run was cut off"), "{:?}", refused.problems);

    let journal = journals.of_suite("toy").remove(0).unwrap();
    enconform_runner::restore::<Toy>(&journal, hardware.clone(), Bench::default(), 1.0)
        .await
        .unwrap()
        .unwrap();
    assert_eq!(hardware.borrow().setting, 7);
    assert!(journals.of_suite("toy").is_empty());
}

#[tokio::test(start_paused = true)]
async fn nothing_is_changed_if_the_journal_cannot_be_written() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let hardware = Rc::new(RefCell::new(Hardware { keeps_changes: true, ..Hardware::default() }));
    let options = options(Some(Journals::in_folder(file.path())));
    let result = run_on(&hardware, &[changing(async |_| Ok(()))], &options).await;
    assert_eq!(verdicts(&result), [Verdict::Error]);
    assert_eq!(hardware.borrow().setting, 0);
}

#[rstest]
#[case("toy/one/a", Ok("toy/one/a"))]
#[case("one/", Ok("toy/one/a toy/one/b"))]
#[case("*/A", Ok("toy/one/a toy/two/a"))]
#[case("layer:vendor", Ok("toy/two/a"))]
#[case("toy/one/aa", Err("`toy/one/aa` matches no case\nhelp: did you mean `toy/one/a`?"))]
#[case("*vendor", Err("`*vendor` matches no case\nhelp: `enconform list` shows the ids"))]
fn only_selects_or_complains(#[case] pattern: &str, #[case] expected: Result<&str, &str>) {
    let cases = [passing("one/a"), passing("one/b"), Case::vendor("two/a").run(async |_| Ok(()))];
    let specs: Vec<_> = cases.iter().map(|case| case.spec().clone()).collect();
    let selected = Selection::new(&[pattern.into()], &[], &specs).map(|selection| {
        specs
            .iter()
            .filter(|it| selection.includes(it))
            .map(|it| &*it.id)
            .collect::<Vec<_>>()
            .join(" ")
    });
    assert_eq!(
        selected.map_err(|it| it.to_string()),
        expected.map(String::from).map_err(String::from)
    );
}

#[rstest]
#[case("> 0x0A 0bh c # any spelling\n< 0A ?? 0C within 1.5s", "")]
#[case("> {pair} 03\n< 01 ...", "")]
#[case("> 05\n<? 04\n< 06 | 05\n<? 07\n< nothing for 5ms", "")]
#[case("> 01 02\n< 02 02 | 01 03", "byte 1: expected 02 02 or 01 03, received 01 02")]
#[case("> 01 02\n< 01", "byte 1: expected 01, received 01 02")]
#[case("> 01\n<? 02\n> 03\n< 03", "frame that nobody asked for: expected none, received 01")]
#[case("< 01 within 20ms", "no frame 01 within 20 ms")]
#[tokio::test(start_paused = true)]
async fn a_script_passes_or_names_what_differs(#[case] source: &str, #[case] message: &str) {
    let result = run(&[script::compile("a", "a.scn", source).unwrap()]).await;
    assert_eq!(result.cases[0].message, message);
    assert_eq!(verdicts(&result), [if message.is_empty() { Verdict::Pass } else { Verdict::Fail }]);
}

#[rstest]
#[case("< 01\n> 01 100", "a.scn:2:6: expected up to 2 hex digits for byte 1")]
#[case("> 01 ??", "a.scn:1:6: a frame that is sent cannot have a wildcard")]
#[case("< {nope}", "a.scn:1:3: the placeholders are pair")]
#[case("  sned 01", "a.scn:1:3: no line starts with `sned`")]
#[case("wait -5ms", "a.scn:1:6: expected a time")]
#[case("wait 1e99s", "a.scn:1:6: expected a time")]
#[case("suite profibus", "a.scn:1:7: expected `toy`")]
#[case("layer top", "a.scn:1:7: expected protocol, profile or vendor")]
#[case("format 2", "a.scn:1:8: expected format 1")]
#[case("> 01\n< nothing", "a.scn: it awaits no frame")]
#[case("> 01\n< any\ncheck settings", "a.scn: it awaits no frame")]
#[case("check pulse", "a.scn:1:7: expected settings, alive or slots")]
fn a_mistake_in_a_script_is_shown_at_its_place(#[case] source: &str, #[case] start: &str) {
    let error = script::compile::<Toy>("a", "a.scn", source).err().unwrap().to_string();
    assert!(error.starts_with(start), "{error}");
}

#[test]
fn selfcheck_reports_a_missed_fault_an_unproven_case_and_a_false_alarm() {
    // The setting stands for the firmware: the sharp case fails on 1, and the blind one on nothing.
    let cases = || {
        let sharp = Case::protocol("sharp").catches(&["seen"]).run(async |dut: &mut Toy| {
            if dut.0.borrow().setting == 1 { Err(Stop::fail("x", 0, 1)) } else { Ok(()) }
        });
        vec![sharp, Case::protocol("blind").catches(&["unseen", "imagined"]).run(async |_| Ok(()))]
    };
    let specs: Vec<_> = cases().iter().map(|case| case.spec().clone()).collect();
    let faults = ["seen", "unseen", "orphan"].map(Subject::Fault);
    let subjects = [&[Subject::Plain, Subject::Variant("legal")], &faults[..]].concat();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();

    let mut findings = Findings::default();
    findings.check(&specs, &subjects, |subject, selected| {
        let setting = u8::from(matches!(subject, Subject::Fault("seen") | Subject::Variant(_)));
        let mut cases = cases();
        cases.retain(|case| selected(case.spec()));
        let hardware = Rc::new(RefCell::new(Hardware { setting, ..Hardware::default() }));
        runtime.block_on(run_on(&hardware, &cases, &options(None)))
    });
    assert_eq!((findings.faults_caught, findings.cases_proven, findings.false_alarms), (1, 1, 1));
    let expected = [
        "legal draws `fail` from toy/sharp x: expected 0, received 1",
        "missed: unseen draws `pass` from toy/blind",
        "no case is meant for orphan",
        "toy/blind is not shown to catch anything",
        "toy/blind names imagined, which is no fault or quirk",
    ];
    assert_eq!(findings.problems, expected);
}

#[tokio::test(start_paused = true)]
async fn a_skip_is_drift_unless_it_is_by_chance() {
    let ending = |name, stop: Stop| Case::protocol(name).run(async move |_| Err(stop.clone()));
    let mut result = run(&[
        ending("a", Stop::skip("gone")),
        ending("b", Stop::inconclusive("at zero")),
        ending("new", Stop::skip("gone")),
    ])
    .await;
    let files = ["toy/a", "toy/b"].map(|id| (id.into(), "---\nsource: x\n---\nformat 1".into()));
    Baseline::new("trusted", files).unwrap().notice_skips(&mut result);
    assert_eq!(
        result.cases.iter().map(|it| it.drift.is_some()).collect::<Vec<_>>(),
        [true, false, false]
    );
}
