//! Follows one slave, and hands each of its frames to the rules about it.

use enconform_wire::{
    cip::Service,
    devicenet::{
        ALLOCATE, BodyFormat, DEVICENET_OBJECT, Decoder, Fragment, FragmentKind, Header, MacId,
        Message, Port, RELEASE, Reply, Request,
    },
};

use super::{
    allocation::Connections,
    attributes::Attributes,
    duplicate_check::Checks,
    fragments::{Incoming, Outgoing},
    io::Io,
    pairing::{Answer, Asked, Change, Pairing, Requests},
    rules::*,
};
use crate::{
    kept::Kept,
    log::{Device, Log, Moment, Way},
    rhythm::Rhythm,
    rule::{Breach, Judgement, Proof, advise, ensure_size},
};

/// Those that a request or a fragment would excuse, had it been lost with its answer.
const RULES_OF_STATE: [&str; 18] = [
    SKIP,
    NO_FIRST,
    SECOND_MASTER,
    ALREADY_ALLOCATED,
    IO_WITHOUT_EXPLICIT,
    NOT_ALLOCATED,
    RELEASE_FREES,
    RELEASE_POLL,
    UNALLOCATED,
    EARLY_POLL,
    EARLY_PRODUCTION,
    LATE_PRODUCTION,
    POLL_STATES,
    POLL_ATTRIBUTES,
    COS_ATTRIBUTES,
    EXPLICIT_ATTRIBUTES,
    ALLOCATION,
    RATE_ECHO,
];

const GET: u8 = Service::GET.0;
const SET: u8 = Service::SET.0;
const GET_REPLY: u8 = 0x8E;
/// A header and a service.
const SHORTEST_REPLY: usize = 2;

/// A Get or a Set, in 8/8, of a standard object that a slave of ours has.
fn is_plain_access(body: &[u8]) -> bool {
    matches!(
        body,
        [GET, 1 | 3 | 5 | 0x23, 1 | 2, 1..=0xFF] | [SET, 5 | 0x23, 1 | 2, 1..=0xFF, _, ..]
    )
}

fn weigh(breach: Breach, may_be_stale: bool) -> Breach {
    let has_doubt =
        may_be_stale && breach.proof != Proof::Firm && RULES_OF_STATE.contains(&breach.rule);
    breach.doubted_if(has_doubt)
}

pub(super) struct Slave {
    device: Device,
    mac: MacId,
    /// Other protocols use the same identifiers, so nothing is judged before an exchange that fits.
    speaks_devicenet: bool,
    format: Option<BodyFormat>,
    requests: Requests,
    incoming: Incoming,
    outgoing: Outgoing,
    /// The request of a fragmented reply that is under way.
    answering: Option<Answer>,
    connections: Connections,
    /// Counts the requests that may change the connections.
    changes: u64,
    /// How they were before the latest such request.
    before_change: Connections,
    attributes: Attributes,
    checks: Checks,
    io: Io,
    last_frame: Moment,
    /// Of the pauses before the master's frames.
    rhythm: Rhythm,
}

impl Slave {
    pub(super) fn new(device: Device, mac: MacId) -> Self {
        Self {
            device,
            mac,
            speaks_devicenet: false,
            format: None,
            requests: Requests::default(),
            incoming: Incoming::default(),
            outgoing: Outgoing::default(),
            answering: None,
            connections: Connections::default(),
            changes: 0,
            before_change: Connections::default(),
            attributes: Attributes::default(),
            checks: Checks::default(),
            io: Io::default(),
            last_frame: Moment::default(),
            rhythm: Rhythm::default(),
        }
    }

    pub(super) fn forget_connections(&mut self) {
        (self.connections, self.io) = Default::default();
        self.changes += 1;
    }

    fn suspect_loss(&mut self, log: &mut Log<'_>) {
        self.forget_connections();
        if self.speaks_devicenet {
            log.suspect_loss();
        }
    }

