//! A line attached to one slave: addresses, frame counts, and the raw way out.

use std::time::Duration;

use enconform_link::record;
use enconform_wire::{
    Hex,
    profibus::{
        Address, Command, Diagnosis, Frame, FrameCount, Piece, Sap, Station, Telegram,
        profile::EncoderDiagnosis,
    },
};
use tokio::time::Instant;

use super::{
    Line, Reply, Request,
    guard::{Guard, Known},
};
use crate::{Effects, Error, Mismatch, habits::Habits};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timing {
    /// How long a reply is awaited before a retry, beyond the time that it takes on the line.
    pub reply: Duration,
    /// How long a silence is watched.
    pub quiet: Duration,
}

/// What FCB and FCV of a request say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Count {
    New,
    /// It is a retry of the last one.
    Same,
    /// It starts a new sequence.
    First,
    Untracked,
}

/// One sender's frame count, as of its last request.
#[derive(Debug, Clone, Copy, Default)]
struct Sequence {
    sent: Option<FrameCount>,
    /// What snapshots show. They leave out polls, and must still count properly.
    shown: Option<FrameCount>,
}

/// A place in the transcript.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    position: usize,
    shown: [Option<FrameCount>; 2],
}

pub struct Master {
    pub timing: Timing,
    pub(super) line: Line,
    pub(super) guard: Guard,
    habits: Habits,
    /// Who has sent the last Chk_Cfg.
    configurer: Option<Address>,
    /// Which of our two addresses speaks.
    speaker: usize,
    sequences: [Sequence; 2],
    /// Until then, what comes in may be the late reply to a request that we have given up on.
    pub(super) unsettled_until: Option<Instant>,
    requests: u64,
    pub(super) retries: u64,
    pub(super) losses: u64,
    pub(super) symptom: Option<&'static str>,
    /// From the latest request that was answered to the end of its reply.
    pub(super) latency: Duration,
}

impl Master {
    pub fn attach(mut line: Line, address: Address, slave: Address, timing: Timing) -> Self {
        let free = [1, 3, 4]
            .map(Address::from_low_bits)
            .into_iter()
            .find(|it| ![address, slave].contains(it));
        line.slave = Some(slave);
        Self {
            timing,
            line,
            guard: Guard::new([address, free.expect("two addresses leave one of three")], slave),
            habits: Habits::default(),
            configurer: None,
            speaker: 0,
            sequences: Default::default(),
            unsettled_until: None,
            requests: 0,
            retries: 0,
            losses: 0,
            symptom: None,
            latency: Duration::ZERO,
        }
    }

    pub fn baud(&self) -> u32 {
        self.line.link().baud()
    }

    pub fn slave(&self) -> Address {
        self.guard.slave
    }

    /// Our own address, and the one from which we play a second master.
    pub fn addresses(&self) -> [Address; 2] {
        self.guard.ours
    }

    /// The one of them that speaks now.
    pub fn address(&self) -> Address {
        self.guard.ours[self.speaker]
    }

    pub fn speak_as(&mut self, address: Address) {
        self.speaker = usize::from(address != self.guard.ours[0]);
    }

    pub fn know(&mut self, known: Known) {
        self.line.encoder = known.is_encoder;
        self.guard.known = known;
    }

    /// Forgets the last case, and from now on refuses to send what has other effects than these.
    pub fn start_over(&mut self, effects: Effects) {
        self.guard.permitted = effects;
        (self.speaker, self.sequences) = (0, Default::default());
        self.unsettled_until.get_or_insert_with(Instant::now);
    }

    /// Those of our addresses that may have locked the slave, and not released it.
    pub fn lockers(&self) -> Vec<Address> {
        self.guard.lockers.iter().copied().collect()
    }

    /// The Global_Control commands that went out since the last call.
    pub fn take_commands(&mut self) -> Command {
        std::mem::replace(&mut self.guard.commands, Command::empty())
    }

    /// Each one is a write to the encoder's EEPROM.
    pub fn presets(&self) -> u32 {
        self.guard.presets
    }

    /// So is each of these.
    pub fn address_changes(&self) -> u32 {
        self.guard.address_changes
    }

