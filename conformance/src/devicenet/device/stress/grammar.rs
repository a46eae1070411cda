//! The sound traffic that stress bends.

use enconform_master::devicenet::RM7_SAVE;
use enconform_runner::Effects;
use enconform_stress::{Grammar, Message, Move, Pick, Topic};
use enconform_wire::{
    cip::{Attribute, ClassId, Object, Service},
    devicenet::{
        ALLOCATE, BodyFormat, Choice, Connection, DEVICENET_OBJECT, Fragment, FragmentKind, MacId,
        Port, RELEASE,
    },
};
use fastrand::Rng;

use super::super::{Device, Need, Setting};
use crate::stress::{Writable, pause};

pub(super) const FRAGMENTED: u8 = 0x80;
pub(super) const XID: u8 = 0x40;
const CLASSES: [ClassId; 7] = [
    ClassId::IDENTITY,
    ClassId::MESSAGE_ROUTER,
    ClassId::DEVICENET,
    ClassId::ASSEMBLY,
    ClassId::CONNECTION,
    ClassId::POSITION_SENSOR,
    ClassId::ACK_HANDLER,
];
const SERVICES: [Service; 7] = [
    Service::GET,
    Service::GET_ALL,
    Service::SET,
    Service::RESET,
    Service::UNASSIGNED,
    ALLOCATE,
    RELEASE,
];
const CONNECTIONS: [Connection; 3] = [Connection::Explicit, Connection::Poll, Connection::Producer];

#[derive(Debug, Clone)]
pub struct Traffic {
    pub(super) slave: MacId,
    /// Ours, and the second one that we play.
    pub(super) masters: [MacId; 2],
    pub(super) format: BodyFormat,
    /// The I/O connections that the slave grants.
    pub(super) offered: Vec<Choice>,
    pub(super) has_outputs: bool,
    pub(super) listed: Vec<u8>,
    /// Each with the count of its fragments.
    pub(super) long: Vec<(Attribute, u8)>,
    pub(super) writable: Vec<Writable>,
}

impl Traffic {
    pub(super) fn for_device(dut: &Device) -> Self {
        let survey = &dut.survey;
        let fragments = |attribute| {
            let count = (1 + survey.value(attribute)?.len()).div_ceil(Fragment::MAX_DATA);
            Some((attribute, count.min(64) as u8)).filter(|_| count > 1)
        };
        let writable = |setting: Setting| {
            let (own, example) = (dut.own_scaling(), dut.example_scaling());
            let physical = dut.physical_scaling().unwrap_or(own);
            let others = match setting {
                Setting::Direction => vec![0, 1],
                Setting::PerTurn => vec![example.per_turn, physical.per_turn],
                Setting::Total => vec![example.total, physical.total, own.per_turn],
                Setting::Preset => vec![1000, own.total.saturating_sub(1), example.total],
            };
            let usual =
                [survey.setting(setting)?].into_iter().chain(others).map(u64::from).collect();
            Some(Writable { id: survey.map?.attribute(setting).id.0, size: setting.size(), usual })
        };
        let settings = Setting::ALL.into_iter().filter(|_| dut.has(Need::Settings));
        Self {
            slave: dut.slave(),
            masters: [dut.mac(), dut.other_master()],
            format: dut.format(),
            offered: survey.offered.iter().map(|&(choice, _)| choice).collect(),
            has_outputs: !dut.has(Need::InputPoll),
            listed: survey.value(Attribute::ATTRIBUTE_LIST).unwrap_or_default().into(),
            long: [Attribute::PRODUCT_NAME, Attribute::ATTRIBUTE_LIST]
                .into_iter()
                .filter_map(fragments)
                .collect(),
            writable: settings.filter_map(writable).collect(),
        }
    }

    fn frame(&self, name: &'static str, port: Port) -> Message {
        Message::new(name, Some(port.id(self.slave)))
    }

    fn explicit(&self, name: &'static str, port: Port, header: u8) -> Message {
        let other = header ^ self.masters[0].get() ^ self.masters[1].get();
        self.frame(name, port).code(
            "header",
            1,
            header,
            &[header ^ XID, other, header ^ FRAGMENTED],
        )
    }

    fn header(&self, rng: &mut Rng) -> u8 {
        self.masters[usize::from(rng.one_in(30))].get() | if rng.one_in(6) { XID } else { 0 }
    }

