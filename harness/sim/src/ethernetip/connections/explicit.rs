//! Class 3 connections: router messages with a sequence count.

use std::ops::RangeInclusive;

use enconform_wire::{
    cip::Status,
    ethernetip::{ConnectionId, ConnectionType, ExtendedStatus, ForwardOpen, Opened},
};

use super::Traffic;
use crate::ethernetip::{
    device::Device,
    encapsulation::Unserved,
    model::MILLISECOND,
    router::{Refusal, Sender, emit_reply},
};

/// The least holds a count and a reply without data. Only a Large_Forward_Open can pass 511.
const SIZES: RangeInclusive<u16> = 6..=4002;

/// A request or a reply.
#[derive(Debug, Clone)]
pub(crate) struct Packet {
    pub(crate) id: ConnectionId,
    pub(crate) count: u16,
    pub(crate) message: Vec<u8>,
}

impl Device {
    pub(super) fn open_explicit(
        &mut self,
        sender: Sender,
        request: ForwardOpen,
    ) -> Result<Opened, Refusal> {
        use ExtendedStatus as Code;
        for (flow, bad_type, bad_size) in [
            (request.to_target, Code::BAD_TYPE_TO_TARGET, Code::BAD_SIZE_TO_TARGET),
            (request.to_originator, Code::BAD_TYPE_TO_ORIGINATOR, Code::BAD_SIZE_TO_ORIGINATOR),
        ] {
            if flow.kind != ConnectionType::PointToPoint {
                return Err(bad_type.into());
            }
            if !SIZES.contains(&flow.size) {
                return Err(Refusal::of_size(bad_size, *SIZES.end()));
            }
        }
        if request.to_target.interval < MILLISECOND {
            return Err(Code::RPI_UNSUPPORTED.into());
        }
        let open = self.connections.iter().filter(|connection| !connection.is_io()).count();
        if open >= self.model.capacity.explicit_connections {
            return Err(Code::OUT_OF_CONNECTIONS.into());
        }
        Ok(self.establish(sender, request, Traffic::Explicit { last_reply: None }))
    }

    /// Where a class 3 connection keeps its last reply.
    pub(crate) fn last_reply(&mut self, id: ConnectionId) -> Option<&mut Option<Packet>> {
        match &mut self.connection(id)?.traffic {
            Traffic::Explicit { last_reply } => Some(last_reply),
            Traffic::Io(_) => None,
        }
    }

    pub(crate) fn plain_converse(
        &mut self,
        sender: Sender,
        request: Packet,
    ) -> Result<Packet, Unserved> {
        let (now, unknown) = (self.now, self.model.dialect.unknown_connection);
        let connection = self.connection(request.id);
        let connection = connection
            .filter(|it| !it.is_io() && it.opener.client == sender.client)
            .ok_or(unknown)?;
        connection.feed_watchdog(now);
        let flow = connection.terms.to_originator;

        // The same count again asks for the same reply, not for the same deed.
        if let Traffic::Explicit { last_reply: Some(last) } = &connection.traffic
            && last.count == request.count
        {
            return Ok(Packet { id: flow.id, ..last.clone() });
        }
        let mut message = self.route(sender, &request.message);
        if size_of_val(&request.count) + message.len() > flow.size.into() {
            message = emit_reply(&request.message, Err(Status::REPLY_TOO_LONG.into()));
        }
        let reply = Packet { id: flow.id, count: request.count, message };
        // The request may have closed the connection that it came on.
        if let Some(last_reply) = self.last_reply(request.id) {
            *last_reply = Some(reply.clone());
        }
        Ok(reply)
    }
}
