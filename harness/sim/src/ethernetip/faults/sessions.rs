//! Faults in registering, checking and ending sessions.

use enconform_wire::ethernetip::{Command, EncapsulationStatus as Status, Message, SessionHandle};

use crate::{
    Input,
    ethernetip::{
        catalogue::Patch,
        device::Device,
        encapsulation::{Origin, reply_to},
        patching::Memory,
    },
};

pub(super) const FAULTS: &[Patch] = &[
    Patch {
        name: "register-handle-zero",
        summary: "Every session gets handle 0, which then works.",
        apply: |device| {
            device.after_reply(
                Command::REGISTER_SESSION,
                Status::SUCCESS,
                |device, origin, reply| {
                    reply.session = SessionHandle(0);
                    replace_session(device, origin, Some(reply.session));
                },
            );
        },
    },
    Patch {
        name: "register-reply-empty",
        summary: "The reply to RegisterSession has no data.",
        apply: |device| {
            device.after_reply(Command::REGISTER_SESSION, Status::SUCCESS, |_, _, reply| {
                reply.data.clear()
            });
        },
    },
    Patch {
        name: "version-unchecked",
        summary: "RegisterSession succeeds for any protocol version.",
        apply: |device| {
            device.misread(|request| {
                if let (Command::REGISTER_SESSION, [low, high, _, _]) =
                    (request.command, &mut request.data[..])
                {
                    (*low, *high) = (1, 0);
                }
            });
        },
    },
    Patch {
        name: "version-error-wrong-status",
        summary: "An unknown protocol version gets status 01.",
        apply: |device| {
            device.after_reply(Command::REGISTER_SESSION, Status::BAD_VERSION, |_, _, reply| {
                reply.status = Status::BAD_COMMAND;
            });
        },
    },
    Patch {
        name: "register-flags-unchecked",
        summary: "RegisterSession succeeds with any flags.",
        apply: |device| {
            device.misread(|request| {
                if request.command == Command::REGISTER_SESSION && request.data.len() == 4 {
                    request.data[2..].fill(0);
                }
            });
        },
    },
    Patch {
        name: "second-register-accepted",
        summary: "A second RegisterSession on one TCP connection succeeds.",
        apply: |device| {
            device.after_reply(
                Command::REGISTER_SESSION,
                Status::BAD_COMMAND,
                |device, origin, reply| {
                    if let Some(session) = session_at(device, origin) {
                        (reply.status, reply.session) = (Status::SUCCESS, session);
                    }
                },
            );
        },
    },
    Patch {
        name: "second-register-ends-session",
        summary: "A second RegisterSession is refused, but ends the first session.",
        apply: |device| {
            device.after_reply(
                Command::REGISTER_SESSION,
                Status::BAD_COMMAND,
                |device, origin, _| {
                    replace_session(device, origin, None);
                },
            );
        },
    },
    Patch {
        name: "session-unchecked",
        summary: "Once there is a session, SendRRData is served with any handle.",
        apply: |device| {
            trust(device, |request, own| request.command == Command::SEND_RR_DATA && own.is_some());
        },
    },
    Patch {
        name: "session-not-required",
        summary: "Handle 0 is served on a TCP connection that has no session.",
        apply: |device| {
            trust(device, |request, own| {
                carries_request(request) && request.session.0 == 0 && own.is_none()
            });
        },
    },
    Patch {
        name: "bad-session-closes",
        summary: "A wrong handle gets status 64, and then the TCP connection is closed.",
        apply: |device| {
            for command in [Command::SEND_RR_DATA, Command::SEND_UNIT_DATA] {
                device.after_reply(command, Status::BAD_SESSION, |device, origin, _| {
                    device.close_after_reply(origin);
                });
            }
        },
    },
    Patch {
        name: "unit-data-session-unchecked",
        summary: "SendUnitData is served with any handle.",
        apply: |device| trust(device, |request, _| request.command == Command::SEND_UNIT_DATA),
    },
    Patch {
        name: "unregister-answered",
        summary: "UnRegisterSession gets a reply before the TCP connection is closed.",
        apply: |device| {
            after_unregister(device, |_, _, request| {
                Some(reply_to(request, Status::SUCCESS, Vec::new()))
            });
        },
    },
    Patch {
        name: "unregister-keeps-socket",
        summary: "UnRegisterSession ends the session, but not the TCP connection.",
        apply: |device| {
            after_unregister(device, |device, origin, _| {
                device.peer(origin)?.closing = false;
                None
            });
        },
    },
    Patch {
        name: "unregister-needs-clean-header",
        summary: "UnRegisterSession is dropped if its status or options are not 0.",
        apply: |device| {
            device.on_answer(|device, origin, request| {
                let is_clean = request.status == Status::SUCCESS && request.options == 0;
                if is_clean { device.answer(origin, request) } else { None }
            });
        },
    },
    Patch {
        name: "unregister-ends-all-sessions",
        summary: "UnRegisterSession ends every client's session.",
        apply: |device| {
            after_unregister(device, |device, _, _| {
                let clients: Vec<_> = device.peers.keys().copied().collect();
                clients.into_iter().for_each(|client| device.end_session(client));
                None
            });
        },
    },
    Patch {
        name: "sessions-leak",
        summary: "A session whose TCP connection closes without UnRegisterSession keeps its place.",
        apply: |device| {
            device.on_hear(|device, input| {
                if matches!(input, Input::Disconnected(it) if device.session_of(it).is_some()) {
                    device.model.capacity.sessions -= 1;
                }
                device.hear(input);
            });
        },
    },
    Patch {
        name: "handle-outlives-session",
        summary: "The handle last unregistered is served on any TCP connection.",
        apply: |device| {
            let ended = Memory::default();
            let trusted = ended.clone();
            after_unregister(device, move |_, _, request| {
                ended.set(Some(request.session));
                None
            });
            trust(device, move |request, _| {
                carries_request(request) && trusted.get() == Some(request.session)
            });
        },
    },
];

fn carries_request(message: &Message) -> bool {
    matches!(message.command, Command::SEND_RR_DATA | Command::SEND_UNIT_DATA)
}

fn session_at(device: &mut Device, origin: Origin) -> Option<SessionHandle> {
    device.peer(origin)?.session
}

fn replace_session(device: &mut Device, origin: Origin, session: Option<SessionHandle>) {
    if let Some(peer) = device.peer(origin) {
        peer.session = session;
    }
}

/// Takes the handle of some requests for good. `is_trusted` is also given the right one.
fn trust(
    device: &mut Device,
    is_trusted: impl Fn(&Message, Option<SessionHandle>) -> bool + Send + 'static,
) {
    device.on_answer(move |device, origin, request| {
        let own = session_at(device, origin);
        if !is_trusted(&request, own) {
            return device.answer(origin, request);
        }
        replace_session(device, origin, Some(request.session));
        let reply = device.answer(origin, request);
        replace_session(device, origin, own);
        reply
    });
}

/// `action` follows every UnRegisterSession that is honoured, and gives its reply.
fn after_unregister(
    device: &mut Device,
    action: impl Fn(&mut Device, Origin, &Message) -> Option<Message> + Send + 'static,
) {
    device.on_answer(move |device, origin, request| {
        let reply = device.answer(origin, request.clone());
        let is_closing = device.peer(origin).is_some_and(|peer| peer.closing);
        match request.command {
            Command::UNREGISTER_SESSION if is_closing => action(device, origin, &request),
            _ => reply,
        }
    });
}
