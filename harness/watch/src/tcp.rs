//! Puts the two streams of a TCP connection in order.

use enconform_formats::capture::Segment;

/// Segments that wait for a missing one. With more, it is given up.
const MAX_HELD: usize = 16;
/// A sequence number further off than this belongs to no retransmission or delay.
const MAX_DISTANCE: i32 = 1 << 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Client = 0,
    Server = 1,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Piece<'a> {
    /// From the start of a segment, or from where the bytes before it end.
    Data(&'a [u8]),
    /// Bytes that the capture lacks.
    Gap,
}

#[derive(Default)]
pub(crate) struct Connection {
    streams: [Stream; 2],
}

#[derive(Default)]
struct Stream {
    next: Option<u32>,
    held: Vec<(u32, Vec<u8>)>,
    is_finished: bool,
}

impl Connection {
    pub(crate) fn push(
        &mut self,
        side: Side,
        segment: &Segment<'_>,
        each: &mut dyn FnMut(Side, Piece<'_>),
    ) {
        let peer = if side == Side::Client { Side::Server } else { Side::Client };
        if let Some(acknowledged) = segment.acknowledged.filter(|_| !segment.reset) {
            self.streams[peer as usize].catch_up(acknowledged, &mut |it| each(peer, it));
        }
        self.streams[side as usize].push(segment, &mut |it| each(side, it));
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.streams.iter().all(|it| it.is_finished)
    }

    pub(crate) fn bytes_held(&self) -> usize {
        self.streams.iter().flat_map(|it| &it.held).map(|(_, data)| data.len()).sum()
    }
}

fn distance(from: u32, to: u32) -> i32 {
    to.wrapping_sub(from).cast_signed()
}

impl Stream {
    fn push(&mut self, segment: &Segment<'_>, each: &mut dyn FnMut(Piece<'_>)) {
        let start = segment.sequence.wrapping_add(segment.syn.into());
        let next = *self.next.get_or_insert(start);
        self.is_finished |= segment.fin;
        if segment.data.is_empty() || segment.reset {
            return;
        }
        if !(-MAX_DISTANCE..MAX_DISTANCE).contains(&distance(next, start)) {
            *self = Self { next: Some(start), ..Self::default() };
            each(Piece::Gap);
        } else if distance(next, start) > 0 {
            self.held.push((start, segment.data.into()));
            if self.held.len() > MAX_HELD {
                self.catch_up(start, each);
            }
            return;
        }
        self.deliver(start, segment.data, each);
        self.release(each);
    }

    /// What comes before `reached` has arrived, whether the capture has it or not.
    fn catch_up(&mut self, reached: u32, each: &mut dyn FnMut(Piece<'_>)) {
        while let Some(next) = self.next {
            // A FIN takes a number too.
            let missing = distance(next, reached);
            if !(1 + i32::from(self.is_finished)..MAX_DISTANCE).contains(&missing) {
                return;
            }
            let held = self.held.iter().map(|it| distance(next, it.0));
            self.next = Some(next.wrapping_add_signed(held.fold(missing, i32::min)));
            each(Piece::Gap);
            self.release(each);
        }
    }

    fn release(&mut self, each: &mut dyn FnMut(Piece<'_>)) {
        while let Some(next) = self.next
            && let Some(due) = self.held.iter().position(|it| distance(next, it.0) <= 0)
        {
            let (start, data) = self.held.swap_remove(due);
            self.deliver(start, &data, each);
        }
    }

    /// Whatever of `data` is new.
    fn deliver(&mut self, start: u32, data: &[u8], each: &mut dyn FnMut(Piece<'_>)) {
        let known = self.next.unwrap_or(start).wrapping_sub(start) as usize;
        if let Some(new) = data.get(known..).filter(|it| !it.is_empty()) {
            self.next = Some(start.wrapping_add(data.len() as u32));
            each(Piece::Data(new));
        }
    }
}