    fn path(&self, message: Message, port: Port, service: Service, object: Object) -> Message {
        let format = if port == Port::Request { self.format } else { BodyFormat::default() };
        let (class_size, instance_size) = format.widths();
        message
            .code("service", 1, service.0, &SERVICES.map(|it| it.0))
            .code("class", class_size, object.class.0, &CLASSES.map(|it| it.0))
            .number("instance", instance_size, object.instance.0, &[2, 4])
    }

    /// Mostly on the explicit connection.
    fn request(
        &self,
        name: &'static str,
        service: Service,
        object: Object,
        rng: &mut Rng,
    ) -> Message {
        let port = if rng.one_in(20) { Port::Unconnected } else { Port::Request };
        self.path(self.explicit(name, port, self.header(rng)), port, service, object)
    }

    fn get(&self, name: &'static str, attribute: Attribute, rng: &mut Rng) -> Message {
        self.request(name, Service::GET, attribute.object, rng)
            .code("attribute", 1, attribute.id.0, &self.listed)
            .excess(3)
    }

    fn set(
        &self,
        name: &'static str,
        attribute: Attribute,
        size: usize,
        value: u64,
        rng: &mut Rng,
    ) -> Vec<Move> {
        let (class_size, instance_size) = self.format.widths();
        if 2 + class_size + instance_size + size > enconform_wire::devicenet::Message::MAX_WHOLE {
            return self.fragments(Service::SET, attribute, &value.to_le_bytes()[..size], rng);
        }
        let request = self.request(name, Service::SET, attribute.object, rng);
        vec![
            request
                .code("attribute", 1, attribute.id.0, &[])
                .number("value", size, value, &[])
                .excess(2)
                .into(),
        ]
    }

    fn fragment(&self, name: &'static str, header: u8, kind: FragmentKind, count: u8) -> Message {
        let control = |kind: FragmentKind, count: u8| kind as u8 | count & 0x3F;
        let kinds =
            [FragmentKind::First, FragmentKind::Middle, FragmentKind::Last, FragmentKind::Ack];
        let others = [
            kinds.map(|kind| control(kind, count)),
            [count.wrapping_sub(1), count.wrapping_add(1), 0, 0x3F]
                .map(|count| control(kind, count)),
        ];
        self.explicit(name, Port::Request, header | FRAGMENTED).code(
            "fragment type and count",
            1,
            control(kind, count),
            others.as_flattened(),
        )
    }

    /// At least two, whatever the length of `data`.
    fn fragments(
        &self,
        service: Service,
        attribute: Attribute,
        data: &[u8],
        rng: &mut Rng,
    ) -> Vec<Move> {
        let (header, (class_size, instance_size)) = (self.header(rng), self.format.widths());
        let room = Fragment::MAX_DATA - 2 - class_size - instance_size;
        let (start, rest) = data.split_at(room.min(data.len().saturating_sub(1)));
        let first = self.fragment("first fragment", header, FragmentKind::First, 0);
        let first = self.path(first, Port::Request, service, attribute.object);
        let mut moves =
            vec![first.code("attribute", 1, attribute.id.0, &[]).data("data", start, room).into()];
        let mut pieces: Vec<&[u8]> =
            rest.chunks(rng.pick(&[Fragment::MAX_DATA, Fragment::MAX_DATA, 1])).take(70).collect();
        let last = pieces.pop().unwrap_or_default();
        let middles =
            pieces.into_iter().map(|piece| ("middle fragment", FragmentKind::Middle, piece));
        for ((name, kind, piece), count) in
            middles.chain([("last fragment", FragmentKind::Last, last)]).zip(1..)
        {
            moves.push(
                self.fragment(name, header, kind, count)
                    .data("data", piece, Fragment::MAX_DATA)
                    .into(),
            );
        }
        moves
    }

    fn connection_set(
        &self,
        service: Service,
        port: Port,
        master: MacId,
        choice: Choice,
    ) -> Message {
        let name = if service == ALLOCATE { "Allocate" } else { "Release" };
        let request =
            self.path(self.explicit(name, port, master.get()), port, service, DEVICENET_OBJECT);
        let request = request.flags("choice", 1, choice.bits(), 0xFF);
        let allocators = [0, XID, FRAGMENTED].map(|high| self.masters.map(|it| it.get() | high));
        match service {
            ALLOCATE => {
                request.code("allocator", 1, master.get(), allocators.as_flattened()).excess(2)
            }
            _ => request.excess(3),
        }
    }