    pub fn last_preset(&self) -> Option<Instant> {
        self.guard.last_preset
    }

    /// How often the line may have cost a telegram, and its latest symptom.
    pub fn losses(&self) -> (u64, Option<&'static str>) {
        (self.losses, self.symptom)
    }

    /// Where the device has first answered otherwise than before, since this was last asked.
    pub fn take_lapse(&mut self) -> Option<Mismatch> {
        self.habits.take_lapse()
    }

    /// How many were answered.
    pub fn requests(&self) -> u64 {
        self.requests
    }

    pub fn retries(&self) -> u64 {
        self.retries
    }

    pub fn latency(&self) -> Duration {
        self.latency
    }

    pub async fn request(&mut self, request: &Request) -> Result<Reply, Error> {
        self.request_as(Count::New, request).await
    }

    pub async fn request_as(&mut self, count: Count, request: &Request) -> Result<Reply, Error> {
        let (sent, telegram) = self.transact(count, request).await?;
        let reply =
            Reply::to(&sent, request, telegram).inspect_err(|it| self.habits.note_malformed(it))?;
        // The reply to a retry is that to the request before it.
        if let (Reply::Data { octets, .. }, false) = (&reply, count == Count::Same) {
            self.note_data(request, octets);
        }
        Ok(reply)
    }

    fn note_data(&mut self, request: &Request, octets: &[u8]) {
        let name = || request.to_string();
        if request.sap.is_none() && self.configurer == Some(self.address()) {
            self.habits.note("octets of input in", self.guard.sizes.inputs, octets.len(), name);
        } else if request.sap == Some(Sap::SLAVE_DIAG)
            && let Ok(diagnosis) = Diagnosis::parse(octets)
        {
            let (ident, header) = (diagnosis.ident.to_be_bytes(), diagnosis.extended.first());
            self.habits.note("ident number in", (), Hex(&ident), name);
            self.habits.note(
                "octets outside any block in",
                header,
                diagnosis.blocks().1.len(),
                name,
            );
            self.note_nameplate(&diagnosis);
        }
    }

    /// What an encoder says of its make. It need not say it before it runs, nor in every mode.
    fn note_nameplate(&mut self, diagnosis: &Diagnosis) {
        let is_due = self.guard.known.is_encoder && !diagnosis.station.contains(Station::NOT_READY);
        let Some(encoder) = EncoderDiagnosis::of(diagnosis).filter(|_| is_due) else { return };
        let Some(it) = encoder.class2 else { return };
        let (mode, name) = (encoder.operating.bits(), || "the diagnosis".to_owned());
        self.habits.note("serial number in", mode, Hex(&it.serial), name);
        self.habits.note("encoder type in", mode, encoder.kind, name);
        self.habits.note("maker's offset in", mode, it.makers_offset, name);
        // Some show their scaling here.
        let scaling = (mode, it.per_revolution, it.total);
        self.habits.note("physical steps in", scaling, encoder.steps_per_revolution, name);
        self.habits.note("revolutions in", scaling, encoder.revolutions, name);
        for (field, word) in [
            ("supported alarms in", it.supported_alarms),
            ("supported warnings in", it.supported_warnings),
            ("profile version in", it.profile_version),
            ("software version in", it.software_version),
        ] {
            self.habits.note(field, mode, Hex(&word.to_be_bytes()), name);
        }
    }

    /// Gives the telegram that came in reply, unchecked, and the one that went out.
    pub async fn transact(
        &mut self,
        count: Count,
        request: &Request,
    ) -> Result<(Frame, Telegram), Error> {
        self.settle().await?;
        if request.sap == Some(Sap::CHK_CFG) {
            self.configurer = Some(self.address());
        }
        let Sequence { sent, shown } = self.sequences[self.speaker];
        let [sent, shown] = [sent, shown].map(|last| match (count, last) {
            (Count::Untracked, _) => FrameCount::Untracked,
            (Count::First, _) | (_, None) => FrameCount::First,
            (Count::New, Some(last)) => last.next(),
            (Count::Same, Some(last)) => last,
        });
        let [frame, shown_frame] =
            [sent, shown].map(|it| request.frame(self.slave(), self.address(), it));
        // If no reply comes, the slave counts as gone, and the next request is a first one.
        let before = std::mem::take(&mut self.sequences[self.speaker]);
        let telegram = self.insist(request, &frame.emit(), &shown_frame.emit()).await?;
        self.sequences[self.speaker] = match count {
            Count::Untracked => before,
            _ => Sequence { sent: Some(sent), shown: Some(shown) },
        };
        self.requests += 1;
        Ok((frame, telegram))
    }

