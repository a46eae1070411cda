//! The grammar of a GSD: lines of `Keyword(argument) = value`, with `;` comments.

use crate::{error::Mistake, number};

/// One line, with those that a `\` or a last `,` joins to it.
#[derive(Debug, Clone)]
pub(super) struct Statement<'a> {
    pub(super) keyword: &'a str,
    /// Every word after the keyword. Brackets, `=` and `,` only part them.
    pub(super) words: Vec<&'a str>,
    /// The first string.
    pub(super) text: &'a str,
}

impl<'a> Statement<'a> {
    pub(super) fn is(&self, keyword: &str) -> bool {
        self.keyword.eq_ignore_ascii_case(keyword)
    }

    pub(super) fn number<T: TryFrom<i128>>(&self, at: usize) -> Result<T, Mistake<'a>> {
        let word = self.words.get(at).ok_or_else(|| self.mistake("a number is missing"))?;
        number::demand(word, self.keyword)
    }

    pub(super) fn octets(&self, from: usize) -> Result<Vec<u8>, Mistake<'a>> {
        (from..self.words.len()).map(|at| self.number(at)).collect()
    }

    pub(super) fn mistake(&self, cause: &str) -> Mistake<'a> {
        Mistake::at(self.keyword, format!("{}: {cause}", self.keyword))
    }
}

const MAX_STATEMENTS: usize = 500_000;

/// Those after the line `#Profibus_DP`.
pub(super) fn statements(text: &str) -> Result<Vec<Statement<'_>>, Mistake<'_>> {
    let mut lines = text.lines();
    lines.find(|line| super::is_marker(line)).ok_or_else(|| {
        Mistake::of_the_whole(
            "it has no line `#Profibus_DP`, so it is no GSD of a PROFIBUS DP device",
        )
    })?;
    let (mut statements, mut goes_on, mut is_quoted) = (Vec::<Statement<'_>>::new(), false, false);
    let (mut ends_in_comma, mut ends_in_digit) = (false, false);
    for indented in lines {
        let line = indented.trim();
        if !goes_on && starts_other_protocol(line) {
            break;
        }
        if line.is_empty() || line.starts_with(';') || !goes_on && line.starts_with('#') {
            continue;
        }
        let is_figure = |text: &str| text.starts_with(|it: char| it.is_ascii_digit());
        if ends_in_digit && is_figure(indented) && !line.to_ascii_lowercase().starts_with("0x") {
            let cause =
                "this may be the rest of the number before it: join the lines, or add a `,`";
            return Err(Mistake::at(line, cause));
        }
        let is_module_reference =
            statements.last().is_some_and(|it| it.is("Module")) && !line.contains([',', 'x', 'X']);
        goes_on |= ends_in_comma && is_figure(line) && !line.contains('=') && !is_module_reference;
        if statements.len() == MAX_STATEMENTS {
            return Err(Mistake::at(
                line,
                format!("the file has more than {MAX_STATEMENTS} lines"),
            ));
        }
        let mut is_new = !goes_on;
        is_quoted &= goes_on;
        for (index, piece) in line.split('"').enumerate() {
            is_quoted ^= index > 0;
            let code = if is_quoted { piece } else { piece.split(';').next().unwrap_or(piece) };
            let joined = code.trim_end().strip_suffix('\\');
            goes_on = joined.is_some();
            ends_in_comma = code.trim_end().ends_with(',');
            ends_in_digit =
                !is_quoted && joined.is_some_and(|it| it.ends_with(|it: char| it.is_ascii_digit()));
            let parts = |it: char| it.is_whitespace() || "()=,\\".contains(it);
            let mut words = code.split(parts).filter(|word| !word.is_empty());
            if std::mem::take(&mut is_new) {
                let keyword = words.next().unwrap_or(code);
                statements.push(Statement { keyword, words: Vec::new(), text: "" });
            }
            match statements.last_mut() {
                Some(last) if !is_quoted => last.words.extend(words),
                Some(last) if last.text.is_empty() => {
                    last.text = code.trim_end_matches('\\').trim()
                }
                _ => {}
            }
            if code.len() < piece.len() {
                break;
            }
        }
    }
    Ok(statements)
}

/// Such as `#Profibus_FMS`.
fn starts_other_protocol(line: &str) -> bool {
    line.strip_prefix('#').is_some_and(|it| it.trim().to_ascii_lowercase().starts_with("profibus"))
}

/// The statement with this keyword. A second one must agree with it.
pub(super) fn single<'s, 'a>(
    statements: &'s [Statement<'a>],
    keyword: &str,
) -> Result<Option<&'s Statement<'a>>, Mistake<'a>> {
    let mut found = statements.iter().filter(|it| it.is(keyword));
    let Some(first) = found.next() else { return Ok(None) };
    let values = |it: &Statement<'_>| Vec::from_iter(it.words.iter().map(|it| number::integer(it)));
    let agreed = values(first);
    match found.find(|other| values(other) != agreed) {
        Some(rival) => Err(rival.mistake("it is given twice, and differently")),
        None => Ok(Some(first)),
    }
}

pub(super) fn number_of<'a, T: TryFrom<i128>>(
    statements: &[Statement<'a>],
    keyword: &str,
) -> Result<Option<T>, Mistake<'a>> {
    match single(statements, keyword)? {
        Some(it) if it.words.len() > 1 => Err(it.mistake("expected one number")),
        found => found.map(|it| it.number(0)).transpose(),
    }
}
