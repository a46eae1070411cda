//! One case, run with one of its replies harmed.

use std::{
    cell::{Cell, OnceCell},
    fmt,
    ops::Range,
    rc::Rc,
};

use enconform_conformance::{ethernetip, interbus, profibus};
use enconform_link::record::{Entry, Recorder};
use enconform_runner::{Baseline, Case, CaseResult, Dut, Verdict, with_session};
use enconform_testbed::{Action, Bus, Edit, FOR_EVER, Setup, Tamperer, options, within};
use fastrand::Rng;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Harm {
    Drop,
    Cut,
    Lengthen,
    Flip,
}

impl Harm {
    pub(crate) const ALL: [Self; 4] = [Self::Drop, Self::Cut, Self::Lengthen, Self::Flip];

    /// Lengths and checksums are made to fit, as a firmware's own would.
    fn action<B: Bus>(self, rng: &mut Rng) -> Action {
        let flip = Edit::Flip { place: rng.u8(..), bits: 1 << rng.u8(..8) };
        match self {
            Self::Drop => Action::Drop,
            Self::Cut => Action::EditInside(Edit::Shorten(0)),
            Self::Lengthen => Action::EditInside(Edit::Append(vec![0])),
            Self::Flip if B::SUITE == profibus::Device::SUITE => Action::EditInside(flip),
            Self::Flip => Action::Edit(flip),
        }
    }
}

/// The `reply`th reply to a case's own steps, and what happens to it.
pub(crate) struct Plan {
    pub(crate) reply: usize,
    pub(crate) harm: Harm,
    /// Its repeats are harmed too, as by a bug in firmware and unlike noise.
    pub(crate) lasts: bool,
}

/// The bytes in which a reply may differ from the one that it repeats.
fn counters<B: Bus>() -> Range<usize> {
    match B::SUITE {
        // The sender context, or a class 1 packet's sequence number and count.
        ethernetip::Device::SUITE => 10..20,
        // The Modbus transaction.
        interbus::Device::SUITE => 0..2,
        _ => 0..0,
    }
}

/// What a snapshot has of the harmed reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    /// It was taken for the link's doing, and asked for again or passed over as noise.
    PutDownToLink,
    Shown,
    Masked,
    /// A line whose number or place varies.
    LeftOut,
    /// The transcript has not changed at all.
    Unrecorded,
}

pub(crate) struct Trial {
    /// `None` if the case has passed, or was skipped.
    pub(crate) verdict: Option<Verdict>,
    pub(crate) has_drifted: bool,
    pub(crate) place: Place,
    /// The request, and the byte of its reply's line that has changed.
    pub(crate) field: Option<(String, usize)>,
    change: String,
}

impl fmt::Display for Trial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let drift = if self.has_drifted { "drift" } else { "no drift" };
        write!(f, "{:?}, {drift}: {}", self.place, self.change)
    }
}

/// A case that passes unharmed.
pub(crate) struct Reference<'a, B: Bus> {
    case: &'a Case<B>,
    baseline: &'a Baseline,
    transcript: Vec<Entry>,
    pub(crate) replies: usize,
}

impl<'a, B: Bus> Reference<'a, B> {
    pub(crate) fn of(case: &'a Case<B>, baseline: &'a Baseline) -> Self {
        let (result, ambush) = run(case, baseline, Ambush::default());
        assert_eq!((result.verdict, &result.drift), (Verdict::Pass, &None), "{}", result.spec.id);
        Self { case, baseline, transcript: result.transcript, replies: ambush.seen.get() }
    }

