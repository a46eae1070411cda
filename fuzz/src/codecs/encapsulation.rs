//! EtherNet/IP's encapsulation and common packet format. An input is a TCP stream, and a datagram too.

use enconform_wire::ethernetip::{
    Command, ConnectionId, Decoder, Deframer, Envelope, IdentityItem, IoPacket, Item, Message,
    ServicesItem,
};

use super::{assert_one_line, however_cut, round_trip, round_trip_but_for_padding};
use crate::{
    samples::{Frame, Transcript},
    target::Seeds,
};

pub(crate) fn check(input: &[u8]) {
    let (messages, pending) = however_cut(input, |pieces| {
        let (mut deframer, mut messages) = (Deframer::default(), Vec::new());
        for piece in pieces {
            deframer.push(piece);
            messages.extend(std::iter::from_fn(|| deframer.pop()));
        }
        (messages, deframer.pending().to_vec())
    });
    assert!(Message::parse(&pending).is_err(), "a whole message is held back");
    let joined: Vec<u8> = messages.iter().flat_map(Message::emit).chain(pending).collect();
    assert_eq!(joined, input);
    messages.iter().for_each(check_message);

    round_trip(input, Message::parse, Message::emit);
    if let Ok(packet) = IoPacket::parse(input) {
        // Items after the first two are passed over.
        assert!(input[2..].starts_with(&packet.emit()[2..]), "{packet:?}");
    }
}

fn check_message(message: &Message) {
    let decoder = Decoder::default();
    for decoded in [decoder.sent(message), decoder.received(None, message)] {
        assert_one_line(&decoded.meaning);
        assert!(decoded.meaning.starts_with(message.command.name().unwrap_or("command")));
    }
    let items = round_trip(&message.data, Item::parse_list, |items| Item::emit_list(items));
    items.iter().flatten().for_each(check_item);
    let Some(envelope) = round_trip(&message.data, Envelope::parse, Envelope::emit) else { return };
    envelope.items.iter().for_each(check_item);
    if let Ok((inner, extras)) = envelope.as_unconnected() {
        assert_eq!(Envelope::unconnected(inner, extras).items, envelope.items);
    }
    if let Ok((id, count, inner)) = envelope.as_connected() {
        assert_eq!(Envelope::connected(id, count, inner).items, envelope.items[..2]);
    }
}

fn check_item(Item { kind, data }: &Item) {
    round_trip(data, ServicesItem::parse, ServicesItem::emit);
    round_trip_but_for_padding(data, IdentityItem::parse, IdentityItem::emit);
    let address = |bytes: &[u8]| Item::new(*kind, bytes).address();
    round_trip_but_for_padding(data, address, |it| Item::of_address(*kind, *it).data);
}

pub(crate) fn seeds() -> Seeds {
    let on_the_wire = |Frame { channel, bytes, .. }: &Frame| match &**channel {
        "cip" => {
            Message::new(Command::SEND_RR_DATA, &Envelope::unconnected(bytes, &[]).emit()).emit()
        }
        "connected" => {
            let envelope = Envelope::connected(ConnectionId(1), 1, bytes);
            Message::new(Command::SEND_UNIT_DATA, &envelope.emit()).emit()
        }
        "heartbeat" | "io" => {
            IoPacket { connection: ConnectionId(1), sequence: 1, count: 1, data: bytes.clone() }
                .emit()
        }
        _ => bytes.clone(),
    };
    let transcripts = Transcript::all_of("ethernetip");
    let streams = transcripts.iter().map(|it| it.frames().take(4).flat_map(on_the_wire).collect());
    let others = transcripts.iter().flat_map(Transcript::frames).filter(|it| it.channel != "cip");
    streams.chain(others.map(on_the_wire)).collect()
}
