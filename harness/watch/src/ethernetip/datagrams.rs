//! Requests over UDP, and whether their replies repeat the sender context.

use std::{collections::VecDeque, net::SocketAddrV4, time::Duration};

use enconform_wire::{
    Hex,
    ethernetip::{Command, Message},
};

use crate::{
    log::Moment,
    rule::{Breach, Judgement},
};

const MAX_REQUESTS: usize = 64;
/// A device may put off its reply to a broadcast for 2 s.
const PATIENCE: Duration = Duration::from_secs(3);
/// A datagram is easily missing from a capture, so only a habit is the device's.
const MISSES_THAT_FAIL: u32 = 3;

type Context = [u8; 8];

struct Asked {
    from: SocketAddrV4,
    to: SocketAddrV4,
    command: Command,
    context: Context,
    at: Moment,
}

impl Asked {
    /// A subnet's broadcast address cannot be told for sure, but most end in 255.
    fn reaches(&self, device: SocketAddrV4) -> bool {
        self.to == device || self.to.ip().is_multicast() || self.to.ip().octets()[3] == u8::MAX
    }
}

/// How one device has repeated contexts.
#[derive(Default)]
pub(super) struct Echoes {
    last_repeated: Option<Context>,
    misses: u32,
}

/// The latest comes first.
#[derive(Default)]
pub(super) struct Datagrams(VecDeque<Asked>);

impl Datagrams {
    pub(super) fn request(
        &mut self,
        from: SocketAddrV4,
        to: SocketAddrV4,
        bytes: &[u8],
        at: Moment,
    ) {
        // A device may answer one whose length is wrong.
        if let Ok((Message { command, context, .. }, _)) = Message::view_any_length(bytes) {
            self.0.truncate(MAX_REQUESTS - 1);
            self.0.push_front(Asked { from, to, command, context, at });
        }
    }

    pub(super) fn judge_context(
        &self,
        rule: &'static str,
        (device, scanner): (SocketAddrV4, SocketAddrV4),
        reply: &Message<&[u8]>,
        echoes: &mut Echoes,
        now: Moment,
    ) -> Judgement {
        let asked = || self.0.iter().filter(|it| it.from == scanner && it.command == reply.command);
        if asked().any(|it| it.context == reply.context) {
            echoes.last_repeated = Some(reply.context);
            return Ok(());
        }
        // Its request may have been pushed out by a sweep of many addresses.
        if self.0.get(MAX_REQUESTS - 1).is_some_and(|it| !now.is_beyond(PATIENCE, it.at)) {
            return Ok(());
        }
        let latest = asked().find(|it| it.reaches(device) && !now.is_beyond(PATIENCE, it.at));
        // If that one has had its reply, the capture lacks the request for this.
        let Some(Asked { context, .. }) =
            latest.filter(|it| echoes.last_repeated != Some(it.context))
        else {
            return Ok(());
        };
        echoes.misses = echoes.misses.saturating_add(1);
        let (expected, received) = (Hex(context), Hex(&reply.context));
        let message = format!("sender context: expected {expected}, received {received}");
        let is_habit = echoes.last_repeated.is_none() && echoes.misses >= MISSES_THAT_FAIL;
        Err(Breach::new(rule, message).doubted_if(!is_habit))
    }
}