    /// Sends any octets that the guard admits, once, and awaits nothing.
    pub async fn send(&mut self, octets: &[u8]) -> Result<(), Error> {
        self.settle().await?;
        self.guard.admit(octets)?;
        self.line.send(octets, octets).await?;
        Ok(())
    }

    /// Whether [`send`](Self::send) would let them out now.
    pub fn admits(&self, octets: &[u8]) -> bool {
        self.guard.clone().admit(octets).is_ok()
    }

    /// The next reply or noise, if one starts `within` this time after our last telegram.
    pub async fn hear(&mut self, within: Duration) -> Result<Option<Piece>, Error> {
        let deadline = self.line.free_at() + within;
        let mut piece = self.line.hear(deadline).await?;
        if piece.is_none() && self.line.is_within_a_telegram() {
            let rest = self.line.time_of(Telegram::MAX_LENGTH) + self.timing.quiet;
            piece = self.line.hear(deadline + rest).await?;
        }
        Ok(piece.or_else(|| self.line.leftover()))
    }

    /// The octets of the slave's next telegram.
    pub async fn receive(&mut self, within: Duration) -> Result<Option<Vec<u8>>, Error> {
        let deadline = Instant::now() + within;
        while let Some(piece) = self.line.hear(deadline).await? {
            match piece {
                Piece::Telegram(_, octets) => return Ok(Some(octets)),
                Piece::Noise(octets) => self.note_noise(&octets),
            }
        }
        Ok(None)
    }

    pub async fn expect_silence(&mut self, after: &str) -> Result<(), Error> {
        self.expect_silence_for(self.timing.quiet, after).await
    }

    pub async fn expect_silence_for(&mut self, window: Duration, after: &str) -> Result<(), Error> {
        let window = window + self.line.free_at().saturating_duration_since(Instant::now());
        let Some(octets) = self.receive(window).await? else {
            self.line.recorder.action("< nothing");
            return Ok(());
        };
        if Telegram::parse(&octets) == Ok(Telegram::ShortAck) {
            self.lose("a lone E5 came, which may also be noise");
        }
        Err(Mismatch::new(format!("reply to {after}"), "none", Hex(&octets)).into())
    }

    /// Lets time pass, in which the slave has nothing to say.
    pub async fn wait(&mut self, duration: Duration) -> Result<(), Error> {
        self.line.recorder.timed_action("wait", duration);
        self.pass_until(Instant::now() + duration).await
    }

    /// The same for a wait that is alike in every run, and that a snapshot needs in order to replay.
    pub async fn wait_on_record(&mut self, duration: Duration) -> Result<(), Error> {
        self.line.recorder.action(format!("wait {}ms", duration.as_millis()));
        self.pass_until(Instant::now() + duration).await
    }

    pub fn mark(&self) -> Mark {
        Mark { position: self.line.recorder.position(), shown: self.sequences.map(|it| it.shown) }
    }

    /// Keeps all since `mark` out of snapshots, as polls whose number varies.
    pub fn forget_since(&mut self, mark: Mark) {
        self.line.recorder.restate(mark.position, |_| None);
        for (sequence, shown) in self.sequences.iter_mut().zip(mark.shown) {
            sequence.shown = shown;
        }
    }

    /// Has snapshots take any reply in place of those since `mark`.
    pub fn blur_since(&mut self, mark: Mark) {
        let any = record::Line { text: "< ...".into(), meaning: "whatever went before".into() };
        let blur =
            |line: record::Line| Some(if line.text.starts_with('<') { any.clone() } else { line });
        self.line.recorder.restate(mark.position, blur);
    }
}
