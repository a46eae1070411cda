//! The sound traffic that stress bends.

use enconform_runner::{Effects, script::Check};
use enconform_stress::{Grammar, Message, Move, Pick, Topic};
use enconform_wire::profibus::{
    Address, Command, Control, ED, Frame, FrameCount, Function, Requests, SD1, SD2, SD3, Sap,
    Sizes,
    profile::{Module, Operating, UserParameters},
};
use fastrand::Rng;

use super::super::{Device, Mode, Need, Setup};
use crate::stress::pause;

const EXTENDED: u8 = 0x80;
const SAPS: [Sap; 8] = [
    Sap::RD_INP,
    Sap::RD_OUTP,
    Sap::GLOBAL_CONTROL,
    Sap::GET_CFG,
    Sap::SLAVE_DIAG,
    Sap::SET_PRM,
    Sap::CHK_CFG,
    Sap::UNASSIGNED,
];

#[derive(Debug, Clone)]
pub struct Traffic {
    pub(super) slave: Address,
    /// Ours, and the second one that we play.
    pub(super) masters: [Address; 2],
    pub(super) ident: u16,
    /// `None` for a slave that gets no parameters.
    pub(super) home: Option<Setup>,
    /// Those of an encoder that may get other parameters than its own.
    pub(super) others: Vec<Setup>,
    /// The physical units and range.
    pub(super) limits: [u64; 2],
    pub(super) takes_presets: bool,
}

/// Who sends a request, and with which frame count.
#[derive(Clone, Copy)]
struct Sender(Address, FrameCount);

impl Traffic {
    pub(super) fn for_device(dut: &Device) -> Self {
        let mut others = Vec::new();
        for module in Module::ALL.into_iter().filter(|_| dut.has(Need::Settings)) {
            let tried =
                dut.modules.iter().find(|(it, _)| *it == module).and_then(|(_, it)| it.clone());
            let Some(template) = tried.or_else(|| dut.templates_for(module).into_iter().next())
            else {
                continue;
            };
            let modes = [Mode::plain(module), Mode::plain(module).reverse(), dut.coarse(module)];
            others.extend(modes.map(|mode| mode.setup(&template)));
        }
        Self {
            slave: dut.slave(),
            masters: dut.addresses(),
            ident: dut.survey.ident,
            home: dut.has(Need::Parameters).then(|| dut.survey.home.clone()),
            others,
            limits: [dut.full().per_turn, dut.full().total].map(i64::unsigned_abs),
            takes_presets: dut.has(Need::Preset),
        }
    }

    /// Each request starts a sequence, so that none is taken for a retry when others are left out.
    fn sender(&self, rng: &mut Rng) -> Sender {
        let count = if rng.one_in(12) { FrameCount::Bit(rng.bool()) } else { FrameCount::First };
        Sender(self.masters[usize::from(rng.one_in(12))], count)
    }

    fn body(
        &self,
        message: Message,
        Sender(from, count): Sender,
        function: Function,
        sap: Option<Sap>,
    ) -> Message {
        let extended = if sap.is_some() { EXTENDED } else { 0 };
        let sources =
            [self.masters.map(|it| it.get() | extended), [from.get() | extended ^ EXTENDED; 2]];
        let message = message
            .fixed("destination", &[self.slave.get() | extended])
            .code("source", 1, from.get() | extended, sources.as_flattened())
            .flags("function code", 1, Control::request(function, count).0, 0xFF);
        match sap {
            Some(sap) => message.code("DSAP", 1, sap.0, &SAPS.map(|it| it.0)).number(
                "SSAP",
                1,
                Sap::MASTER.0,
                &[],
            ),
            None => message,
        }
    }

    /// The framing is bent in few of them, since a slave looks no further then.
    fn telegram(
        &self,
        name: &'static str,
        start: u8,
        rng: &mut Rng,
        body: impl FnOnce(Message) -> Message,
    ) -> Message {
        let message = Message::new(name, None).big_endian().delimiter("start", start);
        let message = match start {
            SD2 => message
                .length("length", 1, "body", 1)
                .length("repeated length", 1, "body", 1)
                .delimiter("second start", SD2),
            _ => message,
        };
        let message = message.part("body", body).checksum("body").delimiter("end", ED);
        if rng.one_in(5) { message } else { message.bent_only_in("body") }
    }

    fn request(
        &self,
        sender: Sender,
        sap: Sap,
        rng: &mut Rng,
        data: impl FnOnce(Message) -> Message,
    ) -> Message {
        let function =
            if sap == Sap::GLOBAL_CONTROL { Function::SDN_HIGH } else { Function::SRD_HIGH };
        let sender =
            if function.is_unanswered() { Sender(sender.0, FrameCount::Untracked) } else { sender };
        let name = sap.name().unwrap_or("an unknown service");
        self.telegram(name, SD2, rng, |body| data(self.body(body, sender, function, Some(sap))))
    }

