//! Shorthand, built on the hooks, for what many faults and quirks do.

use enconform_wire::{
    can::Frame,
    cip::{Attribute, Service, Status},
    devicenet::{Choice, Connection, Fragment, Header, Message, Port, Refusal, Reply, Request},
};

use super::{
    device::Device, explicit::Call, model::Input, objects::Outcome, settings::Setting,
    timers::Timer,
};

impl Call {
    pub(crate) fn is(&self, service: Service) -> bool {
        self.request.service == service
    }

    pub(crate) fn read_attribute(&self) -> Option<Attribute> {
        self.request.attribute().filter(|_| self.is(Service::GET))
    }

    pub(crate) fn written_attribute(&self) -> Option<Attribute> {
        self.request.attribute().filter(|_| self.is(Service::SET))
    }

    pub(crate) fn writes(&self, attribute: Attribute) -> bool {
        self.written_attribute() == Some(attribute)
    }

    /// The data of a Set, after the attribute's id.
    pub(crate) fn value(&self) -> &[u8] {
        self.request.data.get(1..).unwrap_or_default()
    }

    /// The choice byte, if this is a request for `service`.
    pub(crate) fn choice(&self, service: Service) -> Option<Choice> {
        self.request
            .data
            .first()
            .filter(|_| self.is(service))
            .copied()
            .map(Choice::from_bits_retain)
    }

    pub(crate) fn with(&self, request: Request) -> Self {
        Self { request, ..*self }
    }
}

pub(crate) fn is_refused<T>(outcome: &Result<T, Refusal>, status: Status) -> bool {
    outcome.as_ref().is_err_and(|refusal| refusal.status == status)
}

impl Device {
    /// Runs `action` on the reply data of every request that succeeds.
    pub(crate) fn after_success(
        &mut self,
        mut action: impl FnMut(&mut Self, &Call, &mut Vec<u8>) + Send + 'static,
    ) {
        self.on_serve(move |device, call| {
            let mut data = device.serve(call)?;
            action(device, call, &mut data);
            Ok(data)
        });
    }

    /// Lets `instead` give the outcome of every request that is refused with `status`. `None`
    /// leaves the refusal as it is.
    pub(crate) fn instead_of(
        &mut self,
        status: Status,
        instead: fn(&mut Self, &Call) -> Option<Outcome>,
    ) {
        self.on_serve(move |device, call| {
            let outcome = device.serve(call);
            if is_refused(&outcome, status) {
                instead(device, call).unwrap_or(outcome)
            } else {
                outcome
            }
        });
    }

    /// Edits the value that a Get of `attribute` gives.
    pub(crate) fn misreport(&mut self, attribute: Attribute, edit: fn(&mut Vec<u8>)) {
        self.after_success(move |_, call, value| {
            if call.read_attribute() == Some(attribute) {
                edit(value);
            }
        });
    }

    /// Edits the data of every frame sent on `port`.
    pub(crate) fn garble(
        &mut self,
        port: Port,
        mut edit: impl FnMut(&mut Vec<u8>) + Send + 'static,
    ) {
        self.on_send(move |device, sent_on, mut data| {
            if sent_on == port {
                edit(&mut data);
            }
            device.send(sent_on, data);
        });
    }

    /// Edits every explicit frame that answers one from a master.
    pub(crate) fn garble_replies(
        &mut self,
        edit: impl Fn(&mut Header, &mut Message) + Send + 'static,
    ) {
        self.garble(Port::Reply, move |data| {
            if !Reply::is_unsolicited(data)
                && let Ok((mut header, mut message)) = Message::parse(data)
            {
                edit(&mut header, &mut message);
                *data = message.emit(header);
            }
        });
    }

    /// Edits every fragment and acknowledgement from the master, just before it is consumed.
    pub(crate) fn before_fragment(&mut self, edit: fn(&mut Self, &mut Fragment)) {
        self.on_consume(move |device, header, mut message| {
            if let Message::Fragment(fragment) = &mut message {
                edit(device, fragment);
            }
            device.consume(header, message);
        });
    }

    /// Keeps `timer` from starting whenever `condition` holds.
    pub(crate) fn never_start(&mut self, timer: Timer, condition: fn(&Self) -> bool) {
        self.on_start_timer(move |device, started, span| {
            if started != timer || !condition(device) {
                device.start_timer(started, span);
            }
        });
    }

    /// Runs `action`, and takes back the frames that it sent.
    pub(crate) fn withhold(&mut self, action: impl FnOnce(&mut Self)) -> Vec<Frame> {
        let queued = self.outbox.len();
        action(self);
        self.outbox.drain(queued.min(self.outbox.len())..).map(|(_, frame)| frame).collect()
    }

    /// Hands a frame to the explicit connection, whoever sent it and whether there is one or not.
    pub(crate) fn consume_unchecked(&mut self, data: &[u8]) {
        if let Ok((header, message)) = Message::parse(data) {
            self.consume(header, message);
        }
    }

    pub(crate) fn has(&self, connection: Connection) -> bool {
        self.connections.get(connection).is_some()
    }

    pub(crate) fn is_encoder(&self) -> bool {
        self.model.input == Input::Position
    }

    /// Whether `call` is a Set of the Position Sensor's attribute for `setting`.
    pub(crate) fn is_write_of(&self, setting: Setting, call: &Call) -> bool {
        self.attribute_of(setting).is_some_and(|attribute| call.writes(attribute))
    }

    /// Serves a Set with its value padded or cut to the size of the attribute.
    pub(crate) fn serve_resized(&mut self, call: &Call) -> Option<Outcome> {
        let attribute = call.written_attribute()?;
        let mut value = call.value().to_vec();
        value.resize(self.read(attribute)?.len(), 0);
        Some(self.serve(&call.with(Request::set(attribute, &value))))
    }
}
