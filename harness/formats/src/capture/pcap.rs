//! The containers pcap and pcapng.

use std::{error::Error, time::Duration};

use pcap_file::{
    Endianness,
    pcap::{PcapParseError, PcapParser, PcapTsResolution},
    pcapng::{
        Block, PcapNgParseError, PcapNgParser, PcapNgState, RawBlock,
        blocks::{
            enhanced_packet::EnhancedPacketOption,
            interface_description::{InterfaceDescriptionBlock, InterfaceTsResolution},
        },
    },
};

use super::{MAX_CHANNELS, Outline, Payload, Record, link::Links, window::Window};
use crate::FileError;

const MAX_BLOCK: usize = 4 << 20;
/// The parser keeps every description of an interface.
const MAX_INTERFACE_BLOCK: usize = 64 << 10;

const SECTION: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
const OUTBOUND: u32 = 2;

enum Snag {
    /// So many bytes are needed.
    Incomplete(usize),
    Damaged(String),
}

impl Snag {
    fn damaged(mut error: &dyn Error) -> Self {
        while let Some(cause) = error.source() {
            error = cause;
        }
        Self::Damaged(error.to_string())
    }
}

impl From<PcapParseError> for Snag {
    fn from(error: PcapParseError) -> Self {
        match error {
            PcapParseError::IncompleteBuffer(needed, _) => Self::Incomplete(needed),
            other => Self::damaged(&other),
        }
    }
}

impl From<PcapNgParseError> for Snag {
    fn from(error: PcapNgParseError) -> Self {
        match error {
            PcapNgParseError::IncompleteBuffer(needed, _) => Self::Incomplete(needed),
            other => Self::damaged(&other),
        }
    }
}

/// Calls `step` with the unused bytes until there are none. It says how many it has left.
fn drive(
    window: &mut Window<'_>,
    format: &'static str,
    mut step: impl FnMut(&[u8]) -> Result<usize, Snag>,
) -> Result<Outline, FileError> {
    let mut offset = 0_u64;
    let cause = loop {
        let available = window.bytes().len();
        match step(window.bytes()) {
            Ok(left) => {
                window.consume(available - left);
                offset += (available - left) as u64;
            }
            Err(Snag::Damaged(cause)) => break cause,
            Err(Snag::Incomplete(needed)) if needed.max(available) > MAX_BLOCK => {
                break format!("a record claims more than {} MiB", MAX_BLOCK >> 20);
            }
            Err(Snag::Incomplete(_)) if window.extend()? => {}
            Err(Snag::Incomplete(_)) if offset == 0 => break "it ends inside its header".into(),
            Err(Snag::Incomplete(_)) => {
                return Ok(Outline { format, cut_off: available > 0, title_lines: 0 });
            }
        }
    };
    Err(window.error(format!("this {format} file is damaged at byte {offset}: {cause}")))
}

fn blank<'a>(number: u64, time: Option<Duration>) -> Record<'a> {
    Record { number, line: None, time, channel: 0, payload: Payload::Other }
}

