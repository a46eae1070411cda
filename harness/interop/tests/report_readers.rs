//! Our files, read by tshark and by Python's XML parser.

use std::process::Command;

use enconform_interop::{Rig, installed, succeed};

fn tshark(rig: &Rig, filter: &str, fields: &[&str]) -> Vec<String> {
    let mut command = Command::new("tshark");
    command.arg("-n").arg("-r").arg(rig.path("out/traffic.pcapng"));
    command.args(["-d", "can.subdissector,devicenet", "-Y", filter, "-T", "fields"]);
    command.args(fields.iter().flat_map(|field| ["-e", field]));
    succeed(&mut command).lines().map(String::from).collect()
}

#[test]
fn tshark_decodes_the_capture_as_devicenet() {
    let rig = Rig::release();
    rig.run("").exits(0);

    assert!(tshark(&rig, "devicenet", &["frame.number"]).len() > 2000);
    assert_eq!(tshark(&rig, "!devicenet || _ws.malformed", &["frame.comment"]), [""; 0]);

    let allocate = r#"frame.comment contains "manual/polled-mode: Allocate 03""#;
    let fields = ["devicenet.can_id", "devicenet.src_mac_id", "devicenet.grp_msg2.id", "can.len"];
    assert_eq!(tshark(&rig, allocate, &fields)[0], "0x041e\t3\t6\t6");

    let defence = r#"frame.comment contains "challenge: duplicate check response""#;
    let fields = [
        "devicenet.dup_mac_id.rr",
        "devicenet.dup_mac_id.vendor",
        "devicenet.dup_mac_id.serial_number",
    ];
    assert_eq!(tshark(&rig, defence, &fields)[0], "1\t0x0142\t0x53494d55");
}

#[test]
fn an_xml_parser_counts_in_junit_what_the_json_says() {
    let rig = Rig::release();
    let ended = rig.run("--variant singleturn --fault repeat-appended --read-only").exits(1);
    let count = "import sys, xml.etree.ElementTree as xml\n\
                 root = xml.parse(sys.argv[1]).getroot()\n\
                 print(*(len(root.findall(f'.//{tag}')) for tag in ('testcase', 'failure', 'skipped')))";
    let mut python = Command::new(installed("python/bin/python"));
    let counted = succeed(python.args(["-c", count]).arg(rig.path("out/junit.xml")));
    let cases = ended.report["cases"].as_array().unwrap().len();
    assert_eq!(counted.trim(), format!("{cases} 1 {}", ended.with_verdict("skip").len()));
}
