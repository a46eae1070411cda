//! Class 1 data. Its sequence numbers show lost packets, so they never count against a device.

use std::{
    collections::BTreeMap,
    net::{Ipv4Addr, SocketAddrV4},
    time::Duration,
};

use enconform_wire::{
    HexDigits,
    cip::unsigned,
    ethernetip::{ConnectionId, ConnectionType, ForwardOpen, ItemType, Opened, Triad},
};

use super::{connections::timeout, rules::*};
use crate::{
    log::{Device, Log, Moment, Way},
    rule::{Breach, Judgement, advise, ensure, ensure_same, ensure_size},
};

/// Two items, of which the first is a sequenced address.
pub(super) const SIGNATURE: [u8; 6] = [2, 0, 0x02, 0x80, 8, 0];
const MAX_STREAMS: usize = 4096;
/// A network may repeat or reorder packets, but not so many in a row.
const MAX_STALE: u32 = 8;
/// Intervals in one measurement.
const WINDOW: usize = 32;
/// The live case's: beyond it twice in a row, the interval fails.
const TOLERANCE: f64 = 0.3;
/// What a device and its network may still hold when a connection ends.
const LINGERING: Duration = Duration::from_millis(500);
/// After so long a silence, the id may be that of another connection.
const MAX_SILENCE: Duration = Duration::from_secs(10);

/// What a Forward_Open has promised.
struct Promise {
    device: SocketAddrV4,
    triad: Triad,
    /// `None` if it may vary.
    size: Option<usize>,
    /// `None` unless it is cyclic.
    interval: Option<Duration>,
    /// Other consumers may keep it going, and faster.
    is_shared: bool,
    timeout: Duration,
    closed: Option<Moment>,
    last_heartbeat: Moment,
    /// Another open has asked for this id, and its first packet may overtake its reply.
    is_contested: bool,
}

#[derive(Default)]
struct Stream {
    promise: Option<Promise>,
    last: Option<(u32, Moment)>,
    /// Packets in a row whose sequence number has not risen.
    stale: u32,
    /// Packets in a row that have come with a connection's O->T id, and none with its T->O id.
    strays: u32,
    intervals: Vec<Duration>,
    was_off: bool,
}

#[derive(Default)]
pub(super) struct Streams {
    /// By sender and connection id.
    streams: BTreeMap<(Ipv4Addr, u32), Stream>,
    /// The T->O id, by device and O->T id.
    heartbeats: BTreeMap<(Ipv4Addr, u32), u32>,
}

impl Streams {
    fn of(&mut self, device: Ipv4Addr) -> impl Iterator<Item = &mut Stream> {
        self.streams.range_mut((device, 0)..=(device, u32::MAX)).map(|it| it.1)
    }

    fn make_room(&mut self) {
        if self.streams.len().max(self.heartbeats.len()) > MAX_STREAMS {
            *self = Self::default();
        }
    }

    /// An open or a close may have gone unseen.
    pub(super) fn forget(&mut self, device: SocketAddrV4, now: Moment) {
        self.of(*device.ip())
            .filter(|it| it.promise.is_some())
            .for_each(|it| *it = Stream::unknown(now));
    }

    pub(super) fn expect(&mut self, device: SocketAddrV4, id: ConnectionId) {
        let stream = self.streams.get_mut(&(*device.ip(), id.0));
        stream.and_then(|it| it.promise.as_mut()).into_iter().for_each(|it| it.is_contested = true);
    }

    pub(super) fn open(
        &mut self,
        device: SocketAddrV4,
        open: &ForwardOpen,
        opened: &Opened,
        now: Moment,
    ) {
        if open.transport.class() != 1 {
            return;
        }
        self.make_room();
        let flow = open.to_originator;
        let promise = Promise {
            device,
            triad: open.triad,
            size: (!flow.variable).then_some(flow.size.into()),
            interval: (open.transport.trigger() == 0).then_some(opened.to_originator_interval),
            is_shared: flow.kind != ConnectionType::PointToPoint,
            timeout: timeout(open, opened),
            closed: None,
            last_heartbeat: Moment::default(),
            is_contested: false,
        };
        let (ip, id) = (*device.ip(), opened.to_originator_id.0);
        self.heartbeats.insert((ip, opened.to_target_id.0), id);
        let stream = self.streams.entry((ip, id)).or_default();
        // Two connections may have chosen the same id, and then their packets cannot be told apart.
        let is_taken = match &stream.promise {
            Some(it) => it.closed.is_none() && it.triad != open.triad,
            None => stream.last.is_some_and(|it| !now.is_beyond(MAX_SILENCE, it.1)),
        };
        *stream = match is_taken {
            true => Stream::unknown(now),
            false => Stream { promise: Some(promise), ..Stream::default() },
        };
    }

    pub(super) fn close(&mut self, device: SocketAddrV4, triad: Triad, now: Moment) {
        let promises = self.of(*device.ip()).filter_map(|it| it.promise.as_mut());
        promises.filter(|it| it.triad == triad).for_each(|it| it.closed = Some(now));
    }

