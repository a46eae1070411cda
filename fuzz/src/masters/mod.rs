//! A real case, run against a reference encoder whose replies are tampered with. An input is the
//! keys of the case and of a variant, whether the tampering waits for the case, and the tampering.

mod plan;

use std::rc::Rc;

use arbitrary::Unstructured;
use enconform_runner::{CaseResult, Observer, Spec, Verdict, script};
use enconform_sim::Kind;
use enconform_testbed::{Bus, FOR_EVER, Setup, cases_of, run_case, within};

use self::plan::Plan;
use crate::{
    names::{choose_mutation, hash, key_of, nearest},
    target::{Seeds, trace},
};

pub(crate) fn check<B: Bus>(input: &[u8]) {
    let (mut input, cases) = (Unstructured::new(input), cases_of::<B>());
    let case = nearest(input.arbitrary().unwrap(), cases.iter(), |it| &it.spec().id);
    let variant = choose_mutation(&mut input, &B::mutations(), &[Kind::Variant]).map(|it| it.name);
    let spares_survey: bool = input.arbitrary().unwrap();
    let tamperer = Rc::new(Plan::new(input));
    if !spares_survey {
        tamperer.begin();
    }
    let mut watch = Watch { tamperer: tamperer.clone(), heard_before: 0 };
    let setup = Setup { variant, tamperer: Some(tamperer.clone()), ..Setup::default() };
    let result =
        within(FOR_EVER, run_case(case, setup, &mut watch)).expect("the run hangs").unwrap();

    let [case] = &result.cases[..] else { panic!("{} results for one case", result.cases.len()) };
    case.transcript.iter().for_each(|entry| trace(format_args!("{}", entry.line)));
    let CaseResult { verdict, message, .. } = case;
    trace((verdict, message, &result.problems));
    match verdict {
        Verdict::Pass => assert!(tamperer.delivered() > watch.heard_before, "silence passes"),
        Verdict::Fail | Verdict::Error if !tamperer.has_acted() => panic!("false alarm: {message}"),
        _ => assert!(!message.is_empty(), "{verdict} with no reason"),
    }
    check_transcript::<B>(case);
}

/// Whatever the device sent, what was recorded of it can be read as a script.
fn check_transcript<B: Bus>(case: &CaseResult) {
    let lines: Vec<String> = case.transcript.iter().map(|entry| entry.line.to_string()).collect();
    if let Err(error) = script::compile::<B>("replay", "transcript", &lines.join("\n")) {
        assert!(error.to_string().contains("it awaits no frame"), "{error}");
    }
}

struct Watch {
    tamperer: Rc<Plan>,
    heard_before: usize,
}

impl Observer for Watch {
    fn started(&mut self, _case: &Spec) {
        self.tamperer.begin();
        self.heard_before = self.tamperer.delivered();
    }
}

/// Each case and each variant once, with a little tampering that follows from the name.
pub(crate) fn seeds<B: Bus>() -> Seeds {
    let seed = |case: &str, variant: &str| {
        let [a, b, c, d] = hash(format!("{variant}/{case}").as_bytes()).to_le_bytes();
        let tampering = [a % 16, 0, 0, 0, 0, b, c, d, a, b, c, d];
        [&key_of(case)[..], &key_of(variant), &[1], &tampering].concat()
    };
    let (cases, mutations) = (cases_of::<B>(), B::mutations());
    let ids = || cases.iter().map(|case| &*case.spec().id);
    let variants = mutations.iter().filter(|it| it.kind == Kind::Variant);
    let varied = variants.zip(ids().step_by(3).cycle()).map(|(it, id)| seed(id, it.name));
    ids().map(|id| seed(id, "")).chain(varied).collect()
}
