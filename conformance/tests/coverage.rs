//! Keeps the docs true to the cases. With UPDATE_DOCS set, it rewrites the generated tables.

use std::{env, fs, path::PathBuf};

use enconform_conformance::devicenet;
use enconform_runner::Spec;

const MARKER: &str = "<!-- Generated from the cases by `just bless`. -->\n";
const END: &str = "<!-- End of the generated part. -->\n";
const BY_EYE: &str = "Nothing in it shows on the bus.";
const SOFTWARE: &str = "It describes Rockwell's software, not the encoder.";

/// Number, title, and why no case cites it. A section with no reason must have a case.
const SECTIONS: &[(&str, &str, &str)] = &[
    ("1, 2", "Preliminary note, safety instructions", BY_EYE),
    ("3.1", "Encoders", ""),
    ("3.2", "Operating modes", ""),
    ("4.1", "Electrical connection", BY_EYE),
    ("4.2", "Settings in the terminal cap", "No bench can turn the switches."),
    ("4.3, 4.4", "Cable, connector", BY_EYE),
    (
        "5",
        "CIP and its object model",
        "Background. The objects that it names are tested by the rules below.",
    ),
    ("6", "Data transmission", ""),
    ("6.1", "Object directory", ""),
    ("6.2", "CAN ID", ""),
    ("7.1", "Operating parameters", ""),
    ("7.2", "Resolution per revolution", ""),
    ("7.3", "Total resolution", ""),
    ("7.4", "Preset value", ""),
    ("7.5", "MAC ID", ""),
    ("7.6", "Baud rate", ""),
    ("8.1", "Polled mode", ""),
    ("8.1.1", "Allocate", ""),
    ("8.1.2", "Release", ""),
    ("8.2", "Change of state mode", ""),
    ("8.2.1", "Allocate", ""),
    ("8.2.2", "Packet rate of the explicit connection", ""),
    ("8.2.3", "Packet rate of change of state", ""),
    ("8.2.4", "Release", ""),
    ("8.3", "Transfer of stored data", ""),
    ("9", "Transfer of the process value", ""),
    ("10", "Set-up", ""),
    ("10.1", "Operating parameters", ""),
    ("10.2", "Resolution per revolution", ""),
    ("10.3", "Total resolution", ""),
    ("10.4", "Preset value", ""),
    ("10.5", "Baud rate", ""),
    ("10.6", "MAC ID", ""),
    ("10.7", "Transfer of stored data", ""),
    ("11.1 to 11.3", "EDS file, drivers, going online", SOFTWARE),
    ("11.4", "Configure the encoder", ""),
    ("12", "Terms and abbreviations", BY_EYE),
];

fn specs() -> Vec<Spec> {
    devicenet::cases().iter().map(|case| case.spec().clone()).collect()
}

fn doc(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name)
}

fn rule_headings() -> Vec<String> {
    let rules = fs::read_to_string(doc("devicenet-rules.md")).unwrap();
    let headings = rules.lines().filter_map(|line| line.strip_prefix("## "));
    headings.filter(|&heading| heading != "Evidence").map(String::from).collect()
}

fn cases_citing(specs: &[Spec], section: &str) -> String {
    let citing = specs.iter().filter(|spec| spec.clauses.iter().any(|it| it.section == section));
    citing
        .map(|spec| format!("`{}`", spec.id.trim_start_matches("devicenet/")))
        .collect::<Vec<_>>()
        .join(", ")
}

fn tables() -> String {
    let specs = specs();
    let mut text =
        "\n| Section | Title | Cases, or why there is none |\n|---|---|---|\n".to_owned();
    for (number, title, reason) in SECTIONS {
        let cases = cases_citing(&specs, number);
        assert_ne!(cases.is_empty(), reason.is_empty(), "section {number} needs cases or a reason");
        text += &format!("| {number} | {title} | {cases}{reason} |\n");
    }
    text += "\n| [DeviceNet rule](devicenet-rules.md) | Cases |\n|---|---|\n";
    for heading in rule_headings() {
        let cases = cases_citing(&specs, &heading);
        assert!(!cases.is_empty(), "no case cites the rule {heading}");
        text += &format!("| {heading} | {cases} |\n");
    }
    text + "\n"
}

#[test]
fn the_coverage_tables_are_up_to_date() {
    let path = doc("devicenet-coverage.md");
    let page = fs::read_to_string(&path).unwrap();
    let (before, after) = (page.split_once(MARKER).unwrap().0, page.split_once(END).unwrap().1);
    let fresh = format!("{before}{MARKER}{}{END}{after}", tables());
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &fresh).unwrap();
    }
    assert!(fs::read_to_string(&path).unwrap() == fresh, "run `just bless`");
}

#[test]
fn every_case_has_its_own_id_one_sentence_and_a_clause_that_exists() {
    let (specs, rules) = (specs(), rule_headings());
    for spec in &specs {
        let id = &spec.id;
        assert_eq!(specs.iter().filter(|other| other.id == *id).count(), 1, "{id}");
        assert!(spec.requirement.ends_with('.') && !spec.requirement.contains(". "), "{id}");
        assert!(!spec.clauses.is_empty(), "{id}");
        for clause in &spec.clauses {
            let in_manual = SECTIONS.iter().any(|(number, ..)| *number == clause.section);
            assert!(in_manual || rules.contains(&clause.section), "{id} cites {}", clause.section);
        }
    }
}

#[test]
fn every_case_that_the_docs_name_exists() {
    let ids: Vec<String> = specs().iter().map(|spec| spec.id.replace("devicenet/", "")).collect();
    let topic = |id: &str| id.split_once('/').map(|(topic, _)| topic.to_owned());
    for page in fs::read_dir(doc("")).unwrap().map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&page).unwrap();
        for quoted in text.split('`').skip(1).step_by(2).filter(|it| !it.contains([' ', '*'])) {
            let quoted = quoted.trim_start_matches("devicenet/");
            let looks_like_an_id = ids.iter().any(|id| topic(id) == topic(quoted));
            assert!(
                !looks_like_an_id || ids.iter().any(|id| id == quoted),
                "{}: {quoted}",
                page.display()
            );
        }
    }
}
