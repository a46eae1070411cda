//! The sound traffic that stress bends.

use enconform_runner::{Effects, Outcome};
use enconform_stress::{Grammar, Message, Move, Pick, Topic};
use enconform_wire::interbus::{Class, Control, Layout, PROFILE, Parameter, Service};
use fastrand::Rng;

use super::super::{Device, Need, Object, Setting, objects::SETTINGS, script::PCP};
use crate::stress::pause;

/// What a PCP message has room for.
pub(super) const MAX_DATA: usize = 58;
const INDICES: std::ops::RangeInclusive<u16> = 0x603E..=0x6052;
pub(super) const READ_ONLY: [Object; 5] = [
    Object::ZERO,
    Object::MALFUNCTION_CODE,
    Object::STATUS_WORD,
    Object::POSITION,
    Object::ABSOLUTE_POSITION,
];
/// Steps, revolutions, codings and shifts that encoders take.
const USUAL: [&[u64]; 4] =
    [&[1024, 4096, 8192, 360], &[1, 16, 4096], &[1, 2, 3, 4], &[0, 100, 1000]];

#[derive(Debug, Clone)]
pub struct Traffic {
    pub(super) has_class_3: bool,
    pub(super) has_class_4: bool,
    /// Class 3's numbers that are taken to mean nothing.
    pub(super) unknown_numbers: Vec<u8>,
    /// Class 4's objects that hold settings, each with what it read.
    pub(super) objects: Vec<(Object, Vec<u8>)>,
}

fn usual_for(setting: Setting) -> &'static [u64] {
    USUAL[(setting as usize).min(3)]
}

fn draw(setting: Setting, size: usize, rng: &mut Rng) -> u64 {
    let usual = rng.pick(usual_for(setting));
    if rng.one_in(3) { rng.boundary(usual, size, &[1 << 24, 1 << 16, usual]) } else { usual }
}

impl Traffic {
    pub(super) async fn for_device(dut: &mut Device) -> Outcome<Self> {
        let mut objects = Vec::new();
        if dut.has(Need::PcpOperation) {
            dut.select_class(Class::Four)?;
            for (object, _) in SETTINGS {
                objects.extend(dut.try_read(object).await?.map(|value| (object, value)));
            }
        }
        Ok(Self {
            has_class_3: dut.has(Need::Handshake),
            has_class_4: dut.has(Need::Pcp),
            unknown_numbers: dut.unknown_numbers().map(|it| it.0).collect(),
            objects,
        })
    }

    /// Class 3 or 4, whichever there is.
    fn class(&self, rng: &mut Rng) -> Class {
        if self.has_class_3 && (!self.has_class_4 || rng.bool()) {
            Class::Three
        } else {
            Class::Four
        }
    }

    fn word(&self, name: &'static str, class: Class, control: Control) -> Move {
        let (word, bits) = match class {
            Class::Three => (control.emit(Layout::CLASS_3), 0xFF),
            _ => (control.emit(Layout::CLASS_4), 0xEF),
        };
        let message = Message::new(name, Some(class as u16 - 1)).big_endian();
        message
            .flags("commands and number", 1, word >> 24, bits)
            .number("data", 3, word, &[])
            .into()
    }

    fn idle(&self, class: Class) -> Move {
        self.word("no command", class, Control::IDLE)
    }

    fn parameter(&self, rng: &mut Rng) -> Move {
        let setting = rng.pick(&Setting::PARAMETERS);
        let control = match rng.choice(&self.unknown_numbers).filter(|_| rng.one_in(8)) {
            Some(&number) => Control::parameter(Parameter(number), 0),
            None => Control::parameter(setting.parameter(), draw(setting, 4, rng).cast_signed()),
        };
        self.word("parameter", Class::Three, control)
    }

    fn pulse(&self, class: Class, rng: &mut Rng) -> Vec<Move> {
        let word = match rng.one_in(4) {
            true => self.word("set zero shift", class, Control::SET_ZERO_SHIFT),
            false => self.word("enable operation", class, Control::ENABLE),
        };
        [word, self.idle(class)].into_iter().take(if rng.one_in(4) { 1 } else { 2 }).collect()
    }

