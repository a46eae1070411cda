//! The binary against its INTERBUS simulator, as separate processes on loopback.

use std::net::TcpListener;

use enconform_interop::Rig;
use rstest::{fixture, rstest};

use crate::common::rig_for;

#[fixture]
fn rig() -> Rig {
    rig_for("interbus")
}

#[rstest]
fn a_fault_in_the_simulator_fails_the_right_case(rig: Rig) {
    let simulator = rig.simulator("--listen 0 --fault enable-on-level");
    let ended =
        rig.run(&format!("--gateway {} --only id --only *edge-only", simulator.link)).exits(1);
    assert_eq!(ended.with_verdict("fail"), ["interbus/class3-enable/edge-only"]);
    assert_eq!((ended.with_verdict("pass").len(), &ended.report["simulated"]), (2, &true.into()));
    assert!(rig.journals().is_empty());
}

#[rstest]
fn a_gateway_that_is_down_gives_no_verdict(rig: Rig) {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    rig.run(&format!("--gateway {closed}")).exits(3).says("cannot connect");
}

#[rstest]
fn a_journal_of_format_1_is_restored(rig: Rig) {
    let simulator = rig.simulator("--listen 0");
    let link = format!("--gateway {}", simulator.link);
    rig.write("journal.json", include_str!("../stored/journal-1-interbus.json"));
    rig.call(&format!("restore interbus {link} --journal journal.json")).exits(0);
    rig.run(&format!("{link} --only class3-handshake/zero-shift"))
        .exits(0)
        .says("steps 57600, revolutions 16, coding 6, preset value 777");
}

#[rstest]
fn the_simulator_has_no_pty(rig: Rig) {
    rig.call("sim interbus --pty").exits(2).says("give --listen");
}