pub(super) fn read_pcap(
    window: &mut Window<'_>,
    each: &mut dyn FnMut(Record<'_>),
) -> Result<Outline, FileError> {
    let (mut parser, mut links, mut number) = (None::<PcapParser>, Links::default(), 0);
    drive(window, "pcap", |bytes| {
        let Some(parser) = &parser else {
            let (rest, started) = PcapParser::new(bytes)?;
            parser = Some(started);
            return Ok(rest.len());
        };
        let ((rest, packet), header) = (parser.next_raw_packet(bytes)?, parser.header());
        let fraction = match header.ts_resolution {
            PcapTsResolution::MicroSecond => Duration::from_micros(packet.ts_frac.into()),
            PcapTsResolution::NanoSecond => Duration::from_nanos(packet.ts_frac.into()),
        };
        let time = Some(Duration::from_secs(packet.ts_sec.into()) + fraction);
        let is_whole = packet.incl_len >= packet.orig_len;
        // The upper bits say whether frames have their checksum.
        let link = u32::from(header.datalink) as u16;
        number += 1;
        let mut record = blank(number, time);
        links.open(link, 0, &packet.data, is_whole, &mut record);
        each(record);
        Ok(rest.len())
    })
}

pub(super) fn read_pcapng(
    window: &mut Window<'_>,
    each: &mut dyn FnMut(Record<'_>),
) -> Result<Outline, FileError> {
    let (mut parser, mut links, mut number) = (None::<PcapNgParser>, Links::default(), 0);
    let mut interfaces = Vec::new();
    drive(window, "pcapng", |bytes| {
        let Some(parser) = &mut parser else {
            let (rest, started) = PcapNgParser::new(bytes)?;
            parser = Some(started);
            return Ok(rest.len());
        };
        let (rest, block) = parser.next_raw_block(bytes)?;
        let state = parser.state();
        match block.type_ {
            INTERFACE if state.interfaces().len() > MAX_CHANNELS => {
                return Err(Snag::Damaged(format!("it has more than {MAX_CHANNELS} interfaces")));
            }
            INTERFACE if block.body.len() > MAX_INTERFACE_BLOCK => {
                return Err(Snag::Damaged("an interface's description is too long".into()));
            }
            INTERFACE => interfaces.extend(state.interfaces().last().map(Interface::of)),
            SECTION => interfaces.clear(),
            ENHANCED_PACKET | SIMPLE_PACKET | OBSOLETE_PACKET => {
                let cause = "a packet is longer than its block, or is of no known interface";
                let packet = Packet::of(&block, state, &interfaces)
                    .ok_or_else(|| Snag::Damaged(cause.into()))?;
                number += 1;
                let mut record = blank(number, packet.time);
                links.open(
                    packet.link,
                    packet.interface,
                    packet.data,
                    packet.is_whole,
                    &mut record,
                );
                if let Payload::Profibus { outbound, .. } = &mut record.payload {
                    *outbound = is_outbound(&block, state);
                }
                each(record);
            }
            _ => {}
        }
        Ok(rest.len())
    })
}

/// What every packet needs of its interface's description.
struct Interface {
    link: u16,
    /// `None` if its times have an offset.
    resolution: Option<InterfaceTsResolution>,
}

impl Interface {
    fn of(block: &InterfaceDescriptionBlock<'_>) -> Self {
        let resolution = (block.ts_offset() == 0).then(|| block.ts_resolution());
        Self { link: u32::from(block.linktype) as u16, resolution }
    }
}

struct Packet<'a> {
    link: u16,
    interface: u8,
    time: Option<Duration>,
    data: &'a [u8],
    is_whole: bool,
}

impl<'a> Packet<'a> {
    /// Leaves the options unread, which is faster, and takes a comment in any encoding.
    fn of(block: &'a RawBlock<'_>, state: &PcapNgState, interfaces: &[Interface]) -> Option<Self> {
        let is_big = state.endianness() == Endianness::Big;
        let word = |index: usize| {
            let bytes = *block.body.get(4 * index..)?.first_chunk()?;
            Some(if is_big { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
        };
        let interface = match block.type_ {
            SIMPLE_PACKET => 0,
            OBSOLETE_PACKET if is_big => word(0)? >> 16,
            OBSOLETE_PACKET => word(0)? & 0xFFFF,
            _ => word(0)?,
        };
        let Interface { link, resolution } = *interfaces.get(interface as usize)?;
        let (time, data, length) = if block.type_ == SIMPLE_PACKET {
            let (length, padded) = (word(0)? as usize, &block.body[4..]);
            (None, padded.get(..length).unwrap_or(padded), length)
        } else {
            let (high, low) = (word(1)?, word(2)?);
            let ticks = u64::from(high) << 32 | u64::from(low);
            // The usual ones are spared a division of 128 bits.
            let time = match resolution {
                Some(InterfaceTsResolution::MICRO) => Some(Duration::from_micros(ticks)),
                Some(InterfaceTsResolution::NANO) => Some(Duration::from_nanos(ticks)),
                _ => state.decode_timestamp(interface, high, low).ok(),
            };
            (time, block.body.get(20..)?.get(..word(3)? as usize)?, word(4)? as usize)
        };
        Some(Self { link, interface: interface as u8, time, data, is_whole: data.len() >= length })
    }
}

fn is_outbound(block: &RawBlock<'_>, state: &PcapNgState) -> bool {
    let Ok(Block::EnhancedPacket(packet)) = block.clone().try_into_block(state) else {
        return false;
    };
    let mut options = packet.options.iter();
    options.any(|it| matches!(it, EnhancedPacketOption::Flags(flags) if flags & 3 == OUTBOUND))
}
