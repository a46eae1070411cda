//! EDS and GSD files, and the device files that `init` makes of them.

use enconform_conformance::{DeviceFile, device_file, devicenet, ethernetip, profibus};
use enconform_formats::read_text;

use super::{InputFile, check_error};
use crate::{
    samples::texts,
    target::{Seeds, trace},
};

pub(crate) fn check(input: &[u8]) {
    let file = InputFile::new(input);
    let (path, Ok(text)) = (&file.path, read_text(&file.path)) else { return };
    let printed = match device_file(path) {
        Ok(printed) => printed,
        Err(error) => {
            check_error(&error, path, &text);
            return;
        }
    };
    trace(format_args!("{printed}"));
    assert!(printed.len() < 100_000 + 1000 * text.len(), "the device file outgrows its source");
    assert!(printed.chars().all(|it| it == '\n' || !it.is_control()), "text has not stayed text");

    let read_for_each_bus = || {
        [
            devicenet::Description::find(path).map(|it| format!("{it:?}")),
            ethernetip::Description::find(path).map(|it| format!("{it:?}")),
            profibus::Description::find(path).map(|it| format!("{it:?}")),
        ]
    };
    let direct = read_for_each_bus();
    assert_eq!(direct.iter().flatten().count(), 1, "it is for one bus: {direct:?}");
    file.replace(format!("\u{FEFF}{}", text.replace('\n', "\r\n")).as_bytes());
    assert_eq!(device_file(path).as_ref(), Ok(&printed), "as Notepad saves it");
    file.replace(printed.as_bytes());
    assert_eq!(read_for_each_bus().map(Result::ok), direct.map(Result::ok), "through `init`");
}

pub(crate) fn seeds() -> Seeds {
    let folder = "harness/cli/tests/vendor_files";
    let files = texts(folder, ".eds").chain(texts(folder, ".gsd"));
    files.flat_map(|text| [text.to_uppercase(), text]).map(String::into_bytes).collect()
}
