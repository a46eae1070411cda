//! The ASCII protocol of serial CAN adapters (Lawicel slcan), in both directions.

use crate::can::{Bitrate, Frame};

/// The rates that `S0` to `S8` select.
const BITRATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];

/// Longer than any line of the protocol, a CAN FD frame with a timestamp included.
const MAX_LINE: usize = 160;
const BEL: u8 = 0x07;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Line {
    Frame(Frame),
    Open,
    Close,
    SetBitrate(Bitrate),
    /// An empty line, or `z`: the adapter took a command or a frame.
    Accepted,
    /// BEL: the adapter refused a command or a frame.
    Refused,
    /// Extended, remote and FD frames, and the queries of version and status.
    Ignored,
    Garbled,
}

impl Line {
    /// `None` for the lines that have no single spelling, and for a rate that slcan lacks.
    pub fn emit(&self) -> Option<Vec<u8>> {
        let text = match self {
            Self::Frame(frame) => {
                let data: String = frame.data().iter().map(|byte| format!("{byte:02X}")).collect();
                format!("t{:03X}{}{data}\r", frame.id(), frame.data().len())
            }
            Self::Open => "O\r".into(),
            Self::Close => "C\r".into(),
            Self::SetBitrate(rate) => {
                format!("S{}\r", BITRATES.iter().position(|&known| known == rate.0)?)
            }
            Self::Accepted => "\r".into(),
            Self::Refused => return Some(vec![BEL]),
            Self::Ignored | Self::Garbled => return None,
        };
        Some(text.into_bytes())
    }

    fn parse(line: &[u8]) -> Self {
        match line {
            [] | [b'z' | b'Z'] => Self::Accepted,
            [b'O'] => Self::Open,
            [b'C'] => Self::Close,
            [b'S', digit @ b'0'..=b'8'] => {
                Self::SetBitrate(Bitrate(BITRATES[usize::from(digit - b'0')]))
            }
            [b't', rest @ ..] => parse_frame(rest).map_or(Self::Garbled, Self::Frame),
            [first, rest @ ..]
                if b"TrRdDbBVvNFZMm".contains(first) && rest.iter().all(u8::is_ascii_hexdigit) =>
            {
                Self::Ignored
            }
            _ => Self::Garbled,
        }
    }
}

fn parse_frame(digits: &[u8]) -> Option<Frame> {
    let (id, digits) = digits.split_at_checked(3)?;
    let (len, digits) = digits.split_at_checked(1)?;
    let (data, timestamp) = digits.split_at_checked(2 * hex_number(len)? as usize)?;
    // Adapters append 16 or 32 bits of their own clock, which has no known origin.
    if ![0, 4, 8].contains(&timestamp.len()) {
        return None;
    }
    hex_number(timestamp)?;
    let data: Option<Vec<u8>> = data.chunks(2).map(|pair| Some(hex_number(pair)? as u8)).collect();
    Frame::new(hex_number(id)? as u16, &data?).ok()
}

fn hex_number(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)?))
}

/// Cuts a byte stream into lines, in bounded memory. CR, LF and CR LF each end one.
#[derive(Debug, Default)]
pub struct Splitter {
    line: Vec<u8>,
}

impl Splitter {
    pub fn push(&mut self, byte: u8) -> Option<Line> {
        match byte {
            BEL => Some(Line::Refused),
            b'\n' if self.line.is_empty() => None,
            b'\r' | b'\n' => Some(Line::parse(&std::mem::take(&mut self.line))),
            _ if self.line.len() == MAX_LINE => {
                // Keep it garbled to its end, so that its tail cannot pass for a frame.
                self.line.clear();
                self.line.push(b'?');
                Some(Line::Garbled)
            }
            _ => {
                self.line.push(byte);
                None
            }
        }
    }
}
