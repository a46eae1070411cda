//! Devices that use the freedom that EtherNet/IP leaves them.

use std::time::Duration;

use enconform_wire::{
    cip::{ClassId, Service, Status},
    ethernetip::{EncapsulationStatus, ExtendedStatus, LARGE_FORWARD_OPEN},
};

use crate::ethernetip::{
    catalogue::Variant,
    encapsulation::Unserved,
    model::{Dialect, Model, Multicast},
};

const SYNONYMS: &[(ExtendedStatus, ExtendedStatus)] = &[
    (ExtendedStatus::BAD_SIZE_TO_TARGET, ExtendedStatus::BAD_SIZE),
    (ExtendedStatus::BAD_SIZE_TO_ORIGINATOR, ExtendedStatus::BAD_SIZE),
    (ExtendedStatus::RPI_UNSUPPORTED, ExtendedStatus::RPI_UNACCEPTABLE),
    (ExtendedStatus::OUT_OF_CONNECTIONS, ExtendedStatus::OBJECT_OUT_OF_CONNECTIONS),
    (ExtendedStatus::BAD_CONSUMING_PATH, ExtendedStatus::BAD_APPLICATION_PATH),
    (ExtendedStatus::BAD_PRODUCING_PATH, ExtendedStatus::BAD_APPLICATION_PATH),
];

pub(super) const VARIANTS: &[Variant] = &[
    Variant {
        name: "multicast",
        summary: "It multicasts on a real network too, to groups one block above the usual.",
        apply: |model| {
            model.multicast = Multicast::Anywhere;
            model.group_block_shift = 1;
        },
    },
    Variant {
        name: "unicast-only",
        summary: "Multicast connections are refused.",
        apply: |model| model.multicast = Multicast::Nowhere,
    },
    Variant {
        name: "slow",
        summary: "Every reply takes 40 ms.",
        apply: |model| model.timing.latency = Duration::from_millis(40),
    },
    Variant {
        name: "replies-in-pieces",
        summary: "Every TCP reply comes in three pieces, 1 ms apart.",
        apply: |model| model.timing.reply_pieces = 3,
    },
    Variant {
        name: "other-legal-codes",
        summary: "Wherever several answers are legal, it gives another than the plain device.",
        apply: other_legal_codes,
    },
    Variant {
        name: "closes-on-timeout",
        summary: "A connection's timeout also closes the TCP connection that opened it.",
        apply: |model| model.dialect.hangs_up_on_timeout = true,
    },
    Variant {
        name: "timer-grid-2ms",
        summary: "Intervals of 2 ms and more are rounded down to even milliseconds.",
        apply: |model| model.timing.grid = Duration::from_millis(2),
    },
    Variant {
        name: "sequence-near-wrap",
        summary: "Class 1 sequence numbers start at FFFFFFF0.",
        apply: |model| model.dialect.first_sequence = 0xFFFF_FFF0,
    },
    Variant {
        name: "slow-restart",
        summary: "A restart takes 8 s.",
        apply: |model| model.timing.restart = Duration::from_secs(8),
    },
    Variant {
        name: "three-sessions",
        summary: "There is room for only three sessions.",
        apply: |model| model.capacity.sessions = 3,
    },
];

fn other_legal_codes(model: &mut Model) {
    model.dialect = Dialect {
        session_command_over_udp: Unserved::Refused(EncapsulationStatus::BAD_COMMAND),
        unregisters_any_handle: true,
        unknown_instance: Status::NO_SUCH_OBJECT,
        refuses_get_with_data: true,
        has_null_open: false,
        synonyms: SYNONYMS,
        unknown_connection: Unserved::Ignored,
        ..model.dialect
    };
    // With the service, a Set is refused for the attribute's sake instead.
    model.edit_class(ClassId::IDENTITY, |class| class.services.push(Service::SET));
    model.remove_services(ClassId::CONNECTION_MANAGER, &[LARGE_FORWARD_OPEN]);
}
