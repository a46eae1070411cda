//! The grammar of an EDS: `[Section]`, and `Key = field, field;` with `$` comments.

use std::collections::{BTreeMap, btree_map};

use crate::{error::Mistake, number};

const MAX_NESTING: usize = 32;
const MAX_FIELDS: usize = 2_000_000;

#[derive(Debug, PartialEq, Eq)]
enum Field<'a> {
    Empty,
    Word(&'a str),
    /// Adjacent strings, joined.
    Text(String),
    /// In braces. Nothing that is read has any.
    Group,
}

#[derive(Debug)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    fields: Vec<Field<'a>>,
    /// Where the same key is given other fields.
    rival: Option<&'a str>,
}

impl<'a> Entry<'a> {
    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    pub(super) fn word(&self, at: usize) -> Option<&'a str> {
        match self.fields.get(at)? {
            Field::Word(word) => Some(word),
            _ => None,
        }
    }

    pub(super) fn text(&self, at: usize) -> &str {
        match self.fields.get(at) {
            Some(Field::Text(text)) => text,
            _ => self.word(at).unwrap_or_default(),
        }
    }

    /// `None` for an empty field.
    pub(super) fn number<T: TryFrom<i128>>(&self, at: usize) -> Result<Option<T>, Mistake<'a>> {
        match self.fields.get(at) {
            None | Some(Field::Empty) => Ok(None),
            Some(Field::Word(word)) => number::demand(word, self.key).map(Some),
            Some(_) => Err(self.mistake(&format!("field {} must be a number", at + 1))),
        }
    }

    pub(super) fn mistake(&self, cause: &str) -> Mistake<'a> {
        Mistake::at(self.key, format!("{}: {cause}", self.key))
    }

    fn unless_ambiguous(&self) -> Result<&Self, Mistake<'a>> {
        match self.rival {
            Some(key) => Err(Mistake::at(key, format!("{key} is given twice, and differently"))),
            None => Ok(self),
        }
    }
}

/// Sections and keys are looked up in lower case, with no spaces.
#[derive(Debug, Default)]
pub(super) struct Document<'a>(BTreeMap<String, BTreeMap<String, Entry<'a>>>);

impl<'a> Document<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Self, Mistake<'a>> {
        let mut scanner = Scanner { rest: text, fields: 0 };
        let (mut document, mut section) = (Self::default(), None);
        while let Some(next) = scanner.peek() {
            if next == ';' {
                scanner.take(1);
            } else if next == '[' {
                section = Some(document.0.entry(folded(scanner.heading()?)).or_default());
            } else {
                let Some(section) = &mut section else {
                    return Err(Mistake::at(scanner.rest, "expected a [section] or a $ comment"));
                };
                let entry = scanner.entry()?;
                match section.entry(folded(entry.key)) {
                    btree_map::Entry::Vacant(place) => drop(place.insert(entry)),
                    btree_map::Entry::Occupied(first) if first.get().fields == entry.fields => {}
                    btree_map::Entry::Occupied(first) => first.into_mut().rival = Some(entry.key),
                }
            }
        }
        Ok(document)
    }

    pub(super) fn has(&self, section: &str) -> bool {
        self.0.contains_key(section)
    }

    pub(super) fn get(&self, section: &str, key: &str) -> Result<Option<&Entry<'a>>, Mistake<'a>> {
        let entry = self.0.get(section).and_then(|entries| entries.get(&folded(key)));
        entry.map(Entry::unless_ambiguous).transpose()
    }

    pub(super) fn number<T: TryFrom<i128>>(
        &self,
        section: &str,
        key: &str,
    ) -> Result<Option<T>, Mistake<'a>> {
        self.get(section, key)?.map_or(Ok(None), |entry| entry.number(0))
    }

    /// The entries `<stem>N`, by their N.
    pub(super) fn numbered(
        &self,
        section: &str,
        stem: &str,
    ) -> Result<BTreeMap<u32, &Entry<'a>>, Mistake<'a>> {
        let entries = self.0.get(section).into_iter().flat_map(BTreeMap::values);
        let numbered = entries.filter_map(|entry| Some((reference(entry.key, stem)?, entry)));
        numbered.map(|(number, entry)| Ok((number, entry.unless_ambiguous()?))).collect()
    }
}

