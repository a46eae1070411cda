//! The moves of a sequence, and the script that makes the same ones.

use std::{fmt::Write, time::Duration};

use enconform_runner::{
    Effects,
    script::{Check, Scriptable},
};

use crate::{Grammar, Message, message::Word};

/// Keeps the pieces of a message in separate segments.
pub(crate) const PIECE_GAP: Duration = Duration::from_millis(2);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Move {
    /// Sends it, and takes its replies.
    Send(Message),
    /// The same, but a message that comes next does not wait for them.
    Rush(Message),
    Wait(Duration),
    Check(Check),
}

impl From<Message> for Move {
    fn from(message: Message) -> Self {
        Self::Send(message)
    }
}

impl Move {
    pub fn wait_ms(millis: u64) -> Self {
        Self::Wait(Duration::from_millis(millis))
    }

    /// These, with the settings checked before and after.
    pub fn writing(moves: impl IntoIterator<Item = impl Into<Self>>) -> Vec<Self> {
        let check = || [Self::Check(Check::Settings)].into_iter();
        check().chain(moves.into_iter().map(Into::into)).chain(check()).collect()
    }

    pub fn message(&self) -> Option<&Message> {
        match self {
            Self::Send(message) | Self::Rush(message) => Some(message),
            Self::Wait(_) | Self::Check(_) => None,
        }
    }

    pub(crate) fn message_mut(&mut self) -> Option<&mut Message> {
        match self {
            Self::Send(message) | Self::Rush(message) => Some(message),
            Self::Wait(_) | Self::Check(_) => None,
        }
    }

    /// Whether the replies so far are taken after it.
    pub(crate) fn takes_replies(&self, next: Option<&Self>) -> bool {
        match self {
            Self::Send(_) => true,
            Self::Rush(_) => next.and_then(Self::message).is_none(),
            Self::Wait(_) | Self::Check(_) => false,
        }
    }
}

pub(crate) fn messages(moves: &[Move]) -> impl DoubleEndedIterator<Item = &Message> {
    moves.iter().filter_map(Move::message)
}

/// `None` if one of them must not be sent at all.
pub(crate) fn effects_of(moves: &[Move], grammar: &impl Grammar) -> Option<Effects> {
    messages(moves).map(|message| grammar.effects_of(&message.words())).collect()
}

/// Its lines, which end in a check that the device is there.
pub(crate) fn script<D: Scriptable>(moves: &[Move], effects: Effects) -> String {
    let mut text = format!("suite {}\n", D::SUITE);
    if !effects.is_empty() {
        text += &format!("effects {}\n", effects.names().join(" "));
    }
    text.push('\n');
    for (index, step) in moves.iter().enumerate() {
        text += &match step {
            Move::Send(message) | Move::Rush(message) => lines_of::<D>(message),
            Move::Wait(duration) => wait_line(*duration),
            Move::Check(check) => format!("check {check}\n"),
        };
        if step.takes_replies(moves.get(index + 1)) {
            text += "< any\n";
        }
    }
    if !matches!(moves.last(), Some(Move::Check(Check::Alive | Check::Slots))) {
        text += "check alive\n";
    }
    text
}

fn wait_line(duration: Duration) -> String {
    format!("wait {}ms\n", duration.as_millis())
}

fn lines_of<D: Scriptable>(message: &Message) -> String {
    let bends: Vec<&str> = message.bends().collect();
    let bent =
        if bends.is_empty() { String::new() } else { format!("; bent: {}", bends.join(", ")) };
    let line = |frame: Vec<Word>| format!("{:<33} # {}{bent}\n", spell::<D>(&frame), message.name);
    message.frames().into_iter().map(line).collect::<Vec<_>>().join(&wait_line(PIECE_GAP))
}

fn spell<D: Scriptable>(frame: &[Word]) -> String {
    let (mut text, (_, first_digits)) = (String::from(">"), D::word_at(0));
    for (index, word) in frame.iter().enumerate() {
        match (*word, index) {
            (Word::Placeholder(name, _), _) => write!(text, " {{{name}}}"),
            (Word::Literal(channel), 0) if !D::CHANNELS.is_empty() => {
                write!(text, " {}", D::CHANNELS[usize::from(channel)])
            }
            (Word::Literal(word), 0) => write!(text, " {word:0first_digits$X}"),
            (Word::Literal(byte), _) => write!(text, " {byte:02X}"),
        }
        .expect("a string takes any text");
    }
    text
}