    /// `None` if the reply cannot be harmed in this way.
    pub(crate) fn tamper(&self, plan: Plan, rng: &mut Rng) -> Option<Trial> {
        let ambush = Ambush {
            plan: Some((plan.reply, plan.harm.action::<B>(rng))),
            lasts: plan.lasts.into(),
            counters: counters::<B>(),
            ..Ambush::default()
        };
        let (result, ambush) = run(self.case, self.baseline, ambush);
        ambush.change.get()?;
        let is_noticed = !matches!(result.verdict, Verdict::Pass | Verdict::Skip);
        let mut trial = Trial {
            verdict: is_noticed.then_some(result.verdict),
            has_drifted: result.drift.is_some(),
            place: Place::Unrecorded,
            field: None,
            change: format!("{:02X?}", ambush.change.get()?),
        };
        let mut pairs = self.transcript.iter().zip(&result.transcript).enumerate();
        if let Some((at, (was, is))) = pairs.find(|(_, (was, is))| words(was) != words(is)) {
            let word = words(was).iter().zip(words(is)).take_while(|(a, b)| *a == b).count();
            trial.place = match &was.stable {
                // A transcript has noise as a comment.
                _ if is.line.text.starts_with('#') => Place::PutDownToLink,
                None => Place::LeftOut,
                Some(line) if is_masked(&line.text, word) => Place::Masked,
                Some(_) => Place::Shown,
            };
            let request = self.transcript[..at].iter().rfind(|it| it.is_request());
            let asked = request.map(|it| it.stable.as_ref().unwrap_or(&it.line).meaning.clone());
            trial.field = asked.filter(|_| is.is_reply()).map(|asked| (asked, word));
            trial.change = format!("{} => {}", was.line, is.line.text);
        }
        if result.verdict == Verdict::Skip {
            trial.change += &format!("; skipped: {}", result.message);
        }
        if ambush.was_retried.get() {
            trial.place = Place::PutDownToLink;
        }
        Some(trial)
    }
}

fn is_masked(line: &str, word: usize) -> bool {
    let word = line.split(' ').nth(word).unwrap_or_default();
    word.starts_with(['?', '{']) || line.ends_with("...")
}

/// Without the time limit, which follows from when the frame came.
fn words(entry: &Entry) -> Vec<&str> {
    entry.line.text.split(' ').take_while(|&it| it != "within").collect()
}

/// Waits for one reply among those to a case's own steps.
#[derive(Default)]
struct Ambush {
    id: String,
    plan: Option<(usize, Action)>,
    /// Until a reply comes that does not repeat the victim.
    lasts: Cell<bool>,
    counters: Range<usize>,
    recorder: OnceCell<Recorder>,
    seen: Cell<usize>,
    was_retried: Cell<bool>,
    victim: OnceCell<Vec<u8>>,
    /// The victim's bytes, once the action has made a difference.
    change: OnceCell<Vec<u8>>,
}

impl Ambush {
    fn is_repeat(&self, victim: &[u8], reply: &[u8]) -> bool {
        let mut pairs = victim.iter().zip(reply).enumerate();
        victim.len() == reply.len()
            && pairs.all(|(at, (a, b))| a == b || self.counters.contains(&at))
    }
}

impl Tamperer for Ambush {
    fn next_action(&self, reply: &[u8]) -> Option<Action> {
        self.recorder.get().filter(|it| it.is_in(&self.id))?;
        let number = self.seen.replace(self.seen.get() + 1);
        let (awaited, action) = self.plan.as_ref().filter(|(awaited, _)| *awaited <= number)?;
        let victim = self.victim.get_or_init(|| reply.into());
        self.lasts.set(self.lasts.get() && self.is_repeat(victim, reply));
        (*awaited == number || self.lasts.get()).then(|| action.clone())
    }

    fn note_change(&self) {
        self.change.get_or_init(|| self.victim.get().cloned().unwrap_or_default());
    }
}

fn run<B: Bus>(case: &Case<B>, baseline: &Baseline, ambush: Ambush) -> (CaseResult, Rc<Ambush>) {
    let ambush = Rc::new(Ambush { id: case.spec().id.clone(), ..ambush });
    let options = options(None);
    let running = async {
        let setup = Setup { tamperer: Some(ambush.clone()), ..Setup::default() };
        let (target, bench) = B::start(setup).await.expect("there is no device file");
        with_session::<B>(target, Ok(bench), &options, async |session, _| {
            ambush.recorder.get_or_init(|| session.dut().context().recorder.clone());
            let result = session.run(case).await;
            ambush.was_retried.set(session.dut().link_losses().0 > 0);
            vec![result]
        })
        .await
    };
    let mut result = within(FOR_EVER, running).expect("no run hangs");
    baseline.compare(&mut result, options.seed);
    baseline.notice_skips(&mut result);
    (result.cases.remove(0), ambush)
}