    pub(super) fn take(
        &mut self,
        port: Port,
        (id, data): (u16, &[u8]),
        decoder: &mut Decoder,
        log: &mut Log<'_>,
    ) {
        let now = log.now();
        let way = match port {
            Port::Reply | Port::PollReply | Port::Production => Way::FromDevice,
            Port::DuplicateCheck | Port::UcmmRequest | Port::UcmmReply => Way::Unknown,
            _ => Way::ToDevice,
        };
        let pause = now.since(std::mem::replace(&mut self.last_frame, now));
        self.connections.may_be_stale |= way == Way::ToDevice && self.rhythm.is_broken_by(pause);
        self.guess_format(port, data, decoder);
        log.say_with((self.device, way), (Some(id), data), |text| {
            let is_value = decoder.explain(port, self.mac, data, text).is_value;
            if is_value && (self.requests.is_waiting() || self.answering.is_some()) {
                text.push(decoder.attribute_asked_of(self.mac).map(|it| (", of ", it)));
            }
        });
        match port {
            Port::Poll => self.io.poll(now),
            Port::PollReply | Port::Production => self.io_data(port, data, log),
            Port::Request | Port::Unconnected => self.request(port, data, now),
            Port::Reply => self.reply(data, log),
            Port::DuplicateCheck => self.duplicate_check(data, log),
            Port::ProductionAck | Port::UcmmRequest | Port::UcmmReply => {}
        }
    }

    /// A Get has nothing after its path, so its length tells the format that Allocate named.
    fn guess_format(&mut self, port: Port, data: &[u8], decoder: &mut Decoder) {
        let format = match *data {
            _ if self.format.is_some() || port != Port::Request => return,
            [0..0x80, 0x0E, _, _, 0, _] => BodyFormat::Class8Instance16,
            [0..0x80, 0x0E, _, 0, _, _] => BodyFormat::Class16Instance8,
            [0..0x80, 0x0E, _, 0, _, 0, _] => BodyFormat::Class16Instance16,
            [0..0x80, 0x0E, _, _, _] => BodyFormat::Class8Instance8,
            _ => return,
        };
        decoder.assume_format(self.mac, format);
    }

    fn io_data(&mut self, port: Port, data: &[u8], log: &mut Log<'_>) {
        let (connections, now) = (&mut self.connections, log.now());
        let may_be_stale = connections.may_be_stale;
        let judgement = match port {
            Port::PollReply => self.io.poll_reply(data, connections),
            _ => self.speaks_devicenet.then(|| self.io.production(connections, now)),
        };
        match judgement {
            Some(judgement) => log.judge(judgement.map_err(|it| weigh(it, may_be_stale))),
            None if self.io.has_lost_a_poll() => self.suspect_loss(log),
            None => {}
        }
    }

    fn duplicate_check(&mut self, data: &[u8], log: &mut Log<'_>) {
        let heard = self.checks.take(data, self.attributes.identity(), log.now());
        if heard.may_be_restart {
            self.forget_connections();
            (self.attributes, self.format) = Default::default();
        }
        if let Some(identity) = heard.start_up {
            self.connections = Connections::none();
            self.attributes.announce(identity);
        }
        match heard.judgement {
            Some(judgement) if self.speaks_devicenet || heard.start_up.is_some() => {
                log.judge(judgement)
            }
            Some(judgement) => self.checks.put_off(judgement),
            None => {}
        }
    }

