//! Faults in the encapsulation header, and in cutting the TCP stream into messages.

use std::ops::RangeBounds;

use enconform_wire::ethernetip::{
    Command, Deframer, EncapsulationStatus as Status, Envelope, ItemType, Message,
};

use crate::{
    Input,
    ethernetip::{
        catalogue::Patch,
        device::Device,
        encapsulation::{Origin, reply_to},
    },
};

const ETHERNET_PAYLOAD: usize = 1500;

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "context-truncated",
        summary: "Replies to SendRRData repeat only half of the sender context.",
        apply: |device| {
            device.after_reply(Command::SEND_RR_DATA, Status::SUCCESS, |_, _, reply| {
                reply.context[4..].fill(0);
            });
        },
    },
    Patch {
        name: "context-dropped-in-errors",
        summary: "A reply with an error status has a sender context of zeros.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                let reply = device.answer(origin, request)?;
                let context = if reply.status == Status::SUCCESS { reply.context } else { [0; 8] };
                Some(Message { context, ..reply })
            });
        },
    },
    Patch {
        name: "unknown-command-closes",
        summary: "An unknown command closes the TCP connection.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                if is_known(&request) {
                    return device.answer(origin, request);
                }
                device.close_after_reply(origin);
                None
            });
        },
    },
    Patch {
        name: "unknown-command-ignored",
        summary: "An unknown command gets no reply.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                device.answer(origin, request).filter(is_known)
            });
        },
    },
    Patch {
        name: "unknown-command-data-not-skipped",
        summary: "The data of an unknown command is read as the next header.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                if !is_known(&request)
                    && let Some(peer) = device.peer(origin)
                {
                    let unread = [&request.data, peer.deframer.pending()].concat();
                    peer.deframer = Deframer::default();
                    peer.deframer.push(&unread);
                }
                device.answer(origin, request)
            });
        },
    },
    Patch {
        name: "options-ignored",
        summary: "A request whose options are not 0 is served.",
        apply: |device| device.misread(|request| request.options = 0),
    },
    Patch {
        name: "nop-answered",
        summary: "A NOP gets a reply.",
        apply: |device| {
            device.on_answer(|device, origin, request| match request.command {
                Command::NOP => Some(reply_to(&request, Status::SUCCESS, Vec::new())),
                _ => device.answer(origin, request),
            });
        },
    },
    Patch {
        name: "nop-closes",
        summary: "A NOP closes the TCP connection.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                if request.command == Command::NOP {
                    device.close_after_reply(origin);
                }
                device.answer(origin, request)
            });
        },
    },
    Patch {
        name: "unknown-item-served",
        summary: "A data item of an unknown type is taken for unconnected data.",
        apply: |device| {
            device.misread(|request| {
                if request.command == Command::SEND_RR_DATA
                    && let Ok(mut envelope) = Envelope::parse(&request.data)
                    && let Some(item) = envelope.items.get_mut(1)
                    && item.kind.name().is_none()
                {
                    item.kind = ItemType::UNCONNECTED_DATA;
                    request.data = envelope.emit();
                }
            });
        },
    },
    Patch {
        name: "long-message-crashes",
        summary: "After a message of over 1500 bytes, it is dead until a power cycle.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                if Message::HEADER + request.data.len() <= ETHERNET_PAYLOAD {
                    return device.answer(origin, request);
                }
                device.set_power(false);
                None
            });
        },
    },
    Patch {
        name: "split-header-dropped",
        summary: "A piece of the stream that ends inside a header is thrown away.",
        apply: |device| drop_unfinished(device, ..Message::HEADER),
    },
    Patch {
        name: "split-data-dropped",
        summary: "A piece of the stream that ends inside a message's data is thrown away.",
        apply: |device| drop_unfinished(device, Message::HEADER..),
    },
    Patch {
        name: "joined-messages-dropped",
        summary: "Only the first message in a piece of the stream is served.",
        apply: |device| {
            device.on_receive(|device, client, bytes| {
                let Some(peer) = device.peers.get(&client) else { return };
                let mut trial = peer.deframer.clone();
                trial.push(bytes);
                let excess = trial.pop().map_or(0, |_| trial.pending().len());
                device.receive(client, &bytes[..bytes.len() - excess]);
            });
        },
    },
    Patch {
        name: "half-message-poisons-next",
        summary: "What a closed TCP connection left unfinished is put before the next one's bytes.",
        apply: pass_on_leftovers,
    },
];

fn is_known(message: &Message) -> bool {
    message.command.name().is_some()
}

/// Forgets the start of a message, if the number of bytes that have come is in `sizes`.
fn drop_unfinished(device: &mut Device, sizes: impl RangeBounds<usize> + Send + 'static) {
    device.on_receive(move |device, client, bytes| {
        device.receive(client, bytes);
        if let Some(peer) = device.peer(Origin::Tcp(client))
            && sizes.contains(&peer.deframer.pending().len())
        {
            peer.deframer = Deframer::default();
        }
    });
}

fn pass_on_leftovers(device: &mut Device) {
    let mut leftovers = Deframer::default();
    device.on_hear(move |device, input| match input {
        Input::Disconnected(client) => {
            if let Some(peer) = device.peers.get(&client)
                && !peer.deframer.pending().is_empty()
            {
                leftovers = peer.deframer.clone();
            }
            device.hear(input);
        }
        Input::Connected { client, .. } => {
            device.hear(input);
            if let Some(peer) = device.peers.get_mut(&client) {
                peer.deframer = std::mem::take(&mut leftovers);
            }
        }
        _ => device.hear(input),
    });
}
