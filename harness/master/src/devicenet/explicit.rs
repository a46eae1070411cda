//! Requests and replies, in fragments where they need them.

use std::fmt::Display;

use enconform_link::can::Received;
use enconform_wire::{
    Hex,
    cip::{Attribute, ClassId, Service},
    devicenet::{
        ALLOCATE, BodyFormat, Choice, Connection, Fragment, FragmentKind, Message, Port, Progress,
        RELEASE, Reassembly, Reply, Request,
    },
};
use tokio::time::Instant;

use super::Master;
use crate::{Error, Mismatch};

/// The longest reply that an encoder has, a list of 255 attributes, fits several times.
const MAX_REPLY: usize = 1024;
const PACKET_RATE: u8 = 9;

impl Master {
    /// Allocates on the unconnected port, and demands success.
    pub async fn allocate(&mut self, choice: Choice) -> Result<(), Error> {
        let request = Request::allocate(choice, self.header.mac);
        self.demand(Port::Unconnected, &request).await.map(drop)
    }

    /// Releases on the unconnected port, and demands success.
    pub async fn release(&mut self, choice: Choice) -> Result<(), Error> {
        self.demand(Port::Unconnected, &Request::release(choice)).await.map(drop)
    }

    /// A request on the unconnected port that judges nothing, for reaching and tidying a slave that
    /// may be broken. Gives the body of whatever comes on the reply port.
    pub async fn knock(&mut self, request: &Request) -> Result<Option<Vec<u8>>, Error> {
        self.discard();
        self.send_request(Port::Unconnected, request).await?;
        let deadline = Instant::now() + self.timing.reply;
        let mut answer = None;
        while let Some(Received { frame, .. }) =
            self.receive(deadline.saturating_duration_since(Instant::now())).await?
        {
            if let ([_, body @ ..], true) =
                (frame.data(), frame.id() == Port::Reply.id(self.slave()))
            {
                answer = Some(body.to_vec());
                // Anything else may be left over from a failed case, with the real reply behind it.
                if [request.service, Service::ERROR]
                    .iter()
                    .any(|it| body.first() == Some(&(it.0 | 0x80)))
                {
                    break;
                }
            }
        }
        Ok(answer)
    }

    pub async fn get(&mut self, attribute: Attribute) -> Result<Vec<u8>, Error> {
        self.demand(Port::Request, &Request::get(attribute)).await
    }

    /// Reads an attribute that has exactly `N` bytes.
    pub async fn get_array<const N: usize>(&mut self, of: Attribute) -> Result<[u8; N], Error> {
        let value = self.get(of).await?;
        let length = value.len();
        value.try_into().map_err(|_| Mismatch::new(format!("length of {of}"), N, length).into())
    }

    pub async fn get_u8(&mut self, attribute: Attribute) -> Result<u8, Error> {
        self.get_array(attribute).await.map(u8::from_le_bytes)
    }

    pub async fn get_u16(&mut self, attribute: Attribute) -> Result<u16, Error> {
        self.get_array(attribute).await.map(u16::from_le_bytes)
    }

    pub async fn get_u32(&mut self, attribute: Attribute) -> Result<u32, Error> {
        self.get_array(attribute).await.map(u32::from_le_bytes)
    }

    /// Reads an attribute that the slave is free to refuse.
    pub async fn try_get(&mut self, attribute: Attribute) -> Result<Option<Vec<u8>>, Error> {
        Ok(match self.request(&Request::get(attribute)).await? {
            Reply::Success { data, .. } => Some(data),
            Reply::Refused(_) => None,
        })
    }

    /// Demands success, and gives the reply's data.
    pub async fn set(&mut self, attribute: Attribute, value: &[u8]) -> Result<Vec<u8>, Error> {
        self.demand(Port::Request, &Request::set(attribute, value)).await
    }

    /// An exchange on the explicit connection.
    pub async fn request(&mut self, request: &Request) -> Result<Reply, Error> {
        self.exchange(Port::Request, request).await
    }

    /// An exchange that must succeed. Gives the reply's data.
    pub async fn demand(&mut self, port: Port, request: &Request) -> Result<Vec<u8>, Error> {
        match self.exchange(port, request).await? {
            Reply::Success { data, .. } => Ok(data),
            Reply::Refused(refusal) => {
                Err(Mismatch::new(reply_to(request), "success", refusal).into())
            }
        }
    }

    pub async fn exchange(&mut self, port: Port, request: &Request) -> Result<Reply, Error> {
        self.check_nothing_unasked()?;
        self.send_request(port, request).await?;
        self.receive_reply(request).await
    }

    /// Sends a request, and sees its fragments acknowledged. Does not wait for the reply.
    pub async fn send_request(&mut self, port: Port, request: &Request) -> Result<(), Error> {
        let format = if port == Port::Unconnected { BodyFormat::default() } else { self.format };
        for message in Message::split(&request.emit(format)) {
            match message {
                Message::Fragment(fragment) => self.deliver(&fragment).await?,
                whole => self.send(port, &whole.emit(self.header)).await?,
            }
        }
        Ok(())
    }

    /// Sends a fragment or an acknowledgement, and waits for nothing.
    pub async fn send_fragment(&mut self, fragment: &Fragment) -> Result<(), Error> {
        self.send(Port::Request, &Message::Fragment(fragment.clone()).emit(self.header)).await
    }

    /// Sends a fragment, and demands that the slave accept it.
    pub async fn deliver(&mut self, fragment: &Fragment) -> Result<(), Error> {
        let status = self.offer(fragment).await?;
        let field = format!("status in the acknowledgement of {fragment}");
        Ok(Mismatch::check(field, Fragment::ACCEPTED, status)?)
    }

