//! From a script's text to its description and its steps.

use std::time::Duration;

use enconform_formats::FileError;

use super::{Check, FORMAT, Scriptable, Slot, Step, Word, strip_comment};
use crate::{Ability, Case, Clause, Dut, Effects, Layer, case::Draft};

const MAX_DURATION: Duration = Duration::from_secs(60);

pub(super) struct Script<D: Dut> {
    pub(super) draft: Draft<D>,
    pub(super) adapt: bool,
    /// Each with the number of its line.
    pub(super) steps: Vec<(usize, Step)>,
}

/// What is wrong, and the piece of the source that it is wrong with.
struct Mistake<'a>(&'a str, String);

type Parsed<'a, T> = Result<T, Mistake<'a>>;

pub(super) fn parse<D: Scriptable>(
    name: &str,
    file: &str,
    source: &str,
) -> Result<Script<D>, FileError> {
    let mut script =
        Script { draft: Case::in_layer(Layer::Vendor, name), adapt: false, steps: Vec::new() };
    for (number, line) in lines(source) {
        script = add_line(script, number, line)
            .map_err(|Mistake(piece, cause)| FileError::new(file, cause).at_piece(source, piece))?;
    }
    let proves = |(_, step): &(usize, Step)| {
        matches!(
            step,
            Step::Expect { optional: false, .. } | Step::Check(Check::Alive | Check::Slots)
        )
    };
    if !script.steps.iter().any(proves) {
        return Err(FileError::new(file, "it awaits no frame, so it would pass with no device"));
    }
    Ok(script)
}

/// The lines that say something, with their numbers. A snapshot's header is none of them.
fn lines(source: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_rule = |line: &str| line.trim() == "---";
    let has_header = source.lines().next().is_some_and(is_rule);
    let end = source.lines().skip(1).position(is_rule).filter(|_| has_header);
    let numbered = (1..).zip(source.lines()).skip(end.map_or(0, |end| end + 2));
    numbered
        .map(|(number, line)| (number, strip_comment(line).trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// An arrow needs no space after it.
fn split_keyword(line: &str) -> (&str, &str) {
    let arrow = [">", "<? ", "<?\t", "<"].into_iter().find(|&arrow| line.starts_with(arrow));
    let end = arrow.map(|it| it.trim_end().len()).or_else(|| line.find(char::is_whitespace));
    let (keyword, rest) = line.split_at(end.unwrap_or(line.len()));
    (keyword, rest.trim_start())
}

pub(super) fn suite_of(source: &str) -> Option<&str> {
    let mut split = lines(source).map(|(_, line)| split_keyword(line));
    split.find(|(keyword, _)| keyword.eq_ignore_ascii_case("suite")).map(|(_, name)| name)
}

fn add_line<'a, D: Scriptable>(
    mut script: Script<D>,
    number: usize,
    line: &'a str,
) -> Parsed<'a, Script<D>> {
    let (keyword, rest) = split_keyword(line);
    let words: Vec<&str> = rest.split_whitespace().collect();
    let step = match keyword.to_lowercase().as_str() {
        ">" => Step::Send(sent_frame::<D>(rest, &words)?),
        "<" if rest.eq_ignore_ascii_case("any") => {
            provoke_last_frames(&mut script.steps);
            Step::Any
        }
        "<" => expectation::<D>(rest, &words, false)?,
        "<?" => expectation::<D>(rest, &words, true)?,
        "check" => Step::Check(check(rest)?),
        "wait" => Step::Wait(duration(rest)?),
        "power" | "turn" | "spin" | "fault" | "corrupt" => {
            let command = line.parse().map_err(|cause| Mistake(line, cause))?;
            script.draft = script.draft.bench(Ability::for_command(command));
            Step::Bench(command)
        }
        "adapt" if rest.is_empty() => return Ok(Script { adapt: true, ..script }),
        _ => return Ok(Script { draft: describe(script.draft, keyword, rest, &words)?, ..script }),
    };
    script.draft.spec.waiting += step.waiting();
    script.steps.push((number, step));
    Ok(script)
}

fn provoke_last_frames(steps: &mut [(usize, Step)]) {
    for (_, step) in steps.iter_mut().rev() {
        match step {
            Step::Send(words) => *step = Step::Provoke(std::mem::take(words)),
            Step::Wait(_) => {}
            _ => break,
        }
    }
}

fn check(name: &str) -> Parsed<'_, Check> {
    let named = Check::ALL.into_iter().find(|it| name.eq_ignore_ascii_case(&it.to_string()));
    named.ok_or_else(|| Mistake(name, "expected settings, alive or slots".into()))
}

