//! Device, bench and waiver files. Each input is read as all of them.

use chrono::NaiveDate;
use enconform_conformance::{DeviceFile, devicenet, ethernetip, interbus, profibus};
use enconform_formats::{FileError, read_text};
use enconform_runner::{BenchFile, Selection, Spec, Unobserved, Verdict, Waiver};
use enconform_testbed::{Bus, FOR_EVER, Setup, cases_of, run_case, within};

use super::{InputFile, check_error};
use crate::{
    names::{hash, nearest},
    samples::{examples_in_docs, texts},
    target::{Seeds, trace},
};

pub(crate) fn check(input: &[u8]) {
    let file = InputFile::new(input);
    let Ok(text) = read_text(&file.path) else { return };
    let read_as_all = || -> [Result<String, FileError>; 7] {
        let path = &file.path;
        [
            devicenet::Description::find(path).map(|it| format!("{it:?}")),
            ethernetip::Description::find(path).map(|it| format!("{it:?}")),
            profibus::Description::find(path).map(|it| format!("{it:?}")),
            interbus::Description::find(path).map(|it| format!("{it:?}")),
            BenchFile::load(path)
                .and_then(|it| interbus::GatewayTable::of(&it))
                .map(|it| format!("{it:?}")),
            BenchFile::load(path).and_then(|it| link_of(&it)),
            waivers(&file).map(|it| format!("{it:?}")),
        ]
    };
    let readings = read_as_all();
    for error in readings.iter().filter_map(|it| it.as_ref().err()) {
        check_error(error, &file.path, &text);
    }
    if readings.iter().all(Result::is_err) {
        return;
    }
    file.replace(format!("\u{FEFF}{}", text.replace('\n', "\r\n")).as_bytes());
    assert_eq!(read_as_all(), readings, "as Notepad saves it");

    // A file that would do for every bus says nothing of any.
    let runs = [
        run::<devicenet::Device>,
        run::<ethernetip::Device>,
        run::<profibus::Device>,
        run::<interbus::Device>,
    ];
    if readings[..runs.len()].iter().any(Result::is_err) {
        let fitting = runs.iter().zip(&readings).filter(|(_, reading)| reading.is_ok());
        fitting.for_each(|(run, _)| run(&file, hash(input)));
    }
}

fn link_of(bench: &BenchFile) -> Result<String, FileError> {
    let mut link = format!("{} {}", bench.has_actions(), bench.has_operator());
    bench.read_link(|key, value| {
        link += &format!(" {key}={value}");
        if value.is_empty() { Err("expected a value".into()) } else { Ok(()) }
    })?;
    Ok(link)
}

/// A waiver covers what `--only` selects with the same words.
fn waivers(file: &InputFile) -> Result<Vec<Waiver>, FileError> {
    let cases = cases_of::<devicenet::Device>();
    let known: Vec<Spec> = cases.iter().take(12).map(|case| case.spec().clone()).collect();
    let today = NaiveDate::from_ymd_opt(2030, 1, 1).unwrap();
    let waivers = Waiver::load(&file.path, &known, |_| true, today)?;
    for waiver in &waivers {
        let selection = Selection::new(std::slice::from_ref(&waiver.case), &[], &known).ok();
        let selected =
            known.iter().filter(|it| selection.as_ref().is_some_and(|all| all.includes(it)));
        assert_eq!(Vec::from_iter(selected.map(|it| it.id.clone())), waiver.covers);
        assert!(!waiver.reason.is_empty());
    }
    Ok(waivers)
}

/// Whatever an accepted device file claims, a case that is held to it comes to an end.
fn run<B: Bus>(file: &InputFile, key: u32) {
    let cases = cases_of::<B>();
    let case = nearest(key, cases.iter(), |it| &it.spec().id);
    let setup = Setup { device_file: Some(&file.path), ..Setup::default() };
    let result = within(FOR_EVER, run_case(case, setup, &mut Unobserved)).expect("the run hangs");
    let case = &result.unwrap().cases[0];
    trace((case.verdict, &case.message));
    assert!(case.verdict == Verdict::Pass || !case.message.is_empty());
}

pub(crate) fn seeds() -> Seeds {
    // Any machine has `true`, so these tables are read to their ends.
    let bench = "[power]\non = ['true']\noff = ['true']\noff_s = 1\n[fault]\noperator = true\n\
                 [shaft]\nturn = ['true', '{degrees}']\nspin = ['true', '{rpm}']\nreach = 2\n";
    let files = texts("conformance/devices", ".toml").chain(examples_in_docs("toml"));
    let bare = |text: &String| {
        let lines = text.lines().filter_map(|line| line.split('#').next()).map(str::trim_end);
        lines.filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect()
    };
    files
        .chain([bench.into()])
        .flat_map(|text| [bare(&text), text])
        .map(String::into_bytes)
        .collect()
}
