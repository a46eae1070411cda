//! Faults in the message router's paths, replies and error codes.

use enconform_wire::{
    cip::{ClassId, Object, Service, Status},
    ethernetip::{Logical, Path, Segment},
};

use crate::ethernetip::{
    catalogue::Patch,
    device::Device,
    objects::THE_CLASS,
    router::{Call, Target},
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "reply-reserved-set",
        summary: "The reserved byte of a reply is not 0.",
        apply: |device| garble_replies(device, |reply| reply[1] = 1),
    },
    Patch {
        name: "reply-bit-missing-on-errors",
        summary: "An error reply lacks the reply bit.",
        apply: |device| {
            garble_replies(device, |reply| {
                if reply[2] != Status::SUCCESS.0 {
                    reply[0] &= 0x7F;
                }
            });
        },
    },
    Patch {
        name: "wide-class-refused",
        summary: "A 16-bit class segment gets status 04.",
        apply: |device| refuse_wide(device, Logical::Class),
    },
    Patch {
        name: "wide-instance-refused",
        summary: "A 16-bit instance segment gets status 04.",
        apply: |device| refuse_wide(device, Logical::Instance),
    },
    Patch {
        name: "wide-attribute-refused",
        summary: "A 16-bit attribute segment gets status 04.",
        apply: |device| refuse_wide(device, Logical::Attribute),
    },
    Patch {
        name: "wide-ids-truncated",
        summary: "Only the low byte of a 16-bit id is read.",
        apply: |device| {
            device.on_resolve(|device, bytes| {
                let Ok(mut path) = Path::parse(bytes) else { return device.resolve(bytes) };
                for segment in &mut path.0 {
                    if let Segment::Logical { value, .. } = segment {
                        *value &= 0xFF;
                    }
                }
                device.resolve(&path.emit())
            });
        },
    },
    Patch {
        name: "unknown-class-wrong-code",
        summary: "An unknown class gets status 16.",
        apply: |device| {
            device.instead_of(Status::PATH_UNKNOWN, |device, call| {
                let is_known = device.model.classes.contains_key(&call.target.object.class);
                (!is_known).then(|| Err(Status::NO_SUCH_OBJECT.into()))
            });
        },
    },
    Patch {
        name: "unknown-instance-served",
        summary: "The Identity object answers for any instance.",
        apply: |device| {
            device.instead_of(Status::PATH_UNKNOWN, |device, call| {
                let target = Target { object: Object::IDENTITY, ..call.target };
                (call.target.object.class == ClassId::IDENTITY)
                    .then(|| device.serve(&Call { target, ..call.clone() }))
            });
        },
    },
    Patch {
        name: "unknown-attribute-wrong-code",
        summary: "An unknown attribute gets status 05.",
        apply: |device| {
            device.instead_of(Status::ATTRIBUTE_UNSUPPORTED, |_, _| {
                Some(Err(Status::PATH_UNKNOWN.into()))
            });
        },
    },
    Patch {
        name: "unknown-service-succeeds",
        summary: "An unknown service succeeds, and does nothing.",
        apply: |device| {
            device.instead_of(Status::SERVICE_UNSUPPORTED, |_, call| {
                call.service.name().is_none().then(|| Ok(Vec::new()))
            });
        },
    },
    Patch {
        name: "get-with-data-wrong-code",
        summary: "A Get with data gets status 13, as if it had too little.",
        apply: |device| {
            device.on_serve(|device, call| match call.service {
                Service::GET if !call.data.is_empty() => Err(Status::DATA_TOO_SHORT.into()),
                _ => device.serve(call),
            });
        },
    },
    Patch {
        name: "class-revision-one-byte",
        summary: "A class's revision has one byte.",
        apply: |device| {
            device.after_success(|_, call, revision| {
                if call.service == Service::GET && call.target.object.instance == THE_CLASS {
                    revision.truncate(1);
                }
            });
        },
    },
];

fn garble_replies(device: &mut Device, edit: fn(&mut [u8])) {
    device.on_route(move |device, sender, request| {
        let mut reply = device.route(sender, request);
        edit(&mut reply);
        reply
    });
}

fn refuse_wide(device: &mut Device, refused: Logical) {
    let is_refused = move |segment: &Segment| match *segment {
        Segment::Logical { kind, bytes, .. } => kind == refused && bytes > 1,
        _ => false,
    };
    device.on_resolve(move |device, bytes| match Path::parse(bytes) {
        Ok(path) if path.0.iter().any(is_refused) => Err(Status::BAD_PATH_SEGMENT.into()),
        _ => device.resolve(bytes),
    });
}
