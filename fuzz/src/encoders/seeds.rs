//! Our transcripts, as steps.

use enconform_link::control::Command;
use enconform_runner::Dut;
use enconform_sim::Kind;
use enconform_testbed::{Bus, cases_of};

use super::{
    Peer,
    step::{Act, Step},
};
use crate::{
    names::key_of,
    samples::{Line, Transcript},
    target::Seeds,
};

const MAX_STEPS: usize = 48;

/// Each transcript on the plain encoder, and each fault and variant on some transcript. A fault
/// gets that of a case which catches it, alone and with a variant.
pub(crate) fn seeds<P: Peer>() -> Seeds {
    let transcripts = Transcript::all_of(P::Suite::SUITE);
    let (cases, mutations) = (cases_of::<P::Suite>(), P::Suite::mutations());
    let seed = |fault: &str, variant: &str, transcript: &Transcript| {
        let steps = transcript.lines.iter().filter_map(step::<P>).take(MAX_STEPS).flatten();
        key_of(fault).into_iter().chain(key_of(variant)).chain(steps).collect()
    };
    let catching = |fault: &str| {
        let case = cases.iter().find(|case| case.spec().catches.iter().any(|it| it == fault))?;
        transcripts.iter().find(|it| it.path.ends_with(&format!("{}.snap", case.spec().id)))
    };
    let of =
        |kinds: &[Kind]| Vec::from_iter(mutations.iter().filter(|it| kinds.contains(&it.kind)));
    let (faults, variants) = (of(&[Kind::Fault]), of(&[Kind::Variant, Kind::Quirk]));
    let companions = || variants.iter().cycle().zip(transcripts.iter().cycle());

    let mut seeds: Seeds = transcripts.iter().map(|it| seed("", "", it)).collect();
    seeds.extend(
        companions()
            .take(transcripts.len().max(variants.len()))
            .map(|(variant, it)| seed("", variant.name, it)),
    );
    for (fault, (variant, any)) in faults.iter().zip(companions()) {
        let transcript = catching(fault.name).unwrap_or(any);
        seeds.extend(["", variant.name].map(|variant| seed(fault.name, variant, transcript)));
    }
    seeds
}

fn step<P: Peer>(line: &Line) -> Option<Vec<u8>> {
    let on_bench = |command, pause_ms| Step { act: Act::Bench(command), pause_ms }.write();
    Some(match *line {
        Line::Frame(ref frame) if frame.is_sent => {
            let (channel, bytes) = P::step_for(frame);
            let channel = P::CHANNELS.iter().position(|it| *it == channel)? as u8;
            Step { act: Act::Send { channel, bytes: &bytes }, pause_ms: P::USUAL_PAUSE_MS }.write()
        }
        Line::Frame(_) => return None,
        Line::Wait { millis } => on_bench(Command::Angle, millis),
        Line::Bench(command @ Command::Power(true)) => on_bench(command, 2500),
        Line::Bench(command) => on_bench(command, P::USUAL_PAUSE_MS),
    })
}