    fn io_choice(&self, rng: &mut Rng) -> Choice {
        match self.offered.is_empty() || rng.one_in(8) {
            true => rng.pick(&[Choice::POLL, Choice::STROBE, Choice::COS, Choice::CYCLIC]),
            false => rng.pick(&self.offered),
        }
    }

    fn set_rate(&self, connection: Connection, rng: &mut Rng) -> Vec<Move> {
        let rate = if connection == Connection::Explicit {
            [0, 2500, 2500, 10]
        } else {
            [0, 1000, 100, 10]
        };
        self.set("Set packet rate", connection.packet_rate(), 2, rng.pick(&rate), rng)
    }

    fn allocating(&self, rng: &mut Rng) -> Vec<Move> {
        let (io, port) = (self.io_choice(rng), rng.pick(&[Port::Unconnected, Port::Request]));
        let choice = rng.pick(&[Choice::EXPLICIT, io, io, Choice::EXPLICIT | io]);
        let (service, master) =
            (rng.pick(&[ALLOCATE, RELEASE]), self.masters[usize::from(rng.one_in(5))]);
        let mut moves = vec![self.connection_set(service, port, master, choice).into()];
        if service == RELEASE && rng.bool() {
            moves.push(self.connection_set(ALLOCATE, Port::Unconnected, master, choice).into());
        }
        moves
    }

    fn reading(&self, rng: &mut Rng) -> Vec<Move> {
        let object = match rng.pick(&CLASSES) {
            ClassId::CONNECTION => rng.pick(&CONNECTIONS).object(),
            class => Object::new(class, u16::from(!rng.one_in(6))),
        };
        let id = match object {
            Object::POSITION_SENSOR if !self.listed.is_empty() => rng.pick(&self.listed),
            _ => rng.u8(1..=if object.class == ClassId::CONNECTION { 17 } else { 8 }),
        };
        let message = match rng.u8(..10) {
            0 => self.request("Get all", Service::GET_ALL, object, rng).excess(4),
            1 => self.request("an unknown service", Service::UNASSIGNED, object, rng).excess(4),
            _ => self.get("Get", object.attribute(id), rng),
        };
        vec![message.into()]
    }

    fn reading_in_fragments(&self, rng: &mut Rng) -> Vec<Move> {
        let (attribute, count) =
            if self.long.is_empty() { (Attribute::PRODUCT_NAME, 2) } else { rng.pick(&self.long) };
        let count = if rng.one_in(3) { rng.u8(..=count + 1) } else { count };
        let acknowledge = |count| {
            let ack =
                self.fragment("acknowledgement", self.masters[0].get(), FragmentKind::Ack, count);
            ack.code("status", 1, Fragment::ACCEPTED, &[Fragment::TOO_MUCH_DATA]).excess(5)
        };
        [self.get("Get a long attribute", attribute, rng)]
            .into_iter()
            .chain((0..count).map(acknowledge))
            .map(Move::from)
            .collect()
    }

    /// Whole, or given up part-way, and of any length.
    fn requesting_in_fragments(&self, rng: &mut Rng) -> Vec<Move> {
        let mut data = vec![0; rng.pick(&[0, 1, 2, 4, 8, 14, 30, 62, 130, 400])];
        let mut moves = match rng.u8(..3) {
            0 => self.fragments(Service::GET, Attribute::VENDOR, &data, rng),
            1 if !self.writable.is_empty() => {
                let setting = rng.pick(&self.writable);
                data.splice(..0, setting.draw(rng).to_le_bytes().into_iter().take(setting.size));
                self.fragments(
                    Service::SET,
                    Object::POSITION_SENSOR.attribute(setting.id),
                    &data,
                    rng,
                )
            }
            _ => self.fragments(
                Service::SET,
                Connection::Explicit.packet_rate(),
                &[&[0xC4, 0x09], &data[..]].concat(),
                rng,
            ),
        };
        if rng.one_in(3) {
            moves.truncate(rng.u32(1..moves.len() as u32) as usize);
            return moves;
        }
        Move::writing(moves)
    }

    fn writing(&self, rng: &mut Rng) -> Vec<Move> {
        if self.writable.is_empty() {
            return self.reading(rng);
        }
        let setting = rng.pick(&self.writable);
        let id = if rng.one_in(12) { rng.u8(1..=3) } else { setting.id };
        Move::writing(self.set(
            "Set",
            Object::POSITION_SENSOR.attribute(id),
            setting.size,
            setting.draw(rng),
            rng,
        ))
    }

