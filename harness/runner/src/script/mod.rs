//! Scripts: literal exchanges, in the text form that transcripts and snapshots also have.

mod check;
mod files;
mod parse;
mod play;

use std::time::Duration;

use enconform_formats::FileError;
use enconform_link::control::Command;

pub use self::{
    check::{Check, Reaction},
    files::ScriptFile,
};
use crate::{Case, Dut, Outcome, Stop};

pub(crate) const FORMAT: u32 = 1;

/// One word of an awaited frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    Exactly(u16),
    /// `??`
    Any,
    /// `...`: any number of words, to the end of the frame.
    Rest,
}

impl Slot {
    pub fn matches(awaited: &[Self], received: &[u16]) -> bool {
        play::first_difference(awaited, received).is_none()
    }
}

/// What a bus adds to [`Dut`] to run scripts. A frame is a row of words, whose widths the bus knows.
#[expect(async_fn_in_trait, reason = "a run lives on one thread, so no future need be Send")]
pub trait Scriptable: Dut {
    /// The names that may stand in braces.
    const PLACEHOLDERS: &'static [&'static str];

    /// On a bus with several kinds of frame, each starts with one of these names. The first word is
    /// then its index here.
    const CHANNELS: &'static [&'static str] = &[];

    /// Which word makes this no frame of the bus, and why. From its first placeholder on, it is `...`.
    fn check_frame(_frame: &[Slot], _is_sent: bool) -> Result<(), (usize, &'static str)> {
        Ok(())
    }

    fn expand(&self, placeholder: &str) -> Outcome<Vec<u16>>;

    /// With `adapt`, the words are written for the manual's example, and are fitted to this device.
    async fn send_words(&mut self, words: &[u16], adapt: bool) -> Outcome;

    /// Fits a frame that is written for the manual's example to this device.
    fn adapt_awaited(&self, _frame: &mut [Slot]) {}

    /// The device's next frame. `awaited` tells whether frames that come unasked are wanted.
    async fn receive_words(
        &mut self,
        awaited: &[Vec<Slot>],
        within: Duration,
    ) -> Outcome<Option<Vec<u16>>>;

    /// Fails on any frame within the window; `None` is the bus's usual one.
    async fn expect_nothing(&mut self, window: Option<Duration>) -> Outcome;

    async fn pass_time(&mut self, duration: Duration) -> Outcome;

    /// What the word at `index` of a frame is called, and how many hex digits it has.
    fn word_at(index: usize) -> (String, usize);

    /// Sends a frame whatever the device's state, or leaves it out if there is nothing to send it on.
    async fn provoke(&mut self, _words: &[u16]) -> Outcome {
        Err(no_invariants())
    }

    /// Takes the replies to what was provoked, and fails on a malformed one.
    async fn take_any(&mut self) -> Outcome<Reaction> {
        Err(no_invariants())
    }

    async fn check(&mut self, _check: Check) -> Outcome {
        Err(no_invariants())
    }
}

fn no_invariants() -> Stop {
    Stop::skip("this bus has no `< any` and no `check`")
}

#[derive(Debug, Clone, PartialEq)]
enum Word {
    Literal(Slot),
    Placeholder(String),
}

#[derive(Debug, Clone, PartialEq)]
enum Step {
    Send(Vec<Word>),
    /// A frame whose replies `< any` takes.
    Provoke(Vec<Word>),
    Any,
    Check(Check),
    Expect {
        alternatives: Vec<Vec<Word>>,
        within: Option<Duration>,
        optional: bool,
    },
    Silence(Option<Duration>),
    Wait(Duration),
    Bench(Command),
}

impl Step {
    /// The longest time that its line names, or is likely to take.
    fn waiting(&self) -> Duration {
        match *self {
            Self::Expect { within: time, .. } | Self::Silence(time) => time.unwrap_or_default(),
            Self::Wait(time) => time,
            Self::Any | Self::Check(_) => Duration::from_secs(3),
            _ => Duration::ZERO,
        }
    }
}

/// The case `name`, from `source`, the text of `file`.
pub fn compile<D: Scriptable>(name: &str, file: &str, source: &str) -> Result<Case<D>, FileError> {
    Ok(case_of(parse::parse::<D>(name, file, source)?, file))
}

fn case_of<D: Scriptable>(script: parse::Script<D>, file: &str) -> Case<D> {
    let (parse::Script { draft, adapt, steps }, file) = (script, file.to_owned());
    draft.run(async move |dut| play::play(dut, &file, &steps, adapt).await)
}

pub(crate) fn strip_comment(line: &str) -> &str {
    line.split_once('#').map_or(line, |(code, _)| code)
}
