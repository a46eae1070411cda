//! Faults in receiving and sending fragmented explicit messages.

use enconform_wire::devicenet::{
    Connection, Fragment,
    FragmentKind::{Ack, First, Last, Middle},
    Message,
};

use crate::devicenet::{catalogue::Patch, device::Device, explicit::MAX_BODY, timers::Timer};

const COUNTS: u8 = 64;

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "fragment-ack-wrong-count",
        summary: "Every acknowledgement has count 0.",
        apply: |device| {
            garble_fragments(device, |fragment| {
                if fragment.kind == Ack {
                    fragment.count = 0;
                }
            });
        },
    },
    Patch {
        name: "last-fragment-unacknowledged",
        summary: "The last fragment of a request is served but not acknowledged.",
        apply: |device| withhold_ack(device, |_, fragment| fragment.kind == Last),
    },
    Patch {
        name: "middle-fragment-dropped",
        summary: "Middle fragments are acknowledged but not stored.",
        apply: |device| {
            device.before_fragment(|_, fragment| {
                if fragment.kind == Middle {
                    fragment.data.clear();
                }
            });
        },
    },
    Patch {
        name: "repeat-appended",
        summary: "A repeated fragment is stored twice.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if is_repeat(device, fragment) {
                    force_append(device, fragment);
                }
            });
        },
    },
    Patch {
        name: "repeat-unacknowledged",
        summary: "A repeated fragment is not acknowledged again.",
        apply: |device| withhold_ack(device, is_repeat),
    },
    Patch {
        name: "skip-accepted",
        summary: "A request is accepted although a fragment count was skipped.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if is_sequel(fragment) && is_receiving(device) && !is_repeat(device, fragment) {
                    force_append(device, fragment);
                }
            });
        },
    },
    Patch {
        name: "orphan-acknowledged",
        summary: "A fragment that follows no first one is acknowledged.",
        apply: |device| {
            device.on_consume(|device, header, message| {
                if let Message::Fragment(fragment) = &message
                    && is_sequel(fragment)
                    && !is_receiving(device)
                {
                    let ack = Fragment::ack(fragment.count, Fragment::ACCEPTED);
                    device.send_message(header, &Message::Fragment(ack));
                }
                device.consume(header, message);
            });
        },
    },
    Patch {
        name: "first-count-unchecked",
        summary: "A first fragment may have any count.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if fragment.kind == First && (1..COUNTS - 1).contains(&fragment.count) {
                    device.transfers.request.reset();
                    force_append(device, fragment);
                }
            });
        },
    },
    Patch {
        name: "restart-keeps-partial",
        summary: "A new first fragment is appended to the unfinished request.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if fragment.kind == First && !is_repeat(device, fragment) {
                    fragment.data = [device.transfers.request.partial(), &fragment.data].concat();
                }
            });
        },
    },
    Patch {
        name: "interruption-keeps-partial",
        summary: "An unfinished request outlasts an unfragmented one.",
        apply: |device| {
            device.on_consume(|device, header, message| {
                let partial = device.transfers.request.clone();
                let interrupts = matches!(message, Message::Whole(_));
                device.consume(header, message);
                if interrupts && device.has(Connection::Explicit) {
                    device.transfers.request = partial;
                }
            });
        },
    },
    Patch {
        name: "overflow-acknowledged",
        summary: "Fragments that do not fit are discarded, but acknowledged as accepted.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if is_sequel(fragment) {
                    fragment.data.truncate(MAX_BODY - device.transfers.request.partial().len());
                }
            });
        },
    },
    Patch {
        name: "reply-count-starts-at-one",
        summary: "The fragments of a reply count from 1.",
        apply: |device| {
            garble_fragments(device, |fragment| {
                if fragment.kind != Ack {
                    fragment.count += 1;
                }
            });
            device.before_fragment(|_, fragment| {
                if fragment.kind == Ack {
                    fragment.count = (fragment.count + COUNTS - 1) % COUNTS;
                }
            });
        },
    },
    Patch {
        name: "reply-last-marked-middle",
        summary: "The last fragment of a reply is marked as a middle one.",
        apply: |device| {
            garble_fragments(device, |fragment| {
                if fragment.kind == Last {
                    fragment.kind = Middle;
                }
            });
        },
    },
    Patch {
        name: "reply-ignores-acks",
        summary: "All fragments of a reply are sent at once.",
        apply: |device| {
            device.on_consume(|device, header, message| {
                device.consume(header, message);
                while let Some(count) = device.transfers.count_in_flight() {
                    device.consume(
                        header,
                        Message::Fragment(Fragment::ack(count, Fragment::ACCEPTED)),
                    );
                }
            });
        },
    },
    Patch {
        name: "reply-resent-for-ever",
        summary: "A reply fragment is sent again and again until it is acknowledged.",
        apply: |device| {
            device.on_expire(|device, timer| {
                if let (Timer::FragmentAck, Some(reply)) = (timer, &mut device.transfers.reply) {
                    reply.has_resent = false;
                }
                device.expire(timer);
            });
        },
    },
    Patch {
        name: "wrong-ack-accepted",
        summary: "An acknowledgement with any count lets a reply go on.",
        apply: |device| {
            device.before_fragment(|device, fragment| {
                if let (Ack, Some(count)) = (fragment.kind, device.transfers.count_in_flight()) {
                    fragment.count = count;
                }
            });
        },
    },
    Patch {
        name: "refusal-ignored",
        summary: "A reply goes on after the master has refused one of its fragments.",
        apply: |device| {
            device.before_fragment(|_, fragment| {
                if fragment.kind == Ack {
                    fragment.data = vec![Fragment::ACCEPTED];
                }
            });
        },
    },
];

fn is_sequel(fragment: &Fragment) -> bool {
    matches!(fragment.kind, Middle | Last)
}

fn is_receiving(device: &Device) -> bool {
    device.transfers.request.next_count().is_some()
}

fn is_repeat(device: &Device, fragment: &Fragment) -> bool {
    let request = &device.transfers.request;
    matches!(fragment.kind, First | Middle)
        && request.next_count() == Some((fragment.count + 1) % COUNTS)
        && request.partial().ends_with(&fragment.data)
}

/// Arranges that `fragment` continues what has arrived, whatever its kind and count.
fn force_append(device: &mut Device, fragment: &mut Fragment) {
    let request = &mut device.transfers.request;
    request.push(&Fragment { kind: First, count: 0, data: request.partial().to_vec() });
    while let Some(count) = request.next_count().filter(|&count| count != fragment.count) {
        request.push(&Fragment { kind: Middle, count, data: Vec::new() });
    }
    if fragment.kind == First {
        fragment.kind = Middle;
    }
}

fn garble_fragments(device: &mut Device, edit: fn(&mut Fragment)) {
    device.garble_replies(move |_, message| {
        if let Message::Fragment(fragment) = message {
            edit(fragment);
        }
    });
}

fn withhold_ack(device: &mut Device, filter: fn(&Device, &Fragment) -> bool) {
    device.on_consume(move |device, header, message| {
        let acks = usize::from(
            matches!(&message, Message::Fragment(fragment) if filter(device, fragment)),
        );
        let sent = device.withhold(|device| device.consume(header, message));
        sent.into_iter().skip(acks).for_each(|frame| device.enqueue(frame));
    });
}
