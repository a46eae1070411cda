//! Devices that depart only from a rule that is unverified or ambiguous.

use std::time::Duration;

use enconform_wire::{
    cip::{Service, Status},
    devicenet::{
        Choice, Connection, Fragment, FragmentKind::Ack, Header, Message, Port, RELEASE, Reply,
    },
};

use super::{
    allocation::REDUNDANT_CHOICE,
    catalogue::Patch,
    connections::{State, chosen},
    device::Device,
    network_access::Access,
    objects::{
        ack_handler::PRODUCING_INSTANCE,
        connection::{PRODUCED_PATH, PRODUCED_PATH_LENGTH},
        connection_at,
    },
    position::Scaling,
    timers::Timer,
};

const UCMM_OPEN: Service = Service(0x4B);

pub(crate) const QUIRKS: &[Patch] = &[
    Patch {
        name: "answers-ucmm",
        summary: "A UCMM Open gets an error reply instead of silence.",
        apply: answer_ucmm,
    },
    Patch {
        name: "serves-foreign-header",
        summary: "Connected requests are served whichever master their header names.",
        apply: |device| {
            device.on_receive(|device, port, data| match port {
                Port::Request if device.has(Connection::Explicit) => device.consume_unchecked(data),
                _ => device.receive(port, data),
            });
        },
    },
    Patch {
        name: "sluggish",
        summary: "Every frame is sent 120 ms late.",
        apply: |device| device.model.timing.latency = Duration::from_millis(120),
    },
    Patch {
        name: "partial-survives-release",
        summary: "A half-received request outlasts a Release and a new Allocate.",
        apply: |device| {
            device.on_serve(|device, call| {
                let partial = device.transfers.request.clone();
                let outcome = device.serve(call);
                if call.is(RELEASE) {
                    device.transfers.request = partial;
                }
                outcome
            });
        },
    },
    Patch {
        name: "busy-until-acknowledged",
        summary: "New requests are ignored while a fragmented reply is unfinished.",
        apply: |device| {
            device.on_consume(|device, header, message| {
                let is_ack = matches!(message, Message::Fragment(Fragment { kind: Ack, .. }));
                if is_ack || device.transfers.reply.is_none() {
                    device.consume(header, message);
                }
            });
        },
    },
    Patch {
        name: "unallocated-state-zero",
        summary: "A connection that is not allocated reports state 0 instead of an error.",
        apply: |device| {
            device.instead_of(Status::NO_SUCH_OBJECT, |_, call| {
                let connection = connection_at(call.request.object)?;
                (call.read_attribute() == Some(connection.state())).then(|| Ok(vec![0]))
            });
        },
    },
    Patch {
        name: "path-length-in-words",
        summary: "The poll connection gives its path's length in words, as EtherNet/IP does.",
        apply: |device| {
            let length = Connection::Poll.object().attribute(PRODUCED_PATH_LENGTH);
            device.misreport(length, |length| length[0] /= 2);
        },
    },
    Patch {
        name: "produced-path-leads-nowhere",
        summary: "The poll connection's path names an assembly that cannot be read.",
        apply: |device| {
            let path = Connection::Poll.object().attribute(PRODUCED_PATH);
            device.misreport(path, |path| path[3] += 1);
        },
    },
    Patch {
        name: "no-first-poll-grace",
        summary: "An I/O watchdog gives the first message no more time than the others.",
        apply: |device| device.model.timing.first_message_grace = Duration::ZERO,
    },
    Patch {
        name: "timed-out-needs-release",
        summary: "A timed-out I/O connection must be released before it is allocated again.",
        apply: |device| {
            device.on_allocate(|device, choice, master| {
                let is_timed_out =
                    |connection| device.connections.state(connection) == Some(State::TimedOut);
                if device.check_allocation(choice, master).is_ok()
                    && chosen(choice).any(is_timed_out)
                {
                    return Err(REDUNDANT_CHOICE);
                }
                device.allocate(choice, master)
            });
        },
    },
    Patch {
        name: "late-rate-starts-no-heartbeat",
        summary: "A new packet rate takes effect only with the next production.",
        apply: |device| {
            device.on_serve(|device, call| {
                let was_idle = device.connections.is_established(Connection::Producer)
                    && !device.timers.is_running(Timer::Production);
                let outcome = device.serve(call);
                if was_idle && call.writes(Connection::Producer.packet_rate()) {
                    device.timers.stop(Timer::Production);
                }
                outcome
            });
        },
    },
    Patch {
        name: "poll-release-stops-heartbeat",
        summary: "A Release of polling also stops the change-of-state connection's timer.",
        apply: |device| {
            device.after_success(|device, call, _| {
                if call.choice(RELEASE) == Some(Choice::POLL) {
                    device.timers.stop(Timer::Production);
                }
            });
        },
    },
    Patch {
        name: "handler-names-no-producer",
        summary: "The Acknowledge Handler gives 0 as its producing connection.",
        apply: |device| device.misreport(PRODUCING_INSTANCE, |instance| instance.fill(0)),
    },
    Patch {
        name: "inverted-direction",
        summary: "Direction 0 rises clockwise and is the default, as in the manual's 10.1.",
        apply: |device| {
            device.model.sensor.clockwise = 0;
            device.flash.scaling = Scaling::factory(&device.model.sensor);
        },
    },
    Patch {
        name: "settings-wait-for-save",
        summary: "Settings act on the position only after a save, as the manual's 11.4 suggests.",
        apply: |device| device.on_position(|device, _| device.position(device.flash.scaling)),
    },
];

/// The node has no connections to spare, and says so.
fn answer_ucmm(device: &mut Device) {
    device.on_hear(|device, port, sender, data| {
        if port == Port::UcmmRequest
            && device.access == Access::Online
            && let Ok((header, Message::Whole(body))) = Message::parse(data)
            && header.mac == device.mac()
            && body.first() == Some(&UCMM_OPEN.0)
        {
            let refusal = Reply::Refused(Status::RESOURCE_UNAVAILABLE.into()).emit();
            let data = Message::Whole(refusal).emit(Header { mac: sender, ..header });
            return device.send(Port::UcmmReply, data);
        }
        device.hear(port, sender, data);
    });
}
