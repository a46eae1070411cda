//! The 24-byte header, and the cutting of a TCP stream into messages.

use std::{fmt, ops::Deref};

use crate::{ParseError, codes::codes, error::Reader};

codes! {
    Command(u16, 4) {
        NOP = 0x00, "NOP";
        LIST_SERVICES = 0x04, "ListServices";
        LIST_IDENTITY = 0x63, "ListIdentity";
        LIST_INTERFACES = 0x64, "ListInterfaces";
        REGISTER_SESSION = 0x65, "RegisterSession";
        UNREGISTER_SESSION = 0x66, "UnRegisterSession";
        SEND_RR_DATA = 0x6F, "SendRRData";
        SEND_UNIT_DATA = 0x70, "SendUnitData";
    }
}

codes! {
    EncapsulationStatus(u32) {
        SUCCESS = 0x00, "success";
        BAD_COMMAND = 0x01, "unsupported command";
        NO_MEMORY = 0x02, "no memory";
        BAD_DATA = 0x03, "malformed data";
        BAD_SESSION = 0x64, "invalid session";
        BAD_LENGTH = 0x65, "invalid length";
        BAD_VERSION = 0x69, "unsupported version";
        WRONG_PORT = 0x6A, "not allowed on this port";
    }
}

/// 0 is no session.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct SessionHandle(pub u32);

impl fmt::Display for SessionHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message<Bytes = Vec<u8>> {
    pub command: Command,
    pub session: SessionHandle,
    pub status: EncapsulationStatus,
    /// The sender's own, which a reply repeats.
    pub context: [u8; 8],
    pub options: u32,
    pub data: Bytes,
}

impl<Bytes: Deref<Target = [u8]>> Message<Bytes> {
    pub fn as_view(&self) -> Message<&[u8]> {
        self.with_data(&self.data[..])
    }

    fn with_data<Other>(&self, data: Other) -> Message<Other> {
        let Self { command, session, status, context, options, .. } = *self;
        Message { command, session, status, context, options, data }
    }
}

impl<'a> Message<&'a [u8]> {
    /// `bytes` must be exactly one message.
    pub fn view(bytes: &'a [u8]) -> Result<Self, ParseError> {
        let mut reader = Reader::new(bytes);
        let (header, length) = Self::read_header(&mut reader)?;
        let data = reader.bytes(length, "data")?;
        reader.finish("a message of that length").map(|()| Self { data, ..header })
    }

    /// With all the bytes after its header as its data, and the length that the header claims.
    pub fn view_any_length(bytes: &'a [u8]) -> Result<(Self, usize), ParseError> {
        let mut reader = Reader::new(bytes);
        let (header, length) = Self::read_header(&mut reader)?;
        Ok((Self { data: reader.rest(), ..header }, length))
    }

    #[inline]
    fn read_header(reader: &mut Reader<'_>) -> Result<(Self, usize), ParseError> {
        let command = Command(reader.u16("command")?);
        let length = reader.u16("length")?;
        let header = Self {
            command,
            session: SessionHandle(reader.u32("session handle")?),
            status: EncapsulationStatus(reader.u32("status")?),
            context: reader.array("sender context")?,
            options: reader.u32("options")?,
            data: &[],
        };
        Ok((header, length.into()))
    }

    pub fn keep<Bytes: From<&'a [u8]>>(&self) -> Message<Bytes> {
        self.with_data(self.data.into())
    }
}

impl Message {
    pub const HEADER: usize = 24;
    /// RegisterSession's data, both ways: version 1, and no flags.
    pub const VERSION_1: [u8; 4] = [1, 0, 0, 0];

    pub fn new(command: Command, data: &[u8]) -> Self {
        Self {
            command,
            session: SessionHandle::default(),
            status: EncapsulationStatus::SUCCESS,
            context: [0; 8],
            options: 0,
            data: data.into(),
        }
    }

    /// `bytes` must be exactly one message.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        Message::view(bytes).map(|it| it.keep())
    }

    pub fn emit(&self) -> Vec<u8> {
        [
            &self.command.0.to_le_bytes()[..],
            &(self.data.len() as u16).to_le_bytes(),
            &self.session.0.to_le_bytes(),
            &self.status.0.to_le_bytes(),
            &self.context,
            &self.options.to_le_bytes(),
            &self.data,
        ]
        .concat()
    }
}

/// Takes a TCP stream in any pieces, and gives whole messages. A length has 16 bits, so one that
/// is emptied after each push holds little more than 64 KiB.
#[derive(Debug, Clone, Default)]
pub struct Deframer {
    pending: Vec<u8>,
}

impl Deframer {
    pub fn push(&mut self, bytes: &[u8]) {
        self.pending.extend(bytes);
    }

    pub fn pop(&mut self) -> Option<Message> {
        let message: Message = first_message(&self.pending)?.0.keep();
        self.pending.drain(..Message::HEADER + message.data.len());
        Some(message)
    }

    /// Like `push` and then every `pop`, but copies only what is left unfinished.
    pub fn feed(&mut self, bytes: &[u8], mut each: impl FnMut(&Message<&[u8]>)) {
        let mut unused = |mut bytes: &[u8]| {
            while let Some((message, rest)) = first_message(bytes) {
                each(&message);
                bytes = rest;
            }
            bytes.len()
        };
        if self.pending.is_empty() {
            self.push(&bytes[bytes.len() - unused(bytes)..]);
        } else {
            self.push(bytes);
            self.pending.drain(..self.pending.len() - unused(&self.pending));
        }
    }

    /// The start of a message whose end has not come.
    pub fn pending(&self) -> &[u8] {
        &self.pending
    }
}

/// And the bytes after it.
fn first_message(bytes: &[u8]) -> Option<(Message<&[u8]>, &[u8])> {
    let (message, length) = Message::view_any_length(bytes).ok()?;
    let (data, rest) = message.data.split_at_checked(length)?;
    Some((Message { data, ..message }, rest))
}