fn describe<'a, D: Dut>(
    draft: Draft<D>,
    keyword: &'a str,
    rest: &'a str,
    words: &[&'a str],
) -> Parsed<'a, Draft<D>> {
    let expected = |what: String| Err(Mistake(rest, format!("expected {what}")));
    match keyword.to_lowercase().as_str() {
        "format" if rest == FORMAT.to_string() => Ok(draft),
        "format" => expected(format!("format {FORMAT}, the newest that this release reads")),
        "suite" if rest.eq_ignore_ascii_case(D::SUITE) => Ok(draft),
        "suite" => expected(format!("`{}`", D::SUITE)),
        // A snapshot records it; the frames that came of it are literal.
        "seed" => Ok(draft),
        "requires" => Ok(draft.requires(rest)),
        "clause" => match rest.split_once(':') {
            Some((document, section)) => {
                Ok(draft.clause(Clause { document: document.trim(), section: section.trim() }))
            }
            None => expected("DOCUMENT: SECTION".into()),
        },
        "layer" => [Layer::Protocol, Layer::Profile, Layer::Vendor]
            .into_iter()
            .find(|it| rest.eq_ignore_ascii_case(&it.to_string()))
            .map_or_else(
                || expected("protocol, profile or vendor".into()),
                |layer| Ok(draft.layer(layer)),
            ),
        "catches" => Ok(draft.catches(words)),
        "needs" => words.iter().try_fold(draft, |draft, word| {
            Ok(draft.needs(word.parse().map_err(|cause| Mistake(word, cause))?))
        }),
        "effects" => words.iter().try_fold(draft, |draft, word| {
            let unknown = || Mistake(word, format!("the effects are {}", Effects::all()));
            Ok(draft.effects(Effects::named(word).ok_or_else(unknown)?))
        }),
        _ => Err(Mistake(keyword, format!("no line starts with `{keyword}`"))),
    }
}

fn expectation<'a, D: Scriptable>(
    rest: &'a str,
    words: &[&'a str],
    optional: bool,
) -> Parsed<'a, Step> {
    let is = |word: &str, keyword: &str| word.eq_ignore_ascii_case(keyword);
    let (words, within) = match *words {
        [nothing] if is(nothing, "nothing") => return Ok(Step::Silence(None)),
        [nothing, keyword, time] if is(nothing, "nothing") && is(keyword, "for") => {
            return Ok(Step::Silence(Some(duration(time)?)));
        }
        [ref frames @ .., keyword, time] if is(keyword, "within") => {
            (frames, Some(duration(time)?))
        }
        _ => (words, None),
    };
    let alternatives = words.split(|&word| word == "|").map(|words| frame::<D>(rest, words, false));
    Ok(Step::Expect { alternatives: alternatives.collect::<Parsed<_>>()?, within, optional })
}

fn sent_frame<'a, D: Scriptable>(rest: &'a str, words: &[&'a str]) -> Parsed<'a, Vec<Word>> {
    match words.iter().find(|word| matches!(**word, "??" | "...")) {
        Some(word) => Err(Mistake(word, "a frame that is sent cannot have a wildcard".into())),
        None => frame::<D>(rest, words, true),
    }
}

fn frame<'a, D: Scriptable>(
    rest: &'a str,
    words: &[&'a str],
    is_sent: bool,
) -> Parsed<'a, Vec<Word>> {
    if words.is_empty() {
        return Err(Mistake(rest, "expected a frame".into()));
    }
    let word = |(index, &text): (usize, &&'a str)| {
        let mistake = |cause: String| Err(Mistake(text, cause));
        if index == 0 && !D::CHANNELS.is_empty() {
            return match D::CHANNELS.iter().position(|name| name.eq_ignore_ascii_case(text)) {
                Some(channel) => Ok(Word::Literal(Slot::Exactly(channel as u16))),
                None => mistake(format!("a frame starts with one of {}", D::CHANNELS.join(", "))),
            };
        }
        match text.strip_prefix('{').and_then(|name| name.strip_suffix('}')) {
            Some(name) if D::PLACEHOLDERS.contains(&name) => Ok(Word::Placeholder(name.into())),
            Some(_) => mistake(format!("the placeholders are {}", D::PLACEHOLDERS.join(", "))),
            None if text == "??" => Ok(Word::Literal(Slot::Any)),
            None if text == "..." && index + 1 == words.len() => Ok(Word::Literal(Slot::Rest)),
            None => {
                let (name, digits) = D::word_at(index);
                match hex(text).filter(|&value| u32::from(value) >> (4 * digits) == 0) {
                    Some(value) => Ok(Word::Literal(Slot::Exactly(value))),
                    None => mistake(format!("expected up to {digits} hex digits for {name}")),
                }
            }
        }
    };
    let frame: Vec<Word> = words.iter().enumerate().map(word).collect::<Parsed<_>>()?;
    let literal = |word: &Word| if let Word::Literal(slot) = word { Some(*slot) } else { None };
    let mut known: Vec<Slot> = frame.iter().map_while(literal).collect();
    known.extend((known.len() < frame.len()).then_some(Slot::Rest));
    match D::check_frame(&known, is_sent) {
        Ok(()) => Ok(frame),
        Err((index, cause)) => Err(Mistake(words[index.min(words.len() - 1)], cause.into())),
    }
}

/// `41E`, `41e`, `0x41E` or `41Eh`.
fn hex(text: &str) -> Option<u16> {
    let text = text.to_lowercase();
    let digits = text.strip_prefix("0x").or_else(|| text.strip_suffix('h')).unwrap_or(&text);
    u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

fn duration(text: &str) -> Parsed<'_, Duration> {
    let lower = text.to_lowercase();
    let seconds = match lower.strip_suffix("ms") {
        Some(millis) => millis.trim().parse::<f64>().ok().map(|millis| millis / 1000.0),
        None => lower.strip_suffix('s').and_then(|seconds| seconds.trim().parse().ok()),
    };
    let parsed = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let limit = MAX_DURATION.as_secs();
    parsed
        .filter(|&duration| duration <= MAX_DURATION)
        .ok_or_else(|| Mistake(text, format!("expected a time of up to {limit}s, such as 50ms")))
}
