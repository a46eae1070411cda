//! From bytes to text, and the one-line forms: the control port, addresses, frames and shards.

use std::{fmt::Debug, fmt::Display, str::FromStr};

use enconform_formats::{guessed_letter, read_text};
use enconform_link::{
    control::{Command, ControlPort},
    net::Host,
    stream::{HostPort, StreamAddress},
};
use enconform_runner::Shard;
use enconform_testbed::{FOR_EVER, within};
use enconform_wire::can::Frame;
use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};

use super::{InputFile, check_error};
use crate::{codecs::however_cut, samples::texts, target::Seeds};

pub(crate) fn check(input: &[u8]) {
    check_decoding(input);
    check_control_port(input);
    for line in String::from_utf8_lossy(input).lines() {
        survives_printing::<Command>(line);
        survives_printing::<Frame>(line);
        survives_printing::<Host>(line);
        survives_printing::<HostPort>(line);
        survives_printing::<StreamAddress>(line);
        survives_printing::<Shard>(line);
    }
}

/// What a run prints as the command that repeats it must mean the same.
fn survives_printing<T: FromStr<Err: Debug> + Display + Debug + PartialEq>(line: &str) {
    if let Ok(value) = line.parse::<T>() {
        assert_eq!(value.to_string().parse::<T>().unwrap(), value, "{line:?}");
    }
}

fn check_decoding(input: &[u8]) {
    let file = InputFile::new(input);
    let text = match read_text(&file.path) {
        Ok(text) => text,
        Err(error) => return assert!(!check_error(&error, &file.path, "")),
    };
    assert!(!text.contains(['\r', '\0']) && text.len() <= 3 * input.len(), "{text:?}");
    if let Some(guess) = guessed_letter(&file.path) {
        assert!(check_error(&guess, &file.path, &text) && str::from_utf8(input).is_err());
    }

    let marked = format!("\u{FEFF}{text}");
    let utf_16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let mut savings: Vec<Vec<u8>> = vec![
        text.replace('\n', "\r").into(),
        format!("{}\x1A", marked.replace('\n', "\r\n")).into(),
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&marked, u16::to_be_bytes),
    ];
    if text.starts_with(|first: char| first.is_ascii()) {
        savings.extend([utf_16(&text, u16::to_le_bytes), utf_16(&text, u16::to_be_bytes)]);
    }
    let saved = &savings[input.len() % savings.len()];
    file.replace(saved);
    assert_eq!(read_text(&file.path), Ok(text), "saved as {saved:02X?}");
}

/// The encoder's side answers each line with one, and the bench's side takes only a sound angle.
fn check_control_port(input: &[u8]) {
    let (commands, answers) = however_cut(input, |pieces| {
        let (mut commands, mut answers) = (Vec::new(), Vec::new());
        let (near, mut far) = duplex(1 << 20);
        let server = ControlPort::new(near).serve(|command| {
            commands.push(command);
            Some(0.5)
        });
        let client = async {
            for piece in pieces {
                far.write_all(piece).await.ok();
                tokio::task::yield_now().await;
            }
            far.shutdown().await.ok();
            far.read_to_end(&mut answers).await.ok();
        };
        within(FOR_EVER, async { tokio::join!(server, client) }).expect("the port hangs");
        (commands, String::from_utf8(answers).unwrap())
    });
    let lines = input.split_inclusive(|&byte| byte == b'\n');
    let heard = lines.take_while(|line| line.len() <= 256 && line.ends_with(b"\n")).count();
    let count = |start| answers.lines().filter(|line| line.starts_with(start)).count();
    assert_eq!((count("ok 0.5"), count("error ")), (commands.len(), heard - commands.len()));
    assert_eq!(answers.lines().count(), heard);

    let call = async {
        let (near, mut far) = duplex(1 << 20);
        far.write_all(input).await.unwrap();
        ControlPort::new(near).call(Command::Angle).await
    };
    if let Ok(angle) = within(FOR_EVER, call).expect("the port hangs") {
        assert!(
            angle.is_finite() && String::from_utf8_lossy(input).trim_start().starts_with("ok ")
        );
    }
}

pub(crate) fn seeds() -> Seeds {
    let typed = [
        "ok 0.25\n",
        "turn to 1.5\nangle\ncorrupt on\ncorrupt off\n",
        "41E 0A 4B 03 01 03 0A\n2/3\n",
        "tcp://encoder.example:44818/\n192.0.2.25\n/dev/ttyUSB0@115200\n",
    ];
    let snapshots: String = texts("golden", ".snap").collect();
    let commands = snapshots.lines().filter(|line| line.parse::<Command>().is_ok());
    let lines = commands.map(|line| format!("{line}\n")).chain(typed.map(String::from));
    let files = texts("conformance/devices", ".toml").chain(texts("conformance/scripts", ".scn"));
    let in_windows_1252 = b"name = \"Drehgeber f\xFCr 90\xB0\"\r\n".into();
    lines.chain(files).map(String::into_bytes).chain([in_windows_1252]).collect()
}
