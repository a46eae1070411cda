//! Quirks in encapsulation, in the router and in the standard objects.

use enconform_wire::{
    cip::{ClassId, Object, Status},
    ethernetip::{Command, EncapsulationStatus, Message, SessionHandle},
};

use crate::{
    Input, UdpPort,
    ethernetip::{
        catalogue::Patch,
        encapsulation::{Origin, reply_to},
        objects::{classes::VENDOR_CLASSES, identity::NO_IO},
    },
};

pub(super) const QUIRKS: &[Patch] = &[
    Patch {
        name: "answers-despite-status",
        summary: "A request whose status is not 0 is served.",
        apply: |device| device.misread(|request| request.status = EncapsulationStatus::SUCCESS),
    },
    Patch {
        name: "unregister-wrong-handle-odd-status",
        summary: "UnRegisterSession with a wrong handle gets status 03.",
        apply: |device| {
            device.after_reply(
                Command::UNREGISTER_SESSION,
                EncapsulationStatus::BAD_SESSION,
                |_, _, reply| reply.status = EncapsulationStatus::BAD_DATA,
            );
        },
    },
    Patch {
        name: "short-messages-served",
        summary: "A short RegisterSession, or an item that overruns its message, is served.",
        apply: |device| {
            device.misread(|request| match request.command {
                Command::REGISTER_SESSION => {
                    let missing = Message::VERSION_1.iter().skip(request.data.len());
                    request.data.extend(missing);
                }
                Command::SEND_RR_DATA | Command::SEND_UNIT_DATA => {
                    shorten_last_item(&mut request.data)
                }
                _ => {}
            });
        },
    },
    Patch {
        name: "sessions-over-udp",
        summary: "RegisterSession over UDP succeeds.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                if origin != Origin::Udp || request.command != Command::REGISTER_SESSION {
                    return device.answer(origin, request);
                }
                let reply =
                    reply_to(&request, EncapsulationStatus::SUCCESS, Message::VERSION_1.into());
                Some(Message { session: SessionHandle(device.fresh_number()), ..reply })
            });
        },
    },
    Patch {
        name: "udp-length-ignored",
        summary: "A datagram is served whatever its length field says.",
        apply: |device| {
            device.on_hear(|device, mut input| {
                if let Input::Datagram { port: UdpPort::Main, bytes, .. } = &mut input
                    && let Some(length) = bytes.len().checked_sub(Message::HEADER)
                {
                    bytes[2..4].copy_from_slice(&(length as u16).to_le_bytes());
                }
                device.hear(input);
            });
        },
    },
    Patch {
        name: "instance-before-service",
        summary: "An unknown instance is reported before an unknown service.",
        apply: |device| {
            device.instead_of(Status::SERVICE_UNSUPPORTED, |device, call| {
                (!device.has(call.target.object)).then(|| Err(Status::PATH_UNKNOWN.into()))
            });
        },
    },
    Patch {
        name: "one-instance-too-many",
        summary: "The Identity object has an empty instance after its highest.",
        apply: |device| {
            device.instead_of(Status::PATH_UNKNOWN, |_, call| {
                (call.target.object == Object::new(ClassId::IDENTITY, 2))
                    .then(|| Err(Status::ATTRIBUTE_UNSUPPORTED.into()))
            });
        },
    },
    Patch {
        name: "bad-segments-ignored",
        summary: "Unknown segments at the end of a request's path are passed over.",
        apply: |device| {
            device.on_resolve(|device, mut path| {
                loop {
                    match (device.resolve(path), path) {
                        (Err(refusal), [shorter @ .., _, _])
                            if refusal.status == Status::BAD_PATH_SEGMENT =>
                        {
                            path = shorter
                        }
                        (resolved, _) => return resolved,
                    }
                }
            });
        },
    },
    Patch {
        name: "request-key-ignored",
        summary: "A key in a request's path is skipped unchecked.",
        apply: |device| {
            device.on_resolve(|device, path| match path {
                [0x34, _, _, _, _, _, _, _, _, _, after_key @ ..] => device.resolve(after_key),
                _ => device.resolve(path),
            });
        },
    },
    Patch {
        name: "status-ignores-io",
        summary: "The Identity status says that there is no I/O connection, even if there is.",
        apply: |device| device.on_status(|_| NO_IO),
    },
    Patch {
        name: "link-reported-down",
        summary: "Neither Ethernet Link instance says that its link is up.",
        apply: |device| {
            for port in [1, 2] {
                let flags = Object::new(ClassId::ETHERNET_LINK, port).attribute(2);
                device.misreport(flags, |flags| flags[0] &= !1);
            }
        },
    },
    Patch {
        name: "no-vendor-classes",
        summary: "Classes 64, 65 and 67 do not exist.",
        apply: |device| device.model.remove_classes(&VENDOR_CLASSES),
    },
];

/// Where an item claims more bytes than the envelope has left, makes it claim those.
fn shorten_last_item(envelope: &mut [u8]) {
    const BEFORE_ITEMS: usize = 8;
    let mut rest = envelope.get_mut(BEFORE_ITEMS..).unwrap_or_default();
    while let [_, _, low, high, data @ ..] = rest {
        let length = usize::from(u16::from_le_bytes([*low, *high])).min(data.len());
        [*low, *high] = (length as u16).to_le_bytes();
        rest = &mut data[length..];
    }
}
