//! The form of a step in an input. It is our own, so that seeds can be written in it: a kind, a
//! pause, a length, and that many bytes.

use arbitrary::Unstructured;
use enconform_link::control::Command;

/// Around the timers of the four encoders.
const PAUSES_MS: [u16; 16] =
    [0, 1, 2, 5, 10, 20, 35, 50, 100, 250, 500, 1100, 2500, 5000, 11_000, 31_000];
/// The kinds below this are channels.
const FIRST_COMMAND: u8 = 0xF0;

pub(super) struct Step<'a> {
    pub(super) act: Act<'a>,
    pub(super) pause_ms: u16,
}

pub(super) enum Act<'a> {
    Send { channel: u8, bytes: &'a [u8] },
    Bench(Command),
}

impl<'a> Step<'a> {
    pub(super) fn read(input: &mut Unstructured<'a>) -> Option<Self> {
        let &[kind, pause, length] = input.bytes(3).ok()?.first_chunk()?;
        let bytes = input.bytes(input.len().min(length.into())).ok()?;
        let [first, second] = Unstructured::new(bytes).arbitrary::<[f32; 2]>().ok()?.map(f64::from);
        let act = match kind.checked_sub(FIRST_COMMAND) {
            None => Act::Send { channel: kind, bytes },
            Some(code) => Act::Bench(match code {
                0 | 1 => Command::Power(code == 1),
                2 | 3 => Command::Fault(code == 3),
                4 | 5 => Command::Corrupt(code == 5),
                6 => Command::Turn(first),
                7 => Command::TurnTo(first),
                8 => Command::Spin { speed: first, gain: second },
                _ => Command::Angle,
            }),
        };
        Some(Self { act, pause_ms: PAUSES_MS[usize::from(pause) % PAUSES_MS.len()] })
    }

    /// The pause is rounded up, and the bytes are cut to what a length can say.
    pub(super) fn write(&self) -> Vec<u8> {
        let (kind, bytes) = match self.act {
            Act::Send { channel, bytes } => (channel, bytes[..bytes.len().min(255)].to_vec()),
            Act::Bench(command) => {
                let (code, numbers) = match command {
                    Command::Power(on) => (u8::from(on), [0.0; 2]),
                    Command::Fault(on) => (2 + u8::from(on), [0.0; 2]),
                    Command::Corrupt(on) => (4 + u8::from(on), [0.0; 2]),
                    Command::Turn(by) => (6, [by, 0.0]),
                    Command::TurnTo(angle) => (7, [angle, 0.0]),
                    Command::Spin { speed, gain } => (8, [speed, gain]),
                    Command::Angle => (9, [0.0; 2]),
                };
                (FIRST_COMMAND + code, numbers.map(|it| (it as f32).to_le_bytes()).concat())
            }
        };
        let pause = PAUSES_MS.partition_point(|&it| it < self.pause_ms).min(PAUSES_MS.len() - 1);
        [&[kind, pause as u8, bytes.len() as u8], &bytes[..]].concat()
    }
}