    /// Sends a fragment, and gives the status with which the slave acknowledges it.
    pub async fn offer(&mut self, fragment: &Fragment) -> Result<u8, Error> {
        self.send_fragment(fragment).await?;
        let awaited = format!("acknowledgement of {fragment}");
        let ack = self.receive_fragment(&awaited).await?;
        match ack.data[..] {
            [status] if ack.kind == FragmentKind::Ack && ack.count == fragment.count => Ok(status),
            _ => {
                let expected = Fragment::ack(fragment.count, Fragment::ACCEPTED);
                Err(Mismatch::new(awaited, expected, ack).into())
            }
        }
    }

    /// The next explicit frame, which must be a fragment. It is not acknowledged.
    pub async fn receive_fragment(&mut self, awaited: &str) -> Result<Fragment, Error> {
        match self.receive_message(awaited).await? {
            Message::Fragment(fragment) => Ok(fragment),
            Message::Whole(body) => {
                let received = format!("the unfragmented message {}", Hex(&body));
                Err(Mismatch::new(awaited, "a frame with the fragment flag", received).into())
            }
        }
    }

    pub async fn receive_reply(&mut self, request: &Request) -> Result<Reply, Error> {
        let awaited = reply_to(request);
        let body = self.receive_body(&awaited).await?;
        let reply = Reply::parse(&body).map_err(|why| malformed(&awaited, &body, why))?;
        if let Reply::Success { service, data } = &reply {
            Mismatch::check(format!("service in the {awaited}"), request.service, *service)?;
            if let (ALLOCATE, Some(code)) = (*service, data.first()) {
                self.format = BodyFormat::parse(code & 0x0F).unwrap_or(self.format);
            }
            self.note_success(request, data, awaited);
        }
        Ok(reply)
    }

    fn note_success(&mut self, request: &Request, data: &[u8], awaited: String) {
        match (request.service, request.attribute(), &request.data[..]) {
            (Service::SET, Some(rate), &[PACKET_RATE, low, high])
                if rate.object.class == ClassId::CONNECTION =>
            {
                let checked = check_granted(u16::from_le_bytes([low, high]), data, &awaited);
                self.habits.note_form("granted rate", checked);
                self.habits.note("rate in the", (rate, low, high), Hex(data), || awaited);
            }
            (service, Some(attribute), _) => self.habits.note_access(service, attribute, data),
            (ALLOCATE, ..) => {
                self.habits.note("data of the", (), format!("[{}]", Hex(data)), || awaited)
            }
            (RELEASE, ..) => {
                let checked =
                    Mismatch::check("bytes of data in the reply to Release", 0, data.len());
                self.habits.note_form("released", checked);
            }
            _ => {}
        }
    }

    async fn receive_body(&mut self, awaited: &str) -> Result<Vec<u8>, Error> {
        let mut reassembly = Reassembly::new(MAX_REPLY);
        // Counting frames as well as bytes ends a reply that repeats itself for ever.
        for _ in 0..MAX_REPLY / Fragment::MAX_DATA {
            let due = reassembly.next_count();
            let fragment = match due {
                Some(count) => {
                    self.receive_fragment(&format!("fragment {count} of the {awaited}")).await?
                }
                None => match self.receive_message(awaited).await? {
                    Message::Whole(body) => return Ok(body),
                    Message::Fragment(fragment) => fragment,
                },
            };
            let progress = reassembly.push(&fragment);
            if progress == Progress::OutOfOrder {
                let expected = due.map_or("first fragment 0".into(), |n| format!("fragment {n}"));
                return Err(Mismatch::new(awaited, expected, fragment).into());
            }
            self.send_fragment(&Fragment::ack(fragment.count, Fragment::ACCEPTED)).await?;
            if let Progress::Complete(body) = progress {
                return Ok(body);
            }
        }
        Err(Mismatch::new(awaited, "a last fragment", "fragments without end").into())
    }

    /// The next explicit frame, whose header must be the one that we sent.
    pub(super) async fn receive_message(&mut self, awaited: &str) -> Result<Message, Error> {
        let frame = self.expect(Port::Reply, awaited, self.timing.reply).await?.frame;
        let (header, message) =
            Message::parse(frame.data()).map_err(|why| malformed(awaited, frame.data(), why))?;
        Mismatch::check(format!("MAC ID in the {awaited}"), self.header.mac, header.mac)?;
        let xid = format!("XID in the {awaited}");
        Mismatch::check(xid, u8::from(self.header.xid), u8::from(header.xid))?;
        Ok(message)
    }
}

/// A rate of 0 turns the timers off, and so is not rounded up.
fn check_granted(asked: u16, data: &[u8], awaited: &str) -> Result<(), Mismatch> {
    let granted = data.try_into().map(u16::from_le_bytes);
    match granted
        .is_ok_and(|it| it >= Connection::least_granted_rate(asked) && (asked > 0 || it == 0))
    {
        true => Ok(()),
        false => {
            Err(Mismatch::new(awaited, format!("{asked}, rounded up"), format!("[{}]", Hex(data))))
        }
    }
}

fn malformed(awaited: &str, bytes: &[u8], why: impl Display) -> Mismatch {
    Mismatch::new(awaited, "a well-formed reply", format!("[{}]: {why}", Hex(bytes)))
}

fn reply_to(request: &Request) -> String {
    match (request.service, request.attribute()) {
        (ALLOCATE, _) => "reply to Allocate".into(),
        (RELEASE, _) => "reply to Release".into(),
        (Service::GET, Some(attribute)) => format!("reply to Get {attribute}"),
        (_, Some(attribute)) => format!("reply to Set {attribute}"),
        (service, None) => format!("reply to service {service}"),
    }
}
