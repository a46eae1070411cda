//! EtherNet/IP: encapsulation on TCP and UDP, the message router, and class 1 data.

mod class1;
mod connections;
mod datagrams;
mod discovery;
mod encapsulation;
mod identity;
mod objects;
mod pairing;
pub(crate) mod rules;
mod session;

use std::{collections::BTreeMap, net::SocketAddrV4};

use enconform_wire::ethernetip::{Decoder, ENCAPSULATION_PORT, Message};

pub(crate) use self::session::Session;
use self::{
    class1::Streams,
    datagrams::{Datagrams, Echoes},
    discovery::Over,
    identity::Identity,
};
use crate::{
    log::{Device, Log, Way},
    rule::Breach,
};

const MAX_ADAPTERS: usize = 4096;

/// What is known of the devices, beyond any one TCP connection.
#[derive(Default)]
pub(crate) struct Adapters {
    decoder: Decoder,
    known: BTreeMap<SocketAddrV4, Adapter>,
    datagrams: Datagrams,
    streams: Streams,
    /// Counts what may end a connection unseen by its own session: closes, resets and gaps.
    disturbances: u64,
}

#[derive(Default)]
struct Adapter {
    identity: Identity,
    echoes: Echoes,
}

fn adapter(known: &mut BTreeMap<SocketAddrV4, Adapter>, device: SocketAddrV4) -> &mut Adapter {
    if known.len() > MAX_ADAPTERS {
        known.clear();
    }
    known.entry(device).or_default()
}

/// Whether `bytes` are what a scanner says first, which tells EtherNet/IP on any port.
pub(crate) fn is_greeting(bytes: &[u8]) -> bool {
    matches!(bytes, [0x65, 0, 4, 0, 0, 0, 0, 0, .., 1, 0, 0, 0] if bytes.len() == Message::HEADER + 4)
        || matches!(bytes, [0x63 | 0x04, 0, 0, 0, 0, 0, 0, 0, ..] if bytes.len() == Message::HEADER)
}

impl Adapters {
    fn identity(&mut self, device: SocketAddrV4) -> &mut Identity {
        &mut adapter(&mut self.known, device).identity
    }

    pub(crate) fn datagram(
        &mut self,
        from: SocketAddrV4,
        to: SocketAddrV4,
        data: &[u8],
        log: &mut Log<'_>,
    ) {
        if data.starts_with(&class1::SIGNATURE) {
            return self.streams.packet(from, to, data, log);
        }
        let serves = |it: SocketAddrV4| it.port() == ENCAPSULATION_PORT;
        if !serves(from) && !serves(to) {
            return;
        }
        let is_reply = serves(from) && (!serves(to) || data.len() > Message::HEADER);
        let who = match is_reply {
            true => (Device::Host(from), Way::FromDevice),
            false => (Device::Host(to), Way::ToDevice),
        };
        let now = log.now();
        if !is_reply {
            self.datagrams.request(from, to, data, now);
        }
        let message = match Message::view(data) {
            Ok(message) => message,
            Err(error) => {
                log.say(who, (None, &[]), format_args!("UDP, malformed: {error}"));
                let header = Message::view_any_length(data).ok().filter(|_| is_reply);
                if let Some(rule) =
                    header.and_then(|it| discovery::rule_of(it.0.command, Over::Udp))
                {
                    log.judge(Err(
                        Breach::new(rule, format!("the reply is malformed: {error}")).firm()
                    ));
                }
                return;
            }
        };
        log.say_with(who, (None, &[]), |text| {
            text.push("UDP ");
            self.decoder.explain_sent(&message, text);
            discovery::describe(&message, text);
        });
        if is_reply && let Some(rule) = discovery::rule_of(message.command, Over::Udp) {
            let Adapter { identity, echoes } = adapter(&mut self.known, from);
            log.remark(self.datagrams.judge_context(rule, (from, to), &message, echoes, now));
            log.judge(discovery::judge(&message, Over::Udp, from, identity, now));
        }
    }
}