/// The N of a word such as `ParamN`.
pub(super) fn reference(word: &str, stem: &str) -> Option<u32> {
    let (start, number) = word.split_at_checked(stem.len())?;
    start.eq_ignore_ascii_case(stem).then(|| number.parse().ok())?
}

fn folded(name: &str) -> String {
    name.split_whitespace().collect::<String>().to_ascii_lowercase()
}

struct Scanner<'a> {
    rest: &'a str,
    fields: usize,
}

impl<'a> Scanner<'a> {
    /// Passes over blanks and comments.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.rest = self.rest.trim_start();
            if !self.rest.starts_with('$') {
                return self.rest.chars().next();
            }
            self.take_until(&['\n']);
        }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        taken
    }

    fn take_until(&mut self, ends: &[char]) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn word(&mut self) -> &'a str {
        self.take_until(&[',', ';', '=', '{', '}', '"', '$', '\n']).trim_end()
    }

    fn heading(&mut self) -> Result<&'a str, Mistake<'a>> {
        let heading = self.take_until(&[']', '\n']);
        self.rest = self
            .rest
            .strip_prefix(']')
            .ok_or_else(|| Mistake::at(heading, "this `[` has no `]`"))?;
        Ok(&heading[1..])
    }

    fn entry(&mut self) -> Result<Entry<'a>, Mistake<'a>> {
        let key = self.word();
        if key.is_empty() || self.peek() != Some('=') {
            return Err(Mistake::at(key, "expected `Key = value;`"));
        }
        let mut fields = Vec::new();
        loop {
            self.take(1);
            fields.push(self.field()?);
            self.fields += 1;
            if self.fields > MAX_FIELDS {
                return Err(Mistake::at(
                    key,
                    format!("the file has more than {MAX_FIELDS} fields"),
                ));
            }
            match self.peek() {
                Some(',') => {}
                Some(';') => return Ok(Entry { key, fields, rival: None }),
                None => return Err(Mistake::at(key, "the file ends before this entry's `;`")),
                Some(_) => {
                    return Err(Mistake::at(self.rest, "a `,` or a `;` is missing before this"));
                }
            }
        }
    }

    fn field(&mut self) -> Result<Field<'a>, Mistake<'a>> {
        if self.peek() == Some('{') {
            return self.group();
        }
        let mut text = None;
        while self.peek() == Some('"') || self.rest.starts_with("L\"") {
            self.string(text.get_or_insert_default())?;
        }
        Ok(text.map(Field::Text).unwrap_or_else(|| match self.word() {
            "" => Field::Empty,
            word => Field::Word(word),
        }))
    }

    fn string(&mut self, text: &mut String) -> Result<(), Mistake<'a>> {
        let start = self.rest;
        self.take_until(&['"']);
        let mut letters = self.rest[1..].chars();
        loop {
            match letters.next() {
                Some('"') => break,
                None | Some('\n') => {
                    return Err(Mistake::at(start, "this string does not end on its line"));
                }
                Some('\\') => match letters.clone().next() {
                    Some('"' | '\\') => text.extend(letters.next()),
                    Some('n' | 'r' | 't') => text.extend(letters.next().and(Some(' '))),
                    _ => text.push('\\'),
                },
                Some(letter) => text.push(letter),
            }
        }
        self.rest = letters.as_str();
        Ok(())
    }

    fn group(&mut self) -> Result<Field<'a>, Mistake<'a>> {
        let (start, mut depth) = (self.rest, 0);
        loop {
            match self.peek() {
                None | Some(';') => return Err(Mistake::at(start, "this `{` has no `}`")),
                Some('"') => {
                    self.string(&mut String::new())?;
                    continue;
                }
                Some('{') if depth == MAX_NESTING => {
                    let cause = format!("braces are nested more than {MAX_NESTING} deep");
                    return Err(Mistake::at(self.rest, cause));
                }
                Some('{') => depth += 1,
                Some('}') => depth -= 1,
                Some(_) => {}
            }
            self.take(self.rest.chars().next().map_or(0, char::len_utf8));
            if depth == 0 {
                return Ok(Field::Group);
            }
        }
    }
}
