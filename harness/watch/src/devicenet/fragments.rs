//! Fragmented requests and replies. `None` in place of a judgement means that a frame is missing.

use enconform_wire::devicenet::{Fragment, FragmentKind, Header, Progress, Reassembly};

use super::rules::*;
use crate::{
    kept::Kept,
    rule::{Breach, Judgement, advise, ensure, ensure_same},
};

const MAX_MESSAGE: usize = 1024;
/// On a first fragment this count is disputed, and not graded.
const DISPUTED_COUNT: u8 = 0x3F;
/// One more than the rule allows, since CAN itself may repeat a frame.
const MAX_SENDINGS: u32 = 3;
/// A lost frame explains one lapse or two, but not a habit.
const HABIT: u32 = 3;

fn judge_header(asked: Header, header: Header) -> Judgement {
    ensure_same(XID, "XID bit of a fragment", u8::from(asked.xid), header.xid.into())?;
    ensure_same(HEADER, "MAC ID in the header of a fragment", asked.mac, header.mac)
}

pub(super) struct Incoming {
    message: Reassembly,
    /// Whether the start of any unfinished message has been seen.
    is_followed: bool,
    /// The latest fragment's header and count, and the rule that says to drop it.
    unacknowledged: Option<(Header, u8, Option<&'static str>)>,
    /// The acknowledgement of an earlier fragment may yet come.
    is_overlapping: bool,
    last_count: Option<u8>,
    /// Whether the latest fragment has completed a request.
    is_whole: bool,
    /// Requests in a row whose last fragment got no acknowledgement.
    ignored_ends: u32,
}

impl Default for Incoming {
    fn default() -> Self {
        Self {
            message: Reassembly::new(MAX_MESSAGE),
            is_followed: false,
            unacknowledged: None,
            is_overlapping: false,
            last_count: None,
            is_whole: false,
            ignored_ends: 0,
        }
    }
}

impl Incoming {
    /// By a request that is not fragmented.
    pub(super) fn interrupt(&mut self, is_connected: bool, is_in_burst: bool) {
        // A slave that ignores this request keeps its unfinished message.
        let is_idle =
            self.message.next_count().is_none() && (self.is_followed || self.last_count.is_none());
        self.is_overlapping = self.unacknowledged.take().is_some() || is_in_burst;
        (self.is_followed, self.last_count) = (is_connected && is_idle, None);
        self.message.reset();
    }

    pub(super) fn is_followed(&self) -> bool {
        self.is_followed
    }

    /// The request, once it is whole.
    pub(super) fn push(&mut self, header: Header, fragment: &Fragment<&[u8]>) -> Option<Kept> {
        let was_under_way = self.message.next_count().is_some();
        let is_repeat = self.last_count.replace(fragment.count) == Some(fragment.count);
        let progress = self.message.push_view(fragment);
        let rule = match fragment.kind {
            _ if progress != Progress::OutOfOrder => None,
            FragmentKind::First => Some(FIRST_COUNT),
            _ if is_repeat || !self.is_followed => None,
            _ if was_under_way => Some(SKIP),
            _ => Some(NO_FIRST),
        };
        self.is_followed = !matches!(progress, Progress::OutOfOrder | Progress::TooLong);
        self.is_overlapping |=
            self.unacknowledged.replace((header, fragment.count, rule)).is_some();
        self.is_whole = matches!(progress, Progress::Complete(_));
        if let Progress::Complete(body) = progress { Some(body) } else { None }
    }

    /// A reply has come, which follows the last fragment's acknowledgement.
    pub(super) fn judge_unacknowledged(&mut self) -> Judgement {
        if !std::mem::take(&mut self.is_whole) || self.is_overlapping {
            return Ok(());
        }
        let Some((_, count, _)) = self.unacknowledged.take() else {
            self.ignored_ends = 0;
            return Ok(());
        };
        self.ignored_ends = self.ignored_ends.saturating_add(1);
        let message = format!("it replied without acknowledging fragment {count}, the last");
        Err(Breach::new(ACKNOWLEDGED, message).doubted_if(self.ignored_ends < HABIT))
    }

    pub(super) fn acknowledgement(
        &mut self,
        header: Header,
        ack: &Fragment<&[u8]>,
    ) -> Option<Judgement> {
        let (asked, count, rule) = self.unacknowledged.take()?;
        if self.is_overlapping {
            return Some(Ok(()));
        }
        if let Some(rule) = rule.filter(|_| ack.count == count && ack.data == [Fragment::ACCEPTED])
        {
            let breach = Breach::new(rule, format!("it accepted fragment {count}, out of order"));
            return Some(Err(breach));
        }
        let counted = ensure_same(ACKNOWLEDGED, "count of the acknowledgement", count, ack.count);
        // It may be for a later fragment, which was lost like this one's acknowledgement.
        let has_doubt = ack.count > count && self.message.next_count().is_some();
        Some(
            counted
                .map_err(|it| it.doubted_if(has_doubt))
                .and_then(|()| judge_header(asked, header)),
        )
    }
}

pub(super) struct Outgoing {
    message: Reassembly,
    last: Option<Fragment<Kept>>,
    sendings: u32,
    /// The master's best answer to the last fragment.
    ack: Option<Fragment<Kept>>,
    /// Fragments in a row that did not wait.
    hasty: u32,
    /// A bit for each count that was acknowledged before its fragment came.
    early_acks: u64,
}

impl Default for Outgoing {
    fn default() -> Self {
        Self {
            message: Reassembly::new(MAX_MESSAGE),
            last: None,
            sendings: 0,
            ack: None,
            hasty: 0,
            early_acks: 0,
        }
    }
}

impl Outgoing {
    pub(super) fn restart(&mut self) {
        self.message.reset();
        (self.last, self.ack, self.sendings) = (None, None, 0);
    }