    pub(super) fn packet(
        &mut self,
        from: SocketAddrV4,
        to: SocketAddrV4,
        bytes: &[u8],
        log: &mut Log<'_>,
    ) {
        let field = |at, size| bytes.get(at..at + size).and_then(unsigned);
        let (Some(id), Some(sequence), Some(data)) = (field(6, 4), field(10, 4), bytes.get(18..))
        else {
            return;
        };
        let (now, key) = (log.now(), (*from.ip(), id));
        let value = data.get(2..).unwrap_or_default();
        let say = |log: &mut Log<'_>, who| {
            log.say(
                who,
                (None, value),
                ("class 1, id ", HexDigits(id, 8), ", sequence ", sequence),
            );
        };
        let fed = self.heartbeats.get(&(*to.ip(), id)).map(|&id| (*to.ip(), id));
        if let Some(fed) = fed {
            let promise = self.streams.get_mut(&fed).and_then(|it| it.promise.as_mut());
            let device = promise.map_or(Device::at(*to.ip()), |promise| {
                promise.last_heartbeat = now;
                Device::Host(promise.device)
            });
            return say(log, (device, Way::ToDevice));
        }
        self.make_room();
        let owed = self.heartbeats.get(&key).copied().filter(|&owed| {
            let stream = self.streams.get(&(*from.ip(), owed));
            stream.is_some_and(|it| it.promise.is_some() && it.last.is_none())
        });
        let stream = self.streams.entry(key).or_default();
        let promised = stream.promise.as_ref().map(|it| Device::Host(it.device));
        say(log, (promised.unwrap_or(Device::at(*from.ip())), Way::FromDevice));
        let [kind, length] = [14, 16].map(|at| field(at, 2).unwrap_or(0) as u16);
        // Without the open, it may as well be a scanner's.
        let item =
            ensure_same(DATA, "type of the data item", ItemType::CONNECTED_DATA, ItemType(kind))
                .and_then(|()| ensure_size(DATA, "the data item", length.into(), data))
                .map_err(|it| it.doubted_if(promised.is_none()));
        let judgement = stream.judge(sequence, data, now).and(stream.judge_id(id, owed));
        log.judge(item.and(judgement));
    }
}

impl Stream {
    /// It may be running, but not as any one open has promised.
    fn unknown(now: Moment) -> Self {
        Self { last: Some((0, now)), ..Self::default() }
    }

    /// `owed` is the T->O id of a silent connection whose O->T id is this stream's `id`.
    fn judge_id(&mut self, id: u32, owed: Option<u32>) -> Judgement {
        let owed = owed.filter(|_| self.promise.is_none());
        self.strays = owed.map_or(0, |_| self.strays.saturating_add(1));
        let owed = owed.filter(|_| self.strays >= MAX_STALE).unwrap_or(id);
        ensure_same(DATA, "connection id", ConnectionId(owed), ConnectionId(id))
    }

    fn judge(&mut self, sequence: u32, data: &[u8], now: Moment) -> Judgement {
        let last = self.last.replace((sequence, now));
        if last.is_some_and(|it| now.is_beyond(MAX_SILENCE, it.1)) {
            self.promise = None;
        }
        let step = last.map_or(1, |it| sequence.wrapping_sub(it.0));
        self.stale = if step.cast_signed() <= 0 { self.stale.saturating_add(1) } else { 0 };
        if self.stale >= MAX_STALE {
            let how = if step == 0 { "stays at" } else { "keeps falling, to" };
            // Without the open, it may as well be a scanner's.
            let breach = Breach::new(SEQUENCE, format!("the sequence number {how} {sequence}"));
            return Err(breach.doubted_if(self.promise.is_none()));
        }
        let Some(promise) = self.promise.as_ref().filter(|it| !it.is_contested) else {
            return Ok(());
        };
        if let Some(closed) = promise.closed {
            let is_late = !promise.is_shared && now.is_beyond(LINGERING, closed);
            // A new sequence is that of a new connection, whose open was not seen.
            if last.is_none() || step > i32::MAX as u32 || is_late && step > 1 {
                self.promise = None;
                return Ok(());
            }
            ensure!(!is_late, CLASS_1_CLOSE, "it still produces after Forward_Close");
            return Ok(());
        }
        promise
            .size
            .map_or(Ok(()), |size| ensure_size(DATA, "the data with its count", size, data))?;
        let patience = promise.timeout * 2 + LINGERING;
        advise!(
            promise.is_shared || !now.is_beyond(patience, promise.last_heartbeat),
            TIMEOUT,
            "it still produces long after the last heartbeat that was recorded"
        );
        match (promise.interval, last.and_then(|it| now.since(it.1))) {
            (Some(promised), Some(interval)) if step == 1 => {
                self.judge_interval(promised, interval, promise.is_shared)
            }
            _ => Ok(()),
        }
    }

    fn judge_interval(
        &mut self,
        promised: Duration,
        latest: Duration,
        is_shared: bool,
    ) -> Judgement {
        self.intervals.push(latest);
        if self.intervals.len() < WINDOW {
            return Ok(());
        }
        self.intervals.sort_unstable();
        let (median, seconds) =
            (self.intervals[WINDOW / 2], self.intervals.drain(..).map(|it| it.as_secs_f64()));
        let ratios = [median.as_secs_f64(), seconds.sum::<f64>() / WINDOW as f64]
            .map(|it| it / promised.as_secs_f64());
        // A recorder that stamps packets in batches spoils the median, and a stall the mean.
        let is_off = ratios.iter().all(|&it| it > 1.0 + TOLERANCE)
            || !is_shared && ratios.iter().all(|&it| it < 1.0 - TOLERANCE);
        let was_off = std::mem::replace(&mut self.was_off, is_off);
        ensure!(
            !(is_off && was_off),
            INTERVAL,
            "median interval: expected {} us, received {} us",
            promised.as_micros(),
            median.as_micros()
        );
        Ok(())
    }
}
