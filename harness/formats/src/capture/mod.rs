//! Recorded traffic, read as a stream: candump, Vector ASC, PEAK TRC, pcap and pcapng.

mod asc;
mod candump;
mod link;
mod log;
mod pcap;
mod trc;
mod window;
mod words;

use std::{io::Read, net::SocketAddrV4, time::Duration};

use self::window::Window;
use crate::FileError;

/// CAN buses or interfaces in one file.
const MAX_CHANNELS: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Record<'a> {
    /// Counts the frames from 1, as Wireshark does.
    pub number: u64,
    /// Only in a text log.
    pub line: Option<usize>,
    /// From a moment of the file's choosing.
    pub time: Option<Duration>,
    /// Counts the file's buses or interfaces from 0.
    pub channel: u8,
    pub payload: Payload<'a>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Payload<'a> {
    /// A classic data frame with an 11-bit identifier.
    Can {
        id: u16,
        data: &'a [u8],
        /// The file ends here, and nothing says that the data is whole.
        may_be_cut: bool,
    },
    Tcp(Segment<'a>),
    Udp {
        from: SocketAddrV4,
        to: SocketAddrV4,
        data: &'a [u8],
    },
    Profibus {
        octets: &'a [u8],
        /// The recorder sent it, so no noise can have changed the record.
        outbound: bool,
    },
    CanError,
    /// The recorder says that it lost frames. This is no frame, and has the number of the last.
    Dropped,
    /// A frame of which the recorder kept only the start.
    Truncated,
    /// Of a link type that is not read.
    UnknownLink(u16),
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Segment<'a> {
    pub from: SocketAddrV4,
    pub to: SocketAddrV4,
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub reset: bool,
    pub data: &'a [u8],
}

/// What is known of a file once it has been read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outline {
    pub format: &'static str,
    /// It ends inside a frame, which is left out.
    pub cut_off: bool,
    /// Lines of other text above a log, such as the command that made it.
    pub title_lines: usize,
}

/// Hands each record of `input` to `each`. The format is told by the content, and `file` is only
/// for messages.
pub fn read(
    file: &str,
    mut input: impl Read,
    mut each: impl FnMut(Record<'_>),
) -> Result<Outline, FileError> {
    let mut window = Window::new(file, &mut input)?;
    let refusal = match window.bytes() {
        [0x0A, 0x0D, 0x0D, 0x0A, ..] => return pcap::read_pcapng(&mut window, &mut each),
        [0xA1, 0xB2, 0xC3, 0xD4, ..]
        | [0xD4, 0xC3, 0xB2, 0xA1, ..]
        | [0xA1, 0xB2, 0x3C, 0x4D, ..]
        | [0x4D, 0x3C, 0xB2, 0xA1, ..] => return pcap::read_pcap(&mut window, &mut each),
        [] => "it is empty",
        [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] => {
            "it is compressed; unpack it first"
        }
        [b'L', b'O', b'G', b'G', 0x90, ..] => "it is a Vector BLF file; export it as ASC",
        _ => return log::read(&mut window, &mut each),
    };
    Err(window.error(refusal))
}
