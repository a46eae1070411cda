//! What holds for every fault, variant and quirk of the reference RM7.

use std::{collections::HashSet, iter, time::Duration};

use enconform_sim::{
    CanNode, Encoder, Kind, UnknownName,
    devicenet::{Rm7, mutations},
};
use enconform_wire::{
    can::Frame,
    cip::{ClassId, Object, Service},
    devicenet::{BodyFormat, Choice, Fragment, Header, MacId, Message, Port, Request},
};

const MASTER: MacId = MacId::from_low_bits(0x0A);

/// A master that acts at random, but makes sense often enough to reach the deeper states.
struct Monkey {
    encoder: Rm7,
    now: Duration,
    seed: u64,
    /// Learnt from the encoder's frames, as is the format.
    slave: MacId,
    format: BodyFormat,
}

impl Monkey {
    fn run(fault: Option<&str>, variant: Option<&str>, seed: u64, steps: usize) {
        println!("fault {fault:?}, variant {variant:?}, seed {seed}");
        let encoder = Rm7::new(fault, variant).unwrap();
        let format = BodyFormat::default();
        let mut monkey = Self { encoder, now: Duration::ZERO, seed, slave: MASTER, format };
        monkey.wait(2200);
        (0..steps).for_each(|_| monkey.step());
    }

    fn below(&mut self, bound: usize) -> usize {
        self.seed = self.seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.seed >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn bytes(&mut self, count: usize) -> Vec<u8> {
        let byte = |_| {
            let any = self.below(256) as u8;
            self.pick(&[0, 0, 0, 1, 2, 3, 0xFF, any])
        };
        (0..count).map(byte).collect()
    }

    fn step(&mut self) {
        match self.below(100) {
            0 => self.cycle_power(),
            1..5 => {
                let angle = self.pick(&[0.0, -1e-20, -0.3, 4095.9999, 1e300, f64::NAN]);
                self.encoder.set_shaft_angle(self.now, angle);
            }
            5..20 => self.send_noise(),
            20..35 => self.allocate_or_release(),
            35..45 => {
                let port = self.pick(&[Port::Poll, Port::ProductionAck]);
                self.send(port.frame(self.slave, &[]));
            }
            45..55 => self.send_fragment(),
            _ => self.send_request(),
        }
        let millis = self.pick(&[0, 0, 1, 1, 1, 5, 5, 20, 200, 1100]);
        self.wait(millis);
    }

    fn cycle_power(&mut self) {
        self.encoder.set_power(self.now, false);
        self.encoder.set_power(self.now, true);
        self.wait(2200);
    }

    fn send_noise(&mut self) {
        let anywhere = self.below(0x800) as u16;
        let for_slave = Port::Poll.id(self.slave) & !7 | self.below(8) as u16;
        let (id, size) = (self.pick(&[anywhere, for_slave]), self.below(9));
        let mut data = self.bytes(size);
        if let Some(header) = data.first_mut() {
            *header = self.pick(&[*header, MASTER.get()]);
        }
        self.send(Frame::new(id, &data).unwrap());
    }

    fn allocate_or_release(&mut self) {
        let any = self.below(256) as u8;
        let choice = Choice::from_bits_retain(self.pick(&[0, 1, 1, 2, 3, 0x11, 0x21, 0x51, any]));
        let request = match self.below(10) {
            0..3 => Request::release(choice),
            3 => Request::allocate(choice, MacId::from_low_bits(any)),
            _ => Request::allocate(choice, MASTER),
        };
        self.send_body(Port::Unconnected, &request.emit(BodyFormat::default()));
    }

    fn send_fragment(&mut self) {
        let control = self.pick(&[0x00, 0x40, 0x80, 0xC0]) | self.pick(&[0, 0, 1, 1, 2, 63]);
        let size = self.below(7);
        let message = Message::Fragment(Fragment::parse(control, &self.bytes(size)));
        self.send(Port::Request.frame(self.slave, &message.emit(Header::new(MASTER))));
    }

    fn send_request(&mut self) {
        let (class, instance, attributes): (_, _, &[u8]) = match self.below(8) {
            0 => (self.pick(&[1, 2, 3, 4, 0x2B, 0x99]), self.pick(&[0, 1, 1, 2]), &[1, 2, 4, 5, 7]),
            1..4 => (5, self.pick(&[1, 2, 4]), &[1, 4, 7, 9, 9, 9, 9, 12, 14, 17]),
            _ => (0x23, 1, &[1, 2, 3, 0x0E, 0x10, 0x13, 0x2C, 0x6E, 0x6F, 0x70, 0x71, 0x72, 0x73]),
        };
        let object = Object::new(ClassId(class), instance);
        let attribute = object.attribute(self.pick(attributes));
        let size = self.pick(&[0, 1, 1, 2, 2, 2, 4, 4, 50]);
        let request = match self.below(40) {
            0..2 => Request::new(Service(self.pick(&[0x05, 0x15, 0x16, 0x32])), object, &[]),
            2..12 => Request::get(attribute),
            _ => Request::set(attribute, &self.bytes(size)),
        };
        self.send_body(Port::Request, &request.emit(self.format));
    }

    fn send_body(&mut self, port: Port, body: &[u8]) {
        let header = Header { xid: self.pick(&[false, true]), mac: MASTER };
        for message in Message::split(body) {
            self.send(port.frame(self.slave, &message.emit(header)));
        }
    }

    fn send(&mut self, frame: Frame) {
        self.encoder.handle_frame(self.now, &frame);
        self.drain();
    }

    fn wait(&mut self, millis: u64) {
        let end = self.now + Duration::from_millis(millis);
        self.drain();
        while let Some(due) = self.encoder.poll_timeout().filter(|&due| due <= end) {
            self.now = due;
            self.drain();
        }
        self.now = end;
    }

    fn drain(&mut self) {
        while let Some(frame) = self.encoder.poll_frame(self.now) {
            match (Port::parse(frame.id()), frame.data()) {
                (Some((Port::DuplicateCheck, mac)), [0, ..]) => self.slave = mac,
                (Some((Port::Reply, _)), &[0x0A | 0x4A, 0xCB, format]) => {
                    self.format = BodyFormat::parse(format).unwrap();
                }
                _ => {}
            }
        }
        assert!(self.encoder.poll_timeout().is_none_or(|due| due > self.now));
    }
}

fn names(kinds: &[Kind]) -> Vec<&'static str> {
    let chosen = mutations().into_iter().filter(|mutation| kinds.contains(&mutation.kind));
    chosen.map(|mutation| mutation.name).collect()
}

