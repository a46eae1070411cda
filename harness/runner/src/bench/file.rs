//! Bench files. docs/benches.md has the format.

use std::{
    collections::BTreeMap,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    time::Duration,
};

use enconform_formats::{FileError, Source};
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};
use toml::{Spanned, Value};

use super::{Ability, Drive, program};

const FORMAT: u32 = 1;
/// In seconds, for a command and for the operator.
const TIMEOUT: [f64; 2] = [30.0, 300.0];
const ACCURACY_DEGREES: [f64; 2] = [0.5, 10.0];
const REACH: [f64; 2] = [20.0, 4.0];

#[derive(Debug, Clone, Default)]
pub struct BenchFile {
    /// Absolute, since it goes into journals.
    pub(super) path: PathBuf,
    source: Source,
    link: BTreeMap<Spanned<String>, Value>,
    pub(super) actions: Vec<Action>,
    pub(super) off_time: Duration,
    pub(super) drive: Option<Drive>,
}

#[derive(Debug, Clone)]
pub(super) struct Action {
    ability: Ability,
    pub(super) means: Means,
    pub(super) timeout: Duration,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Means {
    Operator,
    Switch { on: Vec<String>, off: Vec<String> },
    Motor(Vec<String>),
}

type Words = Spanned<Vec<String>>;
type Number = Option<Spanned<f64>>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Tables {
    format: IgnoredAny,
    link: BTreeMap<Spanned<String>, Value>,
    /// INTERBUS reads this one.
    gateway: IgnoredAny,
    power: Option<Spanned<Switch>>,
    shaft: Option<Spanned<Shaft>>,
    fault: Option<Spanned<Switch>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Switch {
    on: Option<Words>,
    off: Option<Words>,
    operator: bool,
    timeout_s: Number,
    off_s: Number,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Shaft {
    turn: Option<Words>,
    spin: Option<Words>,
    operator: bool,
    timeout_s: Number,
    accuracy_degrees: Number,
    reach: Number,
}

impl BenchFile {
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Self::parse(Source::read(path)?, absolute)
    }

    /// Its commands run in the folder of `path`, which is absolute.
    pub fn parse(source: Source, path: PathBuf) -> Result<Self, FileError> {
        let Tables { link, power, shaft, fault, .. } = source.toml(FORMAT)?;
        let mut file = Self { path, source, link, ..Self::default() };
        if let Some(power) = power {
            let seconds = file.number(&power.get_ref().off_s, 0.0..=600.0, 0.0)?;
            file.off_time = Duration::from_secs_f64(seconds);
            file.add_switch(Ability::Power, &power)?;
        }
        if let Some(fault) = fault {
            if let Some(seconds) = &fault.get_ref().off_s {
                return Err(file.source.mistake(seconds, "`off_s` is for [power]"));
            }
            file.add_switch(Ability::Fault, &fault)?;
        }
        shaft.map_or(Ok(()), |shaft| file.add_shaft(&shaft))?;
        Ok(file)
    }

    fn add_switch(&mut self, ability: Ability, table: &Spanned<Switch>) -> Result<(), FileError> {
        let means = match table.get_ref() {
            Switch { operator: true, on: None, off: None, .. } => Means::Operator,
            Switch { operator: false, on: Some(on), off: Some(off), .. } => {
                Means::Switch { on: self.command(on, &[])?, off: self.command(off, &[])? }
            }
            _ => {
                return Err(self
                    .source
                    .mistake(table, "expected `on` and `off`, or `operator = true`"));
            }
        };
        self.add(ability, means, &table.get_ref().timeout_s)
    }

    fn add_shaft(&mut self, table: &Spanned<Shaft>) -> Result<(), FileError> {
        let Shaft { turn, spin, operator, timeout_s, accuracy_degrees, reach } = table.get_ref();
        let means = match (turn, operator) {
            (None, true) => Some(Means::Operator),
            (Some(turn), false) => {
                Some(Means::Motor(self.command(turn, &["{revolutions}", "{degrees}"])?))
            }
            (None, false) if spin.is_some() => None,
            _ => return Err(self.source.mistake(table, "expected `turn`, or `operator = true`")),
        };
        means.map_or(Ok(()), |means| self.add(Ability::Shaft, means, timeout_s))?;
        if let Some(spin) = spin {
            let words = self.command(spin, &["{speed}", "{rpm}"])?;
            self.add(Ability::Spin, Means::Motor(words), timeout_s)?;
        }
        let by_hand = usize::from(*operator);
        self.drive = Some(Drive {
            accuracy: self.number(accuracy_degrees, 0.0..=15.0, ACCURACY_DEGREES[by_hand])? / 360.0,
            reach: self.number(reach, 0.25..=1e9, REACH[by_hand])?,
        });
        Ok(())
    }

    fn add(&mut self, ability: Ability, means: Means, timeout: &Number) -> Result<(), FileError> {
        let seconds =
            self.number(timeout, 0.1..=3600.0, TIMEOUT[usize::from(means == Means::Operator)])?;
        self.actions.push(Action { ability, means, timeout: Duration::from_secs_f64(seconds) });
        Ok(())
    }

    /// It must hold one of the `placeholders`, if there are any. A missing program is found out here,
    /// and not once the device is off.
    fn command(&self, words: &Words, placeholders: &[&str]) -> Result<Vec<String>, FileError> {
        let has = |name: &&str| words.get_ref().iter().any(|word| word.contains(name));
        let cause = match words.get_ref().first() {
            None => "expected a program and its arguments".into(),
            Some(name) if program::find(name, self.folder()).is_none() => {
                format!(
                    "there is no program `{name}`; there is no shell, so each argument is a string of its own"
                )
            }
            _ if !placeholders.is_empty() && !placeholders.iter().any(has) => {
                format!("expected {} in an argument", placeholders.join(" or "))
            }
            _ => return Ok(words.get_ref().clone()),
        };
        Err(self.source.mistake(words, cause))
    }

    fn number(
        &self,
        given: &Number,
        range: RangeInclusive<f64>,
        usual: f64,
    ) -> Result<f64, FileError> {
        match given {
            None => Ok(usual),
            Some(number) if range.contains(number.get_ref()) => Ok(*number.get_ref()),
            Some(number) => Err(self
                .source
                .mistake(number, format!("expected {} to {}", range.start(), range.end()))),
        }
    }

    /// Hands each key of `[link]` and its value to `take`, whose complaint is shown at that key.
    pub fn read_link(
        &self,
        mut take: impl FnMut(&str, &str) -> Result<(), String>,
    ) -> Result<(), FileError> {
        self.link.iter().try_for_each(|(key, value)| {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            take(key.get_ref(), &text).map_err(|cause| self.source.mistake(key, cause))
        })
    }

    /// For a bus that has a table of its own. With no file, every table is left out.
    pub fn tables<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        self.source.toml_or_nothing(FORMAT)
    }

    pub fn mistake_at_key(&self, key: &str, cause: &str) -> FileError {
        self.source.mistake_at_key(key, cause)
    }

    pub fn has_actions(&self) -> bool {
        !self.actions.is_empty()
    }

    pub fn has_operator(&self) -> bool {
        self.actions.iter().any(|it| it.means == Means::Operator)
    }

    pub(super) fn action(&self, ability: Ability) -> Option<&Action> {
        self.actions.iter().find(|it| it.ability == ability)
    }

    pub(super) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("[gatway]", "f:1:2: unknown field `gatway`")]
    #[case("[power]\non = ['true']", "f:1:1: expected `on` and `off`, or")]
    #[case("[power]\non = 'true'", "f:2:6: invalid type: string")]
    #[case("[power]\non = ['true on']\noff = ['true']", "f:2:6: there is no program `true on`")]
    #[case("[fault]\non = []\noff = []", "f:2:6: expected a program")]
    #[case("[power]\noperator = true\ntimeout_s = nan", "f:3:13: expected 0.1 to 3600")]
    #[case("[shaft]\nturn = ['true', '{turns}']", "f:2:8: expected {revolutions} or {degrees}")]
    #[case("[shaft]\noperator = true\naccuracy_degrees = 90", "f:3:20: expected 0 to 15")]
    #[case("format = 2\n[robot]", "f:1:10: this release reads formats up to 1")]
    fn a_mistake_is_named_with_its_place(#[case] text: &str, #[case] start: &str) {
        let error = BenchFile::parse(Source::new("f", text), "/f".into()).unwrap_err().to_string();
        assert!(error.starts_with(start), "{error}");
    }
}
