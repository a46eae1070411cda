//! Faults in Forward_Open, for connections of any class.

use std::time::Duration;

use enconform_wire::{
    ParseError,
    cip::Status,
    ethernetip::{ConnectionType, ExtendedStatus, FORWARD_OPEN, ForwardOpen, LARGE_FORWARD_OPEN},
};

use crate::ethernetip::{
    catalogue::Patch,
    connections::MAX_MULTIPLIER,
    device::Device,
    encapsulation::Unserved,
    router::{Call, Refusal},
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "open-reply-wrong-triad",
        summary: "A granted Forward_Open names another originator serial number.",
        apply: |device| device.after_open(|_, _, opened| opened.triad.originator_serial ^= 1),
    },
    Patch {
        name: "open-reply-short",
        summary: "A granted Forward_Open ends before the size of the application reply.",
        apply: |device| {
            device.after_success(|_, call, reply| {
                if is_open(call) {
                    reply.truncate(reply.len() - 2);
                }
            });
        },
    },
    Patch {
        name: "originator-id-replaced",
        summary: "It picks the T->O id of a point-to-point connection itself.",
        apply: |device| {
            device.misread_open(|request| {
                let flow = &mut request.to_originator;
                if flow.kind == ConnectionType::PointToPoint {
                    flow.id.0 = !flow.id.0;
                }
            });
        },
    },
    Patch {
        name: "duplicate-accepted",
        summary: "A triad that is in use opens a second connection.",
        apply: |device| device.on_is_in_use(|_, _| false),
    },
    Patch {
        name: "duplicate-wrong-code",
        summary: "A triad that is in use is refused with 0113.",
        apply: |device| {
            device.miscode(ExtendedStatus::DUPLICATE, ExtendedStatus::OUT_OF_CONNECTIONS);
        },
    },
    Patch {
        name: "refusal-lacks-triad",
        summary: "A refused Forward_Open has no data.",
        apply: |device| {
            device.on_serve(|device, call| match device.serve(call) {
                Err(refusal) if is_open(call) => Err(Refusal { data: Vec::new(), ..refusal }),
                outcome => outcome,
            });
        },
    },
    Patch {
        name: "triad-only-serial",
        summary: "A duplicate is judged by its connection serial number alone.",
        apply: |device| {
            device.on_is_in_use(|device, triad| {
                let mut in_use =
                    device.connections.iter().map(|it| it.terms.triad.connection_serial);
                in_use.any(|serial| serial == triad.connection_serial)
            });
        },
    },
    Patch {
        name: "multiplier-unchecked",
        summary: "A reserved timeout multiplier is taken for the highest one.",
        apply: |device| {
            device.misread_open(|request| {
                request.multiplier = request.multiplier.min(MAX_MULTIPLIER)
            });
        },
    },
    Patch {
        name: "key-vendor-ignored",
        summary: "A key's vendor is not checked.",
        apply: |device| device.misread_key(|key, _| key.vendor = 0),
    },
    Patch {
        name: "key-product-ignored",
        summary: "A key's product code is not checked.",
        apply: |device| device.misread_key(|key, _| key.product_code = 0),
    },
    Patch {
        name: "key-type-wrong-code",
        summary: "A key with a wrong device type is refused with 0114.",
        apply: |device| {
            device.miscode(
                ExtendedStatus::WRONG_DEVICE_TYPE,
                ExtendedStatus::WRONG_VENDOR_OR_PRODUCT,
            );
        },
    },
    Patch {
        name: "key-revision-ignored",
        summary: "A key's revision is not checked.",
        apply: |device| device.misread_key(|key, _| (key.major, key.minor) = (0, 0)),
    },
    Patch {
        name: "key-zero-refused",
        summary: "A field of 0 in a key is compared like any other.",
        apply: |device| {
            device.on_check_key(|device, key| {
                match (key.vendor, key.product_code, key.device_type) {
                    (0, _, _) | (_, 0, _) => Err(ExtendedStatus::WRONG_VENDOR_OR_PRODUCT),
                    (_, _, 0) => Err(ExtendedStatus::WRONG_DEVICE_TYPE),
                    _ if key.major == 0 || key.minor == 0 => Err(ExtendedStatus::WRONG_REVISION),
                    _ => device.check_key(key),
                }
            });
        },
    },
    Patch {
        name: "compatible-key-refused",
        summary: "A compatible key with a lower minor revision is refused.",
        apply: |device| device.misread_key(|key, _| key.compatible &= key.minor == 0),
    },
    Patch {
        name: "compatible-key-any-minor",
        summary: "A compatible key is accepted with any minor revision.",
        apply: |device| {
            device.misread_key(|key, own_minor| {
                if key.compatible {
                    key.minor = own_minor;
                }
            });
        },
    },
    Patch {
        name: "key-format-ignored",
        summary: "A key of an unknown format is read as format 4.",
        apply: |device| {
            device.misread_open(|request| {
                if let [0x34, format, ..] = &mut request.path[..] {
                    *format = 4;
                }
            });
        },
    },
    Patch {
        name: "open-length-unchecked",
        summary: "Bytes after the path of a Forward_Open are passed over.",
        apply: |device| {
            device.instead_of(Status::DATA_TOO_LONG, |device, call| {
                match ForwardOpen::parse(call.service, &call.data) {
                    Err(ParseError::Length { expected, .. }) if is_open(call) => Some(
                        device.serve(&Call { data: call.data[..expected].into(), ..call.clone() }),
                    ),
                    _ => None,
                }
            });
        },
    },
    Patch {
        name: "large-open-misread",
        summary: "A Large_Forward_Open is granted with a T->O interval of 0, and never served.",
        apply: misread_large_opens,
    },
];

fn is_open(call: &Call) -> bool {
    matches!(call.service, FORWARD_OPEN | LARGE_FORWARD_OPEN)
}

fn misread_large_opens(device: &mut Device) {
    device.after_open(|device, connection, opened| {
        if connection.terms.large {
            opened.to_originator_interval = Duration::ZERO;
            device.producers.retain(|it| connection.io().is_none_or(|io| io.producer != it.id));
        }
    });
    device.on_converse(|device, sender, request| match device.connection(request.id) {
        Some(connection) if connection.terms.large => Err(Unserved::Ignored),
        _ => device.converse(sender, request),
    });
}
