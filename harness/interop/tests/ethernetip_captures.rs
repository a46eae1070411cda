//! Real PLCs' traffic against our codecs.
//!
//! The captures are from GitHub: EmreEkin/ICS-Pcaps, cisagov/icsnpp-enip and pjkundert/cpppo. They
//! are not ours to ship: ENCONFORM_SAMPLES names the folder whose captures/ holds them.

use std::{env, path::Path};

use enconform_interop::tshark;
use enconform_wire::ethernetip::{
    Command, Deframer, Envelope, FORWARD_OPEN, ForwardOpen, IoPacket, Item, Message, Opened,
    Path as CipPath, Reply, Request,
};
use rstest::rstest;

/// Each packet's payload, and what tshark has made of `fields`.
fn payloads(name: &str, filter: &str, fields: &[&str]) -> Vec<(Vec<u8>, String)> {
    let folder = env::var("ENCONFORM_SAMPLES").expect("ENCONFORM_SAMPLES is set");
    let lines = tshark(&Path::new(&folder).join("captures").join(name), filter, fields);
    let parse = |line: &String| {
        let (hex, rest) = line.split_once('\t').unwrap_or((line, ""));
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        ((0..hex.len()).step_by(2).map(byte).collect(), rest.into())
    };
    lines.iter().map(parse).collect()
}

#[rstest]
#[case("forward_open_multicast.pcap", 4)]
#[case("logix_class1_class3.pcap", 267)]
#[case("ucmm_controllogix.pcapng", 12)]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn every_router_message_is_emitted_as_it_came(#[case] name: &str, #[case] at_least: usize) {
    let mut count = 0;
    for (payload, _) in payloads(name, "cip && tcp", &["tcp.payload"]) {
        let mut deframer = Deframer::default();
        deframer.push(&payload);
        while let Some(message) = deframer.pop() {
            assert!(payload.windows(message.emit().len()).any(|it| it == message.emit()));
            let envelope = Envelope::parse(&message.data).unwrap();
            assert_eq!(envelope.emit(), message.data);
            let bytes = match message.command {
                Command::SEND_RR_DATA => envelope.as_unconnected().unwrap().0,
                _ => envelope.as_connected().unwrap().2,
            };
            let reply = Reply::parse(bytes).map(|it| it.emit());
            assert_eq!(
                reply.or_else(|_| Request::parse(bytes).map(|it| it.emit())).unwrap(),
                bytes
            );
            count += 1;
        }
    }
    assert!(count >= at_least, "{count}");
}

#[test]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn class_1_packets_have_the_numbers_that_tshark_reads() {
    let packets = payloads(
        "logix_class1_class3.pcap",
        "cipio",
        &["udp.payload", "enip.cpf.sai.connid", "enip.cpf.sai.seq"],
    );
    assert_eq!(packets.len(), 398);
    for (payload, fields) in packets {
        let packet = IoPacket::parse(&payload).unwrap();
        assert_eq!(format!("{:#010x}\t{}", packet.connection.0, packet.sequence), fields);
        assert_eq!(packet.emit(), payload);
    }
}

#[test]
#[ignore = "needs ENCONFORM_SAMPLES"]
fn a_keyed_multicast_open_and_its_reply_are_understood() {
    let packets = payloads("forward_open_multicast.pcap", "cip.cm.sc == 0x54", &["tcp.payload"]);
    let envelope =
        |index: usize| Envelope::parse(&Message::parse(&packets[index].0).unwrap().data).unwrap();
    // The first two opens went unanswered.
    let request = Request::parse(envelope(2).as_unconnected().unwrap().0).unwrap();
    let open = ForwardOpen::parse(FORWARD_OPEN, &request.data).unwrap();
    assert_eq!(open.emit(), request.data);
    let path = CipPath::parse(&open.path).unwrap();
    assert_eq!((path.key(), path.emit()), (Some(Default::default()), open.path.clone()));

    let answer = envelope(3);
    let (reply, extras) = answer.as_unconnected().unwrap();
    let reply = Reply::parse(reply).unwrap();
    let opened = Opened::parse(&reply.data).unwrap();
    assert_eq!((opened.triad, opened.emit()), (open.triad, reply.data));
    let addresses: Vec<String> =
        extras.iter().map(|it| Item::address(it).unwrap().to_string()).collect();
    assert_eq!(addresses, ["0.0.0.0:2222", "239.192.5.128:2222"]);
}
