//! Traffic of a real slave, an Omron GRT1-DRT at MAC ID 2, against our codec and our master.
//!
//! The logs are from github.com/marrob/MCAN120803.SW, in candump's form. They are not ours to
//! ship: ENCONFORM_SAMPLES names the folder whose captures/ holds them.

use std::{env, fs, path::Path, time::Duration};

use enconform_link::{can::CanLink, record::Recorder};
use enconform_master::devicenet::{Master, Node, Timing};
use enconform_wire::{
    can::Frame,
    cip::Attribute,
    devicenet::{BITRATES, Choice, Decoder, DuplicateCheck, MacId, Message, Port},
};
use rstest::rstest;
use tokio::time::Instant;

fn log(name: &str) -> Vec<Frame> {
    let folder = env::var("ENCONFORM_SAMPLES").expect("ENCONFORM_SAMPLES is set");
    let text =
        fs::read_to_string(Path::new(&folder).join(format!("captures/omron_grt1drt_{name}.log")))
            .unwrap();
    let frame = |line: &str| {
        let (id, data) = line.split(' ').next_back().unwrap().split_once('#').unwrap();
        let byte = |at| u8::from_str_radix(&data[at..at + 2], 16).unwrap();
        let bytes: Vec<u8> = (0..data.len()).step_by(2).map(byte).collect();
        Frame::new(u16::from_str_radix(id, 16).unwrap(), &bytes).unwrap()
    };
    // Identifier 000 is the recording's trigger.
    text.lines().map(frame).filter(|frame| frame.id() != 0).collect()
}

#[rstest]
#[case("dupmac_reset", &[
    "duplicate check request for MAC 2, vendor 47, serial 00512532",
    "Allocate 11 (explicit + cos) for master 0",
    "allocated, body format 8/8",
    "value 47",
    "service 05 (Reset) to Identity 1",
])]
#[case("epr", &["value 2500", "Set Connection 1 attribute 09 (packet rate) = 130", "Release 01 (explicit)"])]
#[case("name_fragmented", &["first fragment 0", "ack 0", "last fragment 1: value \"GRT1-DRT\""])]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn each_frame_decodes_and_is_emitted_again(#[case] name: &str, #[case] expected: &[&str]) {
    let mut decoder = Decoder::default();
    let mut meanings = Vec::new();
    for frame in log(name) {
        let (port, mac) = Port::parse(frame.id()).unwrap();
        let data = match port {
            Port::DuplicateCheck => DuplicateCheck::parse(frame.data()).unwrap().emit(),
            _ => {
                Message::parse(frame.data()).map(|(header, message)| message.emit(header)).unwrap()
            }
        };
        assert_eq!(port.frame(mac, &data), frame);
        meanings.push(decoder.decode(&frame).meaning);
    }
    assert!(!meanings.iter().any(|meaning| meaning.contains("malformed")), "{meanings:#?}");
    for meaning in expected {
        assert!(meanings.iter().any(|it| it == meaning), "{meaning:?} is not in {meanings:#?}");
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs ENCONFORM_SAMPLES"]
async fn our_master_reads_the_name_with_the_very_frames_of_the_log() {
    let (near, mut far) = CanLink::pair(BITRATES[0]);
    let (mac, slave) = (MacId::from_low_bits(0), MacId::from_low_bits(2));
    let second = Duration::from_secs(1);
    let timing = Timing { reply: second, quiet: second };
    let mut master = Master::attach(Node::new(near, Recorder::start()), mac, slave, timing);

    let omron = async {
        for frame in log("name_fragmented") {
            if frame.id() == Port::Reply.id(slave) {
                far.send(&frame).await.unwrap();
            } else {
                let heard = far.receive_until(Instant::now() + second).await.unwrap();
                assert_eq!(heard.map(|heard| heard.frame), Some(frame));
            }
        }
    };
    let reading = async {
        master.allocate(Choice::EXPLICIT).await.unwrap();
        let name = master.get(Attribute::PRODUCT_NAME).await.unwrap();
        master.release(Choice::EXPLICIT).await.unwrap();
        name
    };
    assert_eq!(tokio::join!(omron, reading).1, b"\x08GRT1-DRT");
}
