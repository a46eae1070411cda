//! python-can, as an slcan client of the reference encoder.

use std::process::Command;

use enconform_interop::{Rig, installed, peer, succeed};
use rstest::rstest;

#[rstest]
#[case::tcp("--listen 0")]
#[case::pty("--pty")]
fn python_can_gets_the_manuals_replies(#[case] link: &str) {
    let simulator = Rig::release().simulator(link);
    let channel = simulator.link.replace("tcp://", "socket://");
    let mut python = Command::new(installed("python/bin/python"));
    let output =
        succeed(python.arg(peer("test_python_can.py")).args([&channel, &simulator.control]));
    assert_eq!(output.trim(), "all replies are the manual's");
}