    fn configuring(&self, rng: &mut Rng) -> Vec<Move> {
        let connection = rng.pick(&CONNECTIONS);
        let (name, attribute, size, value) = match rng.u8(..8) {
            0 | 1 => {
                let reset =
                    self.request("Reset a connection", Service::RESET, connection.object(), rng);
                return vec![reset.excess(3).into()];
            }
            2 => return vec![self.get("Get state", connection.state(), rng).into()],
            3 | 4 => return self.set_rate(connection, rng),
            5 => ("Set packet rate", connection.packet_rate(), 2, rng.pick(&[0, 1000, 2500])),
            6 => ("Set timeout action", connection.timeout_action(), 1, rng.u64(..5)),
            _ => ("Set inhibit time", connection.inhibit_time(), 2, rng.pick(&[0, 10, 500])),
        };
        // The reads show whether a refusal has changed it.
        let read = Move::from(self.get("Get a connection's setting", attribute, rng));
        [vec![read.clone()], self.set(name, attribute, size, value, rng), vec![read]].concat()
    }

    fn timing_out(&self, rng: &mut Rng) -> Vec<Move> {
        let (connection, choice) = rng.pick(&[
            (Connection::Poll, Choice::POLL),
            (Connection::Poll, Choice::POLL),
            (Connection::Producer, Choice::COS),
            (Connection::Explicit, Choice::EXPLICIT),
        ]);
        let ask =
            |service| self.connection_set(service, Port::Unconnected, self.masters[0], choice);
        // Waits are dear, so it makes sure of the connection before, and mostly touches it after.
        let mut moves = vec![ask(ALLOCATE).into()];
        moves.extend(self.set("Set packet rate", connection.packet_rate(), 2, 10, rng));
        moves.extend(self.exchanging(rng));
        moves.push(Move::wait_ms(rng.pick(&[60, 150])));
        moves.extend(rng.pick(&[Some(RELEASE), Some(ALLOCATE), None]).map(|it| ask(it).into()));
        moves
    }

    fn exchanging(&self, rng: &mut Rng) -> Vec<Move> {
        let message = match rng.u8(..8) {
            0 | 1 => self.frame("acknowledge a production", Port::ProductionAck),
            _ => self.frame("poll", Port::Poll),
        };
        vec![message.excess(8).into()]
    }

    fn checking_the_address(&self, _: &mut Rng) -> Vec<Move> {
        let check =
            self.frame("duplicate MAC ID check", Port::DuplicateCheck).number("port", 1, 0_u8, &[]);
        vec![
            check
                .number("vendor", 2, u16::MAX, &[])
                .number("serial", 4, 1_u32, &[])
                .excess(1)
                .into(),
        ]
    }

    fn restarting(&self, rng: &mut Rng) -> Vec<Move> {
        let message = match rng.bool() {
            true => self.request("Reset", Service::RESET, Object::IDENTITY, rng),
            false => self.request("Save", RM7_SAVE, Object::POSITION_SENSOR, rng),
        };
        vec![message.excess(3).into()]
    }
}

impl Grammar for Traffic {
    const TOPICS: &'static [Topic<Self>] = &[
        Self::allocating,
        Self::allocating,
        Self::reading,
        Self::reading,
        Self::reading_in_fragments,
        Self::reading_in_fragments,
        Self::requesting_in_fragments,
        Self::requesting_in_fragments,
        Self::writing,
        Self::writing,
        Self::configuring,
        Self::configuring,
        Self::timing_out,
        Self::exchanging,
        Self::exchanging,
        Self::checking_the_address,
        Self::restarting,
        |_, rng| vec![pause(rng)],
    ];

    fn opening(&self, rng: &mut Rng) -> Vec<Move> {
        let io = match rng.u8(..12) {
            0 => return Vec::new(),
            1..=4 => Choice::empty(),
            5 => Choice::POLL | self.io_choice(rng),
            _ => self.io_choice(rng),
        };
        let allocate = self.connection_set(
            ALLOCATE,
            Port::Unconnected,
            self.masters[0],
            Choice::EXPLICIT | io,
        );
        let mut moves = vec![allocate.into()];
        for (choice, connection) in
            [(Choice::POLL, Connection::Poll), (Choice::COS | Choice::CYCLIC, Connection::Producer)]
        {
            if io.intersects(choice) && !rng.one_in(4) {
                moves.extend(self.set_rate(connection, rng));
            }
        }
        moves
    }

    fn effects_of(&self, frame: &[u16]) -> Option<Effects> {
        self.judge(frame)
    }
}
