//! Faults in explicit messaging: headers, addressing and error replies.

use enconform_wire::{
    ParseError,
    cip::{ClassId, Object, Service, Status},
    devicenet::{Connection, MacId, Message, Port, Reply, Request},
};

use crate::devicenet::{
    catalogue::Patch,
    connections::TimeoutAction,
    device::Device,
    network_access::Access,
    objects::{DONE, connection_at, refuse},
    patching::is_refused,
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "xid-not-echoed",
        summary: "Replies never carry the request's transaction bit.",
        apply: |device| device.garble_replies(|header, _| header.xid = false),
    },
    Patch {
        name: "xid-lost-in-errors",
        summary: "Error replies lose the transaction bit.",
        apply: |device| device.garble_replies(|header, message| header.xid &= !is_error(message)),
    },
    Patch {
        name: "xid-lost-in-fragments",
        summary: "Reply fragments and acknowledgements lose the transaction bit.",
        apply: |device| {
            device.garble_replies(|header, message| {
                header.xid &= matches!(message, Message::Whole(_))
            });
        },
    },
    Patch {
        name: "master-mac-hard-coded",
        summary: "Every reply is addressed to master 0A.",
        apply: |device| device.garble_replies(|header, _| header.mac = MacId::from_low_bits(0x0A)),
    },
    Patch {
        name: "answers-unallocated",
        summary: "Connected requests are served with no explicit connection.",
        apply: |device| {
            device.on_receive(|device, port, data| match port {
                Port::Request if !device.has(Connection::Explicit) => {
                    device.consume_unchecked(data)
                }
                _ => device.receive(port, data),
            });
        },
    },
    Patch {
        name: "answers-any-address",
        summary: "The node serves unconnected requests that are meant for other nodes.",
        apply: |device| {
            device.on_hear(|device, port, mac, data| {
                let mac = if port == Port::Unconnected { device.mac() } else { mac };
                device.hear(port, mac, data);
            });
        },
    },
    Patch {
        name: "reply-sent-twice",
        summary: "Every unfragmented reply is sent twice.",
        apply: |device| {
            device.on_send(|device, port, data| {
                if port == Port::Reply
                    && matches!(Message::parse(&data), Ok((_, Message::Whole(_))))
                {
                    device.send(port, data.clone());
                }
                device.send(port, data);
            });
        },
    },
    Patch {
        name: "runt-hangs",
        summary: "A request that ends inside its path hangs the node until a power cycle.",
        apply: |device| {
            device.on_consume(|device, header, message| match &message {
                Message::Whole(body) if is_runt(device, body) => {
                    device.fall_silent(Access::CommunicationFault)
                }
                _ => device.consume(header, message),
            });
        },
    },
    Patch {
        name: "unknown-class-wrong-code",
        summary: "An unknown class gets EtherNet/IP's status 05 instead of 16.",
        apply: |device| {
            device.instead_of(Status::NO_SUCH_OBJECT, |device, call| {
                let is_unknown = device.class_revision(call.request.object.class).is_none();
                is_unknown.then(|| refuse(Status::PATH_UNKNOWN))
            });
        },
    },
    Patch {
        name: "unknown-instance-served",
        summary: "The Identity object answers to every instance number.",
        apply: |device| {
            device.instead_of(Status::NO_SUCH_OBJECT, |device, call| {
                let request = Request { object: Object::IDENTITY, ..call.request.clone() };
                (call.request.object.class == ClassId::IDENTITY)
                    .then(|| device.serve(&call.with(request)))
            });
        },
    },
    Patch {
        name: "unknown-attribute-wrong-code",
        summary: "An unknown attribute gets status 08 instead of 14.",
        apply: |device| {
            device.instead_of(Status::ATTRIBUTE_UNSUPPORTED, |_, _| {
                Some(refuse(Status::SERVICE_UNSUPPORTED))
            });
        },
    },
    Patch {
        name: "unknown-service-ignored",
        summary: "An unknown service gets no reply.",
        apply: |device| {
            device.on_answer(|device, call| {
                let outcome = device.serve(call);
                if !is_refused(&outcome, Status::SERVICE_UNSUPPORTED) {
                    device.conclude(call, outcome);
                }
            });
        },
    },
    Patch {
        name: "read-only-wrong-code",
        summary: "Writing a read-only attribute gets status 14 instead of 0E.",
        apply: |device| {
            device
                .instead_of(Status::READ_ONLY, |_, _| Some(refuse(Status::ATTRIBUTE_UNSUPPORTED)));
        },
    },
    Patch {
        name: "short-data-accepted",
        summary: "A Set with too little data is padded with zeros and accepted.",
        apply: |device| device.instead_of(Status::DATA_TOO_SHORT, Device::serve_resized),
    },
    Patch {
        name: "long-data-accepted",
        summary: "A Set with too much data is cut and accepted.",
        apply: |device| device.instead_of(Status::DATA_TOO_LONG, Device::serve_resized),
    },
    Patch {
        name: "error-reply-short",
        summary: "Error replies lack the additional code.",
        apply: |device| {
            device.garble_replies(|_, message| {
                if is_error(message)
                    && let Message::Whole(body) = message
                {
                    body.pop();
                }
            });
        },
    },
    Patch {
        name: "timeout-action-unchecked",
        summary: "A connection accepts any value as its timeout action.",
        apply: |device| {
            device.instead_of(Status::BAD_ATTRIBUTE_VALUE, |device, call| {
                let connection = connection_at(call.request.object)?;
                let action = TimeoutAction(*call.value().first()?);
                call.writes(connection.timeout_action()).then(|| {
                    device
                        .connections
                        .update(connection, |instance| instance.timeout_action = action);
                    DONE
                })
            });
        },
    },
    Patch {
        name: "set-reply-echoes-value",
        summary: "The Position Sensor's Set replies carry the value that was written.",
        apply: |device| {
            device.after_success(|_, call, data| {
                if call.is(Service::SET) && call.request.object == Object::POSITION_SENSOR {
                    *data = call.value().to_vec();
                }
            });
        },
    },
];

fn is_error(message: &Message) -> bool {
    matches!(message, Message::Whole(body) if matches!(Reply::parse(body), Ok(Reply::Refused(_))))
}

/// The path of a Get or a Set ends with the attribute.
fn is_runt(device: &Device, body: &[u8]) -> bool {
    match Request::parse(body, device.model.body_format) {
        Ok(request) => {
            matches!(request.service, Service::GET | Service::SET) && request.data.is_empty()
        }
        Err(error) => !body.is_empty() && matches!(error, ParseError::Truncated { .. }),
    }
}
