//! Other people's scanners, as clients of the reference AI25. They want the usual ports, and one
//! binds every interface, so each test has a network of its own.

use enconform_interop::{Rig, Simulator, installed, peer, succeed};

fn simulated() -> (Rig, Simulator) {
    let rig = Rig::release().for_suite("ethernetip").isolated();
    let simulator = rig.simulator("--listen 44818");
    (rig, simulator)
}

#[test]
fn pycomm3_reads_the_position_unconnected_and_over_class_3() {
    let (rig, simulator) = simulated();
    let turn = format!(
        "exec 3<>/dev/tcp/{} && echo turn to 100.25 >&3 && read -r <&3",
        simulator.control.replace(':', "/")
    );
    succeed(rig.program("bash").args(["-c", &turn]));
    let mut python = rig.program(installed("python/bin/python"));
    let output = succeed(python.arg(peer("test_pycomm3.py")).arg("127.0.0.1"));
    assert_eq!(output.trim(), "the positions are right");
}

#[test]
fn the_ethernetip_scanner_follows_the_shaft_over_class_1() {
    let (rig, simulator) = simulated();
    let mut python = rig.program(installed("python/bin/python"));
    let output =
        succeed(python.arg(peer("test_scanner.py")).args(["127.0.0.1", &simulator.control]));
    assert_eq!(output.trim(), "the positions are right");
}
