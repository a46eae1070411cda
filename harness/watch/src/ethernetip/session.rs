//! Follows one TCP connection to an adapter, and hands each reply to the rules about it.

use std::net::SocketAddrV4;

use enconform_wire::{
    cip::{Object, Service},
    ethernetip::{
        Command, ConnectionId, Deframer, EncapsulationStatus, FORWARD_CLOSE, FORWARD_OPEN,
        ForwardOpen, LARGE_FORWARD_OPEN, Message, Reply, Request, Routed, Target,
    },
};

use super::{
    Adapters,
    connections::{Connections, Exchange},
    discovery::{self, Over},
    encapsulation::{self, Registration},
    identity::Identity,
    objects,
    pairing::{Asked, Requests},
    rules::*,
};
use crate::{
    kept::Kept,
    log::{Device, Log, Moment, Way},
    rule::{Breach, Judgement, ensure, ensure_same},
    tcp::{Piece, Side},
};

/// Its reply is that of the request inside it.
const UNCONNECTED_SEND: Service = Service(0x52);
const OPENS: [Service; 2] = [FORWARD_OPEN, LARGE_FORWARD_OPEN];
const MAX_REMEMBERED: usize = 8;
const MAX_REMEMBERED_REPLY: usize = 128;

pub(crate) struct Session {
    device: SocketAddrV4,
    /// For each side. `None` while it is not known where a message starts.
    deframers: [Option<Deframer>; 2],
    requests: Requests,
    registration: Registration,
    connections: Connections,
    /// For each class 3 connection: the latest count, and the start of its reply.
    answered: Vec<(ConnectionId, u16, Kept)>,
}

/// Whether `bytes` start with the header of a usual message.
fn starts_message(bytes: &[u8]) -> bool {
    let Some(header) = bytes.first_chunk::<{ Message::HEADER }>() else { return false };
    let command = Command(u16::from_le_bytes([header[0], header[1]]));
    command != Command::NOP
        && command.name().is_some()
        && header[9..12] == [0; 3]
        && header[20..] == [0; 4]
}

impl Session {
    /// `is_new` if the capture has its SYN.
    pub(crate) fn new(device: SocketAddrV4, is_new: bool) -> Self {
        let mut requests = Requests::default();
        if is_new {
            requests.start();
        }
        Self {
            device,
            deframers: [(); 2].map(|()| is_new.then(Deframer::default)),
            requests,
            registration: if is_new { Registration::None } else { Registration::Unknown },
            connections: Connections::default(),
            answered: Vec::new(),
        }
    }

    pub(crate) fn bytes_held(&self) -> usize {
        let unfinished = self.deframers.iter().flatten().map(|it| it.pending().len());
        self.requests.bytes_held() + unfinished.sum::<usize>()
    }

    pub(crate) fn take(
        &mut self,
        side: Side,
        piece: Piece<'_>,
        adapters: &mut Adapters,
        log: &mut Log<'_>,
    ) {
        let Piece::Data(bytes) = piece else {
            let mut deframers = std::mem::take(&mut self.deframers);
            deframers[side as usize] = None;
            *self = Self { deframers, ..Self::new(self.device, false) };
            return self.lose_track(adapters, log.now());
        };
        let deframer = self.deframers[side as usize].take();
        let Some(mut deframer) = deframer.or_else(|| starts_message(bytes).then(Deframer::default))
        else {
            return;
        };
        deframer.feed(bytes, |message| match side {
            Side::Client => self.request(message, adapters, log),
            Side::Server => self.reply(message, adapters, log),
        });
        if side == Side::Server
            && let Some((message, breach)) = encapsulation::overstated(deframer.pending())
        {
            self.reply(&message, adapters, log);
            // Padding may follow, so the start of the next message has to be found anew.
            return log.remark(Err(breach));
        }
        self.deframers[side as usize] = Some(deframer);
    }

    fn lose_track(&mut self, adapters: &mut Adapters, now: Moment) {
        self.connections = Connections::default();
        self.answered.clear();
        adapters.disturbances += 1;
        adapters.streams.forget(self.device, now);
    }

    fn request(&mut self, message: &Message<&[u8]>, adapters: &mut Adapters, log: &mut Log<'_>) {
        log.say_with((Device::Host(self.device), Way::ToDevice), (None, &[]), |text| {
            adapters.decoder.explain_sent(message, text);
            // The decoder knows the paths of an end device, and not a controller's tags and ports.
            text.replace_end("with a broken path", "with a path that is not decoded");
        });
        let mut asked = Asked::new(message, self.registration);
        match asked.message.command {
            Command::REGISTER_SESSION
                if self.registration == Registration::Unknown && self.requests.is_empty() =>
            {
                self.requests.start();
            }
            Command::REGISTER_SESSION | Command::UNREGISTER_SESSION => {
                self.registration = Registration::Unknown;
            }
            _ => {}
        }
        if let Some((id, _)) = asked.connected {
            let known = self.connections.class_3(id);
            asked.reply_id = known.map(|it| it.0);
            asked.may_go_unanswered |= known.is_some_and(|it| it.1);
        }
        if asked.service.is_some_and(|it| OPENS.contains(&it))
            && let Some(request) = asked.request()
            && let Ok(open) = ForwardOpen::parse(request.service, request.data)
        {
            adapters.streams.expect(self.device, open.to_originator.id);
        }
        adapters.disturbances +=
            u64::from(matches!(asked.service, Some(FORWARD_CLOSE | Service::RESET)));
        self.requests.push(asked);
    }

