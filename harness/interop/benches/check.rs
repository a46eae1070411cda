//! How fast `check` is beside `tshark -r` on the same file, and how it grows with the file.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
};

use enconform_interop::{Rig, measure};

const FRAMES: usize = 1_000_000;
const TARGET_RATIO: f64 = 10.0;
const TARGET_MIB: f64 = 64.0;
const ENHANCED_PACKET: u32 = 6;

/// Whether a packet is a poll, its reply, or class 1 data, as most of a machine's traffic is.
fn is_cyclic(packet: &[u8]) -> bool {
    matches!(packet, [0, 0, 4, 0x1D, ..] | [0, 0, 3, 0xC3, ..])
        || packet.get(28..32) == Some(&[2, 0, 2, 0x80])
}

/// Repeats the packets of a run's capture, without their comments, until there are `frames`.
fn lengthen(run: &[u8], is_only_cyclic: bool, frames: usize, path: &Path) {
    let is_big = run[8] == 0x1A;
    let order = |word: u32| if is_big { word.to_be() } else { word.to_le() };
    let word =
        |block: &[u8], at| order(u32::from_ne_bytes(*block[at..].first_chunk().expect("a word")));
    let time = |block| u64::from(word(block, 12)) << 32 | u64::from(word(block, 16));
    let mut file = BufWriter::new(File::create(path).expect("the folder is writable"));
    let (mut rest, mut packets) = (run, Vec::new());
    while !rest.is_empty() {
        let block;
        (block, rest) = rest.split_at(word(rest, 4) as usize);
        match word(block, 0) {
            ENHANCED_PACKET if is_only_cyclic && !is_cyclic(&block[28..]) => {}
            ENHANCED_PACKET => packets.push(block),
            _ => file.write_all(block).expect("there is room"),
        }
    }
    let round = 2 * (time(packets[packets.len() - 1]) - time(packets[0]));
    for (index, &block) in packets.iter().cycle().take(frames).enumerate() {
        let (at, size) = (time(block) + round * (index / packets.len()) as u64, word(block, 20));
        let length = 32 + size.next_multiple_of(4);
        let head = [ENHANCED_PACKET, length, 0, (at >> 32) as u32, at as u32, size, size];
        let [head, tail] = [&head[..], &[length]]
            .map(|words| words.iter().flat_map(|&it| order(it).to_ne_bytes()).collect::<Vec<u8>>());
        let data = &block[28..length as usize - 4];
        file.write_all(&[&head, data, &tail].concat()).expect("there is room");
    }
    file.flush().expect("there is room");
}

fn main() {
    println!("the traffic of a run, repeated to {FRAMES} frames");
    println!("the targets are {TARGET_RATIO} times tshark's speed, and under {TARGET_MIB} MiB");
    for (suite, is_only_cyclic) in
        [("devicenet", true), ("ethernetip", true), ("devicenet", false), ("ethernetip", false)]
    {
        let rig = Rig::release().for_suite(suite);
        rig.run("").exits(0);
        let run = fs::read(rig.path("out/traffic.pcapng")).expect("a run leaves its capture");
        lengthen(&run, is_only_cyclic, FRAMES, &rig.path("long"));
        let (ours, mib) = measure(&mut rig.command("check long"));
        let (json, _) = measure(&mut rig.command("check long --json"));
        let decoding = ["-n", "-d", "can.subdissector,devicenet", "-r", "long"];
        let (theirs, their_mib) = measure(rig.beside("tshark").args(decoding));
        lengthen(&run, is_only_cyclic, 10 * FRAMES, &rig.path("long"));
        let (longer, longer_mib) = measure(&mut rig.command("check long"));
        println!(
            "{suite}, {}",
            if is_only_cyclic { "cyclic data" } else { "all, most of it explicit" }
        );
        println!("  tshark        {theirs:>6.2} s {their_mib:>6.1} MiB");
        println!(
            "  check         {ours:>6.2} s {mib:>6.1} MiB  {:.1} times as fast",
            theirs / ours
        );
        println!("  check --json  {json:>6.2} s             {:.1} times as fast", theirs / json);
        println!(
            "  10 times more {longer:>6.2} s {longer_mib:>6.1} MiB  {:.1} times the time, {:.2} times the memory",
            longer / ours,
            longer_mib / mib
        );
    }
}
