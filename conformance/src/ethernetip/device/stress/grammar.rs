//! The sound traffic that stress bends: which messages go together, and for which device.

use enconform_master::ethernetip::{Channel, Consumer, Heartbeat};
use enconform_runner::Effects;
use enconform_stress::{Grammar, Message, Move, Pick, Topic};
use enconform_wire::{
    cip::{Attribute, Object, Service, unsigned},
    ethernetip::Command,
};
use fastrand::Rng;

use super::{
    super::{
        Device, Input, Need,
        settings::{AI25_SETTINGS, STANDARD_SETTINGS},
    },
    encapsulated,
    routed::{self, Ends, line},
};
use crate::{
    ethernetip::{assemblies::LAYOUTS, configuration, fields::*},
    stress::{Writable, pause},
};

#[derive(Debug, Clone)]
pub struct Traffic {
    /// How many TCP connections it may open beside our own.
    pub(super) sockets: u8,
    /// Vendor, device type and product code.
    pub(super) key: [u16; 3],
    pub(super) sensor_ids: Vec<u8>,
    pub(super) writable: Vec<Writable>,
    /// Input-only first.
    pub(super) heartbeats: Vec<Consumer>,
    pub(super) inputs: Vec<Input>,
    pub(super) configuration: Option<u16>,
    /// The settings that configuration data has, if they are known.
    pub(super) configured: Vec<Writable>,
}

impl Traffic {
    pub(super) fn for_device(dut: &Device, sessions: usize) -> Self {
        let is_ai25 = dut.description.is_ai25();
        let settings = if is_ai25 { &AI25_SETTINGS[..] } else { &STANDARD_SETTINGS };
        let presets = [dut.plain_view().preset, dut.scaled_view().preset, WIDE_PRESET];
        let presets = presets
            .into_iter()
            .take(1 + 2 * usize::from(is_ai25))
            .filter(|_| dut.has(Need::Preset));
        let writable = |fields: &mut dyn Iterator<Item = Field>| -> Vec<Writable> {
            fields
                .filter(|_| dut.has(Need::Zero))
                .filter_map(|field| writable(dut, field))
                .collect()
        };
        let configured = writable(&mut configuration::FIELDS.into_iter().filter(|_| is_ai25));
        let number = |attribute| dut.survey.value(attribute).and_then(unsigned).unwrap_or(0) as u16;
        let layouts = LAYOUTS.iter().filter(|_| is_ai25).map(|layout| layout.input());
        Self {
            sockets: sessions.saturating_sub(2).clamp(1, 2) as u8,
            key: [Attribute::VENDOR, Attribute::DEVICE_TYPE, Attribute::PRODUCT_CODE].map(number),
            sensor_ids: Field::all()
                .filter(|&it| dut.survey.field(it).is_some())
                .map(|it| it.id)
                .collect(),
            writable: writable(&mut settings.iter().copied().chain(presets)),
            heartbeats: dut
                .input_only()
                .into_iter()
                .chain(dut.input_only().and(dut.listen_only()))
                .collect(),
            inputs: dut.survey.input.into_iter().chain(layouts).collect(),
            configuration: dut.description.io.configuration.map(|it| it.get()),
            configured: if configured.len() == configuration::FIELDS.len() {
                configured
            } else {
                Vec::new()
            },
        }
    }

    /// Unconnected, or on one of the first connections.
    fn carrier(&self, name: &'static str, rng: &mut Rng) -> Message {
        if rng.one_in(5) { routed::connected(name, rng) } else { line(name, Channel::Cip) }
    }

    fn reading(&self, rng: &mut Rng) -> Vec<Move> {
        vec![self.read(|name, rng| self.carrier(name, rng), rng).into()]
    }

    fn writing(&self, rng: &mut Rng) -> Vec<Move> {
        if self.writable.is_empty() {
            return self.reading(rng);
        }
        Move::writing([self.set(self.carrier("Set", rng), rng)])
    }

    fn ends(&self, rng: &mut Rng) -> Ends {
        match self.heartbeats.is_empty() || self.inputs.is_empty() || rng.bool() {
            true => Ends::Router,
            false => self.io_ends(rng),
        }
    }

    fn io_ends(&self, rng: &mut Rng) -> Ends {
        let heartbeat =
            if rng.one_in(4) { self.heartbeats.last() } else { self.heartbeats.first() };
        let input = if rng.bool() {
            self.inputs.first().copied()
        } else {
            rng.choice(&self.inputs).copied()
        };
        heartbeat
            .zip(input)
            .map_or(Ends::Router, |(heartbeat, input)| Ends::Io(heartbeat.clone(), input))
    }

    fn opening_and_closing(&self, rng: &mut Rng) -> Vec<Move> {
        let (ends, serial) = (self.ends(rng), rng.u16(1..=3));
        let (open, close) = (self.open(&ends, serial, &[], rng), self.close(&ends, serial, rng));
        let messages = match rng.u8(..6) {
            0 | 1 => vec![open],
            2 => vec![close],
            3 => vec![open, close.clone(), close],
            _ => vec![open, close],
        };
        messages.into_iter().map(Move::from).collect()
    }

    /// More connections than a small device has.
    fn filling_up(&self, rng: &mut Rng) -> Vec<Move> {
        let ends = self.ends(rng);
        (1..=rng.u16(2..=13)).map(|serial| self.open(&ends, serial, &[], rng).into()).collect()
    }