    fn service(&self, name: &'static str, service: Service, index: u16, subindex: u8) -> Message {
        let services =
            [Service::READ, Service::WRITE, Service::GET_OD, Service::INITIATE, Service::ABORT];
        Message::new(name, Some(PCP))
            .big_endian()
            .code("service", 1, service.0, &services.map(|it| it.0))
            .number("index", 2, index, &[(*INDICES.start()).into(), (*INDICES.end()).into()])
            .number("subindex", 1, subindex, &[2])
    }

    fn initiate(&self) -> Move {
        self.service("Initiate", Service::INITIATE, PROFILE, 0).excess(MAX_DATA).into()
    }

    fn write(&self, rng: &mut Rng) -> Move {
        let Some((object, own)) = rng.choice(&self.objects).filter(|_| !rng.one_in(8)) else {
            let write = self.service("Write", Service::WRITE, rng.pick(&READ_ONLY).0, 0);
            return write.data("value", &vec![0; rng.pick(&[1, 2, 4])], MAX_DATA).into();
        };
        let settings = SETTINGS.iter().find(|(it, _)| it == object).map_or(&[][..], |(_, it)| it);
        let size = (own.len() / settings.len().max(1)).clamp(1, 4);
        let (subindex, settings) = match rng
            .choice(0..settings.len() as u8)
            .filter(|_| settings.len() > 1 && rng.bool())
        {
            Some(element) => (element + 1, &settings[element.into()..=element.into()]),
            None => (0, settings),
        };
        let value = |write: Message, &setting: &Setting| {
            write.number("value", size, draw(setting, size, rng), usual_for(setting))
        };
        settings
            .iter()
            .fold(self.service("Write", Service::WRITE, object.0, subindex), value)
            .excess(MAX_DATA - 8)
            .into()
    }

    /// Some settings, and mostly an enable after them.
    fn parameterizing(&self, rng: &mut Rng) -> Vec<Move> {
        let (class, count) = (self.class(rng), rng.pick(&[1, 1, 1, 2, 3, 7]));
        let mut moves = match class {
            Class::Three => (0..count).map(|_| self.parameter(rng)).collect(),
            _ => {
                (0..count.min(3)).flat_map(|_| Move::writing([self.write(rng)])).collect::<Vec<_>>()
            }
        };
        moves.extend(if rng.one_in(3) { Vec::new() } else { self.pulse(class, rng) });
        moves
    }

    fn writing(&self, rng: &mut Rng) -> Vec<Move> {
        match self.class(rng) {
            Class::Three => vec![self.parameter(rng)],
            _ => Move::writing([self.write(rng)]),
        }
    }

    fn commanding(&self, rng: &mut Rng) -> Vec<Move> {
        self.pulse(self.class(rng), rng)
    }

    fn reading(&self, rng: &mut Rng) -> Vec<Move> {
        if !self.has_class_4 {
            return vec![self.idle(Class::Three)];
        }
        let (name, service) = rng.pick(&[
            ("Read", Service::READ),
            ("Read", Service::READ),
            ("Get_OD", Service::GET_OD),
        ]);
        vec![
            self.service(name, service, rng.u16(INDICES), rng.pick(&[0, 0, 0, 1, 2]))
                .excess(MAX_DATA)
                .into(),
        ]
    }

    fn connecting(&self, rng: &mut Rng) -> Vec<Move> {
        if !self.has_class_4 {
            return self.commanding(rng);
        }
        let abort = Move::from(self.service("Abort", Service::ABORT, 0, 0).excess(MAX_DATA));
        match rng.u8(..4) {
            0 => vec![abort],
            1 => vec![self.initiate()],
            _ => vec![abort, self.initiate()],
        }
    }

    fn resetting(&self, _: &mut Rng) -> Vec<Move> {
        vec![self.word("reset", Class::Three, Control::parameter(Parameter::RESET, 0))]
    }
}

impl Grammar for Traffic {
    const TOPICS: &'static [Topic<Self>] = &[
        Self::parameterizing,
        Self::parameterizing,
        Self::parameterizing,
        Self::writing,
        Self::writing,
        Self::commanding,
        Self::commanding,
        Self::reading,
        Self::reading,
        Self::connecting,
        Self::resetting,
        |_, rng| vec![pause(rng)],
    ];

    fn opening(&self, rng: &mut Rng) -> Vec<Move> {
        Vec::from_iter((self.has_class_4 && !rng.one_in(8)).then(|| self.initiate()))
    }

    fn effects_of(&self, frame: &[u16]) -> Option<Effects> {
        self.judge(frame)
    }
}
