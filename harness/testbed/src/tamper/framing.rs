//! Where the bytes are in each bus's replies.

use enconform_sim::{Output, UdpPort};
use enconform_wire::{
    can::Frame,
    devicenet::Port,
    ethernetip::{Envelope, Item, Message},
    modbus::Packet,
    profibus::{ED, SD1, SD2, checksum},
};

use super::Edit;

type Change<'a> = &'a dyn Fn(&[u8]) -> Vec<u8>;

pub(crate) struct Framing<Reply> {
    pub(super) bytes: fn(&Reply) -> &[u8],
    pub(super) with_bytes: fn(Reply, Change<'_>) -> Reply,
    /// Edits what the framing carries, and frames it anew. `None` if there is no such thing.
    pub(super) inside: fn(&[u8], &Edit) -> Option<Vec<u8>>,
    pub(super) misdirect: fn(Reply, u8) -> Reply,
}

pub(crate) const DEVICENET: Framing<Frame> = Framing {
    bytes: Frame::data,
    with_bytes: |frame, change| {
        let data = change(frame.data());
        Frame::new(frame.id(), &data[..data.len().min(Frame::MAX_DATA)]).unwrap()
    },
    inside: |data, edit| {
        let (header, body) = data.split_at_checked(1)?;
        Some([header, &edit.apply(body)].concat())
    },
    misdirect: |frame, how| {
        use Port::{DuplicateCheck, PollReply, Production, Reply, Request, UcmmReply, Unconnected};
        let ports = [Production, PollReply, Reply, Request, Unconnected, DuplicateCheck, UcmmReply];
        let port = ports[usize::from(how) % ports.len()];
        Port::parse(frame.id()).map_or(frame, |(_, mac)| port.frame(mac, frame.data()))
    },
};

pub(crate) const PROFIBUS: Framing<Vec<u8>> = Framing {
    bytes: Vec::as_slice,
    with_bytes: |octets, change| change(&octets),
    inside: |octets, edit| match edit.apply(unsealed(octets)?) {
        body if body.len() == 3 => Some([&[SD1], &body[..], &[checksum(&body), ED]].concat()),
        body => Some(sealed(&body)),
    },
    misdirect: |octets, how| match unsealed(&octets) {
        Some([to, from, rest @ ..]) => {
            sealed(&[&[to ^ (how >> 4), from ^ (how & 0x0F)], rest].concat())
        }
        _ => octets,
    },
};

pub(crate) const ETHERNETIP: Framing<Output> = Framing {
    bytes,
    with_bytes,
    inside: |bytes, edit| {
        let Ok(message) = Message::parse(bytes) else { return edit_list(bytes, edit) };
        let data = match Envelope::parse(&message.data) {
            Ok(it) => Envelope { items: edit_items(it.items, edit), ..it }.emit(),
            Err(_) => edit_list(&message.data, edit).unwrap_or_else(|| edit.apply(&message.data)),
        };
        Some(Message { data, ..message }.emit())
    },
    misdirect,
};

pub(crate) const MODBUS: Framing<Output> = Framing {
    bytes,
    with_bytes,
    inside: |bytes, edit| {
        let packet = Packet::take(&mut bytes.into()).ok()??;
        Some(Packet { message: edit.apply(&packet.message), ..packet }.emit())
    },
    misdirect,
};

/// A PROFIBUS telegram around `body`, which runs from the destination address to the end of the data.
pub fn sealed(body: &[u8]) -> Vec<u8> {
    let length = body.len() as u8;
    [&[SD2, length, length, SD2], body, &[checksum(body), ED]].concat()
}

/// The body of what has the form of a PROFIBUS telegram.
pub fn unsealed(octets: &[u8]) -> Option<&[u8]> {
    match octets {
        [SD2, _, _, _, body @ .., _, ED] | [_, body @ .., _, ED] => Some(body),
        _ => None,
    }
}

fn edit_list(bytes: &[u8], edit: &Edit) -> Option<Vec<u8>> {
    Some(Item::emit_list(&edit_items(Item::parse_list(bytes).ok()?, edit)))
}

/// The data item is the second, or the only one.
fn edit_items(mut items: Vec<Item>, edit: &Edit) -> Vec<Item> {
    if let Some(item) = items.iter_mut().take(2).next_back() {
        item.data = edit.apply(&item.data);
    }
    items
}

fn bytes(output: &Output) -> &[u8] {
    match output {
        Output::Bytes(_, bytes) | Output::Datagram { bytes, .. } => bytes,
        Output::Close(_) => &[],
    }
}

fn with_bytes(mut output: Output, change: Change<'_>) -> Output {
    if let Output::Bytes(_, bytes) | Output::Datagram { bytes, .. } = &mut output {
        *bytes = change(bytes);
    }
    output
}

fn misdirect(output: Output, _how: u8) -> Output {
    match output {
        Output::Bytes(client, _) | Output::Close(client) => Output::Close(client),
        Output::Datagram { port, to, bytes } => {
            let port = if port == UdpPort::Main { UdpPort::Io } else { UdpPort::Main };
            Output::Datagram { port, to, bytes }
        }
    }
}
