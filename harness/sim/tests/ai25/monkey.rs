//! A scanner that acts at random, but makes sense often enough to reach the deeper states.

use std::time::Duration;

use enconform_sim::{Encoder, Input, UdpPort};
use enconform_wire::{
    cip::{ClassId, Object, Service},
    ethernetip::{
        Command, ConnectionId, ConnectionType, Envelope, FORWARD_CLOSE, Flow, ForwardClose,
        ForwardOpen, IoPacket, Key, Logical, Message, Opened, Path, Request, Segment, Transport,
        Triad,
    },
};
use fastrand::Rng;

use crate::scanner::Scanner;

const EXTREMES: &[f64] = &[0.0, -1e-20, -0.3, 2.5, 4095.9999, 1e10, -1e10, 1e300, f64::NAN];
const NUMBERS: &[i64] =
    &[0, 0, 1, 1, 2, 360, 8192, 0x1F0F, 1 << 25, 1 << 32, -1, i64::MAX, i64::MIN];
/// Settable attributes of the Position Sensor, and their sizes.
const SETTINGS: &[(u8, usize)] = &[
    (12, 1),
    (14, 1),
    (16, 4),
    (17, 4),
    (19, 4),
    (22, 4),
    (25, 2),
    (27, 4),
    (102, 8),
    (103, 8),
    (105, 8),
    (109, 8),
    (110, 1),
    (119, 4),
];
/// Inputs, and their connection sizes.
const INPUTS: &[(u8, u16)] = &[(1, 6), (100, 6), (100, 10), (101, 7), (103, 15), (107, 19)];

pub(crate) struct Monkey {
    scanner: Scanner,
    rng: Rng,
    /// The O->T ids that the encoder has given out.
    ids: Vec<ConnectionId>,
}