    fn configuring(&self, rng: &mut Rng) -> Vec<Move> {
        let odd_one = rng.choice(&self.configured).map(|it| it.id);
        let mut data = Vec::new();
        for setting in &self.configured {
            let value = if odd_one == Some(setting.id) {
                setting.draw(rng)
            } else {
                setting.usual[rng.pick(&[0, 0, 1])]
            };
            data.extend(&value.to_le_bytes()[..setting.size]);
        }
        Move::writing([self.open(&self.io_ends(rng), rng.u16(1..=3), &data, rng)])
    }

    fn using_class_3(&self, rng: &mut Rng) -> Vec<Move> {
        let open = rng.bool().then(|| self.open(&Ends::Router, rng.u16(1..=3), &[], rng));
        let request = match rng.bool() {
            true => self.read(routed::connected, rng),
            false => encapsulated::send_unit_data(self, rng),
        };
        let repeat = rng.one_in(4).then(|| request.clone());
        open.into_iter().chain([request]).chain(repeat).map(Move::from).collect()
    }

    fn using_class_1(&self, rng: &mut Rng) -> Vec<Move> {
        let mut moves = Vec::from_iter(
            rng.bool().then(|| self.open(&self.io_ends(rng), rng.u16(1..=3), &[], rng).into()),
        );
        if rng.one_in(3) {
            let beat = [rng.u8(1..=2), rng.pick(&Heartbeat::ALL) as u8];
            moves.push(line("heartbeats change", Channel::Heartbeat).fixed("kind", &beat).into());
            moves.push(Move::wait_ms(rng.pick(&[60, 250])));
        } else {
            moves.push(encapsulated::heartbeat(rng).into());
        }
        moves
    }

    fn encapsulating(&self, rng: &mut Rng) -> Vec<Move> {
        let message = match rng.u8(..10) {
            0..=5 => encapsulated::send_rr_data(self, rng),
            6 => encapsulated::register(rng),
            _ => encapsulated::bare(Channel::Tcp, rng),
        };
        vec![if rng.one_in(12) { message.in_pieces(rng.f64()) } else { message }.into()]
    }

    fn discovering(&self, rng: &mut Rng) -> Vec<Move> {
        vec![encapsulated::bare(Channel::Udp, rng).into()]
    }

    /// One more client comes, does something and goes, in one way or another.
    fn visiting(&self, rng: &mut Rng) -> Vec<Move> {
        let socket =
            |number| Move::from(line("another socket", Channel::Socket).fixed("number", &[number]));
        let mut moves = vec![socket(rng.u8(1..=self.sockets))];
        moves.extend((!rng.one_in(5)).then(|| encapsulated::register(rng).into()));
        let visit: [Topic<Self>; 4] =
            [Self::reading, Self::opening_and_closing, Self::encapsulating, Self::using_class_3];
        moves.extend(rng.pick(&visit)(self, rng));
        moves.extend(if rng.one_in(3) { vec![socket(0)] } else { self.leaving(rng) });
        moves
    }

    fn leaving(&self, rng: &mut Rng) -> Vec<Move> {
        vec![Move::from(match rng.bool() {
            true => line("hang up", Channel::Close),
            false => encapsulated::message(
                "UnRegisterSession",
                Channel::Tcp,
                Command::UNREGISTER_SESSION,
                rng,
                |it| it.excess(40),
            ),
        })]
    }

    fn restarting(&self, rng: &mut Rng) -> Vec<Move> {
        let (name, service, object) = match rng.bool() {
            true => ("Reset", Service::RESET, Object::IDENTITY),
            false => {
                ("Save", Service::SAVE, Object::new(Object::POSITION_SENSOR.class, rng.u16(0..=1)))
            }
        };
        vec![
            routed::request(line(name, Channel::Cip), service, object, None, false)
                .excess(40)
                .into(),
        ]
    }
}

/// `None` if the encoder lacks it.
fn writable(dut: &Device, field: Field) -> Option<Writable> {
    let (own, size) = (dut.survey.field(field)?, dut.survey.value(field.attribute())?.len());
    let (physical, coarse) = (dut.physical().ok(), dut.coarse_scaling().ok());
    let resolutions = coarse.into_iter().chain(physical);
    let mut others: Vec<i64> = match field {
        UNITS | WIDE_UNITS => resolutions.map(|it| it.per_turn).collect(),
        TOTAL | WIDE_TOTAL => resolutions.map(|it| it.total).collect(),
        VELOCITY_FORMAT => format::ALL.into(),
        _ if size == 1 => vec![i64::from(own == 0), 0, 1, 2],
        _ => vec![1000, 0, dut.total_as_found().unwrap_or(0)],
    };
    others.push(own);
    let usual = [own].into_iter().chain(others).map(i64::cast_unsigned).collect();
    Some(Writable { id: field.id, size, usual })
}

impl Grammar for Traffic {
    const TOPICS: &'static [Topic<Self>] = &[
        Self::reading,
        Self::reading,
        Self::reading,
        Self::writing,
        Self::writing,
        Self::opening_and_closing,
        Self::opening_and_closing,
        Self::opening_and_closing,
        Self::filling_up,
        Self::configuring,
        Self::using_class_3,
        Self::using_class_3,
        Self::using_class_1,
        Self::using_class_1,
        Self::encapsulating,
        Self::encapsulating,
        Self::encapsulating,
        Self::discovering,
        Self::visiting,
        Self::leaving,
        Self::restarting,
        |_, rng| vec![pause(rng)],
    ];

    fn opening(&self, rng: &mut Rng) -> Vec<Move> {
        (1..=rng.pick(&[0, 0, 1, 1, 2]))
            .map(|serial| self.open(&self.ends(rng), serial, &[], rng).into())
            .collect()
    }

    fn effects_of(&self, frame: &[u16]) -> Option<Effects> {
        self.judge(frame)
    }
}
