//! I/O messaging: polls (manual, 8.1), and change-of-state (8.2) and cyclic productions.

use enconform_wire::{
    can::Frame,
    devicenet::{Choice, Connection, Fragment, Port},
};

use super::{
    connections::{Instance, State},
    device::Device,
    model::Input,
    position::FLICKER_PERIOD,
    timers::{Timer, millis},
};

/// The attributes of the Acknowledge Handler object.
#[derive(Debug, Clone, Copy)]
pub(crate) struct AckHandler {
    pub(crate) wait_ms: u16,
    pub(crate) retry_limit: u8,
}

impl Default for AckHandler {
    fn default() -> Self {
        Self { wait_ms: 16, retry_limit: 1 }
    }
}

impl Device {
    /// The data that every I/O message carries (manual, 9).
    pub(crate) fn input(&mut self) -> Vec<u8> {
        match self.model.input {
            Input::Position => self.current_position().to_le_bytes().to_vec(),
            Input::Constant(data) => data.to_vec(),
        }
    }

    /// The device has no outputs, so a command with data is too long for the connection.
    pub(crate) fn receive_poll(&mut self, data: &[u8]) {
        if data.is_empty() && self.connections.is_established(Connection::Poll) {
            self.keep_alive(Connection::Poll);
            self.answer_poll();
        }
    }

    pub(crate) fn answer_poll(&mut self) {
        let input = self.input();
        self.send_io(Port::PollReply, input);
    }

    pub(crate) fn receive_production_ack(&mut self) {
        if self.producer().is_some_and(|producer| !producer.suppresses_acks()) {
            self.timers.stop(Timer::ProductionAck);
            self.keep_alive(Connection::Producer);
        }
    }

    pub(crate) fn plain_watch_input(&mut self) {
        if !self.producer().is_some_and(|producer| producer.choice.contains(Choice::COS)) {
            return;
        }
        if !self.timers.is_running(Timer::Inhibit) {
            self.produce_if_changed();
        }
        if self.model.sensor.flicker > 0 && !self.timers.is_running(Timer::Flicker) {
            self.start_timer(Timer::Flicker, FLICKER_PERIOD);
        }
    }

    fn produce_if_changed(&mut self) {
        let input = self.input();
        if self.last_produced().is_some_and(|last| last != input) {
            self.produce(input);
        }
    }

    pub(crate) fn produce_input(&mut self) {
        let input = self.input();
        self.produce(input);
    }

    pub(crate) fn plain_produce(&mut self, data: Vec<u8>) {
        let Some(producer) = self.connections.slot(Connection::Producer) else { return };
        let is_new = producer.last_produced.replace(data.clone()).as_ref() != Some(&data);
        producer.retries_left = self.ack_handler.retry_limit;
        let inhibit = millis(producer.inhibit_ms);

        self.send_production(data);
        self.schedule_production();
        if is_new && !inhibit.is_zero() {
            self.start_timer(Timer::Inhibit, inhibit);
        }
    }

    /// The packet rate is the period of a cyclic connection, and the longest silence of a
    /// change-of-state one.
    pub(crate) fn schedule_production(&mut self) {
        match self.producer().map(|producer| producer.rate_ms) {
            None | Some(0) => self.timers.stop(Timer::Production),
            Some(rate_ms) => self.start_timer(Timer::Production, millis(rate_ms)),
        }
    }

    pub(crate) fn retry_production(&mut self) {
        if let Some(producer) = self.connections.slot(Connection::Producer)
            && producer.retries_left > 0
            && let Some(data) = producer.last_produced.clone()
        {
            producer.retries_left -= 1;
            self.send_production(data);
        }
    }

    fn send_production(&mut self, data: Vec<u8>) {
        self.send_io(Port::Production, data);
        if self.producer().is_some_and(|producer| !producer.suppresses_acks()) {
            self.await_production_ack();
        }
    }

    pub(crate) fn await_production_ack(&mut self) {
        self.start_timer_once_sent(Timer::ProductionAck, millis(self.ack_handler.wait_ms));
    }

    /// I/O fragments have no header byte, and nobody acknowledges them.
    pub(crate) fn send_io(&mut self, port: Port, data: Vec<u8>) {
        if data.len() <= Frame::MAX_DATA {
            return self.send(port, data);
        }
        for fragment in Fragment::split(&data, Frame::MAX_DATA - 1) {
            self.send(port, fragment.emit());
        }
    }

    /// The change-of-state or cyclic connection, while it is established.
    pub(crate) fn producer(&self) -> Option<&Instance> {
        let producer = self.connections.get(Connection::Producer);
        producer.filter(|producer| producer.state == State::Established)
    }

    pub(crate) fn last_produced(&self) -> Option<&[u8]> {
        self.connections.get(Connection::Producer)?.last_produced.as_deref()
    }
}