    fn set_prm(&self, sender: Sender, requests: Requests, setup: &Setup, rng: &mut Rng) -> Message {
        let watchdog = rng.pick(&[[100, 30], [100, 30], [100, 30], [10, 1], [2, 2_u8]]);
        let (groups, user) = (rng.pick(&[0_u8, 0, 1, 0x81]), &setup.parameters);
        self.request(sender, Sap::SET_PRM, rng, |data| {
            let data = data
                .flags("station status", 1, requests.bits(), 0xFF)
                .number("watchdog factor 1", 1, watchdog[0], &[])
                .number("watchdog factor 2", 1, watchdog[1], &[])
                .number("min Tsdr", 1, 0_u8, &[11])
                .number("ident number", 2, self.ident, &[])
                .number("groups", 1, groups, &[]);
            self.user_parameters(data, user).excess(Frame::MAX_DATA.saturating_sub(7 + user.len()))
        })
    }

    fn user_parameters(&self, data: Message, user: &[u8]) -> Message {
        let parsed = UserParameters::parse(user);
        let start = |data: Message| {
            data.flags("octet 8", 1, user[0], 0xFF).flags("operating bits", 1, user[1], 0x3F)
        };
        match user.len() {
            _ if self.others.is_empty() => data.fixed("user parameters", user),
            10.. => start(data)
                .number("units per revolution", 4, parsed.per_revolution, &self.limits)
                .number(
                    "total range",
                    4,
                    parsed.total,
                    &[self.limits[1], parsed.per_revolution.into()],
                )
                .data("reserved", &user[10..], user.len() - 10),
            2.. => start(data).fixed("user parameters", &user[2..]),
            _ => data.fixed("user parameters", user),
        }
    }

    fn chk_cfg(&self, sender: Sender, setup: &Setup, rng: &mut Rng) -> Message {
        let (&first, rest) = setup.configuration.split_first().unwrap_or((&0, &[]));
        // The special form, which announces further octets, and the profile's other modules.
        let others = [0x00, 0x01, 0x0E, 0x40, 0x80, 0xC0, 0xC4, 0xCF, 0xD0, 0xD1, 0xF0, 0xF1];
        self.request(sender, Sap::CHK_CFG, rng, |data| {
            data.code("identifier", 1, first, &others).data(
                "more identifiers",
                rest,
                Frame::MAX_DATA - 1,
            )
        })
    }

    fn exchange(&self, sender: Sender, size: usize, word: u64, rng: &mut Rng) -> Message {
        let start = if size == 0 && rng.bool() { SD1 } else { SD2 };
        let is_too_short = size == 0 && start == SD2;
        let name = if is_too_short { "Data_Exchange as SD2 with no data" } else { "Data_Exchange" };
        self.telegram(name, start, rng, |body| {
            let body = self.body(body, sender, Function::SRD_HIGH, None);
            match size {
                2 | 4 if self.takes_presets => body.number(
                    "outputs",
                    size,
                    word,
                    &[1 << (8 * size - 1), self.limits[1] | 1 << 31],
                ),
                _ => body.fixed("outputs", &vec![0; size]),
            }
            .excess(if start == SD1 {
                0
            } else {
                Frame::MAX_DATA.saturating_sub(size)
            })
        })
    }

    fn setup(&self, rng: &mut Rng) -> Setup {
        let other = rng.choice(&self.others).filter(|_| rng.one_in(3));
        other.or(self.home.as_ref()).cloned().unwrap_or_default()
    }

    fn locking(&self, rng: &mut Rng) -> Requests {
        let modes = rng.pick(&[Requests::empty(), Requests::SYNC | Requests::FREEZE]);
        Requests::LOCK
            | modes
            | rng.pick(&[Requests::WATCHDOG, Requests::WATCHDOG, Requests::empty()])
    }

    fn start_up(&self, sender: Sender, rng: &mut Rng) -> Vec<Move> {
        let setup = self.setup(rng);
        let parameters = self.set_prm(sender, self.locking(rng), &setup, rng);
        let diagnosis = self.request(sender, Sap::SLAVE_DIAG, rng, |it| it);
        vec![
            parameters.into(),
            Move::Check(Check::Settings),
            self.chk_cfg(sender, &setup, rng).into(),
            diagnosis.into(),
        ]
    }

    fn starting(&self, rng: &mut Rng) -> Vec<Move> {
        self.start_up(Sender(self.masters[usize::from(rng.one_in(4))], FrameCount::First), rng)
    }

