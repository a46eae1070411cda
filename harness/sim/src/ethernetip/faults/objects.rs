//! Faults in the standard objects.

use enconform_wire::cip::{Attribute, ClassId, Object, Service, Status};

use crate::ethernetip::{
    catalogue::Patch,
    device::{Power, Timer},
    objects::{assembly, tcp_ip},
    router::{Call, exactly},
};

const PORTS: [Object; 2] =
    [Object::new(ClassId::ETHERNET_LINK, 1), Object::new(ClassId::ETHERNET_LINK, 2)];

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "identity-writable",
        summary: "A Set of an Identity attribute succeeds.",
        apply: |device| {
            device.instead_of(Status::SERVICE_UNSUPPORTED, |_, call| {
                is_for_identity(call, Service::SET).then(|| Ok(Vec::new()))
            });
        },
    },
    Patch {
        name: "revision-one-byte",
        summary: "A Get of the revision gives only the major one.",
        apply: |device| device.misreport(Attribute::REVISION, |revision| revision.truncate(1)),
    },
    Patch {
        name: "major-revision-wrong",
        summary: "A Get of the revision gives a major one that the EDS does not have.",
        apply: |device| device.misreport(Attribute::REVISION, |revision| revision[0] += 1),
    },
    Patch {
        name: "name-length-wrong",
        summary: "A Get of the product name counts one character too many.",
        apply: |device| device.misreport(Attribute::PRODUCT_NAME, |name| name[0] += 1),
    },
    Patch {
        name: "get-all-swapped",
        summary: "Get_Attributes_All has the product code before the device type.",
        apply: |device| {
            device.after_success(|_, call, all| {
                if is_for_identity(call, Service::GET_ALL) {
                    all[2..6].rotate_left(2);
                }
            });
        },
    },
    Patch {
        name: "get-all-lacks-name",
        summary: "Get_Attributes_All ends before the product name.",
        apply: |device| {
            device.after_success(|device, call, all| {
                if is_for_identity(call, Service::GET_ALL) {
                    all.truncate(all.len() - 1 - device.model.identity.name.len());
                }
            });
        },
    },
    Patch {
        name: "identity-reset-ignored",
        summary: "An Identity Reset succeeds, but no restart follows.",
        apply: |device| {
            device.after_success(|device, call, _| {
                if is_for_identity(call, Service::RESET) {
                    device.power = Power::On;
                }
            });
        },
    },
    Patch {
        name: "identity-reset-unanswered",
        summary: "An Identity Reset restarts the device before it has replied.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                device.answer(origin, request).filter(|_| device.power != Power::Resetting)
            });
        },
    },
    Patch {
        name: "identity-reset-type-unchecked",
        summary: "An Identity Reset of an unknown type restarts the device.",
        apply: |device| {
            device.instead_of(Status::BAD_PARAMETER, |device, call| {
                is_for_identity(call, Service::RESET)
                    .then(|| device.serve(&Call { data: Vec::new(), ..call.clone() }))
            });
        },
    },
    Patch {
        name: "assembly-size-wrong",
        summary: "An assembly's size attribute includes the two bytes of a sequence count.",
        apply: |device| {
            device.after_success(|_, call, size| {
                if call.service == Service::GET
                    && call.target.object.class == ClassId::ASSEMBLY
                    && call.target.attribute == Some(assembly::SIZE)
                {
                    size[0] += 2;
                }
            });
        },
    },
    Patch {
        name: "ip-address-reversed",
        summary: "The TCP/IP object has its addresses in big-endian order.",
        apply: |device| {
            device.misreport(tcp_ip::ADDRESSES, |value| {
                value.chunks_exact_mut(4).for_each(<[u8]>::reverse);
            });
        },
    },
    Patch {
        name: "tcpip-status-short",
        summary: "The TCP/IP status has two bytes.",
        apply: |device| device.misreport(tcp_ip::STATUS, |status| status.truncate(2)),
    },
    Patch {
        name: "host-name-missing",
        summary: "The TCP/IP object has no host name.",
        apply: |device| device.hide(tcp_ip::HOST_NAME),
    },
    Patch {
        name: "host-name-short-string",
        summary: "The host name has a length of one byte.",
        apply: |device| {
            device.misreport(tcp_ip::HOST_NAME, |name| {
                name.remove(1);
                name.truncate(1 + usize::from(name[0]));
            });
        },
    },
    Patch {
        name: "link-path-in-bytes",
        summary: "The size of the path to the link is in bytes, and not in words.",
        apply: |device| device.misreport(tcp_ip::LINK_PATH, |path| path[0] *= 2),
    },
    Patch {
        name: "idle-timeout-ignored",
        summary: "An idle TCP connection is never closed.",
        apply: |device| {
            device.on_expire(|device, timer| match timer {
                Timer::Idle(client) => device.receive(client, &[]),
                _ => device.expire(timer),
            });
        },
    },
    Patch {
        name: "idle-timeout-unchecked",
        summary: "The idle timeout takes more than an hour.",
        apply: |device| {
            device.on_write(|device, attribute, data| match attribute {
                tcp_ip::IDLE_TIMEOUT => {
                    exactly(data).map(|it| device.idle_seconds = u16::from_le_bytes(it))
                }
                _ => device.write(attribute, data),
            });
        },
    },
    Patch {
        name: "idle-timeout-hour-refused",
        summary: "The idle timeout must be less than an hour.",
        apply: |device| {
            device.on_write(|device, attribute, data| match attribute {
                tcp_ip::IDLE_TIMEOUT if data == 3600u16.to_le_bytes() => {
                    Err(Status::BAD_ATTRIBUTE_VALUE)
                }
                _ => device.write(attribute, data),
            });
        },
    },
    Patch {
        name: "link-speed-short",
        summary: "A link's speed has two bytes.",
        apply: |device| {
            for port in PORTS {
                device.misreport(port.attribute(1), |speed| speed.truncate(2));
            }
        },
    },
    Patch {
        name: "mac-address-missing",
        summary: "The links have no MAC address attribute.",
        apply: |device| {
            for port in PORTS {
                device.hide(port.attribute(3));
            }
        },
    },
    Patch {
        name: "second-link-missing",
        summary: "There is one Ethernet Link instance for the two ports.",
        apply: |device| {
            device.model.edit_class(ClassId::ETHERNET_LINK, |class| class.instances = 1);
        },
    },
    Patch {
        name: "dlr-supervisor-short",
        summary: "The ring supervisor's address lacks its MAC address.",
        apply: |device| device.misreport(Object::DLR.attribute(10), |address| address.truncate(4)),
    },
    Patch {
        name: "dlr-topology-invalid",
        summary: "The ring's topology is 7.",
        apply: |device| device.misreport(Object::DLR.attribute(1), |topology| topology[0] = 7),
    },
    Patch {
        name: "device-type-wrong",
        summary: "The device type is 2B, a generic device.",
        apply: |device| device.model.identity.device_type = 0x2B,
    },
];

fn is_for_identity(call: &Call, service: Service) -> bool {
    call.service == service && call.target.object == Object::IDENTITY
}
