//! Our end of the line: what is echo, noise or another master, and the record of it all.

use std::{
    collections::{BTreeSet, HashSet, VecDeque},
    time::Duration,
};

use enconform_link::{
    LinkError,
    record::{self, Direction, LinkType, Recorder},
    rs485::Rs485,
};
use enconform_wire::{
    Hex,
    profibus::{Address, BITS_PER_OCTET, Decoded, FrameCount, Piece, Splitter, Telegram, decode},
};
use tokio::time::Instant;

use super::Request;

/// The idle time in front of a request: Tsyn and its margin. Fast rates want more, and get it
/// from a timer that counts in milliseconds.
const IDLE_BITS: u32 = 40;
/// What USB or a converter may hold a telegram back for. Two that are sent closer could be joined.
const ADAPTER_DELAY: Duration = Duration::from_millis(20);
/// A line with more garbage than this, while we only listen, is in use or unusable.
const TOLERABLE_GARBAGE: usize = 24;
/// The same for the 00 and FF that a driver leaves as it turns round.
const TOLERABLE_GLITCHES: usize = 200;
/// A scan leaves time for this many octets of reply: an FDL status, or a bare diagnosis.
const SHORT_REPLY: usize = 17;
/// An echo is never further behind than this many telegrams.
const REMEMBERED: usize = 8;

pub struct Line {
    link: Rs485,
    pub(super) recorder: Recorder,
    splitter: Splitter,
    pieces: VecDeque<Piece>,
    /// After this long a pause, a telegram will not go on.
    gap: Duration,
    last_heard: Instant,
    /// The last deadline that had passed when we came to read.
    missed: Option<Instant>,
    /// When the line is ours again.
    free_at: Instant,
    pub(super) slave: Option<Address>,
    /// Whether data is shown as the encoder profile has it.
    pub(super) encoder: bool,
    sent: VecDeque<Vec<u8>>,
    echoes: bool,
    /// What is still to come back of a broken telegram of ours.
    broken_echo: VecDeque<u8>,
    tokens: HashSet<[u8; 2]>,
    /// Once there is one, nothing more is sent.
    other_master: Option<u8>,
}

impl Line {
    pub fn new(link: Rs485, recorder: Recorder, gap: Duration) -> Self {
        Self {
            link,
            recorder,
            splitter: Splitter::default(),
            pieces: VecDeque::new(),
            gap,
            last_heard: Instant::now(),
            missed: None,
            free_at: Instant::now(),
            slave: None,
            encoder: false,
            sent: VecDeque::new(),
            echoes: false,
            broken_echo: VecDeque::new(),
            tokens: HashSet::new(),
            other_master: None,
        }
    }

    pub fn link(&self) -> &Rs485 {
        &self.link
    }

    /// Sends nothing, and fails unless the line is free.
    pub async fn listen(&mut self, duration: Duration) -> Result<(), LinkError> {
        let deadline = Instant::now() + duration;
        let (mut stray, mut garbage) = (0, 0);
        while let Some(piece) = self.hear(deadline).await?.or_else(|| self.leftover()) {
            if let Piece::Noise(octets) = piece {
                stray += octets.len();
                garbage += octets.iter().filter(|&&octet| !is_glitch(octet)).count();
            }
        }
        if garbage > TOLERABLE_GARBAGE || stray > TOLERABLE_GLITCHES {
            return Err(LinkError::new(format!(
                "the line is noisy: {stray} octets that are no telegram came in {} ms, while nothing was sent",
                duration.as_millis()
            ))
            .remedy(format!(
                "stop any master that runs at another rate than {} baud, and check the terminators \
                 and their bias, the shield, and that A and B are not swapped",
                self.link.baud()
            )));
        }
        // A token has no checksum, so one alone counts only on a clean line.
        self.other_master = self.tokens.iter().find(|_| garbage == 0).map(|&[_, from]| from);
        self.check_alone()
    }

    /// Sends `probe` to each address, and gives those that answer.
    pub async fn scan(
        &mut self,
        master: Address,
        probe: &Request,
        wait: Duration,
    ) -> Result<Vec<Address>, LinkError> {
        let mut found = BTreeSet::new();
        let mut addresses =
            Address::stations().chain([Address::DELIVERY]).filter(|&it| it != master).peekable();
        while let Some(address) = addresses.next() {
            let request = probe.frame(address, master, FrameCount::Untracked).emit();
            self.send(&request, &request).await?;
            let last = addresses.peek().is_none();
            let deadline = self.free_at + if last { wait } else { self.time_of(SHORT_REPLY) };
            while let Some(piece) = self.hear(deadline).await? {
                if let Piece::Telegram(Telegram::Frame(frame), _) = piece {
                    found.insert(frame.from);
                }
            }
        }
        Ok(found.into_iter().collect())
    }

    pub(super) fn time_of(&self, octets: usize) -> Duration {
        self.link.time_of(BITS_PER_OCTET * octets as u32)
    }

    /// When the next telegram may go out.
    pub(super) fn free_at(&self) -> Instant {
        self.free_at
    }

