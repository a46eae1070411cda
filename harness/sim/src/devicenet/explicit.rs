//! Explicit messaging: from frames to requests and from outcomes to frames, in fragments where
//! one frame is too small (manual, 10.3).

use std::collections::VecDeque;

use enconform_wire::{
    ParseError,
    cip::{Service, Status},
    devicenet::{
        BodyFormat, Connection, Fragment, FragmentKind, Header, Message, Port, Progress,
        Reassembly, Refusal, Reply, Request,
    },
};

use super::{
    device::Device,
    model::Storage,
    objects::{Outcome, position_sensor::VENDOR_SAVE},
    timers::Timer,
};

/// The longest body that the explicit connection consumes or produces.
pub(crate) const MAX_BODY: usize = 40;

/// The errors that a small server need not tell apart.
const SMALL_SERVER_ERRORS: [Status; 3] =
    [Status::SERVICE_UNSUPPORTED, Status::READ_ONLY, Status::ATTRIBUTE_UNSUPPORTED];

/// A complete request, and how it arrived.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) port: Port,
    pub(crate) header: Header,
    pub(crate) request: Request,
}

/// The fragmented messages that are under way.
#[derive(Debug)]
pub(crate) struct Transfers {
    pub(crate) request: Reassembly,
    pub(crate) reply: Option<FragmentedReply>,
}

impl Default for Transfers {
    fn default() -> Self {
        Self { request: Reassembly::new(MAX_BODY), reply: None }
    }
}

#[derive(Debug)]
pub(crate) struct FragmentedReply {
    header: Header,
    /// The first of these is in flight.
    unacknowledged: VecDeque<Fragment>,
    pub(crate) has_resent: bool,
}

impl Transfers {
    /// The count of the reply fragment that waits for its acknowledgement.
    pub(crate) fn count_in_flight(&self) -> Option<u8> {
        Some(self.reply.as_ref()?.unacknowledged.front()?.count)
    }
}

impl Device {
    pub(crate) fn receive_unconnected(&mut self, data: &[u8]) {
        if let Ok((header, Message::Whole(body))) = Message::parse(data) {
            self.take_request(Port::Unconnected, header, &body);
        }
    }

    pub(crate) fn receive_connected(&mut self, data: &[u8]) {
        if let Ok((header, message)) = Message::parse(data)
            && self.connections.get(Connection::Explicit).is_some()
            && self.connections.owner == Some(header.mac)
        {
            self.consume(header, message);
        }
    }

    pub(crate) fn plain_consume(&mut self, header: Header, message: Message) {
        self.keep_alive(Connection::Explicit);
        match message {
            Message::Whole(body) => {
                self.abandon_transfers();
                self.take_request(Port::Request, header, &body);
            }
            Message::Fragment(ack) if ack.kind == FragmentKind::Ack => self.take_ack(&ack),
            Message::Fragment(fragment) => self.take_fragment(header, &fragment),
        }
    }

    fn take_fragment(&mut self, header: Header, fragment: &Fragment) {
        let progress = self.transfers.request.push(fragment);
        let status = match progress {
            Progress::OutOfOrder => return,
            Progress::TooLong => Fragment::TOO_MUCH_DATA,
            Progress::Stored | Progress::Repeated | Progress::Complete(_) => Fragment::ACCEPTED,
        };
        // A master that sends a new request no longer waits for the last reply.
        self.abandon_reply();
        self.send_message(header, &Message::Fragment(Fragment::ack(fragment.count, status)));
        if let Progress::Complete(body) = progress {
            self.take_request(Port::Request, header, &body);
        }
    }

    fn take_request(&mut self, port: Port, header: Header, body: &[u8]) {
        let format = match port {
            Port::Unconnected => BodyFormat::Class8Instance8,
            _ => self.model.body_format,
        };
        match (Request::parse(body, format), body.first()) {
            (Ok(request), _) => self.answer(&Call { port, header, request }),
            (Err(ParseError::Truncated { .. }), Some(&service)) => {
                self.reply(header, Service(service), Err(Status::DATA_TOO_SHORT.into()));
            }
            // An empty body or a stray reply asks for nothing.
            (Err(_), _) => {}
        }
    }

    pub(crate) fn plain_answer(&mut self, call: &Call) {
        let outcome = self.serve(call);
        self.conclude(call, outcome);
    }

    pub(crate) fn conclude(&mut self, call: &Call, outcome: Outcome) {
        let service = call.request.service;
        let saves_silently = self.model.sensor.storage == Storage::Vendor { replies: false };
        if !(saves_silently && service == VENDOR_SAVE && outcome.is_ok()) {
            self.reply(call.header, service, outcome);
        }
    }

    fn reply(&mut self, header: Header, service: Service, outcome: Outcome) {
        let reply = match outcome {
            Ok(data) => Reply::Success { service, data },
            Err(refusal) => Reply::Refused(self.as_reported(refusal)),
        };
        let body = reply.emit();
        if body.len() <= Message::MAX_WHOLE {
            return self.send_message(header, &Message::Whole(body));
        }
        let unacknowledged = Fragment::split(&body, Fragment::MAX_DATA).into();
        self.transfers.reply = Some(FragmentedReply { header, unacknowledged, has_resent: false });
        self.send_fragment();
    }

    fn as_reported(&self, refusal: Refusal) -> Refusal {
        if self.model.is_small_server && SMALL_SERVER_ERRORS.contains(&refusal.status) {
            return Status::SMALL_SERVER_FAILURE.into();
        }
        refusal
    }

    fn take_ack(&mut self, ack: &Fragment) {
        if self.transfers.count_in_flight() != Some(ack.count) {
            return;
        }
        match (&mut self.transfers.reply, ack.data.first()) {
            (Some(reply), Some(&Fragment::ACCEPTED)) => {
                reply.unacknowledged.pop_front();
                reply.has_resent = false;
                self.send_fragment();
            }
            _ => self.abandon_reply(),
        }
    }

    /// A fragment is sent twice at most.
    pub(crate) fn resend_fragment(&mut self) {
        match &mut self.transfers.reply {
            Some(reply) if !reply.has_resent => {
                reply.has_resent = true;
                self.send_fragment();
            }
            _ => self.abandon_reply(),
        }
    }

    fn send_fragment(&mut self) {
        let Some(reply) = &self.transfers.reply else { return };
        let Some(fragment) = reply.unacknowledged.front() else { return self.abandon_reply() };
        self.send_message(reply.header, &Message::Fragment(fragment.clone()));
        self.start_timer_once_sent(Timer::FragmentAck, self.model.timing.fragment_ack_wait);
    }

    pub(crate) fn send_message(&mut self, header: Header, message: &Message) {
        self.send(Port::Reply, message.emit(header));
    }

    pub(crate) fn abandon_transfers(&mut self) {
        self.transfers.request.reset();
        self.abandon_reply();
    }

    fn abandon_reply(&mut self) {
        self.transfers.reply = None;
        self.timers.stop(Timer::FragmentAck);
    }
}
