//! The stream of an slcan adapter.

use enconform_wire::{
    can::Bitrate,
    slcan::{Line, Splitter},
};

use super::devicenet::conversations;
use crate::target::Seeds;

pub(crate) fn check(stream: &[u8]) {
    let found = lines(stream);
    for line in &found {
        if let Some(emitted) = line.emit() {
            assert_eq!(lines(&emitted), std::slice::from_ref(line));
        }
    }
    check_frames_were_spelt_out(stream, &found);

    let ending_in = |ending: &[u8]| {
        let texts: Vec<&[u8]> = stream.split(|byte| b"\r\n".contains(byte)).collect();
        // A bare LF is no answer to a command, as a bare CR is.
        lines(&texts.join(ending)).into_iter().filter(|it| *it != Line::Accepted).collect()
    };
    let [cr, lf, cr_lf]: [Vec<Line>; 3] = [ending_in(b"\r"), ending_in(b"\n"), ending_in(b"\r\n")];
    assert!(cr == lf && cr == cr_lf, "{cr:?} with CR, {lf:?} with LF, {cr_lf:?} with both");

    check_memory_is_bounded(stream);

    let resumed = lines(&[stream, b"\rO\r"].concat());
    assert_eq!(resumed.last(), Some(&Line::Open), "a new line is not read afresh");
}

fn lines(stream: &[u8]) -> Vec<Line> {
    let mut splitter = Splitter::default();
    stream.iter().filter_map(|&byte| splitter.push(byte)).collect()
}

/// What the splitter holds shows only in its debug form.
fn check_memory_is_bounded(stream: &[u8]) {
    let mut splitter = Splitter::default();
    for &byte in stream.iter().filter(|byte| !b"\r\n".contains(byte)) {
        splitter.push(byte);
    }
    assert!(format!("{splitter:?}").len() < 1000, "a line with no end is kept: {splitter:?}");
}

/// Each frame is the start of a line of its own, so none is made of the tail of something else.
fn check_frames_were_spelt_out(stream: &[u8], found: &[Line]) {
    // BEL is a line in itself, wherever it comes.
    let text: Vec<u8> = stream.iter().copied().filter(|&byte| byte != 0x07).collect();
    let text = text.to_ascii_lowercase();
    let mut texts = text.split(|byte| b"\r\n".contains(byte));
    for frame in found.iter().filter(|line| matches!(line, Line::Frame(_))) {
        let spelling = frame.emit().unwrap().to_ascii_lowercase();
        assert!(texts.any(|it| it.starts_with(spelling.trim_ascii_end())), "{frame:?} is made up");
    }
}

pub(crate) fn seeds() -> Seeds {
    let opening = [Line::Close, Line::Refused, Line::SetBitrate(Bitrate(125_000)), Line::Open];
    let seed = |frames: Vec<_>| {
        let lines = opening.clone().into_iter().chain(frames.into_iter().map(Line::Frame).take(12));
        lines.flat_map(|line| line.emit().unwrap()).collect()
    };
    conversations().into_iter().map(seed).collect()
}
