//! junit.xml. It is red exactly when the exit code is not 0.

use enconform_runner::{CaseResult, Conclusion, RunResult, SuiteResult, Verdict};
use quick_junit::{NonSuccessKind, Report, SerializeError, TestCase, TestCaseStatus, TestSuite};

use crate::{diagnostic, printable, text::one_line};

pub(crate) fn render(run: &RunResult) -> Result<Vec<u8>, SerializeError> {
    let mut report = Report::new("enconform");
    report.add_test_suites(run.suites.iter().map(|result| suite(run, result)));
    report.to_string().map(String::into_bytes)
}

fn suite(run: &RunResult, result: &SuiteResult) -> TestSuite {
    let simulated = if result.simulated { " (simulated)" } else { "" };
    let mut suite = TestSuite::new(format!("{}{simulated}", result.suite));
    suite.set_time(result.duration);
    suite.add_property(("simulated".to_owned(), result.simulated.to_string()));
    suite.add_property(("link".to_owned(), one_line(&result.link)));
    if let Some(device) = &result.device {
        suite.add_property((
            "device".to_owned(),
            one_line(&format!("{} ({})", device.name, device.identity)),
        ));
    }
    suite.add_test_cases(result.cases.iter().map(|it| case(result, it, run.strict)));

    // JUnit has no place for what went wrong outside a case, so that becomes a case of its own.
    if run.conclusion() == Conclusion::NoVerdict && suite.errors == 0 {
        let problems = printable(&result.problems.join("\n"));
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        status.set_message(if problems.is_empty() { "every case was skipped" } else { &problems });
        suite.add_test_case(TestCase::new(result.suite, status));
    }
    suite
}

fn case(suite: &SuiteResult, result: &CaseResult, strict: bool) -> TestCase {
    let problem = |kind, ty: &str, message: &str, description: String| {
        let mut status = TestCaseStatus::non_success(kind);
        status.set_type(ty).set_message(printable(message)).set_description(description);
        status
    };
    let found = |kind| {
        problem(
            kind,
            &result.verdict.to_string(),
            &result.message,
            diagnostic::finding(suite, result),
        )
    };
    let status = match (result.verdict, diagnostic::drift(suite, result)) {
        (Verdict::Fail, _) => found(NonSuccessKind::Failure),
        (Verdict::Warn, _) if strict => found(NonSuccessKind::Failure),
        (Verdict::Error, _) => found(NonSuccessKind::Error),
        (_, Some(diff)) => {
            problem(NonSuccessKind::Failure, "drift", "the frames differ from the baseline", diff)
        }
        (Verdict::Skip, None) => {
            let mut status = TestCaseStatus::skipped();
            status.set_message(printable(&result.message));
            status
        }
        (Verdict::Pass | Verdict::Warn, None) => TestCaseStatus::success(),
    };

    let id = &*result.spec.id;
    let mut case = TestCase::new(id, status);
    case.set_classname(id.rsplit_once('/').map_or(id, |(topic, _)| topic).replace('/', "."));
    case.set_time(result.duration);
    if result.verdict == Verdict::Warn {
        case.set_system_out(format!("warn\n{}", diagnostic::finding(suite, result)));
    }
    case
}
