//! The record of a run: a transcript for people, and packets for Wireshark.

use std::{
    cell::RefCell,
    collections::VecDeque,
    fmt,
    rc::Rc,
    time::{Duration, SystemTime},
};

use tokio::time::Instant;

use crate::Meter;

/// A babbling device must not fill the memory. The transcript keeps its newest entries, since a
/// failure is at its end; the capture keeps its oldest.
const MAX_ENTRIES: usize = 10_000;
const MAX_PACKETS: usize = 200_000;
/// Ten seconds of the fastest stream. A longer one must not crowd out the cases after it.
const MAX_PACKETS_OF_ACTIVITY: usize = 20_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

/// A line of the text form, and the comment that goes after it.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Line {
    pub text: String,
    pub meaning: String,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.meaning {
            "" => f.write_str(&self.text),
            meaning => write!(f, "{:<30} # {meaning}", self.text),
        }
    }
}

/// One step of a transcript.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    /// Since the start of the run.
    pub at: Duration,
    pub line: Line,
    /// The line with its live fields masked; `None` where a rerun may differ even so.
    pub stable: Option<Line>,
}

impl Entry {
    pub fn is_request(&self) -> bool {
        self.line.text.starts_with('>')
    }

    pub fn is_reply(&self) -> bool {
        self.line.text.starts_with('<') && !self.line.text.starts_with("< nothing")
    }
}

/// What a packet's bytes are, by pcap's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LinkType(pub u16);

impl LinkType {
    pub const PROFIBUS: Self = Self(257);
    pub const RAW_IP: Self = Self(101);
    pub const SOCKETCAN: Self = Self(227);
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Packet {
    pub at: Duration,
    pub direction: Direction,
    pub link_type: LinkType,
    pub bytes: Vec<u8>,
    pub comment: String,
}

/// Every packet of a run, other nodes' included.
#[derive(Debug, Clone)]
pub struct Capture {
    pub started: SystemTime,
    pub packets: Vec<Packet>,
    /// Packets that came after the capture, or one case's share of it, was full.
    pub dropped: u64,
}

/// A handle on one run's record. Clones share it.
#[derive(Debug, Clone)]
pub struct Recorder {
    origin: Instant,
    state: Rc<RefCell<State>>,
    meter: Rc<Meter>,
}

#[derive(Debug)]
struct State {
    activity: String,
    /// How many packets the capture had when that began.
    packets_before: usize,
    transcript: VecDeque<Entry>,
    capture: Capture,
    is_muted: bool,
}

impl Recorder {
    pub fn start() -> Self {
        let capture = Capture { started: SystemTime::now(), packets: Vec::new(), dropped: 0 };
        let (activity, packets_before, transcript, is_muted, meter) = Default::default();
        let state = State { activity, packets_before, transcript, capture, is_muted };
        Self { origin: Instant::now(), state: Rc::new(RefCell::new(state)), meter }
    }

    /// Starts a new transcript. Packets carry `activity` in their comments from here on.
    pub fn begin(&self, activity: &str) {
        let mut state = self.state.borrow_mut();
        state.activity = activity.into();
        state.packets_before = state.capture.packets.len();
        state.transcript.clear();
    }

    pub fn is_in(&self, activity: &str) -> bool {
        self.state.borrow().activity == activity
    }

    pub fn elapsed(&self) -> Duration {
        self.origin.elapsed()
    }

    /// Records nothing while this is on. Decoding a frame takes longer than a simulated exchange.
    pub fn mute(&self, is_muted: bool) {
        self.state.borrow_mut().is_muted = is_muted;
    }

    pub fn is_muted(&self) -> bool {
        self.state.borrow().is_muted
    }

    /// Every request passes it, recorded or not.
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    pub fn entry(&self, at: Instant, line: Line, stable: Option<Line>) {
        if self.is_muted() {
            return;
        }
        let transcript = &mut self.state.borrow_mut().transcript;
        if transcript.len() == MAX_ENTRIES {
            transcript.pop_front();
        }
        transcript.push_back(Entry { at: at - self.origin, line, stable });
    }

    /// Notes a step that is no frame and is the same in every run, such as `power off`.
    pub fn action(&self, text: impl Into<String>) {
        let line = Line { text: text.into(), meaning: String::new() };
        self.entry(Instant::now(), line.clone(), Some(line));
    }

    /// Notes a step such as `wait 50ms`. Snapshots hold no times, so they leave it out.
    pub fn timed_action(&self, verb: &str, duration: Duration) {
        let text = format!("{verb} {}ms", duration.as_millis());
        self.entry(Instant::now(), Line { text, meaning: String::new() }, None);
    }

    pub fn packet(
        &self,
        at: Instant,
        direction: Direction,
        link_type: LinkType,
        bytes: Vec<u8>,
        meaning: &str,
    ) {
        let State { activity, packets_before, capture, is_muted, .. } =
            &mut *self.state.borrow_mut();
        if *is_muted {
            return;
        }
        if capture.packets.len() >= MAX_PACKETS.min(*packets_before + MAX_PACKETS_OF_ACTIVITY) {
            capture.dropped += 1;
            return;
        }
        let comment = [activity, ": ", meaning].concat();
        capture.packets.push(Packet { at: at - self.origin, direction, link_type, bytes, comment });
    }

    /// How many entries the transcript has so far.
    pub fn position(&self) -> usize {
        self.state.borrow().transcript.len()
    }

    /// Changes what a snapshot has of each entry from `position` on, for steps that turn out to vary.
    pub fn restate(&self, position: usize, restate: impl Fn(Line) -> Option<Line>) {
        for entry in self.state.borrow_mut().transcript.iter_mut().skip(position) {
            entry.stable = entry.stable.take().and_then(&restate);
        }
    }

    /// Keeps what happens until the guard is dropped out of the transcript, though not the capture.
    #[must_use]
    pub fn set_aside(&self) -> impl Drop + use<> {
        struct Aside(Recorder, VecDeque<Entry>);
        impl Drop for Aside {
            fn drop(&mut self) {
                self.0.state.borrow_mut().transcript = std::mem::take(&mut self.1);
            }
        }
        Aside(self.clone(), std::mem::take(&mut self.state.borrow_mut().transcript))
    }

    pub fn take_transcript(&self) -> Vec<Entry> {
        self.state.borrow_mut().transcript.drain(..).collect()
    }

    pub fn take_capture(&self) -> Capture {
        let capture = &mut self.state.borrow_mut().capture;
        Capture { packets: std::mem::take(&mut capture.packets), ..*capture }
    }
}