    fn parameterizing(&self, rng: &mut Rng) -> Vec<Move> {
        let (requests, mut setup) = (self.locking(rng), self.setup(rng));
        if let Some(operating) =
            setup.parameters.get_mut(1).filter(|_| !self.others.is_empty() && rng.one_in(4))
        {
            *operating ^= rng.pick(&[Operating::COUNTER_CLOCKWISE, Operating::SCALING]).bits();
        }
        let requests =
            rng.pick(&[requests, requests, requests, Requests::UNLOCK, Requests::empty()]);
        let sender = Sender(self.masters[usize::from(rng.one_in(4))], FrameCount::First);
        vec![self.set_prm(sender, requests, &setup, rng).into(), Move::Check(Check::Settings)]
    }

    fn configuring(&self, rng: &mut Rng) -> Vec<Move> {
        vec![self.chk_cfg(self.sender(rng), &self.setup(rng), rng).into()]
    }

    fn outputs(&self, rng: &mut Rng) -> usize {
        Sizes::of(&self.setup(rng).configuration).map_or(0, |it| it.outputs)
    }

    fn exchanging(&self, rng: &mut Rng) -> Vec<Move> {
        vec![self.exchange(self.sender(rng), self.outputs(rng), 0, rng).into()]
    }

    fn presetting(&self, rng: &mut Rng) -> Vec<Move> {
        let (sender, size) = (self.sender(rng), self.outputs(rng));
        let value = if rng.bool() { 1000 } else { rng.boundary(1000, 4, &self.limits) };
        let top_bit = 1 << (8 * size.clamp(1, 4) - 1);
        [value | top_bit, 0].map(|word| self.exchange(sender, size, word, rng).into()).into()
    }

    fn reading(&self, rng: &mut Rng) -> Vec<Move> {
        let sender = self.sender(rng);
        let message = match rng.pick(&[
            Sap::SLAVE_DIAG,
            Sap::SLAVE_DIAG,
            Sap::GET_CFG,
            Sap::RD_INP,
            Sap::RD_OUTP,
            Sap::UNASSIGNED,
        ]) {
            sap if rng.one_in(8) => self.telegram("a request of fixed length", SD3, rng, |body| {
                self.body(body, sender, Function::SRD_HIGH, Some(sap)).data("data", &[0; 6], 8)
            }),
            sap => self.request(sender, sap, rng, |it| it.excess(Frame::MAX_DATA)),
        };
        vec![message.into()]
    }

    fn asking_for_status(&self, rng: &mut Rng) -> Vec<Move> {
        let sender = Sender(self.sender(rng).0, FrameCount::Untracked);
        let function = rng.pick(&[Function::FDL_STATUS, Function::FDL_STATUS, Function::IDENT]);
        vec![
            self.telegram("FDL status", SD1, rng, |body| self.body(body, sender, function, None))
                .into(),
        ]
    }

    fn commanding(&self, rng: &mut Rng) -> Vec<Move> {
        let commands = [
            Command::FREEZE,
            Command::UNFREEZE,
            Command::SYNC,
            Command::UNSYNC,
            Command::CLEAR,
            Command::empty(),
        ];
        let (command, groups) = (rng.pick(&commands), rng.pick(&[0_u8, 0, 1]));
        let data = |it: Message| {
            it.flags("command", 1, command.bits(), 0xFF)
                .number("groups", 1, groups, &[])
                .excess(Frame::MAX_DATA - 2)
        };
        vec![self.request(self.sender(rng), Sap::GLOBAL_CONTROL, rng, data).into()]
    }

    /// A run of requests as a master counts them, with a retry or two.
    fn counting(&self, rng: &mut Rng) -> Vec<Move> {
        let (mut count, master, size) = (FrameCount::First, self.sender(rng).0, self.outputs(rng));
        let request = |_| {
            count = if rng.bool() && count != FrameCount::First { count } else { count.next() };
            let sender = Sender(master, count);
            Move::from(match rng.bool() {
                true => self.exchange(sender, size, 0, rng),
                false => self.request(sender, Sap::SLAVE_DIAG, rng, |it| it),
            })
        };
        (0..4).map(request).collect()
    }
}

impl Grammar for Traffic {
    const TOPICS: &'static [Topic<Self>] = &[
        Self::starting,
        Self::parameterizing,
        Self::parameterizing,
        Self::configuring,
        Self::exchanging,
        Self::exchanging,
        Self::presetting,
        Self::reading,
        Self::reading,
        Self::asking_for_status,
        Self::commanding,
        Self::commanding,
        Self::counting,
        |_, rng| vec![pause(rng)],
    ];

    fn opening(&self, rng: &mut Rng) -> Vec<Move> {
        let mut moves = self.start_up(Sender(self.masters[0], FrameCount::First), rng);
        moves.truncate(rng.pick(&[0, 2, 3, 4, 4, 4]));
        moves
    }

    fn effects_of(&self, frame: &[u16]) -> Option<Effects> {
        self.judge(frame)
    }
}
