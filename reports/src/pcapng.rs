//! traffic.pcapng. Each packet's comment names its case, and says what the frame means.

use std::{borrow::Cow, time::SystemTime};

use enconform_link::record::Direction;
use enconform_runner::RunResult;
use pcap_file::{
    DataLink,
    pcapng::{
        PcapNgWriteError, PcapNgWriter,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::InterfaceDescriptionBlock,
            opt_common::CommonOption,
            section_header::{SectionHeaderBlock, SectionHeaderOption},
        },
    },
};

/// The direction bits of a packet's flags.
const INBOUND: u32 = 1;
const OUTBOUND: u32 = 2;
/// A comment's length has 16 bits, and a device can make a long one.
const MAX_COMMENT: usize = 500;

pub(crate) fn render(run: &RunResult) -> Result<Vec<u8>, PcapNgWriteError> {
    let mut about = format!("enconform {}", env!("CARGO_PKG_VERSION"));
    if run.simulated() {
        about += ", simulated device";
    }
    let dropped: u64 = run.suites.iter().map(|suite| suite.capture.dropped).sum();
    if dropped > 0 {
        about += &format!(", less {dropped} packets that did not fit");
    }
    let options = vec![SectionHeaderOption::Common(CommonOption::Comment(about.into()))];
    let header = SectionHeaderBlock { options, ..SectionHeaderBlock::default() };
    let mut writer = PcapNgWriter::with_section_header(Vec::new(), header)?;

    let mut interfaces = Vec::new();
    for capture in run.suites.iter().map(|suite| &suite.capture) {
        let started = capture.started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        for packet in &capture.packets {
            if !interfaces.contains(&packet.link_type) {
                interfaces.push(packet.link_type);
                let link = DataLink::from(u32::from(packet.link_type.0));
                writer.write_pcapng_block(InterfaceDescriptionBlock::new(link, 0))?;
            }
            let flags = if packet.direction == Direction::Sent { OUTBOUND } else { INBOUND };
            let comment: String = packet.comment.chars().take(MAX_COMMENT).collect();
            writer.write_pcapng_block(EnhancedPacketBlock {
                interface_id: interfaces.iter().take_while(|&&it| it != packet.link_type).count()
                    as u32,
                timestamp: started + packet.at,
                original_len: packet.bytes.len() as u32,
                data: Cow::Borrowed(&packet.bytes),
                options: vec![
                    EnhancedPacketOption::Flags(flags),
                    EnhancedPacketOption::Common(CommonOption::Comment(comment.into())),
                ],
            })?;
        }
    }
    Ok(writer.into_inner())
}