    /// `shown` stands for the octets in snapshots. Says when they left.
    pub(super) async fn send(&mut self, octets: &[u8], shown: &[u8]) -> Result<Instant, LinkError> {
        self.check_alone()?;
        self.broken_echo.clear();
        if self.echoes && Telegram::parse(octets).is_err() {
            self.broken_echo.extend(octets);
        }
        self.sent.truncate(REMEMBERED - 1);
        self.sent.push_front(octets.into());
        self.recorder.meter().admit().await;
        let at = Instant::now();
        self.link.write(octets).await?;
        self.free_at = at + self.time_of(octets.len()) + ADAPTER_DELAY;
        if self.recorder.is_muted() {
            return Ok(at);
        }

        let meaning = decode(octets, self.encoder).meaning;
        self.recorder.packet(at, Direction::Sent, LinkType::PROFIBUS, octets.into(), &meaning);
        let line =
            |octets| record::Line { text: format!("> {}", Hex(octets)), meaning: meaning.clone() };
        self.recorder.entry(at, line(octets), Some(line(shown)));
        Ok(at)
    }

    /// The next reply or noise, or `None` at `deadline`, however busy the line is.
    pub(super) async fn hear(&mut self, deadline: Instant) -> Result<Option<Piece>, LinkError> {
        loop {
            self.check_alone()?;
            if let Some(piece) = self.pieces.pop_front() {
                return Ok(Some(piece));
            }
            // Even past the deadline it looks once, since this host may be what was late.
            if Instant::now() >= deadline && self.missed.replace(deadline) == Some(deadline) {
                return Ok(None);
            }
            let pause = (!self.splitter.is_empty()).then(|| self.last_heard + self.gap);
            match self.link.read_until(pause.map_or(deadline, |it| it.min(deadline))).await? {
                Some(mut octets) => {
                    self.last_heard = Instant::now();
                    octets.retain(|&octet| !self.is_broken_echo(octet));
                    let pieces = self.splitter.push(&octets);
                    self.sort(pieces);
                }
                None if pause.is_some_and(|pause| pause <= deadline) => {
                    let pieces = self.splitter.flush();
                    self.sort(pieces);
                }
                None => return Ok(None),
            }
        }
    }

    pub(super) fn is_within_a_telegram(&self) -> bool {
        !self.splitter.is_empty()
    }

    /// What `hear` would give if the line fell idle now.
    pub(super) fn leftover(&mut self) -> Option<Piece> {
        let pieces = self.splitter.flush();
        self.sort(pieces);
        self.pieces.pop_front()
    }

    fn is_broken_echo(&mut self, octet: u8) -> bool {
        self.broken_echo.front() == Some(&octet) && self.broken_echo.pop_front().is_some()
    }

    fn sort(&mut self, pieces: Vec<Piece>) {
        for piece in pieces {
            let (Piece::Telegram(_, octets) | Piece::Noise(octets)) = &piece;
            let is_for_us = match &piece {
                Piece::Noise(_) | Piece::Telegram(Telegram::ShortAck, _) => true,
                _ if self.sent.contains(octets) => {
                    self.echoes = true;
                    continue;
                }
                &Piece::Telegram(Telegram::Token { to, from }, _) => {
                    let plausible = to.max(from) < Address::BROADCAST.get();
                    if plausible && !self.tokens.insert([to, from]) {
                        self.other_master = Some(from);
                    }
                    false
                }
                Piece::Telegram(Telegram::Frame(frame), _) => {
                    let is_foreign =
                        frame.control.function().is_some() && Some(frame.from) != self.slave;
                    self.other_master = self.other_master.or(is_foreign.then(|| frame.from.get()));
                    !is_foreign
                }
            };
            let is_reply = is_for_us && matches!(piece, Piece::Telegram(..));
            self.record_heard(octets, is_reply);
            if is_reply {
                self.free_at = self.last_heard + self.link.time_of(IDLE_BITS);
            }
            self.pieces.extend(is_for_us.then_some(piece));
        }
    }

    fn record_heard(&self, octets: &[u8], is_reply: bool) {
        if self.recorder.is_muted() {
            return;
        }
        let Decoded { meaning, live, stable_meaning } = decode(octets, self.encoder);
        let at = self.last_heard;
        self.recorder.packet(at, Direction::Received, LinkType::PROFIBUS, octets.into(), &meaning);
        if !is_reply {
            // As a comment, so that the transcript still replays.
            let text = format!("# {}", Hex(octets));
            return self.recorder.entry(at, record::Line { text, meaning }, None);
        }
        let mask = |(index, octet)| {
            if live.contains(&index) { " ??".into() } else { format!(" {octet:02X}") }
        };
        let masked: String = octets.iter().enumerate().map(mask).collect();
        let stable = record::Line { text: format!("<{masked}"), meaning: stable_meaning };
        self.recorder.entry(
            at,
            record::Line { text: format!("< {}", Hex(octets)), meaning },
            Some(stable),
        );
    }

    fn check_alone(&self) -> Result<(), LinkError> {
        let Some(address) = self.other_master else { return Ok(()) };
        Err(LinkError::new(format!("another master is active on this line, at address {address}"))
            .remedy("stop it, or give the device a line of its own: enconform takes no part in a token ring"))
    }
}

pub(super) fn is_glitch(octet: u8) -> bool {
    matches!(octet, 0x00 | 0xFF)
}
