//! Plays a script's steps against a device.

use std::time::Duration;

use enconform_master::Error;

use super::{Scriptable, Slot, Step, Word};
use crate::{Outcome, Stop};

pub(super) async fn play<D: Scriptable>(
    dut: &mut D,
    file: &str,
    steps: &[(usize, Step)],
    adapt: bool,
) -> Outcome {
    let mut held = None;
    for (line, step) in steps {
        let taken = take(dut, step, adapt, &mut held).await;
        taken.inspect_err(|_| dut.context().note(format!("at {file}:{line}")))?;
    }
    Ok(())
}

/// `held` is a frame that an optional line did not want, and that the next line must.
async fn take<D: Scriptable>(
    dut: &mut D,
    step: &Step,
    adapt: bool,
    held: &mut Option<Vec<u16>>,
) -> Outcome {
    if let Some(frame) = held.as_ref().filter(|_| !matches!(step, Step::Expect { .. })) {
        return Err(Stop::fail("frame that nobody asked for", "none", show::<D>(&exact(frame))));
    }
    match step {
        Step::Send(words) => dut.send_words(&values(expand(dut, words)?), adapt).await,
        Step::Provoke(words) => match expand(dut, words) {
            Ok(slots) => dut.provoke(&values(slots)).await,
            // Another firmware may have refused the connection that the placeholder is for.
            Err(Stop::Fail(_)) => Ok(()),
            Err(stop) => Err(stop),
        },
        Step::Any => dut.take_any().await.map(drop),
        Step::Check(check) => dut.check(*check).await,
        Step::Expect { alternatives, within, optional } => {
            let mut awaited = Vec::new();
            for words in alternatives {
                let mut frame = expand(dut, words)?;
                if adapt {
                    dut.adapt_awaited(&mut frame);
                }
                awaited.push(frame);
            }
            let within = within.map_or(dut.reply_limit(), |limit| dut.context().slack(limit));
            let received = match held.take() {
                Some(frame) => Some(frame),
                None => dut.receive_words(&awaited, within).await?,
            };
            match check::<D>(&awaited, received.as_deref(), within) {
                Err(_) if *optional => *held = received,
                outcome => outcome?,
            }
            Ok(())
        }
        Step::Silence(window) => dut.expect_nothing(*window).await,
        Step::Wait(duration) => dut.pass_time(*duration).await,
        Step::Bench(command) => dut.context().bench.perform(*command).await,
    }
}

fn expand<D: Scriptable>(dut: &D, words: &[Word]) -> Outcome<Vec<Slot>> {
    let mut slots = Vec::new();
    for word in words {
        match word {
            Word::Literal(slot) => slots.push(*slot),
            Word::Placeholder(name) => slots.extend(exact(&dut.expand(name)?)),
        }
    }
    Ok(slots)
}

fn check<D: Scriptable>(
    awaited: &[Vec<Slot>],
    received: Option<&[u16]>,
    within: Duration,
) -> Outcome {
    let expected = awaited.iter().map(|frame| show::<D>(frame)).collect::<Vec<_>>().join(" or ");
    let Some(received) = received else {
        return Err(Error::Silent { awaited: format!("frame {expected}"), within }.into());
    };
    // The alternative that matches furthest is the one that the device most likely meant.
    let differences: Option<Vec<usize>> =
        awaited.iter().map(|frame| first_difference(frame, received)).collect();
    let Some(index) = differences.and_then(|indices| indices.into_iter().max()) else {
        return Ok(());
    };
    Err(Stop::fail(D::word_at(index).0, expected, show::<D>(&exact(received))))
}

pub(super) fn first_difference(awaited: &[Slot], received: &[u16]) -> Option<usize> {
    for index in 0.. {
        match (awaited.get(index), received.get(index)) {
            (Some(Slot::Rest), _) | (None, None) => break,
            (Some(Slot::Any), Some(_)) => {}
            (Some(Slot::Exactly(expected)), Some(word)) if expected == word => {}
            _ => return Some(index),
        }
    }
    None
}

fn values(slots: Vec<Slot>) -> Vec<u16> {
    let value = |slot| if let Slot::Exactly(value) = slot { Some(value) } else { None };
    slots.into_iter().filter_map(value).collect()
}

fn exact(words: &[u16]) -> Vec<Slot> {
    words.iter().copied().map(Slot::Exactly).collect()
}

fn show<D: Scriptable>(frame: &[Slot]) -> String {
    let word = |(index, slot): (usize, &Slot)| match slot {
        Slot::Exactly(value) if index == 0 && !D::CHANNELS.is_empty() => {
            D::CHANNELS.get(usize::from(*value)).copied().unwrap_or_default().into()
        }
        Slot::Exactly(value) => format!("{value:0digits$X}", digits = D::word_at(index).1),
        Slot::Any => "??".into(),
        Slot::Rest => "...".into(),
    };
    frame.iter().enumerate().map(word).collect::<Vec<_>>().join(" ")
}