    /// By a reply that is not fragmented.
    pub(super) fn end(&mut self) {
        self.restart();
        (self.hasty, self.early_acks) = (0, 0);
    }

    pub(super) fn expect_reply(&mut self) {
        self.early_acks = 0;
    }

    pub(super) fn is_resent(&self, fragment: &Fragment<&[u8]>) -> bool {
        self.last.as_ref().is_some_and(|it| *it == fragment.keep())
    }

    pub(super) fn acknowledge(&mut self, ack: &Fragment<&[u8]>) {
        let count = |fragment: &Option<Fragment<Kept>>| fragment.as_ref().map(|it| it.count);
        if count(&self.last) != Some(ack.count) {
            self.early_acks |= 1 << ack.count;
        }
        if self.ack.is_none() || count(&self.ack) != count(&self.last) {
            self.ack = Some(ack.keep());
        }
    }

    /// Of a fragment that has come where a reply should begin. Count 0 leaves no room for a lost one.
    pub(super) fn judge_start(&self, fragment: &Fragment<&[u8]>) -> Judgement {
        let is_under_way = self.message.next_count().is_some() || self.is_resent(fragment);
        ensure!(
            fragment.kind == FragmentKind::First || fragment.count != 0 || is_under_way,
            IN_ORDER,
            "the reply's fragment 0 is not marked as its first"
        );
        Ok(())
    }

    /// A gap only warns, since the fragment that was due may have been lost with its acknowledgement.
    pub(super) fn judge_order(&self, fragment: &Fragment<&[u8]>) -> Judgement {
        let Some(due) = self.message.next_count() else { return Ok(()) };
        let has_reached_master = self.early_acks & 1 << due != 0;
        let count = fragment.count;
        if (due, count) == (1, 0) {
            return ensure_same(IN_ORDER, "count of the second fragment", due, count)
                .map_err(Breach::firm);
        }
        advise!(
            count == due || has_reached_master,
            IN_ORDER,
            "count of the fragment: expected {due}, received {count}, unless frames were lost"
        );
        Ok(())
    }

    /// The reply, once it is whole. `asked` is the header of its request, if that is known.
    pub(super) fn push(
        &mut self,
        header: Header,
        fragment: &Fragment<&[u8]>,
        asked: Option<Header>,
    ) -> (Option<Kept>, Option<Judgement>) {
        if self.is_resent(fragment) {
            self.sendings = self.sendings.saturating_add(1);
            return (None, Some(self.judge_sendings(asked.is_some())));
        }
        let (previous, ack) = (self.last.replace(fragment.keep()), self.ack.take());
        self.sendings = 1;
        let progress = self.message.push_view(fragment);
        let judgement = match (asked, previous) {
            (None, _) => Some(Ok(())),
            _ if fragment.kind == FragmentKind::First => Some(judge_first(fragment.count)),
            (_, None) => None,
            // Those between may have been lost with their acknowledgements.
            _ if progress == Progress::OutOfOrder => None,
            (Some(asked), Some(previous)) => {
                Some(judge_header(asked, header).and(self.judge_wait(previous.count, ack)))
            }
        };
        (if let Progress::Complete(body) = progress { Some(body) } else { None }, judgement)
    }

    fn judge_sendings(&self, is_asked: bool) -> Judgement {
        let times = self.sendings;
        ensure!(
            !is_asked || times <= MAX_SENDINGS,
            ABANDONED,
            "it sent one fragment {times} times"
        );
        Ok(())
    }

    fn judge_wait(&mut self, count: u8, ack: Option<Fragment<Kept>>) -> Judgement {
        if self.early_acks & 1 << count != 0 {
            self.early_acks &= !(1 << count);
            return Ok(());
        }
        let Some(ack) = ack else {
            self.hasty = self.hasty.saturating_add(1);
            let message = format!("it went on before fragment {count} was acknowledged");
            return Err(Breach::new(WAITS_FOR_ACK, message).doubted_if(self.hasty < HABIT));
        };
        self.hasty = 0;
        let received = ack.count;
        advise!(received == count, WRONG_ACK, "it took count {received} for fragment {count}");
        ensure!(*ack.data != [Fragment::TOO_MUCH_DATA], REFUSED, "it went on after status 01");
        Ok(())
    }
}

fn judge_first(count: u8) -> Judgement {
    if count == DISPUTED_COUNT {
        return Ok(());
    }
    ensure_same(IN_ORDER, "count of the first fragment", 0, count).map_err(Breach::firm)
}
