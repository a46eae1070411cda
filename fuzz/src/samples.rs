//! The repository's own files, from which the seeds are made.

use std::{fs, path::Path};

use enconform_link::control::Command;
use walkdir::WalkDir;

/// The path and text of each file at any depth of `folder` whose name has this ending.
pub(crate) fn files(folder: &str, ending: &str) -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder);
    let paths =
        WalkDir::new(root).sort_by_file_name().into_iter().map(|it| it.unwrap().into_path());
    let names = paths.map(|path| path.to_string_lossy().replace('\\', "/"));
    let read = |name: String| (name.clone(), fs::read_to_string(name).unwrap());
    names.filter(|name| name.ends_with(ending)).map(read).collect()
}

pub(crate) fn texts(folder: &str, ending: &str) -> impl Iterator<Item = String> + use<> {
    files(folder, ending).into_iter().map(|(_, text)| text)
}

/// The code blocks of one language in docs/.
pub(crate) fn examples_in_docs(language: &str) -> impl Iterator<Item = String> {
    texts("docs", ".md").flat_map(move |page| {
        let blocks = page.split("```").skip(1).step_by(2);
        let examples = blocks.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
        examples.map(String::from).collect::<Vec<_>>()
    })
}

pub(crate) struct Transcript {
    pub(crate) path: String,
    pub(crate) lines: Vec<Line>,
}

pub(crate) enum Line {
    Frame(Frame),
    Wait { millis: u16 },
    Bench(Command),
}

/// Wildcards and placeholders are zeros here.
pub(crate) struct Frame {
    pub(crate) is_sent: bool,
    /// Empty on a bus that has only one.
    pub(crate) channel: String,
    /// A CAN identifier takes two, the high one first.
    pub(crate) bytes: Vec<u8>,
}

impl Transcript {
    /// The golden snapshots and the scripts of one suite.
    pub(crate) fn all_of(suite: &str) -> Vec<Self> {
        let mut found = [files("golden", ".snap"), files("conformance/scripts", ".scn")].concat();
        found.retain(|(_, text)| text.contains(&format!("suite {suite}\n")));
        let read = |(path, text): (_, String)| Self {
            path,
            lines: text.lines().filter_map(read_line).collect(),
        };
        found.into_iter().map(read).collect()
    }

    pub(crate) fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.lines.iter().filter_map(|it| if let Line::Frame(it) = it { Some(it) } else { None })
    }
}

fn read_line(line: &str) -> Option<Line> {
    let line = line.split('#').next()?;
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["<", "nothing", ..] => None,
        [arrow @ (">" | "<" | "<?"), ref words @ ..] => {
            let is_channel = |word: &&&str| word.starts_with(char::is_lowercase);
            let channel = words.first().filter(is_channel).copied().unwrap_or_default();
            let words = &words[usize::from(!channel.is_empty())..];
            let bytes = words.iter().map_while(|word| read_word(word)).flatten().collect();
            Some(Line::Frame(Frame { is_sent: arrow == ">", channel: channel.into(), bytes }))
        }
        ["wait", time] => Some(Line::Wait { millis: time.strip_suffix("ms")?.parse().ok()? }),
        _ => line.parse().ok().map(Line::Bench),
    }
}

fn read_word(word: &str) -> Option<Vec<u8>> {
    Some(match word {
        "{session}" | "{connection}" => vec![0; 4],
        "{tag}" => vec![0; 2],
        _ if word.starts_with(['{', '?']) => vec![0],
        _ if word.len() == 3 => u16::from_str_radix(word, 16).ok()?.to_be_bytes().into(),
        _ => vec![u8::from_str_radix(word, 16).ok()?],
    })
}