    fn request(&mut self, port: Port, data: &[u8], now: Moment) {
        let Ok((header, message)) = Message::view(data) else { return };
        let is_connected = port == Port::Request;
        let silence = is_connected.then(|| self.connections.hear(now)).flatten();
        let joined;
        let body = match message {
            Message::Fragment(fragment) if fragment.kind == FragmentKind::Ack => {
                return self.outgoing.acknowledge(&fragment);
            }
            Message::Fragment(fragment) => {
                let is_first = (fragment.kind, fragment.count) == (FragmentKind::First, 0);
                self.speaks_devicenet |= is_first && is_plain_access(fragment.data);
                joined = self.incoming.push(header, &fragment);
                let Some(body) = &joined else { return };
                body
            }
            Message::Whole(body) => {
                self.incoming.interrupt(is_connected, self.requests.is_waiting());
                body
            }
        };
        self.speaks_devicenet |= is_connected && is_plain_access(body);
        // These would make no sense in a wider format than 8/8.
        let is_narrow = matches!(body, [GET, _, _, _] | [SET, 5, 1..=5, 9, _, _]);
        let format = self.format.or(is_narrow.then(BodyFormat::default));
        let format = if is_connected { format } else { Some(BodyFormat::default()) };
        let request: Option<Request<Kept>> =
            format.and_then(|format| Request::view(body, format).ok().map(|it| it.keep()));
        self.speaks_devicenet |= !is_connected
            && request
                .as_ref()
                .is_some_and(|it| (it.service, it.object) == (ALLOCATE, DEVICENET_OBJECT));
        let service = body.first().map(|&it| Service(it));
        // Until the reply tells what came of a change, nothing is known.
        let change = (service != Some(Service::GET)).then(|| {
            let was_stale = self.connections.may_be_stale;
            self.before_change = self.connections.clone();
            self.forget_connections();
            Change { number: self.changes, was_stale }
        });
        if !self.requests.is_waiting() && self.answering.is_none() {
            self.outgoing.expect_reply();
        }
        self.attributes.expect(service, request.as_ref());
        self.requests.push(Asked {
            at: now,
            header,
            is_connected,
            service,
            request,
            silence,
            change,
        });
    }

    fn reply(&mut self, data: &[u8], log: &mut Log<'_>) {
        if self.speaks_devicenet && data.len() < SHORTEST_REPLY {
            let breach = Breach::new(WELL_FORMED, "the reply is empty, without even its service");
            log.judge(Err(Breach { is_shortness: true, ..breach.firm() }));
        }
        let Ok((header, message)) = Message::view(data) else { return };
        if Reply::is_unsolicited(data) {
            return;
        }
        match message {
            Message::Fragment(ack) if ack.kind == FragmentKind::Ack => {
                let may_be_stale = self.connections.may_be_stale;
                if !self.incoming.is_followed() {
                    // The slave may have more of a request than the capture has.
                    self.forget_connections();
                    self.requests.expect_any();
                }
                if self.speaks_devicenet {
                    let size =
                        ensure_size(ACKNOWLEDGED, "an acknowledgement's status", 1, ack.data);
                    log.remark(size.map_err(Breach::firm));
                }
                match self.incoming.acknowledgement(header, &ack) {
                    Some(judgement) if self.speaks_devicenet => {
                        log.judge(judgement.map_err(|it| weigh(it, may_be_stale)))
                    }
                    Some(_) => {}
                    None => self.suspect_loss(log),
                }
            }
            Message::Fragment(fragment) => {
                if let Some(body) = self.reply_fragment(header, &fragment, log)
                    && let Some(answer) = self.answering.take()
                {
                    self.conclude(&answer, &body, log);
                }
            }
            Message::Whole(body) => {
                self.outgoing.end();
                if self.speaks_devicenet {
                    log.remark(self.incoming.judge_unacknowledged());
                }
                self.answering = None;
                if let Some(answer) = &self.pair(header, body, log) {
                    self.conclude(answer, body, log);
                }
            }
        }
    }

    /// With the whole `body` of the reply.
    fn conclude(&mut self, answer: &Answer, body: &[u8], log: &mut Log<'_>) {
        let (change, has_doubt) = (answer.asked.change, answer.is_unusually_late);
        let may_be_stale = change.map_or(self.connections.may_be_stale, |it| it.was_stale);
        let is_overtaken = change.is_some_and(|it| it.number != self.changes);
        let judgement = self.judge(&answer.asked, body, log.now());
        if is_overtaken {
            self.forget_connections();
        }
        log.judge(judgement.map_err(|it| weigh(it, may_be_stale).doubted_if(has_doubt)));
    }