impl Monkey {
    pub(crate) fn run(fault: Option<&str>, variant: Option<&str>, seed: u64, steps: usize) {
        println!("fault {fault:?}, variant {variant:?}, seed {seed}");
        let (scanner, rng) = (Scanner::new(fault, variant), Rng::with_seed(seed));
        let mut monkey = Self { scanner, rng, ids: vec![ConnectionId(0)] };
        (0..steps).for_each(|_| monkey.step());
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    /// Mostly leaves `bytes` as they are.
    fn mutate(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let at = self.rng.usize(..bytes.len());
        match self.rng.u8(..24) {
            0 => bytes.truncate(at),
            1 => bytes.resize(bytes.len() + self.pick(&[1, 2, 2000]), 0),
            2 | 3 => bytes[at] = self.rng.u8(..),
            _ => {}
        }
        bytes
    }

    fn step(&mut self) {
        match self.rng.u8(..100) {
            0 => self.cycle_power(),
            _ if !self.scanner.is_connected => self.scanner.connect(),
            1..5 => self.move_shaft(),
            5..12 => self.send_command(),
            12..25 => self.open(),
            25..30 => self.close(),
            30..40 => self.send_heartbeat(),
            40..50 => self.send_connected(),
            _ => {
                let request = self.any_request();
                self.scanner.request(&request);
            }
        }
        let millis = self.pick(&[0, 0, 0, 1, 1, 5, 50]);
        self.scanner.wait(millis);
    }

    fn cycle_power(&mut self) {
        for on in [false, true] {
            self.scanner.encoder.set_power(self.scanner.now, on);
        }
        self.scanner.wait(8000);
    }

    fn move_shaft(&mut self) {
        let [angle, speed, gain] = [(); 3].map(|()| self.pick(EXTREMES));
        let Scanner { encoder, now, .. } = &mut self.scanner;
        encoder.set_shaft_angle(*now, angle);
        encoder.spin(*now, speed, gain);
        encoder.set_malfunction(*now, self.rng.bool());
    }

    fn send_command(&mut self) {
        let command = Command(self.pick(&[0x00, 0x04, 0x63, 0x64, 0x65, 0x66, 0x6F, 0x70, 0x99]));
        let data = self.mutate(Message::VERSION_1.into());
        let message = Message { session: self.scanner.session, ..Message::new(command, &data) };
        let bytes = self.mutate(message.emit());
        self.scanner.send_datagram(UdpPort::Main, bytes.clone());
        self.scanner.exchange(bytes);
        // The stream may be out of step by now.
        self.scanner.hand_in(Input::Disconnected(self.scanner.client));
        self.scanner.connect();
    }

    fn any_request(&mut self) -> Vec<u8> {
        let value = self.pick(NUMBERS).to_le_bytes();
        let (setting, size) = self.pick(SETTINGS);
        let reading = self.pick(&[2, 3, 21, 24, 29, 41, 47, 51, 100, 101, 107, 117]);
        let class = ClassId(self.pick(&[0x01, 0x04, 0x04, 0x23, 0x23, 0x47, 0xF5, 0xF6, 0x99]));
        let any_instance = self.rng.u16(100..=110);
        let object = Object::new(class, self.pick(&[0, 1, 1, any_instance]));
        let service =
            Service(self.pick(&[0x01, 0x05, 0x0E, 0x0E, 0x0E, 0x10, 0x15, 0x16, 0x66, 0x67, 0x68]));
        let request = match self.rng.u8(..3) {
            0 => Request::set(Object::POSITION_SENSOR.attribute(setting), &value[..size]),
            1 => Request::get(Object::POSITION_SENSOR.attribute(reading)),
            _ => Request::new(
                service,
                object.attribute(self.rng.u8(1..14)),
                &value[..self.pick(&[0, 0, 0, 1, 2])],
            ),
        };
        self.mutate(request.emit())
    }

    fn triad(&mut self) -> Triad {
        Triad { connection_serial: self.rng.u16(..8), ..Triad::default() }
    }

    fn flow(&mut self, kind: ConnectionType, size: u16) -> Flow {
        let interval = Duration::from_micros(self.pick(&[
            0,
            1000,
            2500,
            2500,
            10_000,
            10_000,
            u32::MAX.into(),
        ]));
        Flow {
            id: ConnectionId(1),
            interval,
            kind,
            priority: 0,
            variable: false,
            redundant_owner: false,
            size,
        }
    }

    fn open(&mut self) {
        use ConnectionType::{Multicast, PointToPoint};
        let (input, size) = self.pick(INPUTS);
        let mut path = Path(vec![
            Segment::Key(Key::default()),
            Logical::Class.of(4_u8),
            Logical::Instance.of(110_u8),
            Logical::Point.of(self.pick(&[198_u8, 198, 199, 150])),
            Logical::Point.of(input),
        ]);
        let configuration = self.mutate(vec![1, 1, 0, 1, 0, 0, 0, 0, 1, 0, 4, 0x1F, 1, 2]);
        path.0.extend(self.rng.bool().then_some(Segment::Data(configuration)));
        let (transport, path, kind, sizes) = match self.rng.u8(..3) {
            0 => (Transport::CLASS_3, Object::MESSAGE_ROUTER.into(), PointToPoint, [20, 20]),
            1 => (Transport::CLASS_1_CYCLIC, path, PointToPoint, [self.pick(&[2, 2, 10]), size]),
            _ => (Transport::CLASS_1_CYCLIC, path, Multicast, [2, size]),
        };
        let open = ForwardOpen {
            large: self.rng.u8(..4) == 0,
            patience: [5, 155],
            triad: self.triad(),
            multiplier: self.rng.u8(..=8),
            to_target: self.flow(PointToPoint, sizes[0]),
            to_originator: self.flow(kind, sizes[1]),
            transport,
            path: path.emit(),
        };
        let reply = self.manage(open.service(), open.emit());
        let opened = reply.and_then(|reply| Opened::parse(reply.get(4..)?).ok());
        self.ids.extend(opened.map(|opened| opened.to_target_id));
    }

    fn close(&mut self) {
        let close = ForwardClose { patience: [5, 155], triad: self.triad(), path: Vec::new() };
        self.manage(FORWARD_CLOSE, close.emit());
    }

    fn manage(&mut self, service: Service, data: Vec<u8>) -> Option<Vec<u8>> {
        let request = Request::new(service, Object::CONNECTION_MANAGER, &self.mutate(data));
        self.scanner.request(&request.emit())
    }

    fn recent_id(&mut self) -> ConnectionId {
        self.ids[self.rng.usize(self.ids.len().saturating_sub(3)..self.ids.len())]
    }

    fn send_heartbeat(&mut self) {
        let (connection, data) = (self.recent_id(), vec![1; self.pick(&[0, 8])]);
        let packet =
            IoPacket { connection, sequence: self.rng.u32(..), count: self.rng.u16(..2), data };
        let bytes = self.mutate(packet.emit());
        self.scanner.send_datagram(UdpPort::Io, bytes);
    }

    fn send_connected(&mut self) {
        let envelope =
            Envelope::connected(self.recent_id(), self.rng.u16(..3), &self.any_request());
        let data = self.mutate(envelope.emit());
        self.scanner.command(Command::SEND_UNIT_DATA, &data);
    }
}