    fn reply(&mut self, message: &Message<&[u8]>, adapters: &mut Adapters, log: &mut Log<'_>) {
        log.say_with((Device::Host(self.device), Way::FromDevice), (None, &[]), |text| {
            adapters.decoder.explain_received(message, text);
            discovery::describe(message, text);
        });
        let (routed, is_in_step) = (Routed::of(message), self.requests.is_in_step());
        let connected = routed.and_then(|it| it.connected);
        if let Some(asked) = self.requests.pair_by_context(message, connected.is_some()) {
            // Nothing tells what became of the request.
            self.registration = Registration::Unknown;
            self.lose_track(adapters, log.now());
            let judgement = ensure_same(CONTEXT, "command", asked.message.command, message.command);
            let is_sure = is_in_step && message.context != [0; 8];
            return log.judge(judgement.map_err(|it| it.doubted_if(!is_sure)));
        }
        let Some((asked, true)) = self.requests.pair(message, connected) else {
            let service = routed.and_then(|it| Reply::view(it.bytes).ok()).map(|it| it.service);
            self.answered.clear();
            if matches!(service, Some(FORWARD_OPEN | LARGE_FORWARD_OPEN | FORWARD_CLOSE)) {
                self.lose_track(adapters, log.now());
            }
            return;
        };
        let is_served = message.status == EncapsulationStatus::SUCCESS;
        if message.command == Command::REGISTER_SESSION {
            self.registration = match asked.registration {
                _ if is_served => Registration::Session(message.session),
                _ if !self.requests.is_empty() => Registration::Unknown,
                before => before,
            };
        }
        let now = log.now();
        let framing = encapsulation::judge(&asked, message);
        let content = match &asked.request() {
            _ if !is_served => Ok(()),
            Some(request) => self.judge_routed(&asked, request, message, routed, adapters, now),
            None => discovery::judge(
                message,
                Over::Tcp,
                self.device,
                adapters.identity(self.device),
                now,
            ),
        };
        // A context of its own is as good as having seen every request.
        let has_own_context = asked.connected.is_none() && message.context != [0; 8];
        let is_sure = is_in_step || has_own_context && framing.is_ok();
        log.judge(framing.and(content).map_err(|it| it.doubted_if(!is_sure)));
        log.remark(encapsulation::judge_handle(&asked, message));
    }

    fn judge_routed(
        &mut self,
        asked: &Asked,
        request: &Request<&[u8]>,
        message: &Message<&[u8]>,
        routed: Option<Routed<'_>>,
        adapters: &mut Adapters,
        now: Moment,
    ) -> Judgement {
        let rule = if asked.connected.is_some() { CLASS_3 } else { REPLY };
        let Routed { connected, bytes } = routed
            .ok_or_else(|| Breach::new(rule, "the reply lacks its address or its data item"))?;
        if let Some((sent, received)) = asked.connected.zip(connected)
            && self.judge_class_3(sent, received, bytes)?
        {
            return Ok(());
        }
        let target @ Target { object, .. } = Target::of(request.path);
        let is_manager = object == Some(Object::CONNECTION_MANAGER);
        // A connection may carry another protocol than the router's, or lead to another device.
        if request.service.0 >= 0x80 || asked.connected.is_some() && object.is_none() {
            return Ok(());
        }
        let reply = Reply::view(bytes);
        let reply =
            reply.map_err(|it| Breach::new(REPLY, format!("the reply is malformed: {it}")))?;
        if request.service != UNCONNECTED_SEND {
            ensure_same(REPLY, "service", request.service, reply.service)?;
        }
        let reserved = ensure_same(REPLY, "reserved byte", 0, reply.reserved);
        let device = self.device;
        let exchange = Exchange { device, request, reply: &reply, envelope: message.data, now };
        reserved.and(match request.service {
            FORWARD_OPEN | LARGE_FORWARD_OPEN if is_manager => {
                // Its id may be one that an earlier connection had.
                self.answered.clear();
                self.connections.open(&exchange, adapters)
            }
            FORWARD_CLOSE if is_manager => self.connections.close(&exchange, adapters),
            // What comes over a connection may be from a module behind this device.
            _ if asked.connected.is_some() => {
                objects::judge(request, target, &reply, &mut Identity::default(), now)
            }
            _ => objects::judge(request, target, &reply, adapters.identity(device), now)
                .and_then(|()| objects::judge_own_address(target, &reply, *device.ip())),
        })
    }

    /// Whether the reply may be the stored one of an earlier request.
    fn judge_class_3(
        &mut self,
        (id, count): (ConnectionId, u16),
        received: (ConnectionId, u16),
        reply: &[u8],
    ) -> Result<bool, Breach> {
        let known = self.connections.class_3(id);
        if let Some((reply_id, is_closed)) = known {
            let is_served = Reply::view(reply).is_ok_and(|it| it.is_success());
            ensure!(!(is_closed && is_served), CLASS_3_CLOSE, "it served a closed connection");
            ensure_same(CLASS_3, "connection id", reply_id, received.0)?;
        }
        ensure_same(CLASS_3, "sequence count", count, received.1)?;
        let start = &reply[..reply.len().min(MAX_REMEMBERED_REPLY)];
        let place = self.answered.iter().position(|it| it.0 == id);
        let before = place.map(|place| self.answered.remove(place));
        self.answered.truncate(MAX_REMEMBERED - 1);
        self.answered.insert(0, (id, count, start.into()));
        let Some((_, last_count, stored)) = before else { return Ok(true) };
        ensure!(
            last_count != count || *stored == *start,
            REPEAT,
            "count {count} got another reply this time"
        );
        Ok(last_count == count)
    }
}