    fn reply_fragment(
        &mut self,
        header: Header,
        fragment: &Fragment<&[u8]>,
        log: &mut Log<'_>,
    ) -> Option<Kept> {
        let is_resent = self.outgoing.is_resent(fragment) && !self.requests.is_waiting();
        if fragment.kind == FragmentKind::First && !is_resent {
            self.outgoing.restart();
            self.answering = self.pair(header, fragment.data, log);
        }
        if self.speaks_devicenet && self.answering.is_none() && self.requests.is_waiting() {
            log.remark(self.outgoing.judge_start(fragment));
        }
        let asked = self.answering.as_ref().map(|it| it.asked.header);
        if asked.is_some() && !is_resent {
            log.remark(self.outgoing.judge_order(fragment));
        }
        let (body, judgement) = self.outgoing.push(header, fragment, asked);
        match judgement {
            Some(judgement) if self.speaks_devicenet => log.remark(judgement),
            Some(_) => {}
            None => self.suspect_loss(log),
        }
        body
    }

    /// Finds the request that `body` answers, and judges the frame around the reply.
    fn pair(&mut self, header: Header, body: &[u8], log: &mut Log<'_>) -> Option<Answer> {
        let now = log.now();
        let number = self.requests.judge_number(body);
        if self.speaks_devicenet {
            log.remark(number);
        }
        match self.requests.pair(header, body, now) {
            Pairing::Sure(answer, judgement) => {
                self.speaks_devicenet = true;
                log.remark(judgement);
                log.remark(self.checks.judge_put_off());
                log.remark(self.checks.served(now));
                Some(answer)
            }
            Pairing::Wrong(breach) if self.speaks_devicenet => {
                self.forget_connections();
                log.judge(Err(breach));
                None
            }
            Pairing::Repeat(breach) if self.speaks_devicenet => {
                log.judge(Err(breach));
                None
            }
            Pairing::Unsure if body.first() != Some(&GET_REPLY) => {
                self.forget_connections();
                None
            }
            Pairing::Orphan => {
                self.suspect_loss(log);
                None
            }
            _ => None,
        }
    }

    fn judge(&mut self, asked: &Asked, body: &[u8], now: Moment) -> Judgement {
        let reply = Reply::view(body).or_else(|error| {
            ensure_size(WELL_FORMED, "an error reply", 3, body)?;
            Err(Breach::new(WELL_FORMED, error))
        });
        let reply = reply.map_err(Breach::firm)?;
        if asked.change.is_some_and(|it| it.number == self.changes) {
            self.connections = self.before_change.clone();
        }
        let served = self.connections.judge_serving(asked);
        let Some(request) = &asked.request else {
            if asked.service != Some(Service::GET) {
                self.forget_connections();
            }
            return served;
        };
        if let (ALLOCATE, DEVICENET_OBJECT, Reply::Success { data, .. }) =
            (request.service, request.object, &reply)
        {
            self.format = data.first().and_then(|code| BodyFormat::parse(code & 0x0F).ok());
        }
        if asked.is_connected
            && matches!(reply, Reply::Success { .. })
            && request.service != ALLOCATE
        {
            // It has understood a request that was read as 8/8.
            self.format.get_or_insert_default();
        }
        if (request.service, request.object) == (RELEASE, DEVICENET_OBJECT) {
            // The reply to a poll that came before this one may still be queued.
            self.io.forget_poll();
        }
        let connections = self.connections.follow(asked, request, &reply, now);
        served.and(connections)?;
        if asked.is_connected {
            self.attributes.judge(request, &reply, self.mac, &mut self.connections, now)?;
            let owner = self.connections.owner(now).unwrap_or(asked.header.mac);
            let mac = asked.header.mac;
            advise!(
                mac == owner || matches!(reply, Reply::Refused(_)),
                FOREIGN_HEADER,
                "it served master {mac} on the connection of master {owner}"
            );
        }
        Ok(())
    }
}