#[test]
fn names_are_unique() {
    let mut seen = HashSet::new();
    for mutation in mutations() {
        assert!(seen.insert(mutation.name), "{} is taken", mutation.name);
    }
}

#[test]
fn a_name_of_the_wrong_kind_is_unknown() {
    let (fault, variant) = ("poll-stale", "slow");
    assert_eq!(Rm7::new(Some(variant), None).err(), Some(UnknownName::Fault(variant.into())));
    assert_eq!(Rm7::new(None, Some(fault)).err(), Some(UnknownName::Variant(fault.into())));
}

#[test]
fn every_mutation_survives_random_frames() {
    Monkey::run(None, None, 0, 50_000);
    for (seed, fault) in (1..).zip(names(&[Kind::Fault, Kind::StressFault])) {
        Monkey::run(Some(fault), None, seed, 3000);
    }
    for (seed, variant) in (1..).zip(names(&[Kind::Variant, Kind::Quirk])) {
        Monkey::run(None, Some(variant), seed, 3000);
    }
}

#[test]
fn every_fault_combines_with_every_variant() {
    for fault in names(&[Kind::Fault, Kind::StressFault]) {
        for (seed, variant) in (0..).zip(names(&[Kind::Variant, Kind::Quirk])) {
            Monkey::run(Some(fault), Some(variant), seed, 100);
        }
    }
}

#[test]
fn a_caller_that_oversleeps_gets_a_bounded_backlog() {
    let mut encoder = Rm7::new(None, Some("heartbeat")).unwrap();
    let century = Duration::from_secs(100 * 365 * 86_400);
    let sent = iter::from_fn(|| encoder.poll_frame(century)).count();
    assert!(sent < 20, "{sent} frames");
}
