//! Writes commented TOML, in which a vendor's text can never be more than text.

use std::fmt::Display;

const MAX_LETTERS: usize = 200;

pub(super) struct Page {
    text: String,
    /// `EDS` or `GSD`.
    source: &'static str,
}

impl Page {
    pub(super) fn new(source: &'static str, suite: &str, name: &str) -> Self {
        let mut page = Self { text: String::new(), source };
        page.comment(format!("Made by `enconform init` from the vendor's {source}."));
        page.comment("Each value is a claim that a run tests. docs/device-files.md has every key.");
        page.set("format", 1);
        page.set("suite", quoted(suite));
        page.set("name", quoted(name));
        page
    }

    pub(super) fn gap(&mut self) {
        self.text.push('\n');
    }

    pub(super) fn table(&mut self, heading: &str) {
        self.text += &format!("\n{heading}\n");
    }

    pub(super) fn comment(&mut self, text: impl Display) {
        self.text += &format!("# {}\n", tame(&text.to_string()));
    }

    pub(super) fn set(&mut self, key: &str, value: impl Display) {
        self.text += &format!("{key} = {value}\n");
    }

    pub(super) fn unsaid(&mut self, key: &str) {
        self.text += &format!("# {key}: the {} does not say\n", self.source);
    }

    pub(super) fn set_if_said(&mut self, key: &str, value: Option<impl Display>) {
        match value {
            Some(value) => self.set(key, value),
            None => self.unsaid(key),
        }
    }

    pub(super) fn finish(self) -> String {
        self.text
    }
}

pub(super) fn quoted(text: &str) -> String {
    let short: String = tame(text).chars().take(MAX_LETTERS).collect();
    format!("\"{}\"", short.replace('\\', "\\\\").replace('"', "\\\""))
}

pub(super) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<String> = items.into_iter().map(|it| it.to_string()).collect();
    format!("[{}]", items.join(", "))
}

pub(super) fn octets(octets: &[u8]) -> String {
    list(octets.iter().map(|octet| format!("0x{octet:02X}")))
}

/// Without the letters that end a line, steer a terminal or turn the writing round.
fn tame(text: &str) -> String {
    let steers = |letter: char| {
        letter.is_control() || matches!(letter, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(steers, " ").trim().into()
}
